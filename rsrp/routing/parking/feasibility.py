"""The depots' verdict on a whole solution: parked as it is, parked after swaps, or in conflict."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from depot.feasibility.stacks import park
from depot.feasibility.swaps import fewest_to_blame, park_most
from depot.feasibility.traffic import Parked, Undecided, Unparkable, Verdict
from rsrp.routing.network.circulation import Circulation
from rsrp.routing.parking.assignment import Assignment
from rsrp.routing.parking.depot_problem import DepotProblem, Solution
from shared.deadline import Deadline
from shared.rules.unit_limits import UnitLimits


@dataclass(frozen=True)
class ParkingConflict:
    """A depot cannot make its first `steps` moves."""

    problem: DepotProblem
    steps: int
    proven: bool
    """False where the search gave up, which justifies no cut."""
    units: Sequence[str] = ()
    """The priced units whose routes cause the conflict. If there are none, no routes at all could be parked."""
    unparked: int = 0
    """Where units may go without a track, the fewest that these moves leave without one."""


class ParkingAttempt(NamedTuple):
    """By depot, what came of parking with the `priced` units on their routes."""

    checker: "ParkingChecker"
    circulation: Circulation
    priced: Collection[str]
    problems: Sequence[DepotProblem]
    verdicts: Sequence[Verdict]


class ParkingCheck(NamedTuple):
    solution: Solution | None
    """The solution may break limits, if swaps that ignored them were the only way to park it."""
    conflicts: Sequence[ParkingConflict]


@dataclass(frozen=True)
class ParkingChecker:
    unit_limits: Mapping[str, UnitLimits]
    deadline: Deadline
    effort: int
    paid_for: Sequence[int] | None = None
    """Where units may go without a track: by depot, how many such units the relaxation has paid for."""

    def park(self, circulation: Circulation, assignment: Assignment, priced: Collection[str]) -> ParkingAttempt:
        """Try every depot. Units that are not `priced` are alike, so they may take each other's departures."""
        problems = [
            DepotProblem(circulation, assignment, depot, self.unit_limits)
            for depot in range(len(circulation.shunts_at))
        ]
        verdicts = [
            park(each.traffic, each.stays_of(priced), effort=self.effort, deadline=self.deadline) for each in problems
        ]
        return ParkingAttempt(self, circulation, priced, problems, verdicts)

    def swap(self, attempt: ParkingAttempt) -> ParkingCheck:
        _, circulation, priced, problems, verdicts = attempt
        answers = [self._swap(problem, priced, verdict) for problem, verdict in zip(problems, verdicts, strict=True)]
        parked = [each for each, _ in answers if each]
        solution = Solution(circulation, problems, parked, self.unit_limits) if len(parked) == len(problems) else None
        return ParkingCheck(solution, [conflict for _, conflict in answers if conflict])

    def _swap(
        self, problem: DepotProblem, priced: Collection[str], verdict: Verdict
    ) -> tuple[Parked | None, ParkingConflict | None]:
        if isinstance(verdict, Parked):
            return verdict, None
        bound = problem.stays_of(priced)
        unbound = park(problem.traffic, effort=self.effort, deadline=self.deadline) if bound else verdict
        if isinstance(unbound, Parked):
            parked, conflict = self._swap_priced_units(problem, priced, verdict, unbound)
        elif isinstance(verdict, Unparkable) and isinstance(unbound, Undecided):
            parked, conflict = self._swap_priced_units(problem, priced, verdict, None)
        else:
            parked, conflict = None, ParkingConflict(problem, unbound.steps, isinstance(unbound, Unparkable))
        return self._leave_units_outside(conflict, bound) if self.paid_for is not None else (parked, conflict)

    def _leave_units_outside(
        self, conflict: ParkingConflict, bound: list[int]
    ) -> tuple[Parked | None, ParkingConflict | None]:
        """Park as many units as possible. No bound is claimed in this mode, so every conflict may count as proven."""
        problem = conflict.problem
        most = park_most(problem.traffic, bound, effort=self.effort, deadline=self.deadline)
        if not isinstance(most, Parked):
            return None, replace(conflict, steps=max(conflict.steps, most.steps), proven=True)
        paid = self.paid_for[problem.index] if self.paid_for else 0
        within = park(problem.traffic, bound, effort=self.effort, deadline=self.deadline, unparked=paid)
        if most.unparked <= paid or isinstance(within, Parked):
            return most, None
        return most, replace(conflict, steps=within.steps, proven=True, unparked=paid + 1)

    def _swap_priced_units(
        self, problem: DepotProblem, priced: Collection[str], verdict: Unparkable | Undecided, unbound: Parked | None
    ) -> tuple[Parked | None, ParkingConflict]:
        """Blame as few priced units as possible, and let those swap too: their km may happen to allow it."""
        units = [unit for unit in dict.fromkeys(problem.units) if unit in priced]
        if isinstance(verdict, Unparkable):
            groups = [problem.stays_of([unit]) for unit in units]
            blamed, verdict = fewest_to_blame(
                problem.traffic, groups, verdict, effort=self.effort, deadline=self.deadline
            )
            others, units = set(units) - {units[at] for at in blamed}, [units[at] for at in blamed]
            gentler = park(problem.traffic, problem.stays_of(others), effort=self.effort, deadline=self.deadline)
            unbound = gentler if isinstance(gentler, Parked) else unbound
        return unbound, ParkingConflict(problem, verdict.steps, isinstance(verdict, Unparkable), units)
