"""Call every kernel once, so that Numba reads or compiles it."""

from rsrp.routing.heuristics.rerouting.draft import Draft, Weights
from rsrp.routing.network.graph import CompositionNetwork
from shared.rules.fleet_limits import limits_by_unit


def warm_up(network: CompositionNetwork) -> None:
    draft = Draft(network, limits_by_unit(network.scenario))
    weights = Weights(draft.tables.km, 0.0, draft.lacking)
    draft.take_out(0)
    draft.open(draft.slots.is_present)
    draft.put_in(0, weights, draft.tables.km)
    draft.add_up(weights)
