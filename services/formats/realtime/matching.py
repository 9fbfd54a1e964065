"""Find the trip that an update is about, and the call that each of its stops means."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from rsrp.revision.calls import calls_of, stations_of
from services.formats.gtfs_time import DAY, run_id, seconds
from services.formats.realtime.message import Message, text
from shared import Scenario
from shared.railway import Trip

NEAREST_RUN = 15 * 60
"""A run of a frequency may start this far from the one that it is taken for."""
LINGERING = 3 * 3600
"""How long after its timetabled arrival a trip may still be reported."""


class UnusableError(Exception):
    """Why an update changes nothing."""


class Timetable:
    def __init__(self, scenario: Scenario, trips: Iterable[Trip], start: int, now: int) -> None:
        self.date, self.start, self.now = f"{scenario.date:%Y%m%d}", start, now
        self.trips = {trip.id: trip for trip in trips}
        self.station = {stop: station.id for station in scenario.stations for stop in station.stop_ids}
        self.station |= {station.id: station.id for station in scenario.stations}
        self.runs = defaultdict[str, list[Trip]](list)
        """The runs of each trip in frequencies.txt."""
        self.km: dict[frozenset[str], float] = {}
        for trip in self.trips.values():
            if trip.id == run_id(template := trip.id.rpartition("_")[0], trip.departure):
                self.runs[template].append(trip)
            for here, there in pairwise(calls_of(trip)):
                self.km[frozenset((here.station, there.station))] = there.km - here.km
        self.station |= {station: station for ends in self.km for station in ends}

    def check_date(self, date: str) -> None:
        if date and date.replace("-", "") != self.date:
            raise UnusableError("is for another service day")

    def trip_of(self, update: Message) -> Trip:
        self.check_date(text(update.trip.start_date))
        name, start = text(update.trip.trip_id), seconds(text(update.trip.start_time))
        if name in self.trips:
            trip = self.trips[name]
        elif name in self.runs:
            trip = self._run(name, start)
        elif not name and start is not None:
            trip = self._by_start(update, start)
        else:
            raise UnusableError("matches no trip")
        # With no date, a message in the small hours may be about last night's run, or tomorrow's.
        if not update.trip.start_date and not trip.arrival + LINGERING - DAY < self.now < trip.arrival + DAY // 2:
            raise UnusableError("is for another service day")
        return trip

    def _run(self, name: str, start: int | None) -> Trip:
        if start is None:
            raise UnusableError("is of a frequency, but has no start_time")
        trip = min(self.runs[name], key=lambda trip: abs(trip.departure - start))
        if abs(trip.departure - start) > NEAREST_RUN:
            raise UnusableError("matches no trip")
        return trip

    def _by_start(self, update: Message, start: int) -> Trip:
        """The one trip that starts then and agrees with the update's stops, or with its route if it has none."""
        stations = [self.station_of(stop) for stop in update.stop_time_update if stop.stop_id]
        found = [trip for trip in self.trips.values() if trip.departure == start and _calls_in_order(trip, stations)]
        on_route = [trip for trip in found if trip.line == text(update.trip.route_id)]
        found = on_route if on_route or not stations else found
        if len(found) != 1:
            raise UnusableError("matches several trips" if found else "matches no trip")
        return found[0]

    def station_of(self, stop: Message) -> str | None:
        return self.station.get(text(stop.stop_id))

    def calls(self, trip: Trip, update: Message) -> Iterator[tuple[int, Message]]:
        """Each stop of the update with its call. Where `stop_id` and `stop_sequence` disagree, the stop is trusted."""
        stations, latest = stations_of(trip), -1
        sequences = trip.stop_sequences or range(1, len(stations) + 1)
        for stop in update.stop_time_update:
            numbered = [
                c for c, n in enumerate(sequences) if stop.HasField("stop_sequence") and n == stop.stop_sequence
            ]
            named = [call for call, station in enumerate(stations) if station == self.station_of(stop)]
            agreed = [call for call in named if call in numbered] or [call for call in named if call > latest]
            if found := (agreed or named if self.station_of(stop) else numbered):
                latest = found[0]
                yield latest, stop


def _calls_in_order(trip: Trip, stations: Iterable[str | None]) -> bool:
    ahead: Iterator[str | None] = iter(stations_of(trip))
    return all(station in ahead for station in stations)
