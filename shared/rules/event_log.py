"""The log of a day's disruptions: which events still count, and the timetable that they apply to."""

import re
from collections.abc import Iterable, Sequence

from shared.disruption import Cancel, Delay, Disruption, Event, ExtraTrip, LineEvent, Reinstate, Shorten, Withdraw
from shared.railway import Trip
from shared.scenario import Scenario

EMPTY_RUN_ID = re.compile(r"empty-.+-\d{4,5}\+*")

RECENT_PAST = 3600
"""Seconds. A report or a refusal can take back what the plan in force assumed for up to this long before `now`."""
SOON = 30 * 60
"""Seconds. A `formation` may be reported this long before its trip is due to leave."""
SAME_EMPTY_RUN = 30 * 60
"""Seconds. Empty runs between the same stations that leave less than this far apart count as the same thing."""


def empty_run_named(name: str) -> tuple[str, int]:
    """The way and the departure in an empty run's id: `empty-HL-HI-0735+` gives `empty-HL-HI` and 07:35 in seconds."""
    way, _, time = name.rstrip("+").rpartition("-")
    return way, int(time[:-2]) * 3600 + int(time[-2:]) * 60


def is_same_empty_run(one: str, other: str) -> bool:
    if not (EMPTY_RUN_ID.fullmatch(one) and EMPTY_RUN_ID.fullmatch(other)):
        return False
    (way, time), (other_way, other_time) = empty_run_named(one), empty_run_named(other)
    return way == other_way and abs(time - other_time) < SAME_EMPTY_RUN


def applied(scenario: Scenario) -> list[Disruption]:
    return scenario.history.disruptions if scenario.history else []


def standing(log: Sequence[Disruption]) -> list[Disruption]:
    """The disruptions that have not been withdrawn. A withdrawal can itself be withdrawn."""
    withdrawn: set[str] = set()
    kept = []
    for disruption in reversed(log):
        if disruption.id not in withdrawn:
            kept.append(disruption)
            withdrawn.update(event.disruption for event in disruption.events if isinstance(event, Withdraw))
    return kept[::-1]


def events_in_force(log: Sequence[Disruption]) -> list[Event]:
    """The events that are neither withdrawn nor replaced by a later one, oldest first."""
    events: dict[object, Event] = {}
    for place, event in enumerate(event for disruption in standing(log) for event in disruption.events):
        key = _what_it_replaces(event) or place
        events.pop(key, None)
        if isinstance(event, Reinstate):
            events = {key: left for key, earlier in events.items() if (left := _not_taken_back(earlier, event))}
        if not isinstance(event, Withdraw):
            events[key] = event
    return list(events.values())


def _not_taken_back(event: Event, reinstated: Reinstate) -> Event | None:
    """What a `reinstate` leaves of an earlier event. It takes back what was said of any piece of its trips."""

    def stays(name: str) -> bool:
        return not any(name == trip or name.startswith(f"{trip}@") for trip in reinstated.trips)

    if isinstance(event, Cancel):
        trips = [name for name in event.trips if stays(name)]
        return event if trips == event.trips else event.replace(trips=trips) if trips else None
    return None if isinstance(event, Shorten) and not stays(event.trip) else event


def _what_it_replaces(event: Event) -> tuple[str, str] | None:
    if isinstance(event, LineEvent) and event.id:
        return "line", event.id
    return (event.kind, event.trip) if isinstance(event, Delay) else None


def extra_trips(log: Iterable[Disruption]) -> list[Trip]:
    """Every trip that was ever added. A withdrawn one stays known, since later events may name it."""
    return [event.trip for disruption in log for event in disruption.events if isinstance(event, ExtraTrip)]


def base_timetable(scenario: Scenario) -> list[Trip]:
    """The trips before any event. Those that were written into a revised scenario by hand count among them."""
    history = scenario.history
    if history is None:
        return scenario.trips
    known = {trip.id for trip in (*history.timetable, *history.empty_runs, *extra_trips(history.disruptions))}
    known.update(piece.id for piece in history.pieces)
    return [*history.timetable, *(trip for trip in scenario.trips if trip.id not in known)]


def timetable_of(scenario: Scenario, log: Iterable[Disruption]) -> dict[str, Trip]:
    """The base timetable and the extra trips, by id."""
    return {trip.id: trip for trip in (*base_timetable(scenario), *extra_trips(log))}
