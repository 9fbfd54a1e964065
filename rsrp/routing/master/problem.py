"""The master problem of one region, solved as an LP by pricing columns in and adding the rows that they break."""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsrp.routing.effort import Effort, OutOfTime
from rsrp.routing.master.checkpoints import Checkpoints
from rsrp.routing.master.fleet_km import FleetKm
from rsrp.routing.master.one_track import StackModel, has_one_track
from rsrp.routing.master.restricted_lp import EPSILON, RestrictedLp
from rsrp.routing.master.restriction import BanArcs, BanFeatures, Bounds, Restriction
from rsrp.routing.master.routes import Routes
from rsrp.routing.master.stock import StockRows
from rsrp.routing.master.trains import Trains, trains_keep_their_ties
from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.lagrangian import DualPrices, Lagrangian
from rsrp.routing.network.ties import Ties
from rsrp.routing.pricing.pricer import RouteColumn
from shared.lp import Floats, Mask, Result, Termination, new_program
from shared.rules.unit_limits import UnitLimits

NEAR = 0.05
"""When the Lagrangian has given prices, only paths within this many detour costs of the best are priced in."""

EVENTS_BEYOND = 12
COLUMNS_FOR_A_TRACK = 3000
"""The most columns for a one-track depot. Its first hours give nearly all the bound, and more slow the LP."""

ROUNDS_PER_STEP, WORK_PER_STEP = 5, 2500
"""The pricing of routes pauses after so many rounds, or sooner if they take this much work."""

ITERATIONS_FOR_A_ROUND, ARCS_PER_ITERATION = 60, 500
"""A round of pricing counts as the first of these in simplex iterations, and one more for so many arcs."""

EDGES_PER_ITERATION = 1000
"""Pricing one unit's routes counts as a simplex iteration for this many edges."""

TRIPS_FOR_A_TRACK = 50
"""Where units may go without a track, each one that does costs as much as this many of the dearest trips."""


@dataclass(frozen=True)
class Relaxation:
    cost: float
    bound: float
    """No solution under the same restrictions costs less. It is below `cost` where pricing was cut short."""
    values: Floats
    flows: Floats  # By arc.


class _Offer(NamedTuple):
    """What a round of pricing found, and its Lagrangian bound."""

    bound: float
    of_trains: float  # The cost of the trains' best paths.
    arcs: Mask
    routes: list[RouteColumn]


class MasterProblem:
    def __init__(
        self, network: CompositionNetwork, unit_limits: Mapping[str, UnitLimits], effort: Effort, may_overflow: bool
    ) -> None:
        self.network, self.effort = network, effort
        costs = network.scenario.costs
        dearest = max(network.cost.max(initial=1), costs.end_of_day, costs.missed_service)
        self.overflow_price = TRIPS_FOR_A_TRACK * dearest if may_overflow else 0.0
        self.reach = network.detour_cost
        # Artificials start cheap, because their price bounds the duals, and wild duals price in useless columns.
        self._high_penalty = 10 * (dearest + self.overflow_price)
        penalty = self._high_penalty if may_overflow else costs.end_of_day + 10 * self.reach + 1
        self.lp = RestrictedLp(new_program(effort.solver, effort.options.seed), penalty)
        self.stock = StockRows(self.lp, network, self.overflow_price)
        self.trains = Trains(self.lp, network)
        self._fleet_km = FleetKm(network, unit_limits)
        self.ties = Ties(network)
        trains_keep_their_ties(self.lp, self.ties, self.overflow_price)
        self._pricing_reach = self.reach
        self.checkpoints = Checkpoints(self.lp, self.stock)
        self.stack_models: dict[int, StackModel] = {}
        self.routes: Routes | None = None
        self._before_routes: tuple[RestrictedLp, Trains] | None = None
        self.bound = 0.0
        """The best bound that any round of pricing has given for the problem without restrictions."""
        self.root_prices: DualPrices | None = None
        """The dual prices that gave `bound`."""
        self.recent_flows: Floats | None = None
        """A running average of the relaxations' flows."""
        self._root_flows: Floats | None = None
        self.rounds = 0
        """How many LPs have been solved."""
        self.iterations = 0
        """The LPs' simplex iterations, with pricing counted as the iterations that take as long."""
        self.other_work = 0
        """The work of the heuristics and the parking search, in the same measure."""
        self._bounded: set[int] = set()
        self._stack_columns, self._gave_up = 0, False

    @property
    def work(self) -> int:
        return self.iterations + self.other_work

    @property
    def _work_to_price_routes(self) -> int:
        return len(self.routes.pricers) * len(self.routes.edges) // EDGES_PER_ITERATION if self.routes else 0

    @property
    def precision(self) -> float:
        """How near its bound pricing may stop. Going on would not decide whether the gap is met."""
        return 0.1 * self.effort.options.gap * self.bound

    def seed(self, lagrangian: Lagrangian | None) -> None:
        """Give the LP its first arcs: those that the relaxation has tried, or else all that are near the cheapest."""
        if lagrangian is None:
            self.trains.seed(self.network.cost, 2 * self.reach)
        else:
            self.trains.seed(lagrangian.costs, NEAR * 2 * self.reach, lagrangian.tried)
            self.bound, self._pricing_reach = max(self.bound, lagrangian.bound), NEAR * self.reach
            self.lp.penalty = max(self.lp.penalty, 1.5 * lagrangian.unit_prices.max(initial=0))
            self.lp.weigh(1.0)

    def start_pricing(self, unit_limits: Sequence[UnitLimits]) -> Routes:
        """Give these units routes as columns from now on."""
        self._before_routes = self.without_routes()
        self.lp.program.expects_few_pivots = False
        self.routes = Routes(self.lp, self.trains, self.stock, unit_limits)
        self.checkpoints.follow(self.routes)
        return self.routes

    def chosen_routes(self, relaxation: Relaxation) -> list[tuple[float, RouteColumn]]:
        """The routes in a solution, each with its share."""
        return self.routes.chosen(relaxation.values) if self.routes else []

    def relax(
        self,
        restrictions: Sequence[Restriction],
        cutoff: float = math.inf,
        precision: float = 0.0,
        rounds: float = math.inf,
        patience: float = math.inf,
    ) -> Relaxation | None:
        """Solve the LP to within `precision`, or price for `rounds`. None proves that nothing is below `cutoff`.

        With `patience`, None can also mean that the LP still needed its artificials after so many rounds: no proof.
        """
        give_up, self._gave_up = self.rounds + patience, False
        if not self._restrict(restrictions):
            return None
        while relaxation := self._generate(cutoff, precision, rounds, give_up, is_root=not restrictions):
            if not self.lp.leans_on_artificials(relaxation.values):
                return relaxation
            if self.lp.penalty >= self._high_penalty and not self._can_do_without_artificials():
                return None
            self.lp.penalty = max(4 * self.lp.penalty, self._high_penalty)
            self.lp.weigh(1.0)
        return None

    def relax_in_steps(
        self, restrictions: Sequence[Restriction], cutoff: float, precision: float, rounds: float = math.inf
    ) -> Generator[None, None, Relaxation | None]:
        """`relax` with pauses, since routes can take minutes to price out, or to fit at all, while other work waits."""
        step = min(ROUNDS_PER_STEP, 1 + WORK_PER_STEP // (1 + self._work_to_price_routes)) if self.routes else math.inf
        while True:
            relaxation = self.relax(restrictions, cutoff, precision, step if rounds == math.inf else rounds, 3 * step)
            is_open = relaxation and rounds == math.inf and relaxation.cost - relaxation.bound > precision + EPSILON
            if not (is_open or self._gave_up):
                return relaxation
            yield

    def without_routes(self) -> tuple[RestrictedLp, Trains]:
        """A copy of the LP with no branch's bounds: as it is, or as it was before it had routes."""
        lp, trains = self._before_routes or (self.lp, self.trains)
        copy = lp.copy()
        copy.program.set_bounds([] if self._before_routes else sorted(self._bounded), 0, math.inf)
        return copy, trains.copy(copy)

    def model_the_track(self, event: int) -> bool:
        """Extend a one-track depot's exact model a little past `event`. False if the event is not newly covered."""
        depot = self.network.events[event].depot
        if self.overflow_price or self.routes or not has_one_track(self.network, depot):
            return False
        track = self.stack_models.setdefault(depot, StackModel(self.network, depot))
        return track.extend(self.lp, event + EVENTS_BEYOND, COLUMNS_FOR_A_TRACK) and track.next_event > event

    def bound_the_new_stacks(self) -> None:
        """Solve the root again if a one-track depot's model has grown. A dive would keep that bound waiting."""
        if (size := sum(track.size for track in self.stack_models.values())) > self._stack_columns:
            self._stack_columns = size
            self.relax((), precision=self.precision)

    def keep_to_the_room(self, values: Floats, flows: Floats) -> int:
        """Add the rows on the depots' room that a solution breaks, and return how many."""
        rows = list(self.stock.stock_fits_the_tracks(values, flows))
        self.lp.add_rows(rows)
        return len(rows)

    def _restrict(self, restrictions: Sequence[Restriction]) -> bool:
        banned = np.zeros(len(self.network.cost), dtype=bool)
        bounds = dict.fromkeys(sorted(self._bounded), (0.0, math.inf))
        for each in restrictions:
            if isinstance(each, BanArcs):
                banned[each.arcs] = True
            elif isinstance(each, Bounds):
                lower, upper = bounds.get(each.column, (0.0, math.inf))
                bounds[each.column] = max(lower, each.lower), min(upper, each.upper)
        if any(lower > upper for lower, upper in bounds.values()):
            return False
        self._bounded = {each.column for each in restrictions if isinstance(each, Bounds)}
        self.lp.program.set_bounds(list(bounds), [b[0] for b in bounds.values()], [b[1] for b in bounds.values()])
        has_paths = self.trains.ban(banned)
        if self.routes:
            self.routes.ban(each for each in restrictions if isinstance(each, BanFeatures))
        return has_paths

    def _generate(
        self, cutoff: float, precision: float, rounds: float, give_up: float, is_root: bool
    ) -> Relaxation | None:
        """Column and row generation. Pricing goes on past `rounds` for as long as the LP needs its artificials."""
        bound, reach = self.bound * self.lp.weight, self._pricing_reach * self.lp.weight
        while result := self._solve():
            flows, stranded = self.trains.flows(result.values), self.lp.leans_on_artificials(result.values)
            with self.effort.stage("pricing"):
                offer = self._price(result, reach) if stranded or rounds > 0 else None
                bound, rounds = max(bound, offer.bound if offer else bound), rounds - 1
                if is_root and offer and bound > self.bound and self.lp.weight:
                    self.bound, self.root_prices = bound, self._prices(result, offer)
                self._gave_up = bound < cutoff and stranded and self.rounds > give_up
                if bound >= cutoff or self._gave_up:
                    return None
                wanted = offer if stranded or result.objective - bound > precision else None
                added = self._add_broken_rows(result.values, flows, wanted.routes if wanted else [])
                added += self._add_columns(wanted) if wanted else 0
            if not added:
                if not stranded:
                    self._remember(flows, is_root)
                solved = wanted or result.objective - bound <= EPSILON
                return Relaxation(result.objective, result.objective if solved else bound, result.values, flows)
            reach *= 2 if stranded else 1
        return None

    def _remember(self, flows: Floats, is_root: bool) -> None:
        """Add an LP's flows to `recent_flows`. The root keeps half the weight, or a long dive would sway them all."""
        if is_root or self._root_flows is None:
            self._root_flows = flows
        mixed = (self._root_flows + flows) / 2
        share = 0.5 if is_root else 0.1
        self.recent_flows = mixed if self.recent_flows is None else (1 - share) * self.recent_flows + share * mixed

    def _solve(self) -> Result | None:
        self.rounds += 1
        with self.effort.stage("master"):
            result = self.lp.program.solve(self.effort.deadline)
            if result.termination is Termination.INFEASIBLE and self.stock.make_elastic():
                result = self.lp.program.solve(self.effort.deadline)
        self.iterations += result.iterations + ITERATIONS_FOR_A_ROUND + len(self.network.cost) // ARCS_PER_ITERATION
        if result.termination is Termination.STOPPED:
            raise OutOfTime
        return result if result.termination is Termination.OPTIMAL else None

    def _price(self, result: Result, reach: float) -> _Offer:
        paths, gains = self.trains.price(result.duals)
        arcs = self.trains.promising(paths, gains, reach)
        routes, gain = self.routes.price(result.duals, paths, self.effort.deadline) if self.routes else ([], 0.0)
        self.iterations += self._work_to_price_routes
        if self.routes and routes:  # A route is of no use until its trains can make its changes.
            needed = self.routes.arcs_of(routes)
            arcs |= paths.through(needed[self.trains.column[needed] < 0])
        return _Offer(result.objective - gains.sum() - gain, paths.best.sum(), arcs, routes)

    def _prices(self, result: Result, offer: _Offer) -> DualPrices:
        units, of_depots = self.stock.prices(result)
        return DualPrices(self.trains.prices, units, offer.bound - offer.of_trains - of_depots, offer.bound)

    def _add_broken_rows(self, values: Floats, flows: Floats, coming: list[RouteColumn]) -> int:
        self.lp.add_rows(too_far := list(self._fleet_km.types_keep_within_their_km(flows)))
        rows = len(too_far) + self.keep_to_the_room(values, flows)
        return rows + (self.routes.routes_fit_in_the_flow(values, flows, coming) if self.routes else 0)

    def _add_columns(self, offer: _Offer) -> int:
        routes = self.routes.add(offer.routes) if self.routes else 0
        self.effort.columns += routes
        self.effort.priced_columns += routes
        return routes + self.trains.add(offer.arcs)

    def _can_do_without_artificials(self) -> bool:
        """Phase one: price for feasibility alone, so that giving up is a proof and not a matter of penalties."""
        self.lp.weigh(0.0)
        try:
            relaxation = self._generate(10 * EPSILON, 0.0, math.inf, math.inf, is_root=False)
        finally:
            self.lp.weigh(1.0)
        return relaxation is not None and not self.lp.leans_on_artificials(relaxation.values)
