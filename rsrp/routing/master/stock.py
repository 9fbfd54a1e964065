"""The depots' side of the master: how many units of each type stand in each, by period, and whether they fit."""

from collections.abc import Iterator

import numpy as np

from rsrp.routing.master.expressions import Expression, Inequality, RowBlock, Space, Triples, total
from rsrp.routing.master.restricted_lp import EPSILON, RestrictedLp
from rsrp.routing.network.graph import CompositionNetwork
from shared.lp import Entries, Floats, Ints, Result
from shared.railway import Track
from shared.rules.trains import Way


class StockRows:
    def __init__(self, lp: RestrictedLp, network: CompositionNetwork, overflow_price: float) -> None:
        self.lp, self.network, self.depots = lp, network, network.region.depots
        self.periods, self.room = network.periods, network.room
        shape = len(self.periods), len(self.room.lengths)
        self.columns = lp.add_columns(np.zeros(shape).ravel()).reshape(shape)  # By period and type.
        self.overflow = lp.add_columns([overflow_price] * len(self.depots)) if overflow_price else None
        """By depot, the column for its units without a track. There are none unless no valid plan is to be had."""
        self._rows = self._stock_follows_the_moves()
        self._night_rows, self._night_cells = self._shortages_cost_at_the_end_of_day()
        self._elastic = False
        self._shut_in: dict[tuple[str, int], Ints] = {}

    def level(self, event: int, units: int, weights: Floats) -> Expression:
        """The stock, weighted by type, once the first `units` units of `event` have moved."""
        period = self.periods.of_event[event]
        before = Expression.of(Space.COLUMN, self.columns[period - 1], weights)
        first = int(np.searchsorted(self.periods.of_event, period))
        return before + total(self.moving(first, event, units, way, weights) * (1 - 2 * way) for way in Way)

    def unparked(self, depot: int) -> Expression:
        return Expression() if self.overflow is None else Expression.of(Space.COLUMN, [self.overflow[depot]])

    def standing_while_closed(self, depot: int, track: Track, time: int) -> Ints:
        """Columns for how many units of each type stand on a track through the closure that covers `time`."""
        since = min(window.start for window in track.closed if window.covers(time))
        if (track.id, since) not in self._shut_in:
            columns = self._shut_in[track.id, since] = self.lp.add_columns(np.zeros(len(self.room.lengths)))
            self.lp.add_rows(list(self._a_track_closes_on_what_could_be_there(depot, track, since, columns)))
        return self._shut_in[track.id, since]

    def moving(self, first: int, last: int, units: int, way: Way, weights: Floats) -> Expression:
        """The units, weighted by type, that move this way from event `first` to the first `units` of event `last`."""
        return Expression.of(Space.ARC, *self.network.moving(first, last, units, way, weights))

    def stock_fits_the_tracks(self, values: Floats, flows: Floats) -> Iterator[Inequality]:
        """The rows on the depots' room that an LP solution breaks: the worst in each run of periods."""
        measures, depot_of = self.room.measures, self.periods.depot
        allowed = self.room.capacity[depot_of] + values[self.lp.artificial]
        if self.overflow is not None:
            allowed += np.outer(values[self.overflow][depot_of], measures.max(axis=1))
        excess = self._peaks(values, flows) @ measures.T - allowed
        for period in worst_of_each_stretch(excess.max(axis=1, initial=0)):
            depot, measure = depot_of[period], excess[period].argmax()
            room = self.unparked(depot) * measures[measure].max() + self.room.capacity[depot, measure]
            yield self._peak(period, measures[measure]) <= room

    def _peak(self, period: int, weights: Floats) -> Expression:
        """The stock in a period's middle: what is there at its end, and what has left in it."""
        first, last = np.searchsorted(self.periods.of_event, [period, period + 1])
        gone = self.moving(first, last - 1, self.network.longest, Way.OUT, weights)
        return Expression.of(Space.COLUMN, self.columns[period], weights) + gone

    def _peaks(self, values: Floats, flows: Floats) -> Floats:
        """`_peak` in an LP solution, by period and type."""
        net = self.network
        used = np.flatnonzero((flows > 0) & (net.event >= 0))
        leaving = used[net.way[net.event[used]] == Way.OUT]
        peaks, gone = values[self.columns], net.type_counts[net.moved[leaving]] * flows[leaving, None]
        np.add.at(peaks, self.periods.of_event[net.event[leaving]], gone)
        return peaks

    def prices(self, result: Result) -> tuple[Floats, float]:
        """By period and type, the LP's price for keeping a unit from then on; and the depots' part of its bound.

        The prices leave out the targets for the night, since belief propagation counts those shortages itself.
        """
        keeping, at_night = result.reduced_costs[self.columns], np.zeros(self.room.wanted.shape)
        at_night.flat[self._night_cells] = result.duals[self._night_rows]
        keeping[self.periods.last] += at_night
        so_far = np.cumsum(keeping, axis=0)
        units = so_far[self.periods.last[self.periods.depot]] - so_far + keeping
        return units, float(np.vdot(at_night, self.room.wanted) - np.vdot(units[self.periods.first], self.room.start))

    def make_elastic(self) -> bool:
        """Add artificials that give or take stock in any period, as branching can require. False if already done."""
        if self._elastic:
            return False
        rows = self._rows.ravel()
        for sign in (1.0, -1.0):
            self.lp.add_artificials(len(rows), Entries(rows, np.arange(len(rows)), sign))
        self._elastic = True
        return True

    def _stock_follows_the_moves(self) -> Ints:
        net = self.network
        rows = np.arange(self.columns.size).reshape(self.columns.shape)
        later = np.ones(len(rows), dtype=bool)
        later[self.periods.first] = False
        own = Triples(rows.ravel(), self.columns.ravel(), np.ones(rows.size))
        carried = Triples(
            rows[later].ravel(), self.columns[np.flatnonzero(later) - 1].ravel(), -np.ones(rows[later].size)
        )
        counts = net.type_counts[net.moved[net.by_event]]
        at, kind = np.nonzero(counts)
        arcs = net.by_event[at]
        moves = Triples(
            rows[self.periods.of_event[net.event[arcs]], kind],
            arcs,
            counts[at, kind] * (2 * net.way[net.event[arcs]] - 1),
        )
        given = np.zeros(rows.shape)
        given[self.periods.first] = self.room.start
        added = self.lp.add_block(RowBlock(given.ravel(), given.ravel(), own.joined(carried), moves)).reshape(
            rows.shape
        )
        lent = added[self.periods.first].ravel()
        self.lp.add_artificials(len(lent), Entries(lent, np.arange(len(lent)), -1.0))
        return added

    def _a_track_closes_on_what_could_be_there(
        self, depot: int, track: Track, since: int, shut_in: Ints
    ) -> Iterator[Inequality]:
        net = self.network
        for weights, room in zip(self.room.measures, self.room.of([track]), strict=True):
            yield Expression.of(Space.COLUMN, shut_in, weights) <= room
        before = [index for index, event in enumerate(net.events) if event.depot == depot and event.time < since]
        for kind, column, weights in zip(net.scenario.unit_types, shut_in, np.eye(len(shut_in)), strict=True):
            there = sum(unit.type == kind.id for unit in net.scenario.standing_on(track.id))
            came, went = (
                self.moving(before[0], before[-1], net.longest, way, weights) if before else Expression() for way in Way
            )
            yield Expression.of(Space.COLUMN, [column]) <= came + there
            yield Expression.of(Space.COLUMN, [column]) + went >= there

    def _shortages_cost_at_the_end_of_day(self) -> tuple[Ints, Ints]:
        """Add the rows. Returns them, and for each its index in the flattened table of targets by depot and type."""
        kinds, rows, cells = self.network.menus.type_index, [], []
        for index, (depot, last) in enumerate(zip(self.depots, self.periods.last, strict=True)):
            for kind, wanted in depot.end_of_day.items():
                short = self.lp.add_columns([self.network.scenario.costs.end_of_day])[0]
                rows.append(Expression.of(Space.COLUMN, [self.columns[last, kinds[kind]], short]) >= wanted)
                cells.append(index * len(kinds) + kinds[kind])
        return self.lp.add_block(RowBlock.of(rows)), np.array(cells, dtype=np.int64)


def worst_of_each_stretch(excess: Floats) -> list[int]:
    """In each run of neighbours with an excess, the index of the largest; its row tends to mend the others."""
    over = np.flatnonzero(excess > EPSILON)
    stretches = np.split(over, np.flatnonzero(np.diff(over) > 1) + 1) if len(over) else []
    return [int(stretch[excess[stretch].argmax()]) for stretch in stretches]
