"""`rerail demo`."""

from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    serve: Annotated[bool, typer.Option("--serve", help="Leave the service running until Ctrl-C.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="By default, any free port.")] = 0,
) -> None:
    """Start the service, load a synthetic day, post a blockage over HTTP, and show what changed."""
    from services.demo import run_demo

    raise typer.Exit(run_demo(port, serve))
