"""Ruin and recreate (Schrimpf et al. 2000) over units, under simulated annealing.

A unit's limits are never broken by a step, but a trip may be left without a unit for a time.
"""

import math
import random
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rsrp.routing.heuristics.rerouting.draft import Draft, Saved, Weights, is_charged
from rsrp.routing.heuristics.rerouting.exchange import adopt, solution_of
from rsrp.routing.heuristics.rerouting.removal import Removal
from rsrp.routing.heuristics.rerouting.weighting import Weighting
from rsrp.routing.network.ties import Ties
from rsrp.routing.parking.depot_problem import Solution
from shared.deadline import Deadline
from shared.lp import Mask
from shared.rules.unit_limits import UnitLimits

# In multiples of the detour cost.
HOTTEST, COLDEST = 0.8, 0.1
RETRY_MARGIN = 4.0
"""If a step misses acceptance by less than this, its earlier units are rerouted again now that the others are in."""
TRACK_NOISE = 0.01

TRACK_NOISES = 61
"""How many sets of random track prices are drawn beforehand."""
ON_CANCELLED_TRIPS = 0.9
"""The share of the steps that begin at a cancelled trip, while there is one."""
TO_SERVE = 0.8
"""The share of a unit's new routes that are to meet its service order."""
STEPS_BETWEEN_WEIGHINGS = 50
STEPS_TO_COOL = 100
"""The steps of the first cooling, for each unit. Each later cooling takes twice as long as the one before."""
BREACH = 1e9
"""What a step may cost if it frees a unit from a route that breaks its limits or lacks a track."""


class _Sums(NamedTuple):
    cost: float
    weighted: float
    charges: float  # The part of `cost`, and of `weighted`, that service orders and wishes charge.


class Rerouter:
    def __init__(self, ties: Ties, unit_limits: Mapping[str, UnitLimits], seed: int) -> None:
        net = ties.network
        self.ties, self.draft, self.steps = ties, Draft(net, unit_limits), 0
        self._chance, self._scale = random.Random(seed), net.detour_cost
        movable = np.array([not limits.must_park for limits in self.draft.limits])  # A draft knows no pinned tracks.
        self._removal = Removal(self.draft, movable, self._chance)
        self._weighting = Weighting(self.draft, seed)
        noises = np.random.default_rng(seed).random((TRACK_NOISES, len(self.draft.tables.tracks)))
        self._by_track = list(TRACK_NOISE * self._scale * noises)
        self._over: set[int] = set()
        self._best: Saved | None = None
        self._current, self._cancelled = self.draft.saved(), self._weighting.cancelled()
        self._now, self._fixed_cost = _Sums(math.inf, math.inf, 0.0), 0.0
        self.cost = self.best_cost = math.inf
        """The cost of the draft as it is, and of the best draft that kept all limits."""

    def start_from(self, solution: Solution) -> None:
        """Start from a solution whose fixed trips have their units. Units over their limits are rerouted at once."""
        draft = self.draft
        adopt(draft, solution, self.ties)
        unparked = {stay.unit for stay in solution.stays if stay.from_trip and stay.track is None}
        self._over = {
            unit
            for unit, limits in enumerate(draft.limits)
            if limits.unit.id in unparked or (self._removal.movable[unit] and not draft.keeps_its_limits(unit))
        }
        self.best_cost, self._best = math.inf, None
        sums = self._sums(None)
        self._fixed_cost = solution.cost - sums.cost
        self._take(sums)
        for unit in sorted(self._over):
            self._try([unit], np.ones(draft.network.train_count, dtype=bool), 0.0)

    def search(self, steps: int, deadline: Deadline) -> Solution | None:
        """Take so many steps. Returns the best solution so far, or None if that has been returned before."""
        for _ in range(steps):
            self._step()
            if self.steps % STEPS_BETWEEN_WEIGHINGS == 0:
                self._weighting.update()
                self._now = self._sums(self._now.charges)
                if deadline.passed:
                    break
        if self._best is None:
            return None
        self.draft.restore(self._best)
        found, self._best = solution_of(self.draft), None
        self.draft.restore(self._current)
        return found

    def _step(self) -> None:
        chance, draft, first = self._chance, self.draft, None
        self.steps += 1
        if self._over and chance.random() < 0.5:
            trips = draft.routes[first := chance.choice(sorted(self._over))]
        else:
            trips = self._cancelled if chance.random() < ON_CANCELLED_TRIPS else self._cancelled[:0]
        trip = chance.choice(trips) if len(trips) else chance.randrange(len(draft.network.trips))
        units = self._removal.around(trip, first)
        chance.shuffle(units)
        if chance.random() < 0.5:  # Those with the most km choose first.
            units.sort(key=lambda unit: -draft.limits[unit].km_left)
        tolerance = -self._temperature * math.log(1 - chance.random())
        self._try(units, self._removal.trains_for(units, trip, self._cancelled), tolerance)

    def _try(self, units: list[int], trains: Mask, tolerance: float) -> None:
        draft, blurred = self.draft, self._weighting.blurred(self._chance)
        ceiling = self._now.weighted + tolerance + BREACH * len(self._over.intersection(units))
        for unit in units:
            draft.take_out(unit)
        draft.open(trains)
        charges = None if any(is_charged(draft.limits[unit]) for unit in units) else self._now.charges
        sums = self._sums(charges) if all(self._put_in(unit, blurred) for unit in units) else None
        if sums and ceiling < sums.weighted < ceiling + RETRY_MARGIN * self._scale:
            sums = self._sums(charges) if all(self._put_in_again(unit) for unit in units[:-1]) else None
        if sums and sums.weighted <= ceiling:
            self._over.difference_update(units)
            self._take(sums)
        else:
            draft.restore(self._current)

    def _put_in(self, unit: int, weights: Weights) -> bool:
        return self.draft.put_in(unit, weights, self._chance.choice(self._by_track), self._chance.random() < TO_SERVE)

    def _put_in_again(self, unit: int) -> bool:
        self.draft.take_out(unit)
        return self._put_in(unit, self._weighting.weights)

    def _sums(self, charges: float | None) -> _Sums:
        """Add up the draft. Pass its `charges` if they are known, which saves working them out."""
        charges = self.draft.charges() if charges is None else charges
        cost, weighted = self.draft.add_up(self._weighting.weights)
        return _Sums(cost + charges, weighted + charges, charges)

    def _take(self, sums: _Sums) -> None:
        self._now, self.cost = sums, sums.cost + self._fixed_cost
        self._current, self._cancelled = self.draft.saved(), self._weighting.cancelled()
        if self.cost < self.best_cost - 1e-6 and not self._over:
            self.best_cost, self._best = self.cost, self._current

    @property
    def _temperature(self) -> float:
        cooled = math.log2(1 + self.steps / (STEPS_TO_COOL * len(self.draft.limits))) % 1
        return self._scale * (HOTTEST + (COLDEST - HOTTEST) * cooled)
