"""`service_alerts`: the restrictions on the line as a ServiceAlerts feed, in words for passengers."""

import datetime
import zoneinfo
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from services.formats.realtime.message import OWN_ENTITY, Message, encode_feed, new_feed
from services.formats.realtime.timetable import GtfsTimetable
from services.formats.text import counted
from shared import Scenario
from shared.disruption import Blockage, LineEvent, SingleTrack, SlowRunning, StationClosure
from shared.rules.event_log import applied, events_in_force


class _Wording(NamedTuple):
    effect: str
    header: str
    description: str


def service_alerts(scenario: Scenario, *, at: int | None = None, as_json: bool = False) -> bytes:
    """An alert for each restriction that is not over at `at`, by default the scenario's `now`. Raises `InputError`."""
    return encode_feed(alerts_feed(scenario, at), as_json)


def alerts_feed(scenario: Scenario, at: int | None) -> Message:
    """`service_alerts` as a message. Its header has the time `at`, in seconds from the start of the service day."""
    timetable, now = GtfsTimetable(scenario, ()), (scenario.now or 0) if at is None else at
    message, names = new_feed(timetable.start + now), Counter[str]()
    for event in events_in_force(applied(scenario)):
        if isinstance(event, LineEvent):
            # The id stays the same when a restriction is extended, and when an earlier one ends.
            place = event.station if isinstance(event, StationClosure) else "-".join(event.between)
            name = f"{OWN_ENTITY}{event.kind}:{event.id or place}"
            names[name] += 1
            if event.until > max(now, event.start):
                alert = message.entity.add(id=name + "+" * (names[name] - 1)).alert
                _describe(alert, event, scenario, timetable)
                _inform(alert, event, timetable)
    return message


def _describe(alert: Message, event: LineEvent, scenario: Scenario, timetable: GtfsTimetable) -> None:
    def local(time: int) -> str:
        zone = zoneinfo.ZoneInfo(scenario.timezone or "UTC")
        return f"{datetime.datetime.fromtimestamp(timetable.start + time, zone):%H:%M}"

    end = "for the rest of the day" if event.until >= timetable.end else f"until about {local(event.until)}"
    wording = _wording(event, scenario, f"from {local(event.start)} {end}")
    alert.effect = alert.Effect.Value(wording.effect)
    alert.header_text.translation.add(text=wording.header, language="en")
    alert.description_text.translation.add(text=wording.description, language="en")
    period = {"start": timetable.start + event.start, "end": timetable.start + event.until}
    alert.active_period.add(**period)
    alert.impact_period.add(**period)
    alert.communication_period.add(end=period["end"])


def _wording(event: LineEvent, scenario: Scenario, when: str) -> _Wording:
    """Only a closed station is `NO_SERVICE`: journey planners take that to mean that no train calls at the stops."""
    if isinstance(event, StationClosure):
        name = scenario.name_of(event.station)
        return _Wording("NO_SERVICE", f"{name} is closed", f"No trains call at or run through {name} {when}.")
    one, other = map(scenario.name_of, event.between)
    stretch = f"between {one} and {other}"
    match event:
        case Blockage():
            stretch = f"from {one} to {other}" if event.one_way else stretch
            description = f"No trains run {stretch} {when}. Trains may be delayed, or turn back early."
            return _Wording("REDUCED_SERVICE", f"No trains {stretch}", description)
        case SingleTrack():
            description = f"Only one track is open {stretch} {when}. Trains may be delayed or cancelled."
            return _Wording("SIGNIFICANT_DELAYS", f"Delays {stretch}", description)
        case SlowRunning():
            longer = counted(max(1, round(event.minutes)), "minute")
            description = f"Trains run slowly {stretch} {when}. Journeys take about {longer} longer."
            return _Wording("SIGNIFICANT_DELAYS", f"Delays {stretch}", description)


def _inform(alert: Message, event: LineEvent, timetable: GtfsTimetable) -> None:
    """Name the routes that run over the stretch, and its stations with their platforms."""
    if isinstance(event, StationClosure):
        stations = {event.station}
    else:
        legs = timetable.graph.stretch(*event.between)
        if not (isinstance(event, Blockage) and event.one_way):
            legs = legs | timetable.graph.stretch(*reversed(event.between))
        stations = {*event.between, *(station for leg in legs for station in leg)}
        lines = {trip.line for trip, course in timetable.courses.items() if not legs.isdisjoint(pairwise(course))}
        for route in sorted(filter(None, map(timetable.route_of, lines))):
            alert.informed_entity.add(route_id=route)
    for station in sorted(stations):
        for stop in dict.fromkeys((station, *timetable.train_stops(station))):
            alert.informed_entity.add(stop_id=stop)
