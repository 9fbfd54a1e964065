"""Find good plans fast: round the relaxation step by step, and steer away from what the depots refuse."""

import random
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from rsrp.routing import cuts
from rsrp.routing.branching import WHOLE, on_compositions
from rsrp.routing.depot_loop import DepotLoop, Lesson
from rsrp.routing.inspection import Conflict
from rsrp.routing.master import Relaxation
from rsrp.routing.pricing import Route
from rsrp.routing.restriction import BanArcs, BanTraits, Restriction
from rsrp.routing.routes import Routes

MOST_SETBACKS = 30
ROUNDS_PER_STEP = 6


class Dive:
    """One descent. Nothing that it rules out is proven, so it gives plans and cuts but no bound."""

    def __init__(self, loop: DepotLoop, chance: random.Random, kept: Mapping[int, Route], noise: float) -> None:
        self.loop, self.master, self.chance, self.noise = loop, loop.master, chance, noise
        self.fixed = dict(kept)
        """The units whose routes are settled."""
        self.avoided: list[Restriction] = []
        self.rounded: list[Restriction] = []
        self._undo: Callable[[], None] | None = None

    def steps(self, precision: float) -> Iterator[None]:
        setbacks = 0
        while setbacks < MOST_SETBACKS:
            relaxation = self.master.relax(
                self._restrictions(), self.loop.best_cost - precision, precision, ROUNDS_PER_STEP
            )
            self.master.effort.nodes += 1
            yield
            if relaxation is None:
                if self._undo is None:
                    return
                self._undo()
                self._undo = None
                setbacks += MOST_SETBACKS // 5
            elif not self.loop.is_whole(relaxation):
                self._round(relaxation)
            elif (lesson := self.loop.examine(relaxation)).settled:
                return
            else:
                self._steer(lesson)
                setbacks += 1

    def _restrictions(self) -> list[Restriction]:
        routes = self.master.routes
        fixed = [_only(routes, route) for route in self.fixed.values()] if routes else []
        return [*fixed, *self.avoided, *self.rounded]

    def _round(self, relaxation: Relaxation) -> None:
        routes = self.master.routes
        chosen = routes.chosen(relaxation.values) if routes else []
        if routes and (
            split := [(share, route) for share, route in chosen if share < 1 - WHOLE and route.unit not in self.fixed]
        ):
            _, route = max(split, key=lambda each: each[0] + self.noise * self.chance.random())
            self.fixed[route.unit] = route
            self._undo = partial(self._release, routes, route)
            return
        branches = on_compositions(self.master.network, relaxation)
        down, up = max(branches, key=lambda branch: branch.share + self.noise * self.chance.random()).sides()
        self.rounded.append(up)
        self._undo = partial(self.rounded.__setitem__, -1, down)

    def _release(self, routes: Routes, route: Route) -> None:
        del self.fixed[route.unit]
        moves = routes.moves_of(route)
        if len(shunts := moves[routes.legs.event[moves] >= 0]):
            self.avoided.append(BanTraits(route.unit, np.array([self.chance.choice(shunts.tolist())])))

    def _steer(self, lesson: Lesson) -> None:
        self.rounded, self._undo = [], None
        for conflict in lesson.conflicts:
            if routes := self.master.routes:
                for unit in conflict.units:
                    self.fixed.pop(routes.number_of[unit], None)
            if not lesson.model_grew and (ban := self._away_from(conflict)):
                self.avoided.append(ban)
                self._undo = partial(self.avoided.remove, ban)

    def _away_from(self, conflict: Conflict) -> Restriction | None:
        yard, routes = conflict.yard, self.master.routes
        if not routes or not conflict.units:
            return BanArcs(cuts.arcs_that_repeat(self.master.network, yard, conflict.steps - 1))
        last_event = yard.shunts[conflict.steps - 1].event
        moves = [(unit, shunt) for unit in conflict.units for shunt in cuts.moves_of(yard, unit, last_event)[-1:]]
        if not moves:
            return None
        unit, shunt = self.chance.choice(moves)
        return BanTraits(routes.number_of[unit], cuts.legs_that_repeat(routes, shunt))


def _only(routes: Routes, route: Route) -> BanTraits:
    """Keep a unit to the slots of one route; the rest of each train may still change."""
    legs = routes.legs
    ends = legs.enters * (legs.enters.max() + 2) + legs.leaves
    allowed = np.zeros(routes.traits.count, dtype=bool)
    allowed[: len(legs)] = np.isin(ends, ends[routes.moves_of(route)])
    allowed[route.traits] = True
    return BanTraits(route.unit, np.flatnonzero(~allowed))
