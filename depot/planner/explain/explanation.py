"""Why a depot cannot be parked, and what would help."""

from itertools import combinations
from typing import NamedTuple

from depot.planner.explain.conflicts import Core, piece_by_piece, smallest_conflict
from depot.planner.explain.remedies import Remedies, RemedyLimits
from depot.planner.findings import Remedy, StayConflict
from depot.planner.problem.geometry import Geometry
from depot.planner.problem.model import Parking, ParkingProblem, PlaceKind
from depot.planner.problem.stock import capacity, peak_stock
from shared.clock import clock
from shared.deadline import Deadline
from shared.rules.trains import TOLERANCE

MOST_NAMED = 20
"""The message of a conflict with more stays only counts them."""


class Explanation(NamedTuple):
    conflict: StayConflict | None
    """Stays that cannot all be parked, or None if no such set was proven in time."""
    remedies: list[Remedy]


def explain(
    problem: ParkingProblem, parking: Parking, deadline: Deadline, limits: RemedyLimits | None = None
) -> Explanation:
    """For the best known parking of a problem without offers, which leaves something unparked."""
    pieces = piece_by_piece(problem)
    core = smallest_conflict(pieces, parking, deadline.within(deadline.left * 2 / 3))
    suspects = list(dict.fromkeys(problem.pieces[piece].stay for piece in core.pieces)) if core else []
    remedies = list(Remedies(problem.counting_unparked(), parking, suspects, deadline, limits or RemedyLimits()))
    return Explanation(_described(pieces, core) if core else None, remedies)


def _described(problem: ParkingProblem, core: Core) -> StayConflict:
    stays = sorted((problem.stays[piece] for piece in core.pieces), key=lambda stay: stay.arrival.at)
    part = problem.with_stays(stays)
    names, peak = list(dict.fromkeys(stay.id for stay in stays)), peak_stock(part)
    places = sorted({place for piece in part.pieces for place in piece.places})
    tracks = f"track{'s' * (len(places) > 1)} {', '.join(problem.places[place].id for place in places)}"
    clash, stacks = Geometry(part).clash, all(problem.places[place].kind is PlaceKind.LIFO for place in places)
    if not places:
        cause = "has no track that it may use, can reach, fits on and finds open"
    elif peak.metres > capacity(part, places) + TOLERANCE:
        cause = f"need {peak.metres:g} m, and only {capacity(part, places):g} m of {tracks} can be filled"
    elif stacks and all(clash[pair] for pair in combinations(range(len(stays)), 2)):
        cause = f"leave in the order in which they came, so each needs a track of its own, and they have only {tracks}"
    else:
        cause = f"cannot share {tracks} without one blocking another or overfilling a track"
    subject = ", ".join(names) if len(names) <= MOST_NAMED else f"the {len(names)} stays that are here"
    message = f"{subject} at {clock(peak.time)} {cause}"
    return StayConflict(message=message, stays=names, time=peak.time, smallest=core.smallest)
