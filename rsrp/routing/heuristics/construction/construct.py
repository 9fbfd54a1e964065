"""Make a plan from any prices and flows, or repair a whole solution that the depots refuse."""

from collections.abc import Mapping, Sequence

import numpy as np

from rsrp.routing.heuristics.construction.agenda import agenda
from rsrp.routing.heuristics.construction.intentions import Intentions
from rsrp.routing.heuristics.construction.sweep import Sweep
from rsrp.routing.network.circulation import Circulation
from rsrp.routing.network.graph import NO_EVENT
from rsrp.routing.network.paths import best_arcs, costs_to_go
from rsrp.routing.parking.depot_loop import DepotLoop
from rsrp.routing.parking.depot_problem import Solution
from shared.deadline import Deadline
from shared.lp import Floats, Ints

# What a train pays or saves, in multiples of the detour cost.
FLOW_DISCOUNT = 0.7
"""The discount on an arc that the relaxation uses in full."""
SUGGESTED_FLOW = 10.0
"""An arc to a suggested composition is discounted as if it had this much flow."""
MISS_PENALTY = 0.5
"""The penalty on an arc for each earlier sweep that intended it and could not take it."""
PER_MOVE = 1.5
PER_EXTRA_UNIT = 0.3
"""Penalties for each depot move and each unit beyond a trip's first. Trains that use fewer compete less for stock."""
NOISE = 0.05

PENALTY_FACTORS = (1, 3, 8)
"""Factors on those two penalties in the first, second and later attempts, until one has given a plan."""

MOST_LIMITS_TO_MEND = 3
"""With more limited units than this, other trains do not adjust to a sweep's detours. Rerouting does that sooner."""

ROUND_WORK, ARCS_PER_ITERATION = 8, 3000
"""A round of mending counts as `ROUND_WORK` simplex iterations, and one more for each `ARCS_PER_ITERATION`."""
MOST_ROUNDS = 300
PATIENCE = 12


class Constructor:
    """Makes plans by sweeps. It remembers the arcs that earlier sweeps could not take, and avoids them."""

    def __init__(self, loop: DepotLoop, seed: int) -> None:
        self.loop, self.network, self.ties = loop, loop.master.network, loop.master.ties
        self.attempts = 0
        self.agenda = agenda(self.network)
        self._limited = {each.unit.id: each for each in loop.limited if "look-ahead" not in loop.effort.options.without}
        self._missed = np.zeros(len(self.network.cost))
        self._chance = np.random.default_rng(seed)

    def attempt(self, costs: Floats, flows: Floats) -> bool:
        """Offer the loop a plan that is cheap under the arcs' `costs`, and near the `flows`.

        Returns False if another attempt may do better: the trains' paths fitted the stock, and yet the sweep failed or
        cancelled more trips than they did.
        """
        net, effort = self.network, self.loop.effort
        with effort.stage("constructing"):
            prices = costs + net.detour_cost * (self._surcharges() - FLOW_DISCOUNT * flows)
            self.attempts += 1
            onward = costs_to_go(net, prices)
            if np.isinf(onward[net.sources]).any():
                return True
            intentions = Intentions(self.ties, prices, best_arcs(net, prices, onward))
            intentions.mend(MOST_ROUNDS, PATIENCE, effort.deadline)
        intended = intentions.cost if intentions.first_breach == np.inf else np.inf
        self._sweep(intentions)
        return self.loop.best_cost <= intended + net.scenario.costs.cancelled_trip / 2

    def _surcharges(self) -> Floats:
        net, factor = (
            self.network,
            1 if self.loop.best else PENALTY_FACTORS[min(self.attempts, len(PENALTY_FACTORS) - 1)],
        )
        extra_units = np.maximum(net.sizes[net.node_composition[net.head]] - 1, 0)
        asking = PER_MOVE * (net.event != NO_EVENT) + PER_EXTRA_UNIT * extra_units
        noise = NOISE * bool(self.attempts) * self._chance.random(len(net.node_layer))[net.head]
        surcharges: Floats = factor * asking + MISS_PENALTY * self._missed
        return surcharges + noise

    def follow(self, suggested: Mapping[str, Sequence[str]]) -> None:
        """Offer the loop a plan whose trips have these types, in some order, wherever the depots allow."""
        net, index = self.network, self.network.menus.type_index
        counts = np.full((len(net.first_node), len(index)), np.nan)
        for at, trip in enumerate(net.trips):
            if trip.id in suggested:
                counts[at] = np.bincount([index[kind] for kind in suggested[trip.id]], minlength=len(index))
        matches = (net.type_counts[net.node_composition] == counts[net.node_layer]).all(axis=1)
        self.attempt(net.cost, SUGGESTED_FLOW * matches[net.head])

    def adopt(self, arcs: Ints, costs: Floats) -> Solution | None:
        """Offer the loop these arcs if they are cheaper, or else a plan near them if they cannot be parked.

        Returns the parked solution if its only fault is that it breaks some units' limits.
        """
        intentions = Intentions(self.ties, self._discounted(arcs, costs), arcs)
        if intentions.cost >= self.loop.best_cost:
            return None
        is_sound = intentions.first_breach == np.inf
        if is_sound and (parked := self.loop.offer(Circulation(self.network, arcs), {}, ()).solution):
            return parked if parked.over_limits else None
        self._sweep(intentions)
        return None

    def _discounted(self, arcs: Ints, costs: Floats) -> Floats:
        return costs - FLOW_DISCOUNT * self.network.detour_cost * np.bincount(arcs, minlength=len(costs))

    def repair(self, refused: Circulation, costs: Floats) -> None:
        """Offer the loop a plan that keeps to a whole solution wherever the depots allow."""
        self._sweep(Intentions(self.ties, self._discounted(refused.arcs, costs), refused.arcs))

    def _sweep(self, intentions: Intentions) -> None:
        with self.loop.effort.stage("constructing"):
            mending = self.loop.effort.deadline if len(self._limited) <= MOST_LIMITS_TO_MEND else Deadline(at=0)
            sweep = Sweep(intentions, self._limited, mending)
            finished = sweep.run(self.agenda)
            per_round = ROUND_WORK + len(self._missed) // ARCS_PER_ITERATION
            self.loop.master.other_work += len(intentions.arcs) // 2 + (1 + intentions.rounds) * per_round
            np.add.at(self._missed, sweep.misses, 1)
            if finished:
                circulation = Circulation(self.network, sweep.arcs)
                self._offer(Solution.of_moves(circulation, sweep.units.moves, self.loop.unit_limits))

    def _offer(self, swept: Solution) -> None:
        if swept.unparked:  # The exact search may find room where the sweep did not.
            given = {stint: unit for stint, unit in enumerate(swept.assignment) if unit in self._limited}
            self.loop.offer(swept.circulation, given, self._limited)
            self.loop.least_unparked = min(swept, self.loop.least_unparked or swept, key=lambda each: each.unparked)
        else:
            self.loop.keep_if_best(swept)
