"""Solve a choice model so that its trains can be driven: add rows, round, retime, and choose again where that fails."""

import math
from collections.abc import Callable
from typing import NamedTuple

from rsrp.flows.flow import Shortage, WholeProgram
from rsrp.flows.rounding import LARGE
from rsrp.revision.choice.line.crowding import Crowding
from rsrp.revision.choice.line.retiming import Retiming
from rsrp.revision.choice.line.rows import LineRows
from rsrp.revision.choice.model.model import Model
from rsrp.revision.choice.model.reading import Choices
from shared.deadline import NEVER, Deadline
from shared.lp import Result

NEGLIGIBLE = 0.01
"""A large model is not solved again for less than this share of its cost."""
VAST = 15_000
"""The line's rows make a model with more rows than this ten times slower, so it gets them only if retiming fails."""
MOST_ROUNDS = 3
"""How often one model is rounded and retimed."""
MOST_SEPARATIONS = 3
"""How often rows are added to the linear program before it is rounded."""
SURPRISE_SHARE = 0.06
"""If retiming costs this share of a cancellation more than the model foresaw, the model is asked again."""
OVERLOAD_SHARE = 0.25
"""Retiming is broken off once it costs this share of a cancellation, since turning some trains may be cheaper."""


class Drivable(NamedTuple):
    result: Result
    retiming: Retiming
    cost: float
    """The model's cost, without what it foresaw of retiming."""

    @property
    def rank(self) -> tuple[bool, int, float]:
        retiming = self.retiming
        faults = len(retiming.choices.breaches) + len(retiming.unsettled)
        return not retiming.is_finished, faults, self.cost + retiming.added_cost + retiming.cost_of_orders

    def finished(self) -> Choices:
        """The retimed choices. Conflicts that could not be settled are among their `breaches`."""
        choices = self.retiming.retimed()
        choices.cost = self.cost + self.retiming.added_cost
        choices.breaches += [Shortage(conflict.station, conflict.time) for conflict in self.retiming.unsettled]
        return choices


def drivable(
    model: Model,
    program: WholeProgram,
    root: Result,
    answer: Callable[[Result], tuple[Result, Choices]],
    deadline: Deadline,
    crowding: Crowding | None = None,
) -> Drivable | Crowding:
    """The best answer of all rounds. `answer` rounds a root and reads it.

    If the caller gives the `crowding` that the model knows of, and more trains would have to be open to choice, the
    wider crowding is returned instead. Once the `deadline` has passed, another round is begun only for want of a valid
    answer.
    """
    rows, is_exact, price = LineRows(model), model.candidates.scope.is_whole, model.costs.cancelled_trip
    is_vast = program.program.row_count > VAST and not is_exact
    if is_exact:
        rows.tighten({"", *model.candidates.trips})
    found: list[Drivable] = []
    while True:
        for _ in range(0 if is_vast else MOST_SEPARATIONS):
            if not rows.add_broken(root.values):
                break
            before, root = root.objective, _solved_again(model, program)
            if len(program.whole) > LARGE and root.objective - before < NEGLIGIBLE * before:
                break
        result, choices = answer(root)
        if not (is_exact and rows.add_broken(result.values)):
            foreseen = sum(model.flow.costs[column] * result.values[column] for column in rows.slack_columns)
            retiming = Retiming(model, choices)
            retiming.settle(math.inf if is_vast else OVERLOAD_SHARE * price)
            crowding = None if deadline.passed else crowding
            found.append(Drivable(result, retiming, result.objective - foreseen))
            is_overloaded = not any(each.retiming.is_finished for each in found)
            if is_overloaded and crowding == Crowding() and (wider := _wider(crowding, retiming)):
                return wider
            surprise = retiming.added_cost + retiming.cost_of_orders - foreseen
            is_surprise = surprise > max(SURPRISE_SHARE * price, NEGLIGIBLE * result.objective)
            is_dear = (is_surprise and not is_vast) or not retiming.is_finished
            at_fault = [run for conflict in retiming.unsettled for run in conflict.runs]
            rows.tighten(retiming.blamed([*at_fault, *(retiming.causes if is_dear else ())]))
            is_last = len(found) == MOST_ROUNDS or (deadline.passed and not (found[-1].rank[0] or at_fault))
            if is_last or not (at_fault or is_dear) or not rows.add_broken(result.values):
                best = min(found, key=lambda each: each.rank)
                return _wider(crowding, best.retiming) or best
        root = _solved_again(model, program)


def _wider(crowding: Crowding | None, retiming: Retiming) -> Crowding | None:
    if crowding is None:
        return None
    conflicts = [*retiming.unsettled, *([] if retiming.is_finished else retiming.first_conflicts)]
    wider = crowding.with_conflicts(retiming.setting, conflicts)
    return None if wider == crowding else wider


def _solved_again(model: Model, program: WholeProgram) -> Result:
    model.flow.extend(program)
    program.program.set_bounds(program.whole, 0, program.upper)
    return program.program.solve(NEVER)
