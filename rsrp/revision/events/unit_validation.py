"""The checks that faults, flags and decisions get when they are posted. They use the timetable, never the plan."""

import math
from collections.abc import Iterator, Sequence

from rsrp.revision.calls import along, find_trip, points_of
from rsrp.revision.maintenance.carry_over import morning_of
from rsrp.revision.maintenance.decisions import in_force
from rsrp.revision.maintenance.service_orders import fault_classes, stations_for
from shared.clock import clock
from shared.decisions import Decision, PinTrack, PinTurn, UnitDecision, in_words, on_turns, on_units, pinned_trip
from shared.disruption import (
    Cancel,
    Decide,
    Delay,
    Disruption,
    Lift,
    LineEvent,
    Shorten,
    UnitCleared,
    UnitEvent,
    UnitFault,
    UnitFlag,
)
from shared.errors import Flaw
from shared.railway import Trip
from shared.rules.event_log import events_in_force, timetable_of
from shared.rules.unit_limits import bound_trips
from shared.scenario import Scenario
from shared.validation.decisions import Decided, contradiction, unknown_names
from shared.validation.ids import unknown
from shared.validation.maintenance import order_flaws
from shared.validation.turns import cannot_meet, clash_of_turns


def unit_event_flaws(scenario: Scenario, log: Sequence[Disruption], now: int, event: UnitEvent) -> Iterator[Flaw]:
    """What is wrong with a fault, a flag or a decision. `log` has every event before this one."""
    match event:
        case Decide():
            return _Deciding(scenario, log, now).flaws(event.decision)
        case Lift():
            return unknown("decision", "decision", [event.decision], in_force(morning_of(scenario).decisions, log))
        case UnitCleared():
            return unknown("unit", "unit", [event.unit], scenario.unit)
    return _has_a_workshop(scenario, now, event)


def _has_a_workshop(scenario: Scenario, now: int, event: UnitFault | UnitFlag) -> Iterator[Flaw]:
    yield from unknown("unit", "unit", [event.unit], scenario.unit)
    if isinstance(event, UnitFault) and event.fault_class not in (classes := fault_classes(scenario)):
        yield Flaw("class", f"unknown class {event.fault_class!r}; there are {', '.join(classes)}")
        return
    services = event.services if isinstance(event, UnitFlag) else []
    if isinstance(event, UnitFlag) and event.by is not None and event.by < now:
        yield Flaw("by", f"{clock(event.by)} is before now ({clock(now)})")
    if flaws := list(order_flaws(scenario, "", stations_for(scenario, event), services)):
        yield from flaws
    elif not stations_for(scenario, event):
        cause = f"no depot offers {' and '.join(services)} together" if services else "the scenario has no workshop"
        yield Flaw("stations", f"is missing, and {cause}")


class _Deciding:
    def __init__(self, scenario: Scenario, log: Sequence[Disruption], now: int) -> None:
        self.scenario, self.now = scenario, max(now, scenario.now or 0, *(each.now for each in log))
        self.timetable = timetable_of(scenario, log)
        self.earlier = in_force(morning_of(scenario).decisions, log)
        events = events_in_force(log)
        self.may_be_cut = any(isinstance(event, LineEvent | Shorten) for event in events)
        self.may_be_late = any(isinstance(event, Delay) for event in events)
        self.cancelled = {trip for event in events if isinstance(event, Cancel) for trip in event.trips}

    def flaws(self, decision: Decision) -> Iterator[Flaw]:
        if decision.id in self.earlier:
            yield Flaw("decision.id", f"duplicate: {in_words(self.earlier[decision.id])} is in force; lift it first")
        if strangers := self._strangers(decision):
            yield from strangers
            return
        if isinstance(decision, PinTurn):
            if cause := clash_of_turns(decision, on_turns(self.earlier.values())) or self._cannot_turn(decision):
                yield Flaw("decision", f"{in_words(decision)} {cause}")
            return
        new = self._decided(decision)
        # An earlier event of the same disruption may be a bad one.
        sound = (each for each in on_units(self.earlier.values()) if not self._strangers(each))
        others = [each for each in map(self._decided, sound) if not self._is_over(each)]
        if new.trip and self._is_over(new) and not self.may_be_late:
            when = f"left at {clock(new.trip.departure)} and arrives at {clock(new.trip.arrival)}"
            yield Flaw("decision", f"{in_words(decision)} comes too late at {clock(self.now)}: the trip {when}")
        elif cause := contradiction(self.scenario, new, others, self._fixed_ahead(decision.unit)):
            yield Flaw("decision", f"{in_words(decision)} {cause}")

    def _strangers(self, decision: Decision) -> list[Flaw]:
        names = [decision.trip, decision.next] if isinstance(decision, PinTurn) else [pinned_trip(decision)]
        known = [name for name in names if name and find_trip(name, self.timetable)]
        return list(unknown_names(self.scenario, decision, "decision", known))

    def _cannot_turn(self, turn: PinTurn) -> str | None:
        """Why a pinned turn is impossible, or None. Once trips may be cut or late, their booked ends do not decide."""
        one, other = find_trip(turn.trip, self.timetable), find_trip(turn.next, self.timetable)
        assert one and other
        leaving = along(other[0], points_of(other[0])[int(other[1]) :]).replace(id=turn.next)
        calls = points_of(one[0])[int(one[1]) :]
        ends = (end for end, call in enumerate(calls) if end and self.may_be_cut and call.station == leaving.origin)
        arriving = along(one[0], calls[: next(ends, len(calls)) + 1]).replace(id=turn.trip)
        is_on_time = not (self.may_be_cut or self.may_be_late)
        if is_on_time and leaving.departure < self.now:
            return f"comes too late at {clock(self.now)}: {turn.next} left at {clock(leaving.departure)}"
        most_late = self.scenario.max_hold_minutes * 60 if is_on_time else math.inf
        return cannot_meet(self.scenario, arriving, leaving, most_late)

    def _decided(self, decision: UnitDecision) -> Decided:
        """Where trips may be cut, a pin is sure to hold its unit only to the next stop, or to its track's station."""
        found = find_trip(pinned_trip(decision) or "", self.timetable)
        if found is None:
            return Decided(decision, None)
        trip, calls = found[0], points_of(found[0])[int(found[1]) :]
        if self.may_be_cut:
            station = self.scenario.station_of_track[decision.track] if isinstance(decision, PinTrack) else None
            ends = (end for end, call in enumerate(calls) if end and station in (None, call.station))
            calls = calls[: next(ends, len(calls)) + 1]
        following = trip.next if calls[-1].station == trip.destination else None
        return Decided(decision, along(trip, calls).replace(id=pinned_trip(decision), next=following))

    def _is_over(self, decided: Decided) -> bool:
        decision, trip = decided
        return trip is not None and (trip.arrival if isinstance(decision, PinTrack) else trip.departure) < self.now

    def _fixed_ahead(self, unit: str) -> list[Trip]:
        spared = {*self.cancelled, *(trip.id for trip in bound_trips(self.scenario, unit))}
        ahead = (trip for trip in self.timetable.values() if trip.departure >= self.now and trip.id not in spared)
        return [trip for trip in ahead if unit in (trip.fixed or ())]
