"""A run's arrivals and departures as times that can be moved later, and an index of the runs on each leg."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

from rsrp.revision.choice.offers.courses import TrainCourse
from rsrp.revision.choice.offers.pieces import lists_station
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.events.restrictions import Times
from rsrp.revision.runs import RevisedTrip
from shared.rules.track_graph import Pair

JUST_GONE = 15 * 60
"""A run that ended more than this many seconds before `now` is in nobody's way."""


class TimedRun:
    """A run with its times. Its points are counted from its own origin, and leg `k` leaves from point `k`.

    The times are numbered too: `2k` is the arrival at point `k`, and `2k + 1` the departure from it.
    """

    def __init__(self, run: RevisedTrip, course: TrainCourse, first: int, times: Times) -> None:
        self.run, self.course, self.first, self.last = run, course, first, len(times) - 1
        self.points = course.points[first : first + len(times)]
        self.stations = course.stations[first : first + len(times)]
        self.times = [time for both in times for time in both][:-1]
        self.as_chosen = list(self.times)
        self.due = [time for point in self.points for time in (point.arrival, point.departure)][:-1]
        self.is_booked = course.trip.id in course.setting.line.trips

    def on(self, start: int, end: int) -> tuple[int, int]:
        """When it leaves one point, and when it arrives at a later one."""
        return self.times[2 * start + 1], self.times[2 * end]

    def keeps_its_times(self, start: int, end: int) -> bool:
        return self.is_booked and self.on(start, end) == (self.due[2 * start + 1], self.due[2 * end])

    def is_listed(self, point: int) -> bool:
        """Will the revised trip list this point among its stops?"""
        if point in (0, self.last) or self.points[point].stop:
            return True
        is_steady = len({self.times[at] - self.due[at] for at in range(2 * point - 1, 2 * point + 3)}) == 1
        return not is_steady and lists_station(self.course, self.first, self.pairs(), point)

    def next_listed(self, point: int) -> int:
        return next(later for later in range(point + 1, self.last + 1) if self.is_listed(later))

    def last_call(self, point: int) -> int:
        """This point, or the last before it at which the run begins or calls."""
        return next((earlier for earlier in range(point, 0, -1) if self.points[earlier].stop), 0)

    def pairs(self) -> list[tuple[int, int]]:
        """The arrival and the departure at each point."""
        times = [self.times[1], *self.times[1:], self.times[-1]]
        return list(zip(times[::2], times[1::2], strict=True))

    @cached_property
    def least_gaps(self) -> list[int]:
        """For each time but the last, the fewest seconds until the next one, where nothing slows the train."""
        course, late, gaps = self.course, 10**9, []
        for point in range(self.first, self.first + self.last):
            gaps += [course.ready(point, late) - late, course.arrives(point, late) - late]
        return gaps

    @cached_property
    def restricted(self) -> set[int]:
        """The legs on which a restriction applies at some time."""
        restrictions = self.course.setting.restrictions
        legs = range(self.last if restrictions.events else 0)
        return {leg for leg in legs if restrictions.on_segment(self.course.segment(self.first + leg))}


class LineUse:
    """Which runs are on which leg. A run that keeps its booked times is timed only once another comes near it."""

    def __init__(self, turns: Turns, runs: Iterable[RevisedTrip]) -> None:
        self.turns, self.line = turns, turns.setting.line
        self.timed: dict[RevisedTrip, TimedRun] = {}
        self.on_leg = defaultdict[Pair, list[tuple[TimedRun, int]]](list)
        self.passing = defaultdict[str, list[tuple[TimedRun, int]]](list)
        """By station, the timed runs that neither begin nor end there."""
        self._untimed: dict[str, RevisedTrip] = {}
        for run in (run for run in runs if run.trip.arrival >= turns.setting.now - JUST_GONE):
            if run.base.id in self.line.trips and run.is_as_timetabled:
                self._untimed[run.base.id] = run
            else:
                self.timed_run(run)

    def timed_run(self, run: RevisedTrip) -> TimedRun:
        if run not in self.timed:
            course = self.turns.course(run.base.id)
            self.add(TimedRun(run, course, course.at[run.first], course.times_of(run)))
        return self.timed[run]

    def add(self, timed: TimedRun) -> None:
        self.timed[timed.run] = timed
        self._untimed.pop(timed.run.base.id, None)
        for point in range(timed.last):
            self.on_leg[timed.stations[point], timed.stations[point + 1]].append((timed, point))
            if point:
                self.passing[timed.stations[point]].append((timed, point))

    def remove(self, timed: TimedRun) -> None:
        del self.timed[timed.run]
        for users in (*self.on_leg.values(), *self.passing.values()):
            users[:] = [user for user in users if user[0] is not timed]

    def near(self, leg: Pair, enters: int, leaves: int, headway: int) -> Iterator[tuple[TimedRun, int]]:
        """The runs that come within `headway` of these times at either end of the leg, or cross them on the way."""
        self.look_at(leg, enters, leaves, headway)
        start, until = enters - headway, leaves + headway
        for timed, point in self.on_leg.get(leg, ()):
            entry, end = timed.times[2 * point + 1], timed.times[2 * point + 2]
            if entry < until and start < end and _comes_near(entry - enters, end - leaves, headway):
                yield timed, point

    def look_at(self, leg: Pair, enters: int, leaves: int, headway: int, listed: bool = False) -> None:
        """Time the booked runs that come near these times, so that `on_leg` has them."""
        booked = self.line.booked(leg, listed)
        start = bisect_left(booked, (enters - headway - max(leaves - enters, JUST_GONE),))
        for passage in booked[start : bisect_left(booked, (leaves + headway,), start)]:
            if passage.trip in self._untimed and _comes_near(passage.enters - enters, passage.leaves - leaves, headway):
                self.timed_run(self._untimed[passage.trip])

    def during(self, leg: Pair, start: int, until: int) -> list[tuple[TimedRun, int]]:
        """The runs that are on the leg at some time in between."""
        self.look_during([leg], start, until)
        users = self.on_leg.get(leg, ())
        return [(each, at) for each, at in users if each.times[2 * at + 1] < until and start < each.times[2 * at + 2]]

    def look_during(self, legs: Iterable[Pair], start: int, until: int) -> None:
        """Time the booked runs that are on any of these legs in between."""
        for booked in map(self.line.booked, legs):
            for passage in booked[: bisect_left(booked, (until + 1,))][::-1]:
                if passage.leaves < start - JUST_GONE:
                    break
                if start <= passage.leaves and passage.trip in self._untimed:
                    self.timed_run(self._untimed[passage.trip])


def held_behind(turns: Turns, trips: Iterable[str]) -> set[str]:
    """The late trips of the plan in force that follow one of these at the headway, or follow one that does.

    They may have been held for its sake, so news of it may free them.
    """
    setting = turns.setting
    late = [run for run in setting.present.runs if run.units and not run.is_as_timetabled]
    ahead = [run for name in trips for run in setting.pieces.get(name, ()) if run in late]
    use = LineUse(turns, late if ahead and setting.line.has_rules else ())
    found = [use.timed[run] for run in ahead if run in use.timed]
    for timed in found:
        for point in (point for point in range(timed.last) if timed.times[2 * point + 2] >= setting.now):
            leg, (enters, leaves) = (timed.stations[point], timed.stations[point + 1]), timed.on(point, point + 1)
            for other, at in use.near(leg, enters, leaves, setting.line.room(leg).headway + 2):
                if other.times[2 * at + 1] >= enters and not other.keeps_its_times(at, at + 1) and other not in found:
                    found.append(other)
    return {timed.course.trip.id for timed in found}


def _comes_near(enters_later: int, leaves_later: int, headway: int) -> bool:
    return min(enters_later, leaves_later) < headway and max(enters_later, leaves_later) > -headway
