"""The `rerail` command. Each module of `commands` adds its own, and imports what is slow only when it runs."""

import importlib
import pkgutil
import sys

import typer

from services.cli import commands
from shared.errors import InputError

BAD_INPUT = 2


def main() -> None:
    app = typer.Typer(
        help="Recover rolling stock schedules and depot plans together.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    try:
        app(prog_name="rerail")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
