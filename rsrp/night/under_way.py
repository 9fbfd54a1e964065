"""The trains of one service day that are still running when the next one begins."""

import datetime
import zoneinfo
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from shared.railway import Stop, Trip, Unit
from shared.rules.trains import leaving_time
from shared.scenario import Scenario

DAY = 24 * 3600


class LateTrain(NamedTuple):
    trip: Trip
    """What is left of its last trip after midnight, on the new day's clock, with its units as `fixed`."""
    enters: int
    """When its units reach their depot's tracks, on the same clock."""


def seconds_between(day: Scenario, later: Scenario) -> int:
    """From 00:00 of one service day to that of a later one. It is 23 or 25 hours in a night when the clocks change."""
    if not (day.date and later.date and day.date < later.date):
        return DAY
    zone = zoneinfo.ZoneInfo(later.timezone or "UTC")
    first, second = (datetime.datetime.combine(each, datetime.time(12), zone) for each in (day.date, later.date))
    return round(second.timestamp() - first.timestamp())


def late_trains(night: Scenario, day: Scenario, idle: Collection[str]) -> list[LateTrain]:
    """The trains that bring units to a depot after `day` has begun. The `idle` units are left out."""
    assert night.history
    gap, trips = seconds_between(night, day), _trips_run(night)
    units = defaultdict[str, set[str]](set)
    for stay in night.history.stays:
        if stay.departure is None and stay.from_trip in trips and (stay.arrival or 0) > gap and stay.unit not in idle:
            units[stay.from_trip].add(stay.unit)
    found = []
    for name, aboard in sorted(units.items()):
        trip = trips[name]
        rest = _after_midnight(trip, gap).replace(fixed=[unit for unit in trip.fixed or () if unit in aboard])
        found.append(LateTrain(rest, rest.arrival + day.depot[trip.destination].shunt_seconds))
    return found


def trains_after_midnight(night: Scenario, day: Scenario) -> list[Trip]:
    """All of yesterday's trains that are on the line during `day`, on its clock."""
    gap = seconds_between(night, day)
    return [_after_midnight(trip, gap) for trip in _trips_run(night).values() if trip.arrival > gap]


def first_move(day: Scenario) -> int:
    return min((leaving_time(day, trip) for trip in day.trips), default=DAY)


def carried_into(day: Scenario, trains: Iterable[LateTrain]) -> Scenario:
    """The day with these trains as fixed trips, and their units aboard.

    The day will count the km that are left of each trip, so they are taken off the odometers again.
    """
    trips, km = [], dict[str, float]()
    for trip, _ in trains:
        is_bound = any(getattr(decision, "unit", None) in (trip.fixed or ()) for decision in day.decisions)
        trips.append(trip.replace(line=None) if is_bound else trip)  # No decision about a line is about yesterday.
        km |= dict.fromkeys(trip.fixed or (), trip.km)

    def aboard(unit: Unit) -> Unit:
        left = None if unit.km_left is None else round(unit.km_left + km[unit.id], 6)
        odometers = {name: max(0.0, round(run - km[unit.id], 6)) for name, run in unit.odometers.items()}
        return unit.replace(track=None, position=None, station=None, km_left=left, odometers=odometers)

    return day.replace(trips=[*day.trips, *trips], units=[aboard(u) if u.id in km else u for u in day.units])


def shifted(trip: Trip, seconds: int) -> Trip:
    stops = [stop.replace(time=stop.time + seconds, arrival=stop.arrives + seconds) for stop in trip.stops]
    return trip.replace(departure=trip.departure + seconds, arrival=trip.arrival + seconds, stops=stops)


def _trips_run(night: Scenario) -> dict[str, Trip]:
    past = night.history.trips if night.history else []
    return {trip.id: trip for trip in (*night.trips, *past) if trip.fixed}


def _after_midnight(trip: Trip, gap: int) -> Trip:
    """A trip that has left by then begins at 00:00, on the leg where it is. Its km count from there."""
    calls = [Stop(station=trip.origin, time=trip.departure, km=0), *trip.stops]
    calls.append(Stop(station=trip.destination, time=trip.arrival, km=trip.km))
    behind = max((n for n, call in enumerate(calls[:-1]) if call.arrives <= gap), default=0)
    last, ahead = calls[behind], calls[behind + 1]
    share = min(1.0, max(0, gap - last.time) / max(1, ahead.arrives - last.time))
    done = last.km + share * (ahead.km - last.km)

    def stops() -> Iterator[Stop]:
        for stop in calls[behind + 1 : -1]:
            arrival = None if stop.arrival is None else stop.arrival - gap
            yield stop.replace(time=stop.time - gap, arrival=arrival, km=round(stop.km - done, 6))

    return Trip(
        id=f"{trip.id[:190]}~yesterday",
        carried_from=trip.id,
        line=trip.line,
        number=trip.number,
        origin=last.station,
        destination=trip.destination,
        departure=max(0, last.time - gap),
        arrival=max(1, trip.arrival - gap),
        km=round(trip.km - done, 6),
        stops=list(stops()),
        demand=trip.demand,
        max_units=trip.max_units,
        allowed_types=trip.allowed_types,
        optional=trip.optional,
    )
