"""Find good plans fast: round the relaxation step by step, and steer away from what the depots refuse."""

import math
import random
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from rsrp.routing.heuristics.protocol import Phase, Workbench
from rsrp.routing.master.problem import ROUNDS_PER_STEP, Relaxation
from rsrp.routing.master.restriction import BanArcs, BanFeatures, Bounds, Restriction
from rsrp.routing.master.routes import Routes
from rsrp.routing.parking import cuts
from rsrp.routing.parking.depot_loop import Candidate, DepotLoop, park_swap_and_cut
from rsrp.routing.parking.feasibility import ParkingConflict
from rsrp.routing.parking.priced_units import routes_of
from rsrp.routing.pricing.pricer import RouteColumn
from rsrp.routing.tree.branching import WHOLE, composition_sides, fractional_compositions
from rsrp.routing.tree.tree import PROVEN

NOISE = 0.4
"""The most that chance adds to a share when a dive picks what to round."""
MOST_CONFLICTS = 30
PATIENCE = 15
REOPENED_SECONDS = 3 * 3600
"""After a parking conflict, a dive takes back its rounding of the trips that leave within this many seconds of it."""


class Diving:
    """Dives one after another. The first follows the LP as it is, and later ones round with some noise."""

    def __init__(self, bench: Workbench) -> None:
        self.bench, self.loop, self.master = bench, bench.loop, bench.master
        self._chance, self._steps = random.Random(bench.effort.options.seed), self._dives()

    def suits(self) -> bool:
        return self.bench.phase is Phase.SEARCH and self.bench.lp_is_taken_by in (None, self)

    def run(self, budget: int) -> None:
        """One step, whatever the budget, since any of its LPs may meet the gap."""
        park_swap_and_cut(iter(self._steps.__next__, None))

    def _dives(self) -> Iterator[Candidate | None]:
        """Where units have routes, two dives in three keep half of the best plan's."""
        for attempt in count():
            best, precision, start = self.loop.best, max(self.master.precision, PROVEN), Course()
            if best and attempt and self.master.routes and attempt % 3 != 1:
                routes = routes_of(self.master.routes, best)
                start = Course({route.unit: route for route in routes if self._chance.random() < 0.5})
            self.bench.lp_is_taken_by = self
            yield from Dive(self.loop, self._chance, NOISE if attempt else 0.0, precision).steps(start)
            self.bench.lp_is_taken_by = None
            yield None


@dataclass(frozen=True)
class Course:
    """The roundings and bans that a dive has made so far."""

    routes: Mapping[int, RouteColumn] = field(default_factory=dict)
    compositions: tuple[int, ...] = ()
    """The nodes of the network whose share has been rounded up to 1."""
    avoided: tuple[Restriction, ...] = ()
    orders: tuple[Restriction, ...] | None = None
    """The roundings of the checkpoints, which say which units have left; None while the dive leaves them alone."""

    def avoiding(self, *bans: Restriction) -> "Course":
        return replace(self, avoided=(*self.avoided, *bans))


@dataclass(frozen=True)
class Dive:
    """One dive. Nothing that it rules out is proven, so it gives plans and cuts but no bound beyond the root's."""

    loop: DepotLoop
    chance: random.Random
    noise: float
    precision: float

    def steps(self, start: Course) -> Iterator[Candidate | None]:
        courses, cost, conflicts = [start], math.inf, 0
        while conflicts < MOST_CONFLICTS and (found := (yield from self._first_without_a_jump(courses, cost))):
            course, relaxation = found
            cost = relaxation.cost
            if not self.loop.is_whole(relaxation):
                rounders = (self._round_a_route, self._round_a_checkpoint, self._round_compositions)
                courses = next(filter(None, (each(course, relaxation) for each in rounders)), [])
                continue
            yield (candidate := Candidate(self.loop, relaxation))
            if candidate.settled:
                return
            courses, conflicts = self._steer(course, candidate), conflicts + 1
            cost = cost if candidate.conflicts else math.inf

    def _first_without_a_jump(
        self, courses: Sequence[Course], cost: float
    ) -> Generator[None, None, tuple[Course, Relaxation] | None]:
        """The first course whose LP is not much dearer than `cost`. A cancellation is thus the last resort."""
        master, ceiling = self.loop.master, self.loop.best_cost - self.precision
        jumps = (master.reach, 20 * master.reach, math.inf) if len(courses) > 1 else (math.inf,)
        for cutoff in dict.fromkeys(min(ceiling, cost + jump) for jump in jumps):
            for course in courses:
                relaxation = yield from self._relax(course, cutoff)
                master.effort.nodes += 1
                yield
                if relaxation:
                    return course, relaxation
        return None

    def _relax(self, course: Course, cutoff: float) -> Generator[None, None, Relaxation | None]:
        master = self.loop.master
        if restrictions := self._restrictions(course):
            return master.relax(restrictions, cutoff, self.precision, ROUNDS_PER_STEP, PATIENCE)
        precision = max(self.precision, master.precision)
        # With a plan in hand there is time to finish the root, which gives a bound and better routes to round.
        rounds = math.inf if self.loop.best else ROUNDS_PER_STEP
        return (yield from master.relax_in_steps((), cutoff, precision, rounds))

    def _restrictions(self, course: Course) -> list[Restriction]:
        master = self.loop.master
        fixed = [_only(master.routes, route) for route in course.routes.values()] if master.routes else []
        return [
            *fixed,
            *course.avoided,
            *(course.orders or ()),
            *(composition_sides(master.network, node)[1] for node in course.compositions),
        ]

    def _round_a_route(self, course: Course, relaxation: Relaxation) -> list[Course]:
        chosen = self.loop.master.chosen_routes(relaxation)
        split = [(share, route) for share, route in chosen if share < 1 - WHOLE and route.unit not in course.routes]
        split.sort(key=lambda each: self._blurred(each[0]), reverse=True)
        return [replace(course, routes={**course.routes, route.unit: route}) for _, route in split[:3]]

    def _round_a_checkpoint(self, course: Course, relaxation: Relaxation) -> list[Course]:
        """Round whether a unit has left. The LP can take a little of a buried unit, even with whole compositions."""
        columns = [column for column in self.loop.master.checkpoints.columns if column < len(relaxation.values)]
        split = {column: share for column in columns if WHOLE < (share := relaxation.values[column]) < 1 - WHOLE}
        if not split or (course.orders is None and self.loop.master.routes):  # Whole routes mostly settle them.
            return []
        column = max(split, key=lambda column: self._blurred(abs(split[column] - 0.5)))
        sides = [Bounds(column, 0, 0), Bounds(column, 1, 1)][:: 1 if split[column] < 0.5 else -1]
        return [replace(course, orders=(*(course.orders or ()), side)) for side in sides]

    def _round_compositions(self, course: Course, relaxation: Relaxation) -> list[Course]:
        """Three courses: round the surest composition of a third of the split trains; of one; or ban that one."""
        net = self.loop.master.network
        shares = fractional_compositions(net, relaxation)
        surest: dict[int, int] = {}
        for node in sorted(shares, key=lambda node: self._blurred(shares[node]), reverse=True):
            surest.setdefault(net.train_of_trip[net.node_layer[node]], node)
        if not surest:
            return []
        first, *others = list(surest.values())[: 1 + len(surest) // 3]
        batches = dict.fromkeys([(first, *(node for node in others if shares[node] > 0.55)), (first,)])
        rounded = [replace(course, compositions=(*course.compositions, *batch)) for batch in batches]
        return [*rounded, course.avoiding(composition_sides(net, first)[0])]

    def _steer(self, course: Course, candidate: Candidate) -> list[Course]:
        """The courses to try after a conflict, each taking back more rounding and banning the moves that failed."""
        course = self._without_the_blamed(course, candidate.conflicts)
        if course.orders is None and not candidate.model_grew:
            course = replace(course, orders=())
        afresh = Course(avoided=course.avoided, orders=None if course.orders is None else ())
        courses = [course]
        if course.compositions:
            courses.append(replace(course, compositions=()))
        if course.routes or course.orders:
            courses.append(afresh)
        bans = [] if candidate.model_grew else [ban for each in candidate.conflicts if (ban := self._away_from(each))]
        return [*(each.avoiding(*bans) for each in courses), afresh] if bans else courses

    def _without_the_blamed(self, course: Course, conflicts: Sequence[ParkingConflict]) -> Course:
        routes, net = self.loop.master.routes, self.loop.master.network
        blamed = {routes.number_of[unit] for each in conflicts for unit in each.units} if routes else set()
        times = [each.problem.traffic.steps[each.steps - 1].time for each in conflicts]

        def is_far(node: int) -> bool:
            departure = net.trips[net.node_layer[node]].departure
            return min((abs(departure - time) for time in times), default=0) > REOPENED_SECONDS

        kept = {unit: route for unit, route in course.routes.items() if unit not in blamed}
        return replace(course, routes=kept, compositions=tuple(filter(is_far, course.compositions)))

    def _away_from(self, conflict: ParkingConflict) -> Restriction | None:
        problem, master = conflict.problem, self.loop.master
        if not master.routes or not conflict.units:
            return BanArcs(cuts.arcs_that_repeat(master.network, problem, conflict.steps - 1))
        last_event = problem.shunts[conflict.steps - 1].event
        moves = [(unit, shunt) for unit in conflict.units for shunt in cuts.moves_of(problem, unit, last_event)[-1:]]
        if not moves:
            return None
        unit, shunt = self.chance.choice(moves)
        return BanFeatures(master.routes.number_of[unit], cuts.edges_that_repeat(master.routes, shunt))

    def _blurred(self, share: float) -> float:
        return share + self.noise * self.chance.random()


def _only(routes: Routes, route: RouteColumn) -> BanFeatures:
    """Keep a unit to the slots of one route; the rest of each train may still change."""
    edges = routes.edges
    ends = edges.enters * (edges.enters.max() + 2) + edges.leaves
    allowed = np.zeros(routes.features.count, dtype=bool)
    allowed[: len(edges)] = np.isin(ends, ends[routes.moves_of(route)])
    allowed[route.features] = True
    return BanFeatures(route.unit, np.flatnonzero(~allowed))
