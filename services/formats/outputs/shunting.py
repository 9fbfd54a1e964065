"""The shunting list: every move on, off and between a depot's tracks, and every task, in order."""

from collections.abc import Iterator

from rsrp.revision import Day
from services.formats.outputs.lists import Lines, joined, stay_note
from services.formats.tables.grids import Cell
from shared import Plan, Scenario
from shared.clock import clock
from shared.shunt_moves import Shunting

COLUMNS = [
    "depot",
    "time",
    "move",
    "units",
    "types",
    "trip",
    "track",
    "end",
    "until",
    "origin",
    "destination",
    "via",
    "driver",
    "note",
]
Entry = tuple[tuple[int, int, str, int], dict[str, Cell]]
"""A row, after what it is sorted by: the order in which simultaneous moves happen."""


def shunting_list(scenario: Scenario, plan: Plan, day: Day, depot: str | None) -> Lines:
    """A depot whose moves are routed lists those from `now` on, in place of the bare moves that they carry out."""
    yield COLUMNS
    routed = {each.station: each for each in plan.shunting if each.status == "routed"}
    for station in [depot] if depot else dict.fromkeys([*scenario.depot, *(stay.station for stay in day.stays)]):
        entries = list(_bare_moves(scenario, plan, day, station))
        if station in routed:
            entries = [entry for entry in entries if entry[1]["move"] == "stands" or entry[0][0] < (scenario.now or 0)]
            entries += _routed_moves(scenario, plan, day, routed[station])
        entries += (entry for each in plan.shunting if each.station == station for entry in _tasks(scenario, each))
        for _, row in sorted(entries, key=lambda entry: entry[0]):
            yield [station, *(row.get(column) for column in COLUMNS[1:])]


def _bare_moves(scenario: Scenario, plan: Plan, day: Day, station: str | None) -> Iterator[Entry]:
    positions = {(trip.id, unit): place for trip in day.trips for place, unit in enumerate(trip.units)}
    for stay in (stay for stay in day.stays if stay.station == station):
        unit = _about(scenario, stay.unit) | {"track": stay.track}
        note = stay_note(plan, stay)
        for way, time, trip, end in (
            (0, stay.arrival, stay.from_trip, stay.enters_at),
            (1, stay.departure, stay.to_trip, stay.leaves_at),
        ):
            if time is not None and trip:
                row = {"time": clock(time), "move": ("in", "out")[way], "trip": trip, "end": end, "note": note}
                yield (time, way, trip, positions.get((trip, stay.unit), 0)), {**unit, **row}
        if note and not (stay.from_trip or stay.to_trip):
            yield (-(10**9), 0, "", 0), unit | {"move": "stands", "note": note}


def _routed_moves(scenario: Scenario, plan: Plan, day: Day, shunting: Shunting) -> Iterator[Entry]:
    last_stays = {stay.unit: stay for stay in day.stays if stay.departure is None and stay.station == shunting.station}
    last_moves = {unit: move for move in shunting.moves for unit in move.units}
    for place, move in enumerate(shunting.moves):
        ending = [last_stays[unit] for unit in move.units if unit in last_stays and last_moves[unit] is move]
        notes = [f"{stay.unit} {note}" for stay in ending if (note := stay_note(plan, stay))]
        way = [name for leg in move.legs for name in (*leg.via, f"{leg.destination} (reverse)")][:-1]
        row: dict[str, Cell] = {
            "time": clock(move.start),
            "move": "shunt" if bool(move.from_trains) == bool(move.to_trains) else "in" if move.from_trains else "out",
            "units": joined(move.units),
            "types": joined([scenario.unit[unit].type for unit in move.units if unit in scenario.unit]),
            "trip": ", ".join([*move.from_trains, *move.to_trains]) or None,
            "track": move.origin if move.to_trains else move.destination,
            "until": clock(move.end),
            "origin": move.origin,
            "destination": move.destination,
            "via": ", ".join(way) or None,
            "driver": move.driver,
            "note": "; ".join(notes) or None,
        }
        yield (move.start, 0, "", place), row


def _tasks(scenario: Scenario, shunting: Shunting) -> Iterator[Entry]:
    """A task's `note` is its name. The tasks that are dropped come last, with their causes."""
    for place, task in enumerate(shunting.tasks):
        row: dict[str, Cell] = {"time": clock(task.start), "until": clock(task.end), "track": task.track}
        yield (task.start, 1, "", place), _about(scenario, task.unit) | row | {"move": "task", "note": task.task}
    for place, dropped in enumerate(shunting.dropped_tasks):
        row = {"move": "dropped task", "note": f"{dropped.task}: {dropped.cause}"}
        yield (10**9, 0, "", place), _about(scenario, dropped.unit) | row


def _about(scenario: Scenario, unit: str) -> dict[str, Cell]:
    return {"units": unit, "types": scenario.unit[unit].type if unit in scenario.unit else None}
