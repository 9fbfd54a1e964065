"""Orders as a table and as a file, and the file of those that people were told."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal

from pydantic import ConfigDict

from services.formats.outputs.lists import joined
from services.formats.tables.grids import Cell, csv_bytes, xlsx_bytes
from services.orders import MarkedOrder
from shared.clock import Clock
from shared.disruption import Disruption
from shared.errors import InputError
from shared.files import dumps, read
from shared.orders import Order, by_place, minute, rows_of
from shared.railway import Trip
from shared.record import Record
from shared.rules.event_log import applied, timetable_of
from shared.rules.track_graph.graph import stations_of
from shared.scenario import Scenario
from shared.validation.ids import unknown


class OrdersFile(Record):
    format: Literal[1] = 1
    now: Clock | None
    orders: list[Order]


class ToldFile(Record):
    """What `--told` reads: the JSON file that `--orders` writes, or the service's list, with states filled in."""

    model_config = ConfigDict(extra="ignore")

    format: Literal[1] = 1
    orders: list[MarkedOrder]


def order_rows(scenario: Scenario, orders: Sequence[Order]) -> Iterator[Sequence[Cell]]:
    """Grouped by station and depot, and earliest first within each. A countermand shares its replacement's row."""
    header = ["time", "station", "station_name", "order", "kind", "trip", "next", "lines", "units", "track", "state"]
    yield [*header, "id", "place", "leaves", "countermands", "overdue", "reason"]
    for row in (row for rows in by_place(rows_of(orders), scenario).values() for row in rows):
        order = row.order
        what = [minute(row.time), order.station, scenario.name_of(order.station), row.text, order.kind]
        about = [order.trip, order.next, ", ".join(order.lines) or None, joined(order.units), order.track]
        leaves = None if order.leaves is None else minute(order.leaves)
        taken_back = ", ".join(each.countermands for each in (order, *row.countermands) if each.countermands)
        more = [order.place, leaves, taken_back or None, "yes" if order.overdue else None, order.reason]
        yield [*what, *about, order.state, order.id, *more]


def read_told(paths: Sequence[Path], scenario: Scenario) -> list[Order]:
    """The orders of these files. Where two files have the same order, the later one's state holds."""
    told: dict[str, Order] = {}
    for path in paths:
        orders = read(ToldFile, path).orders
        trips = timetable_of(scenario, applied(scenario)).values()
        stations = _stations(scenario, trips)
        flaws = [
            flaw
            for at, order in enumerate(orders)
            for flaw in (
                *unknown(f"orders[{at}].station", "station", [order.station], stations),
                *unknown(f"orders[{at}].units", "unit", order.units, scenario.unit),
                *unknown(f"orders[{at}].track", "track", [order.track], scenario.track),
            )
        ]
        if flaws:
            raise InputError(flaws).within(str(path))
        told |= {order.id: order for order in orders}
    return list(told.values())


def _stations(scenario: Scenario, trips: Iterable[Trip]) -> set[str]:
    return {*scenario.station, *scenario.depot, *(name for trip in trips for name in stations_of(trip))}


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx", ".json"):
        raise InputError.at("--orders", "should end in .csv, .xlsx or .json", str(path))


def orders_bytes(scenario: Scenario, orders: Sequence[Order], suffix: str) -> bytes:
    if suffix.lower() == ".json":
        return dumps(OrdersFile(now=scenario.now, orders=list(orders))).encode()
    rows = list(order_rows(scenario, orders))
    return csv_bytes(rows) if suffix.lower() == ".csv" else xlsx_bytes({"orders": rows})


def check_filter(
    scenario: Scenario, disruptions: Sequence[Disruption], station: str | None, line: str | None, unit: str | None
) -> None:
    """A mistyped name is refused, since an empty list would say that there is nothing to do."""
    trips = timetable_of(scenario, [*applied(scenario), *disruptions]).values()
    flaws = [
        *unknown("--station", "station", [station], _stations(scenario, trips)),
        *unknown("--line", "line", [line], {trip.line for trip in trips if trip.line}),
        *unknown("--unit", "unit", [unit], scenario.unit),
    ]
    if flaws:
        raise InputError(flaws)
