"""How a fractional solution is split in two. Every branch is one that pricing can keep to."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsrp.routing.master.problem import MasterProblem, Relaxation
from rsrp.routing.master.restriction import BanArcs, BanFeatures, Bounds, Restriction
from rsrp.routing.master.routes import Routes
from rsrp.routing.network.graph import CompositionNetwork

WHOLE = 1e-5


@dataclass(frozen=True)
class Branch:
    key: Hashable
    share: float
    """The fractional part of the branched value: near 0 the solution is close to `down`, and near 1 to `up`."""
    sides: Callable[[], tuple[Restriction, Restriction]]
    """Makes the restrictions for down and up, which are worked out only for the branches that are tried."""


def branches(master: MasterProblem, relaxation: Relaxation) -> list[Branch]:
    routes = _on_routes(master.routes, relaxation) if master.routes else ()
    return [*_on_stock(master, relaxation), *_on_compositions(master.network, relaxation), *routes]


def _on_compositions(network: CompositionNetwork, relaxation: Relaxation) -> Iterator[Branch]:
    """A trip runs with a composition, or it does not."""
    for node, share in fractional_compositions(network, relaxation).items():
        yield Branch(("composition", node), share, partial(composition_sides, network, node))


def fractional_compositions(network: CompositionNetwork, relaxation: Relaxation) -> dict[int, float]:
    shares = np.bincount(network.head, relaxation.flows, len(network.node_layer))
    return {node: shares[node] for node in _fractional(shares)}


def _on_stock(master: MasterProblem, relaxation: Relaxation) -> Iterator[Branch]:
    """A depot has at most so many units of a type, or more; a unit has left by a checkpoint, or not."""
    stock = master.stock.columns
    changes = np.abs(np.diff(relaxation.values[stock], axis=0, prepend=0)) > WHOLE
    overflow = () if master.stock.overflow is None else master.stock.overflow
    columns = np.array([*stock[changes], *master.checkpoints.columns, *overflow], dtype=np.int64)
    for column in columns[_fractional(relaxation.values[columns])].tolist():
        value = relaxation.values[column]
        yield Branch(("stock", column), value % 1, partial(_bound_sides, column, math.floor(value)))


def _on_routes(routes: Routes, relaxation: Relaxation) -> Iterator[Branch]:
    """A unit runs a trip in a position, or it does not; its service order is met, or not."""
    edges, features = routes.edges, routes.features
    for unit in sorted({route.unit for share, route in routes.chosen(relaxation.values) if share < 1 - WHOLE}):
        use = routes.use(relaxation.values, unit)
        used = np.flatnonzero((use[: len(edges)] > 0) & (edges.enters >= 0))
        shares = np.bincount(edges.enters[used], use[used])
        shunted = {
            *edges.enters[used[edges.leaves[used] < 0]].tolist(),
            *edges.leaves[used[edges.enters[used] < 0]].tolist(),
        }
        slots = _fractional(shares)
        for slot in [slot for slot in slots if slot in shunted] or slots:
            yield Branch(("route", unit, slot), shares[slot], partial(_slot_sides, routes, unit, slot))
        if WHOLE < use[features.unserved] < 1 - WHOLE:
            yield Branch(("service", unit), use[features.unserved], partial(_service_sides, routes, unit))


def _fractional(values: NDArray[Any]) -> list[int]:
    return [int(at) for at in np.flatnonzero(np.abs(values - np.round(values)) > WHOLE)]


def composition_sides(network: CompositionNetwork, node: int) -> tuple[Restriction, Restriction]:
    arcs = network.arcs_into(network.node_layer[node])
    into = network.head[arcs] == node
    return BanArcs(arcs[into]), BanArcs(arcs[~into])


def _bound_sides(column: int, floor: int) -> tuple[Restriction, Restriction]:
    return Bounds(column, 0, floor), Bounds(column, floor + 1, math.inf)


def _slot_sides(routes: Routes, unit: int, slot: int) -> tuple[Restriction, Restriction]:
    trip, position = divmod(slot, routes.network.longest)
    into_the_slot, around_it = np.flatnonzero(routes.edges.enters == slot), routes.edges.avoiding(trip, position)
    return BanFeatures(unit, into_the_slot), BanFeatures(unit, around_it)


def _service_sides(routes: Routes, unit: int) -> tuple[Restriction, Restriction]:
    features = routes.features
    missed, met = np.array([features.unserved]), np.arange(features.served_at, features.unserved)
    return BanFeatures(unit, missed), BanFeatures(unit, met)
