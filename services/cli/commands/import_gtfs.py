"""`rerail import-gtfs`."""

import datetime
from collections import defaultdict
from pathlib import Path
from typing import Annotated

import typer

from services.cli import flags
from services.cli.start import collect_seldom
from shared import InputError, write
from shared.files import check_writable, read_bytes, write_bytes


def register(app: typer.Typer) -> None:
    app.command()(import_gtfs)


def import_gtfs(
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip or folder.")],
    date: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The service day.")],
    output: flags.Output,
    route: Annotated[list[str] | None, typer.Option(help="Only this route, by id or name. May be repeated.")] = None,
    agency: Annotated[list[str] | None, typer.Option(help="Only this agency, by id or name. May be repeated.")] = None,
    route_type: Annotated[
        list[int] | None, typer.Option(help="This route_type in place of the rail types. May be repeated.")
    ] = None,
    fleet: Annotated[Path | None, typer.Option(help="A CSV or xlsx table of units; proposed if left out.")] = None,
    depots: Annotated[Path | None, typer.Option(help="A table of depot tracks; proposed if left out.")] = None,
    stations: Annotated[
        Path | None, typer.Option(help="A table of turning times and platforms; proposed if left out.")
    ] = None,
    demand: Annotated[Path | None, typer.Option(help="A table of the seats wanted.")] = None,
    min_turn: Annotated[float, typer.Option(help="The least minutes in which a train turns at a terminal.")] = 5,
    encoding: Annotated[str | None, typer.Option(help="Of files that are not Unicode, such as cp1250.")] = None,
    max_unpacked_mb: Annotated[float, typer.Option(help="Refuse a zip that unpacks to more.")] = 1000,
    stretches: Annotated[
        Path | None, typer.Option(help="A table of the line's tracks and headways; proposed if left out.")
    ] = None,
) -> None:
    """Make a scenario of one day of a GTFS timetable, and say what had to be assumed."""
    collect_seldom()
    from services.formats import gtfs
    from services.formats.tables.grids import csv_bytes
    from services.formats.text import counted

    options = gtfs.GtfsOptions(
        routes=route or (),
        agencies=agency or (),
        route_types=route_type or (),
        fleet=fleet,
        depots=depots,
        stations=stations,
        stretches=stretches,
        demand=demand,
        min_turn_minutes=min_turn,
        encoding=encoding,
        max_unpacked_mb=max_unpacked_mb,
    )
    check_writable(output)
    imported = gtfs.import_gtfs(feed, _day(date), options)
    scenario = imported.scenario
    write(scenario, output)
    trips = counted(
        len({name for trip in scenario.trips if not trip.optional for name in trip.part_of or [trip.id]}), "trip"
    )
    print(f"{output}: {trips}, {counted(len(scenario.units), 'unit')}, {counted(len(scenario.depots), 'depot')}")
    by_reason = defaultdict[str, list[str]](list)
    for trip, reason in imported.left_out.items():
        by_reason[reason].append(trip)
    for reason, names in by_reason.items():
        print(f"- left out {', '.join(names)}: {reason}")
    for note in imported.notes:
        print(f"- {note}")
    for name, rows in imported.proposed.items() if output.is_file() else ():
        path = _keep(csv_bytes(rows), output, name)
        print(f"- the proposal is in {path}; edit it and give it as --{name}")


def _day(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise InputError.at("--date", f"{text[:40]!r} is not a date; write YYYY-MM-DD") from None


def _keep(content: bytes, output: Path, table: str) -> Path:
    """Write a proposed table beside the scenario, but never over one that differs, which may have been edited."""
    path, number = output.with_name(f"{output.stem}.{table}.csv"), 1
    while path.exists() and (path.is_dir() or read_bytes(path) != content):
        number += 1
        path = output.with_name(f"{output.stem}.{table}-{number}.csv")
    write_bytes(content, path)
    return path
