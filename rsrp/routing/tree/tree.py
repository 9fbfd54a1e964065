"""Branch and price for one region: a best-first tree, with pricing at every node and strong branching."""

import heapq
import itertools
import math
import random
from collections.abc import Generator, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from rsrp.routing.effort import Effort
from rsrp.routing.master.problem import MasterProblem, Relaxation
from rsrp.routing.master.restriction import Restriction
from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.parking.depot_loop import FIRST_EFFORT, Candidate, DepotLoop
from rsrp.routing.tree.branching import Branch, branches
from shared.rules.unit_limits import UnitLimits

PROVEN = 1e-3
"""A bound this near the best cost closes a node."""

BRANCHES_TRIED = 6
ROUNDS_PER_TRY = 2


@dataclass(frozen=True, order=True)
class Node:
    bound: float
    order: int = 0
    restrictions: tuple[Restriction, ...] = field(compare=False, default=())
    parking_effort: int = field(compare=False, default=FIRST_EFFORT)
    exact: bool = field(compare=False, default=False)
    """If set, pricing at this node goes on until no column can lower the cost."""


class Tree:
    def __init__(
        self,
        network: CompositionNetwork,
        unit_limits: Mapping[str, UnitLimits],
        effort: Effort,
        may_overflow: bool = False,
    ) -> None:
        self.region, self.effort = network.region, effort
        self.master = MasterProblem(network, unit_limits, effort, may_overflow)
        self.loop = DepotLoop(self.master, unit_limits)
        self._open = [Node(0.0)]
        self._closed = math.inf
        """The least cost of a whole solution that closed a node. The plan made of it can be dearer."""
        self._order = itertools.count(-1, -1)  # Among equal bounds the newest node comes first.
        self._chance = random.Random(effort.options.seed)
        self.is_within_a_node = False
        self._gains: dict[Hashable, tuple[float, float]] = {}

    @property
    def bound(self) -> float:
        """No valid plan costs less. Infinite once it is proven that there is none."""
        unexplored = self._open[0].bound if self._open else math.inf
        return min(self.loop.best_cost, max(self.master.bound, min(unexplored, self._closed)))

    @property
    def finished(self) -> bool:
        return not self._open or self.bound >= self._cutoff

    def steps(self) -> Iterator[Candidate | None]:
        """Search on. Each whole solution is yielded, and must be taken to the depots before the next step.

        None is a pause after a relaxation, so that the caller can stop or give a heuristic a turn.
        """
        while not self.finished:
            self.is_within_a_node = True
            yield from self._expand()
            self.is_within_a_node = False
            yield None

    @property
    def _cutoff(self) -> float:
        return self.loop.best_cost - PROVEN

    def _expand(self) -> Iterator[Candidate | None]:
        node, children = self._open[0], []
        self.effort.nodes += 1
        precision = 0.0 if node.exact else self.master.precision
        if relaxation := (yield from self.master.relax_in_steps(node.restrictions, self._cutoff, precision)):
            node = replace(node, bound=max(node.bound, relaxation.bound))
            if self.loop.is_whole(relaxation) or not (options := branches(self.master, relaxation)):
                children = yield from self._take_to_the_depots(node, relaxation)
            else:
                children = yield from self._branch(node, relaxation, options)
        heapq.heappop(self._open)  # Only now, so that the bound is true whenever the search stops.
        for child in children:
            heapq.heappush(self._open, replace(child, order=next(self._order)))

    def _take_to_the_depots(self, node: Node, relaxation: Relaxation) -> Generator[Candidate, None, list[Node]]:
        """A solution that parks closes the node. Otherwise the node comes back, with the new cuts or more effort."""
        yield (candidate := Candidate(self.loop, relaxation, node.parking_effort))
        if candidate.settled and relaxation.bound >= relaxation.cost:
            self._closed = min(self._closed, relaxation.cost)
            return []
        undecided = any(not conflict.proven for conflict in candidate.conflicts)
        return [replace(node, parking_effort=node.parking_effort * (4 if undecided else 1), exact=candidate.settled)]

    def _branch(
        self, node: Node, relaxation: Relaxation, options: list[Branch]
    ) -> Generator[Candidate | None, None, list[Node]]:
        """Strong branching: try the most promising branches, and remember what each did to the cost.

        A trial that comes out whole goes to the depots at once, since its branch may not be the one that is taken.
        With routes it waits, as their conflicts would add rows to every later LP.
        """
        self._chance.shuffle(options)
        best, best_score = [], -1.0
        for branch in sorted(options, key=self._promise, reverse=True)[:BRANCHES_TRIED]:
            yield None
            children, rises = [], []
            for side in branch.sides():
                restrictions = (*node.restrictions, side)
                trial = self.master.relax_in_steps(restrictions, self._cutoff, self.master.precision, ROUNDS_PER_TRY)
                if tried := (yield from trial):
                    children.append(Node(max(node.bound, tried.bound), restrictions=restrictions))
                    rises.append(tried.cost - relaxation.cost)
                    if tried.cost < self._cutoff and not self.master.routes and self.loop.is_whole(tried):
                        yield Candidate(self.loop, tried)
            if len(children) < 2:
                return children
            self._gains[branch.key] = rises[0] / branch.share, rises[1] / (1 - branch.share)
            if (score := _score(*rises)) > best_score:
                best, best_score = children, score
        return best

    def _promise(self, branch: Branch) -> float:
        down, up = self._gains.get(branch.key, (self.master.reach / 2,) * 2)
        return _score(down * branch.share, up * (1 - branch.share))


def _score(down: float, up: float) -> float:
    return max(down, PROVEN) * max(up, PROVEN)
