"""The tasks of a depot, each given to one stay of one unit."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from depot.shunting.station.of_depot import first_free_time, first_stays, planned_at
from depot.shunting.station.records import ShuntStation, UnitTask, in_seconds
from shared.layout import Layout
from shared.plan import Plan
from shared.railway import Depot, Stay
from shared.rules.costing import station_of
from shared.rules.trains import entering_time, leaving_time
from shared.scenario import Scenario
from shared.shunt_moves import DroppedTask, PlannedShunting, TimedTask

NIGHT = 27 * 3600
"""A unit stays the night in a depot if it is there at this time, 03:00 the next morning, or ends the day there."""


class DepotWork:
    """What is left to do at one depot. A unit has each kind of task once a day."""

    def __init__(self, scenario: Scenario, plan: Plan, depot: Depot, layout: Layout) -> None:
        station, self._first = depot.station, first_stays(scenario, plan, depot, layout)
        self._scenario, self._now = scenario, scenario.now or 0
        planned = planned_at(scenario, station) or PlannedShunting(station=station)
        self._refused = {(unit, task) for unit, tasks in planned.refused_tasks.items() for task in tasks}
        free_from = first_free_time(scenario, station, layout) or 0
        ends = ((task, free_from if task.unit in self._first else self._now) for task in planned.tasks)
        self.done = [task.replace(end=min(task.end, end)) for task, end in ends if task.start < end]
        """The work that is done before the first new move can start. A task that is under way counts up to then."""
        self._stays: dict[str, list[Stay]] = defaultdict(list)
        for stay in plan.parking:
            if station_of(scenario, stay) == station:
                self._stays[stay.unit].append(stay)
        self._due: dict[tuple[str, str], tuple[Stay | None, int]] = {}
        """By unit and task: the stay during which it is to be done, and the seconds of work that are left."""
        for task in layout.tasks:
            overnight = {unit: self._night_of(unit) for unit in self._stays} if task.overnight else {}
            stays: dict[str, Stay | None] = {unit: stay for unit, stay in overnight.items() if stay}
            for unit in task.units:
                stays.setdefault(unit, max(self._stays.get(unit, []), key=self._seconds, default=None))
            for unit, chosen in stays.items():
                worked = sum(each.end - each.start for each in self.done if (each.unit, each.task) == (unit, task.task))
                if (left := in_seconds(task.minutes) - worked) > self._due.get((unit, task.task), (None, 0))[1]:
                    self._due[unit, task.task] = chosen, left

    def given_to(self, station: ShuntStation) -> ShuntStation:
        """The station with each task on the train that brings its unit, or on the track where the unit starts."""

        def tasks(units: Sequence[str], trip: str | None) -> list[UnitTask]:
            return [
                UnitTask.model_construct(position=units.index(unit) + 1, task=task, minutes=seconds / 60)
                for (unit, task), (stay, seconds) in self._due.items()
                if stay
                and stay.from_trip == (trip or self._first.get(unit))
                and unit in units
                and (unit, task) not in self._refused
            ]

        return station.replace(
            standing=[row.replace(tasks=tasks(row.units, None)) for row in station.standing],
            trains=[
                t.replace(tasks=tasks(t.units, t.id if t.id in self._scenario.trip else None)) if t.brought else t
                for t in station.trains
            ],
        )

    def unaccounted(self, known: Sequence[TimedTask | DroppedTask], cause: str) -> Iterator[DroppedTask]:
        """The tasks that are due and are not among `known`, with `cause` unless they have one of their own."""
        for (unit, task), (stay, _) in self._due.items():
            if not any((each.unit, each.task) == (unit, task) for each in known):
                why = cause if stay else "the unit does not stand in this depot for the rest of the day"
                yield DroppedTask(
                    unit=unit, task=task, cause="its order was refused" if (unit, task) in self._refused else why
                )

    def with_the_past(self, tasks: Sequence[TimedTask]) -> list[TimedTask]:
        """The tasks of the whole day. One that goes on at `now` on the same track is listed once."""
        whole = {(task.unit, task.task, task.track, task.end): task for task in self.done}
        for task in tasks:
            begun = whole.pop((task.unit, task.task, task.track, task.start), None)
            whole[task.unit, task.task, task.track, task.end] = task.replace(start=begun.start) if begun else task
        return sorted(whole.values(), key=lambda task: (task.start, task.track, task.unit))

    def _span(self, stay: Stay) -> tuple[float, float]:
        scenario = self._scenario
        start = entering_time(scenario, scenario.trip[stay.from_trip]) if stay.from_trip else self._now
        return start, leaving_time(scenario, scenario.trip[stay.to_trip]) if stay.to_trip else math.inf

    def _seconds(self, stay: Stay) -> float:
        start, end = self._span(stay)
        return end - start

    def _night_of(self, unit: str) -> Stay | None:
        def is_overnight(stay: Stay) -> bool:
            start, end = self._span(stay)
            return (start <= NIGHT or not stay.from_trip or not stay.to_trip) and end > NIGHT

        return min(filter(is_overnight, self._stays[unit]), key=self._span, default=None)
