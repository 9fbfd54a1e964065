"""What the scenario keeps of its feed, for realtime messages."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from rsrp.circulation.journey import FeedCall, Journey, in_time_order
from services.formats.gtfs.reading.routes import RouteChoice
from services.formats.gtfs.reading.stop_times import FeedRow
from services.formats.gtfs.reading.timetable import FeedDay, OtherDayTrips, PublishedTrip
from shared.gtfs import GtfsSource, StopPattern, TripPattern


def source_of(day: FeedDay, choice: RouteChoice, journeys: Sequence[Journey]) -> GtfsSource:
    """`journeys` are the scenario's trips, which the import may have cut, merged or moved by a second."""
    calls, stops = Counter[str](), defaultdict[str, list[str]](list)
    for trip in day.published.values():
        calls.update([call.stop for call in trip.calls])
    for stop, _ in calls.most_common():
        if stop:
            stops[day.stations[stop].id].append(stop)
    return GtfsSource(
        routes=choice.lines,
        route_types={name: route.kind for name, route in choice.routes.items()},
        agencies={name: route.agency for name, route in choice.routes.items() if route.agency},
        colours={choice.lines[name]: route.colour for name, route in choice.routes.items() if route.colour},
        other_routes=choice.others,
        stops={station: found for station, found in sorted(stops.items()) if found != [station]},
        patterns=list(_stop_patterns(day, journeys)),
        other_days=[_pattern(trips) for trips in day.other_days],
    )


def _stop_patterns(day: FeedDay, journeys: Sequence[Journey]) -> Iterator[StopPattern]:
    parts = defaultdict[str, list[Journey]](list)
    for journey in sorted(journeys, key=in_time_order):
        for name in journey.part_of or [journey.id]:
            parts[name].append(journey)
    groups = defaultdict[tuple[object, ...], dict[str, PublishedTrip]](dict)
    for name, trip in day.published.items():
        rows = _against_the_scenario(trip, parts[name])
        # The runs of a frequency share their trip_id, unless one of them was moved.
        key = trip.template if rows == trip.rows else name
        groups[trip.route, trip.direction, trip.frequency, rows][key] = trip._replace(rows=rows)
    for trips in groups.values():
        trip = next(iter(trips.values()))
        _, stops, sequences, pickups, drop_offs, offsets = map(list, zip(*trip.rows, strict=True))
        yield StopPattern(
            trip_ids=list(trips),
            route=trip.route,
            direction=trip.direction,
            frequency=trip.frequency,
            stop_ids=stops,
            stop_sequences=unless_plain(sequences),
            pickup_types=pickups if any(pickups) else [],
            drop_off_types=drop_offs if any(drop_offs) else [],
            offsets=[(row, *pair) for row, pair in enumerate(offsets) if any(pair)],
        )


def _against_the_scenario(trip: PublishedTrip, parts: Sequence[Journey]) -> tuple[FeedRow, ...]:
    """The trip's rows, with offsets that undo the second which a trip that takes no time is given."""
    if len(parts) == 1 and parts[0].calls is trip.calls:
        return trip.rows
    departures = [call.departure for part in parts for call in part.calls[:-1]] + [parts[-1].arrival]
    arrivals = [parts[0].departure] + [call.arrival for part in parts for call in part.calls[1:]]

    def offsets(row: FeedRow) -> tuple[int, int]:
        call, (arrival, departure) = trip.calls[row.call], row.offsets
        return arrival + call.arrival - arrivals[row.call], departure + call.departure - departures[row.call]

    return tuple(row._replace(offsets=offsets(row)) for row in trip.rows)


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
