"""Small invented feeds in the shape of real ones, each recovered as a dispatcher would want it."""

import datetime
from pathlib import Path

import pytest

import rsrp
from benchmarks.day_faults import recovery_faults
from benchmarks.day_faults.orders import order_faults
from services.formats.gtfs import GtfsOptions, import_gtfs
from shared import parse, read
from shared.clock import clock, seconds
from shared.disruption import Disruption
from tests.running import ROOT, rerail

REPORTED = Path(__file__).with_name("reported")


class Case:
    def __init__(self, name, disruption="event.json", platforms=None, home=REPORTED):
        folder = home / name
        tables = {table: path for table in ("fleet", "depots") if (path := folder / f"{table}.csv").exists()}
        day = import_gtfs(folder / "feed", datetime.date(2027, 3, 2), GtfsOptions(**tables)).scenario
        self.day = day.replace(stations=[s.replace(platforms=(platforms or {}).get(s.id)) for s in day.stations])
        self.booked = rsrp.solve(self.day)
        assert self.booked.figures.cancelled == 0
        event = (
            read(Disruption, folder / disruption) if isinstance(disruption, str) else disruption(self.day, self.booked)
        )
        self.scenario, self.plan = rsrp.recover(self.day, self.booked, [event])
        assert self.plan.status != "needs_attention"
        assert list(recovery_faults(self.day, self.booked, [event], self.scenario, self.plan)) == []
        assert list(order_faults(self.day, self.booked, self.scenario, self.plan)) == []
        self.running = {trip.id: trip for trip in rsrp.whole_day(self.scenario, self.plan).trips if trip.units}

    def run(self, name):
        trip = self.running[name]
        return f"{trip.origin} {clock(trip.departure)} {trip.destination}"

    def warnings(self, kind):
        return [problem.message for problem in self.plan.problems if problem.kind == kind]


def test_a_morning_blockage_cancels_no_evening_trip():
    case = Case("evening-peak-cancelled")
    evening = [trip for trip in case.day.trips if trip.departure > seconds("12:00") and not trip.optional]
    assert len(evening) == 16
    assert [case.run(trip.id) for trip in evening] == [f"City {clock(trip.departure)} Suburb" for trip in evening]


def test_a_short_hold_saves_two_trips():
    case = Case("piece-starts-inside-blockage")
    lost = case.plan.service_lost
    assert (lost.cancelled, lost.cut, lost.late, lost.delay_minutes) == (0, 0, 1, 5)
    assert [order.kind for order in case.plan.orders] == ["hold"]


def test_an_express_runs_on_to_the_last_station_that_it_passes():
    case = Case("express-dumped-far-out")
    assert case.running["express"].destination in ("Gate", "City")
    assert any(order.station == "Gate" and order.trip == "express" for order in case.plan.orders)


def test_fast_trains_are_stopped_by_a_blockage_at_a_station_that_they_pass():
    case = Case("train-runs-through-blockage")
    fast = [trip for trip in case.running.values() if trip.id.startswith("Fast")]
    crossing = [trip for trip in fast if {trip.origin, trip.destination} == {"New", "East"}]
    assert crossing
    assert [
        trip.id for trip in crossing if seconds("07:00") <= trip.departure and trip.arrival < seconds("09:00")
    ] == []
    assert case.plan.service_lost.cut + case.plan.service_lost.cancelled >= 8


def waiting_at_halt(case):
    waits = [
        (trip.arrival, case.scenario.trip[trip.next].departure)
        for trip in case.scenario.trips
        if trip.destination == "Halt" and trip.next and trip.id in case.running and trip.next in case.running
    ]
    return max(sum(start <= time < until for start, until in waits) for time, _ in waits)


def test_trains_keep_to_the_platforms_of_a_halt():
    case = Case("pile-up-at-a-halt", platforms={"Halt": 2})
    assert waiting_at_halt(case) <= 2
    assert case.warnings("crowded_station") == []


def test_a_pile_up_at_a_halt_with_no_platforms_given_is_warned_of():
    case = Case("pile-up-at-a-halt")
    assert waiting_at_halt(case) > 2
    assert [" trains wait at Halt at " in message for message in case.warnings("crowded_station")] == [True]


@pytest.mark.parametrize("kind", ["pin_unit", "pin_turn"])
def test_a_pin_swaps_the_turns_of_two_trains(kind):
    def pin(day, booked):
        other = day.trip["o0800"].next
        what = {"unit": booked.trains["o0830"][0], "trip": other}
        decision = {"id": "swap", "kind": kind, **(what if kind == "pin_unit" else {"trip": "o0830", "next": other})}
        return parse(Disruption, {"now": "08:52", "events": [{"kind": "decide", "decision": decision}]})

    case = Case("override-turn", pin)
    swapped = {"o0800": case.day.trip["o0830"].next, "o0830": case.day.trip["o0800"].next}
    assert [case.plan.trains[then] for then in swapped.values()] == [case.booked.trains[trip] for trip in swapped]
    assert [outcome.state for outcome in case.plan.decisions] == ["followed"]
    assert {order.trip: order.next for order in case.plan.orders if order.kind == "turn"} == swapped


def test_when_the_trunk_is_late_so_are_both_portions():
    case = Case("split-three-trips", "late.json", home=ROOT / "tests" / "services" / "formats" / "gtfs" / "reports")
    trunk, *portions = list(case.running.values())[:3]
    assert [trip.delay_minutes for trip in (trunk, *portions)] == [15, 15, 14]
    assert sorted(trunk.units) == sorted(unit for trip in portions for unit in trip.units)
    assert case.plan.service_lost.lost_km == 0


def test_a_late_train_that_then_parks_changes_no_other_trip():
    case = Case("one-long-track-reshuffles")
    assert {name: count for name, count in case.plan.changes.counts.items() if count} == {"retimed": 1}
    assert case.plan.orders == []


def test_solve_and_recover_print_why_trips_are_cancelled(tmp_path):
    day, plan, event = (tmp_path / name for name in ("day.json", "plan.json", "event.json"))
    event.write_text('{"now": "05:00", "events": []}')
    assert rerail("import-tables", REPORTED / "why-cancelled" / "tables", "-o", day).returncode == 0
    for done in (rerail("solve", day, "-o", plan), rerail("recover", day, plan, event, "-o", plan)):
        assert done.stdout.startswith("2 of 8 trips run, 6 cancelled: 154 of 194 km lost\n")
        assert "seat" not in done.stdout
        assert "wire1 (ALD 07:00 to GIL) is cancelled: D1 has 70 km left, for a round trip of 90 km" in done.stdout
        assert "short1 (ALD 09:00 to HOL) is cancelled: E1 is too long (80 m, where short1 may be 60 m)" in done.stdout
        assert "clash2 (COR 11:30 to ALD) is cancelled: clash1 and clash2 allow no common type" in done.stdout
