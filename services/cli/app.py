"""The command line's commands, gathered from the modules of `commands`."""

import importlib
import pkgutil
import sys

import typer

from services.cli import commands
from shared.errors import InputError

BAD_INPUT = 2


def run() -> None:
    app = typer.Typer(
        help="Recover rolling stock schedules and depot plans together.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    try:
        app(prog_name="rerail")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
