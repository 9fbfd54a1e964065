"""What the events and the notice ask of single units: failures, reported places, pinned turns and rule 11."""

from collections.abc import Iterator
from itertools import pairwise

from shared.clock import clock
from shared.decisions import PinTurn
from shared.disruption import Decide, Formation, Lift, UnitCleared, UnitFailure, UnitFault, UnitPosition
from shared.plan import Problem
from shared.rules.trains import Way, leaving_time
from shared.verification.recovery.case import RecoveryUnderTest
from shared.verification.recovery.past import corrected_units
from shared.verification.recovery.placing import ROUNDING, PlacedTrip


def failed_units_stay_in_the_first_depot(case: RecoveryUnderTest) -> Iterator[Problem]:
    for unit in sorted(_failed(case)):
        onward = (each for each in case.after.routes[unit] if each.trip.departure >= case.now)
        if piece := next((each for each in onward if each.trip.origin in case.scenario.depot), None):
            trip = piece.trip
            text = f"leaves the depot at {case.name(trip.origin)} at {clock(trip.departure)} with the failed {unit}"
            yield case.fault("failure", piece, trip.origin, trip.departure, text).replace(units=[unit])


def _failed(case: RecoveryUnderTest) -> set[str]:
    """A fault that leaves no hours to reach a workshop, as class A does by default, stops its unit like a failure."""
    classes = case.scenario.fault_classes
    at_once = {each.id for each in classes if each.within_hours == 0} if classes else {"A"}
    stopped = set()
    for event in case.events:
        if isinstance(event, UnitFault) and event.fault_class in at_once:
            stopped.add(event.unit)
        elif isinstance(event, UnitCleared):
            stopped.discard(event.unit)
    return stopped | {event.unit for event in case.in_force(UnitFailure)}


def dead_units_stand_and_carry_nobody(case: RecoveryUnderTest) -> Iterator[Problem]:
    for unit, (since, until) in case.dead.items():
        for piece in (piece for piece in case.after.routes[unit] if piece.trip.arrival >= case.now):
            for fault in filter(None, [_moves_too_soon(case, piece, since, until), _carries(case, piece, since)]):
                station, time, text = fault
                yield case.fault("failure", piece, station, time, text.replace("UNIT", unit)).replace(units=[unit])


def _moves_too_soon(case: RecoveryUnderTest, piece: PlacedTrip, since: int, until: int) -> tuple[str, int, str] | None:
    """A train that dies on a leg reaches the end of it late by all the time that it stands."""
    stands = f"though the dead UNIT stands until {clock(until)}"
    for start, end in pairwise(piece.listed):
        if max(since, case.now) <= start.departure < until:
            return (
                start.station,
                start.departure,
                f"leaves {case.name(start.station)} at {clock(start.departure)}, {stands}",
            )
        soonest = max(until, end.booked.arrival + until - since) if piece.is_timetabled else until
        if start.departure < since < end.arrival and case.now <= end.arrival < soonest - ROUNDING:
            return end.station, end.arrival, f"reaches {case.name(end.station)} at {clock(end.arrival)}, {stands}"
    return None


def _carries(case: RecoveryUnderTest, piece: PlacedTrip, since: int) -> tuple[str, int, str] | None:
    """A train that dies while it calls at a station may take its passengers on to its next call."""
    passed = {stop.station for stop in piece.trip.stops if stop.passes}
    for call in () if piece.trip.optional else piece.listed[:-1]:
        is_later = call.at == piece.first or (call.arrival > since and call.station not in passed)
        if is_later and call.departure >= max(since, case.now):
            text = f"takes passengers on from {case.name(call.station)} at {clock(call.departure)} with the dead UNIT"
            return call.station, call.departure, text
    return None


def units_are_where_they_are_reported(case: RecoveryUnderTest) -> Iterator[Problem]:
    """A report is void if the plan in force has fetched the unit since. A track may have no room for all of them."""
    formed = {unit for _, event in case.reported(Formation) for unit in event.units}
    for name, (time, event) in {event.unit: (time, event) for time, event in case.reported(UnitPosition)}.items():
        since = max(time, case.scenario.now or 0)
        fetched = (move for move in case.before.moves if move.unit == name and move.way is Way.OUT)
        unit, station = case.revised.unit[name], case.scenario.station_of_track[event.track]
        is_there = unit.track == event.track or unit.station == station
        if not (is_there or name in formed or any(since <= move.time < case.now for move in fetched)):
            message = f"{name} is reported on track {event.track} at {case.name(station)}, but is not put there"
            yield Problem(kind="position", message=message, units=[name], depot=station, track=event.track, time=since)


def trips_have_their_reported_units(case: RecoveryUnderTest) -> Iterator[Problem]:
    """Where two reports name one trip or one unit, the later holds."""
    taken = {event.unit for _, event in case.reported(UnitPosition)}
    for _, event in reversed(list(case.reported(Formation))):
        piece = case.after.running.get(event.trip)
        if piece and taken.isdisjoint([event.trip, *event.units]):
            trip = piece.trip
            aboard = [unit for unit in event.units if unit in piece.units or trip.arrival > case.now]
            if list(piece.units) != aboard:
                text = f"has {'+'.join(piece.units)} from {case.name(trip.origin)} at {clock(trip.departure)}, "
                text += f"but is reported with {'+'.join(event.units)}"
                yield case.fault("formation", piece, trip.origin, trip.departure, text).replace(units=event.units)
        taken.update([event.trip, *event.units])


def decisions_are_accounted_for(case: RecoveryUnderTest) -> Iterator[Problem]:
    """The plan's own check holds it to the revised scenario's decisions, so none may be dropped from those unsaid."""
    new = {event.decision.id for _, event in case.reported(Decide)}
    new -= {event.decision for _, event in case.reported(Lift)}
    aside = case.revised.history.set_aside if case.revised.history else []
    for name in sorted(new - {each.id for each in case.revised.decisions} - {each.decision.id for each in aside}):
        yield Problem(kind="decision", message=f"the revised scenario says nothing of decision {name}")
    for outcome in case.new_plan.decisions:
        turn = outcome.decision
        made = ((one.trip.id, other.trip.id) for one, other in case.after.turns)
        if isinstance(turn, PinTurn) and outcome.state == "followed" and (turn.trip, turn.next) not in made:
            message = f"{turn.id} is said to be followed, but the train of {turn.trip} does not run {turn.next}"
            yield Problem(kind="decision", message=message, trip=turn.trip)


def nothing_new_starts_within_the_notice(case: RecoveryUnderTest) -> Iterator[Problem]:
    """Rule 11. Units that a trip is reported to have need no order, and so no notice."""
    until = case.now + round(case.scenario.notice_minutes * 60)
    if until == case.now:
        return
    too_soon = f"before anybody can be told at {clock(until)} (rule 11)"
    formed = {event.trip for event in case.in_force(Formation)}
    corrected = corrected_units(case) - {event.unit for _, event in case.reported(UnitPosition)}
    for piece in case.after.during(case.now, until):
        trip = piece.trip
        is_told = trip.id in formed or not corrected.isdisjoint(piece.units)
        if case.now <= trip.departure < until and not is_told and set(piece.units) != _planned(case, piece):
            text = f"leaves {case.name(trip.origin)} at {clock(trip.departure)} with {'+'.join(piece.units)}, "
            yield case.fault("notice", piece, trip.origin, trip.departure, f"{text}which was not planned, {too_soon}")
    planned = {
        (case.before.running[move.trip].booked.id, move.station, move.unit)
        for move in case.before.moves
        if move.way is Way.OUT
    }
    revised = case.revised
    for piece in case.after.during(case.now, until + max((each.shunt_seconds for each in revised.depots), default=0)):
        trip, time = piece.trip, max(case.now, leaving_time(revised, piece.trip))
        aboard = {unit for other in revised.trips_before(trip.id) for unit in case.after.trains[other]}
        for unit in piece.units if time < until and trip.id not in formed else ():
            is_fetched = unit not in aboard | corrected and revised.aboard.get(unit) != trip.id
            if is_fetched and (piece.booked.id, trip.origin, unit) not in planned:
                text = f"needs {unit} from the depot at {case.name(trip.origin)} at {clock(time)}, {too_soon}"
                yield case.fault("notice", piece, trip.origin, time, text).replace(units=[unit])


def _planned(case: RecoveryUnderTest, piece: PlacedTrip) -> set[str]:
    """The units with which the plan in force runs the piece's first leg."""
    old = (each for each in case.before.pieces.get(piece.booked.id, ()) if each.timings)
    return next((set(each.units) for each in old if each.first <= piece.first < each.last), set())
