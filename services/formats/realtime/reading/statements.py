"""What a message states of one trip: which of its legs run, and how late."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from services.formats.gtfs_time import DAY
from services.formats.realtime.message import NO_DATA, SKIPPED, Message, UnusableError
from services.formats.realtime.reading.state import KnownState
from services.formats.realtime.timetable import OTHER_DAY
from services.formats.realtime.trips import GtfsCall, GtfsTrip

SKIPS_ON_THE_WAY = "skips a stop on the way, which changes nothing for the units"

Lateness = tuple[int, int]
"""Seconds at a call: of the arrival, and of the departure."""


@dataclass
class Statement:
    trip: GtfsTrip
    runs: list[bool | None]
    """For each leg; None where nothing is said."""
    leaves_late: list[int | None]
    arrives_late: list[int | None]
    named: Sequence[int] = ()
    """The calls that have a forecast of their own, in order. The lateness at the others is carried on to them."""

    @classmethod
    def of(cls, trip: GtfsTrip, runs: bool | None) -> Self:
        legs = len(trip.legs)
        return cls(trip, [runs] * legs, [None] * legs, [None] * legs)

    @classmethod
    def running(cls, trip: GtfsTrip, first: int, last: int, late: Mapping[int, Lateness]) -> Self:
        """It runs from one call to another, and the lateness at each call in `late` holds up to the next one there."""
        statement = cls.of(trip, runs=False)
        statement.runs[first:last] = [True] * (last - first)
        for call, (arrival, departure) in _carried_on(trip.calls, late).items():
            if abs(arrival) > DAY // 2 or abs(departure) > DAY // 2:
                raise UnusableError(OTHER_DAY)
            if first < call <= last:
                statement.arrives_late[call - 1] = arrival
            if first <= call < last:
                statement.leaves_late[call] = departure
        return statement

    def continue_with(self, piece: "Statement") -> None:
        """From where a later piece starts, it is that which tells."""
        first = piece.runs.index(True)
        self.runs[first:] = piece.runs[first:]
        self.leaves_late[first:], self.arrives_late[first:] = piece.leaves_late[first:], piece.arrives_late[first:]


def _carried_on(calls: Sequence[GtfsCall], late: Mapping[int, Lateness]) -> dict[int, Lateness]:
    """Time that is made up between two stops is spread over the way, so that no call comes before the last."""
    filled = dict(late)
    for start, end in pairwise([*sorted(late), len(calls)]):
        gain = max(0, late[start][1] - late[end][0]) if end in late else 0
        span = max(1, calls[end].arrival - calls[start].departure) if gain else 1
        for call in range(start + 1, end):
            times = calls[call].arrival, calls[call].departure
            arrival, departure = (late[start][1] - gain * (time - calls[start].departure) // span for time in times)
            filled[call] = arrival, departure
    return filled


def served(trip: GtfsTrip, skipped: set[int], notes: list[str]) -> tuple[int, int] | None:
    """The first and the last call that are left. A stop that is skipped between them changes nothing for the units."""
    left = [n for n, call in enumerate(trip.calls) if n not in skipped and not call.passes]
    if len(left) < 2:
        return None
    if any(left[0] < call < left[-1] and not trip.calls[call].passes for call in skipped):
        notes.append(SKIPS_ON_THE_WAY)
    return left[0], left[-1]


def forecast(
    trip: GtfsTrip,
    update: Message,
    stops: Mapping[int, Message],
    state: KnownState,
    start: int,
    shift: int,
    notes: list[str],
) -> Statement:
    """From an update that tells how a trip departs from its timetable. `stops` are the update's, by call."""
    skipped = {call for call, stop in stops.items() if stop.schedule_relationship == SKIPPED}
    late = _lateness(trip.calls, stops, start, shift, update.delay - shift if update.HasField("delay") else None)
    # Producers drop the stops that are past, skipped ones too.
    soonest = late[min(late)][0] if late else 0
    for call, leg in enumerate(state.legs(trip)[: min(stops, default=None)]):
        if not leg.withdrawn or trip.calls[call].departure + soonest >= state.now:
            break
        skipped.add(call)
    ends = served(trip, skipped, notes)
    statement = Statement.running(trip, *ends, late) if ends else Statement.of(trip, runs=False)
    statement.named = [call for call in sorted(late) if call in stops and _has_a_forecast(stops[call])]
    return statement


def _has_a_forecast(stop: Message) -> bool:
    return stop.schedule_relationship not in (SKIPPED, NO_DATA) and (
        stop.HasField("arrival") or stop.HasField("departure")
    )


def _lateness(
    calls: Sequence[GtfsCall], stops: Mapping[int, Message], start: int, shift: int, delay: int | None
) -> dict[int, Lateness]:
    """An arrival is compared with the arrival, and a departure with the departure."""
    late = {} if delay is None else {0: (delay, delay)}
    for index, stop in sorted(stops.items(), key=lambda pair: pair[0]):
        if stop.schedule_relationship in (SKIPPED, NO_DATA):
            continue
        call, dwell = calls[index], calls[index].departure - calls[index].arrival
        # With no dwell, the timetable may have only one of the two times: then a delay says more than a time.
        is_last = index == len(calls) - 1
        arrival = _late(stop.arrival, start + call.arrival, shift, trusts_time=bool(dwell) or is_last)
        departure = _late(stop.departure, start + call.departure, shift, trusts_time=not is_last)
        if arrival is None and departure is not None:
            arrival = min(max(departure, departure if delay is None else delay), departure + dwell)
        if arrival is not None:
            delay = arrival if departure is None or is_last else departure
            is_first = late.keys() == {0} and 0 not in stops
            if is_first and calls[0].departure + late[0][1] >= call.arrival + arrival:
                late[0] = arrival, arrival  # A stop's own forecast wins over the trip's `delay`.
            late[index] = min(arrival, delay + dwell), delay
    return late


def _late(event: Message, timetabled: int, shift: int, trusts_time: bool) -> int | None:
    if event.time and (trusts_time or not event.HasField("delay")):
        return int(event.time) - timetabled
    if event.scheduled_time:
        return int(event.scheduled_time + event.delay) - timetabled
    return event.delay - shift if event.HasField("delay") else None
