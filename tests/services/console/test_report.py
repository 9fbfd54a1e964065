"""`rerail report`, and through it the pictures that it shares with the console."""

import json
import re

import pytest
from playwright.sync_api import expect

from rsrp import solve
from services.cli.summary import summary
from services.console.report import report_of
from shared import Plan, Scenario, parse, read
from tests.rsrp.random_scenarios import tiny_scenario
from tests.rsrp.revision.small_line import Line, blockage, cancel, small_line, trip
from tests.running import ROOT, TINY, rerail
from tests.services.console.dispatcher import REPORT_VIEWS, card, listed_orders, press, show, units_on_tracks

MARKUP = '</script><i id="made">&amp;\'<!--'


@pytest.fixture(scope="module")
def blocked():
    line = Line(spares=1)
    line.suffer("06:50", blockage("BC", "07:00", "08:00"), cancel("e0930"))
    return line


def test_the_report_is_one_file_that_draws_the_blockage_with_its_turned_and_withdrawn_trains(
    page, open_report, blocked
):
    assert open_report(blocked.scenario, blocked.plan, "graph").returncode == 0
    press(page, "Whole day")
    expect(page.locator(".picture rect.blockage")).to_have_count(1)
    expect(page.locator(".toolbar")).to_contain_text("4 trips cut short, 4 trains turned, 1 cancelled")
    expect(page.locator(".picture .end.turned")).to_have_count(4)
    expect(page.locator(".picture .run.withdrawn")).to_have_count(5)
    for view in REPORT_VIEWS:
        show(page, view)
    show(page, "Orders")
    assert sorted(listed_orders(page)) == sorted(order.id for order in blocked.plan.orders) != []
    page.get_by_label("Grouping").select_option("time")
    assert listed_orders(page) == [order.id for order in blocked.plan.orders]
    show(page, "Changes")
    page.emulate_media(media="print")
    expect(page.get_by_role("navigation")).to_be_hidden()
    expect(card(page, "Cancelled by the disruption")).to_contain_text("e0930")
    assert len(page.requested) == 1


def test_the_unit_diagram_is_searched_zoomed_and_read_by_pointer_and_keyboard(page, open_report, blocked):
    open_report(blocked.scenario, blocked.plan, "diagram")
    expect(page.locator(".rows .trip")).to_have_count(
        sum(len(trip.units) or trip.status == "cancelled" for trip in blocked.day.trips)
    )
    expect(page.locator(".ruler")).to_contain_text("now 06:50")
    assert page.locator(".rows .trip.changed").count() > 0
    (unit,) = next(trip.units for trip in blocked.day.trips if trip.id == "e0600")
    page.get_by_role("searchbox").fill("e0600")
    expect(page.locator(".row .name")).to_have_text([unit])
    found = page.locator(".trip.found rect")
    page.locator(".trip.found").hover()
    expect(page.get_by_role("tooltip")).to_contain_text("A 06:00 → D 06:30")
    width = float(found.get_attribute("width"))
    for key in ("ArrowDown", "Home", "ArrowRight", "+"):
        page.get_by_role("application").press(key)
    expect(page.locator(".readout")).to_contain_text(re.compile(f"trip e0600.*front first: {unit}"))
    assert float(page.locator(".cursor rect").get_attribute("width")) == pytest.approx(1.6 * width)
    left = float(page.locator(".cursor rect").get_attribute("x"))
    page.locator(".cursor").hover()
    box = page.locator(".cursor rect").bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 - 40, box["y"], steps=2)
    page.mouse.up()
    assert float(page.locator(".cursor rect").get_attribute("x")) == pytest.approx(left - 40, abs=2)


def test_a_train_that_divides_and_joins_is_marked_in_both_pictures(page, open_report):
    noon = 12 * 3600
    ways = {"trunk": ("AB", 0), "main": ("BCD", 900), "branch": ("BX", 900)}
    ways |= {"main-back": ("DCB", 3000), "branch-back": ("XB", 3000), "home": ("BA", 4800)}
    onward = {"main": "main-back", "branch": "branch-back"}
    trips = [trip(name, way, noon + start, next=onward.get(name)) for name, (way, start) in ways.items()]
    couplings = [{"from": ["trunk"], "to": ["main", "branch"]}, {"from": ["main-back", "branch-back"], "to": ["home"]}]
    scenario = parse(Scenario, small_line(trips=trips).model_dump(mode="json") | {"couplings": couplings})
    open_report(scenario, solve(scenario), "diagram")
    expect(page.locator(".rows .coupling")).to_have_count(4)
    page.get_by_role("searchbox").fill("trunk")
    page.locator(".trip.found").first.hover()
    expect(page.get_by_role("tooltip")).to_contain_text("Divides into")
    show(page, "Time–distance")
    press(page, "Whole day")
    expect(page.locator(".picture .coupling")).to_have_count(2)
    expect(page.locator(".picture .turn.coupled")).to_have_count(4)


def test_users_text_stays_text_in_every_view(page, open_report):
    text = json.dumps(small_line(stations=[{"id": "A", "name": "named"}]).model_dump(mode="json"))
    for word in ("small line", "named", "a1", "A1", "e0700", "1"):
        text = text.replace(json.dumps(word), json.dumps(word + MARKUP))
    line = Line(parse(Scenario, json.loads(text)))
    line.suffer("05:00", blockage("AB", "07:00", "08:00"))
    open_report(line.scenario, line.plan, "overview")
    for view in REPORT_VIEWS:
        show(page, view)
        expect(page.locator("main")).to_contain_text(MARKUP)
        expect(page.locator("#made")).to_have_count(0)


def test_a_unit_with_no_track_comes_first_and_is_marked_in_its_depot(page, open_report):
    scenario = small_line()
    plan = solve(scenario)
    stay = next(stay for stay in plan.parking if stay.from_trip)
    plan = plan.replace(parking=[each.replace(track=None) if each is stay else each for each in plan.parking])
    assert open_report(scenario, plan, "overview").returncode == 1, "though the plan calls itself optimal"
    expect(page.locator("main > *").first).to_contain_text(re.compile(f"Needs attention.*{stay.unit}.*has no track"))
    page.get_by_role("link", name="Show").first.click()
    expect(card(page, "Conflicts")).to_contain_text(stay.unit)
    assert units_on_tracks(page)[""] == [stay.unit]
    expect(page.locator(".occupancy .conflict")).to_have_count(1)


def test_cancellations_that_a_search_left_unproven_are_told_here_and_on_the_terminal(page, open_report):
    scenario = small_line(km_left=60)
    plan = solve(scenario, should_stop=lambda: True)
    (problem,) = plan.problems
    assert (plan.status, problem.kind) == ("feasible", "unproven_cancellation")
    open_report(scenario, plan, "overview")
    expect(card(page, "Needs attention").get_by_role("listitem").first).to_contain_text(f"Not proven{problem.message}")
    lines = summary(scenario, plan).splitlines()
    assert ("km lost" in lines[0], lines[-1]) == (True, f"- {problem.message}")


def test_routed_moves_are_listed_and_replayed_at_their_own_times(page, open_report):
    scenario = read(Scenario, ROOT / "examples" / "depot-with-layout.json")
    plan = solve(scenario)
    (shunting,) = plan.shunting
    open_report(scenario, plan, f"depots?depot={shunting.station}")
    expect(card(page, "Routed moves").locator("tbody tr")).to_have_count(len(shunting.moves))
    for index, move in enumerate(shunting.moves):
        card(page, "Routed moves").get_by_role("button").nth(index).click()
        expect(page.locator(".doing")).to_contain_text(f"{move.origin} → {move.legs[0].destination}")
        assert not set(move.units) & {unit for row in units_on_tracks(page).values() for unit in row}


@pytest.mark.parametrize("seed", range(4))
def test_in_the_replay_of_a_valid_plan_every_unit_enters_and_leaves_at_its_end(page, tmp_path, folder_address, seed):
    days = ((day, solve(day)) for day in map(tiny_scenario, range(100 * seed, 100 * seed + 100)))
    scenario, plan = next((day, plan) for day, plan in days if plan.status == "optimal" and plan.figures.units_used > 2)
    (tmp_path / "report.html").write_text(report_of(scenario, plan), encoding="utf-8")
    page.goto(f"{folder_address}/report.html#depots")
    checked = 0
    for depot in scenario.depots:
        page.get_by_label("Depot", exact=True).select_option(depot.station)
        page.get_by_label("Time", exact=True).press("Home")
        for _ in page.locator(".aside tbody tr").all():
            before = units_on_tracks(page)
            page.get_by_label("Next move").dispatch_event("click")
            if move := re.match(r"(\S+) (enters|leaves) (\S+) at end (a|b)", page.locator(".doing").inner_text()):
                row = (before if move[2] == "leaves" else units_on_tracks(page))[move[3]]
                assert row[-1 if move[4] == "a" else 0] == move[1]
                checked += 1
    assert checked


@pytest.mark.parametrize(
    ("scenario", "output", "message"),
    [
        ("tiny-1.json", "out.html", "plan.json: is not a plan for this scenario"),
        ("missing.json", "out.html", "missing.json: cannot be read"),
        ("tiny-3.json", "nowhere/out.html", "there is no folder nowhere"),
        ("tiny-3.json", "plan.json", "names one of the input files"),
    ],
)
def test_bad_input_is_named_and_nothing_is_overwritten(tmp_path, scenario, output, message):
    (tmp_path / "plan.json").write_bytes((TINY / "tiny-3.plan.json").read_bytes())
    done = rerail("report", TINY / scenario, "plan.json", "-o", output, cwd=tmp_path)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (2, True, False), done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["plan.json"]
    assert read(Plan, tmp_path / "plan.json") == read(Plan, TINY / "tiny-3.plan.json")
