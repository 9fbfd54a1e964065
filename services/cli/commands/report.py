"""`rerail report`."""

import typer

from services.cli import flags
from shared import InputError, Plan, Scenario, read
from shared.files import check_writable, write_bytes


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(scenario_file: flags.ScenarioFile, plan_file: flags.PlanFile, output: flags.Output) -> None:
    """Write the console's pictures of a plan as one HTML file, which opens with no service and no network."""
    from services.console.report import as_checked, report_of

    check_writable(output)
    if output.exists() and any(each.exists() and output.samefile(each) for each in (scenario_file, plan_file)):
        raise InputError.at("--output", "names one of the input files", str(output))
    scenario, plan = read(Scenario, scenario_file), read(Plan, plan_file)
    try:
        plan = as_checked(scenario, plan)
        page = report_of(scenario, plan)
    except InputError as error:
        raise error.within(str(plan_file)) from None
    write_bytes(page.encode(), output)
    needs_attention = plan.status == "needs_attention"
    print(f"{output}: {scenario.name}, {'a plan that needs attention' if needs_attention else 'a valid plan'}")
    raise typer.Exit(int(needs_attention))
