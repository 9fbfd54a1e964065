"""A scenario: one rolling stock problem, complete in itself. docs/formats.md is the reference."""

import datetime
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from shared.clock import Clock
from shared.decisions import Decision
from shared.gtfs import GtfsSource
from shared.history import History
from shared.maintenance import FaultClass, Service
from shared.railway import (
    TURN_MINUTES,
    Costs,
    Coupling,
    Depot,
    LineStretch,
    Minutes,
    PlannedMove,
    Station,
    Stay,
    Track,
    Trip,
    Unit,
    UnitType,
)
from shared.record import Record, absent, empty, unless_given
from shared.shunt_moves import PlannedShunting


class Scenario(Record):
    """The timetable, the fleet, the depots and the prices, as they stand at `now`."""

    format: Literal[1]
    name: Annotated[str, Field(max_length=200)]
    date: datetime.date | None = absent()
    timezone: str | None = absent()
    """An IANA zone, which with `date` ties the day to real clocks."""
    now: Clock | None = absent()
    """Set when rescheduling: nothing before it can change."""
    stations: list[Station] = empty()
    headway_minutes: Minutes = unless_given(2)
    """The least time between two trains on one track. With 0, a recovery ignores that trains share the line."""
    stretches: list[LineStretch] = empty()
    """Where two of them cover a leg, the later one holds."""
    unit_types: list[UnitType]
    costs: Costs
    depots: list[Depot]
    units: list[Unit]
    trips: list[Trip]
    couplings: list[Coupling] = empty()
    max_hold_minutes: Minutes = unless_given(10)
    """The most that a recovery may delay a trip, beyond the delays that were reported."""
    notice_minutes: Minutes = unless_given(0)
    """The time that it takes to tell people of a change. Until it is over, only what was planned may start."""
    services: list[Service] = empty()
    fault_classes: list[FaultClass] = empty()
    """By default, those of S-tog."""
    decisions: list[Decision] = empty()
    planned_parking: list[Stay] | None = absent()
    """The stays of the plan in force, which the solver keeps where that costs nothing."""
    planned_moves: list[PlannedMove] | None = absent()
    """With them, a plan's `extra_cost` has `changed_order` for each end of a trip at which it differs, after `now`."""
    planned_shunting: list[PlannedShunting] = empty()
    """For each depot with a layout, the moves and tasks of the plan in force, which a recovery keeps where it can."""
    gtfs: GtfsSource | None = absent()
    history: History | None = absent()

    @cached_property
    def trip(self) -> dict[str, Trip]:
        return {trip.id: trip for trip in self.trips}

    @cached_property
    def unit(self) -> dict[str, Unit]:
        return {unit.id: unit for unit in self.units}

    @cached_property
    def unit_type(self) -> dict[str, UnitType]:
        return {kind.id: kind for kind in self.unit_types}

    @cached_property
    def depot(self) -> dict[str, Depot]:
        """Depots by station."""
        return {depot.station: depot for depot in self.depots}

    @cached_property
    def track(self) -> dict[str, Track]:
        return {track.id: track for depot in self.depots for track in depot.tracks}

    @cached_property
    def station_of_track(self) -> dict[str, str]:
        return {track.id: depot.station for depot in self.depots for track in depot.tracks}

    @cached_property
    def previous(self) -> dict[str, Trip]:
        """For each trip that is some trip's `next`, that trip."""
        return {trip.next: trip for trip in self.trips if trip.next}

    @cached_property
    def station(self) -> dict[str, Station]:
        return {station.id: station for station in self.stations}

    def name_of(self, station: str) -> str:
        """What people call a station."""
        return (self.station[station].name if station in self.station else None) or station

    def turn_seconds(self, station: str) -> int:
        """The least time from a train's arrival to its next departure, for links that a recovery makes."""
        minutes = self.station[station].min_turn_minutes if station in self.station else None
        return round(60 * (TURN_MINUTES if minutes is None else minutes))

    @cached_property
    def coupling_after(self) -> dict[str, Coupling]:
        """For each trip that ends in a coupling, that coupling."""
        return {trip: coupling for coupling in self.couplings for trip in coupling.arriving}

    @cached_property
    def coupling_before(self) -> dict[str, Coupling]:
        return {trip: coupling for coupling in self.couplings for trip in coupling.leaving}

    def trips_before(self, trip: str) -> list[str]:
        """The trips whose units may go straight on to this one, by a link or a coupling."""
        if trip in self.previous:
            return [self.previous[trip].id]
        return self.coupling_before[trip].arriving if trip in self.coupling_before else []

    def trips_after(self, trip: str) -> list[str]:
        """The trips that this one's units may go straight on to."""
        if following := self.trip[trip].next:
            return [following]
        return self.coupling_after[trip].leaving if trip in self.coupling_after else []

    @cached_property
    def aboard(self) -> dict[str, str]:
        """For each unit that starts on a train, the earliest trip that fixes it."""
        riding = {unit.id for unit in self.units if not (unit.track or unit.station)}
        first: dict[str, str] = {}
        for trip in sorted(self.trips, key=lambda trip: trip.departure):
            for unit in trip.fixed or ():
                if unit in riding:
                    first.setdefault(unit, trip.id)
        return first

    def type_of(self, unit: str) -> UnitType:
        return self.unit_type[self.unit[unit].type]

    def start_station(self, unit: Unit) -> str | None:
        """The depot that a unit starts in, or None if it is aboard a train."""
        return self.station_of_track[unit.track] if unit.track else unit.station

    def standing_on(self, track: str) -> list[Unit]:
        """The units that start on a track, the farthest from end `a` first."""
        return self._standing.get(track, [])

    def planned_stay(self, unit: str, from_trip: str | None) -> Stay | None:
        """The stay in force for this unit after this trip, or else for a unit of its type."""
        stays = self._planned_stays
        return stays.get((unit, from_trip, "")) or stays.get(("", from_trip, self.unit[unit].type if from_trip else ""))

    @cached_property
    def _planned_stays(self) -> dict[tuple[str, str | None, str], Stay]:
        stays = [stay for stay in self.planned_parking or () if stay.unit in self.unit]
        by_type = {("", stay.from_trip, self.unit[stay.unit].type): stay for stay in stays}
        return by_type | {(stay.unit, stay.from_trip, ""): stay for stay in stays}

    @cached_property
    def _standing(self) -> dict[str, list[Unit]]:
        rows: dict[str, list[Unit]] = {}
        for unit in sorted(self.units, key=lambda unit: unit.position or 0):
            if unit.track:
                rows.setdefault(unit.track, []).append(unit)
        return rows
