"""The exact parking check: depth-first search over the tracks' contents, remembering the states that lead nowhere.

Stays that are `bound` leave at their own step. The others of a type are interchangeable, so the same search is also
an exact swap: it fails only if no exchange of departures among them can be parked.
"""

from collections.abc import Collection, Iterator
from itertools import accumulate
from typing import NamedTuple

from depot.feasibility.traffic import FOR_GOOD, OUTSIDE, Parked, TrackEnd, Traffic, Undecided, Unparkable, Verdict
from shared.deadline import NEVER, Deadline
from shared.rules.trains import TOLERANCE

Row = tuple[int, ...]
"""The stays on a track, the farthest from end `a` first."""

_CLOCK_EVERY = 256


class _Option(NamedTuple):
    rank: tuple[float, ...]
    stay: int
    place: TrackEnd
    row: Row
    """The track's stays after the move."""


def park(
    traffic: Traffic,
    bound: Collection[int] = (),
    *,
    effort: int,
    deadline: Deadline = NEVER,
    unparked: int = 0,
) -> Verdict:
    """Find a track for every stay, leaving at most `unparked` outside, within `effort` steps back."""
    search = _StackSearch(traffic, bound, unparked)
    # Following the routes disturbs the fewest units; keeping types apart gets through a tight depot most often.
    verdict = search.run(min(effort, 2 * len(traffic.steps)), deadline, by_type=False)
    return search.run(effort, deadline, by_type=True) if isinstance(verdict, Undecided) else verdict


class _StackSearch:
    def __init__(self, traffic: Traffic, bound: Collection[int], unparked: int) -> None:
        self.tracks, self.steps, self.stays = traffic.tracks, traffic.steps, traffic.stays
        self.length = [traffic.lengths[stay.kind] for stay in self.stays]
        self.bound, self.unparked = frozenset(bound), unparked
        self.entering = {stay.enters: index for index, stay in enumerate(self.stays)}
        self.due = {self.stays[index].leaves: index for index in self.bound}
        self.pins = {at: g.place.track for at, g in enumerate(self.stays) if g.pinned and g.place and at in self.bound}
        self.looks = [(g.kind, g.leaves if index in self.bound else -1) for index, g in enumerate(self.stays)]
        """Stays that look alike are interchangeable."""
        self.departures = self._free_departures(len(traffic.lengths))
        self.manner = self._manners()
        self.shapes: dict[tuple[int, Row, tuple[int, ...]], int] = {}
        self.shape_numbers: dict[object, int] = {}
        self.dead: set[tuple[int, ...]] = set()
        self.reached = 0
        self.by_type = False

    def run(self, effort: int, deadline: Deadline, by_type: bool) -> Verdict:
        self.by_type = by_type
        rows = self._start()
        trail: list[tuple[tuple[int, ...], Iterator[_Option], list[Row], int]] = []
        taken: list[_Option] = []
        outside = 0
        while (step := len(taken)) < len(self.steps):
            self.reached = max(self.reached, step)
            state = self._state(step, rows, outside)
            options = () if state in self.dead else sorted(self._options(step, rows, outside))
            trail.append((state, iter(options), rows, outside))
            while (option := next(trail[-1][1], None)) is None:
                self.dead.add(trail.pop()[0])
                if not trail:
                    return Unparkable(self.reached + 1)
                taken.pop()
                effort -= 1
                if effort < 0 or (effort % _CLOCK_EVERY == 0 and deadline.passed):
                    return Undecided(self.reached + 1)
            _, _, rows, outside = trail[-1]
            rows = rows.copy()
            rows[option.place.track] = option.row
            outside += option.place.track == OUTSIDE and self.steps[len(taken)].entering
            taken.append(option)
        return Parked([option.stay for option in taken], [option.place for option in taken], outside)

    def _start(self) -> list[Row]:
        rows: list[Row] = [()] * (len(self.tracks) + 1)  # The last is OUTSIDE.
        for index, stay in enumerate(self.stays):
            if stay.enters is None and stay.place:
                rows[stay.place.track] += (index,)
        return rows

    def _options(self, step: int, rows: list[Row], outside: int) -> Iterator[_Option]:
        time, entering, _ = self.steps[step]
        usable = [index for index, track in enumerate(self.tracks) if not (track.closed and track.is_closed(time))]
        return self._ways_in(step, rows, usable, outside) if entering else self._ways_out(step, rows, usable)

    def _ways_in(self, step: int, rows: list[Row], usable: list[int], outside: int) -> Iterator[_Option]:
        index = self.entering[step]
        for track in usable:
            row = rows[track]
            room = self._room(track, row) - self.length[index]
            if room < -TOLERANCE or self.pins.get(index, track) != track:
                continue
            if self.tracks[track].access == "lifo" and self._buries(index, row):
                continue
            for end in self.tracks[track].ends:
                place, behind = TrackEnd(track, end), row if end == "a" else row[::-1]
                yield _Option(self._rank_in(index, place, behind, room), index, place, _with(row, index, end))
        if outside < self.unparked:
            yield _Option((FOR_GOOD,), index, TrackEnd(OUTSIDE), (*rows[OUTSIDE], index))

    def _buries(self, index: int, row: Row) -> bool:
        """Whether a bound stay would stand in front of one that is bound to leave sooner."""
        if index not in self.bound:
            return False
        soonest = min((self.stays[other].leaves for other in row if other in self.bound), default=FOR_GOOD)
        if soonest < self.stays[index].leaves:
            self.reached = max(self.reached, soonest)  # The proof rests on that later step.
            return True
        return False

    def _rank_in(self, index: int, place: TrackEnd, behind: Row, room: float) -> tuple[float, ...]:
        stay = self.stays[index]
        soonest = min((self.stays[other].leaves for other in behind), default=FOR_GOOD)
        blocks = soonest < stay.leaves
        mixes = 0.5 if not behind else self.stays[behind[-1]].kind != stay.kind
        if self.by_type:
            return mixes, blocks, room
        return blocks, place != stay.place, soonest, mixes, room

    def _ways_out(self, step: int, rows: list[Row], usable: list[int]) -> Iterator[_Option]:
        fronts = [(index, TrackEnd(OUTSIDE)) for index in rows[OUTSIDE]]
        for track in usable:
            if row := rows[track]:
                fronts.append((row[-1], TrackEnd(track)))
                if self.tracks[track].access == "free":
                    fronts.append((row[0], TrackEnd(track, "b")))
        due = self.due.get(step)
        for index, place in fronts:
            stay = self.stays[index]
            if index == due or (due is None and stay.kind == self.steps[step].kind and index not in self.bound):
                rest = tuple(other for other in rows[place.track] if other != index)
                frees = -sum(self.looks[other] != self.looks[index] for other in rest)
                rank = (
                    (place.track == OUTSIDE, frees, len(rest)) if self.by_type else (stay.leaves != step, stay.leaves)
                )
                yield _Option((*rank, place.end != stay.exit), index, place, rest)

    def _state(self, step: int, rows: list[Row], outside: int) -> tuple[int, ...]:
        departures, shapes = self.departures[step], []
        for track, row in enumerate(rows):
            shape = self.shapes.get((track, row, departures))
            if shape is None:
                outline = self._outline(track, row, departures)
                shape = self.shape_numbers.setdefault(outline, len(self.shape_numbers))
                self.shapes[track, row, departures] = shape
            shapes.append(shape)
        return step, outside, *sorted(shapes)

    def _outline(self, track: int, row: Row, departures: tuple[int, ...]) -> object:
        """All that matters of a track from here on: its room, and the stays that could still get out."""
        looks = [self.looks[index] for index in row]
        if track == len(self.tracks):
            return tuple(sorted(looks))
        room = round(self._room(track, row), 7)
        if self.tracks[track].access == "free":
            return self.manner[track], room, min(tuple(looks), tuple(reversed(looks)))
        left, depth = list(departures), len(looks)
        for kind, leaves in reversed(looks):
            left[kind] -= leaves < 0
            if left[kind] < 0 or leaves == FOR_GOOD:
                break
            depth -= 1
        return self.manner[track], room, tuple(looks[depth:])

    def _room(self, track: int, row: Row) -> float:
        return self.tracks[track].length_m - sum(self.length[index] for index in row)

    def _free_departures(self, kinds: int) -> list[tuple[int, ...]]:
        """From each step on, how many departures of each type are open to any stay that is not bound."""

        def count(later: tuple[int, ...], step: int) -> tuple[int, ...]:
            _, entering, kind = self.steps[step]
            return later if entering or step in self.due else (*later[:kind], later[kind] + 1, *later[kind + 1 :])

        return list(accumulate(reversed(range(len(self.steps))), count, initial=(0,) * kinds))[::-1]

    def _manners(self) -> list[object]:
        """For each track, a value that is equal for tracks which can stand in for each other, given equal room."""
        pinned = set(self.pins.values())
        return [index if track.closed or index in pinned else track.access for index, track in enumerate(self.tracks)]


def _with(row: Row, stay: int, end: str) -> Row:
    return (*row, stay) if end == "a" else (stay, *row)
