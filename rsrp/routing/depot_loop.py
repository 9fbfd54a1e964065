"""The paper's loop for one region: every whole solution is parked, repaired by swaps, or cut away."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rsrp.routing import cuts
from rsrp.routing.branching import WHOLE
from rsrp.routing.circulation import Circulation
from rsrp.routing.inspection import Conflict, Inspector
from rsrp.routing.master import Master, Relaxation
from rsrp.routing.network import Network
from rsrp.routing.pricing import Route
from rsrp.routing.roster import split
from rsrp.routing.yards import Solution
from shared.duties import Duty
from shared.lp import Floats
from shared.rules import change_is_legal

FIRST_EFFORT = 2000
"""Steps back that the parking search may take before a depot counts as undecided."""

SAME_COST = 1e-7


@dataclass(frozen=True)
class Lesson:
    """What came of a whole solution."""

    conflicts: Sequence[Conflict] = ()
    model_grew: bool = False
    """The master has new checkpoints or routes, so earlier rounding is out of date."""

    @property
    def settled(self) -> bool:
        return not self.conflicts and not self.model_grew


class DepotLoop:
    def __init__(self, master: Master, duties: Mapping[str, Duty]) -> None:
        self.master, self.duties, self.effort = master, duties, master.effort
        self.best: Solution | None = None
        self.best_cost = math.inf
        self.nearest: Solution | None = None
        """The parked solution that breaks the fewest duties, in case time runs out before a valid one is found."""
        units = [duties[unit.id] for unit in master.network.region.units]
        self.limited = [duty for duty in units if needs_a_route(duty, master.network)]
        self._to_price = units if self.effort.options.price_every_unit else self.limited

    def is_whole(self, relaxation: Relaxation) -> bool:
        routes = self.master.routes.chosen(relaxation.values) if self.master.routes else []
        return is_integral(relaxation.flows) and all(share > 1 - WHOLE for share, _ in routes)

    def examine(self, relaxation: Relaxation, parking_effort: int = FIRST_EFFORT) -> Lesson:
        """Take a whole solution to the depots, keep it if it is the best so far, and learn from it if it fails."""
        circulation = Circulation(self.master.network, np.flatnonzero(relaxation.flows > 0.5))
        chosen = self.master.routes.chosen(relaxation.values) if self.master.routes else []
        routes = [route for share, route in chosen if share > 0.5]
        solution, conflicts = self.offer(circulation, routes, parking_effort)
        if (overflow := self.master.stock.overflow) is not None:
            paid = relaxation.values[overflow] + WHOLE
            conflicts = [each for each in conflicts if not 0 < each.unparked <= paid[each.yard.index]]
        with self.effort.stage("cutting"):
            grew = [cuts.learn(self.master, conflict) for conflict in conflicts]
        unpriced = bool(self._to_price) and not self.master.routes
        if (
            unpriced
            and not conflicts
            and (self.effort.options.price_every_unit or not self._needs_no_routes(solution, circulation))
        ):
            self.start_pricing([each for each in (solution, self.best) if each])
            return Lesson(model_grew=True)
        return Lesson(conflicts, any(grew))

    def offer(
        self, circulation: Circulation, routes: Sequence[Route] = (), parking_effort: int = FIRST_EFFORT
    ) -> tuple[Solution | None, Sequence[Conflict]]:
        """Name the units, park them, and keep the result if it is valid and the best so far."""
        with self.effort.stage("parking"):
            given, priced = self._stints_of(circulation, routes)
            roster = split(circulation, self.duties, given, priced)
            if roster is None:
                return None, ()
            inspector = Inspector(self.duties, self.effort.deadline, parking_effort, self.master.overflow_price > 0)
            solution, conflicts = inspector.inspect(circulation, roster, priced)
            if solution and not solution.off_duty:
                cost = solution.cost + self.master.overflow_price * solution.unparked
                if cost < self.best_cost - SAME_COST:
                    self.best, self.best_cost = solution, cost
            elif solution and not (self.nearest and len(self.nearest.off_duty) <= len(solution.off_duty)):
                self.nearest = solution
        return solution, conflicts

    def start_pricing(self, seeds: Sequence[Solution]) -> None:
        with self.effort.stage("pricing"):
            routes = self.master.start_pricing(self._to_price)
            found = [route for solution in seeds for route in self.routes_in(solution)]
            found += [route for pricer in routes.pricers for route in pricer.routes_over(np.zeros(0, dtype=np.int64))]
            for solution in seeds:
                self.master.trains.add(np.isin(np.arange(len(self.master.network.cost)), solution.circulation.arcs))
            self.effort.columns += routes.add(found)

    def routes_in(self, solution: Solution) -> list[Route]:
        """The routes that a solution gives the priced units, as far as their duties allow them."""
        routes, circulation = self.master.routes, solution.circulation
        if not routes:
            return []
        legs = routes.legs
        moves = np.flatnonzero(np.isin(legs.arc, circulation.arcs))
        moves = moves[np.argsort(legs.head[moves], kind="stable")]
        slots = np.maximum(legs.enters[moves], np.where(legs.enters[moves] < 0, legs.leaves[moves], -1))
        units = np.array(
            [solution.roster[circulation.stint_at[divmod(slot, legs.network.longest)]] for slot in slots.tolist()]
        )
        return [route for pricer in routes.pricers for route in pricer.routes_over(moves[units == pricer.duty.unit.id])]

    def _needs_no_routes(self, solution: Solution | None, circulation: Circulation) -> bool:
        """Whether the limited units, though unpriced, happen to keep their duties at no charge."""
        return solution is not None and not solution.off_duty and solution.cost <= circulation.cost + SAME_COST

    def _stints_of(self, circulation: Circulation, chosen: Sequence[Route]) -> tuple[dict[int, str], set[str]]:
        routes = self.master.routes
        if not routes or not chosen:
            return {}, set()
        given = {}
        for route in chosen:
            for slot in routes.legs.enters[routes.moves_of(route)].tolist():
                if slot >= 0:
                    given[circulation.stint_at[divmod(slot, routes.network.longest)]] = routes.pricers[
                        route.unit
                    ].duty.unit.id
        return given, {routes.pricers[route.unit].duty.unit.id for route in chosen}


def is_integral(values: Floats) -> bool:
    return bool(np.abs(values - np.round(values)).max(initial=0) <= WHOLE)


def needs_a_route(duty: Duty, network: Network) -> bool:
    """Whether some way of splitting a flow could break this duty, or be charged for it."""
    if duty.order or duty.must_not_run or duty.must_park or duty.wanted_lines:
        return True
    scenario, must_run = network.scenario, dict(duty.must_run)
    trip = scenario.trip[scenario.aboard[duty.unit.id]] if duty.unit.id in scenario.aboard else None
    while trip and duty.unit.id in (trip.fixed or ()):  # While its train's trips are fixed, the unit stays in it.
        del must_run[trip.id]
        following = scenario.trip[trip.next] if trip.next else None
        if following and following.fixed is not None and not change_is_legal(trip, trip.fixed or (), following.fixed):
            return True
        trip = following
    return bool(must_run) or min([duty.km_left, *duty.km_if_ending_at.values()]) < network.most_km
