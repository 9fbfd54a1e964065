"""Warnings about input that is valid but looks like a slip, such as 17:35 typed for 07:35."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from shared.clock import clock
from shared.disruption import Cancel, Delay, Demand, Disruption, Event, ExtraTrip, LineEvent, Reinstate, Shorten
from shared.railway import UnitType
from shared.record import Window
from shared.rules.event_log import applied, events_in_force
from shared.scenario import Scenario

MINUTE, HOUR = 60, 3600
AHEAD_OF_REAL_TIME = 15 * MINUTE
AHEAD_OF_THE_DAY = 2 * HOUR
AFTER_FIRST_DEPARTURE = 4 * HOUR
BEHIND_THE_DAY = 30 * MINUTE


class InputWarning(BaseModel, frozen=True, defer_build=True):
    """Something in a request that was accepted, but looks like a slip."""

    kind: str = Field(description="`clock-jump`, `clock-behind`, `past-event` or `no-seats`.")
    field: str
    message: str


def fleet_warnings(types: Sequence[UnitType]) -> Iterator[InputWarning]:
    """A type with no seats is probably a locomotive. Unless some type is unpowered, its coaches can run without it."""
    for place, kind in enumerate(types if all(each.powered for each in types) else ()):
        if not kind.seats:
            message = (
                f"Type {kind.id} has no seats, and no type is unpowered. If it is a locomotive, set powered to false "
                "for the coaches that it hauls, or they may run without it."
            )
            yield InputWarning(kind="no-seats", field=f"unit_types[{place}]", message=message)


def clock_warnings(base: Scenario, day_now: int | None, now: int, real: datetime.datetime) -> Iterator[InputWarning]:
    """`day_now` is the day's clock so far, and `now` the one that the disruption gives."""
    if day_now is not None and now < day_now - BEHIND_THE_DAY:
        message = (
            f"The day's clock is at {clock(day_now)} and does not go back to {clock(now)}, so nothing before "
            f"{clock(day_now)} can change. If that time was a mistake, restore the version before it."
        )
        yield InputWarning(kind="clock-behind", field="now", message=message)
    name, reference, allowed = _clock_to_judge_by(base, day_now, real)
    if now > max(reference + allowed, day_now or 0):
        hours, minutes = divmod((now - reference) // MINUTE, 60)
        message = (
            f"This moves the day's clock to {clock(now)}, {f'{hours} h ' if hours else ''}{minutes} min after {name} "
            f"({clock(reference // MINUTE * MINUTE)}). All that leaves before {clock(now)} then counts as having run."
        )
        yield InputWarning(kind="clock-jump", field="now", message=message)


def _clock_to_judge_by(base: Scenario, day_now: int | None, real: datetime.datetime) -> tuple[str, int, int]:
    """Its name, its time, and how far a disruption may be ahead of it."""
    if base.date and base.timezone:
        # As in GTFS, the day starts twelve hours before noon.
        noon = datetime.datetime.combine(base.date, datetime.time(12), ZoneInfo(base.timezone))
        time_of_day = int(real.timestamp() - noon.timestamp()) + 12 * HOUR
        if 0 <= time_of_day <= max([24 * HOUR, *(trip.arrival for trip in base.trips)]):
            return "the real time", time_of_day, AHEAD_OF_REAL_TIME
    first = min((trip.departure for trip in base.trips), default=0)
    if day_now is None or day_now < first:
        return "the first departure", first, AFTER_FIRST_DEPARTURE
    return "the last report", day_now, AHEAD_OF_THE_DAY


def past_events(
    base: Scenario, newest: Callable[[], Scenario], day_now: int | None, disruption: Disruption
) -> Iterator[InputWarning]:
    """`newest` gives the newest version's scenario, and is called only for an event that seems to be over."""
    now = max(day_now or 0, disruption.now)
    for place, event in enumerate(disruption.events):
        end = _end_of(event, base)
        if end is not None and end <= now and not _still_matters(event, newest, now):
            message = (
                f"This {event.kind.replace('_', ' ')} lies wholly in the past: it was over at {clock(end)}, and the "
                f"day's clock is at {clock(now)}."
            )
            yield InputWarning(kind="past-event", field=f"events[{place}]", message=message)


def _end_of(event: Event, base: Scenario) -> int | None:
    if isinstance(event, Window):
        return event.until
    if isinstance(event, ExtraTrip):
        return event.trip.arrival
    trips = [base.trip.get(name) or base.trip.get(name.partition("@")[0]) for name in _trips_of(event)]
    if not trips or None in trips:
        return None
    late = round(event.minutes * MINUTE) if isinstance(event, Delay) else 0
    return max(trip.arrival for trip in trips if trip) + late


def _still_matters(event: Event, newest: Callable[[], Scenario], now: int) -> bool:
    """A trip may be running late, and a restriction is lifted by sending it again with an end that has passed."""
    if isinstance(event, LineEvent) and event.id:
        in_force = events_in_force(applied(newest()))
        return any(isinstance(each, LineEvent) and each.id == event.id and each.until > now for each in in_force)
    names = {name.partition("@")[0] for name in _trips_of(event)}
    return bool(names) and any(trip.arrival > now and trip.id.partition("@")[0] in names for trip in newest().trips)


def _trips_of(event: Event) -> list[str]:
    if isinstance(event, Cancel | Demand | Reinstate):
        return event.trips
    return [event.trip] if isinstance(event, Delay | Shorten) else []
