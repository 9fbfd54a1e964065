"""What a caller can ask of the solver, and what it tells the caller while it works."""

from dataclasses import dataclass

from shared.errors import InputError
from shared.lp import Solver


@dataclass(frozen=True, kw_only=True)
class Options:
    time_limit: float = 60.0
    """Seconds."""
    gap: float = 0.001
    """The search stops once the plan's cost is within this share of the lower bound."""
    solver: Solver = "auto"
    seed: int = 0
    price_every_unit: bool = False
    """The paper's pure form: every unit gets columns, not only those with limits of their own."""
    keep_valid_plan: bool = False
    """Return the plan in force if it is still valid, even where a cheaper one exists."""
    without: tuple[str, ...] = ()
    """Heuristics to leave out, such as `("beam",)`. docs/method.md names them."""

    def __post_init__(self) -> None:
        if not self.time_limit > 0:
            raise InputError.at("time_limit", f"should be a number of seconds above 0, not {self.time_limit}")
        if not 0 <= self.gap <= 1:
            raise InputError.at("gap", f"should be a share from 0 to 1, such as 0.001, not {self.gap}")
        if self.solver not in ("auto", "highs", "gurobi"):
            raise InputError.at("solver", f"should be auto, highs or gurobi, not {self.solver!r}")
        if isinstance(self.without, str):
            raise InputError.at("without", f"should be a tuple of names, such as ({self.without!r},)")
        if not 0 <= self.seed < 2**30:
            raise InputError.at("seed", f"should be from 0 to {2**30 - 1}, not {self.seed}")


@dataclass(frozen=True, kw_only=True)
class Progress:
    stage: str
    seconds: float
    cost: float | None
    """Of the best valid plan so far."""
    lower_bound: float | None
    nodes: int
    columns: int
    cuts: int

    @property
    def gap(self) -> float | None:
        return None if self.cost is None or self.lower_bound is None else relative_gap(self.cost, self.lower_bound)


def relative_gap(cost: float, bound: float) -> float:
    """How far `cost` lies above `bound`, as a share of the bound, or of 1 if that is more."""
    return max(0.0, cost - bound) / max(bound, 1.0)
