"""`read_disruption`: compare a message with what a day already knows, and keep only what is news."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rsrp.revision import check_disruption
from services.formats.gtfs_time import DAY
from services.formats.realtime.message import (
    LATEST_TIME,
    OWN_ENTITY,
    Message,
    UnusableError,
    decode_message,
    disruption_id,
    is_trip_updates,
    text,
)
from services.formats.realtime.planned import PlannedTrips
from services.formats.realtime.reading.alerts import read_alerts
from services.formats.realtime.reading.comparing import compare
from services.formats.realtime.reading.formations import FormationReader
from services.formats.realtime.reading.rejoining import rejoin
from services.formats.realtime.reading.state import KnownState
from services.formats.realtime.reading.trunks import share_trunks
from services.formats.realtime.reading.updates import ReadUpdate, UpdateReader, reading_order
from services.formats.realtime.report import EntityResult, Report
from services.formats.realtime.timetable import OTHER_DAY, GtfsTimetable
from shared import InputError, Plan, Scenario, parse
from shared.disruption import Disruption, Event, ExtraTrip, Formation
from shared.files import decode
from shared.rules.event_log import applied, extra_trips
from shared.validation.other_formats import refuse_other_formats

THRESHOLD_MINUTES = 3.0
_NOT_READ = {
    "trip_update": "is deleted from the feed, which does not undo what it said",
    "vehicle": "is deleted from the feed, which does not undo what it said",
    "trip_modifications": "is a trip modification; a REPLACEMENT trip update says the same",
    "shape": "is a shape, which changes nothing for the units",
    "stop": "is a new stop, which is of use only with the parent_station of a known station",
    "nothing": "is empty",
}


class Reading(NamedTuple):
    disruption: Disruption
    """From a message that tells nothing new, it has no events and needs no solve."""
    report: Report | None
    """None for a disruption in Rerail's own JSON."""


def read_disruption(
    raw: bytes,
    scenario: Scenario,
    pending: Sequence[Disruption] = (),
    *,
    plan: Plan | None = None,
    threshold_minutes: float = THRESHOLD_MINUTES,
    source: str = "",
) -> Reading:
    """A GTFS-Realtime message, as protobuf or JSON, or a disruption in Rerail's own JSON. Raises `InputError`.

    `scenario` is the newest of the day, and `pending` the disruptions that are accepted but not yet in it. Without its
    `plan`, every trip of the scenario is taken to have a train.
    """
    if not 0 <= threshold_minutes <= 24 * 60:
        raise InputError.at("delay_threshold", f"should be from 0 to 1440 minutes, not {threshold_minutes}")
    refuse_other_formats(raw, source)
    if not is_trip_updates(raw):
        return Reading(parse(Disruption, decode(raw, source), source), None)
    message = decode_message(raw, source)
    sent = message.header.timestamp or max((entity.trip_update.timestamp for entity in message.entity), default=0)
    if not 0 < sent < LATEST_TIME:
        raise InputError.at("header.timestamp", "should give the message's time in seconds since 1970", source)
    name, log = disruption_id(message, sent), [*applied(scenario), *pending]
    timetable = GtfsTimetable(scenario, extra_trips(log), source)
    if not -DAY < sent - timetable.start < timetable.end + DAY // 2:
        results = [_not_applied(entity, OTHER_DAY) for entity in message.entity]
        return Reading(Disruption(now=scenario.now or 0, events=[]), Report.of(results))
    # The times in Rerail's own feed are orders, not forecasts that waver.
    is_own = all(text(entity.id).startswith(OWN_ENTITY) for entity in message.entity)
    threshold = 0 if is_own else round(threshold_minutes * 60)
    events, results = _MessageReader(scenario, plan, pending, timetable, sent, threshold).read(message)
    if any(disruption.id == name for disruption in log):
        again = ["has been applied before, and has since been withdrawn or replaced"]
        events, results = [], [r._replace(is_applied=False, notes=again) if r.is_applied else r for r in results]
    disruption = Disruption(id=name if events else None, now=max(0, sent - timetable.start), events=events)
    return Reading(disruption, Report.of(results).replace(recognised=timetable.recognised))


def _kind(entity: Message) -> str:
    return next((kind for kind in ("alert", *_NOT_READ) if kind != "nothing" and entity.HasField(kind)), "nothing")


def _name(entity: Message) -> str:
    return text(entity.trip_update.trip.trip_id) or text(entity.id)


def _not_applied(entity: Message, reason: str) -> EntityResult:
    return EntityResult(_kind(entity), _name(entity), False, [reason])


class _MessageReader:
    def __init__(
        self,
        scenario: Scenario,
        plan: Plan | None,
        pending: Sequence[Disruption],
        timetable: GtfsTimetable,
        sent: int,
        threshold: int,
    ) -> None:
        self.scenario, self.pending, self.timetable, self.threshold = scenario, pending, timetable, threshold
        self.planned, self.now = PlannedTrips(scenario, plan), sent - timetable.start

    def read(self, message: Message) -> tuple[list[Event], list[EntityResult]]:
        """Alerts come first, since a trip update does not take back what an alert has withdrawn."""
        state = self._state([])
        events, of_alerts = read_alerts(message, self.timetable, state, self.now)
        others = list(self._others(message, {result.name for result in of_alerts}))
        entities = [
            each for each in message.entity if _kind(each) in ("trip_update", "vehicle") and not each.is_deleted
        ]
        of_trips, results = self._trips(entities, self._state(events) if events else state)
        return [*events, *of_trips], [*results, *of_alerts, *others]

    def _state(self, events: list[Event]) -> KnownState:
        so_far = Disruption(now=max(0, self.now), events=events)
        return KnownState(self.scenario, self.planned, [*self.pending, so_far])

    def _others(self, message: Message, alerts: set[str]) -> Iterator[EntityResult]:
        stations = self.timetable.station
        for entity in message.entity:
            kind = "trip_update" if entity.is_deleted and _kind(entity) == "nothing" else _kind(entity)
            if kind == "stop" and (station := stations.get(text(entity.stop.parent_station))):
                stations.setdefault(text(entity.stop.stop_id), station)
                yield EntityResult(kind, _name(entity), False, [])
            elif kind in ("trip_update", "vehicle") and (not entity.is_deleted or text(entity.id) in alerts):
                continue
            elif kind != "alert":
                yield EntityResult(kind, _name(entity), False, [_NOT_READ[kind]])

    def _trips(self, entities: list[Message], state: KnownState) -> tuple[list[Event], list[EntityResult]]:
        """From the trip updates and the vehicle positions."""
        reader = UpdateReader(
            self.timetable, state, self.now, self.threshold, lambda trip: self._check(ExtraTrip(trip=trip))
        )
        joined = rejoin(entities, self.timetable)
        order = [index for index, each in enumerate(entities) if index not in joined and each.HasField("trip_update")]
        order.sort(key=lambda index: reading_order(entities[index].trip_update, self.timetable))
        read = {index: reader(text(entities[index].id), entities[index].trip_update) for index in order}
        share_trunks(reader.stated, self.timetable.trips, state)
        news = {trip: compare(statement, state, self.threshold) for trip, statement in reader.stated.items()}
        events: list[Event] = [ExtraTrip(trip=trip) for each in read.values() for trip in each.added]
        formations = FormationReader(self.scenario, self.timetable, state, self.now, self._check).read(
            entities, reader.stated
        )
        # What agrees with the plan needs no solve. But if there is one anyway, it must not undo that.
        needs_solve = bool(events or formations.events) or not state.plan_is_current
        if needs_solve := needs_solve or any(each.events and each.difference for each in news.values()):
            by_part: dict[str, list[Event]] = {}
            for part, found in (pair for each in news.values() for pair in each.events.items()):
                by_part[part] = max(by_part.get(part, []), found, key=len)  # Of a trunk, one trip may tell more.
            events += (event for found in by_part.values() for event in found)
        results = []
        for index, entity in enumerate(entities):
            update = read.get(joined.get(index, index), ReadUpdate())
            own = [news[statement.trip] for statement in update.statements]
            is_applied = bool(update.added) or (needs_solve and any(each.events for each in own))
            is_applied = is_applied or index in formations.applied
            notes = [*update.notes, *(note for each in own for note in each.notes)]
            notes += [formations.notes[index]] if index in formations.notes else []
            if not is_applied and not notes:
                notes = [each.difference for each in own if each.difference][:1]
            results.append(EntityResult(_kind(entity), _name(entity), is_applied, notes))
        return [*events, *formations.events], results

    def _check(self, event: ExtraTrip | Formation) -> None:
        try:
            check_disruption(self.scenario, Disruption(now=max(0, self.now), events=[event]), self.pending)
        except InputError as error:
            what = "is an added trip that" if isinstance(event, ExtraTrip) else "names units that"
            raise UnusableError(f"{what} cannot run: {error.flaws[0].cause}") from None
