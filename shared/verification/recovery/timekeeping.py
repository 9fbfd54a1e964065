"""Each piece keeps to its timetable and to what is reported of it, and each turn has its time."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, pairwise

from shared.clock import clock
from shared.disruption import Delay, SlowRunning, StationClosure, UnitFailure
from shared.plan import Problem
from shared.railway import Trip
from shared.rules.track_graph.graph import NON_STOP_GAIN
from shared.rules.track_graph.passing import SAME_WAY
from shared.verification.recovery.case import RecoveryUnderTest
from shared.verification.recovery.placing import ROUNDING, PlacedTrip, Timing, listed_points

METRE = 1e-3
SLOW_PASSAGES = 3
"""A train may pass on to its next trips what it has lost in this many passages of a stretch with slow running."""


def pieces_belong_to_their_trips(case: RecoveryUnderTest) -> Iterator[Problem]:
    """The other checks rely on this one: each piece is a run of its trip's stations, in their order."""
    for piece in case.after.running.values():
        if not (piece.is_as_booked or piece.timings):
            trip = piece.trip
            way = f"from {case.name(trip.origin)} at {clock(trip.departure)} to {case.name(trip.destination)}"
            yield case.fault("timetable", piece, trip.origin, trip.departure, f"{way} is no part of {piece.booked.id}")


def pieces_keep_their_terms(case: RecoveryUnderTest) -> Iterator[Problem]:
    """A recovery cannot save by giving a trip fewer km or less demand, or by easing the limits on its train."""
    for piece in case.after.running.values():
        trip, booked = piece.trip, piece.booked
        if trip.departure < case.now or (trip is booked and trip.id not in case.reports):
            continue
        km = booked.km if piece.is_as_booked else piece.timings[-1].booked.km - piece.timings[0].booked.km
        reports = case.reports.get(booked.id)
        demand = reports.demand(booked.demand, piece.first) if reports else booked.demand
        if abs(trip.km - km) > METRE:
            fault = f"is given {trip.km:g} km, but runs {km:g}"
        elif abs(trip.demand - demand) > 1e-3 * max(1, demand):
            fault = f"is given a demand of {trip.demand:g}, but has {demand:g}"
        elif trip.max_units > booked.max_units or _limits(trip) != _limits(booked):
            fault = "has other limits on its train than in the timetable"
        else:
            continue
        yield case.fault("timetable", piece, trip.origin, trip.departure, fault)


def _limits(trip: Trip) -> tuple[object, ...]:
    return trip.max_length_m, trip.allowed_types, trip.shunt_side


def no_leg_runs_twice(case: RecoveryUnderTest) -> Iterator[Problem]:
    for pieces in (pieces for pieces in case.after.pieces.values() if len(pieces) > 1):
        for one, other in combinations((piece for piece in pieces if piece.timings), 2):
            if max(one.first, other.first) < min(one.last, other.last) and other.trip.arrival >= case.now:
                start = other.timings[max(0, one.first - other.first)]
                text = (
                    f"runs the leg from {case.name(start.station)} at {clock(start.departure)}, as {one.trip.id} does"
                )
                yield case.fault("timetable", other, start.station, start.departure, text)


def no_piece_is_early_or_fast(case: RecoveryUnderTest) -> Iterator[Problem]:
    for piece in case.altered:
        faults = (_early_or_fast(case, piece, start, end) for start, end in pairwise(piece.listed))
        if fault := next(filter(None, faults), None):
            yield fault


def _early_or_fast(case: RecoveryUnderTest, piece: PlacedTrip, start: Timing, end: Timing) -> Problem | None:
    if end.arrival < case.now:
        return None
    reports, slack = case.reports_of(piece), ROUNDING * bool(start.booked.call % 1 or end.booked.call % 1)
    leaves = f"leaves {case.name(start.station)} at {clock(start.departure)}"
    arrives = f"reaches {case.name(end.station)} at {clock(end.arrival)}"
    if start.departure + slack < start.booked.departure:
        text = f"{leaves}, before its timetabled {clock(start.booked.departure)}"
        return case.fault("timetable", piece, start.station, start.departure, text)
    if case.now <= start.departure < (earliest := reports.earliest(start.at)[1]) - slack:
        text = f"{leaves}, though its reported delay keeps it there until {clock(earliest)}"
        return case.fault("delay", piece, start.station, start.departure, text)
    running = end.booked.arrival - start.booked.departure - reports.time_made_up(start.at, end.at)
    if end.arrival + slack < max(end.booked.arrival, start.departure + running) and not _was_so(
        case, piece, start, end
    ):
        text = f"{leaves} and {arrives}, which is faster than its timetable"
        return case.fault("timetable", piece, start.station, start.departure, text)
    if end.arrival + slack < (earliest := reports.earliest(end.at)[0]):
        text = f"{arrives}, though its reported delay brings it there at {clock(earliest)}"
        return case.fault("delay", piece, end.station, end.arrival, text)
    return None


def _was_so(case: RecoveryUnderTest, piece: PlacedTrip, start: Timing, end: Timing) -> bool:
    """Is the train on this leg already, and no quicker than an earlier forecast had it in the plan in force?"""
    old = case.before.running.get(piece.trip.id)
    if not old or start.departure >= case.now:
        return False
    return any(each.at == end.at and each.arrival <= end.arrival for each in old.timings)


def withdrawn_legs_do_not_run(case: RecoveryUnderTest) -> Iterator[Problem]:
    for piece in (piece for piece in case.altered if piece.booked.id in case.reports):
        reports = case.reports_of(piece)
        ahead = piece.ahead(case.now).at if piece.trip.departure < case.now else 0
        legs = (each for each in piece.timings[:-1] if each.departure >= case.now and reports.withdraws(each.at, ahead))
        if start := next(legs, None):
            text = f"leaves {case.name(start.station)} at {clock(start.departure)}, though it is cancelled or shortened"
            yield case.fault("withdrawn", piece, start.station, start.departure, text)


def no_trip_is_held_for_too_long(case: RecoveryUnderTest) -> Iterator[Problem]:
    """Any trip may be held up by the greatest delay that was reported, since a late train delays those behind it."""
    most = round(60 * (case.scenario.max_hold_minutes + _minutes_imposed(case)))
    for piece in (piece for piece in case.altered if piece.is_timetabled and not piece.is_as_booked):
        late = (each for each in piece.listed[:-1] if each.departure - each.booked.departure > most + ROUNDING)
        held = next((each for each in late if each.departure >= case.now), None)
        if held and not _must_wait(case, piece, most):
            text = f"leaves {case.name(held.station)} at {clock(held.departure)}, "
            text += f"{(held.departure - held.booked.departure) / 60:.3g} minutes late; the limit is {most / 60:.3g}"
            yield case.fault("hold", piece, held.station, held.departure, text)


def _minutes_imposed(case: RecoveryUnderTest) -> float:
    """Reports that were replaced or withdrawn count too, because trains are still late from them."""
    delays, slow = [0.0], 0.0
    for event in (event for disruption in case.log for event in disruption.events):
        if isinstance(event, Delay):
            delays += [event.minutes, *(max(step.minutes, step.arrival_minutes or 0) for step in event.steps)]
        elif isinstance(event, UnitFailure):
            delays.append(event.stands_minutes or 0)
        elif isinstance(event, SlowRunning):
            slow += event.minutes
    return max(delays) + (SLOW_PASSAGES + 1) * slow


def _must_wait(case: RecoveryUnderTest, piece: PlacedTrip, most: int) -> bool:
    """The limit does not bind a train that is later already, or whose next station is closed or cannot turn it."""
    for old in case.before.pieces.get(piece.booked.id, ()):
        if old.timings and old.greatest_delay > most:
            return True
    for each in case.after.pieces[piece.booked.id]:
        if each.trip.departure < case.now <= each.trip.arrival:
            ahead = each.ahead(case.now)
            closures = (event for event in case.in_force(StationClosure) if event.station == ahead.station)
            is_shut_out = any(event.covers(ahead.arrival - 1) for event in closures)
            is_held_up = bool(case.dead) and ahead.arrival - ahead.booked.arrival > most
            if is_shut_out or is_held_up or not _can_turn(case, ahead.station):
                return True
    return False


def _can_turn(case: RecoveryUnderTest, station: str) -> bool:
    return station not in case.scenario.station or case.scenario.station[station].can_turn is not False


def trips_are_cut_where_trains_can_turn(case: RecoveryUnderTest) -> Iterator[Problem]:
    for piece in (piece for piece in case.altered if not piece.is_as_booked):
        reports = case.reports_of(piece)
        others = (each for each in case.after.pieces[piece.booked.id] if each is not piece)
        settled = {
            at
            for each in (*others, *case.before.pieces.get(piece.booked.id, ()))
            if each.timings and not set(each.units).isdisjoint(piece.units)
            for at in (each.first, each.last)
        }
        for end, verb in ((piece.timings[0], "begins"), (piece.timings[-1], "ends")):
            is_free = end.at in (0, len(reports.points) - 1, *settled) or reports.gives_an_end_at(end.at)
            is_forced = end.departure < case.now or not case.dead.keys().isdisjoint(piece.units)
            if not (is_free or is_forced or _can_turn(case, end.station)):
                text = f"{verb} at {case.name(end.station)} at {clock(end.departure)}, where no train can turn"
                yield case.fault("turn", piece, end.station, end.departure, text)


def trains_have_time_to_turn(case: RecoveryUnderTest) -> Iterator[Problem]:
    turn_seconds = cache(case.scenario.turn_seconds)
    for piece, following in case.after.turns:
        station, gap = piece.trip.destination, following.trip.departure - piece.trip.arrival
        if following.trip.departure < case.now or gap >= turn_seconds(station):
            continue
        if gap < (least := min(turn_seconds(station), *_own_times(case, piece, following))):
            text = f"reaches {case.name(station)} at {clock(piece.trip.arrival)} and leaves as {following.trip.id} at "
            text += f"{clock(following.trip.departure)}, but needs {least / 60:.3g} minutes to turn"
            yield case.fault("turn", piece, station, piece.trip.arrival, text)


def _own_times(case: RecoveryUnderTest, piece: PlacedTrip, following: PlacedTrip) -> Iterator[float]:
    """The seconds that the timetable, or the plan in force, gives this very turn."""
    one, other, station = piece.booked, following.booked, piece.trip.destination
    yield 0 if one is other else float("inf")
    couplings = case.scenario.history.couplings if case.scenario.history else case.scenario.couplings
    is_booked = one.next == other.id or any(one.id in each.arriving and other.id in each.leaving for each in couplings)
    if is_booked and one.destination == station:
        yield other.departure - one.arrival
    for old in case.before.pieces.get(one.id, ()):
        if old.trip.destination == station and old.trip.id in case.scenario.trip:
            onward = (case.scenario.trip[name] for name in case.scenario.trips_after(old.trip.id))
            yield from (t.departure - old.trip.arrival for t in onward if case.bookings.trip_of(t.id) is other)


def empty_runs_follow_the_track(case: RecoveryUnderTest) -> Iterator[Problem]:
    """A new empty run lists every station that it passes, and takes track that its units may use, at a usual speed."""
    for piece in (piece for piece in case.altered if piece.booked.id not in case.bookings.trips):
        trip = piece.trip
        if trip.demand or not trip.optional:
            yield case.fault("timetable", piece, trip.origin, trip.departure, "is in no timetable, and is no empty run")
        for start, end in pairwise(listed_points(trip)):
            way = f"from {case.name(start.station)} at {clock(start.departure)} to {case.name(end.station)}"
            segment, seconds = case.graph.segments.get((start.station, end.station)), end.arrival - start.departure
            if segment is None:
                fault = f"runs {way}, which are not next to each other on any line"
            elif seconds < segment.seconds and seconds < _quickest(case, start.station, end.station):
                fault = f"runs {way} in {seconds} seconds, which is too fast"
            elif (end.km - start.km + METRE) * SAME_WAY < segment.km:
                fault = f"is given {end.km - start.km:g} km {way}, but the line has {segment.km:g}"
            elif barred := [unit for unit in piece.units if not segment.admits(case.revised.type_of(unit))]:
                fault = f"runs {way} with {barred[0]}, whose type may not use that line"
            else:
                continue
            yield case.fault("timetable", piece, start.station, start.departure, fault)
            break


def _quickest(case: RecoveryUnderTest, one: str, other: str) -> float:
    """The least seconds that a train needs if it does not stop, less a minute for the rounding of timetables."""
    legs = (leg for trip in case.base for leg in pairwise(listed_points(trip)))
    times = (b.arrival - a.departure for a, b in legs if {a.station, b.station} == {one, other})
    return min(times, default=0) / NON_STOP_GAIN - 60
