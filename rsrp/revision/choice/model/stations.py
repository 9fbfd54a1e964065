"""What a train does between two pieces: it waits for another trip, couples, or goes into the depot.

Trains wait in queues. Each station has one that is open to any train, and each known turn has one of its own.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rsrp.flows.flow import Flow, Timeline
from rsrp.revision.choice.model.capacity import Depots, Platforms
from rsrp.revision.choice.model.notice import Notice
from rsrp.revision.choice.offers.fleet import Composition, TrainMenu, without
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.runs import End, Pins, RevisedTrip
from rsrp.revision.state.told import REFUSED
from shared.rules.trains import Way

TIE_BREAK = 1e-4
"""Added to the prices of orders, delay and empty runs, so that nothing changes for no gain where they are 0."""
LONG_WAIT = 45 * 60
"""A wait of so many seconds at a platform beside a depot is taken to be as bad as one more order."""


class DepotGate(NamedTuple):
    """A train arrives at the end of a piece, or leaves at its start."""

    end: End
    station: str
    time: int
    train: Composition
    sets_out: bool = False
    """Only a train that begins a piece here can use it."""


class Queue(NamedTuple):
    name: Hashable
    train: Composition
    may_gain: bool
    """Whether these trains may take on units. One that has just given units to the depot may not."""


class Waits(NamedTuple):
    end: End
    queue: Queue
    time: int
    """When the train is ready for another trip."""
    station: str | None = None
    arrival: int = 0
    """`station` and `arrival` are given where the train has come in from a trip of its own."""


class Leaves(NamedTuple):
    start: End
    queue: Queue
    time: int


class Stranded(NamedTuple):
    """A train is left at a station with no depot."""

    end: End
    station: str
    time: int


@dataclass
class Arrival:
    gates: dict[DepotGate, None] = field(default_factory=dict)
    is_loose: bool = False
    """Whether the arriving train may form any trip, and not only one that it is known to form."""
    may_shunt: bool = True
    is_rest: bool = False
    """Some of the train's units have gone already, so the others stay as they are."""
    rests: Mapping[Composition, list[Composition]] = field(default_factory=dict)
    """For a train whose order of units is known, the compositions that uncoupling can leave."""


@dataclass
class Departure:
    gates: dict[DepotGate, float] = field(default_factory=dict)
    """The times and trains with which the piece may begin, each with its cost."""
    is_loose: bool = False


class Stations:
    def __init__(
        self,
        flow: Flow,
        turns: Turns,
        fleet: TrainMenu,
        depots: Depots,
        platforms: Platforms,
        pins: Pins,
        notice: Notice,
    ) -> None:
        self.flow, self.turns, self.setting, self.fleet = flow, turns, turns.setting, fleet
        self.depots, self.platforms, self.pins = depots, platforms, pins
        self.arrivals = defaultdict[End, Arrival](Arrival)
        self.departures = defaultdict[End, Departure](Departure)
        self._first_ready: dict[Queue, int] = {}
        self._known_ends = defaultdict[End, dict[End, None]](dict)
        """For the start of a piece, the ends of those whose trains have a queue of their own for it."""
        self._fetched_for = {run.start for run in self.setting.present.runs if run.riding and not run.left}
        self._costs = self.setting.scenario.costs
        self.order_price = TIE_BREAK if self.setting.is_first_plan else self._costs.per_changed_order + TIE_BREAK
        self.turn_price = 0.0 if self.setting.is_first_plan else self._costs.per_changed_turn
        self.surcharges: Mapping[str, float] = {}
        """By depot, what a changed order costs there beyond `order_price`."""
        self.notice = notice
        self._links = {
            (run.end, following.start)
            for run in self.setting.present.runs
            for following in run.after
            if run.units and following.units
        }
        """The turns that trains make in the plan in force."""
        self._planned = {key: self._as_moved(key, types) for key, types in (self.setting.orders or {}).items()}
        flow.constant += self.order_price * sum(map(bool, self._planned.values()))

    def let_trains_arrive(self) -> None:
        last_leaving = defaultdict[str, int](lambda: -1)
        for gate in (gate for each in self.departures.values() if each.is_loose for gate in each.gates):
            last_leaving[gate.station] = max(last_leaving[gate.station], gate.time)
        for end, arrival in self.arrivals.items():
            for gate in arrival.gates:
                self._put_away(gate)
                least = max(self.setting.turn(gate.station), self._avoids_until(end) - gate.time)
                if arrival.is_loose and gate.time + least <= last_leaving[gate.station]:
                    self._wait(gate, gate.station, least)
                    self.platforms.watch(gate.station, last_leaving[gate.station])
                for start, least in self._own_queues(end):
                    if gate.time + least <= (last := max(each.time for each in self.departures[start].gates)):
                        self._wait(gate, (end, start), least, self._reward(end, start))
                        self._known_ends[start][end] = None
                        self.platforms.watch(gate.station, last * (arrival.is_loose or self.departures[start].is_loose))

    def let_trains_leave(self) -> None:
        for start, departure in self.departures.items():
            for gate in departure.gates:
                may_fetch = self.may_fetch(gate) and not self.fleet.has_retired(gate.train)
                if may_fetch and self.is_in_time(gate, None, gate.train):
                    self._fetch(self.leaving(gate, self._order(gate, Way.OUT, gate.train)), gate, gate.train)
                for end in self._known_ends[start]:
                    self.leave(gate, (end, start), cost=self._turn(end, start))
                if departure.is_loose:
                    self.leave(gate, gate.station, cost=self.turn_price)
        self.notice.outer_units_leave_first(self.flow)

    def is_in_time(self, gate: DepotGate, queue: Hashable, taken: Composition) -> bool:
        """Is this departure either planned, or late enough for people to be told of it? A dead unit must wait too."""
        if self.fleet.dead and gate.time < self.fleet.stands_until(gate.train):
            return False
        begins = self._fetches(gate) if taken else gate.time
        return begins >= self.notice.ends or self.notice.allows(gate.end, gate.time, gate.train, queue, taken)

    def _turn(self, end: End, start: End) -> float:
        return 0.0 if (end, start) in self._links or end[0] == start[0] else self.turn_price

    def _own_queues(self, end: End) -> Iterator[tuple[End, int]]:
        """The trips that a train reaches by a queue of its own, each with the least turning time in seconds.

        A turn needs its own queue if it is quicker or priced otherwise than one through the station's queue.
        """
        arrival = self.arrivals[end]
        turn = self.setting.turn(next(iter(arrival.gates)).station)
        onward = {start: known.least for start, known in self.turns.onward.get(end, {}).items()}
        if pinned := self.pins.get(end):
            onward.setdefault(pinned, turn)
        told = dict.fromkeys(self._told_apart(end), turn)
        for start, least in (told | onward).items():
            departure = self.departures.get(start)
            if departure and (
                start == pinned
                or start in told
                or start in self._fetched_for
                or least < turn
                or start in self.notice.planned
                or self._turn(end, start) < self.turn_price
                or not (arrival.is_loose and departure.is_loose)
            ):
                yield start, least

    def _told_apart(self, end: End) -> Iterator[End]:
        """The trips that a train must reach by queues of its own, so that an order to form one of them has a price."""
        yield from (claim.forms for claim in self.setting.told.at(end, "forms") if claim.is_wanted and claim.forms)
        if (until := self._avoids_until(end)) and self.arrivals[end].is_loose:
            station = next(iter(self.arrivals[end].gates)).station
            yield from (start for time, start in self._loose_starts[station] if time < until)

    @cached_property
    def _loose_starts(self) -> dict[str, list[tuple[int, End]]]:
        """By station, the starts that any train may take, each with its earliest time."""
        found = defaultdict[str, list[tuple[int, End]]](list)
        for start, departure in self.departures.items():
            if departure.is_loose and (gate := min(departure.gates, key=lambda gate: gate.time, default=None)):
                found[gate.station].append((gate.time, start))
        return found

    def _avoids_until(self, end: End) -> int:
        """A train joins the station's queue only after every trip has left that it is not to form."""
        unwanted = (claim.forms for claim in self.setting.told.at(end, "forms") if claim.forms and not claim.is_wanted)
        gates = (gate for start in unwanted if start in self.departures for gate in self.departures[start].gates)
        return max((gate.time + 1 for gate in gates), default=0)

    def price_of(self, price: float) -> float:
        """An order's price in the model, where a refusal outweighs countermands and every rule outweighs both."""
        return self.depots.forbidden * 0.9 if price == REFUSED else min(price, self.depots.forbidden / 10)

    def _reward(self, end: End, start: End | None) -> float:
        return -self.depots.forbidden / 2 if end in self.pins and self.pins[end] == start else 0.0

    def _put_away(self, gate: DepotGate) -> None:
        if self.setting.has_depot(gate.station):
            cost = self._order(gate, Way.IN, gate.train) + self._reward(gate.end, None)
            self.depots.give(self.arriving(gate, cost), gate.station, self._enters(gate), gate.train)
        else:
            self.strand(gate)

    def strand(self, gate: DepotGate) -> None:
        self.arriving(gate, 4 * self.depots.forbidden, Stranded(gate.end, gate.station, gate.time))

    def turn_within_a_block(
        self, column: int, run: RevisedTrip, train: Composition, following: RevisedTrip, onward: Composition
    ) -> None:
        station = run.trip.destination
        self.platforms.take(column, station, run.trip.arrival)
        self.platforms.clear(column, station, following.trip.departure)
        self.flow.costs[column] += self._turn(run.end, following.start)
        if train == onward:
            return
        if given := without(train, onward):
            gate = DepotGate(run.end, station, run.trip.arrival, train)
            self.flow.costs[column] += self._costs.shunt + self._order(gate, Way.IN, given)
            self.depots.give(column, station, self._enters(gate), given)
        else:
            gate, taken = DepotGate(following.start, station, following.trip.departure, onward), without(onward, train)
            self.flow.costs[column] += self._costs.shunt + self._order(gate, Way.OUT, taken)
            self._fetch(column, gate, taken)

    def _wait(self, gate: DepotGate, name: Hashable, least: int, cost: float = 0.0) -> None:
        arrival, at_depot = self.arrivals[gate.end], self.setting.has_depot(gate.station)
        ready, ways = max(gate.time + least, self.setting.now), [(gate.train, Composition())]
        if at_depot and arrival.may_shunt and not arrival.is_rest:
            rests = arrival.rests.get(gate.train)
            ways += [way for way in self.fleet.parts(gate.train) if rests is None or way[0] in rests]
        for kept, given in ways:
            if not (at_depot and self.fleet.has_retired(kept)):
                queue = Queue(name, kept, arrival.may_shunt and not (given or arrival.is_rest))
                shunting = self._costs.shunt + self._order(gate, Way.IN, given) if given else 0
                column = self.arriving(gate, cost + shunting, Waits(gate.end, queue, ready, gate.station, gate.time))
                self.join(queue, ready, column)
                self.platforms.take(column, gate.station, gate.time)
                if given:
                    self.depots.give(column, gate.station, self._enters(gate), given)

    def leave(self, gate: DepotGate, name: Hashable, platforms: int = 1, cost: float = 0.0) -> list[int]:
        """The columns by which a train from a queue takes the gate, as it is or with more units."""
        ways = [(Queue(name, gate.train, may_gain), Composition()) for may_gain in (True, False)]
        if self.may_fetch(gate) and not self.fleet.has_retired(gate.train):
            ways += [(Queue(name, kept, True), taken) for kept, taken in self.fleet.parts(gate.train)]
        columns = []
        for queue, taken in ways:
            if self.has_a_train(queue, gate.time) and self.is_in_time(gate, name, taken):
                shunting = self._costs.shunt + self._order(gate, Way.OUT, taken) if taken else 0
                columns.append(column := self.leaving(gate, cost + shunting, Leaves(gate.end, queue, gate.time)))
                self.draw(queue, gate.time, column)
                self.platforms.clear(column, gate.station, gate.time, platforms)
                if taken:
                    self._fetch(column, gate, taken)
        return columns

    def arriving(self, gate: DepotGate, cost: float, meaning: object = None) -> int:
        column = self.flow.choice(cost, meaning)
        self.flow.at((Way.IN, gate), column, -1)
        return column

    def leaving(self, gate: DepotGate, cost: float, meaning: object = None) -> int:
        column = self.flow.choice(cost + self.departures[gate.end].gates[gate], meaning)
        self.flow.at((Way.OUT, gate), column, 1)
        return column

    def join(self, queue: Queue, time: int, column: int) -> None:
        if queue not in self._first_ready:
            self.flow.timelines[queue] = Timeline(ends_empty=True)
        self._first_ready[queue] = min(time, self._first_ready.get(queue, time))
        self.flow.timelines[queue].add(time, column, 1)
        self.flow.costs[column] -= self._waiting_price(queue) * (time - self.setting.now)

    def has_a_train(self, queue: Queue, time: int) -> bool:
        return self._first_ready.get(queue, time + 1) <= time

    def draw(self, queue: Queue, time: int, column: int) -> None:
        self.flow.timelines[queue].add(time, column, -1)
        self.flow.costs[column] += self._waiting_price(queue) * (time - self.setting.now)

    def _waiting_price(self, queue: Queue) -> float:
        """For each second that a train waits for a changed turn beside a depot, which it could go into instead.

        The whole cost has no such price, so without it a train would keep a platform for hours to save one order.
        """
        is_by_a_depot = isinstance(queue.name, str) and self.setting.has_depot(queue.name)
        return self.order_price / LONG_WAIT if is_by_a_depot and self.platforms.avoids_crowds else 0.0

    def may_fetch(self, gate: DepotGate) -> bool:
        return self.setting.has_depot(gate.station) and self._fetches(gate) >= self.setting.now

    def _fetch(self, column: int, gate: DepotGate, units: Composition) -> None:
        self.depots.take(column, gate.station, self._fetches(gate), units)
        self.notice.fetch(gate.end, column, self._fetches(gate))

    def _fetches(self, gate: DepotGate) -> int:
        return gate.time - self.setting.shunt(gate.station)

    def _enters(self, gate: DepotGate) -> int:
        return max(gate.time + self.setting.shunt(gate.station), self.setting.now)

    def _order(self, gate: DepotGate, way: Way, moved: Composition) -> float:
        """The price of a depot move, less that of making none. The model's constant holds the price of none."""
        price = self._changed_order(gate, way, moved)
        for claim in self.setting.told.at(gate.end, "gives" if way is Way.IN else "takes"):
            types = tuple(sorted(self.fleet.type_of(kind).id for kind in moved))
            if claim.types in ((), types) or self.fleet.is_coarse:
                price += self.price_of(claim.price) * (-1 if claim.is_wanted else 1)
        return price

    def _changed_order(self, gate: DepotGate, way: Way, moved: Composition) -> float:
        if (self._enters(gate) if way is Way.IN else self._fetches(gate)) <= self.setting.now:
            return TIE_BREAK  # The whole cost leaves out a move at `now`, but somebody must still be told of it.
        planned = self._planned.get((gate.end[0], gate.station, way), ())
        price = self.order_price + self.surcharges.get(gate.station, 0)
        return price * ((self.fleet.sound(moved) != planned) - bool(planned))

    def _as_moved(self, key: tuple[str, str, Way], types: list[str]) -> Composition:
        """A planned move as a composition. The coarse model moves only whole trains, so there a part is no move."""
        if not self.fleet.is_coarse:
            return tuple(sorted(self.fleet.number[name] for name in types))
        runs = (run for run in self.setting.pieces.get(key[0], ()) if len(run.units or ()) == len(types))
        there = (run for run in runs if key[1] == (run.trip.destination if key[2] is Way.IN else run.trip.origin))
        return next((self.fleet.like(run.units or ()) for run in there), ())
