"""Arguments and flags that several commands take."""

from pathlib import Path
from typing import Annotated, Literal

import typer

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario file.")]
PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan for that scenario.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
TimeLimit = Annotated[float, typer.Option(help="Seconds after which the best answer so far is written.")]
Gap = Annotated[float, typer.Option(help="Stop when the cost is proven within this share of the best possible.")]
SolverName = Annotated[
    Literal["auto", "highs", "gurobi"], typer.Option(help="auto takes Gurobi only where it has a full licence.")
]
Seed = Annotated[int, typer.Option(help="The same input and seed give the same answer, unless time runs out.")]
PriceEveryUnit = Annotated[
    bool, typer.Option("--price-every-unit", help="The paper's pure form: every unit is a column. Slow on a full day.")
]
