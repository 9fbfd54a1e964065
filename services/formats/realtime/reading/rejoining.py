"""Rerail's own feed tells a train that leaves its timetabled stops as several trips. Here they become one again."""

from collections.abc import Sequence

from services.formats.realtime import message as gtfs
from services.formats.realtime.message import Message, text
from services.formats.realtime.timetable import GtfsTimetable


def rejoin(entities: Sequence[Message], timetable: GtfsTimetable) -> dict[int, int]:
    """Make the update of each such trip a `REPLACEMENT` with its whole journey.

    Returns, for each entity that has become part of another, the indices of the two.
    """
    own = {text(each.id): index for index, each in enumerate(entities) if text(each.id).startswith(gtfs.OWN_ENTITY)}
    joined: dict[int, int] = {}
    for name, index in own.items():
        before, after = own.get(name + gtfs.BEFORE), own.get(name + gtfs.AFTER, own.get(name + gtfs.INSTEAD))
        legs = [leg for leg in (before, after) if leg is not None]
        if not legs:
            continue
        update = entities[index].trip_update
        trip = timetable.trips.get(text(entities[legs[0]].trip_update.trip.trip_id).rpartition("~")[0])
        stations = (
            {row.sequence: trip.stations[call] for call, rows in trip.rows.items() for row in rows} if trip else {}
        )
        whole = type(update)(trip=update.trip)
        whole.trip.schedule_relationship = gtfs.REPLACEMENT
        for piece in (each for each in (before, index, after) if each is not None):
            for stop in entities[piece].trip_update.stop_time_update:
                if stop.schedule_relationship != gtfs.SKIPPED:
                    copy = whole.stop_time_update.add(stop_id=text(stop.stop_id) or stations.get(stop.stop_sequence))
                    copy.arrival.time, copy.departure.time = stop.arrival.time, stop.departure.time
        update.CopyFrom(whole)
        joined |= dict.fromkeys(legs, index)
    return joined
