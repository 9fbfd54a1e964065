"""Branch and price for one region: a best-first tree, with dives for plans in between."""

import heapq
import itertools
import math
import random
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field

from rsrp.routing.branching import Branch, on_compositions, on_routes, on_stock
from rsrp.routing.depot_loop import FIRST_EFFORT, DepotLoop
from rsrp.routing.diving import Course, Dive
from rsrp.routing.effort import Effort
from rsrp.routing.master import Master, Relaxation
from rsrp.routing.network import Network
from rsrp.routing.polishing import polish
from rsrp.routing.regions import Region
from rsrp.routing.restriction import Restriction
from shared.duties import Duty

PROVEN = 1e-6
"""A bound this near the best cost, relatively, closes a node: the LP is no more exact."""

TRIED_PER_NODE = 6


@dataclass(order=True)
class Node:
    bound: float
    order: int
    restrictions: tuple[Restriction, ...] = field(compare=False, default=())
    parking_effort: int = field(compare=False, default=FIRST_EFFORT)
    exact: bool = field(compare=False, default=False)
    """Pricing is not to be cut short here."""


class Tree:
    def __init__(self, region: Region, duties: Mapping[str, Duty], effort: Effort, may_overflow: bool = False) -> None:
        self.region, self.effort = region, effort
        self.master = Master(Network(region), effort, may_overflow)
        self.loop = DepotLoop(self.master, duties)
        self._count = itertools.count(0, -1)  # Among equal bounds the newest node comes first.
        self._open = [Node(0.0, next(self._count))]
        self._chance = random.Random(self.effort.options.seed)
        self._gains: dict[Hashable, tuple[float, float]] = {}

    @property
    def bound(self) -> float:
        """No valid plan costs less. Infinite once it is proven that there is none."""
        return min(self.loop.best_cost, max(self.master.bound, self._open[0].bound if self._open else math.inf))

    @property
    def finished(self) -> bool:
        return not self._open or self.bound >= self._cutoff

    def steps(self) -> Iterator[None]:
        """Search on, pausing after each relaxation so that the caller can stop or turn to another region."""
        dives = dive_rounds = 0
        while not self.finished:
            if dive_rounds <= self.master.rounds / 2:
                before = self.master.rounds
                yield from self._look_for_plans(dives)
                dives, dive_rounds = dives + 1, dive_rounds + self.master.rounds - before + 1
            if not self.finished:
                self._expand()
                yield

    @property
    def _cutoff(self) -> float:
        cost = self.loop.best_cost
        return cost - min(1e-3, PROVEN * max(1, cost))

    @property
    def _precision(self) -> float:
        """Pricing may stop this near its bound; going on would not decide whether the gap is met."""
        return 0.1 * self.effort.options.gap * self.master.bound

    def _look_for_plans(self, attempt: int) -> Iterator[None]:
        """Every third attempt starts afresh; the others keep part of the best plan."""
        best, precision, start = self.loop.best, max(self._precision, 1e-3), Course()
        if best and attempt % 3 != 1 and self.master.routes:
            start = Course({route.unit: route for route in self.loop.routes_in(best) if self._chance.random() < 0.5})
        elif best and attempt % 6 != 1 and self.master.network.trips:
            return polish(self.loop, best.circulation, self._chance, precision)
        return Dive(self.loop, self._chance, 0.4 if attempt else 0.0, precision).steps(start)

    def _expand(self) -> None:
        node = self._open[0]
        self.effort.nodes += 1
        precision = 0.0 if node.exact else self._precision
        relaxation = self.master.relax(node.restrictions, self._cutoff, precision)
        children = self._children(node, relaxation) if relaxation else []
        heapq.heappop(self._open)  # Only now, so that the bound stays true if time runs out above.
        for child in children:
            heapq.heappush(self._open, child)

    def _children(self, node: Node, relaxation: Relaxation) -> list[Node]:
        bound = max(node.bound, relaxation.bound)
        if not self.loop.is_whole(relaxation):
            return [
                Node(max(bound, least), next(self._count), (*node.restrictions, side))
                for least, side in self._best_branch(node, relaxation)
            ]
        lesson = self.loop.examine(relaxation, node.parking_effort)
        if lesson.settled and relaxation.bound >= relaxation.cost:
            return []
        undecided = any(not conflict.proven for conflict in lesson.conflicts)
        effort = node.parking_effort * (4 if undecided else 1)
        return [Node(bound, next(self._count), node.restrictions, effort, exact=lesson.settled)]

    def _best_branch(self, node: Node, relaxation: Relaxation) -> list[tuple[float, Restriction]]:
        """Strong branching: try the most promising branches, and remember what each did to the cost."""
        branches = [*on_stock(self.master, relaxation), *on_compositions(self.master.network, relaxation)]
        if self.master.routes:
            branches += on_routes(self.master.routes, relaxation)
        self._chance.shuffle(branches)
        best, best_score = [], -1.0
        for branch in sorted(branches, key=self._promise, reverse=True)[:TRIED_PER_NODE]:
            sides = branch.sides()
            tries = [self.master.relax((*node.restrictions, side), self._cutoff, self._precision, 2) for side in sides]
            down, up = (
                min(each.cost if each else math.inf, self._cutoff, 2 * relaxation.cost + 1) - relaxation.cost
                for each in tries
            )
            self._gains[branch.key] = down / branch.share, up / (1 - branch.share)
            children = [(each.bound, side) for each, side in zip(tries, sides, strict=True) if each]
            if len(children) < 2:
                return children
            if (score := _score(down, up)) > best_score:
                best, best_score = children, score
        return best

    def _promise(self, branch: Branch) -> float:
        usual = 1 + 0.002 * self.master.bound
        down, up = self._gains.get(branch.key, (usual, usual))
        return _score(down * branch.share, up * (1 - branch.share))


def _score(down: float, up: float) -> float:
    return max(down, 1e-3) * max(up, 1e-3)
