"""Why a task is not done. Each cause is found by looking for an itinerary with one obstacle taken away."""

from collections.abc import Iterator, Sequence

from depot.shunting.candidates.move import UnitGroup
from depot.shunting.candidates.supply import ShuntUnit
from depot.shunting.itineraries.chart import OccupationChart
from depot.shunting.itineraries.finding import Errand, find_itinerary
from depot.shunting.itineraries.terms import ItineraryTerms
from shared.clock import clock
from shared.deadline import Deadline
from shared.layout import Layout
from shared.record import LARGEST
from shared.rules.trains import TOLERANCE
from shared.shunt_moves import DroppedTask


class TaskCauses:
    def __init__(self, chart: OccupationChart, terms: ItineraryTerms, units: Sequence[ShuntUnit]) -> None:
        self._chart, self._terms, self._units = chart, terms, units
        self._station = chart.drafter.station
        self._empty = OccupationChart(chart.drafter, chart.grid)
        self._on_its_own: dict[tuple[ShuntUnit, str], str | None] = {}

    def dropped(self, deadline: Deadline) -> Iterator[DroppedTask]:
        """Each task of the station that the chart does not have. After the deadline, no cause is searched for."""
        for train in self._station.trains:
            for each in (each for each in train.tasks if each.position - 1 not in train.brought):
                name = self._station.unit_name(train.units[each.position - 1], train.id, each.position - 1)
                yield DroppedTask(unit=name, task=each.task, cause=f"the unit goes on with train {train.departure_id}")
        done = {(task.unit, task.name) for itinerary in self._chart.itineraries for task in itinerary.tasks}
        for unit in self._units:
            for task in (task for task in unit.tasks if (unit, task) not in done):
                yield DroppedTask(unit=unit.name, task=task, cause=self._cause(unit, task, deadline))

    def on_its_own(self, unit: ShuntUnit, task: str) -> str | None:
        """Why the task could not be done even if the unit had the yard to itself, or None if it could."""
        if (unit, task) not in self._on_its_own:
            self._on_its_own[unit, task] = self._why_never(unit, task)
        return self._on_its_own[unit, task]

    def _cause(self, unit: ShuntUnit, task: str, deadline: Deadline) -> str:
        if cause := self._on_its_own.get((unit, task)) if deadline.passed else self.on_its_own(unit, task):
            return cause
        if unit not in self._chart.itinerary:
            return "the unit has no moves"
        if deadline.passed:
            return "the time limit came before it was fitted in"
        layout, tracks = self._station.layout, " or ".join(self._tracks(task))
        roomy = [each.replace(at_once=int(LARGEST)) if each.task == task else each for each in layout.facilities]
        if self._fits_among_the_others(unit, task, layout):
            return "it fits only in place of another task, or the time limit came first"
        if self._fits_among_the_others(unit, task, layout.replace(facilities=roomy)):
            places = sum(each.at_once for each in layout.facilities if each.task == task)
            return f"the facility takes {places} at once, and is in use whenever the unit could be on {tracks}"
        if layout.drivers and self._fits_among_the_others(unit, task, layout.replace(drivers=None)):
            return f"no driver is free to take the unit to {tracks} and on in time; there are {layout.drivers}"
        return f"other units take the room on {tracks}, or stand in the way, whenever the unit could be there"

    def _why_never(self, unit: ShuntUnit, task: str) -> str | None:
        if not (tracks := self._tracks(task)):
            return "the layout has no facility for it"
        longest, names = max(self._station.section[track].length_m for track in tracks), " or ".join(tracks)
        if unit.type.length_m > longest + TOLERANCE:
            return f"the unit is {unit.type.length_m:g} m long, and {names} has only {longest:g} m"
        if not self._terms.can_reach(unit.track or unit.platform, tracks):
            return f"no route leads to {names}"
        groups = dict.fromkeys([(unit,), tuple(unit.part)])
        if any(self._fits(self._empty, group, unit, task, {task}) for group in groups):
            return None
        closures = [(track, shut) for track in tracks for shut in self._station.section[track].closed]
        closed = "".join(f"; {t} is closed from {clock(shut.start)} until {clock(shut.until)}" for t, shut in closures)
        since, endings = max(unit.time, self._station.now or 0), self._empty.endings(self._units, (unit,))
        until = f" until {clock(max(-slots[0].time for slots in endings))}" if endings and () not in endings else ""
        work = f"{unit.tasks[task] / 60:g} min on {names} and the moves there and back"
        return f"the unit is here from {clock(since)}{until}, which leaves no time for {work}{closed}"

    def _fits_among_the_others(self, unit: ShuntUnit, task: str, layout: Layout) -> bool:
        own, chart = self._chart.itinerary[unit], OccupationChart(self._chart.drafter, self._chart.grid, layout)
        for other in (other for other in self._chart.itineraries if other is not own):
            chart.add(other)
        return self._fits(chart, own.units, unit, task, {task, *(each.name for each in own.tasks)})

    def _fits(self, chart: OccupationChart, group: UnitGroup, unit: ShuntUnit, task: str, tasks: set[str]) -> bool:
        endings = dict.fromkeys(chart.endings(self._units, group), 0.0)
        found = find_itinerary(chart, self._terms, Errand(group, endings, frozenset(tasks))) if endings else None
        return found is not None and any(each.unit is unit and each.name == task for each in found.tasks)

    def _tracks(self, task: str) -> list[str]:
        return [track for each in self._station.layout.facilities if each.task == task for track in each.tracks]
