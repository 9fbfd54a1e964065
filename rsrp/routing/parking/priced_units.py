"""Which units need routes as columns, and how those columns and a circulation's stints stand for each other."""

from collections.abc import Sequence

import numpy as np

from rsrp.routing.master.routes import Routes
from rsrp.routing.network.circulation import Circulation
from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.parking.depot_problem import Solution
from rsrp.routing.pricing.pricer import RouteColumn
from shared.lp import Ints
from shared.rules.trains import change_is_legal
from shared.rules.unit_limits import UnitLimits


def needs_a_route(limits: UnitLimits, network: CompositionNetwork) -> bool:
    """Whether some way of splitting a flow could break these limits, or be charged for them."""
    if limits.order or limits.must_not_run or limits.must_park or limits.wanted_lines:
        return True
    scenario, must_run = network.scenario, dict(limits.must_run)
    trip = scenario.trip[scenario.aboard[limits.unit.id]] if limits.unit.id in scenario.aboard else None
    while trip and limits.unit.id in (trip.fixed or ()):  # While its train's trips are fixed, the unit stays in it.
        del must_run[trip.id]
        following = scenario.trip[trip.next] if trip.next else None
        if following and following.fixed is not None and not change_is_legal(trip, trip.fixed or (), following.fixed):
            return True
        trip = following
    return bool(must_run) or min([limits.km_left, *limits.km_if_ending_at.values()]) < network.most_km


def routes_of(routes: Routes, solution: Solution) -> list[RouteColumn]:
    """The routes that a solution gives the priced units, as far as their limits allow them."""
    edges = routes.edges
    moves = np.flatnonzero(np.isin(edges.arc, solution.circulation.arcs))
    moves = moves[np.argsort(edges.head[moves], kind="stable")]
    units = np.array([solution.assignment[stint] for stint in _stints(routes, solution.circulation, moves)], dtype=str)
    return [route for pricer in routes.pricers for route in pricer.routes_over(moves[units == pricer.limits.unit.id])]


def stints_of(routes: Routes, circulation: Circulation, chosen: Sequence[RouteColumn]) -> dict[int, str]:
    """The unit of each stint that one of the chosen routes runs."""
    return {
        stint: routes.pricers[route.unit].limits.unit.id
        for route in chosen
        for stint in _stints(routes, circulation, routes.moves_of(route))
    }


def _stints(routes: Routes, circulation: Circulation, moves: Ints) -> list[int]:
    edges = routes.edges
    slots = np.where(edges.enters[moves] < 0, edges.leaves[moves], edges.enters[moves])
    return [circulation.stint_at[divmod(slot, edges.network.longest)] for slot in slots.tolist()]
