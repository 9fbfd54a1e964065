"""The plan that a synthetic blockage interrupts."""

from functools import cache
from pathlib import Path

import rsrp
from benchmarks.synthetic.kinds import generate
from shared import InputError, Plan, read, verify


@cache
def plan_in_force(seed: int, file: Path | None = None) -> Plan:
    """A valid plan of the seed's weekday: the one in `file`, or else the solver's."""
    weekday = generate("weekday", seed)
    plan = read(Plan, file) if file else rsrp.solve(weekday, rsrp.Options(solver="highs"))
    if faults := verify(weekday, plan):
        raise InputError.at("", f"is no valid plan of the {weekday.name}: {faults[0].message}", str(file or "the plan"))
    return plan
