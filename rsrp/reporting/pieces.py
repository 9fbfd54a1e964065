"""The trips of the whole day, past ones included, each placed on the timetabled trip that it is a piece of."""

from bisect import insort
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from shared.disruption import Delay, SlowRunning, StationClosure
from shared.errors import InputError
from shared.history import History
from shared.plan import Plan
from shared.railway import Stay, Stop, Trip
from shared.rules.event_log import base_timetable, events_in_force, extra_trips, timetable_of
from shared.rules.stays import joined_stays
from shared.rules.track_graph import TrackGraph, graph_of
from shared.scenario import Scenario

_NO_HISTORY = History.model_construct(timetable=[])  # To validate it, pydantic would first build every event's schema.


class BookedCall(NamedTuple):
    """Where and when a timetabled trip calls or passes. Unlike a piece's id, it is the same in every version.

    The calls of one trip sort in the order in which it makes them.
    """

    km: float
    arrival: int
    departure: int
    station: str


@dataclass(eq=False)
class DayPiece:
    trip: Trip
    """As it ran or will run."""
    units: list[str]
    booked: Trip
    """The timetabled trip, or an empty run as first timed."""
    placed: list[BookedCall] | None = None
    """Its `calls`, unless it runs as booked."""

    @cached_property
    def calls(self) -> list[BookedCall]:
        """One for the trip's origin, for each of its stops, and for its destination."""
        return self.placed or booked_calls(self.booked)

    @cached_property
    def start(self) -> BookedCall:
        return self.placed[0] if self.placed else first_call(self.booked)

    @cached_property
    def end(self) -> BookedCall:
        return self.placed[-1] if self.placed else last_call(self.booked)

    @property
    def starts_short(self) -> bool:
        return self.start != first_call(self.booked)

    @property
    def ends_short(self) -> bool:
        return self.end != last_call(self.booked)

    @property
    def lateness(self) -> int:
        """Seconds, at its arrival. A piece between two stops of one minute is given a second, which is no delay."""
        is_padded = self.trip.arrival == self.trip.departure + 1
        return max(0, self.trip.arrival - is_padded - self.end.arrival)

    @property
    def greatest_delay(self) -> int:
        if not (self.lateness or self.trip.departure > self.start.departure):
            return 0
        departures = (made.departure - call.departure for made, call in self.calls_made()[:-1])
        return max(self.lateness, *departures)

    def calls_made(self) -> list[tuple[BookedCall, BookedCall]]:
        """Each call as it is made, and as it was booked."""
        return list(zip(booked_calls(self.trip), self.calls, strict=True))

    def overlaps(self, other: "DayPiece") -> bool:
        return self.start < other.end and other.start < self.end


class DayPieces:
    """What `plan`, and the past of its scenario, make of each timetabled trip. A piece without units does not run."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.scenario, self.plan, self.history = scenario, plan, scenario.history or _NO_HISTORY
        self.focus: Collection[str] | None = None
        """If it is set, `in_focus` holds only the pieces of these timetabled trips and empty runs."""
        self.timetable = timetable_of(scenario, self.history.disruptions)
        self.extra = {trip.id for trip in extra_trips(self.history.disruptions)}
        self._booked = self.timetable | {trip.id: trip for trip in self.history.empty_runs}
        self._whole_of = {piece.id: piece.trip for piece in self.history.pieces}
        trains = plan.trains
        self.by_id = {trip.id: self._placed(trip, trains[trip.id]) for trip in scenario.trips}
        # The scenario may hold a past trip with only those units that are still aboard, so the history's comes last.
        self.by_id |= {trip.id: self._placed(trip, trip.fixed or []) for trip in self.history.trips}
        self._of_trip: dict[str, list[DayPiece]] = {}
        for piece in self.by_id.values():
            if (pieces := self._of_trip.setdefault(piece.booked.id, [piece]))[0] is not piece:
                insort(pieces, piece, key=lambda each: each.start)

    @property
    def in_focus(self) -> list[DayPiece]:
        """The pieces that a comparison with another version must look at: by default, all."""
        if self.focus is None:
            return list(self.by_id.values())
        return [piece for name in self.focus for piece in self.of(name)]

    @cached_property
    def irregular(self) -> list[DayPiece]:
        """The pieces that do not run whole and on time, or do not run at all."""
        return [piece for piece in self.by_id.values() if piece.placed or not piece.units]

    def booked(self, name: str) -> Trip | None:
        """The timetabled trip that an id names, whether or not that piece exists in this version."""
        name = self._whole_of.get(name, name)
        while name not in self._booked and "@" in name:
            name = name.rpartition("@")[0]
        return self._booked.get(name)

    def of(self, booked: str) -> list[DayPiece]:
        return self._of_trip.get(booked, [])

    def running(self, booked: str) -> list[DayPiece]:
        return [piece for piece in self.of(booked) if piece.units]

    def course(self, booked: Trip) -> list[BookedCall]:
        """A timetabled trip's calls, with the stations that it passes."""
        return booked_calls(booked, self.graph.stops_of(booked))

    def reported_delay(self, booked: Trip, call: BookedCall) -> int:
        """The seconds by which a `delay` event makes the trip leave that call late."""
        if not (delay := self._delays.get(booked.id)):
            return 0
        if delay.steps:
            calls = booked_calls(booked)
            return delay.seconds_by_step(len(calls))[sum(each <= call for each in calls) - 1][1]
        has_begun = not delay.at or any(each.station == delay.at for each in self.course(booked) if each <= call)
        return round(delay.minutes * 60) if has_begun else 0

    def may_lose_time(self, booked: Trip) -> bool:
        """Has any event of the day been able to make it slower than its timetable?"""
        return any(
            self.booked(event.trip) is booked
            if isinstance(event, Delay)
            else isinstance(event, SlowRunning | StationClosure)
            for disruption in self.history.disruptions
            for event in disruption.events
        )

    @cached_property
    def stays(self) -> list[Stay]:
        return joined_stays(self.scenario, self.plan)

    @cached_property
    def graph(self) -> TrackGraph:
        return graph_of(base_timetable(self.scenario))

    @cached_property
    def _delays(self) -> dict[str, Delay]:
        delays = (event for event in events_in_force(self.history.disruptions) if isinstance(event, Delay))
        return {booked.id: delay for delay in delays if (booked := self.booked(delay.trip))}

    def _placed(self, trip: Trip, units: list[str]) -> DayPiece:
        booked = self._booked.get(self._whole_of.get(trip.id, trip.id)) or self.booked(trip.id) or trip
        on_time = trip.departure == booked.departure and trip.arrival == booked.arrival
        if on_time and trip.km == booked.km and (trip.stops is booked.stops or trip.stops == booked.stops):
            return DayPiece(trip, units, booked)
        calls = _calls_of_piece(trip, booked_calls(booked)) or _calls_of_piece(trip, self.course(booked))
        if not calls:
            raise InputError.at("history", f"does not match trip {trip.id}: the stops of a revised trip cannot change")
        return DayPiece(trip, units, booked, calls)


def first_call(trip: Trip) -> BookedCall:
    return BookedCall(0.0, trip.departure, trip.departure, trip.origin)


def last_call(trip: Trip) -> BookedCall:
    return BookedCall(trip.km, trip.arrival, trip.arrival, trip.destination)


def booked_calls(trip: Trip, stops: Iterable[Stop] | None = None) -> list[BookedCall]:
    between = (BookedCall(s.km, s.arrives, s.time, s.station) for s in (trip.stops if stops is None else stops))
    return [first_call(trip), *between, last_call(trip)]


def _calls_of_piece(piece: Trip, course: Sequence[BookedCall]) -> list[BookedCall] | None:
    """Where a trip calls twice at the piece's stations, as on a ring, the latest place at which it is not early."""
    stations = [piece.origin, *(stop.station for stop in piece.stops), piece.destination]
    found = None
    for first, start in enumerate(course):
        if start.station == piece.origin and (found is None or start.departure <= piece.departure):
            ahead = iter(course[first:])
            calls = [call for station in stations if (call := next((c for c in ahead if c.station == station), None))]
            found = calls if len(calls) == len(stations) else found
    return found
