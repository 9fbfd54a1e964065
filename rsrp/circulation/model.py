"""The flow of units through the day, as a time-space network.

Each train takes one composition or is cancelled. Its units come from a platform or a depot, and go to one.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from rsrp.circulation import problem
from rsrp.circulation.journey import Journey
from rsrp.circulation.links import TrainLinks, TripJoint, portions
from rsrp.circulation.places import LEAVING, Places
from rsrp.circulation.problem import FlowAttempt, Supply, trains_and_joints
from rsrp.flows.flow import Flow, Terms
from rsrp.flows.grid import DAWN, NIGHT, Arc, Composition
from shared.lp import INFINITY

Spot = tuple[str, str]
"""A station and a unit type."""


class StepKind(Enum):
    TURN = auto()
    TO_PLATFORM = auto()
    FROM_PLATFORM = auto()
    TO_DEPOT = auto()
    FROM_DEPOT = auto()

    @property
    def follows_its_trip(self) -> bool:
        return self in (StepKind.TO_DEPOT, StepKind.TO_PLATFORM)


class FlowStep(NamedTuple):
    """How units come to a trip, or go from it. If `station` is not the trip's own, they run empty."""

    kind: StepKind
    trip: Journey
    composition: Composition
    station: str
    departure: int = 0
    """The departure of the empty run, if there is one."""
    next: Journey | None = None

    @property
    def time(self) -> int:
        return self.trip.arrival if self.next or self.kind.follows_its_trip else self.trip.departure


class TrainChoice(NamedTuple):
    """A train runs with this composition."""

    time: int
    train: list[Journey]
    composition: Composition


class FlowModel:
    def __init__(
        self, links: TrainLinks, supply: Supply, attempt: FlowAttempt, turns: Sequence[tuple[Journey, Journey]] = ()
    ) -> None:
        """`turns` are offered at a lower price than any other."""
        self.links, self.supply, self.attempt, self.flow = links, supply, attempt, Flow()
        self.trains, joints = trains_and_joints(links, supply.depots)
        self.places = Places(self.flow, supply, attempt, links, self.trains)
        self._portions = portions(links)
        self._longest = max((supply.fleet.max_units if attempt.for_seats else self._portions).values(), default=1)
        self.depot_move = 0.1 if attempt.prefers_depots else problem.DEPOT_MOVE
        self.steps: dict[int, FlowStep] = {}
        self.starts: dict[int, Spot] = {}
        """The columns for the units whose starting place is open."""
        self.cancellations: dict[int, list[Journey]] = {}
        self.choices: dict[int, TrainChoice] = {}
        """The columns for each train's compositions."""
        self.start_rows = defaultdict[Composition, dict[Journey, int]](dict)
        self.end_rows = defaultdict[Composition, dict[Journey, int]](dict)
        self._into: dict[Journey, dict[str, int]] = {}
        self._out_of: dict[Journey, dict[str, int]] = {}
        for joint in joints:
            self._units_go_on(joint)
        for train in self.trains:
            self._one_composition_or_none(train)
        for one, other in turns:
            self._offer_turn(one, other)

    def add_step(self, step: FlowStep, cost: float, terms: Terms, most: int = 1) -> None:
        self.steps[self.flow.choice(cost, step, most, terms)] = step

    def may_turn(self, trip: Journey) -> bool:
        return not self.attempt.for_seats and (self.attempt.tight or trip.block not in self.supply.whole_days)

    def _units_go_on(self, joint: TripJoint) -> None:
        rows = {kind: self.flow.rows() for kind in self.supply.fleet.types}
        self._into |= dict.fromkeys(joint.arriving, rows)
        self._out_of |= dict.fromkeys(joint.leaving, rows)
        if len(joint.arriving) == len(joint.leaving):
            for kind in self.supply.fleet.types_on(joint.arriving[0].line, joint.leaving[0].line):
                self._to_depot(joint.arriving[0], (kind,), rows[kind], self._longest)
                self._from_depot(joint.leaving[0], (kind,), rows[kind], self._longest)

    def _one_composition_or_none(self, train: list[Journey]) -> None:
        flow, first, last = self.flow, train[0], train[-1]
        cover, public = flow.rows(1, 1, 1), [trip for trip in train if not trip.is_empty_run]
        self.cancellations[flow.choice(problem.CANCELLED_TRIP * len(public), rows=[(cover, 1)])] = public
        most = self._longest if self.attempt.tight else max(self._portions.get(trip, 1) for trip in train)
        compositions = self.supply.compositions(train, most)
        costs = {each: self.supply.running_cost(train, each, self.attempt.for_seats) for each in compositions}
        for composition, cost in costs.items():
            terms: Terms = [(cover, 1)]
            if first in self._out_of:
                terms += [(self._out_of[first][kind], -1) for kind in composition]
            else:
                terms.append((self._start(first, composition), -1))
            if last in self._into:
                terms += [(self._into[last][kind], 1) for kind in composition]
            else:
                terms.append((self._end(last, composition), 1))
            choice = TrainChoice(first.departure, train, composition)
            self.choices[flow.choice(cost - min(costs.values()), choice, rows=terms)] = choice

    def _start(self, trip: Journey, composition: Composition) -> int:
        row = self.start_rows[composition][trip] = self.flow.rows()
        self._from_depot(trip, composition, row)
        platform = self.places.platforms[trip.origin]
        if self.may_turn(trip) and platform.nodes_until(trip.departure):
            cost, terms = platform.leave(composition, trip.departure, trip.departure)
            self.add_step(FlowStep(StepKind.FROM_PLATFORM, trip, composition, trip.origin), cost, [(row, 1), *terms])
        return row

    def _end(self, trip: Journey, composition: Composition) -> int:
        row = self.end_rows[composition][trip] = self.flow.rows()
        self._to_depot(trip, composition, row)
        if self.may_turn(trip):
            station = trip.destination
            ready = trip.arrival + self.supply.turns[station]
            cost, terms = self.places.platforms[station].enter(composition, trip.arrival, ready)
            step = FlowStep(StepKind.TO_PLATFORM, trip, composition, station)
            self.add_step(step, cost + problem.IRREGULAR_TURN, [(row, -1), *terms])
        return row

    def _from_depot(self, trip: Journey, composition: Composition, row: int, most: int = 1) -> None:
        if arc := self.leave_depot(trip.origin, composition, trip.departure):
            self.add_step(
                FlowStep(StepKind.FROM_DEPOT, trip, composition, trip.origin), arc.cost, [(row, 1), *arc.terms], most
            )

    def _to_depot(self, trip: Journey, composition: Composition, row: int, most: int = 1) -> None:
        if arc := self.enter_depot(trip.destination, composition, trip.arrival):
            step = FlowStep(StepKind.TO_DEPOT, trip, composition, trip.destination)
            self.add_step(step, arc.cost, [(row, -1), *arc.terms], most)

    def leave_depot(self, station: str, composition: Composition, departure: int, margin: int = 0) -> Arc | None:
        depot = self.supply.depots.get(station)
        if not depot or not self.places.is_open(station, time := departure - depot.shunt_seconds + LEAVING):
            return None
        return Arc(self.depot_move, self.places.depots[station].leave(composition, time, time - margin).terms)

    def enter_depot(self, station: str, composition: Composition, arrival: int, margin: int = 0) -> Arc | None:
        depot = self.supply.depots.get(station)
        if not depot or not self.places.is_open(station, time := arrival + depot.shunt_seconds):
            return None
        ready = self.places.ready_in_depot(station, arrival) + margin
        return Arc(self.depot_move, self.places.depots[station].enter(composition, time, ready).terms)

    def _offer_turn(self, one: Journey, other: Journey) -> None:
        cost = problem.WAITING_MINUTE * (other.departure - one.arrival) / 60
        for composition, rows in self.end_rows.items():
            if one in rows and other in self.start_rows[composition]:
                terms = self.places.platforms[other.origin].stand(composition, one.arrival, other.departure)
                terms += [(rows[one], -1), (self.start_rows[composition][other], 1)]
                self.add_step(FlowStep(StepKind.TURN, one, composition, other.origin, next=other), cost, terms)

    def stock_the_depots(self) -> None:
        """Units begin and end the day in depots. This comes last, when it is known which depots a type can reach."""
        fleet, depots, preferred = self.supply.fleet, self.places.depots, self.attempt.preferred_starts
        placed = Counter((unit.station, unit.type) for unit in fleet.units)
        for kind in fleet.types:
            reached = [station for station, line in depots.items() if (kind,) in line.first_rows]
            anywhere = fleet.is_given and (not reached or any(depot.tracks for depot in self.supply.depots.values()))
            loose = placed[None, kind] if fleet.is_given else len(self.trains) * self._longest
            count = [(self.flow.rows(1, loose * (preferred is None), loose), 1.0)] if fleet.is_given else []
            for station in depots:
                if anywhere or station in reached or placed[station, kind]:
                    self._morning_stock(station, kind, loose, count)
                    self._evening_stock(station, kind)

    def _morning_stock(self, station: str, kind: str, loose: int, count: Terms) -> None:
        """`loose` units of the type have no given place, and each one that starts here counts in the row `count`."""
        fleet, line, preferred = self.supply.fleet, self.places.depots[station], self.attempt.preferred_starts
        for unit in fleet.units:
            if (unit.station, unit.type) == (station, kind):
                time = self.supply.ready.get(unit.id, DAWN)
                self.flow.given(line.enter((kind,), time, time).terms)
        offers = [(0 if fleet.is_given else problem.PROPOSED_UNIT, loose)]
        if preferred is not None:
            offers = [(problem.OTHER_START, loose), (problem.PREFERRED_START, preferred.get((station, kind), 0))]
        for price, most in offers:
            if most:
                morning = line.enter((kind,), DAWN, DAWN).terms
                self.starts[self.flow.choice(price, None, most, morning + count)] = station, kind

    def _evening_stock(self, station: str, kind: str) -> None:
        evening = self.places.depots[station].leave((kind,), NIGHT, NIGHT).terms
        if wanted := self.supply.depots[station].end_of_day.get(kind, 0):
            target = [(self.flow.rows(1, wanted, INFINITY), 1.0)]
            self.flow.amount(problem.MISSED_TARGET, rows=target)
            evening += target
        self.flow.amount(0, rows=evening)
