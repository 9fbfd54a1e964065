"""Call the kernel once, so that Numba reads or compiles it."""

import numpy as np

from rsrp.routing.heuristics.propagation.beliefs import Beliefs
from rsrp.routing.heuristics.propagation.factor_graph import FactorGraph
from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.prices import DualPrices


def warm_up(network: CompositionNetwork) -> None:
    prices = DualPrices(network.cost, np.zeros((len(network.periods), len(network.room.lengths))), 0.0, 0.0)
    Beliefs(FactorGraph(network, prices, np.arange(len(network.cost)))).bound()
