"""`rerail solve` and `rerail check`."""

from pathlib import Path
from typing import Annotated

import typer

from services.cli import flags
from services.cli.start import collect_seldom
from services.cli.watching import ctrl_c, less_the_time_so_far, live_progress
from shared import InputError, Plan, Scenario, read, verify, write


def register(app: typer.Typer) -> None:
    app.command()(solve)
    app.command()(check)


def solve(
    scenario_file: flags.ScenarioFile,
    output: flags.Output,
    time_limit: flags.TimeLimit = 60.0,
    gap: flags.Gap = 0.001,
    solver: flags.SolverName = "auto",
    seed: flags.Seed = 0,
    price_every_unit: flags.PriceEveryUnit = False,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="HEURISTIC", help="Leave out a heuristic, such as beam or polishing. May be repeated."),
    ] = None,
    empty_runs: Annotated[
        bool,
        typer.Option("--empty-runs", help="Add empty runs where they pay: to a workshop, or between depots."),
    ] = False,
    revised: Annotated[
        Path | None,
        typer.Option(help="Also write the scenario that was solved. With --empty-runs: PLAN.scenario.json by default."),
    ] = None,
) -> None:
    """Route and park the units of a scenario. Ctrl-C writes the best plan so far."""
    collect_seldom()
    with ctrl_c() as interrupted, live_progress() as show:
        import rsrp
        from services.cli.summary import summary

        options = rsrp.Options(
            time_limit=time_limit,
            gap=gap,
            solver=solver,
            seed=seed,
            price_every_unit=price_every_unit,
            without=tuple(without or ()),
        )
        if empty_runs and not revised:  # The plan has trips that the given scenario lacks, and is no use without them.
            revised = output.parent / f"{output.stem}.scenario.json"
        flags.check_outputs({"--output": output, "--revised": revised})
        scenario = read(Scenario, scenario_file)
        options = less_the_time_so_far(options)
        try:
            if empty_runs:
                scenario, plan = rsrp.solve_with_empty_runs(
                    scenario, options, on_progress=show, should_stop=interrupted
                )
            else:
                plan = rsrp.solve(scenario, options, on_progress=show, should_stop=interrupted)
        except InputError as error:
            raise error.within(str(scenario_file)) from None
        if revised:
            write(scenario, revised)
        write(plan, output)
    print(summary(scenario, plan))
    _warn_of_the_fleet(scenario)
    if empty_runs:
        print(f"the plan is for {revised}, which has the empty runs as trips")
    elif not all(visit.met for visit in plan.visits):
        print("with --empty-runs, a unit may run empty to its workshop")
    raise typer.Exit(int(plan.status == "needs_attention"))


def check(
    scenario_file: flags.ScenarioFile,
    plan_file: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="A plan to replay.")] = None,
) -> None:
    """Validate a scenario, or replay a plan by the rules."""
    scenario = read(Scenario, scenario_file)
    if plan_file is None:
        print(f"valid: {len(scenario.trips)} trips, {len(scenario.units)} units, {len(scenario.depots)} depots")
        _warn_of_the_fleet(scenario)
        return
    plan = read(Plan, plan_file)
    faults = verify(scenario, plan)
    for fault in faults:
        print(f"{plan_file}: {fault.message}")
    print(f"not valid: {len(faults)} faults" if faults else f"valid, cost {plan.cost:.2f}")
    raise typer.Exit(int(bool(faults)))


def _warn_of_the_fleet(scenario: Scenario) -> None:
    if not all(kind.seats for kind in scenario.unit_types):
        from services.plausibility import fleet_warnings

        for warning in fleet_warnings(scenario.unit_types):
            print(f"warning: {warning.message}")
