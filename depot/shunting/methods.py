"""The three ways to plan a station: two-stage, one-stage and sequential (den Hartog 2010, sections 9 to 11, 16, 17)."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

from depot.shunting.answer import MOVE_COST, ShuntOptions, ShuntPlan, ShuntStage
from depot.shunting.candidates import pools
from depot.shunting.candidates.drafting import Drafter
from depot.shunting.candidates.move import CandidateMove, bits, metres
from depot.shunting.candidates.supply import PlanInForce, ShuntUnit, supply_of
from depot.shunting.explain import explain, lack_of_room
from depot.shunting.itineraries.causes import TaskCauses
from depot.shunting.itineraries.chart import OccupationChart, grid_of
from depot.shunting.itineraries.choices import chart_the_choice, choice_on
from depot.shunting.itineraries.estimates import least_minutes
from depot.shunting.itineraries.terms import ItineraryTerms
from depot.shunting.report import report
from depot.shunting.search.bound import MatchingBound
from depot.shunting.search.clashes import clashes
from depot.shunting.search.model import ShuntChoice, ShuntTask
from depot.shunting.search.pool_search import WORTH_HAVING, PoolResult, ShuntBudget, nothing_moves, search
from depot.shunting.search.reinsertion import Reinsertion
from depot.shunting.station.records import ShuntStation
from shared.deadline import Deadline
from shared.lp import choose
from shared.rules.trains import TOLERANCE
from shared.shunt_moves import DroppedTask

SHIFTS = 9
"""Later times that a chosen move is offered if it conflicts: enough to let another move reverse first."""
MOST_CANDIDATES = 1000
"""With a larger start set, the two-stage method is slower and dearer than its last stage alone."""
POOL_SHARE, POOL_EFFORTS = 0.8, 1.5
"""The pools are searched for a valid plan for this share of the time limit, and for so many times the effort."""
POLISHING_SHARE = 0.1
"""The share of the time limit, or of the effort if that is less, that the last stage always has for the price."""
HOPELESS_SECONDS, CAUSES_SECONDS = 0.5, 0.4
"""For the last stage where no valid plan can exist, and for the causes of dropped tasks once the time is up."""


def shunt(
    station: ShuntStation, options: ShuntOptions | None = None, should_stop: Callable[[], bool] | None = None
) -> ShuntPlan:
    """Match, park and route the units of a station. When time is up or `should_stop`, the best plan so far returns."""
    options = options or ShuntOptions()
    return shunt_until(station, options, Deadline.after(options.time_limit, should_stop), PlanInForce())[0]


def shunt_until(
    station: ShuntStation, options: ShuntOptions, deadline: Deadline, in_force: PlanInForce
) -> tuple[ShuntPlan, ShuntChoice]:
    """The answer, and the choice that it was made from."""
    task = ShuntTask(Drafter(station), supply_of(station, in_force.bookings), choose(options.solver), options.seed)
    run = _StagedSolve(task, options, deadline, in_force)
    method = {"two-stage": run.two_stage, "one-stage": run.one_stage, "sequential": run.sequential}[options.method]
    choice, dropped = run.last_stage(method() if run.suits_the_pools else None)
    problems = [run.lack_of_room] if run.lack_of_room and choice.left_out else []
    if choice.left_out:
        no_room = "there is no room for it" if run.lack_of_room else None
        cause = no_room or ("the time limit came before a move was found" if deadline.passed else None)
        problems += explain(task, choice, [] if cause else run.pool, cause)
    return report(task, choice, run.stages, run.lower_bound, problems, dropped), choice


class _StagedSolve:
    def __init__(self, task: ShuntTask, options: ShuntOptions, deadline: Deadline, in_force: PlanInForce) -> None:
        self.task, self.drafter, self.deadline = task, task.drafter, deadline
        self._options, self._in_force, self._planned = options, in_force, in_force.shunting
        self.stages: list[ShuntStage] = []
        self._stage_began = time.monotonic()
        self.groups = pools.groups_of(task.units, options.joint_moves)
        self._without_yard = pools.standing(task.units)
        if options.platform_parking:
            self._without_yard += pools.distinct(pools.platform_parking(self.drafter, self.groups, deadline))
        self.lack_of_room, self.overflows = lack_of_room(task)
        self._has_tasks = any(unit.tasks for unit in task.units)
        self.suits_the_pools = self._suits_the_pools()
        self._effort = options.effort or max(5, len(task.units) / (4 if self.suits_the_pools else 8))
        self._polish = deadline.within(self._effort)
        limit = deadline
        if options.method == "two-stage":
            limit = deadline.within(min(POOL_SHARE * deadline.left, POOL_EFFORTS * max(self._effort, 5)))
        self.budget = ShuntBudget(limit.within(self._effort), limit)
        if self.suits_the_pools and (self.lack_of_room or self._is_hopeless(task.units)):
            self.budget = ShuntBudget(self.budget.polish, self.budget.polish)

    def _suits_the_pools(self) -> bool:
        """The pools know nothing of tasks, and nothing of units that earlier moves have put on other tracks."""
        if self.overflows or self._has_tasks or (self._planned and self._planned.standing):
            return False
        routes = (route for group in self.groups for route in self.drafter.routes(group))
        return self._options.method != "two-stage" or next(islice(routes, MOST_CANDIDATES, None), None) is None

    @cached_property
    def pool(self) -> list[CandidateMove]:
        return [*self._without_yard, *pools.start_set(self.drafter, self.groups, self.deadline)]

    def _is_hopeless(self, units: Iterable[ShuntUnit]) -> bool:
        """Is one of the units unable to move at any time? Then the search can only serve the others."""
        waiting = set(units).difference(*(move.units for move in self._without_yard))
        for group in self.groups:
            if not waiting.isdisjoint(group) and any(pools.start_set(self.drafter, [group], self.deadline)):
                waiting.difference_update(group)
        return bool(waiting)

    def one_stage(self) -> ShuntChoice:
        """Every rule at once, with each move as close to its train as can be."""
        return self._record("one stage", search(self.task, self.pool, self.budget))

    def two_stage(self) -> ShuntChoice:
        """First learn which moves should wait, with routes that never conflict; then choose with every rule."""
        relaxed, budget = replace(self.task, routes_conflict=False), self.budget.share(0.9, 0.7)
        waiting = list(pools.oversteps(self.drafter, self.pool))
        first = search(relaxed, self.pool, budget.share(0.15, 0.4) if waiting else budget, prove=not waiting)
        if waiting:
            first = search(relaxed, [*self.pool, *waiting], budget, first.choice)
        wished = self._record("first stage", first)
        second = search(self.task, realised := self._realised(wished.moves), self.budget.share(0.5, 0.5))
        self.pool = pools.distinct([*realised, *self.pool])
        if second.choice.left_out or second.choice.price > sum(move.price for move in wished.moves) + WORTH_HAVING:
            second = search(self.task, self.pool, self.budget.share(1, 0.5), second.choice)
        else:
            second = PoolResult(second.choice, first.proven)
        return self._record("second stage", second)

    def sequential(self) -> ShuntChoice:
        """Match and park as if every move could be driven at once; then find routes and times to those tracks."""
        on_paper = [replace(move, runs=(), waits=(), loads=(), gates=()) for move in self.pool if move.berth]
        on_paper += [move for move in self.pool if not move.berth]
        parked = self._record("matching and parking", search(self.task, on_paper, self.budget.share(0.5, 0.5)))
        kept = {(move.covers, move.berth and move.berth.track) for move in parked.moves}
        moves = [move for move in self.pool if (move.covers, move.berth and move.berth.track) in kept]
        later = [other for move in moves for other in pools.retimed(self.drafter, move, SHIFTS)]
        self.pool = pools.distinct([*moves, *later])
        return self._record("routing", search(self.task, self.pool, self.budget))

    def last_stage(self, choice: ShuntChoice | None) -> tuple[ShuntChoice, list[DroppedTask]]:
        """Improve on the pools' choice, or make one, with itineraries that may set units aside and do their tasks."""
        task, has_work = self.task, any(train.tasks for train in self.drafter.station.trains)
        if choice and not has_work and not self._may_gain(choice):
            return choice, []
        terms = ItineraryTerms(self.drafter, task.units, self._options, self._in_force)
        chart = OccupationChart(self.drafter, grid_of(self.drafter, task.units, terms.ordered_times))
        chart_the_choice(choice or nothing_moves(task, self._without_yard), chart, terms)
        run, causes = Reinsertion(chart, terms, task.units, task.seed), TaskCauses(chart, terms, task.units)
        before, polishing = run.merit, POLISHING_SHARE * min(self._effort, self._options.time_limit)
        run.begin(self.deadline, afresh=choice is None or bool(terms.changed_order_cost))
        for unit, name in run.shortfalls:
            if name and not self.deadline.passed and causes.on_its_own(unit, name):
                run.give_up(unit, name)
        limit = self.deadline
        if self._is_hopeless(unit for unit, name in run.shortfalls if name is None):
            # A depot lists no moves unless it can route them all, so there it is no use to serve the other units.
            limit = limit.within(0 if self._in_force.bookings else HOPELESS_SECONDS if choice else self._polish.left)
        if self.lack_of_room:
            limit = limit.within(HOPELESS_SECONDS if self.overflows else self._polish.left)
        run.serve(limit, limit.within(min(limit.left - polishing, self._in_force.seconds_for_tasks)))
        if not run.merit.left_out:
            run.polish(self.deadline.within(max(self._polish.left, polishing)), self.lower_bound)
        if choice is None or run.merit < before:
            run.free_the_platforms(self.deadline.within(polishing))
            choice = self._record("itineraries", PoolResult(choice_on(chart, task.units), False))
        return choice, list(causes.dropped(Deadline(self.deadline.at + CAUSES_SECONDS, self.deadline.interrupted)))

    def _may_gain(self, choice: ShuntChoice) -> bool:
        """A unit is set aside only to serve another or to save a move. Orders already given are also kept there."""
        is_dear = choice.cost > self.lower_bound + MOVE_COST / 2
        has_orders = bool(self._planned and self._planned.moves)
        return self._options.method == "two-stage" and (bool(choice.left_out) or is_dear or has_orders)

    @cached_property
    def lower_bound(self) -> float:
        """What the moves would cost if each took its shortest route and none got in another's way."""
        if not self.task.units:
            return 0.0

        def cost(seconds: int) -> float:
            return MOVE_COST + seconds / 60

        offers = [
            (move.covers, cost(self.drafter.duration(move.route)) if move.route else 0.0) for move in self._without_yard
        ]
        layout = self.drafter.station.layout
        facilities = {track for each in layout.facilities for track in each.tracks if self._has_tasks}
        minutes = least_minutes(self.drafter)
        for group in self.groups:
            routes = list(self.drafter.routes(group))
            offers += [(bits(group), cost(self.drafter.duration(route))) for route in routes]
            # The last stage also goes to facilities on running tracks, and by routes that the pools do not list.
            tracks = facilities - self.drafter.park_tracks if routes else facilities | self.drafter.park_tracks
            tracks = {
                name for name in tracks if metres(group) <= self.drafter.station.section[name].length_m + TOLERANCE
            }
            for side in layout.open_sides(group[0].platform):
                ends = minutes[group[0].platform, side]
                offers += [(bits(group), MOVE_COST + ends[track]) for track in tracks & ends.keys()]
        return MatchingBound(self.task, offers).value

    def _realised(self, moves: Sequence[CandidateMove]) -> list[CandidateMove]:
        """The first stage's moves at real times, with later times for those that conflict or wait to reverse."""
        real = [next(iter(pools.retimed(self.drafter, move, 1)), None) if move.overstep else move for move in moves]
        found = [move for move in real if move]
        against = clashes(found, self.drafter.timetable.headways)
        troubled = [
            move
            for move, others in zip(found, against, strict=True)
            if others or (move.legs and move.legs[-1].end - move.legs[0].start > self.drafter.duration(move.route))
        ]
        return pools.distinct(
            [*found, *(later for move in troubled for later in pools.retimed(self.drafter, move, SHIFTS))]
        )

    def _record(self, name: str, found: PoolResult) -> ShuntChoice:
        choice, now = found.choice, time.monotonic()
        self.stages.append(
            ShuntStage(
                name=name,
                cost=round(sum(move.price for move in choice.moves), 2),
                left_out=len(choice.left_out),
                overstep_minutes=sum(move.overstep // 60 for move in choice.moves),
                proven=found.proven,
                seconds=round(now - self._stage_began, 3),
            )
        )
        self._stage_began = now
        return choice
