"""What a late or dead train does to the trains behind it, whatever the recovery chooses.

Those that have entered its leg arrive after it. If it loses more time than others may be held for, or more than a
headway on a crowded line, the leg is also closed until it is through. Other trains may then wait for as long as that
takes, or turn as for a blockage.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from rsrp.revision.choice.offers.courses import TrainCourse, UnderWay
from rsrp.revision.events.restrictions import TrainInTheWay
from rsrp.revision.state.setting import Setting
from shared.rules.line import LONGEST_STAND
from shared.rules.track_graph import Pair


class Obstructions:
    """Making one adds the closed legs to the setting's restrictions, and the forced arrivals to the courses."""

    def __init__(self, setting: Setting, course: Callable[[str], TrainCourse]) -> None:
        self.setting, self.line, self.course = setting, setting.line, course
        self.held_up: set[str] = set()
        """The trips whose train is dead, or is behind a late one. They may be late by more than a hold."""
        delays = (event.minutes for each in setting.effects.trips.values() for _, event in each.delays)
        stands = (until - since for since, until in setting.effects.dead.values())
        self._most = round(max([0, *(60 * minutes for minutes in delays), *stands]))
        self._hold = round(60 * setting.scenario.max_hold_minutes)
        self._moving = {run.base.id for run in setting.present.runs if run.left and run.trip.arrival >= setting.now}
        self._stop_the_dead()
        late = {name for name, effects in setting.effects.trips.items() if effects.delays} | self.held_up
        trains = [train for name in sorted(late & self._moving) for train in course(name).under_way]
        for train in sorted(trains, key=lambda train: train.times[-2][1]) if self.line.has_rules else ():
            self._obstruct(course(train.run.base.id), train)

    def _stop_the_dead(self) -> None:
        now = self.setting.now
        for run in (run for run in self.setting.present.runs if run.left) if self.setting.effects.dead else ():
            course = self.course(run.base.id)
            for since, until in filter(None, map(self.setting.effects.dead.get, run.waiting)):
                train = next((train for train in course.under_way if train.run is run), None)
                if train and train.arrival >= now and (left := train.times[-2][1]) < until:
                    arrival = course.arrives(train.ahead - 1, left, sets_out=len(train.times) == 2)
                    course.is_dead = True
                    self._hold_up(course, train.ahead, max(until, arrival + until - max(since, left)))
                elif not train or train.arrival < now:
                    station = course.stations[train.ahead] if train else run.trip.destination
                    self._close_the_station(course, station, since, until)

    def _hold_up(self, course: TrainCourse, point: int, arrival: int) -> None:
        course.arrive_no_sooner(point, arrival)
        self._let_it_wait(course, arrival - course.points[point].arrival)

    def _let_it_wait(self, course: TrainCourse, seconds: int) -> None:
        """What the train ahead costs it counts like a reported delay, so it may be held for that much longer."""
        course.inherit(max(course.inherited, min(seconds, self._most)))
        self.held_up.add(course.trip.id)

    def _obstruct(self, course: TrainCourse, train: UnderWay) -> None:
        """Follow the train to its end at the earliest times, and close what it keeps to itself for long."""
        first, times = course.at[train.run.first], list(train.times)
        for leg in range(train.ahead, train.ahead if course.is_dead else course.at[train.run.last]):
            times[-1] = times[-1][0], max(self.setting.now, course.ready(leg, times[-1][0]))
            self._close_the_station(course, course.stations[leg], *times[-1])
            times.append((arrival := course.arrives(leg, times[-1][1]), arrival))
        points = range(first, first + len(times))
        calls = [at for at in points if course.is_a_call(at) or at in (first, points[-1])]
        legs = [(start, end, False) for start, end in pairwise(points)]
        legs += [(start, end, True) for start, end in pairwise(calls) if self.line.is_passed(course.segment(start))]
        for start, end, listed in legs:
            enters, leaves = times[start - first][1], times[end - first][0]
            running = course.points[end].arrival - course.points[start].departure
            if leaves >= self.setting.now and leaves - enters > running:
                self._obstruct_a_leg(course, (start, end, listed), enters, leaves, running)

    def _obstruct_a_leg(
        self, course: TrainCourse, way: tuple[int, int, bool], enters: int, leaves: int, running: int
    ) -> None:
        start, end, listed = way
        leg, lost = (course.stations[start], course.stations[end]), leaves - enters - running
        is_long = lost > self._hold or (lost > self.line.headway and not listed and self.line.is_crowded(leg, enters))
        for against in self._against(course.segment(start)) if is_long else ():
            self._close(course, against, enters + 1, leaves)
        tracks, headway = self.line.room(leg, listed)
        if tracks > 1 or not headway:
            return
        for entered, other, point, arrival in sorted(self._behind(leg, listed, enters), key=lambda each: each[0]):
            if (leaves := leaves + min(headway, entered - enters)) > arrival:
                self._hold_up(other, point, leaves)
            enters, leaves = entered, max(leaves, arrival)
        if is_long:
            self._close(
                course, course.segment(start), enters + 1, leaves + headway - running, leg[1] if listed else None
            )

    def _behind(self, leg: Pair, listed: bool, enters: int) -> Iterator[tuple[int, TrainCourse, int, int]]:
        """The trains that followed onto the leg before `now`: their entry, course, next point and arrival there."""
        booked = {passage.trip for passage in self.line.booked(leg, listed)}
        for course in (
            self.course(name) for name in sorted(self._moving) if name in booked or name not in self.line.trips
        ):
            for train in course.under_way:
                first, end = course.at[train.run.first], train.ahead
                start = end - 1
                while listed and start > first and not course.is_a_call(start):
                    start -= 1
                while listed and end < course.at[train.run.last] and not course.is_a_call(end):
                    end += 1
                entered = train.times[start - first][1]
                is_on_it = (course.stations[start], course.stations[end]) == leg and train.arrival >= self.setting.now
                if is_on_it and enters < entered:
                    yield entered, course, end, course.soonest_arrival(train, end)

    def _against(self, leg: Pair) -> Iterable[Pair]:
        """The legs of the opposite direction, on each single line that this leg is part of."""
        for _, legs in self.line.single_lines:
            yield from sorted((b, a) for a, b in legs) if leg in legs else sorted(legs) if leg[::-1] in legs else ()

    def _close_the_station(self, course: TrainCourse, station: str, arrival: int, until: int) -> None:
        """Rule 10: once the train has stood at a plain station for long, no other leaves there until it does."""
        if arrival + LONGEST_STAND < until and self.line.is_plain(station):
            for leg in self.line.legs_from(station):
                self._close(course, leg, arrival + LONGEST_STAND + 1, until)

    def _close(self, course: TrainCourse, leg: Pair, start: int, until: int, towards: str | None = None) -> None:
        if max(start, self.setting.now) < until:
            closure = TrainInTheWay(between=list(leg), start=start, until=until, trip=course.trip.id, towards=towards)
            self.setting.restrictions.add(closure)
            for passage in self.line.booked((leg[0], towards or leg[1]), listed=bool(towards)):
                if max(start, self.setting.now) <= passage.enters < until and passage.trip != course.trip.id:
                    self._let_it_wait(self.course(passage.trip), until - passage.enters)
