"""What a revised scenario takes over of the work in its depots: where the units really are, and what was ordered."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from depot.shunting.depots.shut_in import with_units_freed
from depot.shunting.station.of_depot import as_listed, planned_at, standing_rows
from shared.layout import Layout
from shared.orders import Order
from shared.plan import Plan
from shared.railway import Depot
from shared.rules.trains import TOLERANCE
from shared.scenario import Scenario
from shared.shunt_moves import PlannedShunting, ShuntMove

Rows = dict[str, list[str]]
"""The units on each track, from side `a` to side `b`."""


def with_yard_work(
    old: Scenario, plan: Plan, revised: Scenario, reported: Collection[str], marked: Sequence[Order] = ()
) -> Scenario:
    """The revised scenario with `planned_shunting`. `reported` are the units whose place an event has just given, and
    `marked` has the orders that were refused.

    While units still have to move from track to track, the scenario keeps each on the track of its stay, and
    `planned_shunting` says where they are. Once those moves are over, the scenario itself says so.
    """
    revised = revised.replace(planned_shunting=[])
    for depot in revised.depots:
        if depot.layout:
            revised = _carried(old, plan, revised, depot, depot.layout, reported)
    planned = [_with_refusals(each, marked) for each in revised.planned_shunting]
    return with_units_freed(revised.replace(planned_shunting=planned))


def settled(scenario: Scenario) -> Scenario:
    """The scenario without `planned_shunting`, and with each unit where its last move will leave it."""
    for planned in scenario.planned_shunting:
        if (depot := scenario.depot.get(planned.station)) and depot.layout:
            rows = standing_rows(scenario, depot, depot.layout)
            for move in planned.moves:
                if not move.to_trains and move.start >= (scenario.now or 0):
                    rows = _after(rows, move, move.units)
            scenario = _standing_as(scenario, depot.layout, rows)
    return scenario.replace(planned_shunting=[])


def _carried(
    old: Scenario, plan: Plan, revised: Scenario, depot: Depot, layout: Layout, reported: Collection[str]
) -> Scenario:
    now = revised.now or 0
    before = planned_at(old, depot.station)
    shunting = next((each for each in plan.shunting if each.station == depot.station), None)
    moves, tasks = (shunting.moves, shunting.tasks) if shunting else ([], [])
    if before and not shunting:
        tasks = [task.replace(end=min(task.end, old.now or 0)) for task in before.tasks if task.start < (old.now or 0)]
    earlier = [move for move in before.moves if move.start < (old.now or 0) and move not in moves] if before else []
    ahead = [move for move in (*earlier, *moves) if move.end > now or _is_ahead_of_its_trip(move, revised)]
    ahead = [move for move in ahead if set(move.units).isdisjoint(reported)]
    planned = PlannedShunting(station=depot.station, moves=ahead, tasks=tasks)
    if (before and before.standing) or tasks or any(move.is_between_tracks for move in moves):
        new = [move for move in moves if move.start >= (old.now or 0)]
        early = {unit for move in ahead if _is_ahead_of_its_trip(move, revised) for unit in move.units}
        here = {unit.id for unit in revised.units if revised.start_station(unit) == depot.station} | early
        rows = _rows_at_now(standing_rows(old, depot, layout), new, revised, depot, layout, here.difference(reported))
        if not (early or any(move.is_between_tracks for move in ahead)) and _can_be_stated(revised, rows):
            revised = _standing_as(revised, layout, rows)
        elif rows != {track: row for track, row in standing_rows(revised, depot, layout).items() if row}:
            planned = planned.replace(standing=rows)
    return revised.replace(planned_shunting=[*revised.planned_shunting, planned])


def _is_ahead_of_its_trip(move: ShuntMove, revised: Scenario) -> bool:
    """Has the move taken units from their platform that the scenario, by its `shunt_minutes`, still has aboard?"""
    return move.start < (revised.now or 0) and all(revised.aboard.get(unit) in move.from_trains for unit in move.units)


def _with_refusals(planned: PlannedShunting, marked: Sequence[Order]) -> PlannedShunting:
    moves, tasks = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
    for order in marked:
        if order.state == "refused" and order.station == planned.station and order.track:
            for unit in order.units if order.kind in ("move", "task") else ():
                (tasks if order.task else moves)[unit].append(order.task or order.track)
    return planned.replace(refused_moves=dict(moves), refused_tasks=dict(tasks))


def _rows_at_now(
    rows: Rows, moves: Sequence[ShuntMove], revised: Scenario, depot: Depot, layout: Layout, here: Collection[str]
) -> Rows:
    """The moves say where the units `here` are, and a move under way counts. The scenario places any others."""
    stated = standing_rows(revised, depot, layout)
    came_by = {stay.unit: stay.from_trip for stay in (revised.history.stays if revised.history else ())}
    for move in (move for move in moves if not move.to_trains):
        if move.start < (revised.now or 0):
            rows = _after(rows, move, move.units)
        elif late := [
            u for u in move.units if came_by.get(u) in move.from_trains and u not in rows.get(move.origin, ())
        ]:
            if revised.trip.keys().isdisjoint(move.from_trains):  # The train has ended, so they wait at its platform.
                rows = {track: [unit for unit in row if unit not in late] for track, row in rows.items()}
                waiting = rows.get(move.origin, [])  # Those that move sooner are nearer the side that they leave by.
                rows[move.origin] = waiting + late if move.legs[0].towards == "a" else late + waiting
            else:
                rows = _after(rows, move, late)
    rows = {track: [unit for unit in row if unit in here] for track, row in rows.items()}
    placed = {unit for row in rows.values() for unit in row}
    for track, row in stated.items():
        deepest_first = as_listed(layout, track, rows.get(track, []))
        for position, unit in enumerate(as_listed(layout, track, row)):
            if unit not in placed:
                deepest_first.insert(position, unit)
        rows[track] = as_listed(layout, track, deepest_first)
    return {track: row for track, row in rows.items() if row}


def _after(rows: Rows, move: ShuntMove, units: list[str]) -> Rows:
    rows = {track: [unit for unit in row if unit not in units] for track, row in rows.items()}
    row = rows.get(move.destination, [])
    return rows | {move.destination: row + units if move.legs[-1].towards == "a" else units + row}


def _can_be_stated(scenario: Scenario, rows: Rows) -> bool:
    return all(
        track in scenario.track
        and sum(scenario.type_of(unit).length_m for unit in row) <= scenario.track[track].length_m + TOLERANCE
        for track, row in rows.items()
    )


def _standing_as(scenario: Scenario, layout: Layout, rows: Mapping[str, list[str]]) -> Scenario:
    """The units of `rows` that are on the depot's own tracks, and the stays that they start in, are put there."""
    places = {
        unit: {"track": track, "position": position, "station": None}
        for track, row in rows.items()
        for position, unit in enumerate(as_listed(layout, track, row))
        if track in scenario.track
    }
    parking = scenario.planned_parking and [
        stay.replace(track=track, leaves_at="a")
        if stay.unit in places and not stay.from_trip and stay.track != (track := places[stay.unit]["track"])
        else stay
        for stay in scenario.planned_parking
    ]
    units = [unit.replace(**places[unit.id]) if unit.id in places else unit for unit in scenario.units]
    return scenario.replace(units=units, planned_parking=parking)
