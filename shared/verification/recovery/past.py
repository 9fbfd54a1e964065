"""The past stands, and the revised scenario begins where the plan in force had got to: same railway, same units."""

from collections import Counter
from collections.abc import Iterator

from shared.clock import clock
from shared.disruption import Formation, TrackClosure, UnitPosition
from shared.plan import Problem
from shared.railway import Unit
from shared.rules.event_log import applied, events_in_force
from shared.rules.trains import Way
from shared.scenario import Scenario
from shared.verification.recovery.case import RecoveryUnderTest
from shared.verification.recovery.placing import ROUNDING, PlacedTrip, runs_alike

METRE = 1e-3
UNCHANGING = ("stations", "headway_minutes", "stretches", "unit_types", "costs", "max_hold_minutes", "notice_minutes")


def railway_is_the_same(scenario: Scenario, revised: Scenario, now: int) -> Iterator[Problem]:
    """The other checks rely on this one. A recovery changes the trips, and nothing that they are judged by."""

    def depots(each: Scenario) -> object:
        return {
            depot.station: (depot.shunt_minutes, depot.end_of_day, [(t.id, t.length_m, t.access) for t in depot.tracks])
            for depot in each.depots
        }

    differing = [name for name in UNCHANGING if getattr(scenario, name) != getattr(revised, name)]
    differing += ["depots"] * (depots(scenario) != depots(revised))
    differing += ["units"] * ({(u.id, u.type) for u in scenario.units} != {(u.id, u.type) for u in revised.units})
    for name in differing:
        yield Problem(kind="mismatch", message=f"the revised scenario differs from the day in its {name}")
    if (revised.now or 0) != now:
        message = f"the revised scenario's now is {clock(revised.now or 0)}, but the disruptions' is {clock(now)}"
        yield Problem(kind="mismatch", message=message)


def history_is_kept(case: RecoveryUnderTest) -> Iterator[Problem]:
    """The next recovery, and its check, take the timetable and the events from the revised scenario's `history`."""
    if (history := case.revised.history) is None:
        return
    if history.disruptions != case.log:
        yield Problem(kind="mismatch", message="the revised scenario was made from other disruptions than these")
    if len(history.timetable) != len(case.base) or not all(map(runs_alike, history.timetable, case.base)):
        yield Problem(kind="mismatch", message="the revised scenario's history has another timetable than the day")


def closed_tracks_are_closed(case: RecoveryUnderTest) -> Iterator[Problem]:
    """The plan's own check keeps units off a closed track, provided that the revised scenario has the closure."""
    earlier = [each for each in events_in_force(applied(case.scenario)) if isinstance(each, TrackClosure)]
    closures = Counter((name, w.start, w.until) for name, track in case.scenario.track.items() for w in track.closed)
    closures.subtract((each.track, each.start, each.until) for each in earlier)
    for name, start, until in [*+closures, *((e.track, e.start, e.until) for e in case.in_force(TrackClosure))]:
        if until > case.now and not any(w.start <= start and until <= w.until for w in case.revised.track[name].closed):
            message = f"the revised scenario lacks the closure of track {name} from {clock(start)} until {clock(until)}"
            yield Problem(kind="closed", message=message, track=name, time=start)


def corrected_units(case: RecoveryUnderTest) -> set[str]:
    """The units that a new report puts elsewhere than the plan in force has them, and those that they displace."""
    units = {event.unit for _, event in case.reported(UnitPosition)} | case.in_doubt.keys()
    for _, event in case.reported(Formation):
        booked = case.bookings.trip_of(event.trip)
        planned = case.before.pieces.get(booked.id, ()) if booked else ()
        units.update(event.units, *(piece.units for piece in planned))
    return units


def trips_that_have_left_stand(case: RecoveryUnderTest) -> Iterator[Problem]:
    corrected = corrected_units(case)
    for old in case.left:
        new = case.after.running.get(old.trip.id)
        if new and new.trip.departure < case.now:
            yield from _is_as_it_ran(case, old, new, corrected)
        elif (new or old.trip.arrival > case.now) and not (case.may_not_have_left(old) or corrected >= {*old.units}):
            text = f"left {case.name(old.trip.origin)} at {clock(old.trip.departure)}, but the revised scenario "
            text += f"has it leave at {clock(new.trip.departure)}" if new else "does not run it"
            yield case.fault("past", old, old.trip.origin, old.trip.departure, text)
    has_left = {old.trip.id for old in case.left} | {old.trip.id for old in case.before.past}
    for name, new in case.after.running.items():
        if new.trip.departure < case.now and name not in has_left and not corrected >= {*new.units}:
            text = f"is to leave {case.name(new.trip.origin)} at {clock(new.trip.departure)}, which is past"
            yield case.fault("past", new, new.trip.origin, new.trip.departure, text)


def _is_as_it_ran(case: RecoveryUnderTest, old: PlacedTrip, new: PlacedTrip, corrected: set[str]) -> Iterator[Problem]:
    """Units may be missing from a train that has arrived, because they are on a track by now."""
    had, has = ([unit for unit in each.units if unit not in corrected] for each in (old, new))
    if has != [unit for unit in had if unit in has or old.trip.arrival > case.now]:
        text = f"left {case.name(old.trip.origin)} at {clock(old.trip.departure)} with {'+'.join(old.units)}, "
        yield case.fault("past", new, old.trip.origin, old.trip.departure, text + f"not with {'+'.join(new.units)}")
    if runs_alike(old.trip, new.trip) or not old.timings:
        return
    reports, now = case.reports_of(old), case.now
    times = {each.at: each for each in new.timings}
    for was in old.timings:
        made, earliest = times.get(was.at), reports.earliest(was.at)
        arrival = ("reached", was.arrival, made and made.arrival, earliest[0])
        departure = ("left", was.departure, made.departure if made and made.at < new.last else None, earliest[1])
        for verb, then, stated, reported in [arrival] * (was.at > old.first) + [departure] * (was.at < old.last):
            if then < now <= reported:
                return  # A report says that the train has not got this far, whatever the plan in force had.
            is_past = min(then, now if stated is None else stated) < now
            if is_past and (stated is None or (made and made.is_listed and abs(stated - then) > ROUNDING)):
                text = f"{verb} {case.name(was.station)} at {clock(then)} in the plan in force, and that cannot "
                text += "be undone" if stated is None else f"become {clock(stated)}"
                yield case.fault("past", new, was.station, then, f"{text} at {clock(now)}")
                return
    if new.first != old.first:
        text = f"left {case.name(old.trip.origin)} at {clock(old.trip.departure)}, not {case.name(new.trip.origin)}"
        yield case.fault("past", new, old.trip.origin, old.trip.departure, text)


def units_are_where_they_were_left(case: RecoveryUnderTest) -> Iterator[Problem]:
    corrected, rows = corrected_units(case), _rows_at_now(case)
    corrected.update(unit for piece in case.left if case.may_not_have_left(piece) for unit in piece.units)
    # In a depot with a layout, moves from track to track take units off the track of their stay.
    moves = (move for each in case.plan.shunting for move in each.moves if move.is_between_tracks)
    shunted = {unit for move in moves if move.start < case.now for unit in move.units}
    shunted.update(unit for each in case.scenario.planned_shunting for row in each.standing.values() for unit in row)
    rows = {track: [unit for unit in row if unit not in shunted] for track, row in rows.items()}
    track_of = {unit: track for track, row in rows.items() for unit in row}
    for unit in (unit for unit in case.revised.units if unit.id not in corrected):
        if fault := _misplaced(case, unit, track_of.get(unit.id)):
            yield Problem(kind="past", message=f"{unit.id} {fault}", units=[unit.id], time=case.now)
    for track, row in rows.items():
        stated = [unit.id for unit in case.revised.standing_on(track) if unit.id in row and unit.id not in corrected]
        if stated != (true := [unit for unit in row if unit in stated]):
            message = f"track {track} holds {', '.join(true)} at {clock(case.now)}, not {', '.join(stated)}"
            yield Problem(kind="past", message=message, units=true, track=track, time=case.now)


def _rows_at_now(case: RecoveryUnderTest) -> dict[str, list[str]]:
    """The units on each track, the farthest from end `a` first, after the moves that the plan in force made."""
    rows = {track: [unit.id for unit in case.scenario.standing_on(track)] for track in case.scenario.track}
    track_of = {unit: track for track, row in rows.items() for unit in row}
    stays = {(stay.unit, stay.from_trip): stay for stay in case.plan.parking}
    for move in (move for move in case.before.moves if move.time < case.now):
        if move.unit in track_of:
            rows[track_of.pop(move.unit)].remove(move.unit)
        if move.way is Way.IN and (stay := stays.get((move.unit, move.trip))) and stay.track:
            track_of[move.unit] = stay.track
            rows[stay.track].insert(len(rows[stay.track]) if stay.enters_at == "a" else 0, move.unit)
    return rows


def _misplaced(case: RecoveryUnderTest, unit: Unit, track: str | None) -> str | None:
    """`track` is the one that the unit is on by the plan in force."""
    route, revised, now = case.before.routes[unit.id], case.revised, case.now
    last = next((piece.trip for piece in reversed(route) if piece.trip.departure < now), None)
    start = case.scenario.start_station(case.scenario.unit[unit.id])
    station = last.destination if last else start or (route[0].trip.origin if route else None)
    aboard = revised.trip.get(revised.aboard.get(unit.id, ""))
    if aboard and aboard.departure < now:
        is_its_train = last and unit.id in case.after.trains.get(last.id, ())
        return None if is_its_train else f"is not aboard {aboard.id} at {clock(now)}, as the revised scenario says"
    stated = aboard.origin if aboard else revised.start_station(unit)
    if last and last.arrival > now:
        return f"is still aboard {last.id} at {clock(now)}, which the revised scenario does not say"
    if station and stated and stated != station:
        return f"is at {case.name(station)} at {clock(now)}, not at {case.name(stated)}"
    if track and (aboard or unit.track not in (track, None)):
        return f"is on track {track} at {clock(now)}, not {f'aboard {aboard.id}' if aboard else f'on {unit.track}'}"
    return None


def km_are_counted_once(case: RecoveryUnderTest) -> Iterator[Problem]:
    """The km of the trips that the revised scenario no longer holds have come off each unit's `km_left`."""

    def km_left(scenario: Scenario) -> dict[str, float | None]:
        failed = scenario.history.failed if scenario.history else []
        return {unit.id: unit.km_left for unit in (*scenario.units, *failed)}

    had, has, corrected = km_left(case.scenario), km_left(case.revised), corrected_units(case)
    gone = set(case.after.past)
    for name, before in had.items():
        if before is not None and name not in corrected:
            route = (each.trip for each in case.before.routes[name] if each in gone)
            run = sum(trip.km for trip in route if name not in case.after.trains.get(trip.id, ()))
            stated, true = has[name], max(0, before - run)
            # Without a history, a failed unit has only the km that bring it to a depot.
            if stated is None or stated > true + METRE or (case.revised.history and stated < true - METRE):
                message = f"{name} had {before:g} km left and has run {run:g}, but is given "
                yield Problem(kind="km", message=message + ("any" if stated is None else f"{stated:g}"), units=[name])
