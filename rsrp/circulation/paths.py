"""A free path for an empty run: times at which it keeps rule 9 against the timetable and the other empty runs.

The search raises the run's times until nothing is in its way, so it finds the earliest path there is. The latest
path is the earliest one of a day that runs backwards. A run that catches up with a slower train loses time behind it.
It stands still only to reverse, or at the end of a single line.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import accumulate, pairwise

from shared.railway import Trip
from shared.rules.line import LegPassage, LegRoom, RunningLine
from shared.rules.track_graph import Pair
from shared.rules.track_graph.graph import stations_of

MOST_LOST = 10 * 60
"""Seconds that a run may lose on one leg, or stand at one station. It is well below the stand that rule 10 forbids."""
ROUNDING = 2
"""Seconds added to the headway where a fast train's times at the stations that it passes are only estimates."""


Span = tuple[int, int]
"""When a train enters a leg or a single line, and when it leaves."""


class _Traffic:
    """The trains on one leg, in one of the two readings of `RunningLine`."""

    def __init__(self, room: LegRoom, passages: Iterable[Span]) -> None:
        self.room, self.passages = room, sorted(passages)
        self.enters, self.leaves = [time for time, _ in self.passages], sorted(time for _, time in self.passages)

    def earliest(self, enters: int, leaves: int) -> tuple[int, int]:
        """These times if they are free, and otherwise later ones, before which none can be."""
        enters, leaves = self._spaced(self.enters, enters), self._spaced(self.leaves, leaves)
        if self.room.tracks == 1 and self.room.headway:
            place = bisect_right(self.enters, enters)
            ahead = self.passages[max(0, place - 3) : place]
            leaves = max([leaves, *(left for _, left in ahead)])
            overtaking = [entered for entered, left in self.passages[place : place + 3] if left < leaves]
            enters = max([enters, *overtaking])
        return enters, leaves

    def _spaced(self, times: list[int], time: int) -> int:
        tracks, headway = self.room
        for first in range(bisect_right(times, time - headway), len(times) - tracks + 1):
            if times[first] >= time + headway:
                break
            if max(time, times[first + tracks - 1]) - min(time, times[first]) < headway:
                time = times[first] + headway
        return time


class FreePaths:
    """The trains on the line are those of its timetable, or else `running`, with `others` and those that are taken."""

    def __init__(self, line: RunningLine, running: Iterable[Trip] | None = None, others: Iterable[Trip] = ()) -> None:
        self._line, self._is_as_booked = line, running is None
        self._taken = defaultdict[tuple[Pair, bool], list[LegPassage]](list)
        self._traffic: dict[tuple[Pair, bool, bool], _Traffic] = {}
        for trip in (*(running or ()), *others):
            self.take(trip)

    def copy(self) -> "FreePaths":
        other = copy(self)
        other._traffic = dict(self._traffic)
        other._taken = defaultdict(list, {key: list(passages) for key, passages in self._taken.items()})
        return other

    def take(self, trip: Trip) -> None:
        """Keep later paths clear of this trip."""
        for listed in (False, True):
            for leg, passage in self._line.passages(trip, listed):
                self._taken[leg, listed].append(passage)
                for backwards in (False, True):
                    self._traffic.pop((leg, listed, backwards), None)

    def earliest(self, run: Trip, start: int, until: int) -> Trip | None:
        """The run on the first free path between these times, listing every station that it passes, or None."""
        return self._path(run, start, until, backwards=False)

    def latest(self, run: Trip, start: int, until: int) -> Trip | None:
        """The run on the last free path between these times, listing every station that it passes, or None."""
        return self._path(run, -until, -start, backwards=True)

    def _path(self, run: Trip, start: int, until: int, backwards: bool) -> Trip | None:
        run, step = self._line.graph.filled(run), -1 if backwards else 1
        alone = [run.departure, *(time for stop in run.stops for time in (stop.arrives, stop.time)), run.arrival]
        least = [later - earlier for earlier, later in pairwise(alone)][::step]
        found = self._times(list(pairwise(stations_of(run)))[::step], least, start, until, backwards)
        if not found:
            return None
        times = [time * step for time in found[::step]]
        stops = [
            stop.replace(arrival=arrival if arrival < time else None, time=time)
            for stop, arrival, time in zip(run.stops, times[1::2], times[2::2], strict=False)
        ]
        return run.replace(departure=times[0], arrival=times[-1], stops=stops)

    def _times(self, legs: list[Pair], least: list[int], start: int, until: int, backwards: bool) -> list[int] | None:
        """The times at which the run enters and leaves each leg in turn. `least` has the seconds between them."""
        traffic = [[self._on(leg, listed, backwards) for listed in (False, True)] for leg in legs]
        singles = list(self._single_lines(legs, backwards))
        stands = {place for first, last, _ in singles for place in (first - 1, last)}
        lost = [MOST_LOST if n % 2 == 0 or least[n] or n in stands else 0 for n in range(len(least))]
        times, before = list(accumulate(least, initial=start)), None
        while times != before and times[-1] <= until:
            before = list(times)
            for n, seconds in enumerate(least):
                times[n + 1] = max(times[n + 1], times[n] + seconds)
                for reading in traffic[n // 2] if n % 2 == 0 else ():
                    times[n], leaves = reading.earliest(times[n], times[n + 1])
                    times[n + 1] = max(leaves, times[n] + seconds)
            for first, last, opposing in singles:
                for enters, leaves in opposing:
                    if enters < times[last] and times[first] < leaves:
                        times[first] = leaves
            for n in reversed(range(len(least))):
                times[n] = max(times[n], times[n + 1] - least[n] - lost[n])
        return times if times[-1] <= until else None

    def _passages(self, leg: Pair, listed: bool) -> list[LegPassage]:
        return [*(self._line.booked(leg, listed) if self._is_as_booked else ()), *self._taken[leg, listed]]

    def _on(self, leg: Pair, listed: bool, backwards: bool) -> _Traffic:
        if (key := (leg, listed, backwards)) not in self._traffic:
            tracks, headway = self._line.room(leg, listed)
            margin = ROUNDING if headway and not listed and self._line.is_passed(leg) else 0
            spans = (_span(each.enters, each.leaves, backwards) for each in self._passages(leg, listed))
            self._traffic[key] = _Traffic(LegRoom(tracks, headway + margin), spans)
        return self._traffic[key]

    def _single_lines(self, legs: Sequence[Pair], backwards: bool) -> Iterator[tuple[int, int, list[Span]]]:
        """For each single line: the places of the run's times at its ends, and when opposing trains are on it."""
        for _, one_way in self._line.single_lines:
            other_way = frozenset((other, one) for one, other in one_way)
            for own, against in ((one_way, other_way), (other_way, one_way)):
                if used := [number for number, leg in enumerate(legs) if leg in own]:
                    spans: dict[str, Span] = {}
                    for enters, leaves, trip, _ in (each for leg in against for each in self._passages(leg, False)):
                        start, end = spans.get(trip, (enters, leaves))
                        spans[trip] = min(start, enters), max(end, leaves)
                    yield 2 * used[0], 2 * used[-1] + 1, sorted(_span(*each, backwards) for each in spans.values())


def _span(enters: int, leaves: int, backwards: bool) -> Span:
    return (-leaves, -enters) if backwards else (enters, leaves)
