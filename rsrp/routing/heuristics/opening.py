"""A plan that needs no LP: before the first one is solved, or when the time runs out without a plan."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rsrp.routing.heuristics.construction.construct import MOST_LIMITS_TO_MEND
from rsrp.routing.heuristics.searches import Searches

MANY_LIMITS = 0.4
"""With a larger share of limited units even a small region's first dive is slow, since their routes price slowly."""
UNSETTLED = 0.25
"""If the Lagrangian's trains waver at a larger share of the connections, the first LP will be slow."""

# Gaps, as shares of the bound.
FAR_OFF = 0.2
"""While it is this wide, rerouting or propagation comes before the first LP."""
BEFORE_A_SLOW_LP = 0.05

ATTEMPTS, REROUTINGS, PROPAGATIONS = 3, 4, 3


class Opening:
    def __init__(self, searches: Searches, suggested: Mapping[str, Sequence[str]]) -> None:
        """`suggested` has unit types for trips, in any order."""
        self.searches, self.loop, self.master = searches, searches.loop, searches.master
        self._suggested = suggested

    def steps(self) -> Iterator[None]:
        """A large region gets a bound and a plan before its first LP, which starts from what they found."""
        searches = self.searches
        if self._follow():
            yield
        if searches.is_large:
            self._mend_the_sweep()
            self.master.bound = max(self.master.bound, searches.lagrangian.bound)
            yield
            self.master.rounds += 1
            if searches.are_wanted:
                yield from self._construct()
                yield from () if self._is_rerouted_for_its_limits() else self._propagate()
        elif searches.are_wanted and self._has_many_limits() and not self.loop.best:
            yield from self._construct()
        self.master.seed(searches.lagrangian if searches.is_large else None)

    def finish(self) -> None:
        """The time is up: make a plan if there is none, and a bound."""
        searches = self.searches
        if not self.master.network.trips or self.master.bound == math.inf:
            return
        if not self.loop.best and not searches.constructor.attempts:
            self._follow()
        self._mend_the_sweep()
        if not self.loop.best:
            searches.constructor.attempt(*searches.guide)
            self._mend_the_sweep()
        if not self.master.bound:
            self.master.bound = max(0.0, searches.ascended(steps=1).bound)

    def _follow(self) -> bool:
        trips = self.master.network.trips
        if is_suggested := self.searches.are_wanted and any(trip.id in self._suggested for trip in trips):
            self.searches.constructor.follow(self._suggested)
        return is_suggested

    def _construct(self) -> Iterator[None]:
        """A sweep sees a unit's limits too late, so the trips that it cancels for them are left to rerouting."""
        searches, streak = self.searches, self.searches.rerouting.streak
        for _ in range(0 if self._is_rerouted_for_its_limits() else ATTEMPTS):
            is_done = not searches.needs_a_new_plan() or searches.constructor.attempt(*searches.guide)
            yield
            if is_done or searches.can_reroute():
                break
        while searches.has_a_gap(FAR_OFF) and streak.turns < REROUTINGS and searches.can_reroute():
            searches.rerouting.turn()
            yield

    def _propagate(self) -> Iterator[None]:
        searches, net, flows = self.searches, self.master.network, self.searches.lagrangian.flows
        wavering = np.unique(net.connection[(flows > 0.1) & (flows < 0.9)])
        first_gap = BEFORE_A_SLOW_LP if len(wavering) > UNSETTLED * len(net.connections) else FAR_OFF
        for gap in (first_gap, *[FAR_OFF] * (PROPAGATIONS - 1)):
            if searches.has_a_gap(gap) and searches.propagation.is_available():
                searches.propagate()
                yield

    def _mend_the_sweep(self) -> None:
        """Even after the time limit: a second more gives its units tracks, or saves trips that it cancelled for km."""
        searches, streak = self.searches, self.searches.rerouting.streak
        while not self.loop.best and streak.turns < REROUTINGS and searches.can_reroute():
            searches.rerouting.turn()
        is_hasty = searches.are_wanted and len(self.loop.limited) > MOST_LIMITS_TO_MEND and searches.needs_a_new_plan()
        if is_hasty and not streak.turns and searches.can_reroute():
            searches.rerouting.turn()

    def _has_many_limits(self) -> bool:
        units = self.master.network.region.units
        return not self.searches.is_tiny and len(self.loop.limited) > MANY_LIMITS * len(units)

    def _is_rerouted_for_its_limits(self) -> bool:
        """No other search before the LP would then do better."""
        return bool(self.loop.limited and self.loop.best and self.searches.rerouting.streak.turns)
