"""From the model's choice to the answer: named moves with drivers, the matching, and a verdict."""

from collections.abc import Iterator

from depot.shunting.answer import ShuntPlan, ShuntStage, UnitMatch
from depot.shunting.candidates.move import UnitGroup
from depot.shunting.candidates.supply import IN, ShuntUnit
from depot.shunting.search.model import ShuntChoice, ShuntTask
from depot.shunting.station.records import in_seconds
from depot.shunting.verification.moves import verify_moves
from depot.shunting.verification.tasks import UNDONE
from shared.plan import Problem
from shared.shunt_moves import DroppedTask, Leg, ShuntMove, TimedTask


def report(
    task: ShuntTask,
    choice: ShuntChoice,
    stages: list[ShuntStage],
    bound: float,
    problems: list[Problem],
    dropped: list[DroppedTask],
) -> ShuntPlan:
    """A plan counts as valid only once the verifier has replayed it. `problems` say why units are left out."""
    moves = list(_moves(task, choice))
    tasks = (
        TimedTask(unit=u.name, task=name, track=track, start=start, end=end)
        for u, name, track, start, end in choice.tasks
    )
    plan = ShuntPlan(
        status="optimal" if choice.cost <= bound + 1e-6 else "feasible",
        cost=round(choice.cost, 2),
        lower_bound=round(bound, 2),
        drivers=max((move.driver for move in moves), default=0),
        moves=moves,
        tasks=sorted(tasks, key=lambda each: (each.start, each.track, each.unit)),
        dropped_tasks=dropped,
        matching=sorted(_matches(choice), key=lambda match: match.unit),
        stages=stages,
    )
    if not problems:
        faults = verify_moves(task.drafter.station, plan)
        is_explained = sum(fault.kind == UNDONE for fault in faults) == len(dropped)
        problems = [fault for fault in faults if fault.kind != UNDONE or not is_explained]
    problems = [*problems, *map(dropped_problem, dropped)]
    return plan.replace(status="needs_attention", problems=problems, lower_bound=None) if problems else plan


def dropped_problem(dropped: DroppedTask, depot: str | None = None) -> Problem:
    message = f"the {dropped.task} of {dropped.unit}{f' at {depot}' if depot else ''} is dropped: {dropped.cause}"
    return Problem(kind=UNDONE, message=message, units=[dropped.unit], depot=depot)


def _moves(task: ShuntTask, choice: ShuntChoice) -> Iterator[ShuntMove]:
    """In order of time. Each goes to the first driver who is free, which needs the fewest."""
    filled_by = {leaving.unit: entry.unit for entry, leaving in choice.stays if leaving}
    walking = in_seconds(task.drafter.norms.walking)
    free_from: list[int] = []
    for move in sorted(
        (move for move in choice.moves if move.legs), key=lambda move: (move.legs[0].start, move.covers)
    ):
        first, last = move.legs[0], move.legs[-1]
        driver = next((number for number, time in enumerate(free_from) if time <= first.start), len(free_from))
        free_from[driver : driver + 1] = [last.end + walking]
        yield ShuntMove(
            start=first.start,
            end=last.end,
            units=[filled_by.get(unit, unit).name for unit in move.group],
            origin=first.path.origin,
            destination=last.path.destination,
            from_trains=_trains(move.group) if first.path.origin in task.drafter.platforms else [],
            to_trains=_trains(move.joins if move.way == IN else move.group),
            driver=driver + 1,
            legs=[
                Leg(
                    origin=path.origin,
                    destination=path.destination,
                    towards=path.towards,
                    start=start,
                    end=end,
                    via=list(path.via),
                )
                for path, start, end in move.legs
            ],
        )


def _trains(group: UnitGroup) -> list[str]:
    return list(dict.fromkeys(unit.train for unit in group if unit.train))


def _matches(choice: ShuntChoice) -> Iterator[UnitMatch]:
    for entry, leaving in choice.stays:
        yield _match(entry.unit, entry.berth.track, leaving.unit if leaving else None)
    for move in choice.moves:
        for unit, slot in zip(move.group, move.joins, strict=False):
            yield _match(unit, slot.platform, slot)


def _match(unit: ShuntUnit, track: str, slot: ShuntUnit | None) -> UnitMatch:
    return UnitMatch(
        unit=unit.name,
        type=unit.type.id,
        from_train=unit.train,
        track=track,
        to_train=slot.train if slot else None,
        position=slot.position + 1 if slot else None,
    )
