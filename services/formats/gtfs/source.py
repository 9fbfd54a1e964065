"""What the scenario keeps of its feed, for realtime messages."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from services.formats.gtfs.journey import FeedCall, Journey
from services.formats.gtfs.reading.routes import RouteChoice
from services.formats.gtfs.reading.timetable import FeedDay, OtherDayTrips
from shared.gtfs import GtfsSource, TripPattern


def source_of(day: FeedDay, choice: RouteChoice) -> GtfsSource:
    """To be called before any trip is cut. It has the sequences of every trip, until `for_merged_trips`."""
    calls, stops = Counter[str](), defaultdict[str, list[str]](list)
    for journey in day.journeys:
        calls.update([call.stop for call in journey.calls])
    for stop, _ in calls.most_common():
        if stop:
            stops[day.stations[stop].id].append(stop)
    source = GtfsSource(
        routes=choice.lines,
        route_types={name: route.kind for name, route in choice.routes.items()},
        agencies={name: route.agency for name, route in choice.routes.items() if route.agency},
        colours={choice.lines[name]: route.colour for name, route in choice.routes.items() if route.colour},
        other_routes=choice.others,
        stops={station: found for station, found in sorted(stops.items()) if found != [station]},
        other_days=[_pattern(trips) for trips in day.other_days],
    )
    return source.replace(stop_sequences={journey.id: sequences_of(journey.calls) for journey in day.journeys})


def for_merged_trips(source: GtfsSource, journeys: Sequence[Journey]) -> GtfsSource:
    merged = [trip for journey in journeys if len(journey.part_of) > 1 for trip in journey.part_of]
    return source.replace(stop_sequences={trip: source.stop_sequences[trip] for trip in merged})


def sequences_of(calls: Sequence[FeedCall]) -> list[int]:
    return [call.sequence for call in calls if call.sequence is not None]


def unless_plain(sequences: list[int]) -> list[int]:
    return [] if sequences == list(range(1, len(sequences) + 1)) else sequences


def _pattern(trips: OtherDayTrips) -> TripPattern:
    calls = [call for call in trips.calls if call.sequence is not None]
    dwells = [call.departure - call.arrival for call in calls]
    return TripPattern(
        trip_ids=trips.ids,
        line=trips.line,
        direction=trips.direction,
        stations=[call.station for call in calls],
        seconds=[call.departure - calls[0].departure for call in calls],
        km=[call.km for call in calls],
        dwells=dwells if any(dwells) else [],
        stop_sequences=unless_plain(sequences_of(calls)),
    )
