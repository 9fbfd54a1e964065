"""The last stage of a recovery: routed and timed moves for each depot that has a layout."""

from collections.abc import Collection, Iterator, Sequence

from depot.shunting.answer import ShuntOptions
from depot.shunting.candidates.supply import IN, OUT, Booking, Bookings, PlanInForce
from depot.shunting.depots.shut_in import freed_units
from depot.shunting.depots.tasks import DepotWork
from depot.shunting.methods import shunt_until
from depot.shunting.report import dropped_problem
from depot.shunting.search.model import ShuntChoice
from depot.shunting.station.of_depot import NoPlatformError, as_listed, first_stays, planned_at, station_of
from depot.shunting.verification.tasks import UNDONE
from shared.deadline import Deadline
from shared.layout import Layout
from shared.lp import Solver
from shared.plan import Plan, Problem
from shared.railway import Depot, End, Stay
from shared.rules.trains import Way, depot_moves
from shared.scenario import Scenario
from shared.shunt_moves import Shunting

UNROUTED = "unrouted"
"""The `kind` of the problem that a depot's moves cannot be routed."""
CONFLICTS_NAMED = 5
EFFORT = 2.0
"""Seconds after which a depot's valid moves are no longer improved."""
SECONDS_FOR_TASKS = 10.0
"""The most by which a depot's tasks hold a plan back, once all its units have moves."""

Kept = Collection[tuple[str, str | None]]


def route_shunts(
    scenario: Scenario, plan: Plan, deadline: Deadline, keep: Kept = (), *, solver: Solver = "auto", seed: int = 0
) -> Plan:
    """The plan with `shunting` filled in, and a problem for each task that is dropped. Its trains and cost stay.

    Stays may move to other tracks or ends, except those whose (unit, from_trip) is in `keep`, which keep their track.
    A depot whose moves cannot all be routed keeps its parking, and `problems` names it with the conflicts. The plan
    then needs attention only if it counts on those moves to free a unit that is shut in.
    """
    options = ShuntOptions(effort=EFFORT, solver=solver, seed=seed)
    depots = [(depot, depot.layout) for depot in scenario.depots if depot.layout]
    plan = plan.replace(shunting=[], problems=[each for each in plan.problems if each.kind not in (UNROUTED, UNDONE)])
    for number, (depot, layout) in enumerate(depots):
        share = deadline.within(deadline.left / (len(depots) - number))
        in_force = PlanInForce(
            _bookings(scenario, plan, depot, layout, keep),
            planned_at(scenario, depot.station),
            round(scenario.notice_minutes * 60) if scenario.history else 0,
            SECONDS_FOR_TASKS,
        )
        plan = _route_depot(scenario, plan, depot, layout, in_force, options, share)
        dropped = [dropped_problem(each, depot.station) for each in plan.shunting[-1].dropped_tasks]
        plan = plan.replace(problems=[*plan.problems, *dropped])
    return plan


def _route_depot(
    scenario: Scenario,
    plan: Plan,
    depot: Depot,
    layout: Layout,
    in_force: PlanInForce,
    options: ShuntOptions,
    deadline: Deadline,
) -> Plan:
    work = DepotWork(scenario, plan, depot, layout)
    try:
        station = work.given_to(station_of(scenario, plan, depot, layout))
    except NoPlatformError as error:
        return _unrouted(scenario, plan, depot, work, [Problem(message=str(error), trip=error.trip, time=error.time)])
    answer, choice = shunt_until(station, options, deadline, in_force)
    if conflicts := [problem for problem in answer.problems if problem.kind != UNDONE]:
        return _unrouted(scenario, plan, depot, work, conflicts)
    trackless = work.unaccounted([*answer.tasks, *answer.dropped_tasks], "the unit has no track")
    first = first_stays(scenario, plan, depot, layout)
    ordered = in_force.shunting.moves if in_force.shunting else []
    begun = [
        move for move in ordered if first.get(move.units[0]) in move.from_trains and move.start < (scenario.now or 0)
    ]
    shunting = Shunting(
        station=depot.station,
        status="routed",
        cost=answer.cost,
        drivers=max([answer.drivers, *(move.driver for move in begun)]),
        arrival_platforms={t.id: t.platform for t in station.trains if t.arrival is not None and t.id in scenario.trip},
        departure_platforms={t.departure_id: t.platform for t in station.trains if t.departure is not None},
        moves=[*begun, *answer.moves],
        tasks=work.with_the_past(answer.tasks),
        dropped_tasks=[*answer.dropped_tasks, *trackless],
    )
    return plan.replace(parking=list(_reparked(scenario, plan.parking, choice)), shunting=[*plan.shunting, shunting])


def _unrouted(scenario: Scenario, plan: Plan, depot: Depot, work: DepotWork, conflicts: Sequence[Problem]) -> Plan:
    subject = f"the shunt moves at {depot.station} cannot be routed"
    problems = [
        conflict.replace(kind=UNROUTED, depot=depot.station, message=f"{subject}: {conflict.message}")
        for conflict in conflicts[:CONFLICTS_NAMED]
    ]
    dropped = list(work.unaccounted([], "the depot's moves cannot be routed"))
    shunting = Shunting(station=depot.station, status="unrouted", tasks=work.done, dropped_tasks=dropped)
    if set(freed_units(scenario, depot.station)) & {
        stay.unit for stay in plan.parking if stay.to_trip and not stay.track
    }:
        plan = plan.replace(status="needs_attention", lower_bound=None)
    return plan.replace(problems=[*plan.problems, *problems], shunting=[*plan.shunting, shunting])


def _bookings(scenario: Scenario, plan: Plan, depot: Depot, layout: Layout, keep: Kept) -> Bookings:
    stays = {(stay.unit, stay.from_trip, IN): stay for stay in plan.parking}
    stays |= {(stay.unit, stay.to_trip, OUT): stay for stay in plan.parking}
    bookings = {
        (unit, "", IN): Booking(-1, -1, track.id, True, None, position)
        for track in depot.tracks
        for position, unit in enumerate(as_listed(layout, track.id, [u.id for u in scenario.standing_on(track.id)]))
    }
    for order, move in enumerate(depot_moves(scenario, plan.trains)):
        key = move.unit, move.trip, IN if move.way is Way.IN else OUT
        if move.station == depot.station and (stay := stays.get(key)) and stay.track:
            binding = stay.from_trip is None or (stay.unit, stay.from_trip) in keep
            bookings[key] = Booking(order, move.time, stay.track, binding, move.trip)
    for unit, trip in first_stays(scenario, plan, depot, layout).items():
        if trip and (unit, trip, IN) in bookings:
            bookings[unit, "", IN] = bookings[unit, trip, IN]
    return bookings


def _reparked(scenario: Scenario, parking: Sequence[Stay], choice: ShuntChoice) -> Iterator[Stay]:
    """The stays with the tracks and ends that the moves use."""
    last = {
        entry.unit: (entry.berth.track, entry.place, leaving.place if leaving else 0) for entry, leaving in choice.stays
    }
    places = last if choice.booked is None else {unit: stay[2:] for unit, stay in choice.booked.items()}
    booked = {(unit.name, unit.booking.trip): place for unit, place in places.items() if unit.booking}

    def end(track: str, place: int) -> End:
        return "b" if place > 0 and scenario.track[track].access == "free" else "a"

    for stay in parking:
        if place := booked.get((stay.unit, stay.from_trip)):
            track, came, goes = place
            entered = end(track, came) if stay.from_trip else stay.enters_at
            stay = stay.replace(track=track, enters_at=entered, leaves_at=end(track, goes))
        yield stay
