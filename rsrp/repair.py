"""The control of a recovery: repair the part of the day that the news reaches, and widen that part while it pays.

docs/recovery.md explains the loop, which is `Repair.best`.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from rsrp.answers import RecoveryAnswer, avoidable_cost, cost_of_adapting, kept_plan
from rsrp.revision.choice.model.reading import Choices
from rsrp.revision.choice.offers.scope import FEW
from rsrp.revision.choice.search import Search
from rsrp.revision.feedback import Feedback
from rsrp.revision.following.order import KindsInOrder, TrainOrders, UnitKind, kinds_of_units
from rsrp.revision.part.reach import Differences
from rsrp.revision.revising import Revision
from rsrp.revision.undo import remembering
from rsrp.router import SMALL_DAY, Router
from shared.plan import Plan, Problem
from shared.scenario import Scenario
from shared.verification.plan import CENT

MOST_ATTEMPTS = 4
"""How often a choice is made for one part, if the routing keeps failing to do what was chosen."""
SETTLED_SHARE = 0.02
"""A plan is settled once all that a wider search could still save is less than this share of its whole cost."""
CHOICE_GAP = 0.005
"""A default search solves each model of the choice to this gap. The model's cost is only that of the part."""
SETTLED_WORK = 15_000
"""Without `thorough`, a valid plan is also settled once the search has done this much work, in simplex iterations."""
DESPERATE_WORK = 3 * SETTLED_WORK
"""Without a valid plan, a default search goes on choosing until it has done this much work."""
LOST_TRIP_SHARE = 0.25
"""If this share of `cancelled_trip` can still be saved after a small event, even a default search takes in the day."""
ROUTING_WORK = 2_000
"""The simplex iterations for which the routing looks for better compositions, once it has a good plan."""
ROUTING_WORK_PER_TRIP = 2
"""What a search by the routing is expected to take at the least, in simplex iterations for each trip."""
LINE_PROBLEMS = ("headway", "single_line", "standing")
"""The kinds of problem that the verifier reports for rules 9 and 10."""


class OpenTrains(Enum):
    """Which trains the choice is made for. Each step adds to those of the step before."""

    NEAR = auto()
    """The trains of the upset trips, and those that turn beside them."""
    AT_THE_STATIONS = auto()
    """Every train that uses a station at which the best plan so far changes something."""
    ALL = auto()
    AS_CHOSEN = auto()
    """No new choice is made: the best one so far is routed again."""


class RepairStep(NamedTuple):
    trains: OpenTrains
    routing_work: float = 0
    """With 0, the routing searches only if the chosen compositions cannot simply be followed."""
    is_extra: bool = False
    """An extra step is taken only to get a valid plan, to `improve` the day, or in a thorough search."""


class Repair:
    """With `improve` it looks for gains anywhere in the rest of the day, and not only where the news reaches."""

    def __init__(self, revision: Revision, router: Router, improve: bool = False) -> None:
        self.revision, self.router, self.improve = revision, router, improve
        self.turns, self.terms, self.upset = revision.turns, revision.terms(), revision.upset
        self._search: Search | None = None
        self._attempts, self._routed_again = 0, dict[float, Choices]()
        self._priced: tuple[RecoveryAnswer, float] | None = None
        """The last answer whose avoidable cost was worked out, with that cost."""

    def best(self) -> RecoveryAnswer:
        """Choose, route, park and verify, step by step, until the best answer is settled."""
        best = self._without_a_search()
        for step in self._steps():
            if best and not self._is_worth(step, best):
                continue
            choices = self._chosen(step, best)
            while choices:
                answer = self._carried_out(choices, step)
                is_better = best is None or answer.rank < best.rank
                best = answer if is_better else best
                choices = self._chosen_again(answer, is_better)
        assert best, "the first step always gives an answer"
        return self._remembered(best)

    def _steps(self) -> Iterator[RepairStep]:
        """The steps of a default search, and then those that a longer one adds. So it never gives a worse plan."""
        yield RepairStep(OpenTrains.NEAR)
        if len(self.upset) > FEW:
            yield RepairStep(OpenTrains.AS_CHOSEN, ROUTING_WORK)
        else:
            yield RepairStep(OpenTrains.AT_THE_STATIONS)
            yield RepairStep(OpenTrains.ALL)
        for trains in (OpenTrains.AT_THE_STATIONS, OpenTrains.ALL):
            yield RepairStep(trains, is_extra=True)
            yield RepairStep(OpenTrains.AS_CHOSEN, ROUTING_WORK, is_extra=True)
        yield RepairStep(OpenTrains.AS_CHOSEN, math.inf, is_extra=True)

    def _is_worth(self, step: RepairStep, best: RecoveryAnswer) -> bool:
        """Whether to take a step, given the best answer so far."""
        router, revision = self.router, self.revision
        work, is_last = router.work + (self._search.work if self._search else 0), step.routing_work == math.inf
        if router.deadline.passed:
            return False
        if not best.is_valid:
            return work <= DESPERATE_WORK or is_last or (step.is_extra and router.thorough)
        if self.improve and step.is_extra:
            return step.trains is not OpenTrains.AT_THE_STATIONS and (router.thorough or not is_last)
        if best.is_kept:
            return False
        if step.is_extra:
            least = min(router.options.gap, SETTLED_SHARE) * best.whole_cost
            return router.thorough and self._avoidable(best) + cost_of_adapting(revision, best) > least
        work += ROUTING_WORK_PER_TRIP * len(best.scenario.trips) * bool(step.routing_work)
        least = LOST_TRIP_SHARE * best.scenario.costs.cancelled_trip * (step.trains is OpenTrains.ALL)
        if router.wanted.passed or work > SETTLED_WORK:
            return False
        return self._avoidable(best) > max(least, SETTLED_SHARE * best.whole_cost)

    def _avoidable(self, best: RecoveryAnswer) -> float:
        if self._priced is None or self._priced[0] is not best:
            self._priced = best, avoidable_cost(self.revision, best)
        return self._priced[1]

    def _without_a_search(self) -> RecoveryAnswer | None:
        """The plan that is kept, if any is. The trips with which it breaks a rule count as upset from then on."""
        kept = kept_plan(self.revision, self.router)
        if kept:
            self.upset = self.upset | _trips_named(kept, kept.problems)
        return kept

    def _chosen(self, step: RepairStep, best: RecoveryAnswer | None) -> Choices | None:
        """The choices of a step, or None if it has nothing to add."""
        self._attempts = 1
        if step.trains is OpenTrains.AS_CHOSEN:
            assert best
            work = step.routing_work
            is_new = best.routing_work < work and best.choices is not self._routed_again.get(work)
            self._routed_again[work] = best.choices
            return best.choices if is_new and not best.choices.breaches else None
        search = self._searching()
        if step.trains is OpenTrains.ALL or self.revision.reaches_every_train:
            has_grown = search.take_in_the_day()
        elif best and step.trains is OpenTrains.AT_THE_STATIONS:
            stations = self._differences(best.choices).stations()
            stations.update(breach.station for breach in best.choices.breaches if breach.station)
            has_grown = search.take_in_stations(stations)
        else:
            search.take_in_the_news(self.upset, self.revision.closed_depots)
            has_grown = True
        is_finer = search.options.gap > self.router.options.gap or search.work > search.most_work
        if step.is_extra and step.trains is OpenTrains.ALL and is_finer:
            search.options, search.most_work, has_grown = self.router.options, math.inf, True
        return self._reached(search.choose(self.upset, self.terms)) if has_grown or best is None else None

    def _chosen_again(self, answer: RecoveryAnswer, is_better: bool) -> Choices | None:
        """The choice sees neither the order of units nor the limits of single ones. It learns of them from the routing.

        None if there is nothing to learn, if the last lesson was no help, or if no attempt is left.
        """
        if answer.is_valid and not is_better:
            return None
        if answer.choices.is_outline and not answer.is_valid and self._attempts == 1:
            choices = self._searching().choose_again(answer.choices, [], self.terms)
            self._attempts += 1
            return choices and self._reached(choices)
        # A plan that an older release stored can have conflicts on the line, which no news has upset.
        in_conflict = _trips_named(answer, (each for each in answer.problems if each.kind in LINE_PROBLEMS))
        if not in_conflict <= self.upset and self._attempts < MOST_ATTEMPTS and not self.router.deadline.passed:
            self._attempts, self.upset = self._attempts + 1, self.upset | in_conflict
            return self._reached(self._searching().choose(self.upset, self.terms))
        feedback = Feedback(self.turns.setting, answer.choices, answer.scenario, answer.plan)
        if (wiser := feedback.terms(self.terms)) == self.terms:
            return None
        if self._attempts == MOST_ATTEMPTS or self.router.deadline.passed:
            limit = "when the time ran out" if self.router.deadline.passed else f"after {MOST_ATTEMPTS} attempts"
            answer.choices.caps.append(f"{limit}, the units could not yet do all that was chosen for them")
            return None
        self._attempts, self.terms, search = self._attempts + 1, wiser, self._searching()
        search.take_in_stations(cutback.station for cutback in wiser.cutbacks)
        choices = search.choose_again(answer.choices, feedback.troubled(), wiser)
        return choices and self._reached(choices)

    def _carried_out(self, choices: Choices, step: RepairStep) -> RecoveryAnswer:
        """Give the chosen trains units and tracks, and verify the whole day."""
        revision, router = self.revision, self.router
        scenario = revision.with_workshop_runs(revision.scenario(choices))
        work = max(step.routing_work, ROUTING_WORK * (len(scenario.trips) <= SMALL_DAY))
        plan = None if work else self._followed(scenario, self._kinds(choices), revision.plan)
        if not (work or plan) and self._untangle(choices, scenario):
            scenario = revision.with_workshop_runs(revision.scenario(choices))
            plan = self._followed(scenario, self._kinds(choices), revision.plan)
        if plan:
            return RecoveryAnswer.judged(revision, choices, scenario, plan)
        work = max(work, ROUTING_WORK)
        start = {name: [kind.type for kind in train] for name, train in self._kinds(choices).items()}
        plan = router.searched(scenario, start, work, whole_cost=0.0 if choices.breaches else choices.cost)
        return RecoveryAnswer.judged(revision, choices, scenario, self._calmed(choices, scenario, plan), work)

    def _untangle(self, choices: Choices, scenario: Scenario) -> bool:
        """Send a train through the depot where its units are in the wrong order, and say whether any was."""
        orders = TrainOrders(scenario, self._kinds(choices), kinds_of_units(scenario, self.revision.fleet.retired))
        names = set(orders.links_to_part())
        parted = [run for run in choices.runs if run.id in names and run.end not in self.terms.pins]
        for run in parted:
            run.part()
        return bool(parted)

    def _calmed(self, choices: Choices, scenario: Scenario, plan: Plan) -> Plan:
        """The routing's plan without the changes that the news does not reach, and with the fewest `track` orders."""
        if plan.status == "needs_attention":
            return plan
        fleet = self.revision.fleet
        found = {run: fleet.of(units) for run in choices.runs if not run.left and (units := plan.trains.get(run.id))}
        routed = self._reached(replace(choices, runs=list(choices.runs), trains=dict(found)), anywhere=True)
        wanted = {
            name: tuple(UnitKind(scenario.unit[unit].type, unit in fleet.retired) for unit in units)
            for name, units in plan.trains.items()
        }
        undone = [run for run in choices.runs if routed.trains.get(run) != found.get(run)]
        kinds = self._kinds(routed) if undone else {}
        wanted |= {run.id: kinds.get(run.id, ()) for run in undone}
        calm = self._followed(scenario, wanted, plan)
        is_as_good = calm is not None and (undone or calm.cost <= plan.cost + CENT)
        return self.router.with_the_proof_of(plan, calm, scenario) if calm and is_as_good else plan

    def _followed(self, scenario: Scenario, wanted: dict[str, KindsInOrder], other: Plan) -> Plan | None:
        """None unless it is valid, and pays no more for maintenance and decisions than the `other` plan does."""
        plan = self.router.followed(scenario, wanted, self.revision.fleet.retired)
        return plan if plan and RecoveryAnswer.charges_of(plan) <= RecoveryAnswer.charges_of(other) else None

    def _kinds(self, choices: Choices) -> dict[str, KindsInOrder]:
        fleet = self.revision.fleet
        kinds = {
            train: tuple(UnitKind(fleet.type_of(kind).id, fleet.has_retired((kind,))) for kind in train)
            for train in set(choices.trains.values())
        }
        return {run.id: kinds[train] for run, train in choices.trains.items()}

    def _reached(self, choices: Choices, anywhere: bool = False) -> Choices:
        """The choices without the changes that the news does not reach."""
        revision = self.revision
        if not (self.improve or revision.reaches_every_train):
            needed = {*self.upset, *(end[0] for pin in self.terms.pins.items() for end in pin if end)}
            stations = {*revision.closed_depots, *(cutback.station for cutback in self.terms.cutbacks)}
            self._differences(choices, anywhere).undo_the_unreached(needed, stations)
        return choices

    def _differences(self, choices: Choices, anywhere: bool = False) -> Differences:
        setting = self.turns.setting
        part = set(setting.in_force) if anywhere or not self._search else self._search.part.runs
        return Differences(setting, self.revision.fleet, choices, part)

    def _searching(self) -> Search:
        """The search for choices, with the time that its next choice may take."""
        if self._search is None:
            options = self.router.options
            if len(self.revision.old.trips) > SMALL_DAY:  # A finer gap is kept for the steps that a longer search adds.
                options = replace(options, gap=max(options.gap, CHOICE_GAP))
            self._search = Search(self.turns, self.revision.fleet, options)
            self._search.most_work = SETTLED_WORK
        self._search.deadline = self.router.choosing()
        return self._search

    def _remembered(self, best: RecoveryAnswer) -> RecoveryAnswer:
        best.choices.bound = self._search.bound if self._search else None
        return best if best.is_kept else replace(best, scenario=remembering(self.revision, best.scenario))


def _trips_named(answer: RecoveryAnswer, problems: Iterable[Problem]) -> set[str]:
    """The timetabled trips, and the empty runs in force, whose pieces these problems name."""
    named = {problem.trip for problem in problems}
    return {run.base.id for run in answer.choices.runs if run.id in named and run.was_start} if named else set()
