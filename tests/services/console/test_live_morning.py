"""The dispatcher's part of a live morning: approve, read out, refuse, catch up with what is overdue, and correct."""

import datetime
import io
import json
import re
import zipfile

from playwright.sync_api import expect

from shared import write
from shared.gtfs import GtfsSource
from tests.rsrp.revision.small_line import Line, blockage, delay, depot, disruption, small_line, trip
from tests.running import ROOT
from tests.services.console.dispatcher import (
    add_event,
    begin_report,
    card,
    listed_orders,
    open_day,
    order_rows,
    orders_of,
    press,
    preview,
    sees_in_force,
    show,
)
from tests.services.processes import Processes, new_name

STATIONS = [{"id": name[0], "name": name} for name in ("Alder", "Beech", "Cedar", "Damson")]


def row_of(page, order):
    return order_rows(page).and_(page.locator(f"[data-key='{order['id']}']"))


def state_of(service, day, order):
    return next((each["state"] for each in orders_of(service, day) if each["id"] == order["id"]), None)


def test_a_live_morning(page, service, tmp_path):
    day = load_the_day(page, service, tmp_path)
    approve_a_blockage(page, service, day)
    read_out_and_refuse(page, service, day)
    catch_up(page, service, day)
    publish_too_late(page, service, day)
    show(page, "Versions")
    logged = card(page, "Log").locator("tbody tr")
    expect(logged).to_have_count(len(service.http.get(f"/v1/days/{day}/log").json()["entries"]))
    expect(logged.last).to_contain_text("turned approval on")
    expect(logged.filter(has_text="No driver")).to_contain_text("North desk")


def load_the_day(page, service, tmp_path):
    day = new_name()
    (tmp_path / "broken.json").write_text(json.dumps({"format": 1, "name": "broken"}))
    write(small_line(spares=1, stations=STATIONS), tmp_path / "good.json")
    page.goto(service.url)
    press(page, "Load a day from a file…")
    page.get_by_label("Scenario file").set_input_files(tmp_path / "broken.json")
    expect(page.get_by_label("Name of the new day")).to_have_value("broken")
    press(page, "Load it")
    expect(page.get_by_role("dialog")).to_contain_text(re.compile("Refused:.*trips"))
    assert "422" in page.complaints.pop()
    page.get_by_label("Scenario file").set_input_files(tmp_path / "good.json")
    page.get_by_label("Name of the new day").fill(day)
    press(page, "Load it")
    expect(page.get_by_label("Day", exact=True)).to_have_value(day)
    sees_in_force(page, 1)
    return day


def approve_a_blockage(page, service, day):
    page.get_by_label("waits for approval").check()
    show(page, "Versions")
    expect(card(page, "Log")).to_contain_text("turned approval on")
    service.client.post_disruption(day, disruption("06:40", blockage("BC", "07:00", "09:00", "tree")))
    expect(page.locator("#banner")).to_contain_text("A proposal waits for approval")
    show(page, "Overview")
    expect(card(page, "Proposal")).to_contain_text("Beech – Cedar is blocked")
    sees_in_force(page, 1)
    page.get_by_role("link", name="Read all its orders").click()
    expect(order_rows(page)).to_have_count(len(orders_of(service, day, proposal=True)))
    expect(page.get_by_role("button", name="Mark sent")).to_have_count(0)
    press(page, "Approve")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Version 2, in force")
    expect(page.locator("#banner")).to_be_empty()
    show(page, "Overview")
    page.get_by_label("waits for approval").uncheck()


def read_out_and_refuse(page, service, day):
    show(page, "Orders")
    page.get_by_label("Marked by").fill("North desk")
    at_beech = [order["id"] for order in orders_of(service, day, station="B")]
    beech = card(page, "Orders").locator("section", has=page.get_by_label("All for Beech"))
    assert beech.locator("tbody tr").evaluate_all("rows => rows.map((row) => row.dataset.key)") == at_beech != []
    page.get_by_label("All for Beech").check()
    press(page, "Mark as sent")
    expect(beech.locator("tr.sent")).to_have_count(len(at_beech))

    order = [each for each in orders_of(service, day, station="C") if each["kind"] == "turn"][-1]
    press(row_of(page, order), "Refuse…")
    page.keyboard.type("No driver")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Version 3")
    expect(row_of(page, order)).to_contain_text(re.compile("Refused .* by North desk: No driver"))
    assert state_of(service, day, order) == "refused"
    press(row_of(page, order), "Lift the refusal")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Version 4")
    assert state_of(service, day, order) != "refused"


def catch_up(page, service, day):
    """A report at 07:55 finds that the first orders for Cedar were never sent."""
    service.publish(day, disruption("07:55", delay("w0930", 1)))
    show(page, "Overview")
    alert = card(page, "Needs attention").get_by_role("listitem").filter(has_text="Overdue")
    alert.get_by_role("link").click()
    overdue = orders_of(service, day, overdue=True)
    expect(order_rows(page)).to_have_count(len(overdue))
    press(row_of(page, overdue[0]), "Was done")
    expect(order_rows(page)).to_have_count(len(overdue) - 1)
    press(row_of(page, overdue[-1]), "Was not done…")
    press(page, "It was not done")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Version 6")
    assert not {overdue[0]["id"], overdue[-1]["id"]} & {each["id"] for each in orders_of(service, day, overdue=True)}
    page.get_by_label("State", exact=True).select_option("")


def publish_too_late(page, service, day):
    """The preview is left for 35 minutes before it is published, and is then solved again."""
    begin_report(page, "08:00")
    add_event(page, "Cancel trips", {"Trip": ["e0830"]})
    cell = preview(page, "No crew")
    expect(cell("State")).to_contain_text("On top of version 6")
    (tried,) = service.client.previews(day)
    assert tried.takes_back > 0, "Beech was told to turn that train"
    expect(cell("Sent orders taken back")).to_have_text(str(tried.takes_back))
    page.get_by_label("Time now").fill("08:35")
    press(cell(None), "Publish")
    question = page.get_by_role("alertdialog", name="This plan has overdue orders")
    expect(question).to_contain_text("At 08:35")
    assert "409" in page.complaints.pop()
    press(question, "Solve it again")
    expect(cell("Report")).to_contain_text("08:35")
    expect(cell("State")).to_contain_text("On top of version 6")
    press(cell(None), "Publish")
    sees_in_force(page, 7)
    assert service.client.scenario(day, 7).now == 8 * 3600 + 35 * 60


def test_a_countermand_and_its_replacement_are_one_row_that_is_marked_once_and_fits_a_phone(page, service):
    page.set_viewport_size({"width": 390, "height": 844})
    scenario = small_line(spares=1, stations=STATIONS).replace(date=datetime.date(2020, 1, 1), timezone="Asia/Tokyo")
    day = open_day(page, service, scenario)
    service.publish(day, disruption("06:40", blockage("BC", "07:00", "07:14", "tree")))
    told = [order["id"] for order in orders_of(service, day)]
    service.http.post(f"/v1/days/{day}/orders/marks", json={"ids": told, "state": "sent"})
    service.publish(day, disruption("06:45", blockage("BC", "07:00", "07:20", "tree")))
    orders = {order["id"]: order for order in orders_of(service, day)}
    countermand = next(order for order in orders.values() if order.get("replaced_by"))
    replacement = orders[countermand["replaced_by"]]
    show(page, "Orders")
    row = row_of(page, replacement)
    expect(row).to_contain_text(f"Countermand {countermand['text']}. Instead: {replacement['text']}")
    assert countermand["id"] not in listed_orders(page)
    press(row, "Mark sent")
    expect(row).to_have_class(re.compile("sent"))
    assert [state_of(service, day, each) for each in (countermand, replacement)] == ["sent", "sent"]
    marked = next(order for order in orders_of(service, day) if order["id"] == replacement["id"])["sent"]["at"]
    in_tokyo = datetime.datetime.fromisoformat(marked) + datetime.timedelta(hours=9)
    expect(row.locator(".mark")).to_contain_text(f"{in_tokyo:%H:%M}")

    assert card(page, "Orders").bounding_box()["height"] > 0.75 * 844
    assert card(page, "Orders").evaluate("list => list.scrollWidth <= list.clientWidth")
    expect(page.get_by_label("Station", exact=True)).to_be_hidden()
    press(page, "Filter")
    expect(page.get_by_label("Station", exact=True)).to_be_visible()


def test_a_train_is_reported_with_other_units_and_a_unit_is_sent_empty(page, service):
    day = open_day(page, service, small_line(spares=2))
    plan = service.client.schedule(day)
    idle = {stay.station: stay.unit for stay in plan.parking if not (stay.from_trip or stay.to_trip)}
    begin_report(page, "06:05")
    add_event(page, "Train's real units", {"Trip": ["e0600"], "Front unit": idle["A"]})
    empty = {"Runs": "nobody", "From": "D", "To": "A", "Leaves": "11:00", "Front unit": idle["D"]}
    add_event(page, "Extra trip", empty)
    expect(card(page, "The report")).to_contain_text(re.compile(f"e0600 really has {idle['A']}.*Extra empty run"))
    press(page, "Publish without a preview")
    sees_in_force(page, 2)
    trips = service.client.whole_day(day).trips
    assert next(each.units for each in trips if each.id == "e0600") == [idle["A"]]
    assert [each.units for each in trips if each.empty_run and each.departure == 11 * 3600] == [[idle["D"]]]


def test_the_graph_opens_on_the_disrupted_line_in_its_own_colour_and_names_what_each_hold_waits_for(page, open_report):
    branch = [trip("out", "AX", 12 * 3600, line="0", next="back"), trip("back", "XA", 13 * 3600, line="0")]
    scenario = small_line(spares=1, stations=STATIONS, trips=branch)
    line = Line(scenario.replace(gtfs=GtfsSource(colours={"1": "#0033aa"})))
    line.suffer("06:50", {"kind": "single_track", "between": ["B", "C"], "from": "07:00", "until": "07:30"})
    (held,) = (each for each in line.day.trips if each.holds)
    other = {"e0700": "w0700", "w0700": "e0700"}[held.id]
    assert [(hold.cause, hold.waits_for, hold.until) for hold in held.holds] == [("opposing_train", other, 26400)]
    open_report(line.scenario, line.plan, "graph")
    expect(page.get_by_role("button", name="1 !")).to_have_attribute("aria-pressed", "true")
    expect(page.locator(".picture .run.runs").first).to_have_css("stroke", "rgb(0, 51, 170)")
    expect(page.locator(".picture .wait")).to_have_text(["for the 07:00"])
    expect(page.locator(".picture path.tie")).to_have_count(1)
    press(page, "1 hold")
    expect(card(page, "Holds")).to_contain_text(re.compile("10 min.*for the 07:00 to .* to come off the single track"))


def test_a_dropped_empty_run_is_no_cancelled_trip(page, open_report):
    runs = [trip("fill", "AB", 5 * 3600, optional=True, demand=0)]
    line = Line(spares=1, trips=runs, depots=[depot("B", 200) | {"end_of_day": {"U": 1}}])
    line.suffer("04:00", {"kind": "cancel", "trips": ["fill"]})
    open_report(line.scenario, line.plan, "orders")
    expect(order_rows(page).first).to_contain_text("empty")
    for view in ("Orders", "Changes", "Time–distance"):
        show(page, view)
        expect(page.locator("main")).not_to_contain_text(re.compile("(?<!0 )cancel", re.IGNORECASE))


def test_the_rest_of_the_day_is_improved_in_a_preview(page, service):
    day = open_day(page, service, small_line(spares=1))
    begin_report(page, "06:05")
    press(page, "Improve the rest of the day")
    expect(card(page, "Previews")).to_contain_text(re.compile("Improved.*06:05.*On top of version 1"))
    (tried,) = service.client.previews(day)
    assert (tried.what_if.improve, tried.what_if.events, len(service.client.versions(day))) == (True, [], 1)


def test_a_feed_that_is_running_out_is_announced_on_every_page(page, tmp_path):
    last = datetime.date.today() + datetime.timedelta(days=5)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as feed:
        for file in (ROOT / "examples" / "gtfs" / "fjord").iterdir():
            feed.writestr(file.name, file.read_text(encoding="utf-8").replace("20301231", f"{last:%Y%m%d}"))
    with Processes(tmp_path) as processes:
        service = processes.serve(workers=0)
        warning = service.http.put("/v1/feed", content=content.getvalue()).json()["warning"]
        page.goto(service.url)
        expect(page.locator("#feed")).to_have_text(f"! {warning}")
        page.goto("about:blank")
