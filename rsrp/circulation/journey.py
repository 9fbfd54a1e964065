"""A trip whose train is still to be chosen, with what the timetable says of each call."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from pydantic import TypeAdapter

from shared.gtfs import Direction
from shared.railway import Stop, Trip


class FeedCall(NamedTuple):
    station: str
    arrival: int
    departure: int
    km: float
    sequence: int | None = None
    """The GTFS `stop_sequence`, or None at a station that the train passes."""
    stop: str = ""
    reverses: bool = False


@dataclass(eq=False)
class Journey:
    id: str
    template: str
    """The GTFS `trip_id`, which the runs of a frequency share. It is empty for an empty run."""
    line: str
    calls: list[FeedCall]
    block: str = ""
    direction: Direction | None = None
    part_of: tuple[str, ...] = ()
    """The trips that were cut, or merged, to make this one."""
    other_lines: tuple[str, ...] = ()
    """The lines of the trips that were merged into this one."""
    demand: float = 0
    admits: Callable[[Sequence[str]], bool] | None = None
    """Says whether a train of the given types may run the trip. None if only its line limits the types."""
    number: str = ""
    headsign: str = ""
    _stops: tuple[list[FeedCall] | None, list[Stop]] = field(default=(None, []), repr=False)

    @property
    def is_empty_run(self) -> bool:
        return not self.template

    @property
    def origin(self) -> str:
        return self.calls[0].station

    @property
    def destination(self) -> str:
        return self.calls[-1].station

    @property
    def departure(self) -> int:
        return self.calls[0].departure

    @property
    def arrival(self) -> int:
        return self.calls[-1].arrival

    @property
    def km(self) -> float:
        return self.calls[-1].km

    @property
    def flips(self) -> bool:
        """Does the train arrive with the other end in front than it set out with?"""
        return sum(call.reverses for call in self.calls[1:-1]) % 2 == 1

    @property
    def stops(self) -> list[Stop]:
        """The calls between its ends, as a scenario has them. They are made again only if `calls` is replaced."""
        if self._stops[0] is not self.calls:
            self._stops = self.calls, _stop_list().validate_python([_stop(call) for call in self.calls[1:-1]])
        return self._stops[1]

    def as_trip(self) -> Trip:
        """A `Trip` with only the line, times and stops of this one, for the track graph."""
        return Trip(
            id="pattern",
            line=self.line or None,
            origin=self.origin,
            destination=self.destination,
            departure=self.departure,
            arrival=self.arrival,
            km=self.km,
            stops=self.stops,
        )


@cache
def _stop_list() -> TypeAdapter[list[Stop]]:
    return TypeAdapter(list[Stop])


def _stop(call: FeedCall) -> dict[str, object]:
    fields: dict[str, object] = {"station": call.station, "time": call.departure, "km": call.km}
    if call.arrival < call.departure:
        fields["arrival"] = call.arrival
    if call.reverses:
        fields["reverses"] = True
    elif call.sequence is None:
        fields["passes"] = True
    return fields


def later(calls: Sequence[FeedCall], seconds: int) -> list[FeedCall]:
    return [
        FeedCall(station, arrival + seconds, departure + seconds, km, sequence, stop, reverses)
        for station, arrival, departure, km, sequence, stop, reverses in calls
    ]


def in_time_order(journey: Journey) -> tuple[int, int, str]:
    return journey.departure, journey.arrival, journey.id
