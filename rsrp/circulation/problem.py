"""The trains to be run, what there is to run them with, and the prices that choose between the ways of doing so."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

from rsrp.circulation.journey import Journey
from rsrp.circulation.links import SHORTEST_SHUNT, TrainLinks, TripJoint
from rsrp.circulation.stock import Fleet
from rsrp.circulation.ways import Ways
from rsrp.flows.grid import Composition
from shared.railway import Depot, LineStretch, Trip
from shared.rules.track_graph import Pair
from shared.rules.trains import lacks_power

# Prices are in minutes of one unit's empty running, which is about as many km.
EMPTY_RUN = 15
WAITING_MINUTE = 0.5
LONGEST_TURN = 45 * 60
"""Seconds. A longer wait at the platform costs more than a visit to the depot."""
DEPOT_MOVE = WAITING_MINUTE * LONGEST_TURN / 60 / 2 + 0.1
IRREGULAR_TURN = 2
"""The price of a turn other than a line's regular one, in which the first train in is the first out."""
PROPOSED_UNIT = 500
PREFERRED_START, OTHER_START = 1, 5
"""The prices of a unit that a morning needs. Both are below an empty run's, so it starts at its train's own depot."""
MISSED_TARGET = 2_000
CANCELLED_TRIP = 100_000
NO_ROOM = 100 * CANCELLED_TRIP
"""The price of each unit too many in a depot, or train too many at a station. No valid plan has either."""

MOST_MIXED = 3
"""With more types than this, trains of three or more units are planned with one type."""


@dataclass(frozen=True)
class Supply:
    """The units and places that there are, or may be proposed."""

    fleet: Fleet
    depots: Mapping[str, Depot]
    """The depots by station. One whose tracks are still to be proposed has none, and has room for all."""
    ways: Ways
    turns: Mapping[str, int]
    """By station, the least seconds from a train's arrival to its next departure."""
    platforms: Mapping[str, int]
    whole_days: Collection[str]
    """The blocks whose trains come from a depot and go to one."""
    missing_seat_km: float
    headway_minutes: float = 2
    stretches: Sequence[LineStretch] = ()
    other_trains: Sequence[Trip] = ()
    """The trains of the day before and the day after that share the line with this day's empty runs."""
    ready: Mapping[str, int] = field(default_factory=dict)
    """For the units that are still out when the day begins, the time at which they reach their station's depot."""
    earliest: int = 0
    """The time before which no unit may leave a depot for an empty run."""

    def barred(self, composition: Composition) -> frozenset[Pair]:
        """The segments over which these units may not run empty."""
        return frozenset[Pair]().union(*(self._barred[kind] for kind in composition))

    @cached_property
    def _barred(self) -> dict[str, frozenset[Pair]]:
        segments = self.ways.graph.segments.items()
        return {
            name: self.ways.off(self.fleet.lines.get(name)) | {pair for pair, each in segments if not each.admits(kind)}
            for name, kind in self.fleet.types.items()
        }

    def compositions(self, train: Sequence[Journey], most: int) -> Iterator[Composition]:
        fleet = self.fleet
        allowed = [fleet.types_on(*lines) for lines in {(each.line, *each.other_lines) for each in train}]
        types = [kind for kind in fleet.types if all(kind in each for each in allowed)]
        if not all(fleet.types[kind].powered for kind in types):
            most *= 2  # Each portion may need a locomotive as well.
        needs_seats = any(each.demand for each in train) and any(fleet.types[kind].seats for kind in types)
        for size in range(1, min(most, *map(fleet.longest_train, allowed)) + 1):
            for kinds in combinations_with_replacement(types, size):
                mixable = size < 3 or len(types) <= MOST_MIXED or len(set(kinds)) == 1
                units = [fleet.types[kind] for kind in kinds]
                can_run = not lacks_power(units) and (not needs_seats or any(unit.seats for unit in units))
                if mixable and can_run and len({unit.family for unit in units}) == 1:
                    yield from [kinds] * all(each.admits(kinds) for each in train if each.admits)

    def running_cost(self, train: Sequence[Journey], composition: Composition, for_seats: bool) -> float:
        kinds = [self.fleet.types[kind] for kind in composition]
        cost = sum(each.km for each in train) * sum(kind.cost_per_km for kind in kinds)
        seats = sum(kind.seats for kind in kinds)
        if not for_seats:
            return cost
        if self.fleet.is_given:
            return cost + self.missing_seat_km * sum(t.km * max(0, t.demand - seats) for t in train)
        missing = max(0, max(each.demand for each in train) - seats)
        return cost + math.ceil(missing / kinds[0].seats) * CANCELLED_TRIP / (2 * self.fleet.longest_train(composition))


class RunPlace(NamedTuple):
    """The empty runs that go before or after a trip, from or to a station. Without one, it stands for all of them."""

    trip: Journey
    after: bool
    station: str | None


@dataclass(frozen=True)
class FlowAttempt:
    """How the flow is modelled. The defaults leave slack; a tight attempt uses all that the rules allow."""

    tight: bool = False
    for_seats: bool = False
    """The trains are settled, and only their lengths and the starting places are open."""
    prefers_depots: bool = False
    preferred_starts: Mapping[tuple[str, str], int] | None = None
    """If given, the flow starts only the units that it needs, and prefers these, by station and type."""
    slower: Mapping[RunPlace, float] = field(default_factory=dict)
    """The seconds that an empty run needs beyond its running time to find a path. With infinity it has none."""

    @property
    def margin(self) -> int:
        """Seconds by which a train may be late without delaying the trip that an empty run takes it to."""
        return 0 if self.tight else 600


def trains_and_joints(links: TrainLinks, depots: Collection[str]) -> tuple[list[list[Journey]], list[TripJoint]]:
    """Runs of trips that keep one composition, and where it changes.

    That is at couplings, and at any depot on the way to or from one, where a train may take or leave a portion.
    """
    trains, joints = [], links.couplings()
    for train in links.trains():
        trains.append(train[:1])
        coupled = links.before[train[0]] or links.after[train[-1]]
        for one, other in pairwise(train):
            if coupled and other.origin in depots and other.departure - one.arrival >= SHORTEST_SHUNT:
                joints.append(TripJoint([one], [other]))
                trains.append([])
            trains[-1].append(other)
    return trains, joints
