"""Put a flow's empty runs on free paths, within the time that their trains, depots and platforms leave them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

from rsrp.circulation.journey import FeedCall, Journey, in_time_order
from rsrp.circulation.links import TrainLinks
from rsrp.circulation.model import FlowStep, StepKind
from rsrp.circulation.paths import FreePaths
from rsrp.circulation.problem import RunPlace, Supply
from shared.railway import Trip
from shared.rules.line import RunningLine
from shared.rules.track_graph import TrackGraph
from shared.scenario import Scenario

LONGEST_SHIFT = 45 * 60
"""Seconds by which a run may leave earlier, or arrive later, than it could on an empty line."""
NEIGHBOURHOOD = 3 * 3600
"""Where a run has no path, the same run is tried for the trips that begin or end there within this many seconds."""


def running_line(stated: TrainLinks, supply: Supply) -> RunningLine:
    """The line as a recovery of these trips will see it."""
    trips = [each.as_trip().replace(id=each.id, optional=each.is_empty_run) for each in stated.journeys]
    rules: dict[str, Any] = {"headway_minutes": supply.headway_minutes, "stretches": supply.stretches, "depots": []}
    return RunningLine(Scenario.model_construct(**rules), trips, [], TrackGraph(trips))


def allowances(
    known: Mapping[RunPlace, float],
    late: Sequence[tuple[FlowStep, Journey]],
    stated: TrainLinks,
    supply: Supply,
    paths: FreePaths,
) -> dict[RunPlace, float]:
    """The extra time that the next flow must allow for the runs that were `late`, and for runs like them.

    Without the second part, the flow would only move each run to the next train of the same crowded hour. If runs
    were late at that station before, the allowance holds for all runs there, all day. A run may also have been late
    because of another empty run, so its own trip's allowance grows each time that it is.
    """
    slower, troubled = dict(known), {(_end(place.trip, place.after), place.after) for place in known}
    for step, run in late:
        after, way = step.kind.follows_its_trip, run.as_trip()
        station = _end(step.trip, after)
        again = (station, after) in troubled
        for trip in (trip for trip in stated.journeys if _end(trip, after) == station):
            place = RunPlace(trip, after, None if again else step.station)
            is_near = again or abs((trip.arrival if after else trip.departure) - step.time) <= NEIGHBOURHOOD
            if is_near and slower.get(place) == known.get(place):
                slower[place] = max(known.get(place, 0), _time_lost(way, trip, after, supply, paths))
        own = RunPlace(step.trip, after, None)
        slower[own] = math.inf if known.get(own) else max(slower.get(own, 0), LONGEST_SHIFT / 3)
    return slower


def _end(trip: Journey, after: bool) -> str:
    return trip.destination if after else trip.origin


def _time_lost(run: Trip, trip: Journey, after: bool, supply: Supply, paths: FreePaths) -> float:
    """How much longer than on an empty line `run` takes, if it goes straight after or before `trip`."""
    seconds = run.arrival - run.departure
    if after:
        start = trip.arrival + supply.turns[run.origin]
        path = paths.earliest(run, start, start + seconds + LONGEST_SHIFT)
        return path.arrival - start - seconds if path else math.inf
    end = trip.departure - supply.turns[run.destination]
    path = paths.latest(run, end - seconds - LONGEST_SHIFT, end)
    return end - path.departure - seconds if path else math.inf


class RunTiming:
    """`runs` are the steps that have an empty run, each with that run. `moves` are those into and out of depots."""

    def __init__(
        self, links: TrainLinks, moves: list[FlowStep], runs: list[tuple[FlowStep, Journey]], supply: Supply
    ) -> None:
        self._links, self._runs, self._supply = links, runs, supply
        self._moves = defaultdict[str, list[FlowStep]](list)
        for move in moves:
            self._moves[move.station].append(move)

    def on_free_paths(self, paths: FreePaths) -> Iterator[tuple[FlowStep, Journey]]:
        """Retime the runs in place, the tightest first, and yield those that have no path in time."""
        for step, run in sorted(self._runs, key=lambda each: (self._slack(*each), in_time_order(each[1]))):
            planned, search = run.calls, paths.earliest if step.kind.follows_its_trip else paths.latest
            if path := search(run.as_trip().replace(id=run.id), *self._window(step, run)):
                run.calls = _calls_of(path)
            if path and self._finds_a_platform(run):
                paths.take(path)
            else:
                run.calls = planned
                yield step, run

    def _slack(self, step: FlowStep, run: Journey) -> int:
        earliest, latest = self._window(step, run)
        return latest - earliest - (run.arrival - run.departure)

    def _window(self, step: FlowStep, run: Journey) -> tuple[int, int]:
        """The earliest departure and the latest arrival."""
        turns, before, after = self._supply.turns, self._links.before[run], self._links.after[run]
        earliest = before[0].arrival + turns[run.origin] if before else self._in_stock_from(step, run)
        latest = after[0].departure - turns[run.destination] if after else self._needed_at(step, run)
        return min(earliest, run.departure), max(latest, run.arrival)

    def _in_stock_from(self, step: FlowStep, run: Journey) -> int:
        """The depot must not fall below the lowest stock that it has anyway, which may be none."""
        shunt = self._supply.depots[step.station].shunt_seconds
        earliest = max(run.departure - LONGEST_SHIFT, self._supply.earliest + shunt)
        for _, until in self._lacking(step):
            if until <= run.departure - shunt:
                earliest = max(earliest, until + shunt)
        return earliest if self._is_open(step.station, earliest - shunt, run.departure - shunt) else run.departure

    def _needed_at(self, step: FlowStep, run: Journey) -> int:
        shunt = self._supply.depots[step.station].shunt_seconds
        latest = run.arrival + LONGEST_SHIFT
        for start, _ in self._lacking(step):
            if start >= run.arrival + shunt:
                latest = min(latest, start - shunt)
        return latest if self._is_open(step.station, run.arrival + shunt, latest + shunt) else run.arrival

    def _is_open(self, station: str, start: int, until: int) -> bool:
        closures = (window for track in self._supply.depots[station].tracks for window in track.closed)
        return not any(window.start <= until and start < window.until for window in closures)

    def _lacking(self, step: FlowStep) -> Iterator[tuple[int, int]]:
        """The spans of time in which the step's depot cannot spare the step's units."""
        supply, shunt = self._supply, self._supply.depots[step.station].shunt_seconds
        for kind, wanted in Counter(step.composition).items():
            changes = [
                (move.trip.departure - shunt, 1, -count)
                if move.kind is StepKind.FROM_DEPOT
                else (move.trip.arrival + shunt, 0, count)
                for move in self._moves[step.station]
                if (count := move.composition.count(kind))
            ]
            here = [unit for unit in supply.fleet.units if (unit.station, unit.type) == (step.station, kind)]
            changes += [(supply.ready.get(unit.id, -LONGEST_SHIFT), 0, 1) for unit in here]
            changes.sort()
            levels = list(accumulate((count for *_, count in changes), initial=0))
            times = [-2 * LONGEST_SHIFT, *(time for time, *_ in changes), changes[-1][0] + 2 * LONGEST_SHIFT]
            floor = min(levels)
            yield from ((times[n], times[n + 1]) for n, level in enumerate(levels) if level - wanted < floor)

    def _finds_a_platform(self, run: Journey) -> bool:
        """On its new path, the run's train may wait longer at either end."""
        for station in {run.origin, run.destination} & self._supply.platforms.keys():
            waits = [(start, until) for where, start, until in self._links.waits() if where == station]
            own = [(one.arrival, run.departure) for one in self._links.before[run] if station == run.origin]
            own += [(run.arrival, other.departure) for other in self._links.after[run] if station == run.destination]
            moments = {start for start, _ in waits if any(begins <= start < ends for begins, ends in own)}
            most = max((sum(start <= time < until for start, until in waits) for time in moments), default=0)
            if most > self._supply.platforms[station]:
                return False
        return True


def _calls_of(path: Trip) -> list[FeedCall]:
    passed = (FeedCall(s.station, s.arrives, s.time, round(s.km, 3), reverses=s.reverses) for s in path.stops)
    first = FeedCall(path.origin, path.departure, path.departure, 0.0)
    return [first, *passed, FeedCall(path.destination, path.arrival, path.arrival, path.km)]
