"""Share out a region's work among the exact search and the heuristics, by their success.

Each search gets work in proportion to its weight. The weight grows with the share of the gap that its turns close,
and fades as it works on, much as SCIP pays its heuristics by their successes. No clock is read, so one input and seed
give one plan. To add a heuristic, write a class that keeps the `Heuristic` protocol and list it in `HEURISTICS`.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

from rsrp.routing.heuristics.beam import BeamSearch
from rsrp.routing.heuristics.belief_propagation import Propagation
from rsrp.routing.heuristics.diving import Diving
from rsrp.routing.heuristics.parameters import PARAMETERS
from rsrp.routing.heuristics.polishing import Polishing
from rsrp.routing.heuristics.protocol import Heuristic, Phase, Workbench
from rsrp.routing.heuristics.ruin_and_recreate import Rerouting
from rsrp.routing.heuristics.sweeping import Sweeping
from rsrp.routing.parking.depot_loop import Candidate
from rsrp.routing.tree.tree import Tree
from shared.errors import InputError

HEURISTICS: dict[str, Callable[[Workbench], Heuristic]] = {
    "sweep": Sweeping,
    "rerouting": Rerouting,
    "propagation": Propagation,
    "beam": BeamSearch,
    "polishing": Polishing,
    "dive": Diving,
}
"""By the names that `Options.without` and the plan's statistics use. Of two that are equally due, the first runs."""
PARTS = ("look-ahead",)
"""The sweep's look-ahead on the units' limits can be left out on its own."""


@dataclass(eq=False)
class Share:
    """The claim of one search on the work. The search with the least `due` has the next turn."""

    tally: Counter[str]
    due: float = 0.0
    turns: int = 0
    recent: float = 0.0  # Credit for the gap that it has closed lately.
    gains: int = 0  # Its turns that closed enough of the gap to matter.
    spent: int = 0  # The work that it has been charged for.

    def charge(self, work: int, gap_closed: float) -> None:
        """Its weight is its recent success, plus a part that lasts for as long as it gains once in each half-life."""
        success = min(1.0, gap_closed / PARAMETERS.full_success)
        self.recent = self.recent * 0.5 ** (work / PARAMETERS.half_life) + success
        self.gains, self.spent = self.gains + (success > 0.1), self.spent + work
        record = min(1.0, (1 + self.gains) / (1 + self.spent / PARAMETERS.half_life))
        self.due += work / (self.recent + PARAMETERS.first_weight * record**2)


class Portfolio:
    def __init__(self, tree: Tree, suggested: Mapping[str, Sequence[str]] | None = None) -> None:
        """`suggested` has the unit types that the first plan should try to give each trip."""
        self.tree, self.loop, self.master, effort = tree, tree.loop, tree.master, tree.effort
        if unknown := [name for name in effort.options.without if name not in (*HEURISTICS, *PARTS)]:
            raise InputError.at("without", f"should be one of {', '.join([*HEURISTICS, *PARTS])}, not {unknown[0]!r}")
        self.bench = Workbench(tree.loop, suggested or {})
        chosen = (name for name in HEURISTICS if name not in effort.options.without)
        self._shares = {HEURISTICS[name](self.bench): Share(effort.tallies[name]) for name in chosen}
        self._trees_share = Share(effort.tallies["tree"])
        self._root_work, self._is_hard = 0, False

    def steps(self) -> Iterator[Candidate | None]:
        """Search on. The tree's whole solutions are yielded, and must be taken to the depots before the next step.

        None is a pause, in which the caller can stop or turn to another region.
        """
        yield from self._open()
        nodes = self.tree.steps()
        while not self.tree.finished:
            if not self._take_a_turn():
                with self._counted(self._trees_share):
                    while candidate := next(nodes):
                        yield candidate
                self.bench.lp_is_taken_by = self.tree if self.tree.is_within_a_node else None
            if not self._root_work and self.master.recent_flows is not None:
                self._root_work = self.master.iterations
                self._is_hard |= not self.bench.is_tiny and self.bench.is_fractional(PARAMETERS.fractional)
            yield None

    def finish(self) -> None:
        """The search has been stopped: make a plan if there is none, and a bound."""
        if self.master.network.trips and self.master.bound < math.inf:
            for _ in self._a_few_turns(Phase.RESCUE):
                pass
            self.master.bound = self.master.bound or max(0.0, self.bench.ascended(steps=1).bound)

    def _open(self) -> Iterator[None]:
        """Where the first LP will be slow, make a plan before it. A large region's LP starts from the Lagrangian."""
        bench, limited = self.bench, len(self.loop.limited)
        has_many_limits = not bench.is_tiny and limited > PARAMETERS.many_limits * len(self.tree.region.units)
        if bench.suggested and self._may_use_heuristics:
            turns = self._a_few_turns(Phase.RESCUE)
            yield from turns if bench.is_large else islice(turns, 1)
        if bench.is_large:
            self.master.bound = max(self.master.bound, bench.lagrangian.bound)
            yield
            self.master.rounds += 1
        if self._may_use_heuristics and (bench.is_large or (has_many_limits and not self.loop.best)):
            yield from self._a_few_turns(Phase.OPENING)
            self._is_hard = bench.is_large and (bench.is_far_off or (bench.is_rerouted and limited > 0))
        self.master.seed(bench.lagrangian if bench.is_large else None)
        bench.phase = Phase.SEARCH
        for share in self._shares.values():
            share.due = 0.0

    def _a_few_turns(self, phase: Phase) -> Iterator[None]:
        self.bench.phase = phase
        last_turn = {share: share.turns + PARAMETERS.opening_turns for share in self._shares.values()}
        while self._take_a_turn(lambda share: share.turns < last_turn[share]):
            yield

    def _take_a_turn(self, may_run: Callable[[Share], bool] = bool) -> bool:
        """Run the heuristic that is most due among those that suit. False if none does, or the tree is more due."""
        is_searching, trees_due = self.bench.phase is Phase.SEARCH, self._trees_share.due
        tree_waits = not is_searching or self.bench.lp_is_taken_by not in (None, self.tree)
        for heuristic, share in sorted(self._shares.items(), key=lambda each: each[1].due):
            if share.due > trees_due and not tree_waits:
                break
            is_allowed = not is_searching or isinstance(heuristic, Diving) or self._head_start_is_over
            if is_allowed and may_run(share) and heuristic.suits():
                with self._counted(share):
                    heuristic.run(PARAMETERS.turn)
                return True
            share.due = max(share.due, trees_due)  # It saves up no claim while it cannot run.
        return False

    @contextmanager
    def _counted(self, share: Share) -> Iterator[None]:
        """Charge a turn to its search.

        Until a plan exists there is no gap to close. The LP then has a weight of 1, since it alone can prove that there
        is no plan.
        """
        work, cost, bound, rounds = self.master.work, self.loop.best_cost, self.tree.bound, self.master.rounds
        try:
            yield
            self.master.bound_the_new_stacks()
        finally:
            work, gap = max(1, self.master.work - work), self.loop.best_cost - self.tree.bound if self.loop.best else 0
            share.turns += 1
            if cost == math.inf and self.master.rounds > rounds:
                share.due += work
            else:
                share.charge(work, 1 - gap / (cost - bound) if bound < cost < math.inf else 0.0)
            is_cheaper = self.loop.best_cost < cost
            is_higher = not is_cheaper and self.tree.bound > bound
            share.tally.update(calls=1, work=work, improvements=int(is_cheaper), bounds=int(is_higher))

    @property
    def _may_use_heuristics(self) -> bool:
        """Only dives help in the paper's pure form, where units may go without a track, or where the plan is kept."""
        alone = self.tree.effort.options.price_every_unit or self.master.overflow_price or self.loop.keeps_its_best
        return bool(self.master.network.trips) and not alone

    @property
    def _head_start_is_over(self) -> bool:
        """Whether heuristics may join in. A dive that goes well takes under half the work of its first LP."""
        has_stacks = self.master.stack_models and not self.bench.is_tiny
        if self._is_hard or has_stacks or (self.bench.is_large and self._trees_share.turns):
            head_start = max(PARAMETERS.short_head_start, self._root_work)
        else:
            head_start = max(PARAMETERS.head_start, round(1.5 * self._root_work))
        return self._may_use_heuristics and self.master.iterations >= head_start
