"""`rerail shunt` and `rerail check-shunt`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from services.cli import flags
from services.cli.watching import ctrl_c, less_the_time_so_far
from shared import read, write
from shared.clock import clock
from shared.files import check_writable

if TYPE_CHECKING:
    from shared.shunt_moves import ShuntMove, TimedTask

StationFile = Annotated[Path, typer.Argument(metavar="STATION_FILE", help="A station's layout and trains.")]


def register(app: typer.Typer) -> None:
    app.command()(shunt)
    app.command()(check_shunt)


def shunt(
    station_file: StationFile,
    output: flags.Output,
    method: Annotated[
        Literal["two-stage", "one-stage", "sequential"], typer.Option(help="The last two are for comparison.")
    ] = "two-stage",
    platform_parking: Annotated[
        bool, typer.Option("--platform-parking", help="Let units wait at the platform that they leave from.")
    ] = False,
    joint_moves: Annotated[bool, typer.Option("--joint-moves", help="Let units of two trains move as one.")] = False,
    time_limit: flags.TimeLimit = 60.0,
    effort: Annotated[
        float | None, typer.Option(help="Seconds after which a valid plan is left as it is (default: by size).")
    ] = None,
    solver: flags.SolverName = "auto",
    seed: flags.Seed = 0,
) -> None:
    """Plan the moves and tasks of one station. Ctrl-C writes the best plan so far."""
    with ctrl_c() as interrupted:
        from depot import shunting

        options = shunting.ShuntOptions(
            method=method,
            platform_parking=platform_parking,
            joint_moves=joint_moves,
            time_limit=time_limit,
            effort=effort,
            solver=solver,
            seed=seed,
        )
        check_writable(output)
        station = read(shunting.ShuntStation, station_file)
        plan = shunting.shunt(station, less_the_time_so_far(options), interrupted)
        write(plan, output)
    work = [(move.start, _line(move)) for move in plan.moves] + [(task.start, _task_line(task)) for task in plan.tasks]
    for line in (*(line for _, line in sorted(work)), *(problem.message for problem in plan.problems)):
        print(line)
    due = len(plan.tasks) + len(plan.dropped_tasks)
    tasks = f", tasks {len(plan.tasks)} of {due}" if due else ""
    print(f"{plan.status}: cost {plan.cost:g}, moves {len(plan.moves)}, drivers {plan.drivers}{tasks}")
    raise typer.Exit(int(plan.status == "needs_attention"))


def check_shunt(
    station_file: StationFile,
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="An answer of `rerail shunt`, perhaps edited.")],
) -> None:
    """Replay shunt moves and tasks on their station's layout."""
    from depot import shunting

    station, plan = read(shunting.ShuntStation, station_file), read(shunting.ShuntPlan, plan_file)
    faults = shunting.verify_moves(station, plan)
    for fault in faults:
        print(f"{plan_file}: {fault.message}")
    print(f"not valid: {len(faults)} faults" if faults else f"valid, cost {plan.cost:g}")
    raise typer.Exit(int(bool(faults)))


def _task_line(task: "TimedTask") -> str:
    return f"{clock(task.start)}-{clock(task.end)}  {task.task}  on {task.track}  {task.unit}"


def _line(move: "ShuntMove") -> str:
    way = " > ".join([move.origin, *(leg.destination for leg in move.legs)])
    trains = "".join(f"  for {train}" for train in move.to_trains)
    return f"{clock(move.start)}-{clock(move.end)}  driver {move.driver}  {way}  {'+'.join(move.units)}{trains}"
