"""Which units to take out together: those that could take over each other's work."""

import random
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from rsrp.routing.heuristics.rerouting.draft import Draft
from rsrp.routing.heuristics.rerouting.tables import NONE
from shared.lp import Ints, Mask

MOST_UNITS = 4
TRIES = 12
OTHER_TRAINS = 2
"""The units may also join this many trains beyond their own and those with cancelled trips."""
NOTICE = 3600
"""A unit counts as spare for a trip if it is free at a random moment within this many seconds before it."""


class Removal:
    def __init__(self, draft: Draft, movable: Mask, chance: random.Random) -> None:
        net, tables = draft.network, draft.tables
        self.draft, self.movable, self.chance = draft, movable, chance
        self._units, self._sizes = draft.slots.by_trip["unit"], draft.slots.sizes[:-1]
        self._train, self._first_depot = tables.train, tables.units["depot"]
        self._trips = [np.flatnonzero(self._train == train) for train in range(net.train_count)]
        calls = np.zeros((net.train_count, len(net.region.depots) + 1))
        calls[self._train, tables.ends["depot"]] = 1
        self._calls, self._likeness = calls[:, :NONE], dict[int, list[float]]()
        self._from = np.array([trip.departure for trip in net.trips])
        self._until = np.array([net.times[net.out_of[trip]] for trip in range(len(net.trips))])
        shares: dict[Callable[[int, int], int | None], float] = {
            self._shares_a_train: 4,
            self._is_spare: 5,
            self._runs_a_like_train: 2,
            self._starts_nearby: 1.5,
            self._ends_nearby: 1,
        }
        self._relations, self._shares = list(shares), list(accumulate(shares.values()))

    def around(self, trip: int, first: int | None = None) -> list[int]:
        """The units to take out: `first`, or else one of the trip's train, and a few that are related to it."""
        chance, found = self.chance, self._aboard(self._train[trip]) if first is None else first
        units, wanted = [chance.randrange(len(self.movable)) if found is None else found], chance.randint(2, MOST_UNITS)
        for relation in chance.choices(self._relations, cum_weights=self._shares, k=TRIES):
            if len(units) < wanted and (other := relation(chance.choice(units), trip)) not in (None, *units):
                units.append(int(other or 0))
        return [unit for unit in units if self.movable[unit]]

    def trains_for(self, units: list[int], trip: int, cancelled: Ints) -> Mask:
        """The trains that these units may join."""
        trains = np.zeros(len(self._trips), dtype=bool)
        for trips in (*(self.draft.routes[unit] for unit in units), cancelled):
            trains[self._train[trips]] = True
        trains[[self._like(self._train[trip]) for _ in range(OTHER_TRAINS)]] = True
        return trains

    def _shares_a_train(self, unit: int, trip: int) -> int | None:
        return self._aboard(self._train_of(unit, trip))

    def _runs_a_like_train(self, unit: int, trip: int) -> int | None:
        return self._aboard(self._like(self._train_of(unit, trip)))

    def _is_spare(self, _: int, trip: int) -> int | None:
        """Draw a unit that is not alone in a train shortly before the trip leaves."""
        time, is_spare = self._from[trip] - NOTICE * self.chance.random(), self.movable.copy()
        is_spare[self._units[:, 0][(self._from <= time) & (time < self._until) & (self._sizes == 1)]] = False
        return self._any_of(is_spare)

    def _starts_nearby(self, unit: int, _: int) -> int | None:
        return self._any_of(self._first_depot == self._first_depot[unit])

    def _ends_nearby(self, unit: int, _: int) -> int | None:
        return self._any_of(self.draft.last_depot == self.draft.last_depot[unit])

    def _any_of(self, units: Mask) -> int | None:
        (found,) = units.nonzero()
        return int(self.chance.choice(found)) if len(found) else None

    def _train_of(self, unit: int, otherwise: int) -> int:
        route = self.draft.routes[unit]
        return int(self._train[self.chance.choice(route) if len(route) else otherwise])

    def _aboard(self, train: int) -> int | None:
        for _ in range(3):
            if size := self._sizes[trip := self.chance.choice(self._trips[train])]:
                return int(self._units[trip, self.chance.randrange(size)])
        return None

    def _like(self, train: int) -> int:
        """Draw a train, mostly one that calls at the same depots as this one."""
        if train not in self._likeness:
            shared, either = self._calls @ self._calls[train], np.maximum(self._calls, self._calls[train]).sum(axis=1)
            self._likeness[train] = np.cumsum((shared / np.maximum(either, 1)) ** 2 + 1e-6).tolist()
        return self.chance.choices(range(len(self._trips)), cum_weights=self._likeness[train])[0]
