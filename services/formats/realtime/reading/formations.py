"""The units that a message names for a trip under way become `formation` events, where the plan has others."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from services.formats.realtime import message as gtfs
from services.formats.realtime.message import Message, UnusableError, sent_at, text
from services.formats.realtime.planned import PlannedRide
from services.formats.realtime.reading.state import OVERTAKEN, KnownState
from services.formats.realtime.reading.statements import Statement
from services.formats.realtime.timetable import GtfsTimetable
from services.formats.realtime.trips import GtfsTrip
from services.formats.text import known_ids
from shared import Scenario
from shared.disruption import Formation
from shared.rules.event_log import standing

SETTLING = 5 * 60
"""Seconds after a change of formation in which a feed that goes back to an earlier one is taken to waver."""
NO_UNIT = "is a vehicle position that names no known unit"


class _Sighting(NamedTuple):
    """The units that one entity names for a train."""

    entity: int
    ride: PlannedRide
    units: list[str]
    is_whole: bool
    """They are the carriages, so they are the whole train in its order. An id or a label may name only one unit."""


@dataclass
class FormationNews:
    events: list[Formation] = field(default_factory=list)
    applied: set[int] = field(default_factory=set)
    """The indices of the entities that gave an event."""
    notes: dict[int, str] = field(default_factory=dict)
    """By the index of an entity, why its units are not applied."""


@dataclass
class FormationReader:
    scenario: Scenario
    timetable: GtfsTimetable
    state: KnownState
    now: int
    check: Callable[[Formation], None]
    """Raises `UnusableError` for units that cannot form a train."""

    def read(self, entities: Sequence[Message], stated: Mapping[GtfsTrip, Statement]) -> FormationNews:
        """`stated` is what the same message says of the times, which tell whether a train is under way."""
        news, by_piece = FormationNews(), defaultdict[str, list[_Sighting]](list)
        for index, entity in enumerate(entities):
            try:
                if sighting := self._sighting(index, entity, stated):
                    by_piece[sighting.ride.piece].append(sighting)
            except UnusableError as reason:
                news.notes[index] = str(reason)
        trains = Counter(unit for seen in by_piece.values() for unit in {unit for each in seen for unit in each.units})
        for piece, seen in by_piece.items():
            try:
                if event := self._formation(piece, seen, trains):
                    news.events.append(event)
                    news.applied.update(each.entity for each in seen)
            except UnusableError as reason:
                news.notes |= {each.entity: str(reason) for each in seen}
        return news

    def _sighting(self, index: int, entity: Message, stated: Mapping[GtfsTrip, Statement]) -> _Sighting | None:
        """None if the entity says nothing of units. Rerail's own feed has the planned ones, which are no news."""
        is_position = not entity.HasField("trip_update")
        report = entity.vehicle if is_position else entity.trip_update
        is_off = report.trip.schedule_relationship in (gtfs.CANCELED, gtfs.DELETED)
        if entity.is_deleted or is_off or text(entity.id).startswith(gtfs.OWN_ENTITY):
            return None
        carriages = self._carriages(report.multi_carriage_details) if is_position else []
        names = {
            name: units for name in map(text, (report.vehicle.id, report.vehicle.label)) if (units := self._units(name))
        }
        if not carriages and not names:
            if is_position:
                raise UnusableError(NO_UNIT)
            return None
        if not report.HasField("trip"):
            raise UnusableError("is a vehicle position with no trip")
        trip = self.timetable.trip_of(report.trip, self.now)
        # A label is often the train's number, which may happen to be that of a unit too.
        named = [units for name, units in names.items() if all(name != part.number for part in trip.parts)]
        units = carriages or max(named, key=len, default=[])
        if not carriages and not all({*each} <= {*units} for each in named):
            raise UnusableError("has a vehicle whose id and label name different units")
        ride = self._under_way(trip, stated.get(trip))
        if ride and report.timestamp and report.timestamp < self.timetable.start + ride.calls[0].call.departure:
            ride = None
        if ride is None and is_position:
            raise UnusableError("is a vehicle position on a trip that the plan does not have under way")
        return _Sighting(index, ride, units, bool(carriages)) if ride and units else None

    def _units(self, name: str) -> list[str]:
        with suppress(ValueError):
            return list(dict.fromkeys(known_ids(name[:500], self.scenario.unit) or ()))
        return []

    def _carriages(self, details: Sequence[Message]) -> list[str]:
        """Front first, and none unless each carriage names a unit. Those of one unit may all have its name."""
        ordered = sorted(details, key=lambda each: each.carriage_sequence)
        names = [self._units(text(each.id)) or self._units(text(each.label)) for each in ordered]
        if any(names) and not all(names):
            raise UnusableError("has carriages that are of no known unit")
        return [unit for unit, _ in groupby(unit for units in names for unit in units)]

    def _under_way(self, trip: GtfsTrip, statement: Statement | None) -> PlannedRide | None:
        """The piece that has left and not yet arrived, by the plan, or by the message where that gives a time."""

        def time(piece: PlannedRide, end: int) -> int:
            call, place = piece.calls[end].call, piece.calls[end].place
            if statement and statement.trip is piece.trip and place is not None:
                late = statement.arrives_late[place - 1] if end else statement.leaves_late[place]
                if late is not None:
                    return late + (trip.calls[place].arrival if end else trip.calls[place].departure)
            return call.arrival if end else call.departure

        pieces = (
            piece for each in (trip, *self.timetable.replacements(trip)) for piece in self.state.planned.pieces(each)
        )
        left = (piece for piece in pieces if max(time(piece, 0), piece.calls[0].call.departure) <= self.now)
        return next((piece for piece in left if self.now < time(piece, -1)), None)

    def _formation(self, piece: str, seen: Sequence[_Sighting], trains: Mapping[str, int]) -> Formation | None:
        """`trains` counts, for each unit, the trains on which the message has it."""
        earlier = [
            (sent_at(disruption), event.units)
            for disruption in standing(self.state.log)
            for event in disruption.events
            if isinstance(event, Formation) and event.trip == piece
        ]
        known = earlier[-1][1] if earlier else list(seen[0].ride.calls[0].units)
        if (units := self._train(seen, known)) == known:
            return None
        if any(trains.get(unit, 0) > 1 for unit in units if unit not in known):
            raise UnusableError("names a unit that the message has on another train too")
        if earlier:
            told, sent = earlier[-1][0], self.timetable.start + self.now
            if not told:
                raise UnusableError("names other units than the control room has reported")
            if sent < told:
                raise UnusableError(OVERTAKEN)
            if sent < told + SETTLING and any({*units} == {*each} for _, each in earlier):
                raise UnusableError("wavers between two formations")
        self.check(event := Formation(trip=piece, units=units))
        return event

    def _train(self, seen: Sequence[_Sighting], known: list[str]) -> list[str]:
        """The units that the sightings stand for, front first at the origin. It is `known` wherever they allow that."""
        kind, ride = self.scenario.type_of, seen[0].ride
        if whole := next((each.units for each in seen if each.is_whole), None):
            flips = sum(each.call.reverses for each in ride.calls[1:-1] if each.call.departure <= self.now)
            whole = whole[:: -1 if flips % 2 else 1]
            # Feeds often miss a reversal, and the order of units that are alike matters little.
            is_alike = {*whole} == {*known} and [kind(unit) for unit in whole] == [kind(unit) for unit in known]
            return known if is_alike else whole
        named = list(
            dict.fromkeys(unit for each in sorted(seen, key=lambda each: -len(each.units)) for unit in each.units)
        )
        if {*named} <= {*known}:
            return known
        is_shared = any(len(part.part_of) > 1 for part in ride.trip.parts if part.id == ride.piece)
        if is_shared and len(named) < len(known):
            raise UnusableError("names the units of only one portion of a train")
        # A feed that names a locomotive leaves out its coaches, and one that names the coaches their locomotive.
        unnamed = [unit for unit in known if all(kind(unit).powered != kind(other).powered for other in named)]
        return unnamed + named if known[:1] == unnamed[:1] else named + unnamed
