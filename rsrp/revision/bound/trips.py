"""What each trip must cost whatever is chosen, and how much more an answer makes it cost."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from rsrp.revision.choice.offers.courses import TrainCourse
from rsrp.revision.choice.offers.fleet import TrainMenu
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.runs import RevisedTrip


def least_cost_of(course: TrainCourse, fleet: TrainMenu, running: bool = True) -> float:
    """The least that one trip can cost in delay and lost legs, and with `running` also in km.

    It tries each greatest delay that some leg needs, and runs the legs that need no more than that.
    """
    price = course.setting.scenario.costs.per_delay_minute / 60
    rate = min(fleet.cheapest_rate(course.trip, course.demand(leg)) for leg in {0, course.last - 1}) if running else 0.0
    if len(course.effects.factors) > 1 and running:
        rate = min(fleet.cheapest_rate(course.trip, course.demand(leg)) for leg in range(course.last))
    legs = [(need, course.losses[leg], course.km(leg, leg + 1) * rate) for leg, need in _delays_needed(course)]
    behind = sum(course.km(course.at[train.run.first], train.ahead) for train in course.under_way)
    return (behind * rate if behind and rate < math.inf else 0.0) + min(
        delay * price + sum(min(loss, cost) if need <= delay else loss for need, loss, cost in legs)
        for delay in {0.0, *(need for need, _, _ in legs if need < math.inf)}
    )


def _delays_needed(course: TrainCourse) -> Iterator[tuple[int, float]]:
    """For each leg that is wanted and has not left, the least delay with which it can run."""
    restrictions, now = course.setting.restrictions, course.setting.now
    gone = {
        leg for run in course.runs if run.left and run.units for leg in range(course.at[run.first], course.at[run.last])
    }
    for leg in (leg for leg in range(course.last) if course.wanted[leg] and (course.may_run[leg] or leg not in gone)):
        time = max(now, course.earliest[leg][1])
        while restrictions.events and (obstacle := restrictions.obstacle(course.segment(leg), time)):
            time += obstacle.wait
        is_allowed = course.may_run[leg] and (time <= course.latest(leg) or course.must_wait(leg))
        yield leg, time - course.points[leg].departure if is_allowed else math.inf


def shortfalls(turns: Turns, running: Iterable[RevisedTrip]) -> Iterator[tuple[TrainCourse, list[int], int]]:
    """For each timetabled trip that these runs do not make whole and on time: its lost legs and its greatest delay."""
    pieces, whole = defaultdict[str, list[RevisedTrip]](list), set()
    for run in running:
        if run.is_as_timetabled:
            whole.add(run.base.id)
        else:
            pieces[run.base.id].append(run)
    for name in turns.setting.timetable:
        if name not in whole:
            course = turns.course(name)
            made = {leg for run in pieces[name] for leg in range(course.at[run.first], course.at[run.last])}
            lost = [leg for leg in range(course.last) if course.wanted[leg] and leg not in made]
            current = (run for run in pieces[name] if not run.left or run.riding)
            yield (
                course,
                lost,
                max((course.lateness(course.at[r.first], course.times_of(r)) for r in current), default=0),
            )
