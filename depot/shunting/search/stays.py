"""The stays that a pool of candidates allows on each park track, and which of them cross."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from depot.shunting.candidates.move import Berth, CandidateMove
from depot.shunting.candidates.occupation import NEVER_LEAVES, place
from depot.shunting.candidates.supply import IN, OUT, ShuntUnit
from depot.shunting.station.records import in_seconds
from shared.layout import Norms


class TrackEvent(NamedTuple):
    """A unit enters or leaves a park track. Candidates that differ only on the way there share it."""

    unit: ShuntUnit
    berth: Berth

    @property
    def place(self) -> int:
        side = self.berth.side
        return place(side, self.unit.way * self.berth.time, self.unit.index) if side else self.unit.index + 1

    @property
    def booked_order(self) -> int:
        return self.unit.booking.order if self.unit.booking else -1

    @property
    def booked_place(self) -> int:
        side = self.berth.side
        return place(side, self.unit.way * self.booked_order, 0) if side else self.unit.index


class TrackStay(NamedTuple):
    """A unit is matched to a place in a departing train, or stays to the end."""

    entry: TrackEvent
    exit: TrackEvent | None

    def covers(self, start: int, end: int) -> bool:
        """Is the unit on its track at some time from `start` to `end`?"""
        return self.entry.berth.time <= end and (self.exit is None or start <= self.exit.berth.time)

    def place_opposite(self, event: TrackEvent) -> int:
        """The place at the other end of the stay than `event`; 0, the middle, if it has no other end."""
        other = self.exit if event.unit.way == IN else self.entry
        return other.place if other else 0


def events_of(pool: Sequence[CandidateMove]) -> dict[TrackEvent, list[int]]:
    """The candidates that bring about each event."""
    events = defaultdict(list)
    for number, move in enumerate(pool):
        if move.berth:
            for unit in move.group:
                events[TrackEvent(unit, move.berth)].append(number)
    return events


def shortest_stay(norms: Norms) -> int:
    """Seconds: enough to change direction, and to couple or uncouple."""
    return max(1, in_seconds(max(norms.reversal, norms.coupling, norms.uncoupling)))


def possible_stays(
    events: Iterable[TrackEvent], units: Sequence[ShuntUnit], shortest: int
) -> dict[str, list[TrackStay]]:
    """By track. `shortest` is the least time that a unit spends on one."""
    surplus: Counter[object] = Counter()
    for unit in units:
        surplus[unit.kind] += unit.way
    alike: dict[object, dict[int, list[TrackEvent]]] = defaultdict(lambda: {IN: [], OUT: []})
    for event in events:
        alike[event.berth.track, event.unit.kind][event.unit.way].append(event)
    stays: dict[str, list[TrackStay]] = defaultdict(list)
    for ways in alike.values():
        for entry in ways[IN]:
            ready = entry.berth.time + shortest if entry.berth.side else 0
            found = [TrackStay(entry, leaving) for leaving in ways[OUT] if leaving.berth.time >= ready]
            if surplus[entry.unit.kind] > 0 or entry.unit.track:
                found.append(TrackStay(entry, None))
            stays[entry.berth.track] += found
    return stays


def crossings(stays: Sequence[TrackStay]) -> list[int]:
    """For each stay on one track, the set of those that enter after it and cannot share the track with it.

    Two units cross if they are there together, and their entries put them in another order than their exits need.
    Under a rolling stock plan they must not cross in its order of moves either.
    """
    driven = np.array(
        [
            (entry.berth.time, entry.place, *((leaving.berth.time, leaving.place) if leaving else (NEVER_LEAVES, 0)))
            for entry, leaving in stays
        ]
    )
    crossed = _cross(driven)
    if any(entry.unit.booking or (leaving and leaving.unit.booking) for entry, leaving in stays):
        booked = [
            (
                entry.booked_order,
                entry.booked_place,
                *((leaving.booked_order, leaving.booked_place) if leaving else (NEVER_LEAVES, 0)),
            )
            for entry, leaving in stays
        ]
        crossed |= _cross(np.array(booked))
    depth = np.abs(driven[:, 1])
    crossed &= depth[:, None] <= depth[None, :]
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(crossed, axis=1, bitorder="little")]


def _cross(stays: NDArray[np.int64]) -> NDArray[np.bool_]:
    start, came, end, goes = stays.T
    there = start[:, None] <= end[None, :]
    inverted = (came[:, None] < came[None, :]) & (goes[:, None] > goes[None, :])
    crossed: NDArray[np.bool_] = there & there.T & (inverted | inverted.T)
    return crossed
