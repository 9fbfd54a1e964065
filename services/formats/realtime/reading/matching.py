"""Find the call of a trip that each stop of an update means."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from services.formats.realtime.message import LATEST_TIME, NO_DATA, SKIPPED, Message, text
from services.formats.realtime.timetable import GtfsTimetable
from services.formats.realtime.trips import GtfsCall, GtfsTrip, StopRow

EARLIEST = 120
"""Trains are late far more often than they are early by more than these seconds."""


class Sought(NamedTuple):
    """A stop that is to be found among a trip's calls."""

    candidates: list[int]
    time: int | None


def choose_calls(calls: Sequence[GtfsCall], stops: Sequence[Sought]) -> list[int | None] | None:
    """Each stop's call, or None if their order allows none. `calls` have the times that are expected.

    Where the order leaves a choice the stop's time decides, and a stop with no time then has no call.
    """
    limits = [len(calls)]
    for stop in reversed(stops):
        if not (before := [call for call in stop.candidates if call < limits[-1]]):
            return None
        limits.append(before[-1])
    chosen: list[int | None] = []
    latest, slip = -1, 0
    for stop, limit in zip(stops, limits[:0:-1], strict=True):
        possible = [call for call in stop.candidates if latest < call <= limit]
        latest = possible[0]
        if stop.time is not None:
            slips = {call: _slip(calls[call], stop.time) for call in possible}
            latest = min((late < min(slip, 0) - EARLIEST, abs(late - slip), call) for call, late in slips.items())[2]
            slip = slips[latest]
        chosen.append(latest if stop.time is not None or len(possible) == 1 else None)
    return chosen


def _slip(call: GtfsCall, time: int) -> int:
    return time - min(max(time, call.arrival), call.departure)


def station_of(stop: Message, stations: Mapping[str, str]) -> str | None:
    return stations.get(text(stop.stop_id) or text(stop.stop_time_properties.assigned_stop_id))


def match_stops(
    trip: GtfsTrip, calls: Sequence[GtfsCall], update: Message, timetable: GtfsTimetable, notes: list[str]
) -> dict[int, Message]:
    """The update's stops by call. Where `stop_id` and `stop_sequence` disagree, the stop is trusted.

    `calls` are the trip's, with the times that are expected.
    """
    stops, sought = [], []
    by_sequence = defaultdict[int | None, list[int]](list)
    for call, rows in trip.rows.items():
        for row in rows:
            by_sequence[row.sequence].append(call)
    for stop in update.stop_time_update:
        station = station_of(stop, timetable.station)
        numbered = by_sequence[stop.stop_sequence] if stop.HasField("stop_sequence") else []
        named = [n for n, call in enumerate(calls) if call.station == station]
        named = [n for n in named if not calls[n].passes] or named
        if candidates := ([n for n in named if n in numbered] or named if station else numbered):
            time = stop.arrival.time or stop.departure.time
            stops.append(stop)
            sought.append(Sought(candidates, time - timetable.start if time else None))
        elif stop.schedule_relationship != SKIPPED or not station:
            notes.append("names a stop that its trip does not have")
    chosen = choose_calls(calls, sought)
    if chosen is None:  # They are out of order, or two are platforms of one call.
        chosen = [call for each in sought for call in choose_calls(calls, [each]) or ()]
    if None in chosen:
        notes.append("is ambiguous: its trip calls twice at a stop that it gives with no stop_sequence or time")
    by_call = defaultdict[int, list[Message]](list)
    for place, stop in zip(chosen, stops, strict=True):
        if place is not None:
            by_call[place].append(stop)
    return {place: _as_one_stop(found, trip.rows.get(place, ())) for place, found in by_call.items()}


def _as_one_stop(stops: Sequence[Message], rows: Sequence[StopRow]) -> Message:
    """What an update says of a call's rows, as one stop with the call's own times. It is skipped if all rows are."""
    if len(rows) < 2 and not any(any(row.offsets) for row in rows):
        return stops[-1]
    one, told = type(stops[0])(), {}
    for stop in stops:
        numbered = (row for row in rows if stop.HasField("stop_sequence") and row.sequence == stop.stop_sequence)
        named = (row for row in rows if row.stop_id == text(stop.stop_id))
        told[next(numbered, None) or next(named, rows[0])] = stop
    served = [(row, told[row]) for row in rows if row in told and told[row].schedule_relationship != SKIPPED]
    if not served:
        is_whole = len(told) == len(rows) or any(
            text(stop.stop_id) not in ("", row.stop_id) for row, stop in told.items()
        )
        one.schedule_relationship = SKIPPED if is_whole else NO_DATA
    for side, name in enumerate(("arrival", "departure")):
        for row, stop in served[:: -1 if side else 1]:
            if stop.HasField(name) and stop.schedule_relationship != NO_DATA:
                event = getattr(one, name)
                event.CopyFrom(getattr(stop, name))
                for field in ("time", "scheduled_time"):
                    if 0 < getattr(event, field) < LATEST_TIME:
                        setattr(event, field, getattr(event, field) - row.offsets[side])
                break
    return one
