"""When the searches for better plans take their turns beside the tree.

All work is counted in simplex iterations, so that the turns do not depend on the clock.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rsrp.routing.heuristics.searches import CANCELLING_GAP, Searches

MANY_FRACTIONAL = 300
"""Connections, in the first relaxation."""
MOST_TRIPS_FOR_A_BEAM = 1200

# The iterations for which the exact search has a region to itself.
AT_FIRST = 1500
FIRST_DIVE = 12_000
"""For its first dive, which often closes the gap, unless the time limit is `SHORT_SECONDS` or less."""
SHORT_SECONDS = 10
LAST_STRETCH = 25_000
"""In a small region, while the gap is narrow."""
BETWEEN_TURNS = 150
FIRST_PROPAGATION, BETWEEN_PROPAGATIONS = 8000, 1000
"""Unless the tree is slow."""
BETWEEN_REROUTINGS = 5000
"""Unless the region is large or its plan far off. Otherwise dives find better plans in the same time."""

# What other work counts as.
ITERATIONS_FOR_A_ROUND_OF_CONSTRUCTION = 20
ITERATIONS_FOR_A_STATE_AND_TRIP = 0.01

# Gaps, as shares of the bound.
BEAM_GAP = 0.005
NARROW_GAP = 0.015
WIDE_GAP = 0.02

# Failures of polishing in a row.
BEFORE_PROPAGATION = 3
FAILURES, MORE_FAILURES = 10, 60
"""By which the tree has its full share of the time."""

FIRST_WIDTH, MOST_WIDTH = 300, 5000


class Scheduler:
    def __init__(self, searches: Searches) -> None:
        self.searches, self.loop, self.master = searches, searches.loop, searches.master
        self._due, self._rerouting_due, self._propagation_due = float(AT_FIRST), 0, FIRST_PROPAGATION
        self._at_the_root = 0
        """The iterations that the first relaxation took."""
        self._width, self._beam_due, self._beam_patience = FIRST_WIDTH, 0.0, 1

    def catch_up(self, in_the_first_dive: bool) -> Iterator[None]:
        """Take the turns that are due after the work that the exact search has done."""
        searches, master = self.searches, self.master
        self._at_the_root = self._at_the_root or master.iterations
        self._due = max(self._due, self._at_the_root)
        while self._keeps_rerouting():
            searches.rerouting.turn()
            yield
        if self._is_left_to_the_tree(in_the_first_dive):
            self._due = max(self._due, master.iterations - BETWEEN_TURNS)
            return
        while master.iterations >= self._due and searches.are_wanted:
            self._due += BETWEEN_TURNS / (5 if self._is_beyond_the_tree() else 1)
            if self._suits_a_beam and master.iterations >= self._beam_due and searches.has_a_gap(BEAM_GAP):
                self._search_widely()
                yield
            if master.iterations >= self._rerouting_due and searches.can_reroute():
                searches.rerouting.turn()
                self._rerouting_due = master.iterations + BETWEEN_REROUTINGS
            if self._suits_construction():
                searches.constructor.attempt(*searches.guide)
                self._due += ITERATIONS_FOR_A_ROUND_OF_CONSTRUCTION * searches.constructor.rounds
            yield from self._propagate()
            if self._suits_polishing():
                self._polish()
            yield

    def _keeps_rerouting(self) -> bool:
        searches = self.searches
        is_far_off = searches.has_a_gap(NARROW_GAP if searches.is_large else CANCELLING_GAP)
        return is_far_off and bool(self.loop.limited) and searches.rerouting.streak.goes_on

    def _search_widely(self) -> None:
        """The next beam waits until the exact search has worked as long. Success widens it, and failure delays it."""
        searches, before, width = self.searches, self.loop.best_cost, self._width
        searches.constructor.search_widely(searches.lagrangian, searches.guide[1], width)
        self._beam_patience = 1 if self.loop.best_cost < before else 3 * self._beam_patience
        if self.loop.best_cost < before or self.master.single_tracks:
            self._width = min(4 * width, MOST_WIDTH)
        work = len(self.master.network.trips) * width * ITERATIONS_FOR_A_STATE_AND_TRIP
        self._beam_due = self.master.iterations + self._beam_patience * work

    def _propagate(self) -> Iterator[None]:
        """Where the tree is slow it has both cores while it succeeds. Elsewhere it has a turn now and then."""
        while (self._is_slow or self.master.iterations >= self._propagation_due) and self._suits_propagation():
            self.searches.propagate()
            self._propagation_due = self.master.iterations + BETWEEN_PROPAGATIONS
            yield

    def _polish(self) -> None:
        """It has nearly both cores while it succeeds or the tree cannot help, and otherwise one."""
        searches, polisher, prices = self.searches, self.searches.polisher, self.master.root_prices
        if polisher.is_stuck:
            is_open = (self._is_slow or searches.has_a_gap(WIDE_GAP)) and not self.loop.limited
            if is_open and prices and searches.propagation.is_available():
                polisher.start_afresh(lambda constructor: searches.propagation.turn(prices, constructor))
            else:
                polisher.return_to_the_best()
        work = polisher.turn(*searches.guide)
        self.master.other_work += work
        patience = MORE_FAILURES if self._is_beyond_the_tree() else FAILURES
        self._due += (BETWEEN_TURNS + work) * min(1, (1 + polisher.failures) / patience)

    def _is_left_to_the_tree(self, in_the_first_dive: bool) -> bool:
        """A dive that is going well takes less than half as long as its root."""
        searches, iterations = self.searches, self.master.iterations
        if not searches.is_large and not searches.has_a_gap(NARROW_GAP) and iterations < LAST_STRETCH:
            return True
        if self.master.single_tracks:
            return False
        is_going_well = not searches.needs_a_new_plan() and iterations < 1.5 * self._at_the_root
        return self._is_early() or (in_the_first_dive and is_going_well and not self._is_slow)

    def _is_early(self) -> bool:
        """There is time in hand, and the tree may yet close the gap or prove that no plan exists."""
        has_time = self.searches.effort.options.time_limit > SHORT_SECONDS
        return has_time and self.master.iterations < FIRST_DIVE and not (self.searches.is_large and self.loop.best)

    def _is_beyond_the_tree(self) -> bool:
        searches = self.searches
        return self._is_slow or (searches.is_large and not self.master.routes and searches.has_a_gap(WIDE_GAP))

    @cached_property
    def _is_slow(self) -> bool:
        """So much of the first relaxation is fractional that neither a dive nor the tree will end soon."""
        net, flows = self.master.network, self.searches.guide[1]
        fractional = np.unique(net.connection[(flows > 0.01) & (flows < 0.99)])
        return len(fractional) > MANY_FRACTIONAL

    def _suits_construction(self) -> bool:
        is_rerouted = self.searches.rerouting.streak.turns and self.loop.best
        return self.searches.needs_a_new_plan() and not self._is_early() and not is_rerouted

    def _suits_propagation(self) -> bool:
        searches, propagation = self.searches, self.searches.propagation
        is_due = self._is_slow or (searches.is_polishing and searches.polisher.failures >= BEFORE_PROPAGATION)
        has_prices = self.master.root_prices and not self.master.routes
        return bool(is_due and has_prices) and propagation.is_promising and propagation.is_available()

    def _suits_polishing(self) -> bool:
        """Where single tracks are the trouble, the depots refuse what it finds, and a beam does better."""
        is_for_a_beam = self._suits_a_beam and self.master.single_tracks
        return bool(self.loop.best) and not self.searches.is_tiny and not is_for_a_beam

    @cached_property
    def _suits_a_beam(self) -> bool:
        is_small = not self.searches.is_tiny and len(self.master.network.trips) <= MOST_TRIPS_FOR_A_BEAM
        return is_small and not self.loop.limited and not len(self.master.ties.limits)
