"""Where an answer loses service that more freedom might save."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rsrp.revision.bound.trips import least_cost_of, shortfalls
from rsrp.revision.choice.model.reading import Choices
from rsrp.revision.choice.offers.courses import TrainCourse
from rsrp.revision.choice.offers.fleet import TrainMenu
from rsrp.revision.choice.offers.scope import OpenChoices
from rsrp.revision.choice.offers.turns import Turns

NEAR_A_BREACH = 30 * 60
"""A trip that ends at a station within so many seconds of a broken rule there is worth freeing."""


class Trouble(NamedTuple):
    breaches: int
    cost: float
    """The price of the km and the time that are lost."""
    trips: list[str]
    """The trips that are worth freeing, the worst first."""


def trouble_of(turns: Turns, fleet: TrainMenu, choices: Choices, scope: OpenChoices) -> Trouble:
    price = turns.setting.scenario.costs.per_delay_minute / 60
    running = [run for run in choices.runs if run in choices.trains or (run.left and run.units)]
    changed = {run.base.id for run in running if not run.was_start or run.trip is not run.was_start.trip}
    unchanged = {run.base.id for run in running} - changed
    total, avoidable = 0.0, {}
    for course, lost, late in shortfalls(turns, running):
        total += (cost := sum(course.losses[leg] for leg in lost) + late * price)
        name = course.trip.id
        is_new = name in scope.trips or (name not in unchanged and any(run.units for run in course.runs))
        more = cost - least_cost_of(course, fleet, running=False) if cost and is_new else 0
        if more > 1 and (_lacks_a_train(course, lost) or _is_worth_a_cut(course, scope, more)):
            avoidable[name] = more
    avoidable |= dict.fromkeys(_near_breaches(turns, choices), math.inf)
    return Trouble(len(choices.breaches), total, sorted(avoidable, key=lambda name: -avoidable[name]))


def _lacks_a_train(course: TrainCourse, lost: Sequence[int]) -> bool:
    """Whether the trip's first or last leg is lost, although nothing is in the way there."""
    restricted = set(course.restricted_legs())
    return any(leg in lost and leg not in restricted and course.may_run[leg] for leg in (0, course.last - 1))


def _is_worth_a_cut(course: TrainCourse, scope: OpenChoices, more: float) -> bool:
    """In a large scope, a trip that is only cut further from the obstacle than it might be is no trouble."""
    return scope.is_small and not scope.settled and more > min(filter(None, course.losses), default=0)


def _near_breaches(turns: Turns, choices: Choices) -> Iterator[str]:
    for breach in choices.breaches:
        for run in (run for run in choices.runs if not run.left or run.riding):
            is_near = run.trip.departure - NEAR_A_BREACH <= breach.time <= run.trip.arrival + NEAR_A_BREACH
            if is_near and run.trip.destination == breach.station and run.base.id in turns.setting.bases:
                yield run.base.id
