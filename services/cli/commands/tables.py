"""`rerail import-tables` and `rerail export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from services.cli import flags
from shared import InputError, Plan, Scenario, read, write
from shared.files import check_writable, write_bytes

PROBLEMS_SHOWN = 20


def register(app: typer.Typer) -> None:
    app.command()(import_tables)
    app.command()(export)


def import_tables(
    tables: Annotated[list[Path], typer.Argument(metavar="TABLES...", help="A workbook, CSV files, or their folder.")],
    output: flags.Output,
    plan_file: Annotated[
        Path | None, typer.Option("--plan", help="Also write the plan that runs the table circulation.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Of files that are not Unicode, such as cp1250.")] = None,
    time_limit: Annotated[float, typer.Option(help="Seconds to find tracks, if there is no table parking.")] = 60.0,
) -> None:
    """Make a scenario, and a plan of the circulation that is already run, from CSV files or a workbook."""
    from services.formats.tables.circulation import as_planned, plan_of
    from services.formats.tables.reading import read_tables
    from services.formats.text import some

    for path in filter(None, (output, plan_file)):
        check_writable(path)
    if plan_file and plan_file.resolve() == output.resolve():
        raise InputError.at("--plan", "names the same file as --output", str(plan_file))
    imported = read_tables(tables, encoding)
    scenario, trains, notes, plan = imported.scenario, imported.circulation, imported.notes, None
    if plan_file and trains is None:
        raise InputError.at("--plan", "needs a table circulation; without one, use rerail solve", str(tables[0]))
    if plan_file and trains is not None:
        plan = plan_of(scenario, trains, imported.parking, time_limit)
        write(plan, plan_file)
    elif trains is not None:
        if kept := [trip.id for trip in scenario.trips if trip.planned not in (None, trains[trip.id])]:
            notes.append(f"kept the column planned where the circulation differs from it: {some(kept)}")
        scenario = as_planned(scenario, trains)
        notes.append("the circulation became each trip's planned units; give --plan to have it as a plan instead")
    write(scenario, output)
    print(f"{output}: {len(scenario.trips)} trips, {len(scenario.units)} units, {len(scenario.depots)} depots")
    for note in notes:
        print(f"- {note}")
    if plan:
        print(f"{plan_file}: {f'{len(plan.problems)} faults' if plan.problems else 'valid'}, cost {plan.cost:.2f}")
        for problem in plan.problems[:PROBLEMS_SHOWN]:
            print(f"- {problem.message}")
        raise typer.Exit(int(bool(plan.problems)))


def export(
    scenario_file: flags.ScenarioFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="An .xlsx file or a folder for CSV files; with --table, one file.")
    ],
    plan_file: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="A plan for that scenario.")] = None,
    table: Annotated[
        Literal["diagrams", "compositions", "shunting", "changes", "km_left", "orders", "circulation"] | None,
        typer.Option(help="Only this table of the plan, as .csv or .xlsx."),
    ] = None,
    depot: Annotated[str | None, typer.Option(help="With --table shunting: only this depot.")] = None,
    by_diagram: Annotated[
        bool, typer.Option("--by-diagram", help="Write the circulation with a row for each unit, not for each trip.")
    ] = False,
) -> None:
    """Write a scenario as tables, and with a plan also its diagrams, compositions, shunting, orders and more."""
    from services.formats.outputs import TABLES, output_rows, output_table
    from services.formats.tables.writing import plan_tables, scenario_tables, write_tables

    suffix = output.suffix.lower()
    if table and not plan_file:
        raise InputError.at("--table", "needs a plan after the scenario")
    if by_diagram and not plan_file:
        raise InputError.at("--by-diagram", "needs a plan after the scenario")
    if depot and not table:
        raise InputError.at("--depot", "goes with --table shunting")
    if not table and suffix in (".csv", ".xls", ".ods", ".json"):
        raise InputError.at("", "give an .xlsx file or a folder for all the tables, or --table for one", str(output))
    if table and suffix not in (".csv", ".xlsx") and not output.exists():
        raise InputError.at("", "should end in .csv or .xlsx", str(output))
    scenario, plan = read(Scenario, scenario_file), read(Plan, plan_file) if plan_file else None
    try:
        if plan and table:
            write_bytes(
                output_table(scenario, plan, table, "xlsx" if suffix == ".xlsx" else "csv", depot).content, output
            )
            return
        tables = scenario_tables(scenario)
        if plan:
            outputs = [name for name in TABLES if by_diagram or name != "circulation"]
            tables |= plan_tables(plan) | output_rows(scenario, plan, outputs)
    except InputError as error:
        raise error.within(str(plan_file)) from None
    write_tables(tables, output)
    print(f"{output}: {', '.join(name for name, rows in tables.items() if len(rows) > 1)}")
    if not plan and (output / "circulation.csv").exists():
        print(f"- {output / 'circulation.csv'} is from before, and an import will read it too")
