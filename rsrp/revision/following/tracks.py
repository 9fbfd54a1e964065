"""Park one depot's moves so that as few as possible use another track than the plan in force gave them.

Each such move is a `track` order. A move that is new needs an order anyway, so any track will do for it.
"""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rsrp.revision.following.order import KindsInOrder, UnitKind
from shared.railway import End, Track
from shared.rules.trains import TOLERANCE

WIDTHS = (1, 12, 100)
"""How many states of the depot the beam search keeps after each move. It tries the next width while orders remain."""
MOST_TRIES = 30_000
"""Once a parking is known, a width is used only if it comes to at most so many tries of a spot for a move."""


class TrackSpot(NamedTuple):
    """A track, by its number in the depot, and one of its ends. The number after the last track means no track."""

    track: int
    end: End = "a"


class TypedMove(NamedTuple):
    time: int
    entering: bool
    kind: UnitKind
    planned: TrackSpot | None
    """Where the plan in force makes this move, if it makes it."""
    weight: int
    """How many `track` orders it counts as to use another spot: 0 if the move takes a new order anyway."""


class _State(NamedTuple):
    promise: int
    """The track orders so far, and those that the rows as they stand would cause later."""
    untidiness: int
    """It breaks ties: the moves so far that left their planned spot, and the units that such moves hem in."""
    orders: int
    rows: tuple[KindsInOrder, ...]
    spots: "tuple[TrackSpot, _State] | None"


class TrackSearch:
    """`rows` has the units on each track, the farthest from end `a` first, and last those that have no track."""

    def __init__(
        self,
        tracks: Sequence[Track],
        rows: Sequence[KindsInOrder],
        moves: Sequence[TypedMove],
        metres: Mapping[str, float],
    ) -> None:
        self.tracks, self.rows, self.moves, self.metres = tracks, tuple(rows), moves, metres
        self._planned: list[list[TypedMove]] = [[] for _ in rows]
        for move in moves:
            if move.planned and move.weight:
                self._planned[move.planned.track].append(move)
        self._foreseen: dict[tuple[int, int, KindsInOrder], int] = {}
        self._any_spot = [TrackSpot(at, end) for at, track in enumerate(tracks) for end in track.ends] + [
            TrackSpot(len(tracks))
        ]

    def spots(self) -> list[TrackSpot] | None:
        """The spot of each move, or None if the search finds no parking."""
        if (planned := self._as_planned()) is not None:
            return planned
        best = None
        for width in WIDTHS:
            if best is None or (best.orders and width * len(self.moves) * len(self._any_spot) <= MOST_TRIES):
                found = self._beam(width)
                best = found if found and (best is None or found[:2] < best[:2]) else best
        spots, state = [], best
        while state and state.spots:
            spot, state = state.spots
            spots.append(spot)
        return spots[::-1] if best else None

    def _as_planned(self) -> list[TrackSpot] | None:
        rows, spots = list(self.rows), []
        for move in self.moves:
            if not move.planned or (row := self._after(rows[move.planned.track], move, move.planned)) is None:
                return None
            rows[move.planned.track] = row
            spots.append(move.planned)
        return spots

    def _beam(self, width: int) -> _State | None:
        done = [0] * len(self.rows)
        states = [
            _State(sum(self._orders_ahead(at, 0, row) for at, row in enumerate(self.rows)), 0, 0, self.rows, None)
        ]
        for move in self.moves:
            onward: dict[tuple[KindsInOrder, ...], _State] = {}
            for state in (each for before in states for each in self._successors(before, move, done)):
                if state.rows not in onward or state[:2] < onward[state.rows][:2]:
                    onward[state.rows] = state
            states = heapq.nsmallest(width, onward.values(), key=lambda state: state[:2])
            if move.planned and move.weight:
                done[move.planned.track] += 1
        return states[0] if states else None

    def _successors(self, state: _State, move: TypedMove, done: Sequence[int]) -> Iterator[_State]:
        """`done` counts, for each track, the planned moves that are behind."""
        own, promise = move.planned.track if move.planned and move.weight else None, state.promise
        if own is not None:
            row = state.rows[own]
            promise += self._orders_ahead(own, done[own] + 1, row) - self._orders_ahead(own, done[own], row)
        for spot in self._any_spot:
            at = spot.track
            if (after := self._after(state.rows[at], move, spot)) is not None:
                strays = move.planned is not None and spot != move.planned
                order, step = strays * move.weight, done[at] + (at == own)
                more = self._orders_ahead(at, step, after) - self._orders_ahead(at, step, state.rows[at])
                rows = (*state.rows[:at], after, *state.rows[at + 1 :])
                mess = 0 if spot == move.planned else strays + _hemmed_in(state.rows[at], move)
                yield _State(promise + order + more, state.untidiness + mess, state.orders + order, rows, (spot, state))

    def _orders_ahead(self, track: int, step: int, row: KindsInOrder) -> int:
        """How many of a track's planned moves, from this one on, would fail if nothing else moved there."""
        moves, passed = self._planned[track], []
        while step < len(moves) and (key := (track, step, row)) not in self._foreseen:
            after = self._after(row, moves[step], moves[step].planned or TrackSpot(track))
            passed.append((key, moves[step].weight * (after is None)))
            step, row = step + 1, row if after is None else after
        count = self._foreseen.get((track, step, row), 0)
        for key, fails in reversed(passed):
            count = self._foreseen[key] = count + fails
        return count

    def _after(self, row: KindsInOrder, move: TypedMove, spot: TrackSpot) -> KindsInOrder | None:
        """The row once the move is made at that spot, or None if it cannot be made there."""
        kind = move.kind
        if spot.track == len(self.tracks):
            is_there = not move.entering and kind in row
            return (*row[: row.index(kind)], *row[row.index(kind) + 1 :]) if is_there else None
        track = self.tracks[spot.track]
        if track.closed and track.is_closed(move.time):
            return None
        if move.entering:
            row = (*row, kind) if spot.end == "a" else (kind, *row)
            return row if sum([self.metres[each.type] for each in row]) <= track.length_m + TOLERANCE else None
        if not row or row[-1 if spot.end == "a" else 0] != kind:
            return None
        return row[:-1] if spot.end == "a" else row[1:]


def _hemmed_in(row: KindsInOrder, move: TypedMove) -> int:
    """How many units of other kinds stand on a track that a unit enters. It would be in their way."""
    return sum(kind != move.kind and not kind.is_retired for kind in row) if move.entering else 0
