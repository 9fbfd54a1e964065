"""Write a seeded synthetic day: python -m benchmarks.synthetic KIND --seed N -o FILE"""

import argparse
import sys
from pathlib import Path

from benchmarks.synthetic import KINDS, generate
from benchmarks.synthetic.in_force import plan_in_force
from shared import InputError, write
from shared.files import check_writable


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.synthetic", description="Write a synthetic day.")
    parser.add_argument("kind", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    parser.add_argument("--plan", type=Path, help="for a blockage: a plan of this seed's weekday (default: solve it)")
    arguments = parser.parse_args()
    try:
        check_writable(arguments.output)
        plan = plan_in_force(arguments.seed, arguments.plan) if KINDS[arguments.kind].blockage else None
        day = generate(arguments.kind, arguments.seed, plan)
        write(day, arguments.output)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    print(f"{day.name}: {len(day.trips)} trips, {len(day.units)} units, {len(day.depots)} depots")


if __name__ == "__main__":
    main()
