"""Solve the choice from coarse to fine: whole trains over a wide scope, then units over what that answer uses."""

import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from rsrp.flows.rounding import rounded
from rsrp.options import Options
from rsrp.revision.choice.model.building import build_model
from rsrp.revision.choice.model.columns import Conditions
from rsrp.revision.choice.model.reading import ChoiceReader, Choices
from rsrp.revision.choice.offers.candidates import Candidates
from rsrp.revision.choice.offers.empty_runs import EmptyWays
from rsrp.revision.choice.offers.fleet import CoarseMenu, TrainMenu
from rsrp.revision.choice.offers.flights import Flights
from rsrp.revision.choice.offers.scope import FEW, OpenChoices, freed, scope_round, whole_scope
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.choice.trouble import trouble_of
from shared.deadline import NEVER, Deadline

STEPS = [60 * minutes for minutes in (1, 2, 3, 5, 10, 15, 30, 60, 120, 2880)]
"""Holds are tried in the finest of these that keeps the model within its size."""
WHOLE_SIZE, FINE_SIZE, COARSE_SIZE = 400, 1200, 2000
"""Sections times compositions."""
HURRIED, HURRIED_SHARE = 1.0, 0.3
"""With fewer seconds than that to choose in, the models get this share of their size and their empty runs."""
FINE_TIMES, FINE_TIMES_PER_COMPOSITION = 3, 0.5
"""The fine model takes about so many times as long as the coarse one, whichever is more."""
PROVEN_SIZE = 1000
"""Whole columns. A larger model is searched to the end only if a gap of 0 is asked for."""
MOST_WIDENINGS = 3
FREED_AT_ONCE = 4
DEAR_SHARE = 0.1
"""Of a cancellation: rounding thinks twice before it pays as much."""
TIE_BREAKS = 0.5
"""No answer pays more for all of them together."""


class Search:
    def __init__(self, turns: Turns, fleet: TrainMenu, options: Options, deadline: Deadline) -> None:
        self.turns, self.setting, self.fleet = turns, turns.setting, fleet
        self.options, self.deadline = options, deadline
        self.ways, self.flights = EmptyWays(self.setting), Flights(turns, ())
        self.share = HURRIED_SHARE if deadline.left < HURRIED else 1.0
        self._full = frozenset[str]()
        self._fine_seconds = 0.0
        """What the fine model is expected to take."""
        self.width = max((len(fleet.menu(trip, ())) for trip in self.setting.timetable.values()), default=1) or 1

    def choose(self, upset: Collection[str], terms: Conditions) -> Choices:
        if self._is_tiny():
            return self.solved(whole_scope(self.turns), self.fleet, terms)
        scope, self.flights = scope_round(self.turns, upset), Flights(self.turns, upset)
        if (
            Candidates(self.turns, self.ways, self.flights, scope, terms.pins).size(STEPS[1]) * self.width
            <= self.share * FINE_SIZE
        ):
            return self._widened(self.solved(scope, self.fleet, terms), scope, self.fleet, terms)
        coarse = CoarseMenu(self.fleet, self.setting.timetable.values())
        began = time.monotonic()
        outline = self.solved(scope, coarse, terms)
        times = max(FINE_TIMES, FINE_TIMES_PER_COMPOSITION * self._most_compositions())
        self._fine_seconds = times * (time.monotonic() - began)
        if self.deadline.left < self._fine_seconds and not outline.breaches:
            return self._left_to_the_routing(outline)
        if (trouble := trouble_of(self.turns, self.fleet, outline, scope)).breaches or len(trouble.trips) > FEW:
            outline = self._widened(outline, scope, coarse, terms, most=1)
        settled = OpenChoices(settled=outline.runs)
        choices = self.solved(settled, self.fleet, terms)
        rough, exact = (
            trouble_of(self.turns, self.fleet, outline, settled),
            trouble_of(self.turns, self.fleet, choices, settled),
        )
        if exact.breaches <= rough.breaches and (rough.breaches or not exact.trips):
            return choices
        return self._widened(choices, settled, self.fleet, terms)

    def _left_to_the_routing(self, outline: Choices) -> Choices:
        """Each trip is meant to have the composition that it was planned with."""
        outline.trains = {run: self.fleet.like(run.units or ()) or train for run, train in outline.trains.items()}
        outline.caps.append("there was no time to choose the turns and empty runs together with the compositions")
        return outline

    def choose_again(self, earlier: Choices, troubled: Sequence[str], terms: Conditions) -> Choices | None:
        """Under new terms, with the first of these trips free. None if the time runs out, or is sure to."""
        if self.deadline.left < self._fine_seconds / FINE_TIMES:
            return None
        scope = freed(self.turns, OpenChoices(settled=earlier.runs), troubled[:FEW])
        scope = whole_scope(self.turns) if self._is_tiny() else scope
        choices = self._solved_by(self.deadline, scope, self.fleet, terms)
        return choices and self._widened(choices, scope, self.fleet, terms)

    def _is_tiny(self) -> bool:
        levels = self.setting.scenario.max_hold_minutes + 1
        ahead = [run for run in self.setting.present.runs if run.trip.arrival >= self.setting.now]
        if sum(len(run.trip.stops) + 1 for run in ahead) * levels * self.width > WHOLE_SIZE:
            return False
        width = self._most_compositions()
        return (
            Candidates(self.turns, self.ways, self.flights, whole_scope(self.turns), {}).size(STEPS[0]) * width
            <= 2 * WHOLE_SIZE
        )

    def _most_compositions(self) -> int:
        return max((len(self.fleet.every(trip)) for trip in self.setting.timetable.values()), default=1)

    def _widened(
        self, choices: Choices, scope: OpenChoices, fleet: TrainMenu, terms: Conditions, most: int = MOST_WIDENINGS
    ) -> Choices:
        """Free the trips that fare worst, for as long as that helps."""
        trouble = trouble_of(self.turns, self.fleet, choices, scope)
        tried = set(scope.free)
        for _ in range(most):
            if not (trips := [name for name in trouble.trips if name not in tried]) or scope.is_whole:
                return choices
            trips = trips if fleet.is_coarse else trips[:FREED_AT_ONCE]
            wider = freed(self.turns, scope if fleet.is_coarse else OpenChoices(settled=choices.runs), trips)
            if self.deadline.passed or not (other := self._solved_by(self.deadline, wider, fleet, terms)):
                break
            tried.update(trips)
            less = trouble_of(self.turns, self.fleet, other, scope)
            if (less.breaches, less.cost) >= (trouble.breaches, trouble.cost * (1 - self.options.gap)):
                return choices
            choices, trouble = other, less
        if (left := len(set(trouble.trips) - tried)) and not fleet.is_coarse:
            limit = "the time ran out" if self.deadline.passed else f"the search was widened {most} times"
            choices.caps.append(f"{limit} before {left} trips that lose km or time were free to be cut anywhere")
        return choices

    def solved(self, scope: OpenChoices, fleet: TrainMenu, terms: Conditions) -> Choices:
        choices = self._solved_by(NEVER, scope, fleet, terms)
        assert choices, "every rule can be broken at a price"
        return choices

    def _solved_by(self, deadline: Deadline, scope: OpenChoices, fleet: TrainMenu, terms: Conditions) -> Choices | None:
        """None if not even the linear program is solved by then."""
        model = build_model(self._offers(replace(scope, full=self._full), fleet, terms), fleet, terms)
        program, gap = model.flow.program(self.options.solver, self.options.seed), self.options.gap
        if not (root := program.program.solve(deadline)).found:
            return None
        prove = scope.is_whole and (len(program.whole) <= PROVEN_SIZE or not gap)
        result = rounded(
            program, root, gap, DEAR_SHARE * self.setting.scenario.costs.cancelled_trip, self.deadline, prove
        )
        choices = ChoiceReader(model, result.values).read()
        if full := set(self._overfilled(model.candidates, choices)) - self._full:
            self._full |= full
            return self._solved_by(deadline, scope, fleet, terms)
        choices.cost = result.objective
        has_closures = any(track.closed for track in self.setting.scenario.track.values())
        if model.candidates.is_complete and terms == Conditions() and not (has_closures or choices.waits_outside):
            choices.bound = result.bound - TIE_BREAKS
        return choices

    def _overfilled(self, candidates: Candidates, choices: Choices) -> Iterator[str]:
        """The stations at which a rule is broken, and which some train has yet to come to as its next."""
        broken = {breach.station for breach in choices.breaches}
        for course in (trip.course for trip in candidates.trips.values()):
            stations = (course.stations[train.ahead] for train in course.under_way if train.arrival >= self.setting.now)
            yield from (each for each in stations if each in broken and self.setting.platforms(each) is not None)

    def _offers(self, scope: OpenChoices, fleet: TrainMenu, terms: Conditions) -> Candidates:
        candidates = Candidates(self.turns, self.ways, self.flights, scope, terms.pins)
        size = COARSE_SIZE if fleet.is_coarse else FINE_SIZE / self.width
        most = max(self.share * size, 1.5 * candidates.size(STEPS[-1]))
        step = next(step for step in STEPS if scope.is_whole or candidates.size(step) <= most)
        candidates.lay_out(step, 1 if fleet.is_coarse else self.width, self.share)
        return candidates
