"""The table `circulation` in each form that planners keep it: a row for each trip, or for each unit's diagram."""

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from services.formats.tables.cells import write_cell
from services.formats.tables.grids import Rows
from services.formats.tables.table import Row, Table
from services.formats.tables.trains import LONGEST_TURN, Item, turns_back
from services.formats.text import counted, known_id, known_ids, some, words_of
from shared import InputError, Plan, Scenario
from shared.clock import seconds
from shared.rules.unit_limits import routes_of

_POSITION = re.compile(r"\s*\((\d{1,3})\)")
"""As in `101 (2)`: the unit is the second from the front on trip 101."""


class _Work(NamedTuple):
    """A trip that a row names."""

    trip: str
    position: float | None


def read_circulation(table: Table, data: Item, is_linked: bool, notes: list[str]) -> dict[str, list[str]]:
    """The units of each trip, front first. `is_linked` says that the table `trips` has a column `next`."""
    trips, units = {trip["id"]: trip for trip in data["trips"]}, {unit["id"] for unit in data["units"]}
    if table.rows and not {"units", "diagram"} & {*table.columns}:
        raise InputError.at("", "has no column unit or units", table.rows[0].source)
    rows = [(row, list(_units(row, table, units)), list(_work(row, trips))) for row in table.rows]
    by_diagram = table.columns.count("trip") > 1 or any(len(work) > 1 for _, _, work in rows)
    found: dict[str, dict[str, float | None]] = {trip: {} for trip in trips}
    for row, own, work in rows:
        if not work and not by_diagram and table.columns[0] == "trip":
            raise row.error("trip", "is empty")
        if work and not own and by_diagram:
            raise row.error("units", "is empty; name the unit in every row, or merge its cell over them")
        for trip, position in work:
            for unit in own:
                if unit in found[trip]:
                    raise row.error("units", f"{unit} is on trip {trip} twice")
                found[trip][unit] = position
    trains = {trip: sorted(places, key=lambda unit: places[unit] or 0) for trip, places in found.items()}
    if by_diagram:
        _place_the_rest(trains, found)
        unplaced = {trip for trip, places in found.items() if len(places) > 1 and {*places.values()} == {None}}
        _keep_running_order(trains, unplaced, trips, is_linked)
        if unplaced:
            notes.append(
                f"assumed the order of the units on {counted(len(unplaced), 'trip')}: as listed when a train leaves "
                "a depot, and then as it turns; write 101 (1) for the unit that is in front on trip 101"
            )
    told = {trip for row, _, work in rows if "units" in row.values for trip, _ in work}
    if idle := [name for name, trip in trips.items() if not (trains[name] or name in told or trip.get("optional"))]:
        notes.append(f"the circulation gives no unit to {counted(len(idle), 'trip')}: {some(idle)}")
    return trains


def _units(row: Row, table: Table, known: Container[str]) -> Iterator[str]:
    """Where the table has no column for units, each diagram is named after its unit."""
    column = "units" if "units" in table.columns else "diagram"
    names = [name for cell in row.values.get("units", ()) for name in cell]
    for name in [row.values[column]] if column == "diagram" and column in row.values else names:
        if not (found := _listed(row, column, name, known) if isinstance(name, str) else None):
            advice = "join several with +" if column == "units" else "add a column unit for the one that works it"
            raise row.error(column, f"{name!r} is not in the table units; {advice}")
        yield from found


def _work(row: Row, known: Container[str]) -> Iterator[_Work]:
    for cell in row.values.get("trip", ()):
        pieces = [cell] if known_id(cell, known) in known else _POSITION.split(cell)
        for text, position in zip(pieces[::2], [*pieces[1::2], None], strict=True):
            if (names := _listed(row, "trip", text, known)) is None or (position and not names):
                stranger = next((word for word in words_of(text) if known_id(word, known) not in known), cell)
                is_list = any(word in known for word in words_of(text))
                raise row.error("trip", f"{stranger if is_list else cell!r} is not in the table trips")
            for name in names:
                yield _Work(name, int(position) if position and name is names[-1] else row.values.get("position"))


def _listed(row: Row, column: str, text: str, known: Container[str]) -> list[str] | None:
    try:
        return known_ids(text, known)
    except ValueError as error:
        raise row.error(column, f"{error}; give each its own cell") from None


def _place_the_rest(trains: dict[str, list[str]], positions: Mapping[str, Mapping[str, float | None]]) -> None:
    """Where only some units of a train have a position, the others fill the places that are left."""
    for trip, train in trains.items():
        placed = [(position, unit) for unit in train if (position := positions[trip][unit]) is not None]
        if 0 < len(placed) < len(train):
            train[:] = [unit for unit in train if positions[trip][unit] is None]
            for position, unit in placed:
                train.insert(max(0, int(position) - 1), unit)


def _keep_running_order(
    trains: dict[str, list[str]], unplaced: Container[str], trips: Mapping[str, Item], is_linked: bool
) -> None:
    """Order the units of the `unplaced` trips as their train brings them: two that arrive A+B and turn leave B+A."""
    latest = dict[str, Item]()
    for trip in sorted(trips.values(), key=lambda trip: seconds(trip["departure"])):
        train = trains[trip["id"]]
        earlier = [latest[unit] for unit in train if unit in latest and latest[unit]["destination"] == trip["origin"]]
        linked = (each for each in earlier if each.get("next") == trip["id"] or not is_linked)
        came = max(linked, key=lambda each: seconds(each["arrival"]), default=None)
        if came and trip["id"] in unplaced:
            kept = [unit for unit in trains[came["id"]] if unit in train]
            joining = [unit for unit in train if unit not in kept]
            if is_linked or not joining or seconds(trip["departure"]) - seconds(came["arrival"]) <= LONGEST_TURN:
                train[:] = joining + kept if came.get("shunt_side") == "front" else kept + joining
                train[:] = train[:: -1 if came.get("reverses", not is_linked and turns_back(came, trip)) else 1]
        latest |= dict.fromkeys(train, trip)


def diagram_rows(scenario: Scenario, plan: Plan) -> Rows:
    """The table `circulation` with a row for each unit, and its trips across the columns."""
    routes = routes_of(scenario, plan.trains)
    width = max([2, *map(len, routes.values())])

    def cell(unit: str, trip: str) -> str:
        train = plan.trains[trip]
        return f"{trip} ({train.index(unit) + 1})" if len(train) > 1 else trip

    def row(unit: str) -> Sequence[str | None]:
        return [*(cell(unit, trip.id) for trip in routes[unit]), *[None] * (width - len(routes[unit]))]

    body = (
        [write_cell("list", [unit.id]), *(write_cell("text", text) for text in row(unit.id))] for unit in scenario.units
    )
    return [["unit", *(f"trip {number}" for number in range(1, width + 1))], *body]
