"""The steps of the paper's loop, for one region: every whole solution is parked, repaired by swaps, or cut away."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rsrp.routing.master.problem import MasterProblem, Relaxation
from rsrp.routing.network.circulation import Circulation
from rsrp.routing.parking import cuts
from rsrp.routing.parking.assignment import split
from rsrp.routing.parking.depot_problem import Solution
from rsrp.routing.parking.feasibility import ParkingAttempt, ParkingCheck, ParkingChecker, ParkingConflict
from rsrp.routing.parking.priced_units import needs_a_route, routes_of, stints_of
from rsrp.routing.tree.branching import WHOLE
from shared.rules.unit_limits import UnitLimits

FIRST_EFFORT = 2000
"""How often the parking search may backtrack before a depot counts as undecided."""

CONNECTIONS_PER_ITERATION = 8
"""Parking a solution counts as one simplex iteration for this many connections."""

SAME_COST = 1e-7


@dataclass
class Candidate:
    """A whole solution on its way to the depots. The search that has routed it reads here what came of it."""

    loop: "DepotLoop"
    relaxation: Relaxation
    parking_effort: int = FIRST_EFFORT
    conflicts: Sequence[ParkingConflict] = ()
    model_grew: bool = False
    """The master has new checkpoints or routes, so earlier rounding is out of date."""

    @property
    def settled(self) -> bool:
        return not self.conflicts and not self.model_grew


def park_swap_and_cut(routed: Iterable[Candidate]) -> None:
    """The paper's loop. Branch and price goes on routing, with each cut in its master, until the gap is proven."""
    for candidate in routed:
        attempt = park(candidate)
        parking = candidate.loop.swap_and_keep(attempt)
        cut(candidate, parking)


def park(candidate: Candidate) -> ParkingAttempt | None:
    """Name the units and look for their tracks. Those that have routes as columns keep to them."""
    loop, relaxation = candidate.loop, candidate.relaxation
    circulation = Circulation(loop.master.network, np.flatnonzero(relaxation.flows > 0.5))
    routes = [route for share, route in loop.master.chosen_routes(relaxation) if share > 0.5]
    given = stints_of(loop.master.routes, circulation, routes) if loop.master.routes else {}
    priced = {loop.to_price[route.unit].unit.id for route in routes}
    return loop.attempt(circulation, given, priced, candidate.parking_effort, relaxation)


def cut(candidate: Candidate, parking: ParkingCheck) -> None:
    """Cut the conflicts away. If there are none, but a unit's limits are broken, give such units routes as columns."""
    loop, candidate.conflicts = candidate.loop, parking.conflicts
    if parking.conflicts:
        with loop.effort.stage("cutting"):
            candidate.model_grew = sum(cuts.learn(loop.master, conflict) for conflict in parking.conflicts) > 0
    elif loop.needs_routes(parking.solution):
        loop.start_pricing([seed for seed in (parking.solution, loop.best) if seed])
        candidate.model_grew = True


class DepotLoop:
    def __init__(self, master: MasterProblem, unit_limits: Mapping[str, UnitLimits]) -> None:
        self.master, self.unit_limits, self.effort = master, unit_limits, master.effort
        self.best: Solution | None = None
        self.best_cost = math.inf
        self.nearest: Solution | None = None
        """The parked solution that breaks the fewest limits, in case time runs out before a valid one is found."""
        self.least_unparked: Solution | None = None
        """Of the sweeps that could not park every unit, the one that leaves the fewest without a track."""
        self.keeps_its_best = False
        """If set, not even a cheaper solution replaces `best`."""
        self._pure = self.effort.options.price_every_unit
        units = [unit_limits[unit.id] for unit in master.network.region.units]
        self.limited = [limits for limits in units if needs_a_route(limits, master.network)]
        self.to_price = units if self._pure else self.limited

    def offer(self, circulation: Circulation, given: Mapping[int, str], reserved: Collection[str]) -> ParkingCheck:
        """Park a solution that does not come from the master, and keep it if it is the best so far."""
        return self.swap_and_keep(self.attempt(circulation, given, reserved))

    def attempt(
        self,
        circulation: Circulation,
        given: Mapping[int, str],
        reserved: Collection[str],
        parking_effort: int = FIRST_EFFORT,
        relaxation: Relaxation | None = None,
    ) -> ParkingAttempt | None:
        """Name the units and try to park them. None if units or platforms run out.

        The `reserved` units run the stints that they are `given` and no others.
        """
        if self.master.ties.crowding(circulation.arcs) and not self.master.overflow_price:
            return None
        self.master.other_work += len(circulation.arcs) // CONNECTIONS_PER_ITERATION
        with self.effort.stage("parking"):
            if (assignment := split(circulation, self.unit_limits, given, reserved)) is None:
                return None
            checker = ParkingChecker(
                self.unit_limits, self.effort.deadline, parking_effort, self._overflow_in(relaxation)
            )
            return checker.park(circulation, assignment, reserved)

    def swap_and_keep(self, attempt: ParkingAttempt | None) -> ParkingCheck:
        """Where a depot has failed, let the reserved units swap too. Keep the result if it is the best so far."""
        with self.effort.stage("parking"):
            check = attempt.checker.swap(attempt) if attempt else ParkingCheck(None, ())
        if check.solution:
            self.keep_if_best(check.solution)
        return check

    def needs_routes(self, solution: Solution | None) -> bool:
        return (
            bool(self.to_price) and not self.master.routes and (self._pure or not _keeps_its_limits_for_free(solution))
        )

    def is_whole(self, relaxation: Relaxation) -> bool:
        whole_trains = np.abs(relaxation.flows - relaxation.flows.round()).max(initial=0) <= WHOLE
        return whole_trains and all(share > 1 - WHOLE for share, _ in self.master.chosen_routes(relaxation))

    def keep_if_best(self, solution: Solution) -> None:
        if self.keeps_its_best or (
            self.master.ties.crowding(solution.circulation.arcs) and not self.master.overflow_price
        ):
            return
        if solution.over_limits:
            if self.nearest is None or len(solution.over_limits) < len(self.nearest.over_limits):
                self.nearest = solution
            return
        without_room = solution.unparked + self.master.ties.crowding(solution.circulation.arcs)
        if (cost := solution.cost + self.master.overflow_price * without_room) < self.best_cost - SAME_COST:
            self.best, self.best_cost = solution, cost

    def _overflow_in(self, relaxation: Relaxation | None) -> list[int] | None:
        overflow = self.master.stock.overflow
        if overflow is None:
            return None
        return [int(relaxation.values[column] + WHOLE) if relaxation else 0 for column in overflow]

    def start_pricing(self, seeds: Sequence[Solution]) -> None:
        with self.effort.stage("pricing"):
            routes = self.master.start_pricing(self.to_price)
            found = [route for seed in seeds for route in routes_of(routes, seed)]
            found += [route for pricer in routes.pricers for route in pricer.idle_routes()]
            for seed in seeds:
                self.master.trains.add(np.isin(np.arange(len(self.master.network.cost)), seed.circulation.arcs))
            self.effort.columns += routes.add(found)


def _keeps_its_limits_for_free(solution: Solution | None) -> bool:
    return solution is not None and not solution.over_limits and solution.cost <= solution.circulation.cost + SAME_COST


def offer_plan_in_force(loop: DepotLoop) -> bool:
    """Offer the planned compositions first, so that they win ties. True if they are valid with their planned units."""
    trips = loop.master.network.trips
    planned = {trip.id: trip.planned if trip.fixed is None else trip.fixed for trip in trips}
    if any(planned[trip.id] is None and not trip.optional for trip in trips):
        return False
    trains = {trip: units or [] for trip, units in planned.items()}
    if circulation := Circulation.of_trains(loop.master.network, trains):
        loop.offer(circulation, {}, ())
    return loop.best is not None and loop.best.trains == trains
