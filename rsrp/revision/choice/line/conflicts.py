"""Where a timed run is in conflict with others, and the ways in which one of the trains can give way."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from rsrp.revision.choice.line.timing import LineUse, TimedRun
from rsrp.revision.runs import RevisedTrip
from shared.rules.line import LONGEST_STAND, LegRoom
from shared.rules.track_graph import Pair

LONGEST_CRAWL = 3 * 60
"""A train that must lose more seconds than this on a leg waits at the station before it, if it has not left there."""


class Push(NamedTuple):
    """The time with this number is to be no earlier than `time`."""

    timed: TimedRun
    number: int
    time: int


class LineConflict(NamedTuple):
    rule: str
    station: str
    time: int
    runs: tuple[TimedRun, ...]
    remedies: list[list[Push]]
    """Each of them ends the conflict."""


class Span(NamedTuple):
    """A run's way from the point `start` to the point `end`."""

    timed: TimedRun
    start: int
    end: int

    @property
    def times(self) -> tuple[int, int]:
        return self.timed.on(self.start, self.end)

    @property
    def is_changed(self) -> bool:
        return not all(self.timed.keeps_its_times(point, point + 1) for point in range(self.start, self.end))


class Stand(NamedTuple):
    """A run's train waits at one of its points: it is held there, or it has ended and waits for its next trip."""

    timed: TimedRun
    point: int
    start: int
    until: int


class OneTrack(NamedTuple):
    """A single track or a single line. Its `legs` lead one way, and it has one track from `start` up to `until`."""

    legs: frozenset[Pair]
    start: float
    until: float


class ConflictFinder:
    def __init__(self, use: LineUse, running: Sequence[RevisedTrip]) -> None:
        self.use, self.line, self.setting, self.running = use, use.line, use.turns.setting, running
        self.now = self.setting.now
        windows = self.setting.restrictions.single_tracks
        self.one_tracks = [
            *(OneTrack(frozenset(self.line.graph.stretch(*each.between)), each.start, each.until) for each in windows),
            *(OneTrack(legs, -math.inf, math.inf) for _, legs in self.line.single_lines),
        ]
        self._spans: dict[TimedRun, list[tuple[OneTrack, bool, Span]]] = {}
        self._long_stands = defaultdict[str, set[tuple[TimedRun, int]]](set)
        for run in (run for run in running if run.after and self.line.is_plain(run.trip.destination)):
            if max(each.trip.departure for each in run.after) > self.now:
                use.timed_run(run)
        for timed in use.timed.values():
            for point in range(1, timed.last + 1):
                self._note_a_long_stand(timed, point)

    def at(self, timed: TimedRun, point: int) -> Iterator[LineConflict]:
        """The conflicts of a run at one of its points, and on the leg that leaves from there."""
        if point:
            yield from self._platforms(timed, point)
            yield from self._standing(timed, point)
        if point < timed.last and timed.times[2 * point + 2] >= self.now:
            yield from self._meetings(timed, point)
            yield from self._headways(timed, point)

    def _headways(self, timed: TimedRun, point: int) -> Iterator[LineConflict]:
        leg = timed.stations[point], timed.stations[point + 1]
        own = Span(timed, point, point + 1)
        if not self.line.has_rules:
            return
        if (room := self.line.room(leg)).headway:
            near = self.use.near(leg, *own.times, room.headway)
            yield from self._too_close(own, [Span(each, at, at + 1) for each, at in near if each is not timed], room)
        if self.line.is_passed(leg) and timed.is_listed(point):
            own = Span(timed, point, timed.next_listed(point))
            listed = leg[0], timed.stations[own.end]
            if (room := self.line.room(listed, listed=True)).headway:
                self.use.look_at(listed, *own.times, room.headway, listed=True)
                others = (
                    Span(each, at, each.next_listed(at))
                    for each, at in self.use.on_leg[leg]
                    if each is not timed
                    and each.times[2 * at + 1] < own.times[1] + room.headway
                    and each.times[-1] > own.times[0] - room.headway
                    and each.is_listed(at)
                )
                yield from self._too_close(own, [s for s in others if s.timed.stations[s.end] == listed[1]], room)

    def _too_close(self, own: Span, others: list[Span], room: LegRoom) -> Iterator[LineConflict]:
        if len(others) < room.tracks:
            return
        if room.tracks == 1:
            for other in others:
                ahead, behind = (own, other) if own.times <= other.times else (other, own)
                yield from self._out_of_step(ahead, behind, room.headway)
            return
        for end in (0, 1):
            ordered = sorted((own, *others), key=lambda span: span.times[end])
            place = ordered.index(own)
            for start in range(max(0, place - room.tracks), min(place + 1, len(ordered) - room.tracks)):
                group = ordered[start : start + room.tracks + 1]
                times = [span.times[end] for span in group]
                if times[-1] - times[0] < room.headway and self._counts(group):
                    remedies = [
                        self._later(span, end, times[span is group[0]] + room.headway) for span in reversed(group)
                    ]
                    yield self._conflict("headway", group, remedies)

    def _out_of_step(self, ahead: Span, behind: Span, headway: int) -> Iterator[LineConflict]:
        """On one track. A train that is on the leg already stays as far behind as it entered, up to the headway."""
        (enters, leaves), (follows, arrives) = ahead.times, behind.times
        if follows < self.now:
            least = leaves + min(headway, follows - enters)
            if self.now <= arrives < least and ahead.is_changed:
                yield self._conflict("following", (ahead, behind), [self._later(behind, 1, least)])
        elif min(follows - enters, arrives - leaves) < headway and self._counts((ahead, behind)):
            remedies = [
                [*self._later(last, 0, first.times[0] + headway), *self._later(last, 1, first.times[1] + headway)]
                for first, last in ((ahead, behind), (behind, ahead))
                if not self._would_pass(first, last)
            ]
            yield self._conflict("headway", (ahead, behind), remedies)

    def _would_pass(self, first: Span, last: Span) -> bool:
        """Would `first` break rule 10, by leaving a station before a train that has stood there for long?"""
        stand = self._note_a_long_stand(last.timed, last.start) if first.start and last.start else None
        return stand is not None and stand.start + LONGEST_STAND < first.timed.times[2 * first.start]

    def _counts(self, spans: Sequence[Span]) -> bool:
        """Trains that all keep their booked times, or that all entered before `now`, are no conflict."""
        return any(span.times[0] >= self.now for span in spans) and any(span.is_changed for span in spans)

    def _later(self, span: Span, end: int, time: int) -> list[Push]:
        """Make a run enter a span (`end` 0) or leave it (`end` 1) no earlier than `time`, as a driver would do it.

        A fast train loses the time at its last call, and an empty one that must wait long leaves its origin later.
        """
        timed = span.timed
        number = 2 * span.end if end else 2 * span.start + 1
        if (seconds := time - timed.times[number]) <= 0:
            return []
        waits_at = timed.last_call(span.start)
        if timed.run.base.optional and seconds > LONGEST_CRAWL and timed.times[1] >= self.now:
            waits_at = 0
        crawls = end and seconds <= LONGEST_CRAWL and timed.is_listed(span.end)
        leaves = timed.times[2 * waits_at + 1]
        sooner = [] if crawls or leaves < self.now else [Push(timed, 2 * waits_at + 1, leaves + seconds)]
        return [*sooner, Push(timed, number, time)]

    def _conflict(self, rule: str, spans: Sequence[Span], remedies: list[list[Push]]) -> LineConflict:
        station, time = spans[0].timed.stations[spans[0].start], max(span.times[0] for span in spans)
        return LineConflict(rule, station, time, tuple(span.timed for span in spans), remedies)

    def _meetings(self, timed: TimedRun, point: int) -> Iterator[LineConflict]:
        for track, onward, own in self._spans_of(timed) if self.one_tracks else ():
            enters, leaves = own.times
            if not (own.start <= point < own.end and enters < track.until and track.start < leaves):
                continue
            against = [(other, one) for one, other in track.legs] if onward else list(track.legs)
            self.use.look_during(against, enters, leaves)
            for each in dict.fromkeys(each for leg in sorted(against) for each, _ in self.use.on_leg.get(leg, ())):
                for other in (span for its, way, span in self._spans_of(each) if its is track and way != onward):
                    if each is not timed and self._meet(track, own, other):
                        remedies = [
                            self._later(last, 0, int(min(first.times[1], track.until)))
                            for first, last in ((own, other), (other, own))
                        ]
                        yield self._conflict("single track", (own, other), remedies)

    def _meet(self, track: OneTrack, one: Span, other: Span) -> bool:
        both_on = max(one.times[0], other.times[0])
        is_new = track.until < math.inf or one.is_changed or other.is_changed
        overlap = max(both_on, track.start) < min(one.times[1], other.times[1], track.until)
        return overlap and both_on >= self.now and is_new

    def _spans_of(self, timed: TimedRun) -> list[tuple[OneTrack, bool, Span]]:
        """Each of the run's ways over a single track or line, and whether it follows the direction of the legs."""
        if timed not in self._spans:
            spans = self._spans[timed] = []
            legs = list(zip(timed.stations, timed.stations[1:], strict=False))
            for track in self.one_tracks:
                ways = [True if leg in track.legs else False if leg[::-1] in track.legs else None for leg in legs]
                for onward, group in groupby(range(timed.last), ways.__getitem__):
                    if onward is not None and (points := list(group)):
                        spans.append((track, onward, Span(timed, points[0], points[-1] + 1)))
        return self._spans[timed]

    def stand(self, timed: TimedRun, point: int) -> Stand | None:
        """How long the run's train takes a platform at one of its points, from `now` on."""
        arrival = timed.times[2 * point]
        if point == timed.last:
            until = max(map(self._departure, timed.run.after), default=0)
        elif (until := timed.times[2 * point + 1]) > arrival:
            arrival = timed.course.held_from(timed.first + point, arrival)
        return Stand(timed, point, max(arrival, self.now), until) if until > max(arrival, self.now) else None

    def _departure(self, run: RevisedTrip) -> int:
        return self.use.timed[run].times[1] if run in self.use.timed else run.trip.departure

    def _platforms(self, timed: TimedRun, point: int) -> Iterator[LineConflict]:
        """The choice has kept to the platforms, so only a wait that retiming has changed can be one too many."""
        station, own = timed.stations[point], None
        if (limit := self.setting.platforms(station)) is None or not (own := self.stand(timed, point)):
            return
        moved = [timed, *(self.use.timed[run] for run in timed.run.after if run in self.use.timed)]
        if all(each.times == each.as_chosen for each in moved):
            return
        stands = [each for each in self._stands_at(station, own) if each.start < own.until and own.start < each.until]
        for time in sorted({max(own.start, each.start) for each in stands}):
            if len(there := [each for each in stands if each.start <= time < each.until]) > limit:
                remedies = [
                    self._come_later(each, min((other.until for other in there if other is not each), default=10**9))
                    for each in there
                ]
                yield LineConflict("platforms", station, time, tuple(each.timed for each in there), remedies)
                return

    def _stands_at(self, station: str, during: Stand) -> Iterator[Stand]:
        for run in self._turning.get(station, ()):
            if run.trip.arrival < during.until and during.start < max(map(self._departure, run.after)):
                timed = self.use.timed_run(run)
                yield from filter(None, [self.stand(timed, timed.last)])
        yield from filter(None, (self.stand(*each) for each in self.use.passing.get(station, ())))

    @cached_property
    def _turning(self) -> dict[str, list[RevisedTrip]]:
        found = defaultdict[str, list[RevisedTrip]](list)
        for run in (run for run in self.running if run.after):
            found[run.trip.destination].append(run)
        return found

    def _come_later(self, stand: Stand, time: int) -> list[Push]:
        """Begin the wait no earlier than `time`. A train that is only held need not come later than it leaves."""
        timed, point = stand.timed, stand.point
        time = time if point == timed.last else min(time, stand.until)
        arrival = timed.times[2 * point]
        call = 0 if point == timed.last else timed.course.held_from(timed.first + point, arrival) - arrival
        return self._later(Span(timed, point - 1, point), 1, time - call)

    def _note_a_long_stand(self, timed: TimedRun, point: int) -> Stand | None:
        if point < timed.last and timed.times[2 * point + 1] - timed.times[2 * point] <= LONGEST_STAND:
            return None
        stand = self.stand(timed, point) if self.line.is_plain(timed.stations[point]) else None
        if not stand or stand.until - stand.start <= LONGEST_STAND:
            return None
        self._long_stands[timed.stations[point]].add((timed, point))
        return stand

    def _standing(self, timed: TimedRun, point: int) -> Iterator[LineConflict]:
        station = timed.stations[point]
        if own := self._note_a_long_stand(timed, point):
            self.use.look_during(self.line.legs_from(station), own.start, own.until)
            yield from self._passed(own, self.use.passing.get(station, ()))
        if point < timed.last and station in self._long_stands:
            for stand in sorted(filter(None, (self.stand(*each) for each in self._long_stands[station])), key=_order):
                yield from self._passed(stand, [(timed, point)])

    def _passed(self, stand: Stand, passing: Iterable[tuple[TimedRun, int]]) -> Iterator[LineConflict]:
        for timed, point in list(passing):
            arrival, departure = timed.times[2 * point : 2 * point + 2]
            if stand.start + LONGEST_STAND < arrival and departure < stand.until:
                remedies = [[Push(timed, 2 * point + 1, stand.until)]]
                if stand.timed.run.base.optional and stand.timed.times[1] >= self.now:
                    remedies.append(
                        [Push(stand.timed, 1, stand.timed.times[1] + arrival - LONGEST_STAND - stand.start)]
                    )
                yield LineConflict("standing", timed.stations[point], arrival, (stand.timed, timed), remedies)


def _order(stand: Stand) -> tuple[int, str]:
    return stand.start, stand.timed.run.id
