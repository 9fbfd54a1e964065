"""A trip as its GTFS feed knows it, which is several trips of the scenario where its train divides or joins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple, Self

from shared.gtfs import GtfsSource, StopPattern, TripPattern
from shared.railway import Stop, Trip


class GtfsCall(NamedTuple):
    station: str
    arrival: int
    departure: int
    km: float = 0.0
    sequence: int | None = None
    passes: bool = False
    reverses: bool = False

    def later(self, arrival: int, departure: int) -> Self:
        return self._replace(arrival=self.arrival + arrival, departure=self.departure + departure)


class StopRow(NamedTuple):
    """A row of stop_times.txt. A call has two of them where its train stops at two platforms of the station."""

    stop_id: str | None
    sequence: int | None
    pickup: int = 0
    drop_off: int = 0
    offsets: tuple[int, int] = (0, 0)
    """The seconds by which the row's arrival and departure are later than its call's."""


@dataclass(eq=False)
class GtfsTrip:
    """A whole trip of the feed. Leg `i` runs from call `i` to call `i + 1`, and stations passed count as calls."""

    id: str
    parts: list[Trip]
    """The trips of the scenario that it consists of, in order."""
    sequences: Sequence[int] = ()
    """The `stop_sequence` of all its stops, where neither its parts nor a `pattern` tell them."""
    pattern: StopPattern | None = None
    """None for an added trip, and in a scenario that has not kept its feed's rows."""
    feed: GtfsSource | None = None
    station_of: Mapping[str, str] = field(default_factory=dict)
    """The station of each `stop_id`."""

    @property
    def departure(self) -> int:
        return self.parts[0].departure

    @property
    def own_part(self) -> Trip | None:
        """A part whose line, number and headsign are this trip's. A shared trunk has those of its first trip."""
        own = (part for part in self.parts if part.part_of[:1] in ([], [self.id]))
        return min(own, key=lambda part: len(part.part_of), default=None)

    @cached_property
    def line(self) -> str | None:
        if self.own_part:
            return self.own_part.line
        return self.feed.routes.get(self.pattern.route) if self.pattern and self.feed else self.parts[0].line

    @cached_property
    def direction(self) -> int | None:
        return self.pattern.direction if self.pattern else self.own_part.direction if self.own_part else None

    @property
    def start_times(self) -> tuple[int, int]:
        """The arrival and the departure that the feed gives for its first stop."""
        offsets = self.pattern.offsets[:1] if self.pattern else ()
        _, arrival, departure = next((each for each in offsets if each[0] == 0), (0, 0, 0))
        return self.departure + arrival, self.departure + departure

    @cached_property
    def calls(self) -> list[GtfsCall]:
        calls: list[GtfsCall] = []
        for part in self.parts:
            start, *others = _numbered(calls_of(part), part.stop_sequences)
            start = calls.pop()._replace(departure=start.departure) if calls else start
            calls += (
                [start, *(call._replace(km=start.km + call.km) for call in others)] if start.km else [start, *others]
            )
        return _numbered(calls, self.sequences) if self.sequences else calls

    @cached_property
    def rows(self) -> dict[int, list[StopRow]]:
        """The rows of each call that is a stop, by the call's index.

        Without a pattern, or if the trip's stops were edited after the import, each has one row with no `stop_id`.
        """
        stopping = {index: call for index, call in enumerate(self.calls) if not call.passes}
        listed = rows_of(self.pattern) if self.pattern else ()
        groups = [(at, list(rows)) for at, rows in groupby(listed, lambda row: self.station_of.get(row.stop_id or ""))]
        if [station for station, _ in groups] == [call.station for call in stopping.values()]:
            return {index: rows for index, (_, rows) in zip(stopping, groups, strict=True)}
        return {index: [StopRow(None, call.sequence)] for index, call in stopping.items()}

    @cached_property
    def stations(self) -> list[str]:
        return [call.station for call in self.calls]

    @cached_property
    def legs(self) -> list[tuple[Trip, int]]:
        """Each as a part, and which of that part's legs it is."""
        return [(part, leg) for part in self.parts for leg in range(len(part.stops) + 1)]


def rows_of(pattern: StopPattern) -> list[StopRow]:
    count, offsets = len(pattern.stop_ids), {row: (arrival, departure) for row, arrival, departure in pattern.offsets}
    sequences = pattern.stop_sequences or range(1, count + 1)
    pickups, drop_offs = pattern.pickup_types or [0] * count, pattern.drop_off_types or [0] * count
    return [
        StopRow(stop, sequences[row], pickups[row], drop_offs[row], offsets.get(row, (0, 0)))
        for row, stop in enumerate(pattern.stop_ids)
    ]


def calls_of(trip: Trip) -> list[GtfsCall]:
    return [
        GtfsCall(trip.origin, trip.departure, trip.departure),
        *(GtfsCall(s.station, s.arrives, s.time, s.km, None, s.passes, s.reverses) for s in trip.stops),
        GtfsCall(trip.destination, trip.arrival, trip.arrival, trip.km),
    ]


def _numbered(calls: Sequence[GtfsCall], sequences: Sequence[int]) -> list[GtfsCall]:
    numbers = iter(sequences or range(1, len(calls) + 1))
    return [call if call.passes else call._replace(sequence=next(numbers, None)) for call in calls]


def calls_of_pattern(pattern: TripPattern) -> list[GtfsCall]:
    """As if it left at 00:00."""
    dwells = pattern.dwells or [0] * len(pattern.stations)
    rows = zip(pattern.stations, pattern.seconds, dwells, pattern.km, strict=True)
    calls = [GtfsCall(station, time - dwell, time, km) for station, time, dwell, km in rows]
    calls[-1] = calls[-1]._replace(arrival=calls[-1].departure)
    return _numbered(calls, pattern.stop_sequences)


def trip_along(name: str, calls: Sequence[GtfsCall], model: Trip) -> Trip:
    """A trip with these calls, and the line, demand and limits of `model`."""
    start, *between, end = calls
    sequences = [call.sequence for call in calls if call.sequence is not None]
    is_numbered = len(sequences) == sum(not call.passes for call in calls)
    stops = [
        Stop(
            station=call.station,
            time=call.departure,
            km=round(call.km - start.km, 3),
            arrival=None if call.arrival == call.departure else call.arrival,
            passes=call.passes,
            reverses=call.reverses,
        )
        for call in between
    ]
    return Trip(
        id=name,
        origin=start.station,
        destination=end.station,
        departure=start.departure,
        arrival=max(end.arrival, start.departure + 1),  # Two stops may share a minute, but no trip takes no time.
        km=round(end.km - start.km, 3),
        stops=stops,
        stop_sequences=sequences if is_numbered and sequences != list(range(1, len(sequences) + 1)) else [],
        **{name: getattr(model, name) for name in ("line", "demand", "max_units", "max_length_m", "allowed_types")},
    )
