"""Penalties for breaches: the places where the trains' paths together break a rule on stock, couplings or platforms."""

from collections.abc import Iterable

import numpy as np

from rsrp.routing.network.graph import NO_EVENT, CompositionNetwork
from rsrp.routing.network.ties import Ties
from shared.lp import Floats, Ints, Mask
from shared.rules.trains import TOLERANCE

LOOKAHEAD = 5400
"""Breaches within this many seconds of the day's first breach have their weights raised together."""
EVENING = 0.7
"""Weights for shortages at night grow fast once the first breach lies beyond this share of the day's stages."""

# The weights are multiples of the detour cost. Those for stock are paid for each unit and stage.
FIRST_WEIGHT = 0.5
GROWTH = 1.3
FRONT_RISE = 2.0
"""The weight added in each round where one of the earliest breaches begins."""
SLOW_RISE = 0.05
"""The weight added in each round to any breach, spread over its stages, and to each shortage at night."""
BARRIER = 2.0
"""The extra weight on any new breach before the first, so that the mended part of the day stays mended."""
TIE_BARRIER = 10.0


class StockPenalties:
    """Each depot's stock, by type and stage. A period has two stages: after its arrivals, and after its departures.

    Each breach has a weight of its own, which grows for as long as the breach lasts.
    """

    def __init__(self, network: CompositionNetwork, arcs: Ints) -> None:
        self.network, self.step = network, network.detour_cost
        periods, room = network.periods, network.room
        self.stage: Ints = 2 * periods.of_event + network.way  # By event.
        self._depot = np.repeat(periods.depot, 2)
        self.first, self._last = 2 * periods.first, 2 * periods.last + 1
        self._stages = [slice(first, last + 1) for first, last in zip(self.first, self._last, strict=True)]
        self._sign = 1 - 2 * network.way
        self.time = np.zeros(len(self._depot))
        self.time[self.stage] = [event.time for event in network.events]
        for at in self._stages:
            self.time[at] = np.maximum.accumulate(self.time[at])
        self._evening = np.quantile(np.append(self.time, 0), EVENING)
        self.stock: Floats = room.start[self._depot] + self._running_total(self._moved(arcs))
        self.capacity: Floats = room.capacity[:, -1].copy()
        self.now = -np.inf
        self._size = room.measures[-1]
        stages = (self._last - self.first + 1)[self._depot]
        self._for_lack = np.zeros_like(self.stock) + (FIRST_WEIGHT / stages)[:, None]
        self._for_room = np.zeros(len(stages))
        self._for_the_night: Floats = np.full(room.wanted.shape, FIRST_WEIGHT / 2)
        self._barrier: Floats = np.zeros(len(stages))
        self._penalties: dict[int, float] = {}
        """Each depot's penalty under the present weights, once it has been worked out."""

    @property
    def lacking(self) -> Mask:
        return (self.stock < 0) & (self.time >= self.now)[:, None]

    @property
    def overfull(self) -> Mask:
        return (self.stock @ self._size > self.capacity[self._depot] + TOLERANCE) & (self.time >= self.now)

    @property
    def short_at_night(self) -> Floats:
        return np.maximum(self.network.room.wanted - self.stock[self._last], 0)

    @property
    def first_breach(self) -> float:
        return float(self.time[self.lacking.any(axis=1) | self.overfull].min(initial=np.inf))

    def _running_total(self, by_stage: Floats) -> Floats:
        total = np.cumsum(by_stage, axis=0)
        return total - (total - by_stage)[self.first][self._depot]

    def raise_weights(self, front: float) -> None:
        """Raise the weights of the breaches. `front` is the time of the first, which is pushed towards the night."""
        for weights, broken in ((self._for_lack, self.lacking), (self._for_room[:, None], self.overfull[:, None])):
            if broken.any():
                begins = broken & ~np.roll(broken, 1, axis=0) & (self.time <= front + LOOKAHEAD)[:, None]
                weights *= np.where(begins, GROWTH, 1)
                stages = np.maximum(np.add.reduceat(broken, self.first), 1)[self._depot]
                weights += FRONT_RISE * begins + SLOW_RISE * broken / stages
        dearest = self.network.scenario.costs.end_of_day / self.step
        dearer = self._for_the_night * (GROWTH if front > self._evening else 1) + SLOW_RISE
        self._for_the_night = np.where(self.short_at_night > 0, np.minimum(dearest, dearer), self._for_the_night)
        self._barrier = np.where(self.time < front, BARRIER, 0.0)
        self._penalties = {}

    def by_arc(self, arcs: Ints) -> Floats:
        """What each arc would add to the penalties, if it alone took the place of its connection's arc in `arcs`."""
        net, most = self.network, self.network.longest
        units = np.r_[0 : most + 1, -most:0][:, None, None]  # So that a number of units is its own index.
        stock = self.stock + units
        penalty = (self._for_lack + self._barrier[:, None]) * np.maximum(-stock, 0)
        if self._for_room.any():
            over = (self.stock @ self._size - self.capacity[self._depot])[:, None] + units * self._size
            penalty += (self._for_room + self._barrier)[:, None] * np.maximum(over, 0)
        penalty[:, self._last] += self._for_the_night * np.maximum(net.room.wanted - stock[:, self._last], 0)
        so_far = np.cumsum(penalty, axis=1)
        from_then_on = so_far[:, self._last[self._depot]] - so_far + penalty
        counts, now = net.type_counts.astype(np.int64), np.full(len(self.stage) + 1, net.number_of(()))
        now[net.event[arcs]] = net.moved[arcs]
        by_move = np.zeros((len(self.stage), len(counts)))
        for kind, count in enumerate(counts.T):
            more = (np.arange(most + 1) - count[now[:-1], None]) * self._sign[:, None]
            by_count = from_then_on[more, self.stage[:, None], kind]
            by_move += (by_count - by_count[:, :1])[:, count]
        return net.by_move(self.step * by_move)

    def rise(self, old: Iterable[int], new: Iterable[int]) -> float:
        """By how much the penalties would rise with some arcs in place of others."""
        rise = 0.0
        for depot, stock in self._stock_after(old, new).items():
            if depot not in self._penalties:
                self._penalties[depot] = self._penalty(depot, self.stock[self._stages[depot]])
            rise += self._penalty(depot, stock) - self._penalties[depot]
        return self.step * rise

    def exchange(self, old: Iterable[int], new: Iterable[int]) -> None:
        for depot, stock in self._stock_after(old, new).items():
            self.stock[self._stages[depot]] = stock
            self._penalties.pop(depot, None)

    def _stock_after(self, old: Iterable[int], new: Iterable[int]) -> dict[int, Floats]:
        """The stock of each depot that changes, if the `new` arcs replace the `old`."""
        net, after = self.network, dict[int, Floats]()
        for sign, arcs in ((-1, old), (1, new)):
            for arc in arcs:
                if (event := net.event[arc]) != NO_EVENT:
                    if (depot := net.events[event].depot) not in after:
                        after[depot] = self.stock[self._stages[depot]].copy()
                    units = sign * self._sign[event] * net.type_counts[net.moved[arc]]
                    after[depot][self.stage[event] - self.first[depot] :] += units
        return after

    def _penalty(self, depot: int, stock: Floats) -> float:
        at = self._stages[depot]
        barrier = self._barrier[at]
        lack = np.vdot(self._for_lack[at] + barrier[:, None], np.maximum(-stock, 0))
        over = (self._for_room[at] + barrier) @ np.maximum(stock @ self._size - self.capacity[depot], 0)
        night = self._for_the_night[depot] @ np.maximum(self.network.room.wanted[depot] - stock[-1], 0)
        return float(lack + over + night)

    def _moved(self, arcs: Ints) -> Floats:
        net = self.network
        moving = arcs[net.event[arcs] != NO_EVENT]
        events, moved = net.event[moving], np.zeros((len(self._depot), len(net.room.lengths)))
        np.add.at(moved, self.stage[events], net.type_counts[net.moved[moving]] * self._sign[events, None])
        return moved


class TiePenalties:
    """Penalties like those of `StockPenalties`, for the rows of couplings and platforms."""

    def __init__(self, ties: Ties, arcs: Ints) -> None:
        net = ties.network
        self.ties, self.step = ties, net.detour_cost
        self.excess = ties.excess_of(arcs)
        self._weights: Floats = np.full(len(ties.limits), FIRST_WEIGHT)
        self._barrier: Floats = np.zeros(len(ties.limits))
        self._order = np.argsort(ties.arcs, kind="stable")
        self._first = np.searchsorted(ties.arcs[self._order], np.arange(len(net.cost) + 1))
        connection = net.connection[ties.arcs]
        self._share = np.unique(connection * len(ties.limits) + ties.rows, return_inverse=True)[1]
        """For each entry of the ties, a number that it shares with the entries of the same row and connection."""
        self.now, self.time = -np.inf, np.zeros(len(ties.limits))
        np.maximum.at(self.time, ties.rows, np.array(net.times)[connection])

    @property
    def first_breach(self) -> float:
        return float(self.time[(self.excess > 0) & (self.time >= self.now)].min(initial=np.inf))

    def raise_weights(self, front: float) -> None:
        urgent = (self.excess > 0) & (self.time <= front + LOOKAHEAD)
        self._weights = np.where(urgent, GROWTH * self._weights + FRONT_RISE / 2, self._weights)
        self._barrier = np.where(self.time < front, TIE_BARRIER, 0.0)

    def by_arc(self, arcs: Ints) -> Floats | float:
        ties = self.ties
        if not len(ties.limits):
            return 0.0
        taken = np.bincount(arcs, minlength=len(ties.network.cost))
        others = self.excess[ties.rows] - np.bincount(self._share, ties.values * taken[ties.arcs])[self._share]
        rise = np.maximum(others + ties.values, 0) - np.maximum(others, 0)
        by_arc = np.bincount(ties.arcs, (self._weights + self._barrier)[ties.rows] * rise, len(taken))
        return self.step * by_arc.astype(np.float64)

    def rise(self, old: Iterable[int], new: Iterable[int]) -> float:
        return self.step * sum(
            (self._weights[row] + self._barrier[row]) * (max(excess, 0) - max(self.excess[row], 0))
            for row, excess in self._excess_after(old, new).items()
        )

    def exchange(self, old: Iterable[int], new: Iterable[int]) -> None:
        for row, excess in self._excess_after(old, new).items():
            self.excess[row] = excess

    def _excess_after(self, old: Iterable[int], new: Iterable[int]) -> dict[int, float]:
        """The excess of each row that changes, if the `new` arcs replace the `old`."""
        after: dict[int, float] = {}
        for sign, arcs in ((-1, old), (1, new)) if len(self.excess) else ():
            for arc in arcs:
                for entry in self._order[self._first[arc] : self._first[arc + 1]]:
                    row = self.ties.rows[entry]
                    after[row] = after.get(row, self.excess[row]) + sign * self.ties.values[entry]
        return after
