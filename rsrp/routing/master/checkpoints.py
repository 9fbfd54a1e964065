"""A depot's tracks in the master, at the moments where parking has failed.

Most depots fail because of the order of their units in the morning: a unit cannot leave before those in front of it. A
checkpoint has a variable for whether each of those units has left by then. Every valid plan keeps its rows, and unlike
a cut on one run of moves they cannot be dodged by making the same moves a train earlier or later.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rsrp.routing.master.expressions import Expression, Inequality, Space, total
from rsrp.routing.master.restricted_lp import RestrictedLp
from rsrp.routing.master.routes import Routes
from rsrp.routing.master.stock import StockRows
from shared.lp import Floats
from shared.railway import End, Unit
from shared.rules.trains import Way


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The moment at which the first `units` units of `event` have moved."""

    event: int
    units: int
    left: dict[str, dict[End, int]]
    """For each unit that starts in the depot, the column for its having left by each open end."""

    def gone(self, unit: Unit, end: End | None = None) -> Expression:
        columns = self.left.get(unit.id, {})
        return Expression.of(Space.COLUMN, [column for by, column in columns.items() if end in (None, by)])


class Checkpoints:
    def __init__(self, lp: RestrictedLp, stock: StockRows) -> None:
        self.lp, self.stock, self.network, self.scenario = lp, stock, stock.network, stock.network.scenario
        self.columns: list[int] = []
        self._at: dict[int, dict[tuple[int, int], Checkpoint]] = {}
        self._routes: Routes | None = None
        self._types = np.eye(len(stock.room.lengths))

    def add(self, event: int, units: int) -> bool:
        """Add a checkpoint for when the first `units` of `event` have moved. False if there is one already."""
        depot = self.network.events[event].depot
        known = self._at.setdefault(depot, {})
        if (event, units) in known:
            return False
        point = known[event, units] = Checkpoint(event, units, self._new_columns(depot))
        line = [
            Checkpoint(self.network.periods.first_event[depot], 0, {}),
            *(known[moment] for moment in sorted(known)),
        ]
        rows = [
            *self._units_leave_from_the_ends(depot, point),
            *self._units_that_have_not_left_are_in_stock(depot, point),
            *self._the_rest_fits_the_open_tracks(depot, point),
            *self._routes_leave_when_their_units_do(depot, point),
        ]
        for earlier, later in pairwise(line):
            if point in (earlier, later):
                rows += self._units_leave_only_for_trains(depot, earlier, later)
        self.lp.add_rows(rows)
        return True

    def follow(self, routes: Routes) -> None:
        """Tie the checkpoints, present and future, to the units that have routes as columns."""
        self._routes = routes
        for depot, points in self._at.items():
            for point in points.values():
                self.lp.add_rows(list(self._routes_leave_when_their_units_do(depot, point)))

    def _starters(self, depot: int) -> list[Unit]:
        station = self.stock.depots[depot].station
        return [unit for unit in self.network.region.units if self.scenario.start_station(unit) == station]

    def _new_columns(self, depot: int) -> dict[str, dict[End, int]]:
        ends = {u.id: self.scenario.track[u.track].ends if u.track else ("a",) for u in self._starters(depot)}
        columns = self.lp.add_columns(np.zeros(sum(map(len, ends.values())))).tolist()
        self.columns += columns
        return {unit: {end: columns.pop() for end in open_ends} for unit, open_ends in ends.items()}

    def _units_leave_from_the_ends(self, depot: int, point: Checkpoint) -> Iterator[Inequality]:
        for unit in self._starters(depot):
            yield point.gone(unit) <= 1
        for track in self.stock.depots[depot].tracks:
            for inner, outer in pairwise(self.scenario.standing_on(track.id)):
                yield point.gone(inner, "a") <= point.gone(outer, "a")
                if track.access == "free":
                    yield point.gone(outer, "b") <= point.gone(inner, "b")

    def _units_that_have_not_left_are_in_stock(self, depot: int, point: Checkpoint) -> Iterator[Inequality]:
        for weights, units in self._by_type(self._starters(depot)):
            yield self.stock.level(point.event, point.units, weights) >= self._still_there(point, units, weights)

    def _units_leave_only_for_trains(self, depot: int, earlier: Checkpoint, later: Checkpoint) -> Iterator[Inequality]:
        net = self.network
        times = [event.time for event in net.events[earlier.event : later.event + 1] if event.way == Way.OUT]
        for unit in self._starters(depot):
            for end in earlier.left.get(unit.id, ()):
                yield later.gone(unit, end) >= earlier.gone(unit, end)
            if unit.track and all(map(self.scenario.track[unit.track].is_closed, times)):
                yield later.gone(unit) <= earlier.gone(unit)
        for weights, units in self._by_type(self._starters(depot)):
            fetched = self.stock.moving(earlier.event, later.event, later.units, Way.OUT, weights)
            fetched -= self.stock.moving(earlier.event, earlier.event, earlier.units, Way.OUT, weights)
            yield total(later.gone(unit) - earlier.gone(unit) for unit in units) <= fetched

    def _the_rest_fits_the_open_tracks(self, depot: int, point: Checkpoint) -> Iterator[Inequality]:
        """Units without a track take no room, and a closed track keeps the units that it had when it closed."""
        tracks, time = self.stock.depots[depot].tracks, self.network.events[point.event].time
        closed = [track for track in tracks if track.is_closed(time)]
        outside = [unit for unit in self._starters(depot) if not unit.track]
        if not (closed or outside):
            return
        shut_in = [self.stock.standing_while_closed(depot, track, time) for track in closed]
        rooms = self.stock.room.of([track for track in tracks if track not in closed])
        for weights, room in zip(self.stock.room.measures, rooms, strict=True):
            aside = total(Expression.of(Space.COLUMN, columns, weights) for columns in shut_in)
            aside += self._still_there(point, outside, weights) + self.stock.unparked(depot) * weights.max()
            yield self.stock.level(point.event, point.units, weights) <= aside + room
        for kind, weights in enumerate(self._types):
            yield self.stock.level(point.event, point.units, weights) >= Expression.of(
                Space.COLUMN, [each[kind] for each in shut_in]
            )

    def _routes_leave_when_their_units_do(self, depot: int, point: Checkpoint) -> Iterator[Inequality]:
        if routes := self._routes:
            for pricer in routes.pricers:
                if pricer.home == depot:
                    first = routes.features.first_leaving(self.network.periods.first_event[depot], 1)
                    moves = np.arange(first, routes.features.first_leaving(point.event, point.units) + 1)
                    yield point.gone(pricer.limits.unit) >= routes.of_unit(pricer.number, moves)
                    yield point.gone(pricer.limits.unit) <= routes.of_unit(pricer.number, moves)

    def _still_there(self, point: Checkpoint, units: list[Unit], weights: Floats) -> Expression:
        index = self.network.menus.type_index
        return total((point.gone(unit) - 1) * -weights[index[unit.type]] for unit in units)

    def _by_type(self, units: list[Unit]) -> Iterator[tuple[Floats, list[Unit]]]:
        for kind, weights in zip(self.scenario.unit_types, self._types, strict=True):
            if alike := [unit for unit in units if unit.type == kind.id]:
                yield weights, alike
