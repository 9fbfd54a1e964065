"""The state at `now`: what the plan in force assumes, put right by the new reports and by orders that were not done."""

from collections.abc import Iterator, Sequence

from rsrp.reporting.orders.substance import Instruction
from rsrp.revision.calls import find_trip
from rsrp.revision.events.effects import Effects
from rsrp.revision.runs import RevisedTrip, runs_of
from rsrp.revision.state.formations import Formations
from rsrp.revision.state.present import Present
from rsrp.revision.state.rewinding import Rewinding
from rsrp.revision.state.told import Told
from shared.disruption import Delay, Disruption, Event, Formation, UnitPosition
from shared.orders import Order
from shared.plan import Plan
from shared.railway import Trip
from shared.rules.event_log import applied, standing, timetable_of
from shared.rules.track_graph import TrackGraph
from shared.scenario import Scenario


def corrected_present(
    scenario: Scenario,
    plan: Plan,
    runs: dict[str, RevisedTrip],
    disruptions: Sequence[Disruption],
    effects: Effects,
    graph: TrackGraph,
    told: Told,
) -> Present:
    """`runs` are those of the plan in force, and are corrected in place. `disruptions` are the new ones."""
    now, reports = told.now, list(_new_events(scenario, disruptions))
    rewinding = Rewinding(scenario, runs, now)
    rewinding.follow_reports((event for _, event in reports if isinstance(event, Delay)), effects, graph)
    for _, said in told.not_done:
        _take_back(said, rewinding)
    present = Present(scenario, plan, runs, now, rewinding)
    timetable = timetable_of(scenario, [*applied(scenario), *disruptions])
    if present.upset or told.not_done or any(isinstance(event, Formation) for _, event in reports):
        present.as_planned = list(runs_of(scenario, plan, timetable, now).values())
    formations = Formations(present, runs)
    for order, said in told.not_done:
        _put_the_units_right(order, said, formations)
    for event in (event for _, event in reports if isinstance(event, Formation)):
        found = find_trip(event.trip, timetable, graph) or ((runs[event.trip].base, 0) if event.trip in runs else None)
        if found and (run := _run_meant(found[0], found[1], runs, now)):
            formations.give(run, event.units)
            if run.riding and not run.left:
                told.is_made_up(run)
    present.correct((time, event) for time, event in reports if isinstance(event, UnitPosition))
    return present


def _new_events(scenario: Scenario, new: Sequence[Disruption]) -> Iterator[tuple[int, Event]]:
    """Each with the time of its report. Those of a disruption that is withdrawn at once are left out."""
    for disruption in standing([*applied(scenario), *new]):
        if any(disruption is each for each in new):
            yield from ((max(disruption.now, scenario.now or 0), event) for event in disruption.events)


def _take_back(said: Instruction, rewinding: Rewinding) -> None:
    """The train did not start the trip that the order gave it, or did not go into the depot."""
    runs = rewinding.runs
    for portion in said.onward:
        rewinding.has_not_left(runs[portion.piece.trip.id])
    if said.piece and said.kind in ("fetch", "run_empty", "reinstate", "extra_trip"):
        if said.subject.call == said.piece.start:
            rewinding.has_not_left(runs[said.piece.trip.id])
    elif said.piece and said.kind == "stable":
        rewinding.has_not_ended(runs[said.piece.trip.id])


def _put_the_units_right(order: Order, said: Instruction, formations: Formations) -> None:
    runs, present, moved = formations.runs, formations.present, [stay.unit for stay in said.stays]
    if said.piece is None:  # The trip was not cancelled, so it left with the units that it was to have.
        if order.units and said.subject.call.km == 0 and (run := _run_meant(said.booked, 0, runs, present.now)):
            formations.give(run, order.units)
        return
    run = runs[said.piece.trip.id]
    if said.kind == "couple":
        formations.give(run, [unit for unit in run.units or () if unit not in moved])
    elif said.kind == "uncouple" and (following := run.next or runs.get(run.trip.next or "")):
        formations.give(following, said.piece.units[:: -1 if run.trip.reverses else 1])
    elif said.subject.topic == "takes":
        for unit in (unit for unit in reversed(moved) if unit in run.riding):
            run.riding = [other for other in run.riding if other != unit]
            present.send_back(unit, run.trip.origin)


def _run_meant(trip: Trip, first: float, runs: dict[str, RevisedTrip], now: int) -> RevisedTrip | None:
    """Of the trip's pieces from a place on, the last that has left, or else the first.

    A trip that the plan in force withdrew, and whose time has come, is added to `runs`: it is running all the same.
    """
    pieces = sorted((run for run in runs.values() if run.base.id == trip.id and run.last > first), key=_place)
    if gone := [run for run in pieces if run.left and run.units]:
        return gone[-1]
    if not pieces and first == 0 and trip.departure < now and trip.id not in runs:
        pieces = [runs.setdefault(trip.id, RevisedTrip.whole(trip))]
        pieces[0].left, pieces[0].units = True, []
    return pieces[0] if pieces else None


def _place(run: RevisedTrip) -> float:
    return run.first
