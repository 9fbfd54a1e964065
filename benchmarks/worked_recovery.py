"""Work out the figures and draw the pictures of docs/worked-recovery.md, from the files in examples/worked.

python -m benchmarks.worked_recovery [--pictures docs]
"""

import argparse
import tempfile
from collections.abc import Mapping
from pathlib import Path

from benchmarks.browser import chromium, on_loopback
from rsrp import Options, Recovery, recover, solve
from services.console.report import report_of
from shared import Plan, Scenario, read
from shared.disruption import Disruption
from shared.orders import in_full

FILES = Path(__file__).parent.parent / "examples" / "worked"
TERMS: dict[str, tuple[dict[str, float], float | None]] = {
    "As given": ({}, None),
    "`max_hold_minutes` 0": ({}, 0),
    "`max_hold_minutes` 20": ({}, 20),
    "`delay_minute` 500": ({"delay_minute": 500}, None),
    "`empty_run` 3,000": ({"empty_run": 3000}, None),
}
"""The prices and the longest hold of each row of the page's table."""
PICTURES = {"As given": "worked-recovery.png", "`empty_run` 3,000": "worked-no-empty-runs.png"}


def recoveries() -> dict[str, Recovery]:
    day, blockage = read(Scenario, FILES / "day.json"), read(Disruption, FILES / "blockage.json")
    plan = solve(day)
    return {
        name: recover(day, plan, [blockage], Options(gap=0), costs=costs, max_hold_minutes=hold)
        for name, (costs, hold) in TERMS.items()
    }


def table_row(name: str, plan: Plan) -> str:
    assert plan.recovery
    figures = plan.recovery
    cells = figures.lost_km, figures.delay_minutes, figures.changed_turns, figures.empty_runs, len(plan.orders)
    return f"| {name} | " + " | ".join(f"{cell:,.0f}" for cell in cells) + " |"


def draw(found: Mapping[str, Recovery], folder: Path) -> None:
    with tempfile.TemporaryDirectory() as reports, on_loopback(Path(reports)) as address, chromium() as browser:
        for name, file in PICTURES.items():
            (Path(reports) / f"{file}.html").write_text(report_of(*found[name]), encoding="utf-8")
            page = browser.new_page(viewport={"width": 960, "height": 620})
            page.goto(f"{address}/{file}.html#graph")
            page.locator(".fitted").press("+")
            page.locator(".fitted").blur()
            page.locator(".fitted").screenshot(path=folder / file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pictures", type=Path, help="the folder to draw them into; needs Chromium")
    arguments, found = parser.parse_args(), recoveries()
    scenario, plan = found["As given"]
    print(*(in_full(order, scenario) for order in plan.orders), plan.recovery, sep="\n")
    print(*(table_row(name, recovery.plan) for name, recovery in found.items()), sep="\n")
    if arguments.pictures:
        draw(found, arguments.pictures)


if __name__ == "__main__":
    main()
