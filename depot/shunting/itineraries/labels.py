"""The labels of the search for an itinerary, and the way back from the last label to the itinerary.

A label holds every time at which the units can be in one state at one cost. Single times are picked on the way back.
"""

import random
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

from depot.shunting.candidates.move import ScheduledTask, TimedLeg, UnitGroup, metres
from depot.shunting.candidates.occupation import TrackWait, place
from depot.shunting.candidates.windows import following_gap
from depot.shunting.itineraries.chart import OccupationChart
from depot.shunting.itineraries.itinerary import Drive, Itinerary, Ride, last_moment
from depot.shunting.itineraries.terms import ItineraryTerms
from depot.shunting.itineraries.times import Times
from shared.layout import Side

OTHER_TIME_SHARE = 0.15
"""The share of the moves that start at a random free time, and not at the one that usually suits best."""


@dataclass(slots=True)
class Stopped:
    """The units have come to a stand on `track`, at one of `times`, with the tasks `pending` still to do."""

    cost: float
    track: str
    pending: frozenset[str]
    times: Times
    side: Side | None = None
    """The side by which they entered; None where they arrived or started."""
    last_leg: "Rolling | None" = None
    """How a new move brought them."""
    ride: tuple["Served", Ride] | None = None
    """How a move brought them whose times were already fixed."""
    entry: tuple[int, int] | None = None
    """The time and the `place` of their entry, unless a new move brought them."""


class Served(NamedTuple):
    """A stay, and the names of the tasks that are done during it."""

    stay: Stopped
    done: tuple[str, ...] = ()


@dataclass(slots=True)
class Rolling:
    """A new move of the units can start a leg from `track`, at one of `times`."""

    cost: float
    track: str
    pending: frozenset[str]
    times: Times
    towards: Side
    outward: bool
    """Whether the headways count this leg as a departure."""
    from_platform: bool
    may_finish: bool
    """Whether the move may end at the platform from which the units depart."""
    origin: Served
    reversals: int = 0
    last_leg: "Rolling | None" = None
    waits: bool = False
    """Whether the move may stand on `track` for longer than it takes to reverse."""


class FinishedLabel(NamedTuple):
    """The units leave as `slots` from their last stay or, with no slots, remain there."""

    last: Served
    slots: UnitGroup


class WayBack:
    """Picks the times of an itinerary, from its last move to its first."""

    def __init__(
        self, chart: OccupationChart, terms: ItineraryTerms, units: UnitGroup, chance: random.Random | None
    ) -> None:
        self._chart, self._grid, self._terms, self._units, self._chance = chart, chart.grid, terms, units, chance

    def itinerary(self, finished: FinishedLabel) -> Itinerary:
        served, slots = finished
        (end, goes), rides, tasks = last_moment(slots), list[Ride](), list[ScheduledTask]()
        while True:
            stay = served.stay
            start = stay.entry[0] if stay.entry else self._entry(served, end, goes, () if rides else slots)
            tasks += self._tasks(served, start, end) or ()
            if stay.ride:
                served, ride = stay.ride
            elif stay.last_leg:
                served, ride = stay.last_leg.origin, Ride(self._drive(stay, start))
            else:
                return Itinerary(self._units, slots, tuple(rides[::-1]), tuple(tasks))
            rides.append(ride)
            end, goes = ride.drive.start, place(ride.drive.leaves_by, -ride.drive.start, ride.rank)

    def _entry(self, served: Served, end: int, goes: int, slots: UnitGroup) -> int:
        """When the units enter a stay that lasts until `end`. With `slots`, it is the stay at their last platform."""
        grid, stay, track = self._grid, served.stay, self._chart.track(served.stay.track)
        assert stay.side and stay.last_leg
        times = stay.times & grid.span(grid.first, end - (0 if slots else self._terms.shortest_stay))
        times = sum(
            part
            for first, part in track.periods(times)
            if track.admits(TrackWait(first, end, stay.track, place(stay.side, first, 0), goes), metres(self._units))
        )
        if served.done:
            entries = range(grid.earliest(times), grid.latest(times) + 1, grid.step)
            in_time = bisect_left(entries, True, 1, key=lambda time: self._tasks(served, time, end) is None)
            times &= grid.span(grid.first, entries[in_time - 1])
        if slots:
            return self._pick(times, False, self._time_for_others(slots, stay.side))
        first = stay.last_leg
        while first.last_leg:
            first = first.last_leg
        if first.from_platform:
            return self._pick(times, True, self._time_for_others(self._units, first.towards))
        # A facility is scarce: units come to it as late as they can, and leave it as soon as they can.
        return self._pick(times, not served.done or bool(first.origin.done) or end > grid.last, 0)

    def _pick(self, times: Times, early: bool, margin: int) -> int:
        """The earliest or the latest of the times, but `margin` seconds from it if that can be done."""
        grid = self._grid
        assert times, "the search reached this stay, so some entry suits it"
        first, last = grid.earliest(times), grid.latest(times)
        if self._chance and self._chance.random() < OTHER_TIME_SHARE:
            margin = round((last - first) * self._chance.random() ** 2)
        if early:
            return grid.earliest(times & grid.since(min(first + margin, last)))
        return grid.latest(times & grid.span(first, max(last - margin, first)))

    def _time_for_others(self, group: UnitGroup, side: Side) -> int:
        """Seconds in which the units of the group's train that have no itinerary yet can pass that side before it."""
        part = group[0].part
        between = part[: part.index(group[0])] if side == "a" else part[part.index(group[-1]) + 1 :]
        gap = max(following_gap(self._chart.drafter.norms, group[0].way), self._chart.driving)
        return gap * sum(unit not in self._chart.itinerary for unit in between)

    def _tasks(self, served: Served, start: int, end: int) -> list[ScheduledTask] | None:
        """The tasks of a stay, at their ordered times if those fit. None if they cannot be over by `end`."""
        track = served.stay.track
        ordered = self._terms.ordered_starts[track]
        for wished in (ordered, {}) if ordered else ({},):
            tasks = self._chart.schedule(self._units, served.done, track, start, wished)
            if tasks is not None and all(task.end <= end for task in tasks):
                return tasks
        return None

    def _drive(self, stay: Stopped, end: int) -> Drive:
        """The new move that brings the units to a stay at `end`."""
        chart, grid, legs = self._chart, self._grid, list[TimedLeg]()
        label, track = stay.last_leg, stay.track
        while label:
            paths = chart.drafter.network.paths(label.track, label.towards)[track]
            in_time = label.times & grid.span(grid.first, end - chart.driving)
            starts = [in_time & chart.free_leg(path, label.outward) for path in paths]
            path, times = max(zip(paths, starts, strict=True), key=lambda option: option[1].bit_length())
            start = grid.latest(times)
            legs.append(TimedLeg(path, start, start + chart.driving))
            track, end = label.track, start - chart.reversal
            label = label.last_leg
        return Drive(legs[::-1], chart.drafter.platforms)
