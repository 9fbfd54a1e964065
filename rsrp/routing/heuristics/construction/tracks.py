"""A depot's tracks during a sweep: which units can enter or leave now, and where they had best do so."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from depot.feasibility.traffic import OUTSIDE, TrackEnd
from rsrp.routing.network.regions import Region
from shared.railway import Depot
from shared.rules.trains import TOLERANCE

Row = tuple[str, ...]
"""The units on a track, the farthest from end `a` first."""


@dataclass(frozen=True)
class Tracks:
    """The state of a depot's tracks. A move returns a new state, so that it can be tried and thrown away."""

    depot: Depot
    lengths: Mapping[str, float]  # By unit, in metres.
    rows: tuple[Row, ...]
    """One row for each track, and a last one for the units that have no track."""
    moves: tuple[tuple[str, TrackEnd], ...] = ()
    """The moves since `settled` was last called: each unit, and where it entered or left."""

    @classmethod
    def at_the_start(cls, region: Region, depot: Depot, lengths: Mapping[str, float]) -> "Tracks":
        rows = [tuple(unit.id for unit in region.scenario.standing_on(track.id)) for track in depot.tracks]
        return cls(depot, lengths, (*rows, tuple(unit.id for unit in region.units if unit.station == depot.station)))

    def settled(self) -> "Tracks":
        return replace(self, moves=())

    def can_leave(self, time: int) -> Iterator[tuple[str, TrackEnd]]:
        for index in self._open(time):
            if row := self.rows[index]:
                yield row[-1], TrackEnd(index)
                if len(row) > 1 and self.depot.tracks[index].access == "free":
                    yield row[0], TrackEnd(index, "b")
        for unit in self.rows[OUTSIDE]:
            yield unit, TrackEnd(OUTSIDE)

    def without(self, unit: str, place: TrackEnd) -> "Tracks":
        return self._after(unit, place, tuple(other for other in self.rows[place.track] if other != unit))

    def best_place(self, unit: str, time: int, wanted: str | None, look: Callable[[str], object]) -> TrackEnd | None:
        """Where to park: the `wanted` track, or else by a unit that `look`s alike, alone, or hiding the fewest."""
        best, best_rank = None, None
        for index in self._open(time):
            track, row = self.depot.tracks[index], self.rows[index]
            room = track.length_m - sum(self.lengths[other] for other in row) - self.lengths[unit]
            for end in track.ends if room >= -TOLERANCE else ():
                mixes = 0.5 if not row else look(row[-1 if end == "a" else 0]) != look(unit)
                rank = track.id != wanted, mixes, mixes * len(row), room
                if best_rank is None or rank < best_rank:
                    best, best_rank = TrackEnd(index, end), rank
        return best

    def with_unit(self, unit: str, place: TrackEnd) -> "Tracks":
        row = self.rows[place.track]
        return self._after(unit, place, (*row, unit) if place.end == "a" else (unit, *row))

    def _after(self, unit: str, place: TrackEnd, row: Row) -> "Tracks":
        rows = list(self.rows)
        rows[place.track] = row
        return Tracks(self.depot, self.lengths, tuple(rows), (*self.moves, (unit, place)))

    def _open(self, time: int) -> Sequence[int]:
        return [index for index, track in enumerate(self.depot.tracks) if not (track.closed and track.is_closed(time))]
