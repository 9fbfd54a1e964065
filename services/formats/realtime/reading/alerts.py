"""`NO_SERVICE` alerts become station closures, blockages and withdrawn trips, for as long as they are in the feed."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from services.formats.realtime.message import OWN_ENTITY, Message, sent_at, text
from services.formats.realtime.reading.comparing import compare
from services.formats.realtime.reading.selectors import Closed, Scope, Selectors
from services.formats.realtime.reading.state import OVERTAKEN, Author, KnownState
from services.formats.realtime.reading.statements import Statement, served
from services.formats.realtime.reading.trunks import share_trunks
from services.formats.realtime.report import EntityResult
from services.formats.realtime.timetable import LINGERING, GtfsTimetable
from services.formats.realtime.trips import GtfsTrip
from shared.disruption import Blockage, Event, StationClosure
from shared.rules.event_log import events_in_force, standing

NO_SERVICE, DIFFERENTIAL = 1, 1
RUN_THROUGH = "closes a station that trains may still run through; if they cannot, post a station_closure"
_EVENT_ID = re.compile(r"alert (.*) #\d+", re.DOTALL)

Closure = Blockage | StationClosure
Period = tuple[int, int]


@dataclass
class _Alert:
    name: str
    closures: list[Closure] = field(default_factory=list)
    legs: defaultdict[GtfsTrip, set[int]] = field(default_factory=lambda: defaultdict(set))
    """Those that it withdraws."""
    notes: list[str] = field(default_factory=list)


def read_alerts(
    message: Message, timetable: GtfsTimetable, state: KnownState, now: int
) -> tuple[list[Event], list[EntityResult]]:
    """The events, and the result of each alert. One that has left the feed has a result if that changes anything."""
    reader = _AlertReader(timetable, state, now)
    entities = [
        each for each in message.entity if each.HasField("alert") or (each.is_deleted and _name(each) in reader.known)
    ]
    # Rerail's own alerts only repeat what a day knows.
    own = [EntityResult("alert", _name(each), False, []) for each in entities if _name(each).startswith(OWN_ENTITY)]
    entities = [each for each in entities if not _name(each).startswith(OWN_ENTITY)]
    # Trip updates often come in a feed of their own, which says nothing of the alerts.
    is_whole = message.header.incrementality != DIFFERENTIAL and (bool(entities) or not message.entity)
    if not entities and not is_whole:
        return [], own
    if reader.last_told > timetable.start + now:
        return [], [EntityResult("alert", _name(entity), False, [OVERTAKEN]) for entity in entities] + own
    alerts = [reader.alert(entity) for entity in entities]
    names = {alert.name for alert in alerts}
    gone = [_Alert(name) for name in sorted(reader.known - names)] if is_whole else []
    changes = reader.changes([*alerts, *gone])
    results = [EntityResult("alert", alert.name, bool(changes[alert.name]), alert.notes) for alert in alerts]
    results += [EntityResult("alert", alert.name, True, []) for alert in gone if changes[alert.name]]
    events = {id(event): event for events in changes.values() for event in events}
    return list(events.values()), results + own


def _name(entity: Message) -> str:
    return text(entity.id)[:150] or "?"


def _alert_of(event: Event) -> str | None:
    if isinstance(event, Closure):
        return match[1] if (match := _EVENT_ID.fullmatch(event.id or "")) else None
    return getattr(event, "alert", None)


class _AlertReader:
    def __init__(self, timetable: GtfsTimetable, state: KnownState, now: int) -> None:
        self.timetable, self.state, self.now, self.selectors = timetable, state, now, Selectors(timetable, now)
        self.trips = [*timetable.trips.values(), *timetable.added.values()]
        in_force = [event for event in events_in_force(state.log) if _alert_of(event)]
        self.closures = {event.id: event for event in in_force if isinstance(event, Closure)}
        self.in_place_of = {each: trip for trip in self.trips for each in timetable.replacements(trip)}
        self.known = set(filter(None, map(_alert_of, in_force)))
        self.last_told = max(
            (sent_at(each) for each in standing(state.log) if any(map(_alert_of, each.events))), default=0
        )
        self.numbers = defaultdict[str, int](int)

    def alert(self, entity: Message) -> _Alert:
        alert = _Alert(_name(entity))
        if entity.is_deleted:
            return alert
        if entity.alert.effect != NO_SERVICE:
            alert.notes.append("is an alert whose effect is not NO_SERVICE")
            return alert
        shown = entity.alert.communication_period
        if shown and not any(each.start <= self.timetable.start + self.now < (each.end or math.inf) for each in shown):
            alert.notes.append("is an alert outside its communication_period")
            return alert
        periods, closed = self._periods(entity.alert), self.selectors.closed_by(entity.alert, alert.notes)
        alert.closures = [each for each in self._closures(alert.name, closed, periods) if self._is_ahead(each)]
        for trip in self.trips if closed.trips or closed.calls else ():
            if legs := self._legs(trip, closed, periods, alert.notes):
                alert.legs[trip] = legs
        if not (alert.closures or alert.legs or alert.notes):
            alert.notes.append("is an alert that touches no trip in what is left of the day")
        return alert

    def _periods(self, alert: Message) -> list[Period]:
        """When the alert has its effect, as far as that lies within its `communication_period`."""
        overlaps = [
            (max(start, first), min(end, last))
            for start, end in self._within_the_day(alert.impact_period or alert.active_period)
            for first, last in self._within_the_day(alert.communication_period)
        ]
        return [(start, end) for start, end in overlaps if start < end]

    def _within_the_day(self, ranges: Sequence[Message]) -> list[Period]:
        """A range with no end lasts all day, and one with no start has always been. No range at all means always."""
        start, end = self.timetable.start, self.timetable.end + LINGERING
        periods = [(max(0, each.start - start), min(end, each.end - start) if each.end else end) for each in ranges]
        return periods or [(0, end)]

    def _closures(self, name: str, closed: Closed, periods: Sequence[Period]) -> Iterator[Closure]:
        def window(period: Period) -> dict[str, object]:
            self.numbers[name] += 1
            start = min(max(period[0], self.now), period[1])
            return {"id": f"alert {name} #{self.numbers[name]}", "start": start, "until": period[1]}

        for period in periods:
            for station in closed.stations:
                yield StationClosure.model_validate({"station": station} | window(period))
            for *between, one_way in closed.stretches:
                yield Blockage.model_validate({"between": between, "one_way": one_way} | window(period))

    def _is_ahead(self, closure: Closure) -> bool:
        return closure.until > max(self.state.now, closure.start)

    def _legs(self, trip: GtfsTrip, closed: Closed, periods: Sequence[Period], notes: list[str]) -> set[int]:
        """Those that the alert withdraws, beyond what its closures bar."""

        def applies(scope: Scope, start: int, end: int) -> bool:
            return scope.is_dated or any(first <= end and start < until for first, until in periods)

        def holds(scope: Scope) -> bool:
            """An added trip may be the very service that makes up for the alert, so it must be named."""
            original = self.in_place_of.get(trip, trip)
            return scope.holds(original) and bool(scope.trip or original.id in self.timetable.trips)

        whole = list(filter(holds, closed.trips))
        named = [(scope, stations) for scope, stations in closed.calls if holds(scope)]
        if not whole and not named:
            return set()
        calls, every = self.state.expected(trip), set(range(len(trip.legs)))
        if calls[-1].arrival <= self.state.now and not any(scope.trip for scope in whole):
            return set()
        for scope in whole:
            # When a whole route stops running, the trains that have left finish their trips.
            if scope.trip and applies(scope, calls[0].departure, calls[-1].arrival):
                return every
            if applies(scope, calls[0].departure, calls[0].departure) and not self.state.has_begun(trip):
                return every
        barred = {*closed.stations, *(station for *between, _ in closed.stretches for station in between)}
        skipped = {
            index
            for scope, stations in named
            for index, call in enumerate(calls)
            if call.station in stations - barred and applies(scope, call.arrival, call.departure)
        }
        on_the_way: list[str] = []
        ends = served(trip, skipped, on_the_way) if skipped else (0, len(every))
        notes += on_the_way if any(scope.trip for scope, _ in named) else [RUN_THROUGH] * len(on_the_way)
        return every - set(range(*ends or (0,)))

    def changes(self, alerts: Sequence[_Alert]) -> dict[str, list[Event]]:
        """By alert, the events that put these in place of what the same alerts have said before."""
        changes: dict[str, list[Event]] = {alert.name: [] for alert in alerts}
        wanted = {closure.id: closure for alert in alerts for closure in alert.closures}
        for closure in (self.closures | wanted).values():
            name, before = _alert_of(closure) or "", self.closures.get(closure.id)
            if closure.id in wanted and (before is None or self._from_now(before) != self._from_now(closure)):
                changes[name].append(closure)
            elif closure.id not in wanted and name in changes and self._is_ahead(closure):
                changes[name].append(closure.replace(until=max(self.state.now, closure.start)))
        authors = {Author(True, name) for name in changes}
        statements = {trip: each for trip in self.trips if (each := self._statement(trip, alerts, authors))}
        share_trunks(statements, self.timetable.trips, self.state)
        by_part: dict[str, list[Event]] = {}
        for trip, statement in statements.items():
            asking = [alert for alert in alerts if trip in alert.legs]
            news = compare(statement, self.state, 0, authors, asking[0].name if asking else None)
            events = [event for part, each in news.events.items() for event in by_part.setdefault(part, each)]
            earlier = {author.alert for part in trip.parts for author in self.state.authors[part.id]}
            for alert in asking or [alert for alert in alerts if alert.name in earlier]:
                changes[alert.name] += events
                alert.notes += news.notes if asking else []
        return changes

    def _from_now(self, closure: Closure) -> Closure:
        return closure.replace(start=max(closure.start, self.state.now))

    def _statement(self, trip: GtfsTrip, alerts: Sequence[_Alert], authors: set[Author]) -> Statement | None:
        withdrawn = {leg for alert in alerts for leg in alert.legs.get(trip, ())}
        theirs = {author for part in trip.parts for author in self.state.authors[part.id]}
        if not withdrawn and not theirs & authors:
            return None
        # An alert on a cancelled trip often ends once its departure has passed, which does not bring the train back.
        is_over = self.state.is_cancelled(trip) and trip.departure < self.state.now
        statement = Statement.of(trip, True if theirs and theirs <= authors and not is_over else None)
        statement.runs = [False if leg in withdrawn else runs for leg, runs in enumerate(statement.runs)]
        return statement
