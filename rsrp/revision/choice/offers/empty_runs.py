"""The empty runs that may be chosen. Each takes the quickest way that its units may use and that is open."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise, product, takewhile
from typing import NamedTuple, cast

from rsrp.revision.choice.offers.courses import TrainCourse, TripSection
from rsrp.revision.events.restrictions import Obstacle
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.setting import Setting
from shared.clock import seconds
from shared.railway import Trip
from shared.rules.event_log import EMPTY_RUN_ID
from shared.rules.track_graph import EmptyRunFinder, Pair

NOT_AGAIN = 30 * 60
"""No run is offered this near in time to one between the same stations that an event has cancelled or delayed."""
NEAREST_DEPOTS = 2
"""An empty train may go from a platform to so many of the nearest depots, and come from them."""
GRID = 5 * 60
"""In a large model, empty runs leave at multiples of this many seconds."""
ALL_DEPOTS, FARTHEST = 20, 12
"""A depot sends convoys to `FARTHEST` others, or only to its nearest if more than `ALL_DEPOTS` are concerned."""
EARLIEST = 2 * 3600
"""Units may be moved between depots from so many seconds before the day's first trip."""
HEADWAY = 3 * 60
CONVOY = 5
"""A transfer between depots is a convoy of at most `CONVOY` trains, which leave `HEADWAY` seconds apart."""


class EmptyRun(NamedTuple):
    """An empty run on offer. At a loose end its train may turn at the platform; otherwise it uses the depot there."""

    section: TripSection
    starts_loose: bool = True
    ends_loose: bool = True


class EmptyWays:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.finder = setting, EmptyRunFinder(setting.graph)
        self.chosen: dict[RevisedTrip, TripSection] = {}
        """For each new empty run of an answer, the section that it runs, so that a later model can offer it again."""
        self._courses: dict[tuple[str, str, frozenset[Pair]], list[TrainCourse]] = {}
        self._sections: dict[tuple[TrainCourse, int], TripSection | Obstacle] = {}
        ends = [*(event.until for event in setting.restrictions.events), *(e for _, e in setting.effects.dead.values())]
        self.reopenings = sorted({time for time in ends if time > setting.now})
        """The times at which a restriction ends, or a dead train can be moved."""
        self._named = [name.rstrip("+") for name in setting.effects.trips if EMPTY_RUN_ID.fullmatch(name)]

    def nearest(self, station: str, others: Collection[str]) -> list[str]:
        return [other for other in self.finder.seconds_from(station) if other in others and other != station]

    def leaving(self, origin: str, destination: str, departure: int) -> list[TripSection]:
        return self._runs(origin, destination, departure, by_arrival=False)

    def arriving(self, origin: str, destination: str, arrival: int) -> list[TripSection]:
        return self._runs(origin, destination, arrival, by_arrival=True)

    def on_a_free_path(self, section: TripSection, soonest: int) -> TripSection:
        """The run, or the same up to two headways sooner if it then enters each leg clear of the booked trains.

        Retiming can only make a run later, which would hold up the trip that this one is just in time for.
        """
        times = range(section.departure, max(soonest, section.departure - 2 * self.setting.line.headway) - 1, -60)
        sooner = (self.at(section.course, time) for time in times)
        return next((each for each in sooner if each and self._has_a_free_path(each)), section)

    def _has_a_free_path(self, section: TripSection) -> bool:
        line = self.setting.line
        for leg, (_, enters) in zip(pairwise(section.course.stations), section.times, strict=False):
            (tracks, headway), booked = line.room(leg), line.booked(leg)
            if bisect_left(booked, (enters + headway,)) - bisect_left(booked, (enters - headway + 1,)) >= tracks:
                return False
        return True

    def _runs(self, origin: str, destination: str, time: int, by_arrival: bool) -> list[TripSection]:
        """A run for each way that some unit type would take. A detour is offered only if the quickest way is barred."""
        direct = self._ways(origin, destination, frozenset())
        found = list(self._timed(direct, time, by_arrival))
        if len(found) < len(direct):
            span = 2 * max(course.trip.arrival for course in direct)
            barred = self.setting.restrictions.barred_segments(time - span * by_arrival, time + span * (not by_arrival))
            detours = [way for way in self._ways(origin, destination, barred) if way.stations != direct[0].stations]
            found += self._timed(detours, time, by_arrival)
        return [section for section in found if not self._is_refused(origin, destination, section.departure)]

    def _timed(self, ways: Iterable[TrainCourse], time: int, by_arrival: bool) -> Iterator[TripSection]:
        for way in ways:
            section = self.at(way, time - way.trip.arrival * by_arrival)
            if by_arrival and section and section.arrival > time:
                section = self.at(way, section.departure - (section.arrival - time))
            if section:
                yield section

    def at(self, way: TrainCourse, departure: int) -> TripSection | None:
        if departure < self.setting.notice_ends:
            return None
        if (way, departure) not in self._sections:
            self._sections[way, departure] = way.section(0, way.last, departure)
        section = self._sections[way, departure]
        return section if isinstance(section, TripSection) else None

    def _ways(self, origin: str, destination: str, avoid: frozenset[Pair]) -> list[TrainCourse]:
        if (key := (origin, destination, avoid)) not in self._courses:
            runs: list[Trip] = []
            for kind in self.setting.scenario.unit_types:
                if (run := self.finder.quickest(origin, destination, kind, avoid)) and run not in runs:
                    runs.append(run)
            self._courses[key] = [TrainCourse(self.setting, run.replace(id="")) for run in runs]
        return self._courses[key]

    def _is_refused(self, origin: str, destination: str, departure: int) -> bool:
        times = (name.rpartition("-")[2] for name in self._named if name.startswith(f"empty-{origin}-{destination}-"))
        return any(abs(seconds(f"{time[:-2]}:{time[-2:]}") - departure) < NOT_AGAIN for time in times if time.isdigit())


Moments = Mapping[str, Collection[int]]
"""For each station, the times at which trains arrive or leave there, one for each train."""


class Reach(NamedTuple):
    also: Collection[str] | None
    """If given, runs go to and from these stations as well as the nearest depots, and may turn at both ends."""
    is_exact: bool
    """Whether runs leave at the very second that suits a train, and not at a multiple of `GRID`."""
    at_once: bool
    """A run also leaves as soon as it can, where a later one would be in time, or up to two headways after that."""


def runs_to_and_fro(ways: EmptyWays, arrivals: Moments, departures: Moments, reach: Reach) -> list[EmptyRun]:
    """The runs that take away the trains of `arrivals`, and those that bring trains for the trips of `departures`."""
    setting, also, is_small = ways.setting, reach.also, reach.also is not None
    grid = 1 if reach.is_exact else GRID
    reopenings = ways.reopenings
    behind = range(0, max(1, 2 * setting.line.headway) if reach.at_once or setting.effects.dead else 1, 60)
    found: dict[TripSection, tuple[bool, bool]] = {}

    def others(station: str) -> list[str]:
        depots = ways.nearest(station, setting.scenario.depot)[: NEAREST_DEPOTS + is_small]
        return list(dict.fromkeys([*depots, *ways.nearest(station, also or ())]))

    def offer(sections: Iterable[TripSection], starts_loose: bool, ends_loose: bool) -> None:
        for section in sections:
            starts, ends = found.get(section, (is_small, is_small))
            found[section] = starts or starts_loose, ends or ends_loose

    for station, times in arrivals.items():
        ready = Counter(max(setting.notice_ends, -(-(time + setting.turn(station)) // grid) * grid) for time in times)
        ready |= Counter({time: len(times) for time in reopenings if time > min(ready)})
        # With no depot to wait in, trains that are ready at the same time leave one behind the other.
        most = 1 if setting.has_depot(station) else CONVOY
        leaving = {time + place * HEADWAY for time, count in ready.items() for place in range(min(count, most))}
        for time, other in product(sorted({time + more for time in leaving for more in behind}), others(station)):
            offer(ways.leaving(station, other, time), True, False)
    for station, times in departures.items():
        due = {(time - setting.turn(station)) // grid * grid for time in times}
        for time, other in product(sorted(due), others(station)):
            soonest = setting.notice_ends + setting.shunt(other)
            in_time = ways.arriving(other, station, time)
            in_time = [*in_time * reach.at_once, *(ways.on_a_free_path(section, soonest) for section in in_time)]
            if reach.at_once or not any(section.departure >= soonest for section in in_time):
                starts = [soonest, *reopenings, *(e.start - 60 for e in setting.restrictions.events)]
                latest = time + setting.scenario.max_hold_minutes * 60
                starts = [start + more for start in starts for more in behind]
                in_time += [s for t in starts for s in ways.leaving(other, station, t) if s.arrival <= latest]
            offer(in_time, False, True)
    return [EmptyRun(section, *loose) for section, loose in found.items()]


def transfers(ways: EmptyWays, concerned: Collection[str], most: float) -> list[list[TripSection]]:
    """About `most` convoys from depot to depot all through the day, and one after each depot's last train."""
    setting, depots = ways.setting, ways.setting.scenario.depot
    farthest = FARTHEST if len(concerned) <= ALL_DEPOTS else NEAREST_DEPOTS + 1
    pairs = {(one, other): None for one in concerned if one in depots for other in ways.nearest(one, depots)[:farthest]}
    pairs |= {(other, one): None for one, other in pairs}
    dusk = dict.fromkeys(depots, setting.notice_ends)
    for run in setting.present.runs:
        dusk[run.trip.destination] = max(
            run.trip.arrival + setting.shunt(run.trip.destination), dusk.get(run.trip.destination, 0)
        )
    first = min((run.trip.departure for run in setting.present.runs), default=0)
    dawn, night = max(setting.notice_ends, first - EARLIEST), max(dusk.values(), default=0)
    spacing = CONVOY * HEADWAY * max(1, math.ceil((night - dawn) * len(pairs) / (most * CONVOY * HEADWAY)))
    convoys = []
    for origin, destination in pairs:
        shunt = setting.shunt(origin)
        times = {*range(dawn + shunt, night, spacing), dusk[origin] + shunt, *ways.reopenings}
        for time in sorted({-(-time // 60) * 60 for time in times if time >= setting.notice_ends + shunt}):
            for leader in ways.leaving(origin, destination, time):
                convoy = (ways.at(leader.course, time + place * HEADWAY) for place in range(CONVOY))
                if clear := list(takewhile(_is_clear, convoy)):
                    convoys.append(cast(list[TripSection], clear))
    return convoys


def _is_clear(section: TripSection | None) -> bool:
    """Whether a train of a convoy can run this section. A convoy keeps off single tracks."""
    if section is None:
        return False
    return not any(section.course.setting.restrictions.occupations(section.course.stations, section.times))
