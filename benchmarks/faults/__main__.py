"""Kills, outages and failovers, with requests in flight: `python -m benchmarks.faults`.

The seed fixes the faults and the requests, though not how they interleave. Only processes of its own are touched.
"""

import argparse
import math
import random
import shutil
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from pathlib import Path

from benchmarks.faults.audit import audit
from benchmarks.faults.installation import FAULTS, WITH_SENTINEL, Installation
from benchmarks.faults.stores import OneServer, Replicated
from benchmarks.faults.traffic import ControlRoom

DAYS = 3
PAUSE_SECONDS = (0, 0.2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--one-server", action="store_true", help="the embedded store, in place of Sentinel")
    parser.add_argument("--for-seconds", type=float, default=math.inf, help="make no more faults after that long")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    folder, began = Path(tempfile.mkdtemp(prefix="rerail-faults-")), time.monotonic()
    kind, faults = (OneServer, FAULTS) if arguments.one_server else (Replicated, WITH_SENTINEL)
    with kind(folder) as store, Installation(folder, store) as installation:
        rooms = [ControlRoom(installation.url, f"day-{number}", arguments.seed) for number in range(DAYS)]
        chance = random.Random(arguments.seed)
        drawn = chance.choices(list(faults), [weight for weight, _ in faults.values()], k=arguments.faults)
        in_time = takewhile(lambda _: time.monotonic() - began < arguments.for_seconds, drawn)
        made, in_a_solve = _under_load(installation, rooms, in_time, chance)
        findings = [audit(room) for room in rooms]
    print("| Fault | Made | While a solve ran |\n|---|---|---|")
    for name in faults:
        print(f"| {name} | {made[name]} | {in_a_solve[name]} |")
    print(f"| all, in {time.monotonic() - began:.0f} s | {made.total()} | {in_a_solve.total()} |")
    print("\n| What | Count | Lost | Doubled |\n|---|---|---|---|")
    for lines in zip(*findings, strict=True):
        counts = [(line.number, len(line.lost), len(line.doubled)) for line in lines]
        print(f"| {lines[0].what} | {' | '.join(str(sum(column)) for column in zip(*counts, strict=True))} |")
    print(f"\nThe event streams were reset {sum(len(room.resets) for room in rooms)} times.")
    wrong = [f"{line.what}: {name}" for lines in findings for line in lines for name in line.lost + line.doubled]
    if wrong:
        raise SystemExit("\n".join([*wrong, f"The store and the logs are in {folder}"]))
    shutil.rmtree(folder)


def _under_load(
    installation: Installation, rooms: list[ControlRoom], names: Iterable[str], chance: random.Random
) -> tuple[Counter[str], Counter[str]]:
    made, in_a_solve, done = Counter[str](), Counter[str](), threading.Event()
    with ThreadPoolExecutor(2 * len(rooms)) as pool:
        work = [pool.submit(task, done) for room in rooms for task in (room.feed, room.dispatch)]
        try:
            for name in names:
                time.sleep(chance.uniform(*PAUSE_SECONDS))
                in_a_solve[name] += installation.wait_for_a_solve()
                WITH_SENTINEL[name][1](installation, chance)
                made[name] += 1
        finally:
            done.set()
        for each in work:
            each.result()
    return made, in_a_solve


if __name__ == "__main__":
    main()
