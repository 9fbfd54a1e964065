"""The command line's commands, gathered from the modules of `commands`."""

import sys
from typing import Annotated

import typer

from services.cli.commands import (
    check_recovery,
    demo,
    export_realtime,
    import_gtfs,
    maintenance,
    park,
    recover,
    report,
    serve,
    shunt,
    solve,
    tables,
)
from shared.errors import InputError, SolverError

BAD_INPUT = 2
SOLVER_FAILED = 3


def run() -> None:
    app = typer.Typer(
        help="Recover rolling stock schedules and depot plans together.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_before_any_command)
    planning = demo, solve, recover, check_recovery, serve
    for module in (*planning, import_gtfs, export_realtime, tables, report, maintenance, park, shunt):
        module.register(app)
    try:
        app(prog_name="rerail")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except SolverError as error:
        print(f"the solver gave no plan: {error}", file=sys.stderr)
        sys.exit(SOLVER_FAILED)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version  # Slow to import, and no other command needs it.

        print(f"rerail {version('rerail')}")
        raise typer.Exit


def _before_any_command(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass
