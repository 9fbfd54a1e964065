"""`rerail recover`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from services.cli import flags
from services.cli.flags import check_outputs
from services.cli.start import collect_seldom
from services.cli.watching import ctrl_c, less_the_time_so_far, live_progress
from shared import InputError, Plan, Scenario, read, write
from shared.clock import clock
from shared.files import read_bytes, write_bytes

if TYPE_CHECKING:
    from shared.disruption import Disruption


def register(app: typer.Typer) -> None:
    app.command()(recover)


def recover(
    context: typer.Context,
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
    improve: Annotated[
        bool, typer.Option("--improve", help="Also make the changes that pay but that no disruption calls for.")
    ] = False,
    delay_threshold: Annotated[
        float, typer.Option(help="Minutes by which a realtime message must move a trip's delay to count.")
    ] = 3.0,
    orders_file: Annotated[
        Path | None, typer.Option("--orders", help="Also write the orders to give, as .csv, .xlsx or .json.")
    ] = None,
    told_files: Annotated[
        list[Path] | None,
        typer.Option(
            "--told", help="A JSON file of orders whose state is sent, confirmed or refused. May be repeated."
        ),
    ] = None,
    by_station: Annotated[bool, typer.Option("--by-station", help="Print all orders, by station and depot.")] = False,
    station: Annotated[str | None, typer.Option(help="Only the orders for this station, and all of those.")] = None,
    line: Annotated[str | None, typer.Option(help="Likewise for a line.")] = None,
    unit: Annotated[str | None, typer.Option(help="Likewise for a unit.")] = None,
) -> None:
    """Apply disruptions to a plan and solve the rest of the day. Ctrl-C writes the best plan so far."""
    collect_seldom()
    with ctrl_c() as interrupted, live_progress() as show:
        from rsrp.options import Options
        from rsrp.recovery import recover as run_recovery
        from services.cli.summary import next_orders, summary, what_changed
        from services.formats.outputs.orders import check_filter, check_suffix, orders_bytes, read_told

        options = Options(time_limit=time_limit, gap=gap, solver=solver, seed=seed, price_every_unit=price_every_unit)
        check_outputs({"--output": output, "--revised": revised, "--orders": orders_file})
        if orders_file:
            check_suffix(orders_file)
        scenario, plan = read(Scenario, scenario_file), read(Plan, plan_file)
        disruptions = _read_disruptions(scenario, plan, disruption_files, delay_threshold)
        check_filter(scenario, disruptions, station, line, unit)
        told = read_told(told_files or [], scenario)
        # Either flag buys a longer search, even if it is given its default value.
        sources = (context.get_parameter_source(name) for name in ("time_limit", "gap"))
        thorough = any(source and source.name != "DEFAULT" for source in sources)
        options = less_the_time_so_far(options)
        try:
            recovery = run_recovery(
                scenario,
                plan,
                disruptions,
                options,
                told=told,
                improve=improve,
                thorough=thorough,
                on_progress=show,
                should_stop=interrupted,
            )
        except InputError as error:
            raise error.within(str(plan_file if error.flaws[0].field == "plan" else scenario_file)) from None
        if revised:
            write(recovery.scenario, revised)
        write(recovery.plan, output)
        orders = [order for order in recovery.plan.orders if order.concerns(station, line, unit)]
        if orders_file:
            write_bytes(orders_bytes(recovery.scenario, orders, orders_file.suffix), orders_file)
    now = recovery.scenario.now or 0
    if now > max(disruption.now for disruption in disruptions):
        print(f"applied at {clock(now)}, the time of the plan in force, since the past stands")
    print(summary(*recovery))
    if recovery.plan.changes:
        print(what_changed(recovery.scenario, recovery.plan.changes))
    if orders or station or line or unit:
        print(next_orders(recovery.scenario, orders, all_of_them=bool(by_station or station or line or unit)))
    raise typer.Exit(int(recovery.plan.status == "needs_attention"))


def _read_disruptions(scenario: Scenario, plan: Plan, paths: list[Path], delay_threshold: float) -> "list[Disruption]":
    from rsrp.revision import check_disruption
    from services.formats.realtime import read_disruption
    from services.plausibility import past_events
    from shared.rules.event_log import base_timetable

    disruptions: list[Disruption] = []
    timetabled = scenario.replace(trips=base_timetable(scenario))
    for path in paths:
        disruption, report = read_disruption(
            read_bytes(path), scenario, disruptions, plan=plan, threshold_minutes=delay_threshold, source=str(path)
        )
        if report:
            print(f"{path}: {report}")
        try:
            check_disruption(scenario, disruption, disruptions)
        except InputError as error:
            raise error.within(str(path)) from None
        for warning in past_events(timetabled, lambda: scenario, scenario.now, disruption):
            print(f"{path}: {warning.field}: {warning.message}")
        disruptions.append(disruption)
    return disruptions
