"""`next_day`: the end of one day becomes the start of the next. docs/days.md gives the rules."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rsrp.night.adoption import adopted, on_its_tracks, with_tracks_of
from rsrp.night.moves import with_moves
from rsrp.night.targets import with_targets
from rsrp.night.trains import idle_units, without_trips
from rsrp.night.under_way import (
    DAY,
    LateTrain,
    carried_into,
    first_move,
    late_trains,
    seconds_between,
    shifted,
    trains_after_midnight,
)
from rsrp.recovery import revise
from rsrp.revision.maintenance.service_orders import in_one_visit
from rsrp.revision.maintenance.workshop_runs import with_workshop_runs
from shared import InputError, Plan, Scenario, parse
from shared.clock import clock
from shared.decisions import (
    AvoidLine,
    Decision,
    HoldReserve,
    RequestLine,
    UnitDecision,
    in_words,
    on_turns,
    on_units,
    pinned_trip,
)
from shared.disruption import Disruption
from shared.errors import Flaw
from shared.history import History
from shared.maintenance import DeferredOrder, ServiceOrder, Visit
from shared.railway import Depot, Track, Trip, Unit
from shared.record import Window
from shared.rules.event_log import EMPTY_RUN_ID
from shared.rules.trains import TOLERANCE, entering_time
from shared.validation.decisions import Decided, contradiction, fixed_ahead, lines_of
from shared.validation.ids import unknown

__all__ = ["Tomorrow", "next_day", "with_workshop_runs"]

LONGEST_RUN = 3 * 3600
"""Seconds after a day's last arrival by which its empty runs are taken to be in."""


class Tomorrow(NamedTuple):
    scenario: Scenario
    notes: list[str]
    """What did not carry over as it was, what was planned anew, and warnings."""


def next_day(
    scenario: Scenario,
    plan: Plan,
    timetable: Scenario | None = None,
    following: Scenario | None = None,
    *,
    not_before: int = 0,
) -> Tomorrow:
    """The scenario of the day after `plan` has been followed to its end.

    It has the trips, depots and prices of `timetable`, or else those that today began with. Its targets for the night
    come from the first trains of `following`, the timetable of the day after it, which is by default the same again.
    Empty runs move the units, none of them before `not_before` seconds into the day. Raises `InputError`.
    """
    last_move = max((entering_time(scenario, trip) for trip in scenario.trips), default=scenario.now or 0)
    night = revise(scenario, plan, Disruption(now=last_move + 1, events=[]))
    if night.planned_shunting:
        from depot.shunting.depots.carry_over import settled  # Slow to import, and seldom needed.

        night = settled(night)
    if stranded := [unit.id for unit in night.units if not night.start_station(unit)]:
        cause = f"leaves {', '.join(stranded)} outside every depot; report where with unit_position events first"
        raise InputError.at("plan", cause)
    day = _other_day(night, timetable) if timetable else _same_day(night)
    return _Move(night, plan, day).tomorrow(following, not_before)


def first_day(timetable: Scenario, fleet_of: Scenario, following: Scenario | None) -> Tomorrow:
    """The first of a row of days. It has the trips of `timetable`, and its units stand as those of `fleet_of` do."""
    day = adopted(timetable, fleet_of)
    placed = {unit.id: unit for unit in on_its_tracks(day, fleet_of, fleet_of.units)}
    day = _aimed(day.replace(units=[placed[unit.id] for unit in fleet_of.units]), day, following)
    day, notes = with_moves(day, {}, _first_trains(day, following), 0)
    return Tomorrow(parse(Scenario, day.model_dump(mode="json")), notes)


def _aimed(day: Scenario, timetable: Scenario, following: Scenario | None) -> Scenario:
    """The day with its targets for the night. Two imports' depots are pooled, so that the morning's units find room."""
    if following is None:
        return with_targets(day, timetable)
    _check_whole_day(following, "following")
    following = adopted(following, day)
    if unknown_types := sorted({unit.type for unit in day.units} - following.unit_type.keys()):
        raise InputError.at("following", f"has no unit type {', '.join(unknown_types)}, which the fleet has")
    return with_targets(with_tracks_of(day, following) if day.gtfs and following.gtfs else day, following)


def _first_trains(day: Scenario, following: Scenario | None) -> list[Trip]:
    """The next morning's trains that the evening's empty runs could meet, on this day's clock."""
    gap, last = seconds_between(day, following or day), max((trip.arrival for trip in day.trips), default=0)
    early = (t for t in (following or day).trips if not t.optional and t.departure + gap < last + LONGEST_RUN)
    return [shifted(trip, gap).replace(id=f"{trip.id}~tomorrow") for trip in early]


def _check_whole_day(timetable: Scenario, field: str) -> None:
    if timetable.now is not None or timetable.history:
        raise InputError.at(field, "has a now, and so is not a whole day")


def _same_day(night: Scenario) -> Scenario:
    history = night.history
    assert history
    began = history.morning.now if history.morning else None
    if began is not None and any(trip.departure < began for trip in history.timetable):
        raise InputError.at("timetable", f"is needed, since today's scenario has only the trips from {clock(began)} on")
    passing = {trip.id for trip in history.timetable if trip.carried_from or _is_an_offer(trip)}
    trips = without_trips(night.replace(trips=history.timetable), passing).trips
    morning = {stay.unit: stay.station for stay in reversed(history.stays) if stay.from_trip is None}
    taken = Counter(unit.visit.station for unit in night.units if unit.visit)

    def reopened(depot: Depot) -> Depot:
        places = None if depot.workshop_capacity is None else depot.workshop_capacity + taken[depot.station]
        return depot.replace(
            workshop_capacity=places, tracks=[t.replace(closed=_past_midnight(t, DAY)) for t in depot.tracks]
        )

    return night.replace(
        date=night.date and night.date + datetime.timedelta(days=1),
        trips=[trip.replace(planned=None, fixed=None if trip.fixed else trip.fixed) for trip in trips],
        depots=[reopened(depot) for depot in night.depots],
        couplings=history.couplings,
        units=[unit.replace(track=None, station=morning.get(unit.id)) for unit in night.units],
        decisions=[],
    )


def _is_an_offer(trip: Trip) -> bool:
    """Is this an empty run that was offered for today's orders, or for where the units stood today?"""
    return trip.optional and trip.line is None and bool(EMPTY_RUN_ID.fullmatch(trip.id))


def _other_day(night: Scenario, timetable: Scenario) -> Scenario:
    _check_whole_day(timetable, "timetable")
    timetable = adopted(without_trips(timetable, {trip.id for trip in timetable.trips if trip.carried_from}), night)
    flaws: list[Flaw] = []
    for unit in night.units:
        flaws += unknown("timetable", f"type of today's unit {unit.id}:", [unit.type], timetable.unit_type)
        if (station := night.start_station(unit)) not in timetable.depot:
            flaws.append(Flaw("timetable", f"has no depot at {station}, where {unit.id} ends today"))
    if flaws:
        raise InputError(flaws)

    gap = seconds_between(night, timetable)

    def still_closed(track: Track) -> Track:
        more = _past_midnight(night.track[track.id], gap) if track.id in night.track else []
        return track.replace(closed=[*track.closed, *(window for window in more if window not in track.closed)])

    def known(units: Sequence[str] | None) -> Sequence[str] | None:
        return units if all(unit in night.unit for unit in units or ()) else None

    return timetable.replace(
        date=timetable.date or (night.date and night.date + datetime.timedelta(days=1)),
        timezone=timetable.timezone or night.timezone,
        services=timetable.services or night.services,
        fault_classes=timetable.fault_classes or night.fault_classes,
        depots=[depot.replace(tracks=list(map(still_closed, depot.tracks))) for depot in timetable.depots],
        trips=[trip.replace(planned=known(trip.planned)) for trip in timetable.trips],
    )


def _past_midnight(track: Track, gap: int) -> list[Window]:
    return [Window(start=max(0, each.start - gap), until=each.until - gap) for each in track.closed if each.until > gap]


class _Move:
    """The fleet and the decisions of `night` move into `day`."""

    def __init__(self, night: Scenario, plan: Plan, day: Scenario) -> None:
        self.night, self.day = night, day
        self.history = night.history or History(timetable=[])
        self.visits = {visit.unit: visit for visit in plan.visits}
        self.failed = {unit.id: unit for unit in self.history.failed}
        self.notes: list[str] = []

    def tomorrow(self, following: Scenario | None, not_before: int) -> Tomorrow:
        night = self.night
        placed = {unit.id: unit for unit in on_its_tracks(self.day, night, map(self._serviced, night.units))}
        if others := [unit.id for unit in self.day.units if unit.id not in night.unit and not self.day.gtfs]:
            self.notes.append(f"the fleet is today's, which has no {', '.join(others)}")
        units = [placed[unit.id] for unit in night.units]
        day = self.day.replace(units=units, now=None, history=None, planned_parking=None, planned_moves=None)
        day = _aimed(day.replace(decisions=self._decisions(day)), self.day, following)

        late = late_trains(night, day, idle_units(day))
        ready = {unit: train.enters for train in late for unit in train.trip.fixed or ()}
        others_on_the_line = [*trains_after_midnight(night, day), *_first_trains(day, following)]
        day, notes = with_moves(day, ready, others_on_the_line, not_before, self.history.timetable)
        begins = first_move(day)
        day = carried_into(day, late := [train for train in late if train.enters > begins])

        self.notes += [*self._places(day), *_still_out(late), *notes]
        missed = {unit for unit, visit in self.visits.items() if not visit.met}
        return Tomorrow(with_workshop_runs(parse(Scenario, day.model_dump(mode="json")), missed), self.notes)

    def _places(self, day: Scenario) -> Iterator[str]:
        for unit in day.units:
            if unit.station:
                yield f"{unit.id} begins the day at {unit.station} without a track"
            elif unit.track not in (None, was := self.night.unit[unit.id].track):
                yield f"{unit.id} must be moved to {unit.track}, since the timetable has no room for it on {was}"

    def _serviced(self, unit: Unit) -> Unit:
        """The unit after its visit, if it made one. A missed order stands, and deferred orders come a day nearer."""
        visit = self.visits.get(unit.id) or Visit(unit=unit.id, met=False)
        done = visit.services if visit.met else []
        odometers = unit.odometers | {name: 0.0 for name in done if name in unit.odometers}
        orders: list[ServiceOrder | DeferredOrder] = []
        if unit.service and not visit.met:
            orders.append(unit.service.replace(by=None))
        for order in unit.deferred:
            if not (visit.station in order.stations and set(order.services) <= set(done)):
                orders.append(_a_day_nearer(order))
        ordered = {name for order in orders for name in order.services}
        for service in self.day.services:
            if odometers.get(service.id, 0) > service.interval_km + TOLERANCE and service.id not in ordered:
                self.notes.append(f"{unit.id} is past its interval for {service.id}")
                orders.append(ServiceOrder(stations=service.stations, services=[service.id], reason="overdue"))
        today, deferred = in_one_visit(orders)
        km_left = self.failed.get(unit.id, unit).km_left
        return unit.replace(
            odometers=odometers, km_today=None, km_left=km_left, service=today, deferred=list(deferred), visit=None
        )

    def _decisions(self, day: Scenario) -> list[Decision]:
        """The timetable's decisions, one that keeps each failed unit in its depot, and today's that name no trip."""
        kept = [Decided(each, day.trip.get(pinned_trip(each) or "")) for each in on_units(day.decisions)]
        lasting = on_units([*self.night.decisions, *(outcome.decision for outcome in self.history.set_aside)])
        for decision in [*self._holds(), *(each for each in lasting if not pinned_trip(each))]:
            if any(decision == other for other, _ in kept):
                continue
            cause = contradiction(day, Decided(decision, None), kept, fixed_ahead(day, decision.unit))
            if isinstance(decision, AvoidLine | RequestLine) and decision.line not in lines_of(day):
                cause = "names a line that does not run"
            if any(decision.id == other.id for other in (*day.decisions, *(each for each, _ in kept))):
                cause = "has the id of another"
            if cause:
                self.notes.append(f"{in_words(decision)} ends, since it {cause}")
            else:
                kept.append(Decided(decision, None))
        return [*(decision for decision, _ in kept), *on_turns(day.decisions)]

    def _holds(self) -> Iterator[UnitDecision]:
        for unit in self.failed:
            if not (unit in self.visits and self.visits[unit].met):
                name = f"out-of-service-{unit}"[:200]
                self.notes.append(f"{unit} is out of service, and is held until decision {name} is lifted")
                yield HoldReserve(kind="hold_reserve", id=name, unit=unit, note="out of service")


def _still_out(trains: Sequence[LateTrain]) -> Iterator[str]:
    if trains:
        units, last = [unit for train in trains for unit in train.trip.fixed or ()], max(t.enters for t in trains)
        names = ", ".join(sorted(units)) if len(units) <= 5 else f"{len(units)} units"
        yield f"still under way when the day begins: {names}; the last is on a track at {clock(last)}"


def _a_day_nearer(order: DeferredOrder) -> ServiceOrder | DeferredOrder:
    if order.within_days == 1:
        return ServiceOrder(stations=order.stations, services=order.services, reason=order.reason)
    return order.replace(within_days=order.within_days and order.within_days - 1)
