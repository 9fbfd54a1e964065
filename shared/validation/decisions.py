"""Checks of decisions: what they name exists, and they contradict neither each other nor a fixed trip."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from shared.clock import clock
from shared.decisions import (
    AvoidLine,
    Decision,
    HoldReserve,
    PinTrack,
    PinTurn,
    RequestLine,
    UnitDecision,
    in_words,
    on_turns,
    pinned_trip,
)
from shared.errors import Flaw
from shared.railway import Trip
from shared.rules.trains import TOLERANCE, entering_time, leaving_time, part_fault
from shared.rules.unit_limits import bound_trips
from shared.scenario import Scenario
from shared.validation.ids import repeats, unknown
from shared.validation.turns import clash_of_turns, missing_link


class Decided(NamedTuple):
    decision: UnitDecision
    trip: Trip | None
    """The trip that it pins its unit to."""


def decision_flaws(scenario: Scenario) -> Iterator[Flaw]:
    fields = [f"decisions[{index}] ({decision.id})" for index, decision in enumerate(scenario.decisions)]
    strangers = list(repeats("decisions", (decision.id for decision in scenario.decisions)))
    for field, decision in zip(fields, scenario.decisions, strict=True):
        strangers += unknown_names(scenario, decision, field, scenario.trip)
    if strangers:
        yield from strangers
        return
    earlier: list[Decided] = []
    for place, (field, decision) in enumerate(zip(fields, scenario.decisions, strict=True)):
        if isinstance(decision, PinTurn):
            turns = on_turns(scenario.decisions[:place])
            if cause := clash_of_turns(decision, turns) or missing_link(scenario, decision):
                yield Flaw(field, f"{in_words(decision)} {cause}")
            continue
        decided = Decided(decision, scenario.trip.get(pinned_trip(decision) or ""))
        if cause := contradiction(scenario, decided, earlier, fixed_ahead(scenario, decision.unit)):
            yield Flaw(field, f"{in_words(decision)} {cause}")
        else:
            earlier.append(decided)


def unknown_names(scenario: Scenario, decision: Decision, field: str, trips: Collection[str]) -> Iterator[Flaw]:
    if isinstance(decision, PinTurn):
        yield from unknown(f"{field}.trip", "trip", [decision.trip], trips)
        yield from unknown(f"{field}.next", "trip", [decision.next], trips)
        return
    yield from unknown(f"{field}.unit", "unit", [decision.unit], scenario.unit)
    if isinstance(decision, AvoidLine | RequestLine):
        yield from unknown(f"{field}.line", "line", [decision.line], lines_of(scenario))
    elif isinstance(decision, PinTrack):
        yield from unknown(f"{field}.from_trip", "trip", [decision.from_trip], trips)
        yield from unknown(f"{field}.track", "track", [decision.track], scenario.track)
    else:
        yield from unknown(f"{field}.trip", "trip", [pinned_trip(decision)], trips)


def lines_of(scenario: Scenario) -> set[str]:
    """The lines of the whole day."""
    past = [*scenario.history.timetable, *scenario.history.trips] if scenario.history else []
    return {trip.line for trip in (*scenario.trips, *past) if trip.line}


def fixed_ahead(scenario: Scenario, unit: str) -> list[Trip]:
    """The trips that are fixed to a unit, other than those of the train that it is already on."""
    bound = {trip.id for trip in bound_trips(scenario, unit)}
    ahead = (trip for trip in scenario.trips if trip.departure >= (scenario.now or 0) and trip.id not in bound)
    return [trip for trip in ahead if unit in (trip.fixed or ())]


def contradiction(scenario: Scenario, new: Decided, earlier: Sequence[Decided], fixed: Sequence[Trip]) -> str | None:
    """Why no plan can follow `new`, naming the earlier decisions or the trip of the unit's `fixed` ones that bar it."""
    causes = [*_alone(scenario, new), *_against_fixed_trips(scenario, new, fixed)]
    for other in (other for other in earlier if other.decision.unit == new.decision.unit):
        if cause := _bars(scenario, new, other) or _bars(scenario, other, new):
            causes.append(f"contradicts {in_words(other.decision)}: {cause}")
    causes += _train_and_track_hold_them_all(scenario, new, earlier)
    return causes[0] if causes else None


def _alone(scenario: Scenario, new: Decided) -> Iterator[str]:
    decision, trip = new
    if trip and trip.fixed is not None and decision.unit not in trip.fixed:
        yield f"contradicts trip {trip.id}, which is fixed to {'+'.join(trip.fixed) or 'no units'}"
    station = scenario.station_of_track[decision.track] if isinstance(decision, PinTrack) else None
    if trip and station not in (None, trip.destination):
        here, there = scenario.name_of(station or ""), scenario.name_of(trip.destination)
        yield f"cannot be followed: the track is at {here}, and the trip ends at {there}"
    if (
        trip
        and isinstance(decision, PinTrack)
        and scenario.track[decision.track].is_closed(entering_time(scenario, trip))
    ):
        yield f"cannot be followed: the track is closed at {clock(entering_time(scenario, trip))}"


def _against_fixed_trips(scenario: Scenario, new: Decided, fixed: Sequence[Trip]) -> Iterator[str]:
    for trip in fixed:
        if cause := _bars_trip(scenario, new, trip):
            yield f"contradicts trip {trip.id}, which is fixed to {'+'.join(trip.fixed or ())}: {cause}"


def _bars(scenario: Scenario, one: Decided, other: Decided) -> str | None:
    """Why one decision rules out another on the same unit."""
    match one.decision, other.decision:
        case HoldReserve(), RequestLine():
            return "a reserve runs no trips"
        case AvoidLine(line=avoided), RequestLine(line=wanted) if avoided == wanted:
            return "it is the same line"
        case PinTrack() as this, PinTrack() as that if this.from_trip == that.from_trip and this.track != that.track:
            return "a stay is on one track"
    return _bars_trip(scenario, one, other.trip) if other.trip else None


def _bars_trip(scenario: Scenario, decided: Decided, trip: Trip) -> str | None:
    """Why a decision keeps its unit from running a trip."""
    decision, pinned = decided
    if isinstance(decision, HoldReserve):
        return "a reserve runs no trips"
    if isinstance(decision, AvoidLine) and trip.line == decision.line:
        return f"{trip.id} is on that line"
    if pinned is None or pinned.id == trip.id:
        return None
    if pinned.departure < trip.arrival and trip.departure < pinned.arrival:
        return f"both trips are under way at {clock(max(pinned.departure, trip.departure))}"
    if isinstance(decision, PinTrack) and pinned.arrival <= trip.departure:
        if pinned.next == trip.id:
            return f"the train of {pinned.id} runs on as {trip.id}, so the unit would not leave it"
        if trip.origin == pinned.destination and leaving_time(scenario, trip) < entering_time(scenario, pinned):
            return f"the unit is not on the track until {clock(entering_time(scenario, pinned))}"
    return None


def _train_and_track_hold_them_all(scenario: Scenario, new: Decided, earlier: Sequence[Decided]) -> Iterator[str]:
    decision, trip = new
    if trip is None:
        return

    def fault(others: Sequence[UnitDecision]) -> str | None:
        units = dict.fromkeys(each.unit for each in (*others, decision))
        if cause := part_fault(trip, [scenario.type_of(unit) for unit in units]):
            return f"the train {cause}"
        if not isinstance(decision, PinTrack):
            return None
        parked = {e.unit for e in (*others, decision) if isinstance(e, PinTrack) and e.track == decision.track}
        length, room = sum(scenario.type_of(unit).length_m for unit in parked), scenario.track[decision.track].length_m
        return f"it takes {length:g} m of a track of {room:g} m" if length > room + TOLERANCE else None

    others = [other.decision for other in earlier if other.trip and other.trip.id == trip.id]
    if cause := fault([]):
        yield f"cannot be followed: {cause}"
    elif cause := fault(others):
        yield f"contradicts {' and '.join(map(in_words, others))}: {cause}"
