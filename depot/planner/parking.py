"""`park`: from a depot file to its answer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from depot.planner.answer import Alternative, Answer, ParkedStay, Shunt
from depot.planner.checking import check_depot
from depot.planner.depot_file import DepotFile
from depot.planner.depot_file.as_problem import problem_of
from depot.planner.exact.alternatives import alternatives
from depot.planner.exact.methods import Method, solve
from depot.planner.exact.moves import with_moves
from depot.planner.exact.nesting import nests
from depot.planner.exact.search import ParkingLimits, ParkingSearch
from depot.planner.explain.explanation import Explanation, explain
from depot.planner.problem.costs import itemised
from depot.planner.problem.itineraries import MoveRules, as_chosen, usual_clearance
from depot.planner.problem.model import AFTER, ENDS, Parking, ParkingProblem, PlaceKind, Spot
from depot.planner.swaps.heuristic import Swapped
from depot.planner.swaps.rematching import Rematched, SwapMethod, rematch
from shared.deadline import Deadline
from shared.errors import InputError
from shared.lp import Solver, choose
from shared.railway import End

SOLVING_SHARE = 0.9
"""The share of the time limit that the search gets. The rest is kept for the explanation."""
EXPLAINING_SECONDS = 3.0
PROVING_SECONDS = 10.0
"""For the default swap method to prove that what its local search leaves unparked must be."""


@dataclass(frozen=True, kw_only=True)
class ParkOptions:
    method: Method = "auto"
    swap: SwapMethod | None = None
    """How to exchange departures where stays would otherwise be unparked; None keeps them all."""
    alternatives: int = 0
    """How many other plans of equal cost to look for."""
    time_limit: float = 60.0
    solver: Solver = "auto"

    def __post_init__(self) -> None:
        for name, known in (("method", get_args(Method)), ("swap", (None, *get_args(SwapMethod)))):
            if getattr(self, name) not in known:
                raise InputError.at(name, f"should be one of {', '.join(map(str, known))}, not {getattr(self, name)!r}")
        if not self.time_limit > 0:
            raise InputError.at("time_limit", f"should be more than 0 seconds, not {self.time_limit:g}")
        if self.alternatives < 0:
            raise InputError.at("alternatives", f"should be 0 or more, not {self.alternatives}")


def park(depot: DepotFile, options: ParkOptions | None = None, should_stop: Callable[[], bool] | None = None) -> Answer:
    """The cheapest parking of a depot, with the conflict and the remedies if it leaves stays unparked."""
    options = options or ParkOptions()
    deadline = Deadline.after(options.time_limit, should_stop)
    limits = ParkingLimits(deadline.within(SOLVING_SHARE * options.time_limit), choose(options.solver))
    problem = problem_of(depot)
    if options.method == "nested" and not nests(problem):
        raise InputError.at("method", "'nested' needs LIFO tracks and units of few different lengths; use 'mip'")
    move_rules = _move_rules(depot, problem)
    plain = solve(problem, options.method, _halved(limits) if options.swap or move_rules != MoveRules() else limits)
    search = with_moves(plain, move_rules, options.method, _halved(limits) if options.swap else limits)
    rematched = Rematched(Swapped.none(problem, plain.parking), True, True)
    needs_swaps = bool(options.swap and search.problem.unparked(search.parking))
    if needs_swaps:
        search, rematched = _with_swaps(search, rematched.best, move_rules, options, limits)
    others, complete = alternatives(search, options.alternatives, limits) if options.alternatives else ([], None)
    conflict, remedies = _explanation(search, deadline)
    matching, swaps, costs = rematched.best.matching, rematched.best.swaps, itemised(search.problem, search.parking)
    settled = rematched.fewest_unparked and (rematched.fewest_swaps or options.swap != "exact")
    # Another matching may need fewer tracks or moves, so the bound holds across matchings only for the unparked.
    bounded = settled and (not needs_swaps or set(costs) <= {"unparked"})
    return Answer(
        status="optimal" if search.proven and bounded else "feasible",
        unparked=len(search.problem.unparked(search.parking)),
        cost=search.cost,
        lower_bound=search.bound if bounded and math.isfinite(search.bound) else None,
        costs=costs,
        swaps=swaps,
        fewest_swaps=rematched.fewest_swaps if options.swap else None,
        check=check_depot(depot),
        conflict=conflict,
        remedies=remedies,
        stays=_stays(search.problem, search.parking, matching),
        alternatives=[Alternative(stays=_stays(search.problem, other, matching)) for other in others],
        all_alternatives=complete,
    )


def _move_rules(depot: DepotFile, problem: ParkingProblem) -> MoveRules:
    if depot.intermediate_moves is None:
        return MoveRules(None, tuple(depot.nights))
    minutes = depot.intermediate_moves.clearance_minutes
    return MoveRules(round(minutes * 60) if minutes else usual_clearance(problem), tuple(depot.nights))


def _halved(limits: ParkingLimits, at_most: float = math.inf) -> ParkingLimits:
    return replace(limits, deadline=limits.deadline.within(min(limits.deadline.left / 2, at_most)))


def _with_swaps(
    search: ParkingSearch, unswapped: Swapped, move_rules: MoveRules, options: ParkOptions, limits: ParkingLimits
) -> tuple[ParkingSearch, Rematched]:
    if options.swap == "exact":
        share = replace(limits, deadline=limits.deadline.within(SOLVING_SHARE * limits.deadline.left))
    else:
        share = _halved(limits, PROVING_SECONDS)
    rematched = rematch(unswapped, options.swap or "auto", options.method, share)
    again = solve(rematched.best.problem, options.method, limits, rematched.best.parking)
    again = with_moves(again, move_rules, options.method, limits)
    if move_rules != MoveRules():  # The rematching knows nothing of moves and platforms, so it proves nothing of them.
        rematched = Rematched(rematched.best, not again.problem.unparked(again.parking))
    return (again, rematched) if again.cost < search.cost else (search, rematched._replace(best=unswapped))


def _explanation(search: ParkingSearch, deadline: Deadline) -> Explanation:
    if not search.problem.unparked(search.parking):
        return Explanation(None, [])
    return explain(*as_chosen(search.problem, search.parking), deadline.within(EXPLAINING_SECONDS))


def _stays(problem: ParkingProblem, parking: Parking, matching: Sequence[int]) -> list[ParkedStay]:
    def ends(spot: Spot) -> dict[str, End]:
        enters_at, leaves_at = ENDS[spot.ends]
        return (
            {"enters_at": enters_at, "leaves_at": leaves_at}
            if problem.places[spot.place].kind is PlaceKind.FREE
            else {}
        )

    answers = []
    for index, stay in enumerate(problem.stays):
        used = [(problem.pieces[piece], parking[piece]) for piece in problem.itinerary(index, parking)]
        moves = [Shunt(at=int(p.enter[0]), track=problem.places[spot.place].id, **ends(spot)) for p, spot in used[1:]]
        parked = ParkedStay(
            id=stay.id,
            departure=None if stay.departure.at == AFTER else int(stay.departure.at[0]),
            departure_of=None if matching[index] == index else problem.stays[matching[index]].id,
            moves=moves,
        )
        answers.append(
            parked.replace(track=problem.places[used[0][1].place].id, **ends(used[0][1])) if used else parked
        )
    return answers
