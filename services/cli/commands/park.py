"""`rerail park`."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from services.cli import flags
from services.cli.watching import ctrl_c, less_the_time_so_far
from shared import InputError, read, write
from shared.clock import clock
from shared.files import check_writable
from shared.rules.trains import TOLERANCE

if TYPE_CHECKING:
    from depot.planner.answer import Answer, Check

Method = Annotated[
    Literal["auto", "mip", "lazy", "branch-and-price", "nested"], typer.Option(help="auto takes the fastest.")
]
SwapMethod = Annotated[
    Literal["auto", "heuristic", "exact"] | None,
    typer.Option(help="Implies --swap. heuristic is the paper's; exact proves the fewest swaps if time allows."),
]


def register(app: typer.Typer) -> None:
    app.command()(park)


def park(
    depot_file: Annotated[Path, typer.Argument(metavar="DEPOT_FILE", help="One depot's tracks and stays.")],
    output: flags.Output,
    swap: Annotated[bool, typer.Option("--swap", help="Let units of one type exchange departures.")] = False,
    swap_method: SwapMethod = None,
    method: Method = "auto",
    alternatives: Annotated[int, typer.Option(help="Also write up to this many other plans of equal cost.")] = 0,
    time_limit: flags.TimeLimit = 60.0,
    solver: flags.SolverName = "auto",
) -> None:
    """Park one depot, or say what stands in the way. Ctrl-C writes the best answer so far."""
    with ctrl_c() as interrupted:
        from depot.planner import parking
        from depot.planner.checking import check_depot
        from depot.planner.depot_file import DepotFile

        options = parking.ParkOptions(
            method=method,
            swap=swap_method or ("auto" if swap else None),
            alternatives=alternatives,
            time_limit=time_limit,
            solver=solver,
        )
        check_writable(output)
        depot = read(DepotFile, depot_file)
        try:
            if (check := check_depot(depot)).peak_stock_m > check.capacity_m + TOLERANCE:
                print(_too_long(check), flush=True)
            answer = parking.park(depot, less_the_time_so_far(options), interrupted)
        except InputError as error:
            raise error.within(str(depot_file)) from None
        write(answer, output)
    print(*_outcome(answer), *_check(answer.check), *_help(answer), sep="\n")
    raise typer.Exit(int(answer.unparked > 0))


def _too_long(check: "Check") -> str:
    return (
        f"the units cannot all fit: {check.peak_stock_m:,.0f} m are here at {clock(check.peak_time)}, and "
        f"the tracks have {check.capacity_m:,.0f} m, which is {math.ceil(check.peak_stock_m - check.capacity_m):,} m "
        "too little"
    )


def _outcome(answer: "Answer") -> Iterator[str]:
    parked, moves = len(answer.stays) - answer.unparked, sum(len(stay.moves) for stay in answer.stays)
    parts = [f"{answer.status}: {parked} of {len(answer.stays)} stays parked", f"cost {answer.cost:,.10g}"]
    if answer.status != "optimal" and answer.lower_bound is not None:
        parts.append(f"bound {answer.lower_bound:,.10g}")
    if answer.swaps:
        parts.append(f"{answer.swaps} departures swapped{' (the fewest)' if answer.fewest_swaps else ''}")
    if moves:
        parts.append(f"moves {moves}")
    if answer.all_alternatives is not None:
        parts.append(f"alternatives {len(answer.alternatives)}{' (all there are)' if answer.all_alternatives else ''}")
    yield ", ".join(parts)


def _check(check: "Check") -> Iterator[str]:
    yield (
        f"crossings {check.crossings} of {check.most_crossings}, peak stock {check.peak_stock_m:g} m of "
        f"{check.capacity_m:g} m at {clock(check.peak_time)}, drivers {check.drivers}"
    )


def _help(answer: "Answer") -> Iterator[str]:
    if answer.unparked:
        yield f"unparked: {', '.join(stay.id for stay in answer.stays if stay.track is None)}"
    if answer.conflict:
        yield f"conflict: {answer.conflict.message}"
    yield from (f"remedy: {remedy.message}" for remedy in answer.remedies)
