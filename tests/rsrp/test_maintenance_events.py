"""Faults, flags and odometers through a day's recoveries, and on into the next day."""

import datetime

import pytest

from rsrp import Options, solve
from rsrp.reporting.km_left import km_report
from rsrp.revision import active_events, check_disruption
from rsrp.tomorrow import next_day
from shared import InputError
from shared.clock import seconds
from tests.rsrp.maintained_line import MaintainedLine, decide, fault, flag, maintained_line, withdraw
from tests.rsrp.revision.small_line import blockage, delay, depot, disruption, failure, small_line


def km_of(line, unit):
    return sum(trip.km for trip in line.day.trips if unit in trip.units)


def test_odometers_count_each_km_once_through_any_recoveries():
    line = MaintainedLine()
    line.suffer("06:05", blockage("BC", "06:05", "07:10"))
    line.suffer("06:35", delay("e0730", 10))
    for now in ("06:35", "07:31", "07:36", "08:20", "09:58"):
        line.suffer(now)
        for row in km_report(line.scenario, line.plan).units:
            assert row.km_left == 9000 - km_of(line, row.unit)
    tomorrow = next_day(line.scenario, line.plan).scenario
    assert {unit.id: unit.odometers["sand"] for unit in tomorrow.units} == {
        unit.id: 1000 + km_of(line, unit.id) for unit in tomorrow.units
    }


def test_a_unit_that_was_not_due_in_the_morning_does_not_become_so_by_a_recovery():
    line = MaintainedLine({"services.0.due_within_km": 8990})
    assert not any(line.suffer("09:00").counts.values())
    assert line.plan.visits == []
    assert next_day(line.scenario, line.plan).scenario.units[0].km_today is None


def test_a_three_hour_fault_brings_the_unit_in_and_it_stays_there():
    line = MaintainedLine({"depots.1.workshop_capacity": 1})
    (unit,) = line.units("w0600")
    line.suffer("06:10", fault(unit, "B"))
    assert line.scenario.unit[unit].service.by == seconds("09:10")
    assert (line.visit(unit).met, line.visit(unit).station, line.plan.figures.cancelled) == (True, "D", 0)
    arrival, trips = line.visit(unit).time, line.trips_of(unit)
    assert arrival <= seconds("09:10")

    # Even the loss of every other unit at its depot does not fetch it out, and its place in the workshop is taken.
    other = line.units("w0930")[0]
    line.suffer("09:15", *(failure(each.id) for each in line.scenario.units if each.id != unit), flag(other))
    assert line.trips_of(unit) == trips
    assert (line.visit(unit).met, line.visit(unit).time, line.visit(other).met) == (True, arrival, False)
    assert next_day(line.scenario, line.plan).scenario.depot["D"].workshop_capacity == 1


def test_a_fault_of_the_first_class_stops_the_unit_at_the_first_depot():
    line = MaintainedLine()
    (unit,) = line.units("w0600")
    line.suffer("06:10", fault(unit, "A"))
    assert line.trips_of(unit) == ["w0600"]
    assert line.visit(unit).reason == "it is out of service, and must be hauled to D"
    tomorrow, notes = next_day(line.scenario, line.plan)
    assert [(each.kind, each.unit) for each in tomorrow.decisions] == [("hold_reserve", unit)]
    assert (tomorrow.unit[unit].km_left, tomorrow.unit[unit].service.stations) == (None, ["D"])
    assert f"until decision out-of-service-{unit} is lifted" in notes[0]

    line.suffer("06:40", {"kind": "unit_cleared", "unit": unit}, fault(unit, "C"))
    assert (line.scenario.unit[unit].km_left, line.visit(unit)) == (None, None)
    assert [event.fault_class for event in active_events(line.scenario)] == ["C"]


def test_a_deadline_that_has_passed_leaves_an_order_for_the_night():
    line = MaintainedLine()
    unit = line.spare("A")
    line.suffer("06:00", flag(unit, by="06:20"))
    assert line.visit(unit).reason.startswith("it cannot be at D before 06:40")
    line.suffer("06:21")
    assert (line.visit(unit).met, line.visit(unit).order.reason) == (True, "flagged; was due by 06:20")


def test_withdrawing_a_flag_restores_the_order_that_the_day_began_with():
    line = MaintainedLine({"units.0.service": {"stations": ["A", "D"]}})
    line.suffer("05:00", flag("a1", services=["sand"]), name="mistake")
    assert (line.visit("a1").station, line.visit("a1").services) == ("D", ["sand"])
    line.suffer("05:10", withdraw("mistake"))
    assert line.scenario.unit["a1"].service == line.first.unit["a1"].service


def test_a_fault_with_days_to_wait_becomes_an_order_on_its_last_day():
    line = MaintainedLine()
    assert not any(line.suffer("07:00", fault("a1", "C"), fault("a2", "D")).counts.values())
    scenario, plan, ordered = line.scenario, line.plan, []
    for _ in range(4):
        scenario = next_day(scenario, plan).scenario
        plan = solve(scenario, Options(gap=0))
        ordered.append([(visit.unit, visit.met) for visit in plan.visits])
    assert ordered == [[], [], [("a1", True)], []]
    assert [order.reason for order in scenario.unit["a2"].deferred] == ["class D fault"]


def test_a_scenario_may_have_its_own_classes_of_fault():
    line = MaintainedLine({"fault_classes": [{"id": "door", "within_hours": 1.5, "stations": ["A"]}]})
    line.suffer("07:00", fault("a1", "door"))
    order = line.scenario.unit["a1"].service
    assert (order.stations, order.by) == (["A"], seconds("08:30"))


@pytest.mark.parametrize(
    ("scenario", "event", "message"),
    [
        (maintained_line(), fault("a1", "Z"), "class: unknown class 'Z'; there are A, B, B1, C, C1, D"),
        (maintained_line(), fault("x", "B"), "unit: unknown unit 'x'"),
        (maintained_line(), flag("a1", services=["oil"]), "services: unknown service 'oil'"),
        (maintained_line(), flag("a1", stations=["B"]), "there is no depot at 'B'"),
        (maintained_line(), flag("a1", by="06:00"), r"by: 06:00 is before now \(07:00\)"),
        (small_line(), fault("a1", "B"), "stations: is missing, and the scenario has no workshop"),
    ],
)
def test_a_bad_report_is_refused_when_it_is_posted(scenario, event, message):
    with pytest.raises(InputError, match=message):
        check_disruption(scenario, disruption("07:00", event))


def test_tomorrow_begins_where_today_ends():
    line = MaintainedLine({"date": "2026-03-02", "units.0.odometers.sand": 9900, "units.1.km_left": 5000})
    closure = {"kind": "track_closure", "track": "A4", "from": "09:00", "until": "29:00"}
    decisions = decide("keep", "request_line", "a2", line="1"), decide("pin", "pin_unit", "a3", trip="e0900")
    line.suffer("07:00", closure, *decisions)
    assert line.visit("a1").met
    tomorrow, notes = next_day(line.scenario, line.plan)
    last_stays = sorted((stay for stay in line.day.stays if stay.departure is None), key=lambda stay: stay.arrival or 0)
    for track in tomorrow.track:
        assert [unit.id for unit in tomorrow.standing_on(track)] == [s.unit for s in last_stays if s.track == track]
    assert (tomorrow.date, tomorrow.now, tomorrow.history, notes) == (datetime.date(2026, 3, 3), None, None, [])
    assert tomorrow.trips == line.first.trips
    assert (tomorrow.unit["a1"].odometers, tomorrow.unit["a2"].km_left) == ({"sand": 0}, 5000 - km_of(line, "a2"))
    assert [(each.start, each.until) for each in tomorrow.track["A4"].closed] == [(0, seconds("05:00"))]
    assert [each.id for each in tomorrow.decisions] == ["keep"]


def test_tomorrow_may_have_another_timetable():
    line = MaintainedLine({"decisions": [decide("off", "avoid_line", "a1", line="1")["decision"]]})
    other = small_line()
    other = other.replace(name="sunday", trips=[trip.replace(line="2", next=None) for trip in other.trips[:2]])
    tomorrow, notes = next_day(line.scenario, line.plan, other)
    trips = [trip.replace(next=None, reverses=True) for trip in tomorrow.trips if not trip.optional]
    assert (tomorrow.name, trips, tomorrow.services) == ("sunday", other.trips, line.first.services)
    assert len(tomorrow.units) == 6
    ended, moved = notes
    assert ended == "off (a1 is kept off line 1) ends, since it names a line that does not run"
    assert moved.startswith("empty runs bring units")
    with pytest.raises(InputError, match="timetable: has no depot at D, where"):
        next_day(line.scenario, line.plan, other.replace(depots=other.depots[:1]))


def test_a_day_that_was_given_from_its_middle_cannot_be_repeated():
    line = MaintainedLine()
    line.suffer("07:10")
    with pytest.raises(InputError, match="timetable: is needed, since today's scenario has only the trips from 07:10"):
        next_day(line.scenario.replace(history=None), line.plan)


BRANCH = {"depots": [depot("B", 200)]}
ON_THE_BRANCH = {"units.6": {"id": "b1", "type": "U", "track": "B1", "odometers": {"sand": 1000}}}


@pytest.mark.parametrize("kind", ["B", "B1"])
def test_a_unit_that_no_trip_brings_to_the_workshop_runs_there_empty(kind):
    line = MaintainedLine(ON_THE_BRANCH, **BRANCH)
    line.suffer("06:00", fault("b1", kind))
    (run,) = line.trips_of("b1")
    assert (line.visit("b1").met, run.startswith("empty-B-D-")) == (True, True)
    line.suffer("06:02", delay("e0900", 2))
    assert line.trips_of("b1") == [run]


def test_tomorrow_offers_runs_to_the_workshop_for_that_day_only():
    line = MaintainedLine(ON_THE_BRANCH | {"units.6.odometers.sand": 9950}, **BRANCH)
    assert line.visit("b1").reason == "no trips that it may run bring it to D today"
    tomorrow = next_day(line.scenario, line.plan).scenario
    plan = solve(tomorrow, Options(gap=0))
    assert [(visit.unit, visit.met, visit.km_thrown_away) for visit in plan.visits] == [("b1", True, 30)]
    assert next_day(tomorrow, plan).scenario.trips == line.first.trips


def test_a_spare_relieves_a_train_that_cannot_couple_as_it_passes_the_workshop():
    line = MaintainedLine({f"trips.{number}.max_units": 1 for number in range(16)})
    (unit,) = line.units("e0600")
    line.suffer("06:10", fault(unit, "B"))
    assert (line.visit(unit).time, line.next("e0600"), line.plan.figures.cancelled) == (seconds("06:35"), None, 0)
