"""The whole cost of a recovery, worked out again from the two days, and held against the figures that it reports."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from shared.plan import Problem, RecoveryFigures
from shared.railway import Trip
from shared.rules.costing import base_cost, trip_cost
from shared.rules.trains import TOLERANCE, Way
from shared.verification.recovery.case import RecoveryUnderTest
from shared.verification.recovery.placing import PlacedDay, PlacedTrip
from shared.verification.recovery.reports import TripReports

FIGURES = ("lost_km", "delay_minutes", "changed_orders", "changed_turns", "empty_runs", "whole_cost")
LAST_DIGIT = 0.011
"""The figures are written with two decimals."""


def figures_are_true(case: RecoveryUnderTest) -> Iterator[Problem]:
    if (stated := case.new_plan.recovery) is None:
        yield Problem(kind="cost", message="the plan does not report its recovery's whole cost")
        return
    true = true_figures(case)
    for name in FIGURES:
        said, found = getattr(stated, name), getattr(true, name)
        if abs(said - found) > LAST_DIGIT + TOLERANCE * found:
            yield Problem(kind="cost", message=f"the plan states {name} {said:.10g}, but it is {found:.10g}")
    if stated.lower_bound is not None and stated.lower_bound > true.whole_cost * (1 + TOLERANCE) + LAST_DIGIT:
        yield Problem(kind="cost", message=f"the recovery's lower bound, {stated.lower_bound:.2f}, is above its cost")


def true_figures(case: RecoveryUnderTest) -> RecoveryFigures:
    """The number of countermands is taken from the plan, since only its caller knows which orders were sent."""
    revised, plan, costs = case.revised, case.new_plan, case.scenario.costs
    idle = sum(trip_cost(revised, trip, []) for trip in revised.trips if not plan.trains[trip.id])
    charged = sum(charge.cost for charge in plan.charges if charge.kind != "changed_orders")
    in_force = defaultdict[str, list[PlacedTrip]](list)
    for trip in (*case.scenario.trips, *(case.scenario.history.trips if case.scenario.history else ())):
        piece = case.before.running.get(trip.id) or PlacedTrip(case.bookings, trip, [])
        in_force[piece.booked.id].append(piece)
    lost = [
        (km, km * (costs.cancelled_trip / (trip.km or 1) + costs.missing_seat_km * demand))
        for trip in case.bookings.timetable.values()
        for km, demand in _lost_legs(case, trip, in_force[trip.id])
    ]
    minutes = _delay_seconds(case) / 60
    before, after = _shunt_orders(case.before, case.now), _shunt_orders(case.after, case.now)
    orders = sum(before.get(place) != after.get(place) for place in before.keys() | after.keys())
    turns = len(_turns(case.after, case.now) - _turns(case.before, case.now))
    new = (piece for piece in case.after.running.values() if piece.booked.id not in case.before.pieces)
    empty_runs = sum(piece.trip.optional for piece in new)
    countermands = plan.recovery.countermands if plan.recovery else 0
    parts = [
        base_cost(revised, plan.trains, plan.parking) - idle + charged,
        sum(cost for _, cost in lost),
        minutes * costs.per_delay_minute,
        orders * costs.per_changed_order,
        turns * costs.per_changed_turn,
        empty_runs * costs.per_empty_run,
        countermands * costs.per_countermand,
    ]
    return RecoveryFigures(
        whole_cost=round(sum(parts), 2),
        lost_km=round(sum(km for km, _ in lost), 3),
        delay_minutes=round(minutes, 2),
        changed_orders=orders,
        changed_turns=turns,
        empty_runs=empty_runs,
        countermands=countermands,
    )


def _lost_legs(case: RecoveryUnderTest, trip: Trip, in_force: list[PlacedTrip]) -> Iterator[tuple[float, float]]:
    """The km and the demand of each leg that does not run, though it is not withdrawn and is still due at `now`."""
    pieces = case.after.pieces.get(trip.id, ())
    if trip.optional or (pieces and pieces[0].is_as_booked):
        return
    undone = [each for each in case.before.pieces.get(trip.id, ()) if case.in_doubt and case.may_not_have_left(each)]
    if (
        not undone
        and trip.id not in case.reports
        and all(each.arrival < case.now for each in (trip, *(p.trip for p in in_force)))
    ):
        return
    reports = case.reports.get(trip.id) or TripReports(case.bookings.points(trip))
    made = {each.at for piece in pieces for each in piece.timings[:-1]}
    planned = {each.at: each.departure for piece in in_force for each in piece.timings[:-1]}
    planned |= {each.at: case.now for piece in undone for each in piece.timings[:-1]}
    for leg, (start, end) in enumerate(pairwise(reports.points)):
        is_due = max(reports.earliest(leg)[1], planned.get(leg, 0)) >= case.now
        if is_due and leg not in made and not reports.withdraws(leg):
            yield end.km - start.km, reports.demand(trip.demand, leg)


def _delay_seconds(case: RecoveryUnderTest) -> int:
    greatest = defaultdict[str, int](int)
    for piece in case.after.running.values():
        if piece.is_timetabled and not piece.is_as_booked:
            greatest[piece.booked.id] = max(greatest[piece.booked.id], piece.greatest_delay)
    return sum(greatest.values())


def _shunt_orders(day: PlacedDay, now: int) -> dict[tuple[str, str, Way], list[str]]:
    """By booked trip, station and way, the types that a train gives to a depot or takes from it after `now`."""
    orders = defaultdict(list)
    for move in day.moves:
        if move.time > now and move.station in day.scenario.depot:
            orders[day.running[move.trip].booked.id, move.station, move.way].append(day.scenario.unit[move.unit].type)
    return orders


def _turns(day: PlacedDay, now: int) -> set[tuple[str, str, str]]:
    """The booked trip, the station and the next booked trip of each train that forms another trip from `now` on."""
    return {
        (piece.booked.id, piece.trip.destination, following.booked.id)
        for piece, following in day.turns
        if piece.trip.next and following.trip.departure >= now and piece.booked is not following.booked
    }
