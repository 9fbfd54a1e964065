"""The calls of a trip that a message adds: those that it lists, or a copy of a timetabled trip's."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from services.formats.gtfs_time import DAY
from services.formats.realtime.message import NO_DATA, SKIPPED, Message, UnusableError, text
from services.formats.realtime.reading.matching import station_of
from services.formats.realtime.timetable import OTHER_DAY, GtfsTimetable
from services.formats.realtime.trips import GtfsCall, GtfsTrip, trip_along
from shared.railway import Trip
from shared.rules.track_graph import TrackGraph


class ListedStop(NamedTuple):
    """A stop of an update that gives a trip's whole journey."""

    scheduled: GtfsCall
    """No later than `expected`."""
    expected: GtfsCall


def listed_stops(timetable: GtfsTimetable, update: Message, now: int, notes: list[str]) -> list[ListedStop]:
    """The stops that have a time. A forecast's delay carries on over those that have only a scheduled one."""
    served = [stop for stop in update.stop_time_update if stop.schedule_relationship != SKIPPED]
    stops: list[ListedStop] = []
    late = update.delay
    for place, stop in enumerate(served):
        events = [event for event in (stop.arrival, stop.departure) if event.time or event.scheduled_time]
        station = station_of(stop, timetable.station)
        if events and station is None:
            if place in (0, len(served) - 1):
                raise UnusableError("starts or ends at a stop that no trip of the day has")
            notes.append("names a stop that no trip of the day has")
        if not events or station is None:
            continue
        scheduled, expected = [], []
        for event in events:
            if event.scheduled_time and stop.schedule_relationship != NO_DATA:
                late = event.delay if event.HasField("delay") else late
                late = event.time - event.scheduled_time if event.time else late
            expected.append((event.time or event.scheduled_time + late) - timetable.start)
            scheduled.append(min(expected[-1], (event.scheduled_time or event.time) - timetable.start))
        sequence = stop.stop_sequence if stop.HasField("stop_sequence") and stop.stop_sequence < 10**9 else None
        calls = (GtfsCall(station, times[0], times[-1], sequence=sequence) for times in (scheduled, expected))
        _append(stops, ListedStop(*calls))
    if stops and not now - DAY // 2 < stops[0].scheduled.departure <= stops[-1].expected.departure < now + DAY:
        raise UnusableError(OTHER_DAY)
    return stops


def _append(stops: list[ListedStop], stop: ListedStop) -> None:
    """Times never run backwards, and a second platform of one station is the same call."""
    is_same = bool(stops) and stops[-1].expected.station == stop.expected.station
    calls = []
    for call, before in zip(stop, stops[-1] if stops else (None, None), strict=True):
        arrival = max(call.arrival, before.departure) if before else min(call.arrival, call.departure)
        departure = max(call.departure, arrival)
        calls.append((before if before and is_same else call._replace(arrival=arrival))._replace(departure=departure))
    stops[len(stops) - is_same :] = [ListedStop(*calls)]


def is_a_bus(timetable: GtfsTimetable, update: Message) -> bool:
    """For an update with no route: does it call only at stops that no train calls at?"""

    def has_no_trains(stop: str) -> bool:
        station = timetable.station.get(stop, stop)
        return stop != station and stop not in (timetable.train_stops(station) or [stop])

    return all(has_no_trains(text(stop.stop_id)) for stop in update.stop_time_update)


def added_trip(
    timetable: GtfsTimetable, name: str, calls: Sequence[GtfsCall], line: str | None, model: GtfsTrip | None
) -> Trip:
    """With the demand and the limits of `model`, which is by default the timetabled trip that is most like it."""
    model = model or timetable.most_like((call.station for call in calls), line)
    if model is None:
        raise UnusableError("is an added trip on a day that has no timetabled trip to take its limits from")
    measured = calls if calls[-1].km else _measured(timetable.graph, calls, model.calls)
    return trip_along(name, measured, model.parts[0].replace(line=line or model.line))


def _measured(graph: TrackGraph, calls: Sequence[GtfsCall], model: Sequence[GtfsCall]) -> list[GtfsCall]:
    """The km are the model's, or else the shortest way's, or where the timetable shows none, of the model's speed."""
    measured, behind = [calls[0]], None
    for here, there in pairwise(calls):
        starts, ends = ([call.km for call in model if call.station == end.station] for end in (here, there))
        km = min((abs(end - start) for start in starts for end in ends), default=None)
        if km is None:
            guess = model[-1].km * (there.arrival - here.departure) / (model[-1].arrival - model[0].departure)
            km = graph.km_from([here.station]).get(there.station, guess)
        way = sorted(graph.stretch(here.station, there.station))
        ahead = next((end for start, end in way if start == here.station), there.station)
        reverses = bool(behind and (behind == ahead or graph.reverses_at(behind, here.station, ahead)))
        behind = next((start for start, end in way if end == there.station), here.station)
        measured[-1] = measured[-1]._replace(reverses=reverses)
        measured.append(there._replace(km=measured[-1].km + km))
    return measured
