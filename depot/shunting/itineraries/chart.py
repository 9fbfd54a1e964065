"""The occupation chart of a station: what the timetable and a set of itineraries take of it, and what is free."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from itertools import groupby, pairwise
from operator import or_

from depot.shunting.candidates.drafting import STEP, Drafter
from depot.shunting.candidates.move import ScheduledTask, UnitGroup
from depot.shunting.candidates.occupation import Load, SwitchRun, TrackWait, place
from depot.shunting.candidates.supply import IN, OUT, ShuntUnit
from depot.shunting.itineraries.itinerary import Drive, Itinerary
from depot.shunting.itineraries.times import Crew, TimeGrid, Times
from depot.shunting.itineraries.track_chart import TrackChart
from depot.shunting.station.records import in_seconds
from depot.shunting.station.routes import TrackPath
from shared.layout import Layout, Side

Barred = tuple[defaultdict[int | str, Times], defaultdict[int | str, Times]]
"""When the headways bar a departure, and when an arrival: by the bit of a switch or the id of a platform."""


class OccupationChart:
    """Whatever is worked out from the itineraries is kept until one that touches it is added or removed."""

    def __init__(self, drafter: Drafter, grid: TimeGrid, layout: Layout | None = None) -> None:
        """`layout` gives other drivers or facilities than the station's."""
        self.drafter, self.grid, self._layout = drafter, grid, layout or drafter.station.layout
        self.driving, self.reversal, self.walking = (
            in_seconds(minutes) for minutes in (drafter.norms.driving, drafter.norms.reversal, drafter.norms.walking)
        )
        self.itinerary: dict[ShuntUnit, Itinerary] = {}
        """That of each unit and slot that has one."""
        self.riders: dict[Drive, dict[Itinerary, int]] = {}
        """The itineraries that share each drive, with their ranks."""
        self.users: dict[str, dict[Itinerary, None]] = defaultdict(dict)
        """The itineraries that stand on each track, pass it or reverse on it."""
        self._closed = {
            name: _union(grid.span(shut.start, shut.until - 1) for shut in part.closed)
            for name, part in drafter.station.section.items()
        }
        self._driving_steps = self.driving // grid.step
        self._barred_by_trains = self._barred_by_runs(drafter.timetable.runs)
        self._barred_by: dict[Drive, Barred] = {}
        self._tracks: dict[str, TrackChart] = {}
        self._passable: dict[str, Times] = {}
        self._barred: Barred | None = None
        self._drivers = Crew(0)
        self._free_legs: dict[tuple[str, Side, bool], list[tuple[str, Times]]] = {}
        self._facilities: dict[int, Crew] = {}

    @property
    def itineraries(self) -> list[Itinerary]:
        return list(dict.fromkeys(self.itinerary.values()))

    def add(self, itinerary: Itinerary) -> None:
        self.itinerary.update(dict.fromkeys(itinerary.units + itinerary.slots, itinerary))
        for drive, rank in itinerary.rides:
            if drive not in self.riders and self._barred is not None:
                self._claim(self._barred, drive)
            self.riders.setdefault(drive, {})[itinerary] = rank
        for track in itinerary.tracks:
            self.users[track][itinerary] = None
        self._forget(itinerary)

    def remove(self, itinerary: Itinerary) -> None:
        for unit in itinerary.units + itinerary.slots:
            del self.itinerary[unit]
        for drive, _ in itinerary.rides:
            del self.riders[drive][itinerary]
            if not self.riders[drive]:
                del self.riders[drive]
                self._barred = None
        for track in itinerary.tracks:
            del self.users[track][itinerary]
        self._forget(itinerary)

    def aboard(self, drive: Drive) -> list[Itinerary]:
        """The itineraries that share a drive, from side `a` to side `b`."""
        riders = self.riders.get(drive, {})
        return sorted(riders, key=riders.__getitem__)

    def free_runs(self, units: Sequence[ShuntUnit], way: int) -> Iterator[UnitGroup]:
        """The longest runs of units, or of slots, that are next to each other in one train and have no itinerary."""
        for part in (unit.part for unit in units if unit.way == way and unit is unit.part[0]):
            for is_served, run in groupby(part, key=self.itinerary.__contains__):
                if not is_served:
                    yield tuple(run)

    def endings(self, units: Sequence[ShuntUnit], group: UnitGroup) -> dict[UnitGroup, int]:
        """The free slots that a group could fill, each with the number of pieces in which that leaves the rest of
        their train. No slots are among them if the group is not needed, and so may stay to the end."""
        kinds, endings = [unit.kind for unit in group], dict[UnitGroup, int]()
        spare = Counter(unit.kind for unit in units if unit.way == IN and unit not in self.itinerary)
        for run in self.free_runs(units, OUT):
            theirs = [slot.kind for slot in run]
            spare.subtract(theirs)
            for start in range(len(run) - len(group) + 1):
                if theirs[start : start + len(group)] == kinds and group[0].time <= -run[0].time:
                    endings[run[start : start + len(group)]] = (start > 0) + (start + len(group) < len(run))
        if all(spare[kind] >= kinds.count(kind) for kind in kinds):
            endings[()] = 0
        return endings

    def track(self, name: str) -> TrackChart:
        if name not in self._tracks:
            timetable, length = self.drafter.timetable, self.drafter.station.section[name].length_m
            waits, loads = [wait for wait, _ in timetable.waits[name]], [load for load, _ in timetable.loads[name]]
            for user in self.users[name]:
                for stay in user.stays:
                    if stay.track == name:
                        waits.append(stay)
                        loads.append(Load(stay.start, stay.end, name, user.metres))
            for drive in dict.fromkeys(d for user in self.users[name] for d, _ in user.rides if name in d.tracks):
                loads += [Load(start, end, name, length) for path, start, end in drive.legs if name in path.passed]
                for (path, _, start), (onward, end, _) in pairwise(drive.legs):
                    if path.destination == name:
                        side, metres = onward.towards, sum(rider.metres for rider in self.riders[drive])
                        waits.append(TrackWait(start, end, name, place(side, start, 0), place(side, -end, 0)))
                        loads.append(Load(start, end, name, length if name in self.drafter.platforms else metres))
            self._tracks[name] = TrackChart(self.grid, length, waits, loads)
        return self._tracks[name]

    def free_legs(self, origin: str, towards: Side, outward: bool) -> list[tuple[str, Times]]:
        """Each track or platform that one leg leads to, with the times at which such a leg can start."""
        if (key := (origin, towards, outward)) not in self._free_legs:
            ends = self.drafter.network.paths(origin, towards).items()
            self._free_legs[key] = [
                (end, times)
                for end, paths in ends
                if end in self._closed and (times := _union([self.free_leg(path, outward) for path in paths]))
            ]
        return self._free_legs[key]

    def free_leg(self, path: TrackPath, outward: bool) -> Times:
        """The times at which a leg can start: its switches are free, its tracks clear and open, and it has a driver."""
        times = self.grid.always
        for track in path.passed:
            times &= self._free_passage(track)
        if not times:
            return 0
        departures, arrivals = self._headways()
        platforms, claims, taken = self.drafter.platforms, _bits(path.claims), 0
        if outward or path.origin in platforms:
            taken = _union(map(departures.__getitem__, claims), departures[path.origin])
        if not outward or path.destination in platforms:
            taken |= _union(map(arrivals.__getitem__, claims), arrivals[path.destination]) >> self._driving_steps
        if closed := self._closed[path.origin] | self._closed[path.destination]:
            taken |= self.grid.leading_to(closed, self.driving)
        if self._layout.drivers:
            taken |= self.grid.leading_to(self._drivers.all_busy, self.driving - 1)
        return times & ~taken

    def free_to_reverse(self, track: str, side: Side, metres: float) -> Times:
        """The times at which a move can be standing at one end of a track, to leave it by that side again."""
        length, chart = self.drafter.station.section[track].length_m, self.track(track)
        full = chart.full(max(metres, length) if track in self.drafter.platforms else metres)
        return self.grid.always & ~(full | chart.in_use(side) | self.no_driver)

    @property
    def no_driver(self) -> Times:
        self._headways()
        return self._drivers.all_busy if self._layout.drivers else 0

    def is_free(self, drive: Drive, metres: float) -> bool:
        """Could so many metres be driven so? A drive that is on the chart needs only room where it reverses."""
        span, is_new = self.grid.span, drive not in self.riders
        for (path, _, start), (onward, end, _) in pairwise(drive.legs):
            if is_new:
                if span(start, end) & ~self.free_to_reverse(path.destination, onward.towards, metres):
                    return False
            elif path.destination in self.drafter.platforms:
                room = self.drafter.station.section[path.destination].length_m
                if metres + sum(rider.metres for rider in self.riders[drive]) > room:
                    return False
            elif self.track(path.destination).full(metres) & span(start, end):
                return False
        legs = zip(drive.legs, drive.outward, strict=True)
        return not is_new or (
            not self.no_driver & self._duty(drive)
            and all(self.free_leg(path, outward) & span(start, start) for (path, start, _), outward in legs)
        )

    def schedule(
        self, units: UnitGroup, names: Sequence[str], track: str, since: int, wished: dict[tuple[str, str], int]
    ) -> list[ScheduledTask] | None:
        """The units' tasks of these names on a track, or None if the night is too short.

        A task starts at its `wished` time, by unit and name, if that is free. Otherwise it starts as soon as it can.
        """
        grid, tasks, free_from = self.grid, [], dict.fromkeys(units, max(since, self.drafter.station.now or 0))
        for name in names:
            places = self._facility(name, track).copy()
            for unit in (unit for unit in units if name in unit.tasks):
                seconds = unit.tasks[name]
                starts = grid.span(free_from[unit], grid.last - seconds) & ~grid.leading_to(
                    places.all_busy, seconds - 1
                )
                if not starts:
                    return None
                wish = wished.get((unit.name, name), -1)
                start = wish if starts & grid.span(wish, wish) else grid.earliest(starts)
                free_from[unit] = end = start + seconds
                places.add(grid.span(start, end - 1))
                tasks.append(ScheduledTask(unit, name, track, start, end))
        return tasks

    def _facility(self, name: str, track: str) -> Crew:
        facility = self._layout.facility(name, track)
        assert facility
        if id(facility) not in self._facilities:
            users = dict.fromkeys(user for each in facility.tracks for user in self.users[each])
            tasks = (
                task for user in users for task in user.tasks if task.name == name and task.track in facility.tracks
            )
            duties = (self.grid.span(task.start, task.end - 1) for task in tasks)
            self._facilities[id(facility)] = Crew(facility.at_once, duties)
        return self._facilities[id(facility)]

    def _free_passage(self, track: str) -> Times:
        if track not in self._passable:
            taken = self.track(track).full(self.drafter.station.section[track].length_m) | self._closed[track]
            self._passable[track] = ~self.grid.leading_to(taken, self.driving)
        return self._passable[track]

    def _headways(self) -> Barred:
        if self._barred is None:
            self._barred = self._barred_by_trains[0].copy(), self._barred_by_trains[1].copy()
            self._drivers = Crew(self._layout.drivers or 0)
            self._barred_by = {drive: self._barred_by[drive] for drive in self.riders if drive in self._barred_by}
            for drive in self.riders:
                self._claim(self._barred, drive)
        return self._barred

    def _claim(self, barred: Barred, drive: Drive) -> None:
        if drive not in self._barred_by:
            self._barred_by[drive] = self._barred_by_runs(drive.runs)
        for total, own in zip(barred, self._barred_by[drive], strict=True):
            for claim, times in own.items():
                total[claim] |= times
        if self._layout.drivers:
            self._drivers.add(self._duty(drive))

    def _barred_by_runs(self, runs: Iterable[SwitchRun]) -> Barred:
        headways, span = self.drafter.timetable.headways, self.grid.span
        barred: Barred = defaultdict(int), defaultdict(int)
        for run in runs:
            for arrives in (False, True):
                times = span(*headways.barred(run, arrives))
                for claim in _bits(run.claims):
                    barred[arrives][claim] |= times
            if run.platform:
                barred[not run.arrives][run.platform] |= span(*headways.barred_at_platform(run))
        return barred

    def _duty(self, drive: Drive) -> Times:
        return self.grid.span(drive.start, drive.end + self.walking - 1)

    def _forget(self, itinerary: Itinerary) -> None:
        self._free_legs.clear()
        if itinerary.tasks:
            self._facilities.clear()
        for track in itinerary.tracks:
            self._tracks.pop(track, None)
            self._passable.pop(track, None)


def grid_of(drafter: Drafter, units: Sequence[ShuntUnit], more_times: Iterable[int]) -> TimeGrid:
    """The coarsest grid that holds every time and duration of the station, and `more_times`."""
    station, timetable = drafter.station, drafter.timetable
    work = [seconds for unit in units for seconds in unit.tasks.values()]
    closures = [time for part in station.section.values() for shut in part.closed for time in (shut.start, shut.until)]
    step = math.gcd(
        STEP,
        station.now or 0,
        *(time for run in timetable.runs for time in (run.time, run.extra_headway)),
        *map(in_seconds, drafter.norms.model_dump().values()),
        *work,
        *closures,
        *more_times,
    )
    standing_work = sum(seconds for unit in units if unit.track for seconds in unit.tasks.values())
    first = max(-drafter.horizon[OUT] - standing_work, 0) if station.now is None else station.now
    some_stay = sum(unit.way for unit in units) > 0
    return TimeGrid(first, drafter.horizon[IN] + (min(2 * sum(work), 24 * 3600) if some_stay else 0), step)


@lru_cache(4096)
def _bits(claims: int) -> tuple[int, ...]:
    return tuple(number for number in range(claims.bit_length()) if claims >> number & 1)


def _union(sets: Iterable[Times], first: Times = 0) -> Times:
    return reduce(or_, sets, first)
