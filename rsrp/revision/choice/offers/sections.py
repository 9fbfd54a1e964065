"""The times at which each section of an open trip may run."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from rsrp.revision.choice.offers.courses import TrainCourse, TripSection, UnderWay
from rsrp.revision.events.restrictions import Obstacle, Times


@dataclass
class OpenTrip:
    """A trip that the choice may change: where a piece may begin, end and be held, and the departures to try there."""

    course: TrainCourse
    starts: Collection[int]
    ends: Collection[int]
    holds: Collection[int]
    under_way: list[list[UnderWay]]
    """For each train that has left, the times at which it may come to its next station, the soonest first."""
    times: defaultdict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    known: list[tuple[int, Times]] = field(default_factory=list)
    """The first point and the times of each run of this trip in the plan in force, or in an earlier answer."""
    sections: list[TripSection] = field(default_factory=list)

    def lay_out(self) -> None:
        """Make the sections. Those from which a train could neither end nor go on are left out."""
        course, arriving = self.course, defaultdict[int, set[int]](set)
        for soonest, *later in self.under_way:
            at = soonest.ahead
            in_time = (t for t in later if course.ready(at, t.arrival) <= course.latest(at) or self.is_trapped(at))
            arriving[at].update(train.arrival for train in (soonest, *in_time))
        self.holds = {*self.holds, *arriving}
        made = []
        for first, last in pairwise(sorted({*self.starts, *self.ends, *self.holds})):
            if all(course.may_run[first:last]):
                made += (found := list(self._sections(first, last, arriving)))
                arriving[last].update(section.arrival for section in found)
        last_onward: dict[int, int] = {}
        for section in reversed(made):
            if section.last in self.ends or section.times[-1][1] <= last_onward.get(section.last, -1):
                self.sections.append(section)
                if section.may_follow:
                    last_onward[section.first] = max(section.departure, last_onward.get(section.first, -1))
        self.sections.reverse()

    def _sections(self, first: int, last: int, arriving: Mapping[int, set[int]]) -> Iterator[TripSection]:
        course, now = self.course, self.course.setting.now
        earliest = max(now, course.earliest[first][1])
        onward = {time for arrival in arriving.get(first, ()) if (time := course.ready(first, arrival)) >= now}
        there_from = min((course.ready(first, arrival) for arrival in arriving.get(first, ())), default=None)
        may_hold = there_from is not None and first in self.holds
        may_begin = first in self.starts
        times = onward | {time for time in self.times[first] if time >= earliest and (may_begin or may_hold)}
        queue = sorted(times)
        for time in queue:
            follows = time in onward or (may_hold and time >= (there_from or 0))
            section = course.section(first, last, time)
            if isinstance(section, Obstacle):
                clear = time + section.wait
                allowed = clear <= course.latest(first) or (follows and self.is_trapped(first))
                if allowed and (may_begin or may_hold) and clear not in queue:
                    queue.append(clear)
                continue
            begins = may_begin and (time in self.times[first] or time <= course.latest(first))
            alone = course.section(first, last, time, sets_out=True) if begins and first else section
            if follows:
                section.may_follow = True
            if isinstance(alone, TripSection) and alone.times != section.times:
                yield replace(alone, may_follow=False)
                begins = False
            section.may_begin = begins and isinstance(alone, TripSection)
            if section.may_begin or section.may_follow:
                yield section
                yield from (replace(section, times=times, is_known=True) for times in self._slower_times(section))

    def _slower_times(self, section: TripSection) -> Iterator[Times]:
        """The times of each known run that leaves as the section does, and loses time on its way behind another train.

        Without them a model could not keep what retiming has settled.
        """
        course, first, last = self.course, section.first, section.last
        covering = (
            times[first - at : last - at + 1] for at, times in self.known if at <= first < last < at + len(times)
        )
        for times in dict.fromkeys(map(tuple, covering)):
            if times[0][1] == section.departure and (arrival := times[-1][0]) > section.arrival + 1:
                legs = enumerate(pairwise(times), first)
                if all(course.may_run_leg(leg, left, came) for leg, ((_, left), (came, _)) in legs):
                    yield [section.times[0], *times[1:-1], (arrival, course.ready(last, arrival))]

    def is_trapped(self, point: int) -> bool:
        """A train that has left and has come to no station that can turn it waits for as long as it must."""
        ahead = [train.ahead for train in self.course.under_way if train.ahead <= point]
        return bool(ahead) and not any(map(self.course.may_turn, range(max(ahead), point + 1)))


def clearing_delays(course: TrainCourse) -> set[int]:
    """The seconds of delay with which the trip just misses an obstacle, or follows others that do at the headway."""
    restrictions, found = course.setting.restrictions, set[int]()
    for leg in course.restricted_legs():
        due, running = course.points[leg].departure, course.points[leg + 1].arrival - course.points[leg].departure
        for event in restrictions.on_segment(course.segment(leg)):
            for time in (event.until, event.until - running):
                just_before = restrictions.obstacle(course.segment(leg), time - 1, time - 1 + running)
                if (just_before or time == event.until) and due < time <= course.latest(leg):
                    headway = course.setting.line.room(course.segment(leg)).headway or course.latest(leg)
                    found.update(range(time - due, course.latest(leg) - due + 1, headway))
    return found
