"""Solve a choice model so that its trains can be driven: add rows, round, retime, and choose again where that fails."""

from collections.abc import Callable

from rsrp.flows.flow import Shortage, WholeProgram
from rsrp.revision.choice.line.retiming import Retiming
from rsrp.revision.choice.line.rows import LineRows
from rsrp.revision.choice.model.model import Model
from rsrp.revision.choice.model.reading import Choices
from shared.deadline import NEVER
from shared.lp import Result

MOST_ROUNDS = 4
"""How often one model is rounded, unless it holds all the choices that are open."""
MOST_SEPARATIONS = 3
"""How often rows are added to the linear program before it is rounded."""
SURPRISE_MINUTES = 30
"""If retiming adds so many more minutes of delay than the model foresaw, the model is asked again."""


def drivable(
    model: Model, program: WholeProgram, root: Result, answer: Callable[[Result], tuple[Result, Choices]]
) -> tuple[Result, Choices]:
    """The best answer, retimed, and the solution that it was read from. `answer` rounds a root and reads it.

    Conflicts that no round could settle are among the choices' `breaches`.
    """
    rows, is_exact = LineRows(model), model.candidates.scope.is_whole
    if is_exact:
        rows.tighten({"", *model.candidates.trips})
    found: list[tuple[Result, Choices]] = []
    while True:
        for _ in range(MOST_SEPARATIONS):
            if not rows.add_broken(root.values):
                break
            root = _solved_again(model, program)
        result, choices = answer(root)
        if not (is_exact and rows.add_broken(result.values)):
            retiming = Retiming(model, choices)
            foreseen = sum(model.flow.costs[column] * result.values[column] for column in rows.lenient_columns)
            choices.cost = result.objective - foreseen + retiming.added_cost
            choices.breaches += [Shortage(conflict.station, conflict.time) for conflict in retiming.unsettled]
            found.append((result, choices))
            is_dear = retiming.added_cost - foreseen > SURPRISE_MINUTES * model.costs.per_delay_minute
            at_fault = [run for conflict in retiming.unsettled for run in conflict.runs]
            rows.tighten(retiming.blamed(at_fault or (list(retiming.causes) if is_dear else ())))
            if len(found) == MOST_ROUNDS or not (at_fault or is_dear) or not rows.add_broken(result.values):
                return min(found, key=lambda each: (len(each[1].breaches), each[1].cost))
        root = _solved_again(model, program)


def _solved_again(model: Model, program: WholeProgram) -> Result:
    model.flow.extend(program)
    program.program.set_bounds(program.whole, 0, program.upper)
    return program.program.solve(NEVER)
