"""The verifier's check of tasks and facilities, against where the replay found each unit standing."""

from collections.abc import Iterator, Sequence

from depot.shunting.station.records import ShuntStation, in_seconds
from depot.shunting.verification.replay import Standstill
from shared.clock import clock
from shared.plan import Problem
from shared.shunt_moves import TimedTask

UNDONE = "task"
"""The `kind` of the problem that a task is not done. A task that is listed but cannot be done so is a `facility`."""


def task_faults(
    station: ShuntStation, tasks: Sequence[TimedTask], standstills: Sequence[Standstill]
) -> Iterator[Problem]:
    yield from _each_task_is_done(station, tasks, standstills)
    yield from _nothing_is_overbooked(station, tasks)
    yield from _running_tracks_serve_only_tasks(station, tasks, standstills)


def _each_task_is_done(
    station: ShuntStation, tasks: Sequence[TimedTask], standstills: Sequence[Standstill]
) -> Iterator[Problem]:
    visits = [(row.track, row.units, row.tasks) for row in station.standing]
    visits += [(train.id, train.units, train.tasks) for train in station.trains]
    due = {
        (station.unit_name(units[each.position - 1], visit, each.position - 1), visit, each.task): each.minutes
        for visit, units, listed in visits
        for each in listed
    }
    for task in tasks:
        there = next((each for each in standstills if _is_during(task, each)), None)
        if station.layout.facility(task.task, task.track) is None:
            yield _problem(task, "is on a track that has no such facility")
        if task.start < (station.now or 0):
            yield _problem(task, "starts before now")
        if there is None:
            yield _problem(task, f"needs the unit to stand there until {clock(task.end)}, which it does not")
        elif (minutes := due.pop((task.unit, there.visit, task.task), None)) is None:
            yield _problem(task, "is not asked for, or is listed twice")
        elif task.end - task.start < in_seconds(minutes):
            yield _problem(task, f"is shorter than its {minutes:g} min")
    for unit, _, name in due:
        yield Problem(kind=UNDONE, message=f"the {name} of {unit} is not done", units=[unit])


def _nothing_is_overbooked(station: ShuntStation, tasks: Sequence[TimedTask]) -> Iterator[Problem]:
    for task in tasks:
        under_way = [other for other in tasks if other.start <= task.start < other.end]
        if any(other is not task and other.unit == task.unit for other in under_way):
            yield _problem(task, "begins while other work on the unit is under way")
        if facility := station.layout.facility(task.task, task.track):
            count = sum(other.task == task.task and other.track in facility.tracks for other in under_way)
            if count > facility.at_once:
                yield _problem(task, f"makes {count} units at once, and the facility takes {facility.at_once}")


def _running_tracks_serve_only_tasks(
    station: ShuntStation, tasks: Sequence[TimedTask], standstills: Sequence[Standstill]
) -> Iterator[Problem]:
    """Nothing is parked on a running track. A unit may stop there for its task, or for that of a unit it came with."""
    running = {track.id for track in station.layout.running_tracks}
    for stop in (each for each in standstills if each.track in running and each.start):
        together = [other for other in standstills if (other.track, other.start) == (stop.track, stop.start)]
        if not any(_is_during(task, other) for task in tasks for other in together):
            message = f"{stop.unit} is parked on running track {stop.track} at {clock(stop.start)}, with no task there"
            yield Problem(kind="facility", message=message, units=[stop.unit], track=stop.track, time=stop.start)


def _is_during(task: TimedTask, standstill: Standstill) -> bool:
    is_the_place = (task.unit, task.track) == (standstill.unit, standstill.track)
    return is_the_place and standstill.start <= task.start and task.end <= standstill.end


def _problem(task: TimedTask, cause: str) -> Problem:
    message = f"the {task.task} of {task.unit} on {task.track} at {clock(task.start)} {cause}"
    return Problem(kind="facility", message=message, units=[task.unit], track=task.track, time=task.start)
