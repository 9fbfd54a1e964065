"""The rules that say which trains may run and which depot moves they imply."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple, TypeVar

from shared.railway import Coupling, Trip, UnitType
from shared.scenario import Scenario

TOLERANCE = 1e-6
"""Metres and km may exceed a limit by this much, which absorbs the rounding of sums."""

Trains = Mapping[str, Sequence[str]]
"""The units of each trip, front first."""

Item = TypeVar("Item")


class Way(IntEnum):
    """At one instant, entering comes before leaving."""

    IN = 0
    OUT = 1


class Move(NamedTuple):
    """A unit enters or leaves a depot. Moves sort in the order in which they happen."""

    time: int
    way: Way
    trip: str
    position: int
    unit: str
    station: str


class Wait(NamedTuple):
    """The train that arrived as `trip` takes a platform from `start` up to `until`."""

    station: str
    start: int
    until: int
    trip: str


def composition_fault(trip: Trip, types: Sequence[UnitType]) -> str | None:
    """Why a train of just these types may not run `trip`, or None."""
    return part_fault(trip, types) or ("has no powered unit" if lacks_power(types) else None)


def lacks_power(types: Sequence[UnitType]) -> bool:
    """Whether these units cannot move by themselves, as coaches without a locomotive cannot."""
    return bool(types) and not any(kind.powered for kind in types)


def part_fault(trip: Trip, types: Sequence[UnitType]) -> str | None:
    """Why no train that includes these types may run `trip`, or None. A coach passes, since it can be hauled."""
    if len(types) > trip.max_units:
        return f"has {len(types)} units, but may have {trip.max_units}"
    length = sum(kind.length_m for kind in types)
    if trip.max_length_m is not None and length > trip.max_length_m + TOLERANCE:
        return f"is {length:g} m long, but may be {trip.max_length_m:g} m"
    if len({kind.family for kind in types}) > 1:
        return "couples units of different families"
    for kind in types:
        if trip.allowed_types is not None and kind.id not in trip.allowed_types:
            return f"has a unit of type {kind.id}, which is not allowed on it"
    return None


def change_is_legal(trip: Trip, before: Sequence[object], after: Sequence[object]) -> bool:
    """May the train that ran `trip` as `before` run its next trip as `after`?"""
    old, new = list(before), list(reversed(after) if trip.reverses else after)
    if old == new or not old or not new:
        return True
    kept = min(len(old), len(new))
    if len(old) == len(new) or trip.shunt_side == "none":
        return False
    return old[:kept] == new[:kept] if trip.shunt_side == "rear" else old[-kept:] == new[-kept:]


def coupled_order(coupling: Coupling, trips: Sequence[str], trains: Mapping[str, Sequence[Item]]) -> list[Item]:
    """The units, or their types, of one side of a coupling, in the order that the other side must have too."""
    return [unit for trip in trips for unit in trains[trip][:: -1 if trip in coupling.reversed else 1]]


def waits(scenario: Scenario, trains: Trains) -> list[Wait]:
    """Every train that stands at a station between two trips, from `now` on."""
    found, now, by_id = [], scenario.now or 0, scenario.trip
    for trip in scenario.trips:
        units = trains[trip.id]
        if trip.next and units and units == trains[trip.next]:
            until = by_id[trip.next].departure
        else:
            onward = (other for other in scenario.trips_after(trip.id) if set(trains[other]) & set(units))
            until = max((by_id[other].departure for other in onward), default=0)
        if until > (start := max(trip.arrival, now)):
            found.append(Wait(trip.destination, start, until, trip.id))
    return found


def entering_time(scenario: Scenario, trip: Trip) -> int:
    """When units that do not continue from `trip` reach a track."""
    depot = scenario.depot.get(trip.destination)
    return max(trip.arrival + (depot.shunt_seconds if depot else 0), scenario.now or 0)


def leaving_time(scenario: Scenario, trip: Trip) -> int:
    """When units that join `trip` leave their track."""
    depot = scenario.depot.get(trip.origin)
    return trip.departure - (depot.shunt_seconds if depot else 0)


def may_fetch(scenario: Scenario, trip: Trip) -> bool:
    """Can units still come out of a depot for `trip`?"""
    return trip.origin in scenario.depot and (scenario.now is None or leaving_time(scenario, trip) >= scenario.now)


def depot_moves(scenario: Scenario, trains: Trains) -> list[Move]:
    """Every move that the trains imply, in order, including any at a station that has no depot."""
    moves, runs_on = [], set()
    for trip in scenario.trips:
        units = trains[trip.id]
        if trip.next and units == trains[trip.next]:
            runs_on.add(trip.next)
        elif units:
            after = [unit for other in scenario.trips_after(trip.id) for unit in trains[other]]
            time, given = entering_time(scenario, trip), (each for each in enumerate(units) if each[1] not in after)
            moves += [Move(time, Way.IN, trip.id, position, unit, trip.destination) for position, unit in given]
    for trip in [trip for trip in scenario.trips if trip.id not in runs_on]:
        before = [unit for other in scenario.trips_before(trip.id) for unit in trains[other]]
        for position, unit in enumerate(trains[trip.id]):
            if unit not in before and scenario.aboard.get(unit) != trip.id:
                time = leaving_time(scenario, trip)
                time = time if scenario.now is None else max(time, scenario.now)
                moves.append(Move(time, Way.OUT, trip.id, position, unit, trip.origin))
    return sorted(moves)
