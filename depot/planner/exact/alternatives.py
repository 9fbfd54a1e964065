"""Other parkings of the same cost."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from depot.planner.exact.apart import on_time
from depot.planner.exact.compact import CompactModel
from depot.planner.exact.search import ParkingLimits, ParkingSearch
from depot.planner.problem.costs import cost_of
from depot.planner.problem.model import Parking, ParkingProblem
from depot.planner.problem.occupancy import Occupancy


def alternatives(search: ParkingSearch, count: int, limits: ParkingLimits) -> tuple[list[Parking], bool]:
    """Up to `count` other parkings of the same cost, and whether there are no more.

    Parkings that differ only in the ends used, or by exchanging tracks that are alike, count as one. So do those
    that leave the same stays unparked: what matters then is which others could be left out instead.
    """
    search = ParkingSearch(search.problem, search.parking, limits)
    near, _ = _alternatives(search, count, with_model=False)
    if len(near) == count:
        return near, False
    return on_time(partial(_alternatives, count=count, with_model=True), search) or (near, False)


def _alternatives(search: ParkingSearch, count: int, with_model: bool) -> tuple[list[Parking], bool]:
    """Those that are a step away from one found, and where they run out, `with_model`, the next from the model."""
    twins, limits = _twins(search.problem), search.limits
    found = [_in_standard_order(search.parking, twins)]
    seen = {_identity(search.problem, found[0])}
    model, forbidden, expanded = None, 0, 0
    while len(found) <= count and not limits.deadline.passed:
        if expanded < len(found):
            others, expanded = list(_one_step_away(search, found[expanded])), expanded + 1
        elif not with_model:
            break
        else:
            model = model or _model_without_relabelling(search, twins)
            for parking in found[forbidden:]:
                model.forbid(parking)
            forbidden, result = len(found), model.solve_below(search.cost + search.step)
            if not result.found or cost_of(search.problem, model.parking(result.values)) != search.cost:
                return found[1:], result.bound > search.cost
            others = [model.parking(result.values)]
        for other in (_in_standard_order(other, twins) for other in others):
            if _identity(search.problem, other) not in seen:
                seen.add(_identity(search.problem, other))
                found.append(other)
    return found[1 : count + 1], False


def _one_step_away(search: ParkingSearch, parking: Parking) -> Iterator[Parking]:
    """Parkings of the same cost with one piece on another track, or in another's stead: these need no solver."""
    problem, occupancy = search.problem, Occupancy(search.geometry, parking)
    unparked = [problem.pieces_of[stay][0] for stay in problem.unparked(parking)]
    for piece in unparked or parking:
        for spot in occupancy.spots[piece] if not unparked or _is_whole_stay(problem, piece) else ():
            if piece in parking and spot.place == parking[piece].place:
                continue
            pushed = occupancy.in_the_way(piece, spot)
            if len(pushed) == bool(unparked) and all(_is_whole_stay(problem, other) for other in pushed):
                changed = {other: at for other, at in parking.items() if other not in pushed} | {piece: spot}
                if cost_of(problem, changed) == search.cost:
                    yield changed


def _is_whole_stay(problem: ParkingProblem, piece: int) -> bool:
    return problem.pieces[piece].first and problem.pieces[piece].serves is not None


def _model_without_relabelling(search: ParkingSearch, twins: list[list[int]]) -> CompactModel:
    model = CompactModel(search)
    model.forbid_every_clash()
    for alike in twins:
        model.forbid_relabelling(alike)
    return model


def _twins(problem: ParkingProblem) -> list[list[int]]:
    alike = defaultdict(list)
    for track in problem.tracks:
        alike[replace(problem.places[track], id=""), tuple(track in piece.places for piece in problem.pieces)].append(
            track
        )
    return list(alike.values())


def _in_standard_order(parking: Parking, twins: list[list[int]]) -> Parking:
    by_first_piece = list(dict.fromkeys(parking[piece].place for piece in sorted(parking)))
    label: dict[int, int] = {}
    for alike in twins:
        label |= zip((place for place in by_first_piece if place in alike), alike, strict=False)
    return {piece: spot._replace(place=label.get(spot.place, spot.place)) for piece, spot in parking.items()}


def _identity(problem: ParkingProblem, parking: Parking) -> frozenset[object]:
    return frozenset(problem.unparked(parking) or ((piece, spot.place) for piece, spot in parking.items()))
