"""An update that gives the whole journey of a trip that the day already has.

As far as the journey follows the trip's route and is not early, it shortens and delays the trip. Otherwise a new trip
runs in its place: all the way, or from where a train that has left turns off.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from services.formats.realtime.message import UnusableError
from services.formats.realtime.planned import PlannedRide
from services.formats.realtime.reading.adding import ListedStop
from services.formats.realtime.reading.matching import Sought, choose_calls
from services.formats.realtime.reading.state import KnownState
from services.formats.realtime.reading.statements import SKIPS_ON_THE_WAY, Statement
from services.formats.realtime.timetable import replacement_id
from services.formats.realtime.trips import GtfsTrip

TOO_LATE = "is diverted, but the plan's train is past the place where it turns off"

Stops = Sequence[ListedStop]


def along_trip(
    trip: GtfsTrip, places: Sequence[int], stops: Stops, notes: list[str], is_exact: bool = False
) -> Statement:
    """`places` are the calls of `trip` that the stops are."""
    calls = trip.calls
    if any(call not in places and not calls[call].passes for call in range(places[0], places[-1])):
        notes.append(SKIPS_ON_THE_WAY)
    late, before = {}, 0
    for call, (_, stop) in zip(places, stops, strict=False):
        arrival, departure = stop.arrival - calls[call].arrival, stop.departure - calls[call].departure
        if stop.arrival == stop.departure and call != places[-1] and not is_exact:
            arrival = min(arrival, max(before, departure))  # Both are required, so many feeds repeat the departure.
        late[call], before = (arrival, departure), departure
    return replace(Statement.running(trip, places[0], places[-1], late), named=places)


@dataclass
class Replacing:
    trip: GtfsTrip
    replacements: list[GtfsTrip]
    """Those that earlier messages have added."""
    state: KnownState
    threshold: int
    add: Callable[[str, Stops], GtfsTrip]

    def by(self, stops: Stops, notes: list[str]) -> list[Statement]:
        statements = {each: Statement.of(each, runs=False) for each in (self.trip, *self.replacements)}
        if self._is_planned_beyond_its_calls(stops):
            return [Statement.of(each, runs=None) for each in statements]
        begun = sorted(filter(self._has_begun, statements), key=lambda each: each.departure)
        rest, can_turn_off = stops, True
        for each in begun:
            places = next(filter(None, (self._places(each, rest[:count]) for count in range(len(rest), 1, -1))), None)
            if places is None:
                return [self._back_on_its_route(begun[-1], stops, notes)]
            statements[each], rest = along_trip(each, places, rest, notes, not self.threshold), rest[len(places) - 1 :]
            is_beyond = any(leg.begun for leg in self.state.legs(each)[places[-1] :])
            can_turn_off = not is_beyond and rest[0].expected.departure >= self.state.now
        if len(rest) > 1:
            statement = self._on_one_of([each for each in statements if each not in begun], rest, notes)
            if statement is None and not can_turn_off:
                return [self._back_on_its_route(begun[-1], stops, notes)]
            statement = statement or self._on_a_new_one(rest, notes)
            statements[statement.trip] = statement
        return list(statements.values())

    def later_piece(
        self, whole: Statement, stops: Stops, stated: Mapping[GtfsTrip, Statement], notes: list[str]
    ) -> list[Statement]:
        """Continue `whole` with a piece that another train runs. If the two overlap, it is a trip of its own."""
        piece = None if self._is_planned_beyond_its_calls(stops) else self._on_one_of([self.trip], stops, notes)
        if piece and not any(whole.runs[(first := piece.runs.index(True)) :]):
            arrival = self.trip.calls[first].arrival + (whole.arrives_late[first - 1] or 0)
            if not whole.runs[first - 1] or arrival <= stops[0].expected.departure:
                whole.continue_with(piece)
                return []
        if self._planned_ride(stops):
            last = max((leg for leg, runs in enumerate(whole.runs) if runs), default=-1)
            whole.runs[last + 1 :] = [None] * len(whole.runs[last + 1 :])
            return []
        free = [each for each in self.replacements if each not in stated or not any(stated[each].runs)]
        return [self._on_one_of(free, stops, notes) or self._on_a_new_one(stops, notes)]

    def _has_begun(self, trip: GtfsTrip) -> bool:
        """A trip that is diverted from where its train divides looks cancelled, but has run its trunk."""
        run = [(index, leg) for index, leg in enumerate(self.state.legs(trip)) if not leg.withdrawn]
        starts = {each.stations[0] for each in self.replacements if not self.state.is_cancelled(each)}
        is_diverted = any(leg.begun for _, leg in run) and trip.stations[run[-1][0] + 1] in starts
        return is_diverted or self.state.has_begun(trip)

    def _is_planned_beyond_its_calls(self, stops: Stops) -> bool:
        """Does the plan run just this, to or from a station that the trip only passes? No event can say that."""
        ride = self._planned_ride(stops)
        return ride is not None and None in (ride.calls[0].place, ride.calls[-1].place)

    def _planned_ride(self, stops: Stops) -> PlannedRide | None:
        """The ride of the trip that the plan runs with just these stops and times, if there is one."""
        for ride in self.state.planned.rides([self.trip]):
            if [call.station for call in ride.stops] == [call.station for _, call in stops]:
                slips = (a.departure - b.departure for a, (_, b) in zip(ride.stops, stops, strict=True))
                if max(map(abs, slips)) < max(1, self.threshold):
                    return ride
        return None

    def _places(self, trip: GtfsTrip, stops: Stops) -> list[int] | None:
        sought = [
            Sought([n for n, station in enumerate(trip.stations) if station == call.station], call.departure)
            for _, call in stops
        ]
        places = choose_calls(self.state.expected(trip), sought)
        return None if places is None else [place for place in places if place is not None]

    def _on_one_of(self, trips: Sequence[GtfsTrip], stops: Stops, notes: list[str]) -> Statement | None:
        for trip in trips:
            if (places := self._places(trip, stops)) and not self._is_early(trip, places, stops):
                return along_trip(trip, places, stops, notes, not self.threshold)
        return None

    def _is_early(self, trip: GtfsTrip, places: Sequence[int], stops: Stops) -> bool:
        """A delay cannot say that. A call with no dwell may have lost its arrival at import, so that is not judged."""
        gains = [trip.calls[call].departure - stop.expected.departure for call, stop in zip(places, stops, strict=True)]
        end = trip.calls[places[-1]]
        has_arrival = end.arrival < end.departure or places[-1] == len(trip.legs)
        gains[-1] = end.arrival - stops[-1].expected.arrival if has_arrival else 0
        return max(gains) >= max(2, self.threshold)  # A trip that takes no time is given a second.

    def _on_a_new_one(self, stops: Stops, notes: list[str]) -> Statement:
        trip = self.add(replacement_id(self.trip, len(self.replacements) + 1), stops)
        return along_trip(trip, range(len(stops)), stops, notes, not self.threshold)

    def _back_on_its_route(self, trip: GtfsTrip, stops: Stops, notes: list[str]) -> Statement:
        """If the journey ends on the trip's route, its times there are all that the units need."""
        on_route = [stop for stop in stops if stop.expected.station in trip.stations]
        places = self._places(trip, on_route) if stops[-1] in on_route else None
        if not places or not places[-1]:
            raise UnusableError(TOO_LATE)
        notes.append(TOO_LATE)
        statement = along_trip(trip, places, on_route, [])
        statement.runs[: places[0]] = [None] * places[0]
        return statement
