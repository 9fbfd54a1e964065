"""From the order of each train to named units and their stays."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

from rsrp.revision.following.order import KindsInOrder, TrainOrders, UnitKind, kinds_of_units, moved_between
from rsrp.revision.following.tracks import TrackSearch, TrackSpot, TypedMove
from shared.railway import Depot, Stay, Trip
from shared.rules.trains import Way, coupled_order, entering_time, leaving_time
from shared.scenario import Scenario

SENT_ORDER = 20
"""Another track for a move whose order has been sent is a countermand, and counts as this many `track` orders."""
MOVE_MADE = 1000
"""A unit that enters at `now` may be on its track already, so another track counts as this many `track` orders."""


@dataclass(slots=True, eq=False)
class _Duty:
    """What one unit does from leaving a depot to entering one. `unit` is empty until it is known which."""

    kind: UnitKind
    unit: str = ""


_Shunt = tuple[int, Way, str, int, _Duty]
"""The time, the way, the trip and the position in its train, which is also the order in which moves happen."""


def followed(
    scenario: Scenario, wanted: Mapping[str, KindsInOrder], retired: Set[str]
) -> tuple[dict[str, list[str]], list[Stay]] | None:
    """The units of each trip and every stay, if the trains can have the `wanted` kinds and can be parked so.

    It takes no heed of the limits of single units, except that `retired` ones never leave a depot.
    """
    kinds = kinds_of_units(scenario, retired)
    orders = TrainOrders(scenario, wanted, kinds).of_every_trip()
    if orders is None:
        return None
    duties, shunts = _duties_and_shunts(scenario, orders)
    if not shunts.keys() <= scenario.depot.keys():
        return None
    yards = _Yards(scenario, kinds)
    moves: list[tuple[_Shunt, TrackSpot, Depot]] = []
    for depot in scenario.depots:
        if (spots := yards.spots_for(depot, made := sorted(shunts[depot.station], key=lambda s: s[:4]))) is None:
            return None
        moves += zip(made, spots, [depot] * len(made), strict=True)
    for shunt, spot, depot in sorted(moves, key=lambda move: move[0][:4]):
        yards.make(shunt, depot, spot)
    return {name: [duty.unit for duty in train] for name, train in duties.items()}, yards.stays()


def _duties_and_shunts(
    scenario: Scenario, orders: Mapping[str, KindsInOrder]
) -> tuple[dict[str, list[_Duty]], defaultdict[str, list[_Shunt]]]:
    """The duty of each position of each trip, and by station the moves with which those begin and end."""
    duties: dict[str, list[_Duty]] = {}
    shunts = defaultdict[str, list[_Shunt]](list)
    for name, order in orders.items():  # A trip comes after those whose units it takes on.
        trip = scenario.trip[name]
        train = duties[name] = []
        for position, duty in enumerate(_taken_on(scenario, trip, len(order), duties)):
            if duty is None:
                duty = _Duty(order[position])
                if trip.fixed and scenario.aboard.get(trip.fixed[position]) == name:
                    duty.unit = trip.fixed[position]
                else:
                    time = max(leaving_time(scenario, trip), scenario.now or 0)
                    shunts[trip.origin].append((time, Way.OUT, name, position, duty))
            train.append(duty)
    for name, train in duties.items():
        trip = scenario.trip[name]
        onward = duties[trip.next] if trip.next else [d for each in scenario.trips_after(name) for d in duties[each]]
        for position, duty in enumerate(train):
            if duty not in onward:
                shunts[trip.destination].append((entering_time(scenario, trip), Way.IN, name, position, duty))
    return duties, shunts


def _taken_on(scenario: Scenario, trip: Trip, count: int, duties: Mapping[str, list[_Duty]]) -> Sequence[_Duty | None]:
    """For each of a trip's positions, the duty that goes on there from the trip before, if any does."""
    if not count:
        return ()
    if (before := scenario.previous.get(trip.id)) and (came := duties[before.id]):
        if len(came) == count:
            return came[::-1] if before.reverses else came
        given, taken = moved_between(before, len(came), count)
        kept = [duty for place, duty in enumerate(came) if place not in given]
        going_on = iter(kept[::-1] if before.reverses else kept)
        return [None if place in taken else next(going_on) for place in range(count)]
    coupling = scenario.coupling_before.get(trip.id)
    if coupling and len(came := coupled_order(coupling, coupling.arriving, duties)) >= count:
        share = came[:count] if trip.id == coupling.leaving[0] else came[-count:]
        return share[::-1] if trip.id in coupling.reversed else share
    return [None] * count


class _Yards:
    """The tracks of all depots, on which the moves are made one by one to find out which unit makes each."""

    def __init__(self, scenario: Scenario, kinds: Mapping[str, UnitKind]) -> None:
        self.scenario, self.kinds = scenario, kinds
        self._metres = {kind.id: kind.length_m for kind in scenario.unit_types}
        self._rows = {
            depot.station: [*([unit.id for unit in scenario.standing_on(track.id)] for track in depot.tracks), []]
            for depot in scenario.depots
        }
        for unit in (unit for unit in scenario.units if unit.station and not unit.track):
            self._rows[unit.station or ""][-1].append(unit.id)
        self._begun: dict[str, dict[str, Any]] = {
            unit.id: {"unit": unit.id, "track": unit.track, "station": station}
            for unit in scenario.units
            if (station := scenario.start_station(unit))
        }
        """The fields of the stay that each unit is in, or was in last."""
        self._stays = list(self._begun.values())
        sent = (move for move in scenario.planned_moves or () if move.surcharge)
        self._weights = {(move.trip, Way[move.way.upper()]): SENT_ORDER for move in sent}
        self._planned = defaultdict[tuple[str | None, Way], list[Stay]](list)
        for stay in (stay for stay in scenario.planned_parking or () if stay.unit in kinds):
            self._planned[stay.from_trip, Way.IN].append(stay)
            self._planned[stay.to_trip, Way.OUT].append(stay)

    def spots_for(self, depot: Depot, shunts: Sequence[_Shunt]) -> list[TrackSpot] | None:
        rows = [tuple(self.kinds[unit] for unit in row) for row in self._rows[depot.station]]
        return TrackSearch(depot.tracks, rows, list(self._moves(depot, shunts)), self._metres).spots()

    def _moves(self, depot: Depot, shunts: Sequence[_Shunt]) -> Iterator[TypedMove]:
        """A train that moves the same types as in the plan in force has been told their tracks already."""
        numbers = {track.id: number for number, track in enumerate(depot.tracks)} | {None: len(depot.tracks)}
        types = defaultdict[tuple[str, Way], list[str]](list)
        for _, way, trip, _, duty in shunts:
            types[trip, way].append(duty.kind.type)
        left = {end: self._front_first(*end) for end in types}
        is_told = {end: [self.kinds[stay.unit].type for stay in left[end]] == types[end] for end in types}
        for time, way, trip, _, duty in shunts:
            spot = None
            if stay := next((each for each in left[trip, way] if self.kinds[each.unit].type == duty.kind.type), None):
                left[trip, way].remove(stay)
                if stay.track in numbers:
                    spot = TrackSpot(numbers[stay.track], stay.enters_at if way is Way.IN else stay.leaves_at)
            weight = is_told[trip, way] * self._weights.get((trip, way), 1)
            is_made = spot is not None and way is Way.IN and time == self.scenario.now
            yield TypedMove(time, way is Way.IN, duty.kind, spot, MOVE_MADE if is_made else weight)

    def _front_first(self, trip: str, way: Way) -> list[Stay]:
        units = self.scenario.trip[trip].planned or []
        stays = self._planned.get((trip, way), [])
        return sorted(stays, key=lambda stay: units.index(stay.unit) if stay.unit in units else 0)

    def make(self, shunt: _Shunt, depot: Depot, spot: TrackSpot) -> None:
        time, way, trip, _, duty = shunt
        row, is_outside = self._rows[depot.station][spot.track], spot.track == len(depot.tracks)
        if way is Way.IN:
            row.insert(len(row) if spot.end == "a" else 0, duty.unit)
            place = {"track": depot.tracks[spot.track].id, "station": depot.station, "enters_at": spot.end}
            self._begun[duty.unit] = {"unit": duty.unit, "from_trip": trip, "arrival": time, **place}
            self._stays.append(self._begun[duty.unit])
            return
        duty.unit = row[-1 if spot.end == "a" else 0]
        if is_outside:
            planned = self.scenario.trip[trip].planned or ()
            duty.unit = max((unit for unit in row if self.kinds[unit] == duty.kind), key=planned.__contains__)
        row.remove(duty.unit)
        self._begun[duty.unit] |= {"to_trip": trip, "leaves_at": spot.end, "departure": time}

    def stays(self) -> list[Stay]:
        return [Stay(**fields) for fields in self._stays]
