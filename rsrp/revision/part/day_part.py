"""The part of the day that a choice is made for. Every train outside it keeps its times, its turns and its units.

A train is here a chain of runs that the plan in force links, from a depot back to a depot. The part holds whole trains.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from rsrp.revision.choice.model.reading import Choices
from rsrp.revision.choice.offers.candidates import TURNS_AFTER, TURNS_BEFORE
from rsrp.revision.choice.offers.fleet import TrainMenu
from rsrp.revision.choice.offers.scope import OpenChoices
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.runs import Pins, RevisedTrip, again_with_links
from rsrp.revision.state.setting import Setting

NEAREST_TURNS = 12
"""At each end of a trip that is only late or lacks a unit, this many arrivals and departures join the part at first."""


class DayPart:
    """The runs in force that are in the part. It begins with the trains of retired units, and only ever grows."""

    def __init__(self, turns: Turns, fleet: TrainMenu) -> None:
        self.turns, self.setting, self.fleet = turns, turns.setting, fleet
        self.runs: set[RevisedTrip] = set()
        self._turning = defaultdict[str, list[tuple[int, RevisedTrip]]](list)
        """By station, the runs that have yet to begin or end there, each with that time."""
        now = self.setting.now
        for run in (run for run in self.setting.present.runs if not run.left or run.riding):
            self._turning[run.trip.destination].append((max(run.trip.arrival, now), run))
            if not run.left:
                self._turning[run.trip.origin].append((run.trip.departure, run))
            if not fleet.retired.isdisjoint(run.waiting if run.left else run.units or ()):
                self._take_in([run])

    def take_in_the_day(self) -> None:
        self.runs.update(self.setting.in_force)

    def take_in_stations(self, stations: Iterable[str]) -> None:
        """Add every train that has yet to begin or end a trip at one of these stations."""
        self._take_in(run for station in stations for _, run in self._turning.get(station, ()))

    def take_in_scope(self, scope: OpenChoices, pins: Pins) -> None:
        """Add the trains of the trips that are open, and those with which an upset train could exchange its turn."""
        if self.setting.is_first_plan:
            self.take_in_the_day()
            return
        names = {*scope.trips, *(end[0] for pin in pins.items() for end in pin if end)}
        names.update(run.base.id for run in scope.settled if not keeps_its_trip(run))
        for name in (scope.upset | scope.free) & self.setting.bases.keys():
            names.update(self.turns.trips_before(name), self.turns.trips_after(name))
            self._take_in(self._turning_alongside(name, name in scope.free))
        self._take_in(run for name in names for run in self.setting.pieces.get(name, ()))

    def narrowed(self) -> Turns:
        """The turns, with a setting that holds only the part."""
        is_all = len(self.runs) == len(self.setting.in_force)
        return self.turns if is_all else self.turns.within(self.setting.narrowed(self.runs))

    def _turning_alongside(self, name: str, is_free: bool) -> Iterator[RevisedTrip]:
        """The runs that begin or end where a piece of this trip may, and at about the same time."""
        course = self.turns.course(name)
        may_be_cut = is_free or not all(course.may_run) or any(True for _ in course.restricted_legs())
        for point in range(course.last + 1) if may_be_cut else (0, course.last):
            start, until = course.points[point].arrival - TURNS_BEFORE, course.latest(point) + TURNS_AFTER
            there = [each for each in self._turning.get(course.stations[point], ()) if start <= each[0] <= until]
            booked, due = course.points[point].departure, course.earliest[point][1]
            there.sort(key=lambda each: max(booked - each[0], each[0] - due))
            yield from (run for _, run in (there if may_be_cut else there[:NEAREST_TURNS]))

    def _take_in(self, runs: Iterable[RevisedTrip]) -> None:
        waiting = list(runs)
        while waiting:
            if (run := waiting.pop()) not in self.runs:
                self.runs.add(run)
                waiting += (*run.after, *run.before)


def with_the_rest(choices: Choices, part: Setting, fleet: TrainMenu) -> Choices:
    """Add the runs outside the part to the choices that were made for it, just as the plan in force has them."""
    for run in again_with_links(part.outside):
        choices.runs.append(run)
        if run.units and not run.left:
            choices.trains[run] = fleet.like(run.units)
    return choices


def keeps_its_trip(run: RevisedTrip) -> bool:
    """Whether a chosen run makes the same calls, at the same times, as a run of the plan in force."""
    return run.was_start is not None and run.was_start is run.was_end and run.trip is run.was_start.trip


def depots_called_at(turns: Turns, trips: Collection[str]) -> frozenset[str]:
    courses = (turns.course(name) for name in trips if name in turns.setting.bases)
    return frozenset(station for course in courses for station in course.stations if turns.setting.has_depot(station))
