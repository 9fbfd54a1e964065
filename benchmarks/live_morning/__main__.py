"""Play a live morning: python -m benchmarks.live_morning [--bart bart-2019.zip] [--seeds 1 2] [--in-process] [-v]

The busiest leg is blocked at 07:30 for an hour. At 08:00 the blockage is extended by 40 minutes, and at 08:40 it is
lifted early. A noisy feed is posted every 30 s until 09:00. The dispatcher confirms orders 20 minutes ahead, refuses
some, and reports trains that left with other units. It exits with 1 if a target is missed.
"""

import argparse
import datetime
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from benchmarks.feeds import FEEDS
from benchmarks.live_morning.audit import MorningAudit
from benchmarks.live_morning.desks import LocalDesk, ServiceDesk
from benchmarks.live_morning.morning import MINUTES, LiveMorning
from rsrp import solve
from services.client import Client
from services.demo import EXAMPLES
from services.formats.gtfs import import_gtfs
from services.serving.launching import private_service
from shared import Scenario, read

MOST_NEEDLESS = 0.02
COLUMNS = [
    "Day",
    "Seed",
    "Versions",
    "Invalid",
    "Confirmed",
    "Refused",
    "Taken back: impossible",
    "Others",
    "Came again",
    "Median s",
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live_morning", description=__doc__)
    parser.add_argument("--bart", type=Path, help="BART's GTFS feed of 2019")
    parser.add_argument("--only", choices=["synthetic", "bart"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--minutes", type=int, default=MINUTES, help="end the morning after this long")
    parser.add_argument("--in-process", action="store_true", help="call the solver without the service")
    parser.add_argument("-v", "--verbose", action="store_true", help="list the orders behind the counts")
    arguments = parser.parse_args()
    print(f"| {' | '.join(COLUMNS)} | Target |\n{'|---' * len(COLUMNS)}|---|", flush=True)
    met = True
    with ExitStack() as stack:
        client = None
        if not arguments.in_process:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            client = stack.enter_context(Client(stack.enter_context(private_service(folder))))
        for name, day in days(arguments.bart, arguments.only):
            for seed in arguments.seeds:
                desk = ServiceDesk(client, f"{name}-{seed}", day) if client else LocalDesk(day, solve(day))
                met &= reported(f"{name} | {seed}", LiveMorning(desk, seed).play(arguments.minutes), arguments.verbose)
    raise SystemExit(int(not met))


def days(bart: Path | None, only: str | None) -> Iterator[tuple[str, Scenario]]:
    """A feed needs a date, and the synthetic day has none. Any date in the past will do."""
    if only != "bart":
        weekday = read(Scenario, EXAMPLES / "weekday.json")
        yield "synthetic", weekday.replace(date=datetime.date(2024, 3, 5), timezone="Europe/Copenhagen")
    if bart and only != "synthetic":
        yield "bart", import_gtfs(bart, datetime.date.fromisoformat(FEEDS["bart-2019"].date)).scenario


def reported(label: str, audit: MorningAudit, verbose: bool) -> bool:
    """Print a row, and say whether it meets the targets."""
    confirmed = sum(order.kind != "countermand" for order in audit.confirmed.values())
    share = len(audit.needless) / max(1, confirmed)
    misses = {"a version is invalid": audit.faults, "taken back": share > MOST_NEEDLESS, "came again": audit.returned}
    counts = [audit.versions, len(audit.faults), confirmed, len(audit.refused), len(audit.impossible)]
    cells = [*counts, f"{len(audit.needless)} ({share:.1%})", len(audit.returned), f"{median(audit.seconds):.1f}"]
    missed = "; ".join(name for name, found in misses.items() if found)
    print(f"| {label} | {' | '.join(map(str, cells))} | {missed or 'met'} |", flush=True)
    details = {"invalid": audit.faults, "impossible": audit.impossible, "taken back": audit.needless}
    details |= {"came again": audit.returned, "still needed": sorted(audit.unavoidable_refusals)}
    for kind, lines in details.items() if verbose else ():
        for line in lines:
            print(f"  {kind} {line}")
    return not missed


if __name__ == "__main__":
    main()
