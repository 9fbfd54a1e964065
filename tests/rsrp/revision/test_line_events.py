"""The events that leave a line half open, and the trains that divide and join while they last."""

from itertools import pairwise

import pytest

from benchmarks.forked_line import forked_line
from shared.clock import clock
from tests.rsrp.revision.small_line import Line, blockage, cancel, delay, depot, small_line, trip

WINDOW = {"id": "it", "from": "07:00", "until": "08:30"}
EVENTS = {
    "one_way": {"kind": "blockage", "between": ["B", "C"], "one_way": True, **WINDOW},
    "single_track": {"kind": "single_track", "between": ["B", "C"], **WINDOW},
    "slow_running": {"kind": "slow_running", "between": ["B", "C"], "minutes": 4, **WINDOW},
    "station_closure": {"kind": "station_closure", "station": "B", **WINDOW},
}


def affected(line):
    """The trips that are cut, late or lost."""
    trips = (trip for trip in line.day.trips if not trip.empty_run)
    return {trip.piece_of or trip.id for trip in trips if trip.piece_of or trip.delay_minutes or not trip.units}


def test_a_one_way_blockage_lets_the_other_direction_through():
    line = Line(spares=2)
    line.suffer("06:45", EVENTS["one_way"])
    assert affected(line) == {"e0700", "e0730", "e0800"}


def test_on_a_single_track_one_train_of_each_pair_waits_for_the_other():
    line = Line()
    line.suffer("06:45", EVENTS["single_track"])
    lost = line.plan.service_lost
    assert (lost.lost_km, lost.late, lost.delay_minutes) == (0, 3, 30)


def test_trains_that_are_on_the_stretch_already_may_pass_each_other():
    line = Line()
    line.suffer("07:15", EVENTS["single_track"] | {"from": "07:15", "until": "07:35"})
    assert affected(line) == set()


def test_a_busy_single_track_is_crossed_in_flights():
    times = range(7 * 3600, 8 * 3600 + 1, 240)
    trips = [trip(f"{way}{n}", way, time, max_units=1) for way in ("BC", "CB") for n, time in enumerate(times)]
    day = small_line(depots=[depot("B", 3000), depot("C", 3000)], trips=trips)
    units = [day.units[0].replace(id=f"{at}u{n}", track=f"{at}1", position=n) for at in "BC" for n in range(8)]
    line = Line(day.replace(units=[*day.units, *units]))
    line.suffer("06:45", EVENTS["single_track"])
    run = [each for each in line.day.trips if each.units and each.id[:2] in ("BC", "CB")]
    flights = 1 + sum(one.origin != other.origin for one, other in pairwise(run))
    assert 2 < flights < len(run) / 2
    assert len(run) > len(trips) / 2


def test_each_train_loses_its_time_on_a_slow_stretch_once():
    line = Line()
    line.suffer("06:45", EVENTS["slow_running"])
    assert line.run("e0700") == "A 07:00 D 07:34"
    assert (line.plan.service_lost.late, line.plan.service_lost.delay_minutes) == (6, 24)


def test_an_empty_run_on_a_slow_stretch_keeps_its_times_in_the_next_recovery():
    line = Line(prices={"empty_run": 0})
    line.suffer("06:45", EVENTS["slow_running"], cancel("e0700"))
    assert line.empty_runs()
    assert not any(line.suffer("06:50").counts.values())


def test_no_train_uses_a_closed_station_and_the_rest_of_the_line_runs():
    line = Line()
    line.suffer("06:45", EVENTS["station_closure"])
    assert line.run("w0730") == "D 07:30 C 07:40"
    assert line.plan.service_lost.cancelled == 0


@pytest.mark.parametrize("kind", EVENTS)
def test_an_event_is_replaced_lifted_and_withdrawn(kind):
    line = Line(spares=1)
    line.suffer("05:40", EVENTS[kind], name="first")
    at_first = affected(line)
    line.suffer("05:41", EVENTS[kind] | {"until": "09:30"}, name="longer")
    assert len(affected(line)) > len(at_first) > 0
    line.suffer("05:42", {"kind": "withdraw", "disruption": "longer"})
    assert affected(line) == at_first
    line.suffer("05:43", EVENTS[kind] | {"until": "07:00"})
    assert affected(line) == set()


def test_all_of_them_hold_together():
    line = Line(spares=1)
    elsewhere = {"one_way": {"between": ["C", "D"]}, "station_closure": {"station": "A", "until": "07:20"}}
    line.suffer("06:45", *(event | {"id": kind} | elsewhere.get(kind, {}) for kind, event in EVENTS.items()))
    assert line.plan.status == "optimal"
    assert not [name for name in affected(line) if name[1:] >= "0900"]


def test_a_delay_that_begins_on_the_way_leaves_the_start_on_time():
    line = Line()
    line.suffer("06:45", delay("e0700", 12) | {"at": "C"})
    assert line.run("e0700") == "A 07:00 D 07:42"
    assert [clock(stop.time) for stop in line.scenario.trip["e0700"].stops] == ["07:10", "07:32"]


def test_reinstating_brings_back_what_has_not_left():
    line = Line(spares=1)
    line.suffer("06:40", cancel("e0700", "e0800"), {"kind": "shorten", "trip": "w0830", "destination": "B"})
    line.suffer("07:30", {"kind": "reinstate", "trips": ["e0700", "e0800", "w0830"]})
    assert affected(line) == {"e0700"}


def test_a_train_waits_outside_a_station_that_has_no_platform_for_it():
    second = trip("second", "AB", 7 * 3600 + 120, next="back")
    line = Line(spares=1, stations=[{"id": "B", "platforms": 1}], trips=[second, trip("back", "BA", 7 * 3600 + 1020)])
    line.suffer("07:05", blockage("BC", "07:05", "09:00"))
    assert line.plan.status == "optimal"
    assert [order.station for order in line.plan.orders if " outside until " in order.text] == ["B"]
    assert not any(line.suffer("07:06").counts.values())


def test_trains_that_are_shut_out_of_a_station_with_no_depot_all_get_away_from_it():
    outings = [trip(f"out{n}", "AB", 7 * 3600 + 60 * n, next=f"back{n}") for n in (1, 2)]
    line = Line(spares=2, trips=[*outings, *(trip(f"back{n}", "BA", 7 * 3600 + 1200 + 60 * n) for n in (1, 2))])
    line.suffer("07:05", EVENTS["station_closure"] | {"from": "07:05", "until": "12:00"})
    assert line.plan.status == "optimal"
    assert sum(run.startswith("B 12:") for run in line.empty_runs()) >= 2


def test_both_portions_inherit_the_delay_of_their_trunk():
    line = Line(forked_line(spares=0))
    line.suffer("06:50", delay("out0700", 4))
    assert (line.run("east0700"), line.run("north0700")) == ("J 07:27 E 07:47", "J 07:29 N 07:49")


@pytest.mark.parametrize(("minutes", "units"), [(3, 2), (45, 1)])
def test_a_join_waits_for_a_late_portion_or_is_given_up(minutes, units):
    day = forked_line(spares=0)
    line = Line(day.replace(costs=day.costs.replace(missing_seat_km=1)))
    line.suffer("07:55", delay("north-in0700", minutes))
    assert len(line.units("in0700")) == units
    assert line.run("in0700") == ("J 08:20 P 08:40" if units == 2 else "J 08:17 P 08:37")


def test_a_blocked_branch_leaves_the_other_running():
    line = Line(forked_line())
    line.suffer("06:50", blockage("JF", "07:20", "09:20"))
    assert affected(line)
    assert all(name.startswith("north") for name in affected(line))
