"""What to publish for a region that has no valid plan, or none yet: give way on as little as possible.

First units may stand without a track, at a price above all else. If that is not enough, fixed trips that have not left
and pinned units are let go. The verifier then names whatever the result breaks of the scenario as it was given.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rsrp.routing.effort import OutOfTime
from rsrp.routing.heuristics.portfolio import Portfolio
from rsrp.routing.network.circulation import Circulation
from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.regions import Region
from rsrp.routing.parking.depot_loop import Candidate, park_swap_and_cut
from rsrp.routing.parking.min_deviation import RegionPlan, with_min_deviation
from rsrp.routing.tree.tree import Tree
from shared.railway import Depot, Stay, Trip
from shared.rules.trains import Way, depot_moves
from shared.rules.unit_limits import UnitLimits

ROUNDS_TO_IMPROVE = 40
"""How many LPs follow the first result. An operator who must step in needs a quick answer more than a proof."""

MOST_ROUNDS = 1000


def with_soft_constraints(failed: Tree) -> RegionPlan:
    """The answer for a tree that ended without a plan."""
    region, effort = failed.region, failed.effort
    if not failed.finished and not failed.loop.nearest:
        _fetch_nothing(failed)
    if found := failed.loop.best or (None if failed.finished else failed.loop.nearest or failed.loop.least_unparked):
        return with_min_deviation(found, effort)
    for keep_pins in (True, False):
        looser = _loosened(region, keep_pins)
        tree = Tree(
            CompositionNetwork(looser), _eased(looser, failed.loop.unit_limits, keep_pins), effort, may_overflow=True
        )
        park_swap_and_cut(_route_briefly(tree))
        if not tree.loop.best and not tree.finished:
            _fetch_nothing(tree)
        if tree.loop.best:
            return with_min_deviation(tree.loop.best, effort)
    return _only_what_is_fixed(region)


def _loosened(region: Region, keep_pins: bool) -> Region:
    scenario = region.scenario
    bare = sorted({trip.destination for trip in region.trips} - scenario.depot.keys())
    depots = [*region.depots, *(Depot(station=station, tracks=[]) for station in bare)]
    trips = [_unlimited(trip) if trip.fixed else trip for trip in region.trips]
    if not keep_pins:
        settled = {*scenario.aboard.values(), *(trip.id for trip in trips if trip.departure < (scenario.now or 0))}
        trips = [trip if trip.id in settled or not trip.fixed else _unfixed(trip) for trip in trips]
    return Region(scenario.replace(trips=trips, depots=depots), trips, depots, region.units, frozenset(bare))


def _unlimited(trip: Trip) -> Trip:
    return trip.replace(max_units=len(trip.fixed or ()), max_length_m=None, allowed_types=None)


def _unfixed(trip: Trip) -> Trip:
    return trip.replace(fixed=None, planned=trip.fixed)


def _eased(region: Region, unit_limits: Mapping[str, UnitLimits], keep_pins: bool) -> dict[str, UnitLimits]:
    """The units' limits, with enough km for the trips that they must run, and without pins unless `keep_pins`."""
    eased, trips = dict(unit_limits), region.scenario.trip
    for unit in region.units:
        limits = unit_limits[unit.id]
        if not keep_pins:
            still_fixed = {trip: at for trip, at in limits.must_run.items() if trips[trip].fixed}
            limits = replace(limits, must_run=still_fixed, must_park={}, must_not_run=frozenset(), km_if_ending_at={})
        eased[unit.id] = replace(limits, km_left=max(limits.km_left, sum(trips[trip].km for trip in limits.must_run)))
    return eased


def _route_briefly(tree: Tree) -> Iterator[Candidate]:
    rounds = MOST_ROUNDS
    with suppress(OutOfTime):
        for candidate in Portfolio(tree).steps():
            if candidate:
                yield candidate
            if tree.loop.best:
                rounds = min(rounds, tree.master.rounds + ROUNDS_TO_IMPROVE)
            if tree.master.rounds > rounds:
                return


def _fetch_nothing(tree: Tree) -> None:
    """Offer a plan that needs no LP: it takes no unit out of a depot that need not leave, and parks the others soon."""
    net = tree.master.network
    fetched = (np.append(net.way, Way.IN)[net.event] == Way.OUT) * net.type_counts[net.moved].sum(axis=1)
    stranded = np.array(
        [net.region.depots[event.depot].station in net.region.makeshift for event in net.events] + [False]
    )
    running = net.type_counts[net.node_composition[net.head]].sum(axis=1)
    if circulation := Circulation.cheapest(net, 1e6 * fetched + 1e3 * stranded[net.event] + running):
        tree.loop.offer(circulation, {}, ())


def _only_what_is_fixed(region: Region) -> RegionPlan:
    """The fixed trips contradict the rules or each other, so nothing can be planned on top of them."""
    scenario = region.scenario.replace(trips=region.trips)
    trains = {trip.id: trip.fixed or [] for trip in region.trips}
    standing = {unit.id: Stay(unit=unit.id, track=unit.track) for unit in region.units if scenario.start_station(unit)}
    ended = []
    for move in depot_moves(scenario, trains):
        if move.way is Way.IN:
            standing[move.unit] = Stay(unit=move.unit, from_trip=move.trip)
        elif move.unit in standing:
            ended.append(standing.pop(move.unit).replace(to_trip=move.trip))
    return RegionPlan(trains, [*ended, *standing.values()])
