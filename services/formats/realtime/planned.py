"""How the plan in force runs each timetabled trip: where, when and with which units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from services.formats.realtime.trips import GtfsCall, GtfsTrip, calls_of
from shared import Plan, Scenario
from shared.railway import Trip


class PlannedCall(NamedTuple):
    call: GtfsCall
    """With the plan's times."""
    place: int | None
    """Among the calls of the timetabled trip; None at a station that those do not list."""
    units: Sequence[str]
    """Those that leave, or at the end, that arrive."""


class PlannedRide(NamedTuple):
    """As much of a trip as a passenger can travel without changing trains."""

    trip: GtfsTrip
    calls: list[PlannedCall]
    piece: str
    """The id of the scenario's trip with which it starts."""

    @property
    def stops(self) -> list[GtfsCall]:
        first, *between, last = (each.call for each in self.calls)
        return [first, *(call for call in between if not call.passes), last]

    @property
    def legs(self) -> set[tuple[str, int, str, int]]:
        return {(a.station, a.departure, b.station, b.arrival) for a, b in pairwise(self.stops)}

    def goes_on_as(self, other: "PlannedRide") -> bool:
        end, start = self.calls[-1], other.calls[0]
        meets = end.call.station == start.call.station and end.call.arrival <= start.call.departure
        is_onward = other.trip is not self.trip or end.place == start.place
        return meets and is_onward and not set(end.units).isdisjoint(start.units)

    def followed_by(self, other: "PlannedRide") -> "PlannedRide":
        end, (start, *rest) = self.calls[-1], other.calls
        joint = end._replace(call=end.call._replace(departure=start.call.departure), units=start.units)
        rest = rest if other.trip is self.trip else [each._replace(place=None) for each in rest]
        return PlannedRide(self.trip, [*self.calls[:-1], joint, *rest], self.piece)


class PlannedLeg(NamedTuple):
    departure: int
    arrival: int


class PlannedTrips:
    """Past trips count too. Without the plan, whatever the scenario holds is taken to run."""

    def __init__(self, scenario: Scenario, plan: Plan | None) -> None:
        history = scenario.history
        pieces = {piece.id: (piece.trip, piece.first) for piece in history.pieces} if history else {}
        trains: dict[str, tuple[Trip, list[str] | None]] = {
            trip.id: (trip, plan.trains.get(trip.id, []) if plan else trip.fixed) for trip in scenario.trips
        }
        trains |= {trip.id: (trip, trip.fixed or []) for trip in (history.trips if history else ())}
        self._pieces = defaultdict[str, list[tuple[float, Trip, list[str]]]](list)
        for trip, units in trains.values():
            if units != []:
                name, first = pieces.get(trip.id, (trip.id, 0))
                self._pieces[name].append((first, trip, units or []))

    def rides(self, trips: Sequence[GtfsTrip]) -> list[PlannedRide]:
        """Of a trip, and of those that run in its place."""
        rides: list[PlannedRide] = []
        for piece in (piece for trip in trips for piece in self.pieces(trip)):
            if rides and rides[-1].goes_on_as(piece):
                rides[-1] = rides[-1].followed_by(piece)
            else:
                rides.append(piece)
        return rides

    def legs(self, trip: GtfsTrip) -> list[PlannedLeg | None]:
        """None for a leg that no train runs, or not all the way."""
        pieces = [piece.calls for piece in self.pieces(trip)]
        departures = {each.place: each.call.departure for calls in pieces for each in calls[:-1]}
        arrivals = {each.place: each.call.arrival for calls in pieces for each in calls[1:]}
        return [
            PlannedLeg(departures[start], arrivals[end]) if start in departures and end in arrivals else None
            for start, end in pairwise(range(len(trip.calls)))
        ]

    def pieces(self, trip: GtfsTrip) -> Iterator[PlannedRide]:
        """Each trip of the scenario that has units and runs some of this trip, in order."""
        offset = 0
        for part in trip.parts:
            for first, piece, units in sorted(self._pieces.get(part.id, ()), key=lambda each: each[0]):
                yield PlannedRide(trip, list(_placed(trip, offset + first, piece, units)), piece.id)
            offset += len(part.stops) + 1


def _placed(trip: GtfsTrip, first: float, piece: Trip, units: Sequence[str]) -> Iterator[PlannedCall]:
    """A piece may start, wait or end at a station that its trip passes between two calls."""
    index = int(first) + (first != int(first))
    for call in calls_of(piece):
        if trip.stations[index : index + 1] == [call.station]:
            yield PlannedCall(trip.calls[index]._replace(arrival=call.arrival, departure=call.departure), index, units)
            index += 1
        else:
            yield PlannedCall(call._replace(sequence=None, passes=True), None, units)
