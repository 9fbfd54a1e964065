"""The HiGHS back end."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from shared.deadline import NEVER, Deadline
from shared.errors import SolverError
from shared.lp.program import INFINITY, NO_LIMIT, Floats, Ints, MipLimits, Program, Result, Termination

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible, _Status.kObjectiveBound)
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit, _Status.kIterationLimit)
_DECIDED = (_Status.kOptimal, _Status.kModelEmpty, *_STOPPED, *_INFEASIBLE)

_COLD_START_GROWTH = 1.1
"""A basis makes HiGHS skip its presolve, which is worth more once the model has grown this much."""

_CHOOSE, _DEVEX = -1, 1
_ROWS_FOR_DEVEX = 4000
"""From a large basis, working out the weights of steepest edge takes longer than the few pivots that are wanted."""

_ROWS_WORTH_INTERRUPTING = 10_000
"""A smaller LP is solved before anyone could tell, and asking at every pivot would slow it."""

_QUICK = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


class HighsProgram(Program):
    def __init__(self, seed: int = 0) -> None:
        super().__init__()
        self._seed = seed
        self._highs = self._new()
        # Let HiGHS choose: primal simplex after new columns or costs, dual after new rows or bounds.
        self._highs.setOptionValue("simplex_strategy", 0)
        self._columns_solved = 0

    def copy(self) -> "HighsProgram":
        other = HighsProgram(self._seed)
        other._highs.passModel(self._highs.getLp())
        other.column_count, other.row_count = self.column_count, self.row_count
        return other

    def solve(self, deadline: Deadline = NEVER, most_iterations: int = NO_LIMIT) -> Result:
        if deadline.passed:
            return Result(Termination.STOPPED)
        highs = self._highs
        if is_cold := self.column_count > _COLD_START_GROWTH * self._columns_solved:
            highs.clearSolver()
        suits_devex = self.expects_few_pivots and self.row_count >= _ROWS_FOR_DEVEX and not is_cold
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX if suits_devex else _CHOOSE)
        highs.setOptionValue("presolve", "choose" if self.is_worth_presolving else "off")
        self._columns_solved = self.column_count
        # HiGHS counts its time limit over all the runs of one model.
        highs.setOptionValue("time_limit", highs.getRunTime() + deadline.left)
        highs.setOptionValue("simplex_iteration_limit", most_iterations)
        if self.row_count >= _ROWS_WORTH_INTERRUPTING:
            highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(deadline.interrupted()))
        status = _run(highs)
        highs.cbSimplexInterrupt.clear()
        if status == _Status.kModelEmpty:
            return self._without_columns()
        iterations = max(highs.getInfo().simplex_iteration_count, 0)
        if status != _Status.kOptimal:
            proven = INFINITY if status in _INFEASIBLE else -INFINITY
            return replace(Result.without_a_solution(proven, INFINITY), iterations=iterations)
        solution, objective = highs.getSolution(), highs.getObjectiveValue()
        values, duals, reduced = map(np.array, (solution.col_value, solution.row_dual, solution.col_dual))
        return Result(Termination.OPTIMAL, objective, objective, values, duals, reduced, iterations)

    def _solve_whole(self, whole: Ints, deadline: Deadline, limits: MipLimits, start: Floats | None) -> Result:
        if deadline.passed:
            return Result(Termination.STOPPED)
        highs = self._new()  # A copy, so that the linear program keeps its basis.
        highs.passModel(self._highs.getLp())
        _check(highs.changeColsIntegrality(len(whole), _small(whole), np.ones(len(whole), dtype=np.uint8)))
        highs.setOptionValue("time_limit", deadline.left)
        highs.setOptionValue("mip_rel_gap", limits.gap)
        if limits.nodes is not None:
            highs.setOptionValue("mip_max_nodes", limits.nodes)
        for option, value in _QUICK.items() if limits.quick else ():
            highs.setOptionValue(option, value)
        if start is not None:
            given = np.flatnonzero(~np.isnan(start))
            highs.setSolution(len(given), _small(given), start[given])
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt() if deadline.passed else None)
        status, info = _run(highs), highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        # Its branch and bound takes no cutoff.
        found = found and info.objective_function_value < limits.cutoff
        if status in _INFEASIBLE or not found:
            result = Result.without_a_solution(
                INFINITY if status in _INFEASIBLE else info.mip_dual_bound, limits.cutoff
            )
        else:
            termination = Termination.OPTIMAL if status == _Status.kOptimal else Termination.STOPPED
            values = np.array(highs.getSolution().col_value)
            result = Result(termination, info.objective_function_value, min(info.mip_dual_bound, limits.cutoff), values)
        return replace(result, iterations=max(info.simplex_iteration_count, 0))

    def _new(self) -> Any:
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("random_seed", self._seed)
        return highs

    def _without_columns(self) -> Result:
        model = self._highs.getLp()
        if any(bound > 0 for bound in model.row_lower_) or any(bound < 0 for bound in model.row_upper_):
            return Result(Termination.INFEASIBLE, bound=INFINITY)
        return Result(Termination.OPTIMAL, 0.0, 0.0, duals=np.zeros(self.row_count))

    def _add_columns(
        self, costs: Floats, lower: Floats, upper: Floats, starts: Ints, rows: Ints, values: Floats
    ) -> None:
        _check(self._highs.addCols(len(costs), costs, lower, upper, len(values), _small(starts), _small(rows), values))

    def _add_rows(self, lower: Floats, upper: Floats, starts: Ints, columns: Ints, values: Floats) -> None:
        _check(self._highs.addRows(len(lower), lower, upper, len(values), _small(starts), _small(columns), values))

    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), _small(columns), lower, upper))

    def _set_costs(self, columns: Ints, costs: Floats) -> None:
        _check(self._highs.changeColsCost(len(columns), _small(columns), costs))


def _run(highs: Any) -> Any:
    """Run to a status that says something of the model, or raise `SolverError`."""
    highs.run()
    if highs.getModelStatus() == _Status.kNotset:
        # HiGHS keeps the threads of its first run, perhaps the calling program's, and refuses any other number but 0.
        highs.setOptionValue("threads", 0)
        highs.run()
    if highs.getModelStatus() not in _DECIDED:  # A warm basis can be too ill-conditioned to finish from.
        highs.clearSolver()
        highs.run()
    if (status := highs.getModelStatus()) not in _DECIDED:
        raise SolverError(f"HiGHS failed, with the status '{highs.modelStatusToString(status)}'")
    return status


def _small(indices: Ints) -> Any:
    return indices.astype(np.int32)


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a change to the model")
