"""Empty runs for a first plan. They are chosen as a recovery's are, but the trips keep their times and turns."""

import math
from collections.abc import Iterator
from dataclasses import replace

from rsrp.answers import RecoveryAnswer, faults_of
from rsrp.repair import MOST_ATTEMPTS, OpenTrains, Repair, RepairStep
from rsrp.revision.choice.model.columns import Conditions
from rsrp.revision.choice.model.reading import Choices
from rsrp.revision.choice.offers.scope import OpenChoices
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.feedback import Feedback
from rsrp.revision.maintenance.workshop_runs import with_workshop_runs
from rsrp.revision.revising import Revision
from rsrp.router import Router
from shared.plan import Plan, RecoveryFigures
from shared.railway import Trip
from shared.scenario import Scenario

TRIAL_WORK = 20_000
"""The simplex iterations for each plan that only shows whether more empty runs are wanted."""
TRIAL_SHARE = 0.5
"""Such a plan also takes no more than this share of the time that is left."""


def plan_with_empty_runs(given: Scenario, router: Router) -> tuple[Scenario, Plan]:
    """The scenario with the empty runs that are worth offering, and its plan."""
    best = _tried(with_workshop_runs(given), router)
    missed = {visit.unit for visit in best.plan.visits if not visit.met}
    if missed and (offered := with_workshop_runs(given, missed)).trips != best.scenario.trips:
        best = min(best, _tried(offered, router), key=lambda answer: answer.rank)
    figures = best.plan.figures
    if faults_of(best.plan) or not figures or figures.cancelled or figures.end_of_day_short:
        best = _RunsBetweenDepots(best, router).best()
    if best.plan.status != "optimal" and not router.deadline.passed:
        best = min(best, _answer(best.scenario, router.searched(best.scenario)), key=lambda answer: answer.rank)
    return best.scenario, router.with_outcomes(best.scenario, best.plan)


def _tried(scenario: Scenario, router: Router) -> RecoveryAnswer:
    return _answer(scenario, router.searched(scenario, work=TRIAL_WORK, seconds=TRIAL_SHARE * router.deadline.left))


def _answer(scenario: Scenario, plan: Plan) -> RecoveryAnswer:
    """A first plan changes nothing that people were told, so its whole cost is its cost."""
    figures = RecoveryFigures(whole_cost=plan.cost, lost_km=0, delay_minutes=0, changed_orders=0)
    return RecoveryAnswer(Choices([]), scenario, plan, figures, [], math.inf)


class _RunsBetweenDepots(Repair):
    """A repair of a plan that lacks units or room somewhere. It has one step, in which only empty runs are open."""

    def __init__(self, first: RecoveryAnswer, router: Router) -> None:
        super().__init__(Revision(first.scenario, first.plan, [], max_hold_minutes=0), router)
        self.first, self.turns = first, Turns(replace(self.revision.setting, orders=None))
        self.terms = Conditions(needed=self.terms.needed)

    def _without_a_search(self) -> RecoveryAnswer:
        return self.first

    def _steps(self) -> Iterator[RepairStep]:
        yield RepairStep(OpenTrains.ALL)

    def _is_worth(self, step: RepairStep, best: RecoveryAnswer) -> bool:
        return not self.router.deadline.passed

    def _chosen(self, step: RepairStep, best: RecoveryAnswer | None) -> Choices | None:
        self._attempts += 1
        choices = self._searching().solved(OpenChoices(), self.revision.fleet, self.terms)
        return choices if _with_new_runs(self.first.scenario, choices).trips != self.first.scenario.trips else None

    def _carried_out(self, choices: Choices, step: RepairStep) -> RecoveryAnswer:
        return replace(_tried(_with_new_runs(self.first.scenario, choices), self.router), choices=choices)

    def _chosen_again(self, answer: RecoveryAnswer, is_better: bool) -> Choices | None:
        feedback = Feedback(self.turns.setting, answer.choices, answer.scenario, answer.plan)
        wiser = replace(feedback.terms(self.terms), pins={})
        if wiser == self.terms or self._attempts == MOST_ATTEMPTS or self.router.deadline.passed:
            return None
        self.terms = wiser
        return self._chosen(RepairStep(OpenTrains.ALL), answer)

    def _remembered(self, best: RecoveryAnswer) -> RecoveryAnswer:
        return best


def _with_new_runs(scenario: Scenario, choices: Choices) -> Scenario:
    """And with the new links, all of which are at ends that had none."""
    new = [run for run in choices.runs if not run.was_start]
    links = {run.id: run for run in choices.runs if run.next and not (run.was_end and run.was_end.after)}

    def linked(trip: Trip) -> Trip:
        run = links.get(trip.id)
        return trip.replace(next=run.next.id, reverses=run.reverses) if run and run.next else trip

    history = scenario.history
    return scenario.replace(
        trips=[linked(trip) for trip in (*scenario.trips, *(run.trip for run in new))],
        history=history and history.replace(empty_runs=[*history.empty_runs, *(run.base for run in new)]),
    )
