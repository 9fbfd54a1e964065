"""The stops of a ride as passengers are told them: each with its platform, its pickup and drop-off, and its times."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from services.formats.realtime.planned import PlannedCall, PlannedRide
from services.formats.realtime.timetable import GtfsTimetable
from services.formats.realtime.trips import GtfsCall, GtfsTrip, StopRow

Times = tuple[int, int]
"""An arrival and a departure."""


class StopTime(NamedTuple):
    station: str
    row: StopRow
    scheduled: Times
    expected: Times | None
    """None if the train does not stop there."""


def timetabled_stops(trip: GtfsTrip, calls: Sequence[PlannedCall]) -> Iterator[StopTime]:
    """Every row of the trip, of which the train serves those of `calls`."""
    served = {each.place: list(_at_a_stop(trip, calls, index)) for index, each in enumerate(calls)}
    for place, rows in trip.rows.items():
        expected = {stop.row: stop for stop in served.get(place, ())}
        call = trip.calls[place]
        yield from (expected.get(row) or StopTime(call.station, row, _times(call, row), None) for row in rows)


def new_stops(ride: PlannedRide, start: int = 0, end: int | None = None) -> Iterator[StopTime]:
    """The stops of a ride from one of its calls to another, for a trip that passengers' programs do not yet know."""
    end = len(ride.calls) - 1 if end is None else end
    calls = ride.calls[start : end + 1]
    for index, each in enumerate(calls):
        if each.place in ride.trip.rows:
            yield from _at_a_stop(ride.trip, calls, index)
        elif not each.call.passes or index in (0, len(calls) - 1):
            late, (arrival, departure) = _lateness_near(ride, start + index), _times(each.call, StopRow(None, None))
            yield StopTime(
                each.call.station, StopRow(None, None), (arrival - late, departure - late), (arrival, departure)
            )


def _at_a_stop(trip: GtfsTrip, calls: Sequence[PlannedCall], index: int) -> Iterator[StopTime]:
    """Of two platforms at one station, a train that ends there reaches the first, and one that starts the second."""
    planned, place = calls[index].call, calls[index].place
    if place is None or place not in trip.rows:
        return
    rows, call = trip.rows[place], trip.calls[place]
    arrives_late, leaves_late = planned.arrival - call.arrival, planned.departure - call.departure
    if index == 0:
        rows, arrives_late = rows[-1:] if place else rows, leaves_late
    elif index == len(calls) - 1:
        rows, leaves_late = rows[:1] if place < len(trip.legs) else rows, arrives_late
    between = min(arrives_late, leaves_late)
    for row in rows:
        arrival, departure = scheduled = _times(call, row)
        arrival += arrives_late if row is rows[0] else between
        departure += leaves_late if row is rows[-1] else between
        yield StopTime(call.station, row, scheduled, (arrival, departure))


def _times(call: GtfsCall, row: StopRow) -> Times:
    return call.arrival + row.offsets[0], call.departure + row.offsets[1]


def _lateness_near(ride: PlannedRide, index: int) -> int:
    """How late the train is at the last timetabled station up to this call, or else at the first one after it."""
    for each in reversed(ride.calls[: index + 1]):
        if each.place is not None:
            timetabled = ride.trip.calls[each.place]
            is_last = each is ride.calls[-1]
            return each.call.arrival - timetabled.arrival if is_last else each.call.departure - timetabled.departure
    later = (each.call.arrival - ride.trip.calls[each.place].arrival for each in ride.calls if each.place is not None)
    return next(later, 0)


def platform_of(timetable: GtfsTimetable, stops: Sequence[StopTime], index: int) -> str:
    """The `stop_id` of a stop. Where the trip has none of its own, it is the one most used in that direction."""
    station = stops[index].station
    platforms = timetable.train_stops(station) or [station]
    if stops[index].row.stop_id or len(platforms) == 1:
        return stops[index].row.stop_id or platforms[0]
    behind, ahead = ({stop.station for stop in side} for side in (stops[:index], stops[index + 1 :]))
    uses = Counter[str]()
    for trip, course in timetable.courses.items():
        for place, rows in trip.rows.items():
            if trip.stations[place] == station and rows[0].stop_id:
                here = course.index(station)
                if not behind.isdisjoint(course[:here]) or not ahead.isdisjoint(course[here + 1 :]):
                    uses[rows[0].stop_id] += len(trip.pattern.trip_ids) if trip.pattern else 1
    return max(uses, key=uses.__getitem__, default=platforms[0])
