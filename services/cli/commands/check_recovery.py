"""`rerail check-recovery`."""

from pathlib import Path
from typing import Annotated

import typer

from services.cli import flags
from services.cli.commands.recover import _read_disruptions
from shared import InputError, Plan, Scenario, read, verify, verify_recovery
from shared.errors import Flaw


def register(app: typer.Typer) -> None:
    app.command()(check_recovery)


def check_recovery(
    scenario_file: flags.ScenarioFile,
    plan_file: flags.PlanFile,
    disruption_files: Annotated[
        list[Path],
        typer.Argument(metavar="DISRUPTION...", help="The disruptions or realtime messages that were applied."),
    ],
    revised: Annotated[Path, typer.Option(help="The scenario that the recovery solved.")],
    new_plan: Annotated[Path, typer.Option(help="The plan that the recovery made.")],
    delay_threshold: Annotated[float, typer.Option(help="As it was given to `rerail recover`.")] = 3.0,
) -> None:
    """Judge a whole recovery against the day that it was made from."""
    scenario, plan = read(Scenario, scenario_file), read(Plan, plan_file)
    if strangers := [Flaw("plan", each.message) for each in verify(scenario, plan) if each.kind == "mismatch"]:
        raise InputError(strangers).within(str(plan_file))
    disruptions = _read_disruptions(scenario, plan, disruption_files, delay_threshold)
    recovered = read(Plan, new_plan)
    faults = verify_recovery(scenario, plan, disruptions, read(Scenario, revised), recovered)
    for fault in faults:
        print(f"{new_plan}: {fault.message}")
    if faults or recovered.recovery is None:
        print(f"not valid: {len(faults)} {'fault' if len(faults) == 1 else 'faults'}")
        raise typer.Exit(1)
    print(f"valid, whole cost {recovered.recovery.whole_cost:.2f}")
