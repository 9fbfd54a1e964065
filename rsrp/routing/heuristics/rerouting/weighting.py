"""The weights of the faults that rerouting passes through. Each grows for as long as its fault lasts.

A trip without a unit weighs far less than its cancellation costs, so units can hand work over in several steps.
"""

import random

import numpy as np

from rsrp.routing.heuristics.rerouting.draft import Draft, Weights
from rsrp.routing.heuristics.rerouting.tables import EMPTY
from shared.lp import Ints

# In multiples of the detour cost.
PER_TRIP, PER_TYPICAL_KM = 0.4, 0.3
"""The least that a trip without a unit weighs, beyond the cost of running it."""
LOOSE_END = 3.0
"""The weight of a place where a running train meets a cancelled trip. It keeps trains whole, and so mendable."""
SHORT_AT_NIGHT = 2.0
GROWTH, SHARED_GROWTH, GROWTH_AT_NIGHT = 0.1, 5.0, 0.5
"""What an update adds for each cancelled trip, what it shares among them all, and what it adds for a shortage."""

AT_FIRST = 2.5
"""A trip's first weight, as a multiple of its least."""
DECAY = 0.04
NOISE = 0.8
NOISES = 59
"""How many sets of random factors on the trains' weights are drawn beforehand."""


class Weighting:
    def __init__(self, draft: Draft, seed: int) -> None:
        net, costs = draft.network, draft.costs
        self.draft, self._scale, self._prices = draft, net.detour_cost, net.scenario.costs
        self._running = np.minimum(costs[:, EMPTY + 1 :].min(axis=1), costs[:, EMPTY])
        self._most = costs[:, EMPTY] - self._running
        least = self._scale * (PER_TRIP + PER_TYPICAL_KM * draft.tables.km / net.typical_km)
        self._least, self._weight = np.minimum(least, self._most), np.minimum(AT_FIRST * least, self._most)
        self._least_at_night = float(min(SHORT_AT_NIGHT * self._scale, self._prices.end_of_day))
        self._is_service = np.array([not trip.optional and trip.fixed is None for trip in net.trips])
        by_train = np.random.default_rng(seed).uniform(-NOISE, NOISE, (NOISES, net.train_count))
        self._noises = list(1 + by_train[:, draft.tables.train] * self._is_service)
        self.weights = Weights(
            self._running + self._weight,
            min(LOOSE_END * self._scale, self._prices.cancelled_trip / 2),
            np.full(draft.lacking.shape, self._least_at_night),
        )

    def cancelled(self) -> Ints:
        return np.flatnonzero(self._is_service & (self.draft.slots.sizes[:-1] == 0))

    def blurred(self, chance: random.Random) -> Weights:
        """The weights with a random factor for each train, so that the same units do not always choose alike."""
        return self.weights._replace(if_empty=self._running + self._weight * chance.choice(self._noises))

    def update(self) -> None:
        weight, at_night, cancelled = self._weight, self.weights.if_short, self.cancelled()
        grown = weight[cancelled] + self._scale * (GROWTH + SHARED_GROWTH / max(1, len(cancelled)))
        weight -= DECAY * (weight - self._least)
        weight[cancelled] = np.minimum(grown, self._most[cancelled])
        self.weights.if_empty[:] = self._running + weight
        dearer = np.minimum(at_night + GROWTH_AT_NIGHT * self._scale, self._prices.end_of_day)
        at_night[:] = np.where(self.draft.lacking > 0, dearer, at_night - DECAY * (at_night - self._least_at_night))
