"""`rerail export-realtime`."""

from typing import Annotated

import typer

from services.cli import flags
from shared import InputError, Plan, Scenario, read
from shared.clock import seconds
from shared.files import check_writable, write_bytes


def register(app: typer.Typer) -> None:
    app.command("export-realtime")(export_realtime)


def export_realtime(
    scenario_file: flags.ScenarioFile,
    plan_file: flags.PlanFile,
    output: flags.Output,
    at: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="The feed's time, in place of the scenario's now.")
    ] = None,
    every_trip: Annotated[
        bool, typer.Option("--every-trip", help="Also list the trips that run as timetabled, for their units.")
    ] = False,
    alerts: Annotated[
        bool, typer.Option("--alerts", help="Write service alerts for the restrictions, in place of trip updates.")
    ] = False,
) -> None:
    """Write a plan as a GTFS-Realtime feed: JSON if the output ends in .json, and otherwise protobuf."""
    from services.formats.realtime.alerting import alerts_feed
    from services.formats.realtime.message import encode_feed
    from services.formats.realtime.writing import plan_feed, summary
    from services.formats.text import counted

    check_writable(output)
    if output.exists() and any(each.exists() and output.samefile(each) for each in (scenario_file, plan_file)):
        raise InputError.at("--output", "names one of the input files", str(output))
    try:
        time = None if at is None else seconds(at)
    except ValueError as error:
        raise InputError.at("--at", str(error)) from None
    scenario, plan = read(Scenario, scenario_file), read(Plan, plan_file)
    try:
        feed = alerts_feed(scenario, time) if alerts else plan_feed(scenario, plan, time, every_trip)
    except InputError as error:
        raise error.within(str(plan_file if error.flaws[0].field == "plan" else scenario_file)) from None
    write_bytes(encode_feed(feed, as_json=output.suffix.lower() == ".json"), output)
    print(f"{output}: {counted(len(feed.entity), 'alert') if alerts else summary(feed)}")
