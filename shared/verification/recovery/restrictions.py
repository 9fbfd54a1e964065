"""No train breaks a restriction of the line: a blockage, a single track, slow running or a station closure."""

from collections.abc import Container, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from shared.clock import clock
from shared.disruption import Blockage, SingleTrack, SlowRunning, StationClosure
from shared.plan import Problem
from shared.rules.track_graph import Pair
from shared.verification.recovery.case import RecoveryUnderTest
from shared.verification.recovery.placing import ROUNDING, PlacedTrip, Timing


class Transit(NamedTuple):
    """A train is on a stretch from its departure at `start` until its arrival at `end`."""

    piece: PlacedTrip
    start: Timing
    end: Timing


def transits(pieces: Sequence[PlacedTrip], legs: Container[Pair]) -> Iterator[Transit]:
    """Each time that one of the trains runs over some of these legs in a row."""
    for piece in pieces:
        for is_on, group in groupby(pairwise(piece.timings), lambda leg: (leg[0].station, leg[1].station) in legs):
            if is_on:
                run = list(group)
                yield Transit(piece, run[0][0], run[-1][1])


def meetings(pieces: Sequence[PlacedTrip], onward: set[Pair]) -> Iterator[tuple[Transit, Transit]]:
    """Each two opposing trains that are on a stretch together. The second of the two is the last to enter."""
    back = {(other, one) for one, other in onward} - onward
    entering = [(each, legs is onward) for legs in (onward, back) for each in transits(pieces, legs)]
    there: list[tuple[Transit, bool]] = []
    for transit, way in sorted(entering, key=lambda each: each[0].start.departure):
        there = [each for each in there if each[0].end.arrival > transit.start.departure]
        for other, other_way in there:
            if other_way != way and other.start.departure < transit.end.arrival:
                yield other, transit
        there.append((transit, way))


def meeting_fault(case: RecoveryUnderTest, kind: str, ends: Sequence[str], first: Transit, last: Transit) -> Problem:
    text = f"enters the {kind.replace('_', ' ')} between {case.name(ends[0])} and {case.name(ends[1])} at "
    text += f"{clock(last.start.departure)}, while {first.piece.trip.id} comes the other way until "
    return case.fault(kind, last.piece, last.start.station, last.start.departure, text + clock(first.end.arrival))


def no_train_enters_a_blockage(case: RecoveryUnderTest) -> Iterator[Problem]:
    for event in (event for event in case.in_force(Blockage) if event.until > case.now):
        legs, opens = case.graph.stretch(*event.between), max(event.start, case.now)
        legs |= set() if event.one_way else {(other, one) for one, other in legs}
        for piece in case.after.during(opens, event.until):
            for start, end in pairwise(piece.timings):
                if opens <= start.departure < event.until and (start.station, end.station) in legs:
                    text = f"leaves {case.name(start.station)} for {case.name(end.station)} at "
                    text += f"{clock(start.departure)}, though the line is blocked until {clock(event.until)}"
                    yield case.fault("blockage", piece, start.station, start.departure, text)
                    break


def no_trains_meet_on_a_single_track(case: RecoveryUnderTest) -> Iterator[Problem]:
    """Two trains that are both on the stretch when it becomes a single track may pass each other."""
    for event in (event for event in case.in_force(SingleTrack) if event.until > case.now):
        opens = max(event.start, case.now)
        for first, last in meetings(case.after.during(opens, event.until), case.graph.stretch(*event.between)):
            if opens <= last.start.departure < event.until:
                yield meeting_fault(case, "single_track", event.between, first, last)


def trains_lose_time_in_slow_running(case: RecoveryUnderTest) -> Iterator[Problem]:
    """A trip whose origin lies within the stretch is let off, since its train may have lost the time already."""
    for event in (event for event in case.in_force(SlowRunning) if event.until > case.now):
        legs, opens = case.graph.stretch(*event.between), max(event.start, case.now)
        legs |= {(other, one) for one, other in legs}
        for piece, start, end in transits(case.after.during(opens, event.until), legs):
            if opens <= start.departure < event.until and (start.at or start.station in event.between):
                lost = end.arrival - start.departure - _free_running(case, piece, start, end)
                if lost < event.minutes * 60 - ROUNDING:
                    text = f"leaves {case.name(start.station)} at {clock(start.departure)} and loses "
                    text += f"{max(0, lost) / 60:.3g} minutes, though slow running costs {event.minutes:g}"
                    yield case.fault("slow_running", piece, start.station, start.departure, text)


def _free_running(case: RecoveryUnderTest, piece: PlacedTrip, start: Timing, end: Timing) -> int:
    """The seconds that the train would need between two waypoints, with no slow running and no stop."""
    legs = list(pairwise(case.bookings.points(piece.booked)[start.at : end.at + 1]))
    if piece.booked.id in case.bookings.trips:
        booked = sum(b.arrival - a.departure for a, b in legs)
        return booked - case.reports_of(piece).time_made_up(start.at, end.at)
    return sum(case.graph.segments[a.station, b.station].seconds for a, b in legs)


def no_train_uses_a_closed_station(case: RecoveryUnderTest) -> Iterator[Problem]:
    for event in (event for event in case.in_force(StationClosure) if event.until > case.now):
        opens = max(event.start, case.now)
        for piece in case.after.during(opens, event.until):
            times = [
                *(("enters", each.arrival) for each in piece.timings[1:] if each.station == event.station),
                *(("leaves", each.departure) for each in piece.timings[:-1] if each.station == event.station),
            ]
            for verb, time in [each for each in times if opens <= each[1] < event.until][:1]:
                text = f"{verb} {case.name(event.station)} at {clock(time)}, which is closed until {clock(event.until)}"
                yield case.fault("station_closure", piece, event.station, time, text)
