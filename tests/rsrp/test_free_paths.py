"""An empty run gets a path on which it keeps its headway and meets no train on a single line."""

import random
from itertools import pairwise, permutations

import pytest

from rsrp.circulation.paths import FreePaths
from shared import Scenario, parse
from shared.clock import clock, seconds
from shared.rules.line import line_of
from shared.rules.track_graph import EmptyRunFinder
from tests.services.formats.feeds import feed, imported, noted, solved

STATIONS = "ABCDE"


def trip(name, departure, hops, stations=STATIONS):
    times = [departure + sum(hops[:n]) for n in range(len(stations))]
    stops = [{"station": s, "time": clock(times[n]), "km": n} for n, s in enumerate(stations)][1:-1]
    ends = {"origin": stations[0], "destination": stations[-1], "km": len(stations) - 1}
    return {"id": name, "departure": clock(departure), "arrival": clock(times[-1]), "stops": stops, **ends}


def line_with(trips, **more):
    costs = dict.fromkeys(["cancelled_trip", "missing_seat_km", "shunt", "end_of_day", "changed_composition"], 1)
    data = {"format": 1, "name": "line", "unit_types": [], "costs": costs, "depots": [], "units": [], "trips": trips}
    day = parse(Scenario, data | more)
    line = line_of(day, day.trips)
    return day, FreePaths(line), EmptyRunFinder(line.graph).quickest("A", "E")


def legs(run):
    calls = [(run.origin, 0, run.departure), *((s.station, s.arrives, s.time) for s in run.stops)]
    return {(a[0], b[0]): (a[2], b[1]) for a, b in pairwise([*calls, (run.destination, run.arrival, 0)])}


def too_close(trips, headway=120):
    """On a line with one track each way, the pairs with an empty run in them that break rule 9."""
    found = []
    for one, other in permutations(trips, 2):
        for leg in legs(one).keys() & legs(other).keys() if one.optional or other.optional else ():
            (enters, leaves), (follows, left) = legs(one)[leg], legs(other)[leg]
            if enters <= follows and min(follows - enters, left - leaves) < headway:
                found.append((one.id, other.id, leg))
    return found


def test_a_run_loses_time_behind_a_slower_train():
    _, paths, run = line_with([trip("quick", 3600, [120] * 4), trip("slow", seconds("08:00"), [300] * 4)])
    path = paths.earliest(run, seconds("08:00"), seconds("09:00"))
    assert (clock(path.departure), clock(path.arrival)) == ("08:02", "08:22")
    assert paths.earliest(run, seconds("08:00"), seconds("08:21")) is None
    path = paths.latest(run, seconds("07:00"), seconds("08:20"))
    assert (clock(path.departure), path.arrival <= seconds("08:18")) == ("07:58", True)


def test_a_run_waits_at_the_end_of_a_single_line_for_the_opposing_train():
    opposing = trip("up", seconds("08:00"), [300] * 4, STATIONS[::-1])
    _, paths, run = line_with([opposing], stretches=[{"between": ["B", "D"], "tracks": 1}])
    path = paths.earliest(run, seconds("08:00"), seconds("09:00"))
    assert (clock(path.departure), clock(path.stops[0].time), clock(path.arrival)) == ("08:00", "08:15", "08:30")


@pytest.mark.parametrize("seed", range(20))
def test_runs_keep_clear_of_the_timetable_and_of_each_other(seed):
    dice, time, trips = random.Random(seed), 20_000, []
    for number in range(12):
        trips.append(trip(f"t{number}", time := time + dice.randint(300, 900), dice.choices([180, 200, 220], k=4)))
    day, paths, run = line_with([*trips, trip("quick", 0, [120] * 4)])
    running = list(day.trips)
    for number in range(8):
        start = dice.randint(18_000, 26_000)
        path = dice.choice([paths.earliest, paths.latest])(run.replace(id=f"e{number}"), start, start + 5400)
        assert start <= path.departure < path.arrival <= start + 5400
        assert all(leaves - enters >= 120 for enters, leaves in legs(path).values())
        paths.take(path)
        running.append(path)
    assert too_close(running) == []


def test_the_empty_runs_of_an_import_leave_one_depot_one_by_one(tmp_path):
    day = {f"out{n}": f"C {clock(21600 + 60 * n)}, {end} 6:20" for n, end in enumerate("BDE")}
    day |= {f"in{n}": f"{end} {7 + n}:00, C {7 + n}:20, A {7 + n}:40" for n, end in enumerate("BDE")}
    result = imported(tmp_path, feed(day), depots="station,length_m\nA,600\n")
    runs = [each for each in result.scenario.trips if each.optional and each.origin == "A"]
    assert (len(runs), too_close(result.scenario.trips), noted(result, "warning")) == (3, [], False)
    solved(result.scenario)
