"""A revision: the day at `now` with the new events applied, and the scenario that a set of choices makes of it."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from rsrp.reporting.reasons import Reasons
from rsrp.revision.calls import piece_name
from rsrp.revision.choice.causes import causes_of
from rsrp.revision.choice.model.columns import Conditions
from rsrp.revision.choice.model.reading import Choices
from rsrp.revision.choice.offers.fleet import TrainMenu
from rsrp.revision.choice.offers.scope import upset_trips
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.events.effects import Effects, effects_of
from rsrp.revision.events.restrictions import Restrictions
from rsrp.revision.events.validation import check_disruption
from rsrp.revision.maintenance.carry_over import CarryOver
from rsrp.revision.maintenance.service_orders import stopped_units
from rsrp.revision.maintenance.single_units import pinned_turns, retired_units
from rsrp.revision.runs import RevisedTrip, again_with_links, runs_of
from rsrp.revision.state.assembly import Assembly, pieces_of
from rsrp.revision.state.corrections import corrected_present
from rsrp.revision.state.setting import Setting
from rsrp.revision.state.told import Told
from rsrp.revision.whole_cost import shunt_orders
from shared.decisions import on_units, pinned_trip
from shared.disruption import Disruption, Lift
from shared.errors import Flaw, InputError
from shared.files import parse
from shared.history import History
from shared.orders import Order
from shared.plan import Plan, Train
from shared.railway import Costs, Depot, Stay, Track, Trip, Unit
from shared.record import Window
from shared.rules.event_log import applied, base_timetable, extra_trips
from shared.rules.line import line_of
from shared.rules.timetable_cache import MOST_TIMETABLES
from shared.rules.track_graph import graph_of
from shared.scenario import Scenario
from shared.verification.plan import verify

_sound: deque[tuple[Scenario, list[Train], list[Stay]]] = deque(maxlen=MOST_TIMETABLES)
"""The last few plans that are known to obey every rule. A worker hands each back as the next plan in force."""


def note_as_sound(scenario: Scenario, plan: Plan) -> None:
    """Spare the next recovery from verifying this plan again, if it is given these very objects."""
    _sound.append((scenario, plan.trips, plan.parking))


def plan_is_sound(scenario: Scenario, plan: Plan) -> bool:
    """Whether the plan obeys every rule. Raises `InputError` if it does not even say where each unit is."""
    if any(scenario is each and plan.trips is trips and plan.parking is stays for each, trips, stays in list(_sound)):
        return True
    problems = verify(scenario, plan)
    fatal = ("mismatch",) if plan.status == "needs_attention" else ("mismatch", "position", "stay")
    if flaws := [Flaw("plan", problem.message) for problem in problems if problem.kind in fatal]:
        raise InputError(flaws)
    if is_sound := all(problem.kind == "cost" for problem in problems):
        note_as_sound(scenario, plan)
    return is_sound


class Revision:
    """The day as it stands once the disruptions are applied, before anything is chosen.

    Its `now` is the latest among the disruptions and the scenario, and the plan is taken to have been followed so far.
    """

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        disruptions: Sequence[Disruption],
        costs: Mapping[str, float] | None = None,
        max_hold_minutes: float | None = None,
        told: Sequence[Order] = (),
    ) -> None:
        for place, disruption in enumerate(disruptions):
            check_disruption(scenario, disruption, disruptions[:place])
        self.is_sound = plan_is_sound(scenario, plan)
        self.is_repriced = bool(costs) or max_hold_minutes not in (None, scenario.max_hold_minutes)
        scenario = _repriced(scenario, costs or {}, max_hold_minutes) if self.is_repriced else scenario
        self.old, self.plan, self.disruptions = scenario, plan, disruptions
        self.history = scenario.history or History(timetable=[], couplings=scenario.couplings)
        self.now = now = max([scenario.now or 0, *(disruption.now for disruption in disruptions)])
        self.log = [*applied(scenario), *(each for each in disruptions if each.events or each.id)]
        self.base = _timetable_of(scenario)
        timetable = {trip.id: trip for trip in (*self.base, *extra_trips(self.log))}
        graph = graph_of(self.base)
        self.earlier, effects = (effects_of(log, timetable, graph) for log in (applied(scenario), self.log))
        self.earlier.failed |= stopped_units(scenario, applied(scenario))
        effects.failed |= stopped_units(scenario, self.log)
        self.carry_over = CarryOver(scenario, plan, self.log, now)
        closed = scenario.replace(depots=[_with_closures(depot, self.earlier, effects) for depot in scenario.depots])
        self.before = runs_of(scenario, plan, timetable, now)
        marks = Told(scenario, plan, told, now)
        present = corrected_present(closed, plan, self.before, disruptions, effects, graph, marks)
        self.setting = Setting(
            scenario=closed,
            now=now,
            timetable=timetable,
            couplings=self.history.couplings,
            graph=graph,
            line=line_of(scenario, self.base),
            effects=effects,
            restrictions=Restrictions(graph, effects.restrictions, now),
            present=present,
            in_force=list(self.before.values()),
            orders=shunt_orders(scenario, plan, {name: run.base.id for name, run in self.before.items()}, now),
            told=marks,
        )
        self.turns = Turns(self.setting)
        dead = {unit: until for unit, (_, until) in effects.dead.items() if unit not in present.standing}
        self.fleet = TrainMenu(closed, retired_units(self.setting, self.carry_over.decisions.values()), dead)

    def without(self, decision: str) -> "Revision":
        lifted = Disruption(now=self.now, events=[Lift(decision=decision)])
        return Revision(self.old, self.plan, [*self.disruptions, lifted], told=self.setting.told.orders)

    @cached_property
    def upset(self) -> set[str]:
        """The trips that the events hit, and the next trips of the units that must leave service."""
        was_valid = self.is_sound and self.plan.status != "needs_attention" and not self.setting.present.upset
        upset = upset_trips(self.turns, self.earlier, self.is_repriced or self._is_eased, was_valid)
        upset |= self.setting.told.upset | self.setting.present.upset
        retired, runs = self.fleet.retired, self.setting.present.runs
        ahead = [run for run in runs if not (run.left or retired.isdisjoint(run.units or ()))] if retired else []
        ahead.sort(key=lambda run: run.trip.departure)
        for unit in self.fleet.retired:
            route = [run for run in ahead if unit in (run.units or ())]
            first = next((at for at, run in enumerate(route) if self.setting.has_depot(run.trip.origin)), None)
            if self.setting.effects.dead.get(unit) != self.earlier.dead.get(unit):
                upset.update(run.base.id for run in self.setting.present.runs if unit in run.riding)
                first = len(route) if first is None else first
            upset.update(run.base.id for run in (() if first is None else route[: first + 1]))
        return upset

    @cached_property
    def _is_eased(self) -> bool:
        earlier, effects = self.earlier, self.setting.effects
        windows = [*earlier.restrictions, *earlier.closures]
        lifted = [each for each in windows if each not in (*effects.restrictions, *effects.closures)]
        return (
            bool(any(each.until > self.now for each in lifted) or earlier.failed - effects.failed)
            or any(effects.dead.get(unit) != stand for unit, stand in earlier.dead.items())
            or self.carry_over.is_eased
            or self.setting.told.is_eased
        )

    @cached_property
    def reaches_every_train(self) -> bool:
        """Whether the news is of a kind that may call for a change anywhere, such as new prices or a lifted closure."""
        effects = self.setting.effects
        return bool(
            self.is_repriced
            or not self.is_sound
            or self.setting.told.is_eased
            or self.setting.present.corrected
            or self.carry_over.touches_the_plan()
            or self.earlier.failed - effects.failed
            or any(closure not in effects.closures for closure in self.earlier.closures)
        )

    @cached_property
    def closed_depots(self) -> set[str]:
        """The stations at which the plan in force moves a unit on or off a track while that is closed."""
        present, effects = self.setting.present, self.setting.effects
        moves = [
            (stay.track, time)
            for stay in (present.stays if effects.closures else ())
            for time in (stay.arrival if stay.from_trip else None, stay.departure)
            if time is not None and time >= self.now
        ]
        shut = (c.track for c in effects.closures if any(c.track == track and c.covers(at) for track, at in moves))
        return {self.old.station_of_track[track] for track in shut}

    @property
    def touches_the_plan(self) -> bool:
        """Whether anything has changed that the plan in force depends on or could gain from."""
        return bool(self.upset or self.reaches_every_train or self.closed_depots)

    def terms(self) -> Conditions:
        """The turns that are pinned, and the trips that a decision or a service order depends on."""
        decisions, costs = self.carry_over.decisions.values(), self.old.costs
        due = {visit.unit for visit in self.plan.visits if visit.met}
        runs = [run for run in self.setting.present.runs if not run.left]
        needed = {run.base.id: costs.missed_service for run in runs if run.trip.optional and due & {*(run.units or ())}}
        pinned = {pinned_trip(decision) for decision in on_units(decisions)}
        needed |= {run.base.id: costs.cancelled_trip for run in runs if run.id in pinned}
        return Conditions(dict(pinned_turns(self.setting, decisions)), needed)

    def scenario(self, choices: Choices) -> Scenario:
        """The choices as plain trips and links. The choices' runs get their final ids."""
        setting = replace(self.setting, present=self.setting.present.with_units_back(choices.sent_back))
        order = {name: place for place, name in enumerate(setting.bases)}
        runs = sorted(choices.runs, key=lambda run: (order.get(run.base.id, len(order)), run.first))
        self._name_the_pieces(runs)
        gone = [run for run in runs if run.left]
        copies = _copies(runs)
        assembly = Assembly(setting, list(copies.values()))
        trains = {copies[run]: train for run, train in choices.trains.items()}
        km_run = assembly.km_run(self.before)
        km_left = self._km_left(km_run)
        failed = [unit for unit in self.old.units if unit.id in setting.effects.failed]
        history = self.history.replace(
            timetable=self.base,
            disruptions=self.log,
            empty_runs=list({run.base.id: run.base for run in runs if run.base.id not in setting.timetable}.values()),
            pieces=pieces_of(runs),
            trips=list(assembly.past_trips()),
            stays=assembly.past_stays(),
            failed=[Unit(id=unit.id, type=unit.type, km_left=km_left[unit.id]) for unit in failed],
            withdrawals=causes_of(self.turns, runs, self.history.withdrawals),
            cancellations={**self.history.cancellations, **dict(self._past_cancellations(gone))},
        )
        for unit in failed:
            unavoidable, left = assembly.km_to_a_depot(unit.id), km_left[unit.id]
            km_left[unit.id] = unavoidable if left is None else min(left, unavoidable)
        revised = setting.scenario.replace(
            now=self.now,
            trips=assembly.trips(trains),
            couplings=assembly.couplings(),
            units=assembly.units(km_left),
            planned_parking=assembly.planned_parking(),
            planned_moves=assembly.planned_moves(),
            history=history,
        )
        revised = self.carry_over.carried_into(revised, km_run)
        if any(depot.layout for depot in revised.depots):
            from depot.shunting.depots.carry_over import with_yard_work  # Slow to import, and seldom needed.

            revised = with_yard_work(self.old, self.plan, revised, setting.present.numbers, setting.told.orders)
        return revised

    def with_workshop_runs(self, revised: Scenario) -> Scenario:
        return self.carry_over.with_runs_on_offer(revised, self.setting.restrictions)

    def _name_the_pieces(self, runs: Sequence[RevisedTrip]) -> None:
        """The first piece keeps the trip's id, and no piece that has left changes its own."""
        used = {run.id for run in runs if run.left}
        for run in (run for run in runs if not run.left):
            name = run.base.id
            if name in used:
                name = piece_name(run.base, run.first, self.setting.timetable, self.setting.graph)
            run.trip = run.trip if run.id == name else run.trip.replace(id=name)
            used.add(name)

    def _km_left(self, run: Mapping[str, float]) -> dict[str, float | None]:
        had = {unit.id: unit.km_left for unit in (*self.old.units, *self.history.failed)}
        return {unit: None if (km := had[unit]) is None else max(0.0, round(km - run[unit], 9)) for unit in run}

    def _past_cancellations(self, gone: Sequence[RevisedTrip]) -> Iterator[tuple[str, str]]:
        reasons = Reasons(self.old, self.plan)
        for run in gone:
            if not run.units and run.id in self.old.trip and not run.trip.optional:
                was_planned = self.plan.trains[run.id]
                yield run.id, "its units were reported on a track" if was_planned else reasons.why(run.trip.id)


def _repriced(scenario: Scenario, costs: Mapping[str, float], max_hold_minutes: float | None) -> Scenario:
    prices = parse(Costs, scenario.costs.model_dump() | {**costs}, "costs")
    if max_hold_minutes is not None and not 0 <= max_hold_minutes <= 24 * 60:
        raise InputError.at("max_hold_minutes", f"should be from 0 to {24 * 60}, not {max_hold_minutes}")
    hold = scenario.max_hold_minutes if max_hold_minutes is None else max_hold_minutes
    return scenario.replace(costs=prices, max_hold_minutes=hold)


def _copies(runs: Sequence[RevisedTrip]) -> dict[RevisedTrip, RevisedTrip]:
    """A copy of each run, since assembling a scenario parts links and the choices may be needed again."""
    copies = dict(zip(runs, again_with_links(runs), strict=True))
    for run, copy in copies.items():
        copy.was_start, copy.was_end = run.was_start, run.was_end
    return copies


def _timetable_of(scenario: Scenario) -> list[Trip]:
    """The base timetable. It is the history's own list, unless trips were added to the scenario by hand."""
    trips, known = base_timetable(scenario), scenario.history.timetable if scenario.history else []
    added = [_as_timetabled(scenario, trip) for trip in trips[len(known) :]]
    return [*known, *added] if added else known


def _as_timetabled(scenario: Scenario, trip: Trip) -> Trip:
    """A trip without the units that a plan gave it. Units that the timetable itself demands stay `fixed`."""
    under_way = trip.departure < (scenario.now or 0) or any(scenario.aboard.get(u) == trip.id for u in trip.fixed or ())
    return trip.replace(planned=None, fixed=None if under_way else trip.fixed) if trip.planned or under_way else trip


def _with_closures(depot: Depot, earlier: Effects, effects: Effects) -> Depot:
    def revised(track: Track) -> Track:
        closed = list(track.closed)
        for window in _closures(track, earlier):
            if window in closed:
                closed.remove(window)
        return track.replace(closed=[*closed, *_closures(track, effects)])

    return depot.replace(tracks=[revised(track) for track in depot.tracks])


def _closures(track: Track, effects: Effects) -> list[Window]:
    return [Window(start=shut.start, until=shut.until) for shut in effects.closures if shut.track == track.id]
