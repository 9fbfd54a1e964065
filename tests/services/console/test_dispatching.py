"""A dispatcher's work in the console, in Chromium against a real service."""

import datetime
import re
from pathlib import Path
from typing import get_args

from playwright.sync_api import expect

from rsrp.revision.maintenance.service_orders import fault_classes
from shared.disruption import Event
from shared.railway import Costs
from tests.rsrp.maintained_line import maintained_line
from tests.rsrp.revision.small_line import blockage, cancel, delay, disruption, failure, small_line, trip
from tests.services.console.dispatcher import (
    VIEWS,
    add_event,
    begin_report,
    card,
    fill_in,
    in_force,
    open_day,
    press,
    preview,
    preview_and_publish,
    sees_in_force,
    show,
    units_on_tracks,
)

BLOCKAGE = {"Between": "B", "And": "C", "From": "07:00", "Until": "08:00"}


def test_a_blockage_is_reported_previewed_and_published_and_the_new_version_arrives(page, service):
    day = open_day(page, service, small_line(spares=1))
    with page.context.new_page() as wall:
        wall.goto(f"{service.url}/#overview?day={day}")
        sees_in_force(wall, 1)
        begin_report(page, "06:50")
        add_event(page, "Blockage", BLOCKAGE)
        cell = preview(page, "Tree")
        expect(cell("State")).to_contain_text("On top of version 1")
        cell("Look closer").get_by_role("link", name="Time–distance").click()
        expect(page.locator("#banner")).to_contain_text("not published")
        expect(page.locator("main")).to_contain_text("Blocked 07:00–08:00")
        assert len(service.client.versions(day)) == 1
        press(page, "Publish this plan")
        sees_in_force(page, 2)
        sees_in_force(wall, 2)
        expect(in_force(wall)).to_contain_text("B – C is blocked from 07:00 until 08:00")
    for view in (*VIEWS, "Changes"):
        show(page, view)
    expect(card(page, "Cut short").locator("tbody tr")).to_have_count(
        len(service.client.schedule(day).changes.shortened)
    )
    with page.expect_download() as download:
        press(page, "CSV")
    assert Path(download.value.path()).read_bytes() == service.http.get(f"/v1/days/{day}/tables/changes").content
    assert all(url.startswith(service.url) for url in page.requested)


def test_there_is_a_form_for_every_kind_of_event_and_each_sends_what_was_picked(page, service):
    day = open_day(page, service, maintained_line())
    begin_report(page, "05:00")
    forms = {
        "Blockage": BLOCKAGE | {"Direction": "back"},
        "Single track": {"Between": "A", "And": "B", "From": "23:30", "Until": "00:30"},
        "Slow running": {"Between": "C", "And": "D", "From": "0930", "Until": "9.45", "Minutes lost": "3"},
        "Station closure": {"Station": "B", "From": "13:00", "Until": "14:00"},
        "Delay": {"Trip": ["e0600"], "Minutes late": "7", "Late from": "C"},
        "Cancel trips": {"Trip": ["e0930", "w0930"]},
        "Shorten a trip": {"Trip": ["e0900"], "Ends at": "C"},
        "Extra trip": {"From": "A", "To": "D", "Leaves": "11:00"},
        "Change in demand": {"Trip": ["w0600"], "Times the seats wanted": "2"},
        "Unit failure": {"Unit": "a3", "Minutes that it stands, if dead": "15"},
        "Unit's real position": {"Unit": "d3", "Track": "D4"},
        "Track closure": {"Track": "A4", "Until": "25:30"},
        "Fault on a unit": {"Unit": "a1", "Class": "C"},
        "Send to a workshop": {"Unit": "a2", "Service": "sand", "Workshop": "D"},
        "Clear a unit's faults": {"Unit": "a1"},
        "Pin a unit to a trip": {"Unit": "d1", "Trip": ["w0600"]},
        "Keep a unit off a line": {"Unit": "d3", "Line": "1"},
        "Ask for a unit on a line": {"Unit": "d2", "Line": "1"},
    }
    for kind, fields in forms.items():
        add_event(page, kind, fields)
    press(page, "Publish without a preview")
    sees_in_force(page, 2)
    (logged,) = service.client.disruptions(day)
    sent = {event.kind: event for event in logged.disruption.events}
    kinds = {each.model_fields["kind"].default for each in get_args(get_args(Event)[0])}
    assert kinds - set(sent) == {"withdraw", "lift", "reinstate", "formation"}, "those need something to undo"
    assert len(logged.disruption.events) == len(forms)
    assert (sent["delay"].minutes, sent["cancel"].trips, sent["shorten"].destination) == (7, ["e0930", "w0930"], "C")
    assert (sent["blockage"].between, sent["blockage"].one_way, sent["delay"].at) == (["C", "B"], True, "C")
    assert (sent["single_track"].start, sent["single_track"].until) == (23.5 * 3600, 24.5 * 3600)
    assert (sent["slow_running"].until, sent["slow_running"].minutes) == (9.75 * 3600, 3)
    assert (sent["station_closure"].station, sent["unit_failure"].stands_minutes) == ("B", 15)
    assert (sent["extra_trip"].trip.km, sent["extra_trip"].trip.arrival) == (30, 11.5 * 3600)
    assert (sent["unit_position"].position, sent["track_closure"].until) == (0, 25.5 * 3600)
    assert (sent["unit_flag"].services, sent["unit_flag"].stations) == (["sand"], ["D"])
    show(page, "Depots")
    page.get_by_label("Depot", exact=True).select_option("D")
    page.get_by_label("Time", exact=True).fill(str(5 * 3600 + 1800))
    assert units_on_tracks(page)["D4"] == ["d3"]


def test_the_forms_offer_the_fault_classes_and_prices_that_the_solver_assumes(page, service):
    scenario = maintained_line()
    open_day(page, service, scenario)
    show(page, "Report a disruption")
    fill_in(page, "Fault on a unit", {})
    offered = page.get_by_label("Class", exact=True).evaluate("list => [...list.options].map((each) => each.value)")
    assert offered[1:] == list(fault_classes(scenario))
    prices = {name: float(page.locator(f"[name={name}]").input_value()) for name in Costs.model_fields}
    costs = scenario.costs
    assert prices == {name: getattr(costs, f"per_{name}", price) for name, price in costs}
    expect(page.get_by_label("Longest hold")).to_have_value(f"{scenario.max_hold_minutes:g}")


def test_a_decision_shows_its_cost_a_contradiction_is_refused_and_lifting_ends_it(page, service):
    """The night's targets exceed the fleet, so every plan has something that needs attention."""
    day = open_day(page, service, small_line(night={"U": 3}))
    begin_report(page, "05:00")
    add_event(page, "Hold a unit as a reserve", {"Unit": "a1"})
    preview(page, "Reserve")("Look closer").get_by_role("link", name="Overview").click()
    card(page, "Needs attention").get_by_role("link", name="Show").first.click()
    expect(page.locator("#banner")).to_contain_text("Preview “Reserve”")
    press(page, "Publish this plan")
    sees_in_force(page, 2)
    show(page, "Units")
    (outcome,) = service.client.schedule(day).decisions
    assert outcome.cost > 0
    expect(card(page, "Decisions")).to_contain_text(re.compile(f"a1 is held as a reserve.*followed{outcome.cost:,.0f}"))
    press(page, "Make a decision")
    add_event(page, "Pin a unit to a trip", {"Unit": "a1", "Trip": ["e0600"]})
    press(page, "Preview")
    expect(page.locator("#trouble")).to_contain_text(re.compile("e0600.*held as a reserve"))
    assert "422" in page.complaints.pop()
    press(page, "Discard")
    show(page, "Units")
    press(page, "Lift")
    preview_and_publish(page, 3)
    assert service.client.schedule(day).decisions == []
    stay = next(stay for stay in service.client.schedule(day).parking if stay.from_trip)
    show(page, "Report a disruption")
    add_event(page, "Pin a stay to a track", {"Unit": stay.unit, "Stay": stay.from_trip, "Track": f"{stay.station}4"})
    preview_and_publish(page, 4)
    parked = {(each.unit, each.from_trip): each.track for each in service.client.schedule(day).parking}
    assert parked[stay.unit, stay.from_trip] == f"{stay.station}4"


def test_a_turn_is_pinned_and_a_cancelled_trip_reinstated(page, service):
    day = open_day(page, service, small_line(spares=1))
    service.client.post_disruption(day, disruption("05:00", cancel("e0930")))
    press(page, "Reinstate")
    fill_in(page, "Pin a turn", {"Trip": ["e0700"]})
    offered = page.get_by_label("It forms next").locator("option")
    expect(offered).to_contain_text(["Choose", "07:30 w0730 to A (if held)", "08:00 w0800 to A (as planned)", "08:30"])
    add_event(page, None, {"It forms next": "w0830"})
    preview_and_publish(page, 3)
    expect(in_force(page)).to_have_text([re.compile("Decision: .*e0700.*w0830")])
    assert service.client.scenario(day, 3).trip["e0700"].next == "w0830"
    assert service.client.schedule(day).trains["e0930"]
    show(page, "Report a disruption")
    fill_in(page, "Pin a turn", {"Trip": ["e0730"]})
    assert "w0830" not in " ".join(offered.all_inner_texts()), "another train is pinned to it"
    expect(page.locator(".options").get_by_text("e0700", exact=True)).to_have_count(0)


def test_a_preview_tries_other_weights_and_is_solved_again_when_the_day_moves_on(page, service):
    day = open_day(page, service, small_line())
    begin_report(page, "05:00")
    page.get_by_text("Cost weights").click()
    page.get_by_label("Shunt", exact=True).fill("500")
    cell = preview(page, "Dear shunts")
    expect(cell("State")).to_contain_text("On top of version 1")
    service.client.post_disruption(day, disruption("05:00", delay("e0600", 5)))
    expect(cell("State")).to_contain_text("On top of version 2")
    expect(cell("Trips late")).to_contain_text("1")
    press(cell(None), "Publish")
    sees_in_force(page, 3)
    assert service.client.scenario(day, 3).costs.shunt == 500
    expect(card(page, "Solver").get_by_role("row", name="Dear shunts")).to_contain_text(re.compile("Report.*Published"))


def test_a_blockage_is_extended_and_withdrawn_and_the_diagram_compares_with_any_version(page, service):
    day = open_day(page, service, small_line(spares=1))
    service.client.post_disruption(day, disruption("06:50", blockage("BC", "07:00", "08:00", "tree")))
    press(page, "Change")
    page.get_by_label("Until").fill("09:00")
    preview_and_publish(page, 3)
    expect(in_force(page)).to_have_text([re.compile("07:00 until 09:00")])
    press(page, "Withdraw")
    preview_and_publish(page, 4)
    expect(in_force(page)).to_have_text([re.compile("07:00 until 08:00")])
    show(page, "Unit diagram")
    page.get_by_label("Compare").select_option("1")
    expect(page.locator(".legend")).to_contain_text("changed since version 1")
    old, new = ({(t.id, t.arrival, *t.units): t for t in service.client.whole_day(day, v).trips} for v in (1, 4))
    assert (
        page.locator(".rows .trip.changed").count() == sum(len(new[key].units) for key in new.keys() - old.keys()) > 0
    )


def test_a_spare_that_replaces_a_failed_unit_is_tagged_as_a_new_move_out_of_its_depot(page, service):
    day = open_day(page, service, small_line(spares=1))
    (broken,) = service.client.schedule(day).trains["e0630"]
    service.client.post_disruption(day, disruption("06:10", failure(broken)))
    sees_in_force(page, 2)
    page.goto(f"{service.url}/#depots?day={day}&depot=A")
    moves = card(page, "Moves on and off the tracks").locator("tbody tr", has=page.locator(".new"))
    expect(moves.first).to_contain_text(re.compile("out of.*e0630"))


def test_a_unit_that_is_due_is_marked_and_the_next_day_starts_with_it_serviced(page, service):
    day = open_day(page, service, maintained_line({"units.0.odometers.sand": 9900}))
    show(page, "Units")
    expect(card(page, "Units by km left").locator("tbody tr").first).to_contain_text(re.compile(r"^a1.*\(sand\) at D"))
    show(page, "Unit diagram")
    expect(page.locator(".row", has=page.locator(".service"))).to_contain_text("⚙ a1")
    page.goto(f"{service.url}/#depots?day={day}&depot=D&time=11:00")
    expect(page.locator(".unit.service")).to_contain_text("⚙ a1")
    show(page, "Overview")
    press(page, "Start the next day…")
    page.get_by_label("Name of the new day").fill(f"{day}-next")
    page.get_by_label("Add empty runs").check()
    press(page, "Start it")
    page.get_by_role("link", name=f"Open {day}-next").click()
    expect(page.get_by_label("Day", exact=True)).to_have_value(f"{day}-next")
    sees_in_force(page, 1)
    assert service.client.scenario(f"{day}-next", 1).unit["a1"].odometers == {"sand": 0}
    assert [job.empty_runs for job in service.client.jobs(day=f"{day}-next")] == [True]


def test_a_branching_line_gives_every_station_a_place_of_its_own(page, service):
    out, back = trip("out", "ABX", 6 * 3600, next="back"), trip("back", "XBA", 7 * 3600)
    open_day(page, service, small_line(spares=1, trips=[out, back]))
    show(page, "Time–distance")
    expect(page.locator(".axis").nth(1).locator("text")).to_have_text(list("ABCDX"))


def test_the_time_now_follows_the_real_clock_past_midnight_in_the_scenarios_zone(page, service):
    page.clock.set_fixed_time("2026-07-01T22:15:30Z")
    late = small_line(spares=1, trips=[trip("late", "ABCD", 25 * 3600)])
    open_day(page, service, late.replace(date=datetime.date(2026, 7, 1), timezone="Europe/Copenhagen"))
    show(page, "Report a disruption")
    expect(page.get_by_label("Time now")).to_have_value("24:15")
