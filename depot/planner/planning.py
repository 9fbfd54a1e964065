"""Solve a depot with as few liberties as it needs, and find other parkings of the same cost."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from depot.planner.compact import CompactModel
from depot.planner.costs import cost_of
from depot.planner.geometry import Geometry
from depot.planner.itineraries import (
    Liberties,
    gaps,
    is_open_to_offers,
    move_offers,
    night_offers,
    offering,
    park_in_parts,
    usual_clearance,
)
from depot.planner.layout import Layout
from depot.planner.methods import Method, solve
from depot.planner.search import Limits, Search
from depot.planner.yard import Parking, Piece, Yard


def with_liberties(search: Search, liberties: Liberties, method: Method, limits: Limits) -> Search:
    """Offer platforms and the moves that no plan can do without, and then, only if it may help, more moves."""
    for offers in (_platforms_and_forced_moves, _moves_around_trouble):
        wider = offering(search.yard, list(offers(search, liberties)))
        if len(wider.offers) > len(search.yard.offers):
            search = solve(wider, method, limits, _with_easy_moves(wider, search.parking))
    return search


def _with_easy_moves(yard: Yard, parking: Parking) -> Parking:
    """Also park the blocks whose moves disturb no other, which gives the method a good start."""
    layout = Layout(Geometry(yard), parking)
    for block in yard.unparked(parking):
        park_in_parts(layout, [at for at in yard.pieces_of[block] if set(yard.pieces[at].places).issubset(yard.tracks)])
    return min(parking, layout.parking, key=lambda choice: cost_of(yard, choice))


def _platforms_and_forced_moves(search: Search, liberties: Liberties) -> Iterator[Piece]:
    yard = search.yard
    if yard.unparked(search.parking):
        times = gaps(yard, liberties.clearance or usual_clearance(yard))
        for index, block in enumerate(yard.blocks):
            if is_open_to_offers(block):
                yield from night_offers(yard, index, liberties.nights, times)
                if liberties.clearance and not yard.piece(index).places:
                    yield from move_offers(yard, index, times)


def _moves_around_trouble(search: Search, liberties: Liberties) -> Iterator[Piece]:
    yard = search.yard
    at_platforms = [yard.pieces[piece].block for piece, spot in search.parking.items() if spot.place in yard.platforms]
    trouble = [yard.blocks[index] for index in yard.unparked(search.parking)]
    trouble += [yard.blocks[index] for index in at_platforms if is_open_to_offers(yard.blocks[index])]
    if liberties.clearance:
        times = gaps(yard, liberties.clearance)
        for index, block in enumerate(yard.blocks):
            meets = (
                block.arrival.at < other.departure.at and other.arrival.at < block.departure.at for other in trouble
            )
            if is_open_to_offers(block) and any(meets):
                yield from move_offers(yard, index, times)


def alternatives(search: Search, count: int, limits: Limits) -> tuple[list[Parking], bool]:
    """Up to `count` other parkings of the same cost, and whether there are no more.

    Parkings that differ only in the ends used, or by exchanging tracks that are alike, count as one. So do those
    that leave the same blocks unparked: what matters then is which others could be left out instead.
    """
    twins = _twins(search.yard)
    found = [_in_standard_order(search.parking, twins)]
    seen = {_identity(search.yard, found[0])}
    model, forbidden, expanded = None, 0, 0
    while len(found) <= count and not limits.deadline.passed:
        if expanded < len(found):
            others, expanded = list(_one_step_away(search, found[expanded])), expanded + 1
        else:
            model = model or _model_without_relabelling(Search(search.yard, search.parking, limits), twins)
            for parking in found[forbidden:]:
                model.forbid(parking)
            forbidden, result = len(found), model.solve_below(search.cost + search.step)
            if not result.found or cost_of(search.yard, model.parking(result.values)) != search.cost:
                return found[1:], result.bound > search.cost
            others = [model.parking(result.values)]
        for other in (_in_standard_order(other, twins) for other in others):
            if _identity(search.yard, other) not in seen:
                seen.add(_identity(search.yard, other))
                found.append(other)
    return found[1 : count + 1], False


def _one_step_away(search: Search, parking: Parking) -> Iterator[Parking]:
    """Parkings of the same cost with one piece on another track, or in another's stead: these need no solver."""
    yard, layout = search.yard, Layout(search.geometry, parking)
    unparked = [yard.pieces_of[block][0] for block in yard.unparked(parking)]
    for piece in unparked or parking:
        for spot in layout.spots[piece] if not unparked or _is_whole_stay(yard, piece) else ():
            if piece in parking and spot.place == parking[piece].place:
                continue
            pushed = layout.in_the_way(piece, spot)
            if len(pushed) == bool(unparked) and all(_is_whole_stay(yard, other) for other in pushed):
                changed = {other: at for other, at in parking.items() if other not in pushed} | {piece: spot}
                if cost_of(yard, changed) == search.cost:
                    yield changed


def _is_whole_stay(yard: Yard, piece: int) -> bool:
    return yard.pieces[piece].first and yard.pieces[piece].serves is not None


def _model_without_relabelling(search: Search, twins: list[list[int]]) -> CompactModel:
    model = CompactModel(search)
    model.forbid_every_clash()
    for alike in twins:
        model.forbid_relabelling(alike)
    return model


def _twins(yard: Yard) -> list[list[int]]:
    alike = defaultdict(list)
    for track in yard.tracks:
        alike[replace(yard.places[track], id=""), tuple(track in piece.places for piece in yard.pieces)].append(track)
    return list(alike.values())


def _in_standard_order(parking: Parking, twins: list[list[int]]) -> Parking:
    by_first_piece = list(dict.fromkeys(parking[piece].place for piece in sorted(parking)))
    label: dict[int, int] = {}
    for alike in twins:
        label |= zip((place for place in by_first_piece if place in alike), alike, strict=False)
    return {piece: spot._replace(place=label.get(spot.place, spot.place)) for piece, spot in parking.items()}


def _identity(yard: Yard, parking: Parking) -> frozenset[object]:
    return frozenset(yard.unparked(parking) or ((piece, spot.place) for piece, spot in parking.items()))
