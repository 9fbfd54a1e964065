"""`shared.rules.costing.trip_cost` for every trip and composition at once."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from shared.lp import Floats, Ints, Mask
from shared.railway import Trip
from shared.rules.trains import Way
from shared.scenario import Scenario

TIE_BREAK = 0.004
"""The most that the preference for planned compositions adds to the cost when the scenario puts no price on them."""


def tie_break_per_trip(scenario: Scenario) -> float:
    return 0.0 if scenario.costs.changed_composition else TIE_BREAK / max(1, len(scenario.trips))


def node_costs(scenario: Scenario, trips: Sequence[Trip], trip: Ints, counts: Floats, as_planned: Mask) -> Floats:
    """The cost of each node, given its trip's index, its units by type, and whether it is the planned composition."""
    costs, kinds = scenario.costs, scenario.unit_types
    facts = [(each.km, each.demand, not each.optional, each.planned is not None) for each in trips]
    km, demand, wanted, has_plan = np.array(facts, dtype=np.float64).reshape(-1, 4)[trip].T
    return (
        km * (counts @ [kind.cost_per_km for kind in kinds])
        + costs.missing_seat_km * km * np.maximum(0, demand - counts @ [kind.seats for kind in kinds])
        + costs.cancelled_trip * wanted * (counts.sum(axis=1) == 0)
        + (costs.changed_composition + tie_break_per_trip(scenario)) * has_plan * ~as_planned
    )


def planned_moves(scenario: Scenario, trip_index: Mapping[str, int]) -> Iterator[tuple[Way, int, list[str]]]:
    """The types that the plan in force moves at each end of these trips."""
    for move in scenario.planned_moves or ():
        if move.trip in trip_index:
            yield Way[move.way.upper()], trip_index[move.trip], move.types


def order_prices(scenario: Scenario, trip_index: Mapping[str, int], width: int) -> Floats:
    """By way and trip, the price of moving other types than planned. It is higher once the order has been sent."""
    prices = np.full((len(Way), width), float(scenario.costs.per_changed_order))
    for move in scenario.planned_moves or ():
        if move.trip in trip_index:
            prices[Way[move.way.upper()], trip_index[move.trip]] += move.surcharge
    return prices
