"""Trains take room: at platforms when they are held (rule 8), on each leg (rule 9) and at plain stations (rule 10)."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from shared.clock import clock
from shared.plan import Problem
from shared.rules.line import LONGEST_STAND, LegRoom
from shared.rules.track_graph import Pair
from shared.rules.trains import Wait
from shared.verification.recovery.case import RecoveryUnderTest
from shared.verification.recovery.placing import PlacedTrip, Timing
from shared.verification.recovery.restrictions import meeting_fault, meetings

ESTIMATE = 2
"""Seconds by which the estimated times of two trains at a station that they pass may be off."""


class OnLeg(NamedTuple):
    enters: int
    leaves: int
    trip: str
    is_booked: bool
    """The train keeps the times that the base timetable gives it on this leg."""


def holds(case: RecoveryUnderTest) -> Iterator[Wait]:
    """Where trains stand on their way for longer than their call, from now on. A forecast's longer call is no hold."""
    for piece in case.altered:
        is_new, reports = piece.booked.id not in case.bookings.trips, case.reports_of(piece)
        for stop, at in zip(piece.trip.stops, piece.listed[1:], strict=False):
            dwell = 0 if is_new and not stop.reverses else at.booked.departure - at.booked.arrival
            start = max(case.now, at.arrival + dwell, reports.earliest(at.at)[1] if reports.is_forecast else 0)
            if start < at.departure:
                yield Wait(at.station, start, at.departure, piece.trip.id)


def _waits_between_trips(case: RecoveryUnderTest, stations: Container[str], longer_than: int = 0) -> list[Wait]:
    """A train that divides waits until its second portion leaves."""
    last, now = dict[str, Wait](), case.now
    for piece, following in case.after.turns:
        trip, until = piece.trip, following.trip.departure
        if trip.destination in stations and max(now, trip.arrival) + longer_than < until:
            wait = Wait(trip.destination, max(now, trip.arrival), until, trip.id)
            last[trip.id] = max(wait, last.get(trip.id, wait))
    return list(last.values())


def held_trains_have_platforms(case: RecoveryUnderTest) -> Iterator[Problem]:
    """The plan's own check counts the trains between two trips, but cannot tell a hold from a long call."""
    limits = {station.id: station.platforms for station in case.scenario.stations if station.platforms is not None}
    held = {wait for wait in holds(case) if wait.station in limits} if limits else set()
    stations, there = {wait.station for wait in held}, list[Wait]()
    for wait in sorted([*held, *_waits_between_trips(case, stations)]) if held else ():
        there = [*(each for each in there if each.station == wait.station and each.until > wait.start), wait]
        if wait.station in stations and len(there) > limits[wait.station] and not held.isdisjoint(there):
            stations.remove(wait.station)
            message = f"{len(there)} trains ({', '.join(each.trip for each in there)}) wait at "
            message += (
                f"{case.name(wait.station)} at {clock(wait.start)}, with room for {limits[wait.station]} (rule 8)"
            )
            yield Problem(kind="platforms", message=message, depot=wait.station, time=wait.start, trip=wait.trip)


def no_train_stands_in_the_way(case: RecoveryUnderTest) -> Iterator[Problem]:
    """Rule 10. The 20 minutes count from now at the earliest, since nothing can be done about the time before."""
    plain = set(filter(case.line.is_plain, {piece.trip.destination for piece, _ in case.after.turns}))
    for wait in (*holds(case), *_waits_between_trips(case, plain, LONGEST_STAND)):
        since = wait.start + LONGEST_STAND
        if since < wait.until and case.line.is_plain(wait.station):
            passing = [
                (at.arrival, piece.trip.id)
                for piece in case.after.during(since, wait.until)
                for at in piece.timings[1:-1]
                if at.station == wait.station and since < at.arrival and at.departure < wait.until
            ]
            if passing:
                time, other = min(passing)
                text = f"stands at {case.name(wait.station)} from {clock(wait.start)} until {clock(wait.until)}, "
                text += f"in the way of {other} at {clock(time)} (rule 10)"
                yield case.fault("standing", case.after.running[wait.trip], wait.station, time, text)


def _keeps_booked_times(case: RecoveryUnderTest, piece: PlacedTrip, start: Timing, end: Timing) -> bool:
    """An extra trip or an empty run of a recovery is not booked, so it needs a free path."""
    slack = ESTIMATE * bool(start.booked.call % 1 or end.booked.call % 1)
    late = max(abs(start.departure - start.booked.departure), abs(end.arrival - end.booked.arrival))
    return late <= slack and piece.booked.id in case.line.trips


def _off_the_timetable(case: RecoveryUnderTest, since: float) -> list[PlacedTrip]:
    """The trips that arrive at `since` or later, and that are not whole trips of the base timetable on time."""
    running, booked = case.after.running, case.line.trips
    past = (piece for piece in case.after.past if since <= piece.trip.arrival and piece.trip.id not in running)
    return [
        piece
        for piece in (*past, *running.values())
        if not (piece.is_as_booked and piece.trip.id in booked) and piece.trip.arrival >= since
    ]


def no_trains_meet_on_a_single_line(case: RecoveryUnderTest) -> Iterator[Problem]:
    changed = _off_the_timetable(case, case.now) if case.line.single_lines else []
    for stretch, legs in case.line.single_lines if changed else ():
        start, until = min(each.trip.departure for each in changed), max(each.trip.arrival for each in changed)
        users = {each.trip for leg in legs for way in (leg, (leg[1], leg[0])) for each in case.line.booked(way)}
        pieces = [each for each in case.after.during(start, until) if each.is_as_booked and each.booked.id in users]
        for first, last in meetings([*pieces, *changed], set(legs)):
            if last.start.departure >= case.now and not all(_keeps_booked_times(case, *each) for each in (first, last)):
                fault = meeting_fault(case, "single_line", stretch.between, first, last)
                yield fault.replace(message=f"{fault.message} (rule 9)")


def trains_keep_their_headway(case: RecoveryUnderTest) -> Iterator[Problem]:
    """Rule 9, with legs as the trips list them and as the track graph has them. Each set of trains is named once."""
    line, named = case.line, set[frozenset[str]]()
    longest = max([line.headway, *(60 * (stretch.headway_minutes or 0) for stretch in case.scenario.stretches)])
    changed = _off_the_timetable(case, case.now - longest) if longest else []
    for listed in (True, False):
        for leg, trains in _trains_by_leg(case, changed, listed).items():
            open_to_blame = [each for each in trains if not each.is_booked and each.leaves + longest >= case.now]
            if not open_to_blame or not (room := line.room(leg, listed)).headway:
                continue
            start = min(each.enters for each in open_to_blame) - room.headway
            until = max(each.leaves for each in open_to_blame) + room.headway
            trains += _booked_trains(case, leg, listed, start, until)
            for group, time, text in _conflicts(trains, room, 0 if listed else ESTIMATE):
                is_chosen = any(not each.is_booked for each in group) and any(e.enters >= case.now for e in group)
                if is_chosen and (names := frozenset(each.trip for each in group)) not in named:
                    named.add(names)
                    message = f"{' and '.join(each.trip for each in group)} {text}, on the leg from "
                    message += f"{case.name(leg[0])} to {case.name(leg[1])} at {clock(time)} (rule 9)"
                    blamed = next(each.trip for each in reversed(group) if not each.is_booked)
                    yield Problem(kind="headway", message=message, trip=blamed, depot=leg[0], time=time)


def _trains_by_leg(case: RecoveryUnderTest, pieces: Sequence[PlacedTrip], listed: bool) -> dict[Pair, list[OnLeg]]:
    found = defaultdict[Pair, list[OnLeg]](list)
    for piece in pieces:
        for start, end in pairwise(piece.listed if listed else piece.timings):
            is_booked = _keeps_booked_times(case, piece, start, end)
            found[start.station, end.station].append(OnLeg(start.departure, end.arrival, piece.trip.id, is_booked))
    return found


def _booked_trains(case: RecoveryUnderTest, leg: Pair, listed: bool, start: int, until: int) -> Iterator[OnLeg]:
    """The whole trips of the base timetable that run on time, and are on the leg between `start` and `until`."""
    booked, pieces = case.line.booked(leg, listed), case.after.pieces
    for each in booked[: bisect_left(booked, (until,))]:
        if each.leaves > start and each.trip in pieces and pieces[each.trip][0].is_as_booked:
            yield OnLeg(each.enters, each.leaves, each.trip, True)


def _conflicts(trains: Sequence[OnLeg], room: LegRoom, slack: int) -> Iterator[tuple[Sequence[OnLeg], int, str]]:
    """The trains of each conflict on one leg, its time, and what they do. `slack` seconds are forgiven."""
    by_entry, by_exit = sorted(trains), sorted(trains, key=lambda each: each.leaves)
    for verb, ordered, times in (
        ("enter", by_entry, [each.enters for each in by_entry]),
        ("leave", by_exit, [each.leaves for each in by_exit]),
    ):
        for first in range(len(times) - room.tracks):
            if times[first + room.tracks] - times[first] < room.headway - slack:
                after = bisect_left(times, times[first] + room.headway - slack)
                text = f"{verb} within {times[after - 1] - times[first]} seconds, where the headway is {room.headway}"
                yield ordered[first:after], times[after - 1], text
    ahead: list[OnLeg] = []
    for train in by_entry if room.tracks == 1 and by_entry != by_exit else ():
        ahead = [each for each in ahead if each.leaves > train.enters]
        for other in (each for each in ahead if each.enters + slack < train.enters):
            if train.leaves + slack < other.leaves:
                yield (other, train), train.enters, "leave in another order than they enter, with only one track"
        ahead.append(train)
