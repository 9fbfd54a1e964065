"""The stations of the scenario, with their platforms: as given, or as the feed tells them apart."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from rsrp.circulation.links import TrainLinks
from services.formats.gtfs.reading.timetable import FeedDay
from services.formats.text import counted, some
from shared.railway import Station

TURN_MINUTES = 5


def stations_of_day(day: FeedDay, given: Mapping[str, Station], turn_minutes: float) -> dict[str, Station]:
    """Every station with its name and stops, and what `given` says of it."""
    stops, stations = defaultdict[str, list[str]](list), {}
    for stop, place in day.stations.items():
        stops[place.id] += [stop] if stop != place.id else []
    for name in sorted(stops):
        station = given.get(name) or Station(id=name)
        if station.min_turn_minutes is None and turn_minutes != TURN_MINUTES:
            station = station.replace(min_turn_minutes=turn_minutes)
        stations[name] = station.replace(name=station.name or day.stations[name].name or None, stop_ids=stops[name])
    return stations


def turn_seconds(station: Station) -> int:
    return round(60 * (TURN_MINUTES if station.min_turn_minutes is None else station.min_turn_minutes))


def propose_platforms(counts: Mapping[str, int], links: TrainLinks, notes: list[str]) -> dict[str, int]:
    """As the feed has them, but never fewer than the trains that the day itself has standing there at once."""
    if not counts:
        notes.append("the feed tells no platforms apart, so any number of trains may wait at a station; see --stations")
        return {}
    spans = defaultdict[str, list[tuple[int, int]]](list)
    for station, start, until in links.waits():
        spans[station].append((start, until))
    for journey in links.journeys:
        for call in journey.calls[1:-1]:
            if call.arrival < call.departure:
                spans[call.station].append((call.arrival, call.departure))
    platforms = {station: max(count, most_at_once(spans[station])[0]) for station, count in counts.items()}
    raised = [f"{station} ({count})" for station, count in platforms.items() if count > counts[station]]
    more = f", and more where that many trains stand at once: {some(raised)}" if raised else ""
    notes.append(f"assumed the feed's platforms at {counted(len(counts), 'station')}{more}; see --stations")
    return platforms


def most_at_once(spans: Iterable[tuple[int, int]]) -> tuple[int, int]:
    """How many of these spans overlap at most, and when they first do."""
    count, peak = 0, (0, 0)
    for time, change in sorted(event for start, until in spans for event in ((start, 1), (until, -1))):
        count += change
        peak = (count, time) if count > peak[0] else peak
    return peak
