"""What a valid recovery rests on that the scenario does not settle: room at stations, and the way that trains take."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator

from rsrp.reporting.hindrances import listing
from rsrp.reporting.pieces import DayPieces
from shared.clock import clock
from shared.disruption import LineEvent, StationClosure
from shared.plan import Problem
from shared.railway import Trip
from shared.rules.event_log import events_in_force
from shared.rules.track_graph import Doubt
from shared.rules.track_graph.graph import stations_of
from shared.rules.trains import Wait, waits

SPARE_PLATFORMS = 2
"""A station that gives no `platforms` is trusted with this many more waiting trains than the timetable ever has."""


def crowded_stations(pieces: DayPieces) -> Iterator[Problem]:
    """The stations that give no `platforms`, and at which many more trains wait than the timetable ever has."""
    scenario = pieces.scenario
    limited = {station.id for station in scenario.stations if station.platforms is not None}
    is_in_doubt = any(trip.destination not in limited for trip in scenario.trips)
    standing = waits(scenario, pieces.plan.trains) if is_in_doubt else []
    most = _most_at_once(wait for wait in (*standing, *_holds(pieces)) if wait.station not in limited)
    crowds = {station: crowd for station, crowd in most.items() if crowd[0] > SPARE_PLATFORMS}
    usual = _most_at_once(_timetabled_waits(pieces, crowds)) if crowds else {}
    for station, (count, time) in sorted(crowds.items()):
        booked, _ = usual.get(station, (0, 0))
        if count > booked + SPARE_PLATFORMS:
            message = (
                f"{count} trains wait at {scenario.name_of(station)} at {clock(time)}, where the timetable has "
                f"{f'at most {booked}' if booked else 'none'}; if they do not fit, give the station's platforms"
            )
            yield Problem(kind="crowded_station", message=message, depot=station, time=time)


def _timetabled_waits(pieces: DayPieces, stations: Container[str]) -> Iterator[Wait]:
    for trip in (trip for trip in pieces.timetable.values() if trip.destination in stations):
        coupling = pieces.scenario.coupling_after.get(trip.id)
        onward = [
            pieces.timetable[name]
            for name in (coupling.leaving if coupling else [trip.next])
            if name in pieces.timetable
        ]
        if onward:
            yield Wait(trip.destination, trip.arrival, max(other.departure for other in onward), trip.id)


def _holds(pieces: DayPieces) -> Iterator[Wait]:
    for piece in (piece for piece in pieces.irregular if piece.units and piece.greatest_delay):
        for made, call in piece.calls_made()[1:-1]:
            start = max(made.arrival + call.departure - call.arrival, pieces.scenario.now or 0)
            yield Wait(call.station, start, made.departure, piece.trip.id)


def _most_at_once(found: Iterable[Wait]) -> dict[str, tuple[int, int]]:
    """By station, how many trains wait there at the worst moment, and when that first is."""
    steps = defaultdict[str, list[tuple[int, int]]](list)
    for wait in (wait for wait in found if wait.start < wait.until):
        steps[wait.station] += [(wait.start, 1), (wait.until, -1)]
    most = dict.fromkeys(steps, (0, 0))
    for station, changes in steps.items():
        count = 0
        for time, step in sorted(changes):
            count += step
            if count > most[station][0]:
                most[station] = count, time
    return most


def tracks_in_doubt(pieces: DayPieces) -> Iterator[Problem]:
    """Only the doubts that decide whether some train meets a restriction that is in force."""
    now, found = pieces.scenario.now or 0, dict[Doubt, list[Trip]]()
    for event in events_in_force(pieces.history.disruptions):
        if isinstance(event, LineEvent) and event.until > max(now, event.start):
            start = max(now, event.start)
            trips = [t for t in pieces.timetable.values() if t.departure < event.until and t.arrival > start]
            for doubt in (doubt for doubt in pieces.graph.doubts if _bears_on(pieces, doubt, event)):
                if concerned := [trip for trip in trips if _is_about(doubt, trip)]:
                    found.setdefault(doubt, concerned)
    for doubt, trips in found.items():
        origin, destination, *between = map(pieces.scenario.name_of, (doubt.origin, doubt.destination, *doubt.stations))
        message = (
            f"the timetable does not show whether trains between {origin} and {destination}, such as {trips[0].id}, "
            f"pass {listing(between)}; they are taken {'to' if doubt.assumed else 'not to'}, so check them against "
            "the disruption"
        )
        yield Problem(kind="track_in_doubt", message=message, trip=trips[0].id)


def _bears_on(pieces: DayPieces, doubt: Doubt, event: LineEvent) -> bool:
    if isinstance(event, StationClosure):
        return event.station in doubt.stations
    ends = {doubt.origin, doubt.destination}
    if set(event.between) == ends:  # Then the stretch is every way between them.
        return False
    return any(set(segment) <= {*ends, *doubt.stations} for segment in pieces.graph.stretch(*event.between))


def _is_about(doubt: Doubt, trip: Trip) -> bool:
    stations = set(stations_of(trip))
    return {doubt.origin, doubt.destination} <= stations and not stations >= set(doubt.stations)
