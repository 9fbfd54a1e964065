"""Which decisions are in force, and which of those can still bind a plan after a revision."""

import math
from collections.abc import Sequence
from typing import Literal

from rsrp.revision.calls import find_trip
from shared.clock import clock
from shared.decisions import (
    Decision,
    Outcome,
    PinTrack,
    PinTurn,
    RequestLine,
    UnitDecision,
    on_turns,
    on_units,
    pinned_trip,
)
from shared.disruption import Decide, Disruption, Lift
from shared.history import History
from shared.rules.event_log import applied, standing, timetable_of
from shared.rules.maintenance import km_to_services
from shared.rules.reach import least_km
from shared.rules.trains import TOLERANCE
from shared.rules.unit_limits import UnitLimits
from shared.scenario import Scenario
from shared.validation.decisions import Decided, contradiction, fixed_ahead
from shared.validation.turns import cannot_meet

SetAside = tuple[Literal["done", "lapsed", "suspended"], str | None]


def in_force(morning: Sequence[Decision], log: Sequence[Disruption]) -> dict[str, Decision]:
    """The decisions that are neither lifted nor withdrawn, by id, oldest first."""
    decisions = {decision.id: decision for decision in morning}
    for event in (event for disruption in standing(log) for event in disruption.events):
        if isinstance(event, Decide):
            decisions[event.decision.id] = event.decision
        elif isinstance(event, Lift):
            decisions.pop(event.decision, None)
    return decisions


def sorted_out(scenario: Scenario, decisions: Sequence[Decision]) -> tuple[list[Decision], list[Outcome]]:
    """The decisions that bind in a revised scenario, and why the others do not. If two now clash, the older binds."""
    history = scenario.history or History(timetable=[])
    binding: list[Decided] = []
    set_aside = []
    for decision in on_units(decisions):
        decided = Decided(decision, scenario.trip.get(pinned_trip(decision) or ""))
        aside = _is_past(scenario, history, decision) or _cannot_be_followed(scenario, history, decided)
        if not aside and (cause := contradiction(scenario, decided, binding, fixed_ahead(scenario, decision.unit))):
            aside = "suspended", f"it {cause}"
        if aside:
            set_aside.append(Outcome(decision=decision, state=aside[0], reason=aside[1]))
        else:
            binding.append(decided)
    asides = {turn.id: _turn_is_off(scenario, history, turn) for turn in on_turns(decisions)}
    turns = [turn for turn in on_turns(decisions) if not asides[turn.id]]
    for turn in on_turns(decisions):
        if aside := asides[turn.id]:
            set_aside.append(Outcome(decision=turn, state=aside[0], reason=aside[1]))
    return [*(decided.decision for decided in binding), *turns], set_aside


def _is_past(scenario: Scenario, history: History, decision: UnitDecision) -> SetAside | None:
    gone = [*(trip for trip in scenario.trips if trip.departure < (scenario.now or 0)), *history.trips]
    if isinstance(decision, RequestLine):
        ran = any(trip.line == decision.line and decision.unit in (trip.fixed or ()) for trip in gone)
        return ("done", None) if ran else None
    trip = next((trip for trip in reversed(gone) if trip.id == pinned_trip(decision)), None)
    if trip is None:
        return None
    if decision.unit not in (trip.fixed or ()):
        return "lapsed", f"{trip.id} left without the unit"
    if not isinstance(decision, PinTrack):
        return "done", None
    stay = next((each for each in history.stays if (each.unit, each.from_trip) == (decision.unit, trip.id)), None)
    if stay and stay.track != decision.track:
        return "lapsed", f"the unit was put on {stay.track or 'no track'}"
    if not _is_aboard(scenario, decision.unit, trip.id):
        return ("done", None) if stay else ("lapsed", "the unit ran on with its train")
    following = scenario.trip[trip.id].next
    return ("lapsed", "the unit runs on with its train") if _is_aboard(scenario, decision.unit, following) else None


def _is_aboard(scenario: Scenario, unit: str, trip: str | None) -> bool:
    return trip in scenario.trip and unit in (scenario.trip[trip].fixed or ())


def _cannot_be_followed(scenario: Scenario, history: History, decided: Decided) -> SetAside | None:
    (decision, trip), name = decided, pinned_trip(decided.decision)
    if name is None or (trip and trip.fixed is not None):
        return None
    if trip is None:
        return _is_missing(scenario, history, name)
    if any(unit.id == decision.unit for unit in history.failed):
        return "suspended", "the unit is out of service"
    unit = scenario.unit[decision.unit]
    km = least_km(scenario, UnitLimits(unit)).get(name)
    if km is None:
        return "suspended", f"no trips bring the unit to {trip.origin} for {name} at {clock(trip.departure)}"
    left = min([math.inf if unit.km_left is None else unit.km_left, *km_to_services(scenario, unit).values()])
    return ("suspended", f"it takes {km:g} km, and the unit has {left:g} left") if km > left + TOLERANCE else None


def _turn_is_off(scenario: Scenario, history: History, turn: PinTurn) -> SetAside | None:
    gone = {trip.id: trip for trip in (*scenario.trips, *history.trips) if trip.departure < (scenario.now or 0)}
    if following := gone.get(turn.next):
        was_made = turn.trip in gone and not set(gone[turn.trip].fixed or ()).isdisjoint(following.fixed or ())
        return ("done", None) if was_made else ("lapsed", f"{turn.next} left with another train, or with none")
    if turn.trip in gone and turn.trip not in scenario.trip:
        return "lapsed", f"the train of {turn.trip} has gone on"
    for name in (turn.trip, turn.next):
        if name not in scenario.trip:
            return _is_missing(scenario, history, name)
    pieces = [
        turn.trip,
        *(piece.id for piece in history.pieces if piece.trip == turn.trip and piece.id in scenario.trip),
    ]
    if not any(turn.next in scenario.trips_after(piece) for piece in pieces):
        cause = cannot_meet(scenario, scenario.trip[pieces[-1]], scenario.trip[turn.next], 0)
        return "suspended", f"it {cause}" if cause else f"the train of {turn.trip} cannot be ready for {turn.next}"
    return None


def _is_missing(scenario: Scenario, history: History, name: str) -> SetAside:
    base, _ = find_trip(name, timetable_of(scenario, applied(scenario))) or (None, 0)
    cause = history.withdrawals.get(base.id) if base else None
    is_over = base and base.arrival < (scenario.now or 0)
    return "lapsed" if is_over else "suspended", f"{name} is " + (f"withdrawn by {cause}" if cause else "not cut")
