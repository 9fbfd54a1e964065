"""The search of a pool: the whole model where that is quick, and a few related units at a time where it is not."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from depot.shunting.answer import MOVE_COST
from depot.shunting.candidates.move import CandidateMove
from depot.shunting.candidates.supply import IN, OUT
from depot.shunting.search.bound import MatchingBound
from depot.shunting.search.model import LEFT_OUT_COST, ShuntChoice, ShuntModel, ShuntTask
from depot.shunting.search.neighbourhood import CORE_UNITS, Neighbourhoods
from depot.shunting.search.outline import moves_like, outline_of
from depot.shunting.search.stays import TrackEvent, TrackStay, events_of
from shared.deadline import Deadline
from shared.lp import MipLimits

WORTH_HAVING = 0.5
"""A choice counts as better if it saves this much: half a minute of driving."""
QUICK_STAYS, QUICK_SECONDS = 800, 2.0
"""A model with no more possible stays is tried whole at once, for so long."""
STAYS_PER_SECOND = 600
"""At the end a model is solved whole if it has at most so many possible stays for each second that is left."""
WIDE_SHARE = 0.5
OUTLINE_STAYS = 2500
"""An outline with more possible stays than this is not solved."""
PATIENCE = 60
"""Parts solved in a row without gain before the search gives up."""
PART_SECONDS = 0.07
"""Many quick parts gain more than a few that are solved to the end."""
FREED_UNITS = 12
"""Arrivals and departures in the first part. Later parts grow while they are solved in time, and shrink otherwise."""


@dataclass(frozen=True)
class PoolResult:
    choice: ShuntChoice
    proven: bool
    """The pool holds no choice that costs less."""


@dataclass(frozen=True)
class ShuntBudget:
    """A search may improve a valid plan until `polish`, and look for one until `limit`."""

    polish: Deadline
    limit: Deadline

    def share(self, of_polish: float, of_limit: float) -> "ShuntBudget":
        limit = self.limit.within(of_limit * self.limit.left)
        return ShuntBudget(limit.within(of_polish * self.polish.left), limit)


def search(
    task: ShuntTask,
    pool: Sequence[CandidateMove],
    budget: ShuntBudget,
    start: ShuntChoice | None = None,
    prove: bool = True,
) -> PoolResult:
    """The best choice found in `pool`. It is `start`, whose moves the pool must hold, unless there is a better one."""
    if not task.units:
        return PoolResult(ShuntChoice((), (), ()), True)
    run = _PoolSearch(task, pool, start or nothing_moves(task, pool))
    if start is None:
        # Most stations need no train split, and the model without splits is far smaller.
        run.solve_whole(budget.limit.within(QUICK_SECONDS), QUICK_STAYS, margin=0.9 * MOVE_COST)
    run.solve_whole(budget.limit.within(QUICK_SECONDS), QUICK_STAYS / 4)
    if prove and (sketched := run.follow_the_outline(budget.limit.within(budget.polish.left / 3))):
        run.improve_in_parts(sketched, budget.share(0.4, 0.2), PATIENCE // 5)
    run.improve_in_parts(run.best, budget.share(0.85 if prove else 1, 1), PATIENCE)
    if prove:
        deadline = budget.limit.within(budget.polish.left / (6 if run.is_done else 1))
        run.solve_whole(deadline, STAYS_PER_SECOND * deadline.left)
    return PoolResult(run.best, run.is_done)


class _PoolSearch:
    def __init__(self, task: ShuntTask, pool: Sequence[CandidateMove], best: ShuntChoice) -> None:
        self._task, self._pool = task, pool
        self.best, self._chance = best, random.Random(task.seed)
        self.bound = MatchingBound(task, ((move.covers, move.price) for move in pool))
        self._least = self.bound.value
        """No choice has a lower price."""

    @property
    def is_done(self) -> bool:
        """No choice costs less, though one may have less overstep."""
        return self.best.price - sum(move.overstep_cost for move in self.best.moves) < self._least + WORTH_HAVING

    def solve_whole(self, deadline: Deadline, most_stays: float, margin: float = float("inf")) -> None:
        """Look among all the choices that are better than the best one, and within `margin` of the bound."""
        if self.best.price < self._least + WORTH_HAVING or deadline.passed:
            return
        task, ceiling = self._task, min(self.bound.value + margin, self.best.price - WORTH_HAVING / 2)
        margin = ceiling - self.bound.value
        hopeful = [move for move in self._pool if self.bound.excess(move) <= margin]
        if _count_stays(hopeful) > most_stays:
            return
        served = {unit for move in hopeful for unit in move.units}
        optional = [unit for unit in task.units if unit not in served or margin > LEFT_OUT_COST / 2]
        limits = MipLimits(gap=WORTH_HAVING / 2 / max(ceiling, 1), cutoff=ceiling)
        choice, complete = ShuntModel(task, hopeful, optional).solve(deadline, limits)
        self.best = choice or self.best
        if complete:
            self._least = max(self._least, min(ceiling, self.best.price))

    def follow_the_outline(self, deadline: Deadline) -> ShuntChoice | None:
        """Raise the bound by solving the outline, and give as much of that solution as possible real tracks."""
        task = self._task
        if self.is_done or deadline.passed or any(unit.booking for unit in task.units):
            return None
        outline = outline_of(self._pool, task.drafter.station.layout)
        if _count_stays(outline) > OUTLINE_STAYS:
            return None
        limits = MipLimits(gap=WORTH_HAVING / 2 / max(self.bound.value, 1))
        sketch, complete = ShuntModel(replace(task, units_block=False), outline, []).solve(
            deadline.within(0.75 * deadline.left), limits
        )
        if sketch and complete:
            self._least = max(self._least, sketch.price)
        if sketch is None or self.is_done:
            return None
        model = ShuntModel(task, moves_like(sketch, self._pool), task.units)
        choice, _ = model.solve(deadline, limits)
        if choice and choice.price < self.best.price:
            self.best = choice
        return choice

    def improve_in_parts(self, current: ShuntChoice, budget: ShuntBudget, patience: int) -> None:
        """Free some units and solve for them, taking equally good choices too so as to keep moving."""
        task, chance = self._task, self._chance
        neighbourhoods = Neighbourhoods(self._pool, self.bound, task.drafter.station.section, chance)
        sizes, seconds, fruitless = {False: 1.0 * FREED_UNITS, True: 2.0 * FREED_UNITS}, PART_SECONDS, 0
        while not self.is_done and fruitless < min(patience, 2 * len(task.units)):
            deadline = budget.limit if self._may_serve_more(self.best) else budget.polish
            if deadline.passed:
                return
            wide = len(current.left_out) <= CORE_UNITS and chance.random() < WIDE_SHARE
            part, freed = neighbourhoods.around(current, round(sizes[wide]), wide)
            noise = [chance.random() * WORTH_HAVING / len(task.units) for _ in part]
            gap = (MOVE_COST / 2 if self._may_serve_more(current) else WORTH_HAVING) / current.price
            limits = MipLimits(gap=gap, cutoff=current.price + WORTH_HAVING)
            model = ShuntModel(task, part, [*current.left_out, *freed] if current.left_out else [])
            choice, complete = model.solve(deadline.within(seconds), limits, noise)
            fruitless = 0 if choice and choice.price <= current.price - WORTH_HAVING else fruitless + 1
            current = choice or current
            if current.price < self.best.price:
                self.best = current
            if not complete and sizes[wide] < FREED_UNITS / 2:
                seconds *= 1.3  # The machine is slow or busy.
            sizes[wide] = min(1.05 * sizes[wide], len(task.units)) if complete else max(2, 0.85 * sizes[wide])

    def _may_serve_more(self, choice: ShuntChoice) -> bool:
        return bool(choice.left_out) and choice.price - self._least > LEFT_OUT_COST / 2


def nothing_moves(task: ShuntTask, pool: Sequence[CandidateMove]) -> ShuntChoice:
    standing = [(move, move.berth) for move in pool if move.berth and move.berth.side is None]
    return ShuntChoice(
        tuple(move for move, _ in standing),
        tuple(TrackStay(TrackEvent(move.group[0], berth), None) for move, berth in standing),
        tuple(unit for unit in task.units if not unit.track),
    )


def _count_stays(pool: Sequence[CandidateMove]) -> int:
    events = Counter((event.berth.track, event.unit.kind, event.unit.way) for event in events_of(pool))
    return sum(count * events[track, kind, OUT] for (track, kind, way), count in events.items() if way == IN)
