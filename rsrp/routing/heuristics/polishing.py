"""Improve the best plan by solving parts of it again as small subproblems, on both cores.

Results are taken in the order in which they were asked for, so the outcome does not depend on which thread is quicker.
"""

import random
from collections import defaultdict, deque
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from rsrp.routing.heuristics.neighbourhoods import Neighbourhood, NeighbourhoodPicker
from rsrp.routing.heuristics.protocol import Phase, Workbench
from rsrp.routing.master.subproblem import Subproblem, SubproblemResult
from rsrp.routing.network.circulation import Circulation
from rsrp.routing.parking import cuts
from rsrp.routing.parking.depot_problem import Solution
from shared.lp import Floats, Ints, Mask

AT_ONCE = 2
FIRST_TRIPS = 160
SETUP_WORK = 150
"""What it counts as to build a subproblem, in simplex iterations."""
FAILURES_TO_DOUBLE = 8
"""After this many failures in a row, a subproblem may take twice the work."""
AFTER_A_REFUSAL = 0.75
"""A neighbourhood shrinks by this factor if the depots refuse its result, since a small change is likelier to park."""


class _Job(NamedTuple):
    kind: Neighbourhood
    start: Solution
    result: "Future[SubproblemResult]"


class Polishing:
    def __init__(self, bench: Workbench) -> None:
        self.bench, self.loop, self.master, self.network = bench, bench.loop, bench.master, bench.network
        self.failures = 0
        """Subproblems in a row that have not lowered the cost by enough to matter."""
        self._chance = random.Random(bench.effort.options.seed)
        self._trips = defaultdict[Neighbourhood, float](lambda: FIRST_TRIPS)
        self._success = defaultdict[Neighbourhood, float](lambda: 1.0)
        self._jobs: deque[_Job] = deque()
        self._picker: NeighbourhoodPicker | None = None

    def suits(self) -> bool:
        return self.bench.phase is Phase.SEARCH and self.bench.is_worth_improving

    def run(self, budget: int) -> None:
        """Take the oldest subproblem's result, and start others that are each meant to take about `budget`."""
        costs, flows = self.bench.guide
        with self.loop.effort.stage("polishing"):
            if len(self._jobs) == AT_ONCE:
                self._take(self._jobs.popleft(), costs, budget)
            while self.loop.best and len(self._jobs) < AT_ONCE:
                self._jobs.append(self._start(self.loop.best, costs, flows))

    def _start(self, best: Solution, costs: Floats, flows: Floats) -> _Job:
        effort, plan = self.loop.effort, best.circulation.arcs
        picker = self._picker = self._picker or NeighbourhoodPicker(self.network, self._chance)
        kind = self._chance.choices(picker.kinds, [0.2 + self._success[each] for each in picker.kinds])[0]
        fixed, least_stock = self._kept_for_limited_units(best)
        trips, thoroughness = round(self._trips[kind]), self._thoroughness
        allowed = picker.around(plan, kind, trips, costs, flows, fixed, thoroughness)
        problem = Subproblem(self.master, plan, allowed, least_stock)
        cutoff = best.circulation.cost - max(self.master.precision / 10, 1e-2)
        return _Job(kind, best, effort.beside(lambda deadline: problem.solve(deadline, cutoff, thoroughness)))

    @property
    def _thoroughness(self) -> float:
        return 1 + self.failures / FAILURES_TO_DOUBLE

    def _take(self, job: _Job, costs: Floats, budget: int) -> None:
        result, before = self.loop.effort.result_of(job.result), self.loop.best_cost
        growth = (budget * self._thoroughness / max(result.iterations, 1)) ** 0.5
        self._trips[job.kind] = np.clip(self._trips[job.kind] * np.clip(growth, 0.6, 1.2), 20, len(self.network.trips))
        if result.arcs is not None and not self._merged(job.start, result.arcs):
            circulation = Circulation(self.network, result.arcs)
            if circulation.cost < before and not self._offered(circulation, job.start, learning=True):
                self.master.keep_to_the_room(result.values, circulation.flows)
                self.bench.constructor.repair(circulation, costs)
                self._trips[job.kind] *= AFTER_A_REFUSAL
        gain = before - self.loop.best_cost
        self._success[job.kind] = 0.7 * self._success[job.kind] + 0.3 * (gain > 0)
        self.failures = 0 if gain > 0.005 * (before - self.master.bound) else self.failures + 1
        self.master.other_work += SETUP_WORK + result.iterations // AT_ONCE

    def _merged(self, start: Solution, arcs: Ints) -> bool:
        """If the best plan has changed since the job began, try both changes together. True if that is cheaper."""
        best, net = self.loop.best, self.network
        if best is None or best is start:
            return False
        merged = np.where(arcs != start.circulation.arcs, arcs, best.circulation.arcs)
        is_whole = np.isin(net.tail[merged], np.append(net.head[merged], net.sources)).all()
        if not is_whole or (self.master.ties.excess_of(merged) > 0).any():
            return False
        return self._offered(Circulation(net, merged), best, learning=False) and self.loop.best is not best

    def _offered(self, circulation: Circulation, like: Solution, learning: bool) -> bool:
        """Offer a circulation in which limited units keep their routes of `like`. True if it gives a valid plan."""
        limited, given = {limits.unit.id for limits in self.loop.limited}, {}
        for stint, unit in zip(like.circulation.stints, like.assignment, strict=True):
            if unit in limited:
                if stint.slots[0] not in circulation.stint_at:
                    return False
                given[circulation.stint_at[stint.slots[0]]] = unit
        solution, conflicts = self.loop.offer(circulation, given, limited)
        for conflict in conflicts if learning else ():
            if not conflict.units:
                cuts.learn(self.master, conflict)
        return solution is not None and not solution.over_limits

    def _kept_for_limited_units(self, best: Solution) -> tuple[Mask, Floats]:
        """The connections to fix and the least stock to keep, so that the limited units keep their routes."""
        net, limited = self.network, {limits.unit.id for limits in self.loop.limited}
        fixed, standing = np.zeros(len(net.connections), dtype=bool), np.zeros(self.master.stock.columns.shape)
        for stint, unit in zip(best.circulation.stints, best.assignment, strict=True):
            for trip, _ in stint.slots if unit in limited else ():
                fixed[[net.into[trip], net.out_of[trip]]] = True
        for problem in best.problems if limited else ():
            last = net.periods.last[problem.index] + 1
            for unit, stay in zip(problem.units, problem.traffic.stays, strict=True):
                standing[net.periods.first[problem.index] : last, stay.kind] += stay.enters is None and unit in limited
            for shunt, step in zip(problem.shunts, problem.traffic.steps, strict=True):
                if best.assignment[shunt.stint] in limited:
                    standing[net.periods.of_event[shunt.event] : last, step.kind] += 1 if step.entering else -1
        return fixed, standing
