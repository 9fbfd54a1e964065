"""An output table as a file."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple, get_args

from rsrp.revision import whole_day
from services.formats.outputs import km_left, lists, shunting
from services.formats.outputs.orders import order_rows
from services.formats.tables.diagrams import diagram_rows
from services.formats.tables.grids import Cell, Rows, csv_bytes, xlsx_bytes
from shared import InputError, Plan, Scenario, verify
from shared.orders import Order

TableName = Literal["diagrams", "compositions", "shunting", "changes", "km_left", "orders", "circulation"]
Format = Literal["csv", "xlsx"]

TABLES: tuple[TableName, ...] = get_args(TableName)
MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


class Download(NamedTuple):
    content: bytes
    media_type: str
    file_name: str
    """Only ASCII letters, digits, dots and hyphens, so that it is safe in a header."""


def output_table(
    scenario: Scenario,
    plan: Plan,
    table: TableName,
    form: Format,
    depot: str | None = None,
    orders: Sequence[Order] | None = None,
) -> Download:
    """One table of the whole day. Raises `InputError`.

    `depot` keeps the shunting list to one station, and `orders` are listed in place of the plan's own.
    """
    if form not in MEDIA_TYPES:
        raise InputError.at("format", f"should be csv or xlsx, not {form!r}")
    plan = plan if orders is None else plan.replace(orders=list(orders))
    rows = output_rows(scenario, plan, [table], depot)[table]
    sheets: dict[str, Rows] = _by_depot(rows) if table == "shunting" and len(rows) > 1 else {table: rows}
    words = [scenario.name[:60], f"v{plan.version}" if plan.version else "", table, depot or ""]
    name = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(words)).strip("-")
    return Download(csv_bytes(rows) if form == "csv" else xlsx_bytes(sheets), MEDIA_TYPES[form], f"{name}.{form}")


def output_rows(
    scenario: Scenario, plan: Plan, tables: Iterable[TableName] = TABLES, depot: str | None = None
) -> dict[str, Rows]:
    """The tables by name, each with its header. Raises `InputError`."""
    if strangers := [problem for problem in verify(scenario, plan) if problem.kind == "mismatch"]:
        raise InputError.at("plan", f"is not a plan for this scenario: {strangers[0].message}")
    if depot is not None and depot not in scenario.depot:
        raise InputError.at("depot", f"there is no depot at {depot!r}, only at {', '.join(scenario.depot)}")
    day, found = whole_day(scenario, plan), dict[str, Rows]()
    makers: dict[str, Callable[[], Iterable[Sequence[Cell]]]] = {
        "diagrams": lambda: lists.diagrams(scenario, plan, day),
        "compositions": lambda: lists.compositions(scenario, day),
        "shunting": lambda: shunting.shunting_list(scenario, plan, day, depot),
        "changes": lambda: lists.changes(plan),
        "km_left": lambda: km_left.km_left(scenario, plan),
        "orders": lambda: order_rows(scenario, plan.orders),
        "circulation": lambda: diagram_rows(scenario, plan),
    }
    for table in tables:
        if table not in makers:
            raise InputError.at("table", f"should be one of {', '.join(TABLES)}, not {table!r}")
        if depot is not None and table != "shunting":
            raise InputError.at("depot", "applies only to the table shunting")
        found[table] = list(makers[table]())
    return found


def _by_depot(rows: Rows) -> dict[str, Rows]:
    """A sheet for each depot, under a name that Excel allows."""
    depots: dict[Cell, list[Sequence[Cell]]] = {}
    for row in rows[1:]:
        depots.setdefault(row[0], [rows[0]]).append(row)
    sheets: dict[str, Rows] = {}
    for number, (depot, moves) in enumerate(depots.items(), 1):
        name = re.sub(r"[^\w -]", "_", str(depot))[:24]
        is_taken = name.lower() in ("history", *map(str.lower, sheets))
        sheets[f"{name} ({number})" if is_taken else name] = moves
    return sheets
