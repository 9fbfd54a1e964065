"""What the routing finds and the choice does not see: the order of units, and the limits of single ones."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from rsrp.reporting.orders.instructions import Instructions
from rsrp.reporting.pieces import DayPieces
from rsrp.revision.choice.model.capacity import Cutback
from rsrp.revision.choice.model.columns import Conditions
from rsrp.revision.choice.model.reading import Choices
from rsrp.revision.maintenance.single_units import Itineraries, Pin
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.setting import Setting
from shared.decisions import on_units, pinned_trip
from shared.plan import Plan
from shared.rules.fleet_limits import limits_by_unit
from shared.rules.trains import entering_time, leaving_time
from shared.scenario import Scenario

A_WHILE = 3600
"""The least seconds for which a depot is taken to have less room or fewer units."""


class Feedback:
    """What a plan, for the scenario that some choices made, shows about those choices."""

    def __init__(self, setting: Setting, choices: Choices, scenario: Scenario, plan: Plan) -> None:
        self.setting, self.choices, self.scenario, self.plan = setting, choices, scenario, plan
        self.cancelled = [run for run in choices.trains if not (run.trip.optional or plan.trains[run.trip.id])]
        """The runs that the routing cancelled, although the choice had a train for them."""
        self.unparked = [stay for stay in plan.parking if stay.track is None and stay.from_trip]

    @cached_property
    def runs(self) -> dict[str, RevisedTrip]:
        """By id, the chosen runs whose turns can be pinned."""
        return {run.id: run for run in self.choices.runs if run.base.id in self.setting.bases}

    def terms(self, terms: Conditions) -> Conditions:
        """The terms for another choice. They are the same if there is nothing to learn."""
        if not (waiting := {run.start for run in self._without_their_planned_units()}) <= terms.waiting:
            return replace(terms, waiting=terms.waiting | waiting)
        if pins := {end: start for end, start in self._pins_for_units() if end not in terms.pins}:
            taken = set(terms.pins.values()) - {None}
            return replace(
                terms, pins={end: start for end, start in pins.items() if start not in taken} | {**terms.pins}
            )
        if not (depots := self._with_diverted_orders()) <= terms.settled_depots:
            return replace(terms, settled_depots=terms.settled_depots | depots)
        cutbacks = [*self._less_room(), *self._fewer_units()]
        return replace(terms, pins=dict(self._reliefs()) | {**terms.pins}, cutbacks=[*terms.cutbacks, *cutbacks] or ())

    def troubled(self) -> list[str]:
        """The trips that lack a train or leave a unit unparked. The earliest come first, as they may cause the rest."""
        names = [*(run.id for run in self.cancelled), *(stay.from_trip for stay in self.unparked)]
        names += (run.id for run in self._without_their_planned_units())
        runs = sorted((self.runs[name] for name in names if name in self.runs), key=lambda run: run.trip.departure)
        return list(dict.fromkeys(run.base.id for run in runs))

    def _with_diverted_orders(self) -> set[str]:
        """The depots where a sent order is taken back although its train still moves units there."""
        if self.cancelled or not self.setting.told.binding:
            return set()
        day = Instructions(DayPieces(self.scenario, self.plan), self.setting.told.earlier)
        return {order.station for order, said in self.setting.told.taken_back(day) if said and said.stays}

    def _without_their_planned_units(self) -> Iterator[RevisedTrip]:
        """The runs that the notice ties to their planned units, where those could not be brought out of the depot."""
        shut_in = {unit for problem in self.plan.problems for unit in problem.units}
        shut_in.update(stay.unit for stay in self.plan.parking if stay.track is None)
        for run in self.choices.trains if self.plan.status == "needs_attention" else ():
            fixed = self.scenario.trip[run.id].fixed
            is_for_the_notice = fixed and not (run.riding or run.base.fixed)
            if fixed and is_for_the_notice and (self.plan.trains[run.id] != fixed or not shut_in.isdisjoint(fixed)):
                yield run

    def _pins_for_units(self) -> Iterator[Pin]:
        """The turns that bring a unit to the trip that it is pinned to, or to its workshop."""
        scenario, plan = self.scenario, self.plan
        aside = (
            [each.decision for each in scenario.history.set_aside if each.state == "suspended"]
            if scenario.history
            else []
        )
        is_flawed = self.cancelled or plan.status == "needs_attention"
        for decision in on_units([*aside, *(scenario.decisions if is_flawed else ())]):
            if (trip := pinned_trip(decision)) and decision.unit not in self.setting.effects.failed:
                way = Itineraries(scenario, self.runs, decision.unit).onto.get(trip)
                yield from way.pins if way else ()
        missed = [
            visit.unit for visit in plan.visits if not visit.met and visit.unit not in self.setting.effects.failed
        ]
        for limits in map(limits_by_unit(scenario).__getitem__, missed) if missed else ():
            way = Itineraries(scenario, self.runs, limits.unit.id).to_a_depot(limits.can_be_served)
            yield from way.pins if way else ()

    def _less_room(self) -> Iterator[Cutback]:
        """Where a unit found no track, take the depot to hold no more metres than the plan did park there."""
        scenario, seen = self.scenario, set()
        spans = {id(stay): self._span(stay.from_trip, stay.to_trip) for stay in self.plan.parking}
        for stay in sorted(self.unparked, key=lambda stay: spans[id(stay)]):
            station = scenario.trip[stay.from_trip or ""].destination
            if station in scenario.depot and station not in seen:
                seen.add(station)
                start, until = spans[id(stay)]
                tracks = {track.id: track.length_m for track in scenario.depot[station].tracks}
                parked = [each for each in self.plan.parking if each.track in tracks]
                times = {start, *(spans[id(each)][0] for each in parked if start < spans[id(each)][0] < until)}
                most = max(
                    sum(scenario.type_of(e.unit).length_m for e in parked if spans[id(e)][0] <= time <= spans[id(e)][1])
                    for time in times
                )
                yield Cutback(station, start, max(until, start + A_WHILE), holds=most)

    def _span(self, from_trip: str | None, to_trip: str | None) -> tuple[int, int]:
        scenario = self.scenario
        start = entering_time(scenario, scenario.trip[from_trip]) if from_trip else -1
        return start, leaving_time(scenario, scenario.trip[to_trip]) if to_trip else 10**8

    def _fewer_units(self) -> Iterator[Cutback]:
        """Where a trip got no train from its depot, take the depot to have one unit fewer for a while."""
        for run in (run for run in self.cancelled if not run.before):
            time = leaving_time(self.scenario, run.trip)
            kind = self.scenario.unit_types[self.choices.trains[run][0] % len(self.scenario.unit_types)]
            if run.trip.origin in self.scenario.depot:
                yield Cutback(run.trip.origin, time, time + A_WHILE, unit_type=kind.id)

    def _reliefs(self) -> Iterator[Pin]:
        """A train that could not go on as it was goes into the depot, and leaves its next trip to another."""
        for run in self.cancelled:
            previous = run.previous
            if previous and previous.id in self.runs and self.plan.trains[previous.id]:
                yield previous.end, None
