"""Branch-and-price over track plans, branching on (stay, track) as in Haahr et al.

Before that it branches on what decides the cost: which places are used, and which pieces.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from depot.planner.exact.labels import PricedPlan, cheapest_by_labels
from depot.planner.exact.master import Allowed, TrackPlanMaster
from depot.planner.exact.nesting import Nesting
from depot.planner.exact.search import ParkingSearch
from depot.planner.heuristics.tabu import park_more
from depot.planner.problem.costs import price_of_mixing, price_of_using
from depot.planner.problem.model import Parking, PlaceKind, Spot, StayPiece
from shared.lp import Floats, Result

Requests = Sequence[tuple[int, Floats]]
Pricing = Callable[[Requests], list[PricedPlan]]
"""For each (place, price of each piece), a cheap plan."""

BEAMS = (8, 64, None)
SMOOTHING = 0.7
"""Pricing uses duals this far from the master's towards those of the best bound, which damps their swings."""
FILLER = 1e-8
"""A reward, in cost steps, that draws pieces of no price into a plan: full plans make the master converge sooner."""
WHOLE = 1e-6
CLOSE = 0.05
"""A node is priced until its master is this near its bound, in cost steps: a looser one misleads the dive."""
BOX_IN_STEPS, BOX_IN_MOVES = 0.05, 0.5
"""How far the duals may at first stray from the best so far, in cost steps and in the price of a move."""
STEPS_AT_ROOT, STEPS_AT_NODE = 3000, 200


def solve_with_labels(search: ParkingSearch) -> None:
    def by_labels(beam: int | None) -> Pricing:
        deadline = search.limits.deadline
        return lambda requests: [cheapest_by_labels(search.geometry, *asked, beam, deadline) for asked in requests]

    _TrackPlanTree(search, [by_labels(beam) for beam in BEAMS]).explore()


def solve_with_nesting(search: ParkingSearch, most_nodes: float = np.inf) -> None:
    _TrackPlanTree(search, [Nesting(search.geometry).cheapest]).explore(most_nodes)


@dataclass(frozen=True)
class _TrackPlanNode:
    allowed: Allowed
    bound: float
    duals: Floats
    """The duals that gave the node's parent its best bound."""
    parked: tuple[int, ...] = ()
    """The pieces that have been forced into the parking."""
    paid: tuple[int, ...] = ()
    """The places that have been paid for, whether they are used or not."""


class _TrackPlanTree:
    def __init__(self, search: ParkingSearch, pricings: list[Pricing]) -> None:
        """`pricings` are tried in turn, and the last is exact."""
        self.search, self.problem, self.pricings = search, search.problem, pricings
        self.master = TrackPlanMaster(search)
        self.master.add_parking(search.parking)
        types = np.array([self.problem.stays[piece.stay].type for piece in self.problem.pieces])
        self.one_type = [types == kind for kind in np.unique(types)]
        self.visited = 0
        self.box = max(BOX_IN_STEPS * search.step, BOX_IN_MOVES * self.problem.prices.move)
        self.centre = np.zeros(self.master.program.row_count)

    def explore(self, most_nodes: float = np.inf) -> None:
        search = self.search
        nodes = [_TrackPlanNode(self.master.allowed, search.bound, self.centre)]
        children: list[_TrackPlanNode] = []
        while nodes and not search.over and self.visited < most_nodes:
            # A dive that has failed went wrong early more often than late, so the next starts near the root.
            node = nodes.pop(-1 if children else 0)
            children = [] if search.rules_out(node.bound) else self._visit(node)
            nodes += children
            search.prove(min((node.bound for node in nodes), default=search.target))

    def _visit(self, node: _TrackPlanNode) -> list[_TrackPlanNode]:
        """The nodes that take this one's place."""
        self.visited, self.centre = self.visited + 1, node.duals
        self.master.restrict(node.allowed, (self.problem.pieces[piece].stay for piece in node.parked), node.paid)
        result, bound = self._generate_columns(node)
        if self.visited == 1:
            self.search.blame = self.centre[: len(self.problem.stays)].tolist()
        if self.search.rules_out(bound):
            return []
        if result is None:
            return [replace(node, bound=bound)]
        plans = self.master.in_use(result.values)
        if self.visited == 1 and not self.problem.offers:
            self._round(plans, None, bound)
        return self._split(replace(node, bound=bound, duals=self.centre), plans)

    def _split(self, node: _TrackPlanNode, plans: list[tuple[float, int, Parking]]) -> list[_TrackPlanNode]:
        """Two children that rule out the fractional solution `plans`, or none if it is whole."""
        if (dear := self._undecided_place(plans, node)) is not None:
            closed = node.allowed.copy()
            closed[dear] = False
            return [replace(node, allowed=closed), replace(node, paid=(*node.paid, dear))]
        shares = np.zeros(self.master.shape)
        for value, place, plan in plans:
            shares[place, list(plan)] += value
        totals = shares.sum(axis=0)
        if (piece := self._undecided_piece(totals, node)) is not None:
            return self._branches(node, piece, None)
        doubt = np.minimum(shares, 1 - shares)
        doubt[:, [piece for piece in node.parked if node.allowed[:, piece].sum() == 1]] = 0
        if doubt.max() < WHOLE:
            self.search.offer({piece: spot for _, _, plan in plans for piece, spot in plan.items()})
            return []
        if self.visited > 1 or self.problem.offers:
            self._round(plans, np.flatnonzero(totals > 0.5).tolist() if self.problem.offers else None, node.bound)
        # The pair nearest to whole, where the paper takes that nearest to a half: the dive then seldom turns back.
        place, piece = divmod(int(np.argmax(np.where(doubt >= WHOLE, shares, 0))), shares.shape[1])
        return self._branches(node, piece, place)

    def _undecided_place(self, plans: list[tuple[float, int, Parking]], node: _TrackPlanNode) -> int | None:
        """The dearest of the places that are paid for only in part."""
        used = np.bincount([place for _, place, _ in plans], [value for value, _, _ in plans], len(self.problem.places))
        partly = [place for place, share in enumerate(used) if WHOLE < share < 1 - WHOLE and place not in node.paid]
        dearest = max(partly, key=lambda place: (price_of_using(self.problem, place), used[place]), default=None)
        return dearest if dearest is not None and price_of_using(self.problem, dearest) else None

    def _undecided_piece(self, totals: Floats, node: _TrackPlanNode) -> int | None:
        """Which pieces are used decides the cost, so that is settled before where they stand: own pieces first."""
        doubt = np.minimum(totals, 1 - totals)
        doubt[list(node.parked)] = 0
        own = doubt[: len(doubt) - len(self.problem.offers)]
        if own.max() >= WHOLE:
            return int(np.argmax(own))
        return int(np.argmax(np.where(doubt >= WHOLE, totals, 0))) if doubt.max() >= WHOLE else None

    def _generate_columns(self, node: _TrackPlanNode) -> tuple[Result | None, float]:
        """The master's solution, or None if time ran out, and the node's bound."""
        search, bound = self.search, node.bound
        centre, best, width = None, -np.inf, self.box
        while True:
            self.master.box(self.centre, width)
            if not (result := self.master.program.solve(search.limits.deadline)).found:
                break
            leans = self.master.leans_on_the_box(result.values)
            if not leans and result.objective <= min(
                search.rounded(bound) + WHOLE * search.step, bound + CLOSE * search.step
            ):
                return result, bound  # More columns cannot raise the rounded bound.
            rounds = [(pricing, weight) for pricing in self.pricings for weight in (SMOOTHING, 0.0)]
            for pricing, weight in rounds[centre is None :]:
                duals = result.duals if centre is None else weight * centre + (1 - weight) * result.duals
                plans, value, exact = self._price(pricing, duals, node.allowed)
                if value > best:
                    centre, best = duals, value
                    self.centre = duals
                bound = max(bound, value) if exact else bound
                if search.rules_out(bound) or search.limits.deadline.passed:
                    return None, bound
                if self.master.add(self._improving(plans, result.duals)):
                    break
            else:
                if not leans:
                    return result, max(bound, result.objective)
                self.centre, width = result.duals, 2 * width
        return None, bound

    def _price(
        self, pricing: Pricing, duals: Floats, allowed: Allowed
    ) -> tuple[list[tuple[int, Parking]], float, bool]:
        """Plans for every place, the Lagrangian value of `duals`, and whether that value is a true bound."""
        problem = self.problem
        filler = FILLER * self.search.step * self.master.covering
        prices = np.where(allowed, np.minimum(self.master.prices(duals) - filler, 0.0), 0.0)
        requests, overheads, answers = [], [], []
        for place in range(len(problem.places)):
            using, mixing = price_of_using(problem, place), price_of_mixing(problem, place)
            if problem.places[place].kind is PlaceKind.NOWHERE:
                plan = dict.fromkeys(np.flatnonzero(prices[place]).tolist(), Spot(place))
                answers.append((place, using, PricedPlan(prices[place].sum(), plan)))
                continue
            unmixed = [prices[place] * only for only in self.one_type] if mixing else []
            mixed = [] if len(unmixed) == 1 else [prices[place]]
            requests += [(place, listed) for listed in unmixed + mixed]
            overheads += [using] * len(unmixed) + [using + mixing] * len(mixed)
        answers += zip((place for place, _ in requests), overheads, pricing(requests) if requests else (), strict=True)
        gains = self.master.idle_costs.copy()
        for place, overhead, priced in answers:
            gains[place] = min(gains[place], overhead + priced.cost)
        value = float(self.master.sides @ duals[: len(self.master.sides)] + gains.sum())
        return [(place, priced.plan) for place, _, priced in answers], value, all(a[2].exact for a in answers)

    def _improving(self, plans: list[tuple[int, Parking]], duals: Floats) -> list[tuple[int, Parking]]:
        prices, of_place = self.master.prices(duals), duals[len(self.master.sides) :]
        return [
            (place, plan)
            for place, plan in plans
            if self.master.overhead(place, plan) + prices[place, list(plan)].sum() - of_place[place]
            < -WHOLE * self.search.step
        ]

    def _round(self, plans: list[tuple[float, int, Parking]], pieces: list[int] | None, bound: float) -> None:
        """Take each place's largest plan, and let the tabu search park the rest."""
        search, seen = self.search, set()
        start: Parking = {}
        for _, place, plan in plans:
            if place not in seen:
                seen.add(place)
                start = plan | start
        steps = STEPS_AT_ROOT if self.visited == 1 else STEPS_AT_NODE
        enough = search.rounded(bound) if pieces is None else 0.0
        search.offer(park_more(search.geometry, start, steps, search.limits.deadline, enough, self.visited, pieces))

    def _branches(self, node: _TrackPlanNode, piece: int, place: int | None) -> list[_TrackPlanNode]:
        """The piece kept off the place, and then, to be visited first, forced onto it. None is every place."""
        without, forced = node.allowed.copy(), node.allowed.copy()
        where = slice(None) if place is None else place
        without[where, piece] = False
        forced[:, [_rivals(self.problem.pieces[piece], other) for other in self.problem.pieces]] = False
        if place is not None and self.problem.places[place].kind in (PlaceKind.LIFO, PlaceKind.PLATFORM):
            forced[place] &= ~self.search.geometry.clash[piece, : len(self.problem.pieces)]
        forced[where, piece] = node.allowed[where, piece]
        return [replace(node, allowed=without), replace(node, allowed=forced, parked=(*node.parked, piece))]


def _rivals(one: StayPiece, other: StayPiece) -> bool:
    """Whether no parking uses both: they serve one departure, or hold one stay at the same time."""
    if one.serves is not None and one.serves == other.serves:
        return True
    overlap = one.enter[0] < other.leave[0] and other.enter[0] < one.leave[0]
    return one.stay == other.stay and (overlap or (one.first and other.first))
