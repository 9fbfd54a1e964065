"""`rerail next-day` and `rerail km-left`."""

from pathlib import Path
from typing import Annotated

import typer

from services.cli import flags
from shared import InputError, Plan, Scenario, read, write
from shared.files import check_writable


def register(app: typer.Typer) -> None:
    app.command()(next_day)
    app.command()(km_left)


def next_day(
    scenario_file: flags.ScenarioFile,
    plan_file: flags.PlanFile,
    output: flags.Output,
    timetable: Annotated[
        Path | None, typer.Option(help="A scenario with tomorrow's trips, depots and prices, if they are not today's.")
    ] = None,
    following: Annotated[
        Path | None, typer.Option(help="The timetable of the day after tomorrow, if it is not tomorrow's again.")
    ] = None,
) -> None:
    """Make tomorrow's scenario from the end of today, with the empty runs that bring the units to their trains."""
    from rsrp import tomorrow

    check_writable(output)
    scenario, plan = read(Scenario, scenario_file), read(Plan, plan_file)
    timetables = [read(Scenario, path) if path else None for path in (timetable, following)]
    try:
        day, notes = tomorrow.next_day(scenario, plan, *timetables)
    except InputError as error:
        culprits = {"plan": plan_file, "timetable": timetable, "following": following}
        raise error.within(str(culprits.get(error.flaws[0].field) or scenario_file)) from None
    write(day, output)
    orders = sum(unit.service is not None for unit in day.units)
    print(f"{output}: {len(day.trips)} trips, {len(day.units)} units, {orders} orders, {len(day.decisions)} decisions")
    for note in notes:
        print(f"- {note}")


def km_left(
    scenario_file: flags.ScenarioFile,
    plan_file: flags.PlanFile,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as the API gives it.")] = False,
) -> None:
    """List the units by the km that they have left at night, with where each is headed."""
    from rsrp.reporting.km_left import km_report
    from services.formats.outputs.km_left import km_left as table
    from shared.files import dumps

    scenario, plan = read(Scenario, scenario_file), read(Plan, plan_file)
    try:
        report = km_report(scenario, plan)
    except InputError as error:
        raise error.within(str(plan_file)) from None
    if as_json:
        print(dumps(report), end="")
        return
    rows = [[_text(cell) for cell in row] for row in table(scenario, plan)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(f"{report.km_thrown_away:,.0f} km thrown away")


def _text(cell: object) -> str:
    return "" if cell is None else f"{cell:.1f}".removesuffix(".0") if isinstance(cell, float) else str(cell)
