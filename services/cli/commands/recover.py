"""`rerail recover`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from services.cli import flags
from services.cli.watching import ctrl_c, less_the_time_so_far, live_progress, summary
from shared import InputError, Plan, Scenario, read, write
from shared.changes import Changes
from shared.clock import clock
from shared.files import check_writable, read_bytes

if TYPE_CHECKING:
    from shared.disruption import Disruption

CANCELLATIONS_SHOWN = 10


def register(app: typer.Typer) -> None:
    app.command()(recover)


def recover(
    scenario_file: flags.ScenarioFile,
    plan_file: flags.PlanFile,
    disruption_files: Annotated[
        list[Path],
        typer.Argument(metavar="DISRUPTION...", help="Disruptions or GTFS-Realtime messages, applied in order."),
    ],
    output: flags.Output,
    revised: Annotated[
        Path | None, typer.Option(help="Also write the scenario that was solved, which the next recovery needs.")
    ] = None,
    time_limit: flags.TimeLimit = 60.0,
    gap: flags.Gap = 0.001,
    solver: flags.SolverName = "auto",
    seed: flags.Seed = 0,
    price_every_unit: flags.PriceEveryUnit = False,
    delay_threshold: Annotated[
        float, typer.Option(help="Minutes by which a realtime message must move a trip's delay to count.")
    ] = 3.0,
) -> None:
    """Apply disruptions to a plan and solve the rest of the day. Ctrl-C writes the best plan so far."""
    with ctrl_c() as interrupted, live_progress() as show:
        from rsrp.options import Options
        from rsrp.recovery import recover as run_recovery

        options = Options(time_limit=time_limit, gap=gap, solver=solver, seed=seed, price_every_unit=price_every_unit)
        _check_outputs(output, revised)
        scenario, plan = read(Scenario, scenario_file), read(Plan, plan_file)
        disruptions = _read_disruptions(scenario, disruption_files, delay_threshold)
        options = less_the_time_so_far(options)
        try:
            recovery = run_recovery(scenario, plan, disruptions, options, on_progress=show, should_stop=interrupted)
        except InputError as error:
            raise error.within(str(plan_file if error.flaws[0].field == "plan" else scenario_file)) from None
        if revised:
            write(recovery.scenario, revised)
        write(recovery.plan, output)
    now = recovery.scenario.now or 0
    if now > max(disruption.now for disruption in disruptions):
        print(f"applied at {clock(now)}, the time of the plan in force, since the past stands")
    print(summary(recovery.plan))
    if recovery.plan.changes:
        print(what_changed(recovery.plan.changes))
    raise typer.Exit(int(recovery.plan.status == "needs_attention"))


def _check_outputs(output: Path, revised: Path | None) -> None:
    check_writable(output)
    if revised:
        check_writable(revised)
        if revised.resolve() == output.resolve():
            raise InputError.at("--revised", "names the same file as --output", str(revised))


def _read_disruptions(scenario: Scenario, paths: list[Path], delay_threshold: float) -> "list[Disruption]":
    from rsrp.revision import check_disruption
    from services.formats.realtime import read_disruption

    disruptions: list[Disruption] = []
    for path in paths:
        disruption, report = read_disruption(
            read_bytes(path), scenario, disruptions, threshold_minutes=delay_threshold, source=str(path)
        )
        if report:
            print(f"{path}: {report}")
        try:
            check_disruption(scenario, disruption, disruptions)
        except InputError as error:
            raise error.within(str(path)) from None
        disruptions.append(disruption)
    return disruptions


def what_changed(changes: Changes) -> str:
    """A few lines: how many changes of each kind, the key figures before and after, and why trips are cancelled."""
    counts = [f"{count} {name.replace('_', ' ')}" for name, count in changes.counts.items() if count]
    if not counts:
        return "no changes"
    before, after = changes.before, changes.after
    lines = [
        f"changes: {', '.join(counts)}",
        f"cancelled {before.cancelled} -> {after.cancelled}, "
        f"seat cover {before.seat_cover:.1%} -> {after.seat_cover:.1%}, "
        f"unit-km {before.unit_km:,.0f} -> {after.unit_km:,.0f}, "
        f"short at night {before.end_of_day_short} -> {after.end_of_day_short}",
    ]
    for change in changes.cancelled[:CANCELLATIONS_SHOWN]:
        trip = f"{change.trip} ({change.origin} {clock(change.departure)} to {change.destination})"
        lines.append(f"- {trip} is cancelled: {change.reason}")
    if len(changes.cancelled) > CANCELLATIONS_SHOWN:
        lines.append(f"- and {len(changes.cancelled) - CANCELLATIONS_SHOWN} more cancellations, listed in the plan")
    return "\n".join(lines)
