"""Turns, empty runs and starting places: a timetable that the fleet can run is run whole, or a warning says why not."""

import random
from collections import Counter

import pytest

from shared.clock import clock
from tests.services.formats.feeds import feed, imported, noted, solved

STATIONS = "ABCDE"
LINES = {"r": STATIONS, "s": "ABC"}
HOP, TURN = 6 * 60, 5 * 60
NO_HEADWAY = "between,headway_minutes\nA + E,0\n"


def calls(origin, destination, time):
    first, last = STATIONS.index(origin), STATIONS.index(destination)
    way = STATIONS[first : last + 1] if first < last else STATIONS[last : first + 1][::-1]
    return ", ".join(f"{station} {clock(time + HOP * n)}" for n, station in enumerate(way))


def running(origin, destination):
    return HOP * abs(STATIONS.index(origin) - STATIONS.index(destination))


def planted(seed, units=5, trips=6):
    """A day made by driving each unit from a depot through some trips, with room for them all in one depot.

    The units are driven with no regard for each other, so the line is given no headway.
    """
    rng, fleet = random.Random(seed), ["type,lines,max_units,station"]
    depots = rng.sample("ABC", rng.randint(1, 3))
    day = {"whole-r r": calls("A", "E", 79_200), "whole-s s": calls("A", "C", 90_000)}  # Ways for the empty runs.
    room = Counter({depots[0]: units})
    for unit in range(units):
        lines, here, time = rng.choice(["rs", "s"]) if unit else "rs", rng.choice(depots), 60 * rng.randint(360, 450)
        fleet.append(f"{lines},{'+'.join(lines)},1,{rng.choice([here, ''])}")
        room[here] += here != depots[0]
        for number in range(rng.randint(1, trips)):
            line = rng.choice(lines)
            origin, destination = rng.sample(LINES[line], 2)
            time += running(here, origin) + TURN * (here != origin) + rng.choice([0, 0, 180, 1800])
            day[f"u{unit}t{number} {line}"] = calls(origin, destination, time)
            here, time = destination, time + running(origin, destination) + TURN
    tracks = ["station,length_m", *(f"{station},100" for station in room.elements())]
    return feed(day), {"fleet": "\n".join(fleet), "depots": "\n".join(tracks), "stretches": NO_HEADWAY}


@pytest.mark.parametrize("seed", range(12))
def test_a_day_that_the_fleet_can_run_is_run_whole(tmp_path, seed):
    files, tables = planted(seed)
    result = imported(tmp_path, files, **tables)
    assert not noted(result, "warning")
    solved(result.scenario)


def inbound(count, every):
    return {f"t{n}": f"A {clock(21600 + 60 * every * n)}, E {clock(22200 + 60 * every * n)}" for n in range(count)}


def test_empty_runs_bring_a_one_way_peak_down_to_few_units_and_the_peak_is_told(tmp_path):
    result = imported(tmp_path, feed(inbound(12, 20)))
    assert noted(result, "fleet of 3 units (1 spare) for a peak of 1 train running at 06:00")
    assert solved(result.scenario).figures.empty_runs == 10


def test_a_fleet_that_is_large_enough_runs_no_empty_trains(tmp_path):
    scenario = imported(tmp_path, feed(inbound(6, 20)), fleet="type,count\nX,6\n").scenario
    assert (len(scenario.trips), Counter(map(scenario.start_station, scenario.units))) == (6, {"A": 6})


def test_slack_is_given_up_before_a_trip_is(tmp_path):
    solved(imported(tmp_path, feed(inbound(3, 30)), fleet="type\nX\n").scenario)


def test_many_trips_are_turned_across_lines_if_their_own_would_cancel_one(tmp_path):
    day = {}
    for n in range(160):
        time = 18000 + 1500 * n
        day[f"a{n} {'rs'[n % 2]}"] = f"A {clock(time)}, B {clock(time + 420)}"
        day[f"b{n} {'sr'[n % 3 % 2]}"] = f"B {clock(time + 720)}, A {clock(time + 1140)}"
    scenario = imported(tmp_path, feed(day), fleet="type\nX\n").scenario
    assert sum(trip.next is None for trip in scenario.trips) == 1


def test_a_yard_with_nowhere_to_send_its_trains_is_named(tmp_path):
    depots = "station,length_m\nA,300\nE,100\n"
    fleet = "type,count,lines,station\nX,3,R,A\n"
    files = feed(inbound(3, 20) | {"other s": "N 6:00, B 6:10"})
    result = imported(tmp_path, files, fleet=fleet, depots=depots)
    assert noted(result, "no type of the fleet may run line S")
    assert noted(result, "the depot at E is too small for its trains, so empty runs take")
    result = imported(tmp_path, feed(inbound(3, 2)), depots="station,length_m\nA,200\n")
    assert noted(result, "warning: the depot at A is too small, with 200 m")
    solved(result.scenario, cancelled=1)


def test_too_few_platforms_are_named(tmp_path):
    day = {"1 r x": "A 6:00, E 6:10", "2 r x": "E 6:30, A 6:40", "3 r y": "A 6:05, E 6:15", "4 r y": "E 6:35, A 6:45"}
    assert noted(imported(tmp_path, feed(day), stations="station,platforms\nE,1\n"), "wait at E than its 1 platform")


def test_a_train_clears_the_only_platform_and_waits_at_its_next_station(tmp_path):
    day = {"1": "A 6:00, C 6:50, D 6:55, E 7:00", "2": "A 6:10, C 7:00, D 7:05, E 7:10"}
    day |= {"3": "E 7:50, D 7:55, C 8:00, A 8:50", "4": "D 8:00, C 8:05, A 8:55"}
    tables = {
        "fleet": "type,count\nX,2\n",
        "depots": "station,length_m\nA,200\n",
        "stations": "station,platforms\nE,1\n",
    }
    assert solved(imported(tmp_path, feed(day), **tables).scenario).figures.empty_runs == 1


def test_empty_runs_meet_a_depots_target_for_the_night(tmp_path):
    depots = "station,length_m,end_of_day\nA,200,X: 2\nE,200,\n"
    scenario = imported(tmp_path, feed(inbound(2, 20)), fleet="type,count\nX,2\n", depots=depots).scenario
    assert solved(scenario).figures.end_of_day_short == 0


def test_mixed_types_on_a_dead_end_stand_in_the_order_in_which_they_leave(tmp_path):
    day = {"1 s": "A 6:00, E 6:10", "2 r": "A 6:05, E 6:15", "3 s": "A 6:10, E 6:20"}
    tables = {"fleet": "type,count,lines\nX,1,R\nY,2,S\n", "depots": "station,length_m\nA,300\nE,300\n"}
    scenario = imported(tmp_path, feed(day), **tables).scenario
    assert [unit.type for unit in scenario.standing_on("A-1")] == ["Y", "X", "Y"]
    solved(scenario)


def test_units_with_few_km_left_can_relieve_each_other(tmp_path):
    day = {"1": "A 6:00, E 6:10", "2": "E 6:20, A 6:30", "3": "A 6:40, E 6:50", "4": "E 7:00, A 7:10"}
    solved(imported(tmp_path, feed(day), fleet="type,count,max_units,km_left,station\nX,2,1,9,A\n").scenario)
