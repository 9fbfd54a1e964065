"""Solve the choice from coarse to fine: whole trains over a wide scope, then units over what that answer uses."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from rsrp.flows.flow import Shortage
from rsrp.flows.rounding import rounded
from rsrp.options import Options
from rsrp.revision.choice.line.answering import drivable
from rsrp.revision.choice.line.crowding import Crowding
from rsrp.revision.choice.model.building import build_model
from rsrp.revision.choice.model.columns import Conditions
from rsrp.revision.choice.model.reading import ChoiceReader, Choices
from rsrp.revision.choice.model.stations import Stranded
from rsrp.revision.choice.offers.candidates import Candidates
from rsrp.revision.choice.offers.empty_runs import EmptyWays
from rsrp.revision.choice.offers.fleet import CoarseMenu, TrainMenu, limits_of
from rsrp.revision.choice.offers.flights import Flights
from rsrp.revision.choice.offers.scope import FEW, OpenChoices, freed, scope_round, whole_scope
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.choice.trouble import trouble_of
from rsrp.revision.part.day_part import DayPart, depots_called_at, with_the_rest
from shared.deadline import NEVER, Deadline
from shared.lp import Result

STEPS = [60 * minutes for minutes in (1, 2, 3, 5, 10, 15, 30, 60, 120, 2880)]
"""Holds are offered in steps of so many seconds: the first of these that keeps the model within its size."""
WHOLE_SIZE, FINE_SIZE, COARSE_SIZE = 400, 1200, 2000
"""The most sections, times compositions, of a model with all choices open, one for units, and one for whole trains."""
CROWDED_SHRINKING = 4
"""On a crowded line each hold takes the path of another train, so a model of the same size is much harder."""
WORK_PER_COLUMN, WORK_PER_LOOK = 0.25, 0.1
"""The work, in simplex iterations, of rounding one column of a model, and of one look for conflicts in retiming."""
PLAIN_SIZE = 8000
"""A model with no more columns than this is solved several times sooner if it is not presolved."""
PROVEN_SIZE = 1000
"""A model with more whole columns than this is searched to the end only if a gap of 0 is asked for."""
MOST_WIDENINGS, FREED_AT_ONCE = 3, 4
"""How often the trips that fare worst are freed to be cut anywhere, and how many are freed each time."""
MOST_CROWDINGS = 2
"""How often the first answer is given up, so as to open more of the trains on a crowded line."""
DEAR_SHARE = 0.1
"""Rounding compares both branches before it takes a step that costs this share of a cancelled trip."""
TIE_BREAKS = 0.5
"""The most that an answer pays for all its tie-breaks together, which a bound must leave out."""


class Search:
    """It makes choices for a part of the day. The caller widens the `part`, and sets the `deadline` for each choice."""

    def __init__(self, turns: Turns, fleet: TrainMenu, options: Options) -> None:
        self.turns, self.setting, self.fleet = turns, turns.setting, fleet
        self.options, self.deadline, self.part = options, NEVER, DayPart(turns, fleet)
        self.work, self.most_work = 0, math.inf
        """The work so far, in simplex iterations or their worth, and that after which no more trips are freed."""
        self.bound: float | None = None
        """A bound on the whole cost, if some model held all the choices that are open."""
        self._depots: frozenset[str] | None = None if self.setting.is_first_plan else frozenset()
        """The depots that units may be sent to or from, or None for all."""
        self.ways, self.flights = EmptyWays(self.setting), Flights(turns, ())
        self._full, self._crowding = frozenset[str](), Crowding()
        self._choices = 0
        """How often `choose` has been called."""
        self._freed: list[str] = []
        """The trips that it has helped to free. A choice for a wider part begins with them free."""
        self._samples = list({limits_of(trip): trip for trip in self.setting.timetable.values()}.values())
        """One trip for each set of limits on compositions."""
        self.width = max((len(fleet.menu(trip, ())) for trip in self._samples), default=1) or 1

    def take_in_the_news(self, upset: Collection[str], stations: Collection[str]) -> None:
        """Begin the part. After a large disruption it holds every train that shares a depot with an upset one."""
        if len(upset) > FEW:
            self.part.take_in_stations(depots_called_at(self.turns, upset))
            self._depots = None
        self.take_in_stations(stations)

    def take_in_stations(self, stations: Iterable[str]) -> bool:
        """Add the trains and the depots of these stations to the part, and say whether there is more to choose from."""
        before, stations = (len(self.part.runs), self._depots), frozenset(stations)
        self.part.take_in_stations(stations)
        self._depots = None if self._depots is None else self._depots | stations & self.setting.scenario.depot.keys()
        return before != (len(self.part.runs), self._depots)

    def take_in_the_day(self) -> bool:
        """Add every train and depot to the part, and say whether there is more to choose from."""
        before = len(self.part.runs), self._depots
        self.part.take_in_the_day()
        self._depots = None
        return before != (len(self.part.runs), self._depots)

    def choose(self, upset: Collection[str], terms: Conditions) -> Choices:
        """The best choices that it finds round the `upset` trips. There is an answer whatever the deadline."""
        self._choices += 1
        if self._is_tiny():
            return self.solved(whole_scope(self.turns), self.fleet, terms)
        scope, coarse, outline = self._first_answer(upset, terms)
        if not coarse.is_coarse:
            return self._widened(outline, scope, self.fleet, terms)
        if (trouble := trouble_of(self.turns, self.fleet, outline, scope)).breaches or len(trouble.trips) > FEW:
            outline = self._widened(outline, scope, coarse, terms, most=1)
        settled = OpenChoices(settled=outline.runs)
        if not (choices := self._solved_by(NEVER if outline.breaches else self.deadline, settled, self.fleet, terms)):
            return self._left_to_the_routing(outline)
        rough, exact = (
            trouble_of(self.turns, self.fleet, outline, settled),
            trouble_of(self.turns, self.fleet, choices, settled),
        )
        if exact.breaches <= rough.breaches and (rough.breaches or not exact.trips):
            return choices
        choices = self._widened(choices, settled, self.fleet, terms)
        return self._left_to_the_routing(outline) if choices.breaches and not outline.breaches else choices

    def _first_answer(self, upset: Collection[str], terms: Conditions) -> tuple[OpenChoices, TrainMenu, Choices]:
        """The answer for the upset trips, by units if few and else by whole trains, with the scope and the menu used.

        Where the line turns out too full for holds to clear it, the trains there count as upset too.
        """
        for left in reversed(range(MOST_CROWDINGS + 1)):
            trips = {*upset, *self._crowding.trips}
            scope = replace(scope_round(self.turns, trips), crowded=self._crowding.legs)
            self.flights = Flights(self.turns, trips)
            size = Candidates(self.turns, self.ways, self.flights, scope, terms.pins).size(STEPS[1]) * self.width
            is_one_model = size <= FINE_SIZE or (self.width == 1 and size > 4 * COARSE_SIZE)
            fleet = self.fleet if is_one_model else CoarseMenu(self.fleet, self._samples)
            scope = freed(self.turns, scope, self._freed) if self._freed and len(upset) <= FEW else scope
            if choices := self._solved_by(NEVER, scope, fleet, terms, may_widen=left > 0):
                return scope, fleet, choices
        raise AssertionError("the last attempt always gives an answer")

    def _left_to_the_routing(self, outline: Choices) -> Choices:
        """The choices for whole trains, each with the composition that its trip was planned with."""
        outline.trains = {run: self.fleet.like(run.units or ()) or train for run, train in outline.trains.items()}
        outline.is_outline = True
        outline.caps.append("there was no time to choose the turns and empty runs together with the compositions")
        return outline

    def choose_again(self, earlier: Choices, troubled: Sequence[str], terms: Conditions) -> Choices | None:
        """Choices under new terms, in which the first `troubled` trips are free. None if the time runs out."""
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
        return max((len(self.fleet.every(trip)) for trip in self._samples), default=1)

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
            if self.work > self.most_work or not (other := self._solved_by(self.deadline, wider, fleet, terms)):
                break
            tried.update(trips)
            less = trouble_of(self.turns, self.fleet, other, scope)
            if (less.breaches, less.cost) >= (trouble.breaches, trouble.cost * (1 - self.options.gap)):
                return choices
            choices, trouble = other, less
            self._freed += trips
        if (left := len(set(trouble.trips) - tried)) and not fleet.is_coarse:
            limit = "the work ran out" if self.work > self.most_work else f"the search was widened {most} times"
            limit = "the time ran out" if self.deadline.passed else limit
            choices.caps.append(f"{limit} before {left} trips that lose km or time were free to be cut anywhere")
        return choices

    def solved(self, scope: OpenChoices, fleet: TrainMenu, terms: Conditions) -> Choices:
        choices = self._solved_by(NEVER, scope, fleet, terms)
        assert choices, "every rule can be broken at a price"
        return choices

    def _solved_by(
        self, deadline: Deadline, scope: OpenChoices, fleet: TrainMenu, terms: Conditions, may_widen: bool = False
    ) -> Choices | None:
        """Build one model and read its answer.

        None if not even its linear program is solved by the deadline, or if it `may_widen` the crowding and does so.
        """
        if deadline.passed:
            return None
        if scope.is_whole:
            self.take_in_the_day()
        self.part.take_in_scope(scope, terms.pins)
        offers = self._offers(
            replace(scope, full=self._full, depots=self._depots, is_first=self._choices == 1), fleet, terms
        )
        model = build_model(offers, fleet, terms)
        program, gap = model.flow.program(self.options.solver, self.options.seed), self.options.gap
        program.program.is_worth_presolving = len(model.flow.costs) > PLAIN_SIZE
        if not (root := program.program.solve(deadline)).found:
            return None
        used = (model.flow.meanings[column] for column in (root.values > 0.5).nonzero()[0])
        if full := _overfilled(offers, (each for each in used if isinstance(each, Shortage))) - self._full:
            self._full |= full
            return self._solved_by(deadline, scope, fleet, terms, may_widen)
        prove = scope.is_whole and (len(program.whole) <= PROVEN_SIZE or not gap)

        def answer(root: Result) -> tuple[Result, Choices]:
            self.work += round(WORK_PER_COLUMN * len(model.flow.costs))
            dear = DEAR_SHARE * self.setting.scenario.costs.cancelled_trip
            result = rounded(program, root, gap, dear, self.deadline, prove, search_seconds=math.inf)
            return result, with_the_rest(ChoiceReader(model, result.values).read(), model.setting, fleet)

        crowding = self._crowding if may_widen else None
        if isinstance(found := drivable(model, program, root, answer, self.deadline, crowding), Crowding):
            self._crowding = found
            return None
        result, choices = found.result, found.finished()
        self.work += round(WORK_PER_LOOK * found.retiming.looks)
        if full := _overfilled(offers, choices.breaches) - self._full:
            self._full |= full
            return self._solved_by(deadline, scope, fleet, terms, may_widen)
        has_closures = any(track.closed for track in self.setting.scenario.track.values())
        is_unbound = terms == Conditions() and not self.setting.told.has_prices
        if model.candidates.is_complete and is_unbound and not (has_closures or choices.waits_outside):
            self.bound = result.bound - TIE_BREAKS
        return choices

    def _offers(self, scope: OpenChoices, fleet: TrainMenu, terms: Conditions) -> Candidates:
        candidates = Candidates(self.part.narrowed(), self.ways, self.flights, scope, terms.pins)
        size = COARSE_SIZE if fleet.is_coarse else FINE_SIZE / self.width
        size /= CROWDED_SHRINKING if candidates.meets_a_crowd() else 1
        most = max(size, 1.5 * candidates.size(STEPS[-1]))
        step = next(step for step in STEPS if scope.is_whole or candidates.size(step) <= most)
        candidates.lay_out(step, 1 if fleet.is_coarse else self.width)
        return candidates


def _overfilled(candidates: Candidates, breaches: Iterable[Shortage | Stranded]) -> set[str]:
    """The stations with limited platforms where a rule is broken, and to which some train is on its way."""
    setting, courses = candidates.setting, [trip.course for trip in candidates.trips.values()]
    coming = {c.stations[train.ahead] for c in courses for train in c.under_way if train.arrival >= setting.now}
    return {station for station in coming if setting.platforms(station) is not None} & {b.station for b in breaches}
