"""Park as many blocks as possible by tabu search over partial colourings (Blöchliger and Zufferey 2008)."""

import math
from collections.abc import Sequence
from random import Random

from depot.planner.geometry import Geometry
from depot.planner.layout import Layout
from depot.planner.yard import Parking, Spot, Yard
from shared.deadline import NEVER, Deadline

TENURE = 10
"""A piece that is pushed off a place stays off it for up to this many steps, and more while many are unparked."""


def park_more(
    geometry: Geometry,
    start: Parking,
    steps: int,
    deadline: Deadline = NEVER,
    enough: float = 0.0,
    seed: int = 0,
    pieces: Sequence[int] | None = None,
) -> Parking:
    """The parking with the least unparked cost met in `steps` steps, or the first with `enough`.

    Each step parks one piece and pushes out those in its way. `pieces` are those to park, by default the blocks' own.
    """
    pieces = range(geometry.count - len(geometry.yard.offers)) if pieces is None else pieces
    layout = Layout(geometry, {piece: start[piece] for piece in pieces if piece in start})
    search = _Search(layout, pieces, Random(seed))
    best, least = dict(search.layout.parking), search.cost()
    for step in range(steps + len(search.waiting)):
        if least <= enough or not search.waiting or (step % 64 == 63 and deadline.passed):
            break
        search.advance(step)
        if (cost := search.cost()) < least:
            best, least = dict(search.layout.parking), cost
    return _whole_blocks(geometry.yard, pieces, best)


class _Search:
    def __init__(self, layout: Layout, pieces: Sequence[int], random: Random) -> None:
        yard = layout.geometry.yard
        self.layout, self.random = layout, random
        self.weights = [yard.blocks[piece.block].unparked_cost for piece in yard.pieces]
        self.lightest = min(self.weights, default=0.0)
        self.waiting = [piece for piece in pieces if layout.spots[piece] and piece not in layout.parking]
        self.hopeless = sum(self.weights[piece] for piece in pieces if not layout.spots[piece])
        self.barred_until = {piece: [0] * len(yard.places) for piece in pieces}

    def cost(self) -> float:
        return self.hopeless + sum(self.weights[piece] for piece in self.waiting)

    def advance(self, step: int) -> None:
        if chosen := self._best_step(step):
            piece, spot, pushed = chosen
            for other in pushed:
                self.layout.take(other)
                self.barred_until[other][spot.place] = step + 2 + self.random.randrange(TENURE + len(self.waiting))
            self.layout.put(piece, spot)
            self.waiting.remove(piece)
            self.waiting += pushed

    def _best_step(self, step: int) -> tuple[int, Spot, list[int]] | None:
        layout, weights, draw = self.layout, self.weights, self.random.random
        clashes, count, standing = layout.geometry.clashes, layout.geometry.count, layout.standing
        # Clashes alone bound a step's loss from below, so most steps never need their lengths checked.
        steps = []
        for piece in self.waiting:
            barred = self.barred_until[piece]
            for spot in layout.spots[piece]:
                if barred[spot.place] <= step:
                    clashing = (clashes[spot.ends * count + piece] & standing[spot.place]).bit_count()
                    if not clashing and layout.fits(piece, spot):
                        return piece, spot, []
                    steps.append(((clashing or 1) * self.lightest - weights[piece], draw(), piece, spot))
        best, least = None, math.inf
        for bound, _, piece, spot in sorted(steps):
            if bound >= least:
                break
            pushed = layout.in_the_way(piece, spot, draw())
            if (loss := sum(weights[other] for other in pushed) - weights[piece]) < least:
                best, least = (piece, spot, pushed), loss
        return best


def _whole_blocks(yard: Yard, pieces: Sequence[int], parking: Parking) -> Parking:
    """Drop the pieces of blocks that found room for only part of their stay."""
    broken = {yard.pieces[piece].block for piece in pieces if piece not in parking}
    if any(yard.pieces[piece].serves not in (None, yard.pieces[piece].block) for piece in pieces) and broken:
        return {}  # After swaps, a block that is dropped would leave another's departure unserved.
    return {piece: spot for piece, spot in parking.items() if yard.pieces[piece].block not in broken}
