"""What a caller can ask of the shunt planner, and what it answers."""

from dataclasses import dataclass
from typing import Literal, get_args

from pydantic import Field

from shared.errors import InputError
from shared.lp import Solver
from shared.plan import Problem, Status
from shared.record import Amount, Count, Flag, Id, Record, absent, empty
from shared.shunt_moves import DroppedTask, ShuntMove, TimedTask

Method = Literal["two-stage", "one-stage", "sequential"]

MOVE_COST = 100
"""What a move costs, on top of 1 for each minute that it takes."""


@dataclass(frozen=True, kw_only=True)
class ShuntOptions:
    method: Method = "two-stage"
    platform_parking: bool = False
    """A unit may wait at the platform that it leaves from, and go there without visiting the yard."""
    joint_moves: bool = False
    """Units of two trains may be coupled at the platform and moved as one."""
    time_limit: float = 60.0
    """Seconds after which the search ends, whether or not it has a valid plan."""
    effort: float | None = None
    """Seconds after which a valid plan is no longer improved; docs/shunting.md gives the default."""
    solver: Solver = "auto"
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError.at("method", f"should be two-stage, one-stage or sequential, not {self.method!r}")
        for name, seconds in (("time_limit", self.time_limit), ("effort", self.effort)):
            if seconds is not None and not seconds > 0:
                raise InputError.at(name, f"should be a number of seconds above 0, not {seconds}")
        if self.solver not in get_args(Solver):
            raise InputError.at("solver", f"should be auto, highs or gurobi, not {self.solver!r}")
        if not 0 <= self.seed < 2**30:
            raise InputError.at("seed", f"should be from 0 to {2**30 - 1}, not {self.seed}")


class UnitMatch(Record):
    """Where a unit waits, and the train that it leaves in."""

    unit: Id
    type: Id
    from_train: Id | None = absent()
    track: Id
    """The last track on which it waits: a park track or, with platform parking, a platform."""
    to_train: Id | None = absent()
    position: Count | None = absent()
    """In `to_train`; 1 is nearest side `a`."""


class ShuntStage(Record):
    """One of the models that a method solved."""

    name: str
    cost: Amount
    left_out: Count = 0
    """Arrivals and departures of units for which it has no move."""
    overstep_minutes: Amount = 0
    proven: Flag = False
    """No cheaper choice among that model's candidate moves exists."""
    seconds: Amount = 0


class ShuntPlan(Record):
    format: Literal[1] = 1
    status: Status
    cost: Amount
    lower_bound: Amount | None = None
    drivers: Count = 0
    problems: list[Problem] = Field(default_factory=list)
    moves: list[ShuntMove]
    tasks: list[TimedTask] = Field(default_factory=list)
    dropped_tasks: list[DroppedTask] = empty()
    matching: list[UnitMatch] = empty()
    stages: list[ShuntStage] = empty()
