"""Every parking method behind one function."""

from typing import Literal

from depot.planner.branch_and_price import solve_with_labels, solve_with_nesting
from depot.planner.compact import solve_with_cliques, solve_with_lazy_rows
from depot.planner.nesting import nests
from depot.planner.search import Limits, Search
from depot.planner.tabu import park_more
from depot.planner.yard import Parking, Yard

Method = Literal["auto", "mip", "lazy", "branch-and-price", "nested"]

FIRST_STEPS = 500

_METHODS = {
    "mip": solve_with_cliques,
    "lazy": solve_with_lazy_rows,
    "branch-and-price": solve_with_labels,
    "nested": solve_with_nesting,
}


def fastest(yard: Yard) -> Method:
    return "nested" if nests(yard) else "mip"


def solve(yard: Yard, method: Method, limits: Limits, start: Parking | None = None) -> Search:
    """The cheapest parking that `method` finds, and a bound. All methods begin from a short tabu search."""
    search = Search(yard, start or {}, limits)
    if not yard.offers:
        search.offer(park_more(search.geometry, search.parking, FIRST_STEPS, limits.deadline))
    if not any(piece.places for piece in yard.pieces):
        search.prove(search.cost)
    if not search.over:
        _METHODS[fastest(yard) if method == "auto" else method](search)
    return search
