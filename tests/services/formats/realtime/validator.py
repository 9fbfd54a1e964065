"""A check of a feed against its static GTFS, after the rules of MobilityData's gtfs-realtime-validator.

It reads the static files itself. E and W numbers are that validator's; R numbers are what the GTFS-Realtime reference,
OpenTripPlanner and MOTIS need beyond them.
"""

import csv
import re
from collections import defaultdict
from itertools import pairwise

from google.transit import gtfs_realtime_pb2

from shared.clock import seconds

Trip, Stop = gtfs_realtime_pb2.TripDescriptor, gtfs_realtime_pb2.TripUpdate.StopTimeUpdate


class Static:
    def __init__(self, files, midnight):
        """`files` has the text of each file by its name without `.txt`, and `midnight` is the POSIX time of 00:00."""

        def rows(name):
            return list(csv.DictReader(files.get(name, "").splitlines()))

        self.midnight, self.routes = midnight, {row["route_id"] for row in rows("routes")}
        self.stops, self.trips = {r["stop_id"]: r for r in rows("stops")}, {r["trip_id"]: r for r in rows("trips")}
        self.frequencies = {row["trip_id"]: row for row in rows("frequencies")}
        self.stop_times = defaultdict(dict)
        for row in sorted(rows("stop_times"), key=lambda row: int(row["stop_sequence"])):
            self.stop_times[row["trip_id"]][int(row["stop_sequence"])] = row

    def broken_rules(self, raw):
        """Each as the rule and the entity."""
        feed = gtfs_realtime_pb2.FeedMessage.FromString(raw)
        header, names = feed.header, [entity.id for entity in feed.entity]
        starts = [
            (e.trip_update.trip.trip_id, e.trip_update.trip.start_time) for e in feed.entity if not e.HasField("alert")
        ]
        kept = {
            "E001 E048": 1.1e9 < header.timestamp < 4e9,
            "E038": header.gtfs_realtime_version == "2.0",
            "E049": header.HasField("incrementality"),
            "R1 one entity for each id and trip": len({*names}) == len(names) and len({*starts}) == len(starts),
        }
        broken = [(rule, "header") for rule, is_kept in kept.items() if not is_kept]
        for entity in feed.entity:
            rules = self._alert(entity.alert) if entity.HasField("alert") else self._update(entity.trip_update, header)
            broken += [(rule, entity.id) for rule, is_kept in [("E039", not entity.is_deleted), *rules] if not is_kept]
        return broken

    def _alert(self, alert):
        yield "E032", alert.informed_entity
        yield "R2 an alert has words", alert.header_text.translation and alert.description_text.translation
        yield "E001", all(1.1e9 < period.start < period.end < 4e9 for period in alert.active_period)
        for selector in alert.informed_entity:
            yield "E033", selector.route_id or selector.stop_id
            yield "E004", selector.route_id in {"", *self.routes}
            yield "E011", selector.stop_id in {"", *self.stops}

    def _update(self, update, header):
        trip, stops = update.trip, update.stop_time_update
        yield "W001 E012", 0 < update.timestamp <= header.timestamp
        yield (
            "R3 a kind that every reader takes",
            trip.schedule_relationship in (Trip.SCHEDULED, Trip.CANCELED, Trip.NEW),
        )
        yield "E004", trip.route_id in self.routes
        yield "E020", re.fullmatch(r"(\d\d:[0-5]\d:[0-5]\d)?", trip.start_time)
        yield "E021", re.fullmatch(r"20\d\d[01]\d[0-3]\d", trip.start_date)
        yield "E041", stops or trip.schedule_relationship == Trip.CANCELED
        yield "W002 W005", update.vehicle.id or all(stop.schedule_relationship == Stop.SKIPPED for stop in stops)
        yield "E002 E036", all(a.stop_sequence < b.stop_sequence for a, b in pairwise(stops))
        yield "E037", all(a.stop_id != b.stop_id for a, b in pairwise(stops) if a.stop_id)
        times = [event.time for stop in stops for event in events(stop)]
        yield "E022 E025", times == sorted(times)
        for stop in stops:
            yield "E009 E040", stop.HasField("stop_sequence")
            yield (
                "E011 E015",
                stop.stop_id in self.stops and self.stops[stop.stop_id].get("location_type") in (None, "", "0"),
            )
            yield "E043", events(stop) or stop.schedule_relationship == Stop.SKIPPED
            yield "E001 E044 E046", all(1.1e9 < event.time < 4e9 for event in events(stop))
        if trip.schedule_relationship == Trip.NEW:
            yield from self._new(update)
        elif trip.trip_id in self.trips:
            yield from self._timetabled(trip, stops)
        else:
            yield "E003", False

    def _new(self, update):
        stops = update.stop_time_update
        scheduled = [event.scheduled_time for stop in stops for event in (stop.arrival, stop.departure)]
        yield "E016", update.trip.trip_id not in self.trips
        yield "R4 a new trip has a headsign and two stops", update.trip_properties.trip_headsign and len(stops) > 1
        yield "R5 a new trip has scheduled times", all(scheduled) and scheduled == sorted(scheduled)

    def _timetabled(self, trip, stops):
        listed, rows, frequency = (
            self.trips[trip.trip_id],
            self.stop_times[trip.trip_id],
            self.frequencies.get(trip.trip_id),
        )
        first = next(iter(rows.values()))
        yield "E035", trip.route_id == listed["route_id"]
        yield (
            "E024",
            (str(trip.direction_id) if trip.HasField("direction_id") else "") == listed.get("direction_id", ""),
        )
        yield "R6 every call is served or skipped", not stops or [stop.stop_sequence for stop in stops] == list(rows)
        is_exact, shift = not frequency or frequency.get("exact_times") == "1", 0
        if frequency:
            yield "E006", trip.start_time
            start = seconds(trip.start_time or "0:00")
            shift = start - seconds(first["departure_time"])
            yield "E019", (start - seconds(frequency["start_time"])) % int(frequency["headway_secs"]) == 0
        else:
            yield "E023", not trip.start_time or seconds(trip.start_time) == seconds(first["arrival_time"])
        yield "E013 W009", trip.HasField("schedule_relationship") == is_exact
        for stop in stops:
            row = rows.get(stop.stop_sequence, {})
            yield "E045 E051", stop.stop_id == row.get("stop_id")
            yield "W009", stop.HasField("schedule_relationship") or not is_exact
            for side in (side for side in ("arrival", "departure") if stop.HasField(side) and row):
                event, timetabled = getattr(stop, side), self.midnight + shift + seconds(row[f"{side}_time"])
                yield "R7 a delay only with exact times", event.HasField("delay") == is_exact
                yield "R8 a delay agrees with its time", not is_exact or event.time - event.delay == timetabled


def events(stop):
    return [getattr(stop, side) for side in ("arrival", "departure") if stop.HasField(side)]
