"""What the events in force say of single trips: which legs are withdrawn, how late they are, and their demand."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from shared.disruption import Cancel, Delay, Demand, Disruption, Event, Shorten
from shared.record import LARGEST
from shared.rules.event_log import extra_trips, standing
from shared.verification.recovery.placing import Bookings, Waypoint


@dataclass
class TripReports:
    """Places are indices into `points`, and leg 3 is the one that leaves from waypoint 3."""

    points: Sequence[Waypoint]
    cancelled_from: float = math.inf
    origins: dict[int, int] = field(default_factory=dict)
    """The legs from each key up to its value are withdrawn, because the trip or a piece was given a later origin."""
    destination: float = math.inf
    late: dict[int, tuple[int, int]] = field(default_factory=dict)
    """By waypoint, the seconds by which the arrival and the departure are reported late."""
    is_forecast: bool = False
    """A report gives the delay call by call, so the train may make up time or dwell for longer."""
    factors: list[tuple[int, float]] = field(default_factory=list)

    def withdraws(self, leg: int, ahead: int = 0) -> bool:
        """A train that is on its way to the waypoint `ahead` finishes a withdrawn part that it has entered."""
        gaps = [*self.origins.items(), (self.cancelled_from, math.inf)]
        return leg >= self.destination or any(ahead <= start <= leg < end for start, end in gaps)

    def gives_an_end_at(self, at: int) -> bool:
        return at in (self.cancelled_from, self.destination, *self.origins, *self.origins.values())

    def earliest(self, at: int) -> tuple[int, int]:
        """The arrival and the departure at a waypoint, as reported."""
        came, left = self.late.get(at, (0, 0))
        return self.points[at].arrival + came, self.points[at].departure + left

    def time_made_up(self, first: int, last: int) -> int:
        """The seconds that the reports have the train gain on the legs between two waypoints."""
        late = [self.late.get(at, (0, 0)) for at in range(first, last + 1)]
        return sum(max(0, late[leg][1] - late[leg + 1][0]) for leg in range(last - first))

    def demand(self, booked: float, at: int) -> float:
        for first, factor in self.factors:
            booked = min(LARGEST, booked * factor) if first <= at else booked
        return booked

    def shorten(self, event: Shorten, first: int) -> None:
        """A new end replaces the earlier one on its side, and one on the other side that contradicts it."""
        start = first
        if event.origin:
            start = self.origins[first] = self._call(event.origin, event.origin_call, first) or 0
            self.destination = self.destination if start < self.destination else math.inf
        if event.destination:
            self.destination = self._call(event.destination, event.destination_call, start + 1) or math.inf
            self.origins = {key: origin for key, origin in self.origins.items() if origin < self.destination}

    def delay(self, event: Delay, first: int) -> None:
        self.is_forecast |= bool(event.steps)
        late = self._by_steps(event) if event.steps else self._from_a_station(event, first)
        self.late |= {at: seconds for at, seconds in enumerate(late) if at >= first}

    def _call(self, station: str, number: int | None, first: int) -> int | None:
        calls = ((at, point) for at, point in enumerate(self.points) if at >= first and not point.call % 1)
        return next((at for at, point in calls if point.station == station and number in (None, point.call)), None)

    def _by_steps(self, event: Delay) -> Iterator[tuple[int, int]]:
        steps = event.seconds_by_step(int(self.points[-1].call) + 1)
        for point in self.points:
            call, share = int(point.call), point.call % 1
            passing = round(steps[call][1] * (1 - share) + steps[call + 1][0] * share) if share else 0
            yield (passing, passing) if share else steps[call]

    def _from_a_station(self, event: Delay, first: int) -> Iterator[tuple[int, int]]:
        """The train reaches the station `at` on time and leaves it late. If it ends there, it arrives late."""
        seconds, last = round(event.minutes * 60), len(self.points) - 1
        start = next((at for at in range(first, last + 1) if self.points[at].station == event.at), -1)
        return ((seconds * (at > start or at == last), seconds * (at >= start)) for at in range(last + 1))


def reports_by_trip(bookings: Bookings, events: Sequence[Event], log: Sequence[Disruption]) -> dict[str, TripReports]:
    """By booked trip, for those that `events` name. The extra trips of withdrawn disruptions count as cancelled."""
    found: dict[str, TripReports] = {}

    def named(*names: str) -> Iterator[tuple[TripReports, int]]:
        for name in dict.fromkeys(names):
            if (trip := bookings.trip_of(name)) and (first := bookings.start_of(name, trip)) is not None:
                yield found.setdefault(trip.id, TripReports(bookings.points(trip))), first

    withdrawn = {trip.id for trip in extra_trips(log)} - {trip.id for trip in extra_trips(standing(log))}
    for event in events:
        for reports, first in named(*trips_named_by(event)):
            match event:
                case Cancel():
                    reports.cancelled_from = min(reports.cancelled_from, first)
                case Shorten():
                    reports.shorten(event, first)
                case Delay():
                    reports.delay(event, first)
                case Demand():
                    reports.factors.append((first, event.factor))
    for reports, _ in named(*withdrawn):
        reports.cancelled_from = 0
    return found


def trips_named_by(event: Event) -> list[str]:
    if isinstance(event, Cancel | Demand):
        return event.trips
    return [event.trip] if isinstance(event, Shorten | Delay) else []
