"""The turns that the timetable and the plan in force know, and the delays that trains pass on through them."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping
from copy import copy
from typing import NamedTuple

from rsrp.revision.calls import points_of
from rsrp.revision.choice.offers.courses import TrainCourse
from rsrp.revision.choice.offers.in_the_way import Obstructions
from rsrp.revision.events.restrictions import Occupation
from rsrp.revision.runs import End, RevisedTrip
from rsrp.revision.state.setting import Setting
from shared.disruption import SlowRunning
from shared.railway import Trip
from shared.rules.timetable_cache import once_per_timetable

SLOW_PASSAGES = 3
"""A train passes on what it has lost in at most this many passages of a slow stretch."""


class Turn(NamedTuple):
    least: int
    """Seconds from arrival to departure: the station's least turning time, or this turn's own if that is shorter."""
    reverses: bool
    """The train leaves the way it came."""


class Meeting(NamedTuple):
    """A coupling of the timetable."""

    arriving: tuple[End, ...]
    leaving: tuple[End, ...]
    backwards: frozenset[End]


def flips(trip: Trip) -> bool:
    """Whether the order of the units has flipped by the time that the trip arrives."""
    return sum(stop.reverses for stop in trip.stops) % 2 == 1


def last_end(trip: Trip) -> End:
    return trip.id, len(trip.stops) + 1


class Turns:
    """The known turns between the ends and starts of pieces, and each trip's course, which is made on first use."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.onward = defaultdict[End, dict[End, Turn]](dict)
        """From the end of a piece to the starts of others."""
        self.back = defaultdict[End, list[End]](list)
        self.meetings: list[Meeting] = []
        self._courses: dict[str, TrainCourse] = {}
        self._note_the_timetable()
        for run in setting.present.runs:
            for following in (each for each in run.after if each.start not in self.onward.get(run.end, ())):
                gap = following.trip.departure - run.trip.arrival
                reverses = (run.end in run.backwards) != (following.start in run.backwards)
                self._note(run.end, following.start, run.trip, gap, run.reverses if run.next else reverses)
        self._portions_wait_for_their_trunks()
        self.held_up = Obstructions(setting, self.course).held_up
        """The trips whose train is dead, or is behind a late one."""
        self._pass_on_delays()

    def within(self, part: Setting) -> "Turns":
        """The same turns and courses, for a setting that is narrowed to a part of the day."""
        narrowed = copy(self)
        narrowed.setting = part
        return narrowed

    def course(self, name: str) -> TrainCourse:
        if name not in self._courses:
            through = (end for end in self.back.get((name, 0), ()) if not self.onward[end][name, 0].reverses)
            before = next((trip for end in through if end == last_end(trip := self.setting.bases[end[0]])), None)
            behind = points_of(before, self.setting.graph)[-2].station if before else None
            self._courses[name] = TrainCourse(self.setting.day, self.setting.bases[name], behind)
        return self._courses[name]

    def trips_after(self, name: str) -> Iterator[str]:
        return (start[0] for end in self._ends(name) for start in self.onward.get(end, ()))

    def trips_before(self, name: str) -> Iterator[str]:
        starts = {(name, 0.0), *(run.start for run in self.setting.pieces.get(name, ()))}
        return (end[0] for start in sorted(starts) for end in self.back.get(start, ()))

    def on_single_tracks(self) -> Iterator[tuple[RevisedTrip, Occupation]]:
        """The trains that entered one before `now` and, by the plan in force, are still on it."""
        now = self.setting.now
        for run in self.setting.day.present.runs if self.setting.restrictions.single_tracks else ():
            there = self.course(run.base.id).occupations_of(run) if run.left and run.riding else ()
            yield from ((run, each) for each in there if each.start < now < each.until)

    def _ends(self, name: str) -> list[End]:
        return sorted({last_end(self.setting.bases[name]), *(run.end for run in self.setting.pieces.get(name, ()))})

    def _note_the_timetable(self) -> None:
        timetable, base = self.setting.timetable, self.setting.line.trips
        turning = tuple((station.id, station.min_turn_minutes) for station in self.setting.scenario.stations)
        onward, back = once_per_timetable(list(base.values()), (Turns, turning), lambda: self._note_links(base))
        self.onward, self.back = defaultdict(dict, onward), defaultdict(list, back)
        self._note_links({name: trip for name, trip in timetable.items() if name not in base})
        for coupling in self.setting.couplings:
            ends = {name: last_end(timetable[name]) for name in coupling.arriving}
            starts: dict[str, End] = {name: (name, 0) for name in coupling.leaving}
            backwards = frozenset((ends | starts)[name] for name in coupling.reversed)
            self.meetings.append(Meeting(tuple(ends.values()), tuple(starts.values()), backwards))
            for end, start in ((end, start) for end in ends.values() for start in starts.values()):
                trip = timetable[end[0]]
                gap = timetable[start[0]].departure - trip.arrival
                self._note(end, start, trip, gap, (end in backwards) != (start in backwards))

    def _note_links(self, trips: Mapping[str, Trip]) -> tuple[dict[End, dict[End, Turn]], dict[End, list[End]]]:
        """Note the turn into each trip's `next`, and return all the turns that are noted so far."""
        for trip in trips.values():
            if following := self.setting.timetable.get(trip.next or ""):
                self._note(last_end(trip), (following.id, 0), trip, following.departure - trip.arrival, trip.reverses)
        return self.onward, self.back

    def _note(self, end: End, start: End, arriving: Trip, gap: int, flipped: bool) -> None:
        """The inner lists are replaced and never changed, since those of the timetable are shared."""
        if start not in self.onward[end]:
            least = min(gap, self.setting.turn(arriving.destination))
            self.onward[end] = self.onward[end] | {start: Turn(least, flipped != flips(arriving))}
            self.back[start] = [*self.back[start], end]

    def _portions_wait_for_their_trunks(self) -> None:
        """A portion's passengers are aboard its trunk, so the portion does not leave before a late trunk has come."""
        dividing = [meeting for meeting in self.meetings if len(meeting.leaving) == 2]
        for (end,), starts, _ in sorted(dividing, key=lambda each: self.setting.bases[each.arriving[0][0]].departure):
            is_known = end[0] in self.setting.effects.trips or end[0] in self._courses
            if is_known and (trunk := self.course(end[0])).is_only_late:
                for start in starts:
                    self.course(start[0]).leave_after(trunk.earliest[-1][0] + self.onward[end][start].least)

    def _pass_on_delays(self) -> None:
        """A delay that was reported, or that slow running causes, may run on along a train's day."""
        setting = self.setting
        slow = [event for event in setting.restrictions.events if isinstance(event, SlowRunning)]
        late = {name for name, effects in setting.effects.trips.items() if effects.delays} | self.held_up
        queue = sorted(
            (trip.departure, trip.id)
            for trip in (
                setting.bases.values() if slow else map(setting.bases.__getitem__, late & setting.bases.keys())
            )
            if trip.id in late or any(event.start <= trip.arrival and trip.departure < event.until for event in slow)
        )
        # The turns of the timetable and those in force may form a ring, round which no delay must grow.
        reported = (
            seconds for name in late & setting.bases.keys() for each in self.course(name).reported for seconds in each
        )
        most = max([0, *reported, *(self.course(name).inherited for name in self.held_up)])
        most += SLOW_PASSAGES * sum(round(event.minutes * 60) for event in slow)
        while queue:
            course = self.course(heapq.heappop(queue)[1])
            for end in self._ends(course.trip.id):
                arrival = course.unheld_arrival(course.at[end[1]])
                for start, turn in self.onward.get(end, {}).items():
                    following = self.course(start[0])
                    inherited = min(most, arrival + turn.least - following.points[following.at[start[1]]].departure)
                    if inherited > following.inherited:
                        following.inherit(inherited)
                        heapq.heappush(queue, (following.trip.departure, following.trip.id))
