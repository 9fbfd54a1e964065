"""Give back an earlier plan, once the events since are taken back and as long as nothing has happened otherwise."""

from collections.abc import Mapping, Sequence

from rsrp.revision.choice.model.reading import Choices
from rsrp.revision.events.effects import TripEffects, effects_of
from rsrp.revision.maintenance.decisions import in_force
from rsrp.revision.maintenance.service_orders import open_reports
from rsrp.revision.revising import Revision
from rsrp.revision.runs import RevisedTrip, runs_of
from shared.disruption import Disruption
from shared.history import EarlierPlan, History
from shared.plan import Plan, Train
from shared.railway import Stay, Trip
from shared.rules.event_log import applied, extra_trips
from shared.scenario import Scenario

KEPT = 3
"""A scenario remembers this many earlier plans."""


def remembering(revision: Revision, revised: Scenario) -> Scenario:
    """The revised scenario, with the plan in force among its earlier ones."""
    old, history = revision.old, revised.history
    assert history
    if not revision.is_sound or revision.is_repriced:
        return revised.replace(history=history.replace(earlier=[]))
    timetable = revision.setting.timetable
    plan = EarlierPlan(
        now=revision.now,
        disruptions=len(applied(old)),
        trains=revision.plan.trains,
        trips=[
            bare for trip in old.trips if trip is not timetable.get(trip.id) and (bare := _changed(trip, timetable))
        ],
        pieces=[piece for piece in revision.history.pieces if piece.id in old.trip],
        empty_runs=[trip for trip in revision.history.empty_runs if trip.id in old.trip],
        couplings=old.couplings,
        parking=[stay.replace(station=None, arrival=None, departure=None) for stay in revision.plan.parking],
    )
    return revised.replace(history=history.replace(earlier=[*history.earlier, plan][-KEPT:]))


def _changed(trip: Trip, timetable: Mapping[str, Trip]) -> Trip | None:
    """The trip without its units, or None if that is just the timetable's trip."""
    booked = timetable.get(trip.id)
    is_as_booked = booked is not None and vars(trip) | {"planned": None, "fixed": None} == vars(booked)
    return None if is_as_booked else trip.replace(planned=None, fixed=None)


def undone(revision: Revision) -> tuple[Choices, Scenario] | None:
    """A scenario whose `planned` units and stays are those of the plan that the events lead back to."""
    new = (each for name, each in revision.setting.effects.trips.items() if name not in revision.earlier.trips)
    is_newly_late = any(delay.minutes for each in new for _, delay in each.delays)
    plans = [] if revision.is_repriced or is_newly_late else revision.history.earlier
    asked = _asked_by(revision, revision.log) if plans else None
    for place, earlier in reversed(list(enumerate(plans))):
        is_back = _asked_by(revision, revision.log[: earlier.disruptions]) == asked
        if is_back and (runs := _runs_again(revision, earlier)) is not None:
            revised = revision.scenario(choices := Choices(runs))
            assert revised.history
            history = revised.history.replace(earlier=plans[:place])
            parking = _stays_ahead(revised, earlier.parking)
            return choices, revised.replace(history=history, planned_parking=parking, planned_moves=None)
    return None


def _asked_by(revision: Revision, log: Sequence[Disruption]) -> tuple[object, ...]:
    """All that a log asks of the rest of the day."""
    setting = revision.setting
    effects, known = effects_of(log, setting.timetable, setting.graph), {trip.id for trip in extra_trips(log)}
    added = {trip.id for trip in extra_trips(revision.log)}
    for each in effects.trips.values():
        each.delays = [(place, delay) for place, delay in each.delays if delay.minutes or delay.steps]
    return (
        {name: each for name, each in effects.trips.items() if each != TripEffects() and name not in added},
        {name: effects.trips[name] for name in known if effects.trips[name].cancelled_from},
        [each for each in (*effects.restrictions, *effects.closures) if each.until > max(each.start, setting.now)],
        effects.failed,
        in_force(revision.carry_over.morning.decisions, log),
        open_reports(log),
    )


def _runs_again(revision: Revision, earlier: EarlierPlan) -> list[RevisedTrip] | None:
    """The earlier plan's runs. None if a train has since left, passed a station or been fetched otherwise."""
    setting, trips = revision.setting, {trip.id: trip for trip in earlier.trips}
    if not earlier.trains.keys() <= trips.keys() | setting.timetable.keys():
        return None
    scenario = setting.scenario.replace(
        trips=[trips.get(name) or setting.timetable[name] for name in earlier.trains],
        couplings=earlier.couplings,
        history=History(timetable=[], pieces=earlier.pieces, empty_runs=earlier.empty_runs),
    )
    trains = [Train.model_construct(id=name, units=units) for name, units in earlier.trains.items()]
    runs = runs_of(scenario, Plan.model_construct(trips=trains), setting.timetable, setting.now)  # type: ignore[call-arg]
    for run in runs.values():
        actual = revision.before.get(run.id)
        if run.left and run.units and not (actual and _is_on_course(revision, actual, run)):
            return None
        if actual and actual.left == run.left and actual.start == run.start and (run.left or actual.riding):
            run.riding, run.was_start, run.was_end = actual.riding, actual, actual
    for actual in revision.before.values():
        run_then = runs.get(actual.id)
        if not actual.left:
            if actual.riding and not (run_then and run_then.riding and run_then.units == actual.units):
                return None
        elif actual.units and actual.trip.departure >= earlier.now and not (run_then and run_then.was_start):
            return None
    past = [run.again() for run in revision.before.values() if run.left and run.id not in runs]
    return [*runs.values(), *(run for run in past if run.units or run.trip.departure < earlier.now)]


def _is_on_course(revision: Revision, actual: RevisedTrip, planned: RevisedTrip) -> bool:
    if not actual.left or (actual.start, actual.units) != (planned.start, planned.units):
        return False
    course, now = revision.turns.course(actual.base.id), revision.now
    made, intended = (
        [time for call in course.times_of(run) for time in call if time < now] for run in (actual, planned)
    )
    return made == intended and (actual.last == planned.last or not revision.setting.present.is_over(actual))


def _stays_ahead(revised: Scenario, parking: Sequence[Stay]) -> list[Stay]:
    """A stay that has begun counts as one that its unit starts in."""

    def is_ahead(trip: str | None, unit: str) -> bool:
        return trip in revised.trip and (revised.trip[trip].fixed is None or unit in (revised.trip[trip].fixed or ()))

    coming = [stay for stay in parking if is_ahead(stay.from_trip, stay.unit)]
    standing = {unit.id for unit in revised.units if revised.start_station(unit)}
    begun = (stay for stay in parking if stay.unit in standing and not is_ahead(stay.from_trip, stay.unit))
    current = (stay for stay in begun if stay.to_trip is None or is_ahead(stay.to_trip, stay.unit))
    return [*(stay.replace(from_trip=None) for stay in current), *coming]
