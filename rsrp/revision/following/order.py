"""The order of the units in each train. The choice says only which types a trip has."""

from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import permutations
from typing import Literal, NamedTuple

from shared.railway import Trip
from shared.rules.trains import change_is_legal, coupled_order, entering_time, leaving_time
from shared.scenario import Scenario


class UnitKind(NamedTuple):
    """Units of one kind can take each other's place."""

    type: str
    is_retired: bool = False
    """A retired unit stays in the first depot that it reaches."""


KindsInOrder = tuple[UnitKind, ...]
"""The kinds of a train's units, front first."""

PARTING = 1e12
"""What it counts as to send a train through the depot, which is done only where no other order is legal."""
MOST_UNITS = 6
"""The order of a longer train is left to the routing, since there are too many to try."""


def kinds_of_units(scenario: Scenario, retired: Set[str]) -> dict[str, UnitKind]:
    return {unit.id: UnitKind(unit.type, unit.id in retired) for unit in scenario.units}


class TrainOrders:
    """`wanted` has the kinds of each trip that has not left, in the order that is preferred where it costs nothing."""

    def __init__(self, scenario: Scenario, wanted: Mapping[str, KindsInOrder], kinds: Mapping[str, UnitKind]) -> None:
        self.scenario, self.wanted, self.kinds = scenario, wanted, kinds
        self.found: dict[str, KindsInOrder] = {}
        self._moves = {(move.trip, move.way): move for move in scenario.planned_moves or ()}

    def of_every_trip(self) -> dict[str, KindsInOrder] | None:
        """The orders that differ least from the plan in force. None if some train has no legal order."""
        for chain in self._chains():
            if (orders := self._as_planned(chain) or self._cheapest(chain)) is None:
                return None
            self.found.update(zip((trip.id for trip in chain), orders, strict=True))
        return self.found

    def links_to_part(self) -> list[str]:
        """The fewest trips after which a train must go through the depot, so that it can be put in a legal order.

        For example, a train of an A and a B may be chosen to go on as the A alone, though only the A can come off.
        """
        parted = []
        for chain in self._chains():
            orders = self._as_planned(chain) or self._cheapest(chain, may_part=True) or [()] * len(chain)
            self.found.update(zip((trip.id for trip in chain), orders, strict=True))
            steps = zip(chain, orders, orders[1:], strict=False)
            parted += [trip.id for trip, before, after in steps if not change_is_legal(trip, before, after)]
        return parted

    def _chains(self) -> Iterator[list[Trip]]:
        """The trips of each train. A train comes after those whose units it takes on at a coupling."""
        scenario = self.scenario
        heads = (trip for trip in scenario.trips if trip.id not in scenario.previous)
        for head in sorted(heads, key=lambda trip: trip.departure):
            chain = [head]
            while following := chain[-1].next:
                chain.append(scenario.trip[following])
            yield chain

    def _as_planned(self, chain: Sequence[Trip]) -> list[KindsInOrder] | None:
        """The quick case, which is nearly every train: the planned orders are wanted, and fit together."""
        if chain[0].id in self.scenario.coupling_before:
            return None
        orders: list[KindsInOrder] = []
        for place, trip in enumerate(chain):
            order = self._of(trip.fixed if trip.fixed is not None else trip.planned or ())
            wanted = self.wanted.get(trip.id, ())
            if trip.fixed is None and order != wanted and sorted(order) != sorted(wanted):
                return None
            if place and not change_is_legal(chain[place - 1], orders[-1], order):
                return None
            orders.append(order)
        return orders

    def _cheapest(self, chain: Sequence[Trip], may_part: bool = False) -> list[KindsInOrder] | None:
        """Dynamic programming along the train, over the orders of each trip."""
        best: dict[KindsInOrder, tuple[float, list[KindsInOrder]]] = {(): (0.0, [])}
        for before, trip in zip((None, *chain), (*chain, None), strict=True):
            onward = {}
            for order in self._orders(trip) if trip else [()]:
                ways = [
                    (cost + self._price(before, earlier, trip, order), [*orders, order])
                    for earlier, (cost, orders) in best.items()
                    if before is None or change_is_legal(before, earlier, order)
                ]
                if may_part and best and before and trip and (price := self._price_of_parting(before, trip)):
                    cost, orders = min(best.values(), key=lambda way: way[0])
                    ways.append((cost + price, [*orders, order]))
                if ways:
                    onward[order] = min(ways, key=lambda way: way[0])
            best = onward
        return best[()][1][:-1] if best else None

    def _orders(self, trip: Trip) -> Iterator[KindsInOrder]:
        if trip.fixed is not None:
            yield self._of(trip.fixed)
            return
        wanted = self.wanted.get(trip.id, ())
        orders = dict.fromkeys(permutations(wanted)) if len(wanted) <= MOST_UNITS else [wanted]
        yield from (order for order in orders if self._suits_its_coupling(trip, order))

    def _suits_its_coupling(self, trip: Trip, order: KindsInOrder) -> bool:
        """A trip that leaves a coupling has the front or the rear of what arrives there, whose order is settled."""
        coupling = self.scenario.coupling_before.get(trip.id)
        if not (coupling and order and (came := coupled_order(coupling, coupling.arriving, self.found))):
            return True
        share = coupled_order(coupling, [trip.id], {trip.id: order})
        return share == (came[: len(share)] if trip.id == coupling.leaving[0] else came[-len(share) :])

    def _price(self, before: Trip | None, earlier: KindsInOrder, trip: Trip | None, order: KindsInOrder) -> float:
        """What it costs, in changed compositions and changed orders, that a train goes from one order to the next."""
        scenario = self.scenario
        given, taken = moved_between(before, len(earlier), len(order))
        cost = 0.0
        if before and before.id not in scenario.coupling_after:
            cost += self._price_of_moving(before, "in", [earlier[place].type for place in given])
        if trip and trip.id not in scenario.coupling_before:
            cost += self._price_of_moving(trip, "out", [order[place].type for place in taken])
        planned = [self.kinds[unit].type for unit in trip.planned] if trip and trip.planned else None
        differs = planned is not None and planned != [kind.type for kind in order]
        return cost + differs * scenario.costs.changed_composition

    def _price_of_parting(self, before: Trip, trip: Trip) -> float | None:
        """None where the train cannot go through the depot. It is dearer if its own units cannot be back in time."""
        scenario = self.scenario
        leaves, told = leaving_time(scenario, trip), (scenario.now or 0) + 60 * scenario.notice_minutes
        if trip.origin not in scenario.depot or trip.fixed is not None or leaves < told:
            return None
        return PARTING * (1 if entering_time(scenario, before) <= leaves else 3)

    def _price_of_moving(self, trip: Trip, way: Literal["in", "out"], types: list[str]) -> float:
        move = self._moves.get((trip.id, way))
        is_as_planned = types == (move.types if move else [])
        return 0.0 if is_as_planned else self.scenario.costs.per_changed_order + (move.surcharge if move else 0.0)

    def _of(self, units: Sequence[str]) -> KindsInOrder:
        return tuple([self.kinds[unit] for unit in units])


def moved_between(trip: Trip | None, before: int, after: int) -> tuple[range, range]:
    """The positions that a train of `before` units gives to the depot after `trip`, and those that it takes from it.

    The first are positions in the arriving train, and the second in the one that leaves with `after` units.
    """
    if trip is None or not before or not after:
        return range(before), range(after)
    at_the_rear = trip.shunt_side == "rear"
    given = range(after, before) if at_the_rear else range(max(0, before - after))
    taken = range(before, after) if at_the_rear != trip.reverses else range(max(0, after - before))
    return given, taken
