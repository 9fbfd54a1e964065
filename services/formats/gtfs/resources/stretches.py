"""The line as the timetable shows it: how many tracks each stretch needs, and which look like single lines."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from services.formats.text import some
from shared import Scenario
from shared.clock import clock
from shared.rules.line import LegPassage, line_of
from shared.rules.track_graph import Pair, TrackGraph
from shared.rules.track_graph.graph import stations_of

LEAST_EXPECTED_MEETINGS = 2
"""A line looks single only if opposing trains at random times would meet on it this often in a day."""
UNLIKELY = 0.05
"""The chance below which a gap in the places where trains meet is taken to have a cause."""

Section = Sequence[str]
"""Neighbouring stations along the line, in order."""


class ShownStretch(NamedTuple):
    stations: Section
    tracks: int
    """The least that the passenger trips need, counting both directions."""


class _Span(NamedTuple):
    """A trip is on a stretch, in one direction."""

    enters: int
    leaves: int
    is_forwards: bool
    trip: str


class ShownLine:
    """What the passenger trips of a scenario show of its line."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.line = scenario, line_of(scenario, scenario.trips)
        self._empty_runs = {trip.id for trip in scenario.trips if trip.optional}
        patterns = {(stations_of(trip), trip.km): trip for trip in scenario.trips if not trip.optional}
        self._unlinked = TrackGraph([trip.replace(next=None) for trip in patterns.values()])
        """The track graph without the turns and empty runs, which another import may choose otherwise."""
        self.neighbours = defaultdict[str, list[str]](list)
        for one, other in sorted(self._unlinked.segments):
            self.neighbours[one].append(other)

    def proposal(self) -> list[ShownStretch]:
        """Stretches that cover the line. The timetable keeps every one of them."""
        found = []
        for branch in self._branches():
            free = [self._could_be_single(leg) for leg in pairwise(branch)]
            single = set[Pair]()
            for is_free, section in _sections(branch, free):
                single.update(pairwise(section) if is_free and self._looks_single(section, free) else ())
            needs = [1 if leg in single else self._tracks(leg) for leg in pairwise(branch)]
            for tracks, section in _sections(branch, needs):
                found += [
                    ShownStretch(each, tracks) for each in (self._between_loops(section) if tracks == 1 else [section])
                ]
        return [ShownStretch(each, tracks) for stations, tracks in found for each in self._named_by_ends(stations)]

    def contradictions(self) -> Iterator[str]:
        """For each of the scenario's single lines on which timetabled trains meet, the first two that do."""
        for stretch, legs in self.line.single_lines:
            if meeting := self._meeting(legs):
                one, other = meeting
                ends = " and ".join(map(self.scenario.name_of, stretch.between))
                yield f"{one.trip} and {other.trip} between {ends} at {clock(other.enters)}"

    def _branches(self) -> Iterator[Section]:
        """The line, cut at its junctions and ends. A ring with no junction is cut at one of its stations."""
        seen = set[Pair]()
        for start in sorted(self.neighbours, key=lambda station: len(self.neighbours[station]) == 2):
            for second in self.neighbours[start]:
                if (start, second) in seen:
                    continue
                branch = [start, second]
                while len(self.neighbours[branch[-1]]) == 2 and branch[-1] != start:
                    branch.append(next(each for each in self.neighbours[branch[-1]] if each != branch[-2]))
                seen.update(pairwise(branch), pairwise(reversed(branch)))
                yield branch

    def _booked(self, leg: Pair) -> list[LegPassage]:
        return [each for each in self.line.booked(leg) if each.trip not in self._empty_runs]

    def _tracks(self, leg: Pair) -> int:
        return 2 * max(self.line.room(leg).tracks, self.line.room((leg[1], leg[0])).tracks)

    def _could_be_single(self, leg: Pair) -> bool:
        is_two_way = self._booked(leg) and self._booked((leg[1], leg[0]))
        return bool(is_two_way) and self._tracks(leg) == 2 and not self._meeting([leg])

    def _looks_single(self, section: Section, free: Sequence[bool]) -> bool:
        """Does a section on which no trains meet look single? `free` tells the same of each leg of its branch.

        On a double line with a regular timetable, trains also meet at only a few places. So a section needs two more
        signs: a station at which trains pass each other, a terminus, or meetings all over the rest of its branch, if
        there is any.
        """
        loops = sum(bool(self._meeting(pairwise(section[n - 1 : n + 2]))) for n in range(1, len(section) - 1))
        is_an_end = any(len(self.neighbours[end]) == 1 for end in (section[0], section[-1]))
        legs = len(section) - 1
        share_free = (sum(free) - legs + 1) / (len(free) - legs + 2)  # Of the other legs, by the rule of succession.
        stands_out = all(free) or share_free**legs < UNLIKELY
        expected = sum(map(self._expected_meetings, pairwise(section)))
        return expected >= LEAST_EXPECTED_MEETINGS and loops + is_an_end + stands_out >= 2

    def _expected_meetings(self, leg: Pair) -> float:
        """How many pairs of opposing trains would be on the leg together, if they ran at random times of the day."""
        there, back = self._booked(leg), self._booked((leg[1], leg[0]))
        day = max(there[-1].leaves, back[-1].leaves) - min(there[0].enters, back[0].enters)
        busy = [sum(each.leaves - each.enters for each in way) for way in (there, back)]
        return (busy[0] * len(back) + busy[1] * len(there)) / max(1, day)

    def _between_loops(self, section: Section) -> Iterator[Section]:
        """Cut a single line at each station where opposing trains pass each other."""
        start = 0
        for end in range(2, len(section)):
            if self._meeting(pairwise(section[start : end + 1])):
                yield section[start:end]
                start = end - 1
        yield section[start:]

    def _named_by_ends(self, section: Section) -> Iterator[Section]:
        """A stretch is every way between its two stations, so a section that has a second way is halved."""
        graphs = self.line.graph, self._unlinked
        if all(graph.stretch(section[0], section[-1]) == set(pairwise(section)) for graph in graphs):
            yield section
        elif middle := (len(section) - 1) // 2:
            yield from self._named_by_ends(section[: middle + 1])
            yield from self._named_by_ends(section[middle:])

    def _meeting(self, legs: Iterable[Pair]) -> tuple[_Span, _Span] | None:
        """The first two opposing trips that are on these legs together."""
        latest: dict[bool, _Span] = {}
        for span in sorted(self._spans(list(legs))):
            opposing = latest.get(not span.is_forwards)
            if opposing and span.enters < opposing.leaves and opposing.enters < span.leaves:
                return opposing, span
            latest[span.is_forwards] = max(span, latest.get(span.is_forwards, span), key=lambda each: each.leaves)
        return None

    def _spans(self, legs: Sequence[Pair]) -> Iterator[_Span]:
        for is_forwards in (True, False):
            passages = [each for leg in legs for each in self._booked(leg if is_forwards else (leg[1], leg[0]))]
            passages.sort(key=lambda each: (each.trip, each.leg))
            # The legs that a trip runs one after the other are one span.
            for _, run in groupby(enumerate(passages), lambda pair: (pair[1].trip, pair[1].leg - pair[0])):
                first, *others = (passage for _, passage in run)
                yield _Span(first.enters, (first, *others)[-1].leaves, is_forwards, first.trip)


def _sections(stations: Section, kinds: Sequence[int]) -> Iterator[tuple[int, Section]]:
    """Cut a section wherever the kind of its legs changes."""
    start = 0
    for kind, legs in groupby(kinds):
        end = start + len(list(legs))
        yield kind, stations[start : end + 1]
        start = end


def single_line_note(scenario: Scenario, stretches: Sequence[ShownStretch]) -> Iterator[str]:
    """Names each line that looks single by its two ends, whatever loops lie between them."""
    lines: list[list[str]] = []
    for first, *_, last in (stretch.stations for stretch in stretches if stretch.tracks == 1):
        if lines and lines[-1][1] == first:
            lines[-1][1] = last
        else:
            lines.append([first, last])
    if lines:
        names = some([f"from {' to '.join(map(scenario.name_of, ends))}" for ends in lines], 10)
        yield (
            f"the line looks like single track {names}, where opposing trains only ever pass at stations; "
            "a recovery takes it to be double until you give the proposed table as --stretches"
        )
