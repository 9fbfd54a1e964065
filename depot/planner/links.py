"""The rows that tie the places together, which the compact model and branch-and-price have in common."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from depot.planner.costs import pairs
from depot.planner.yard import Yard
from shared.lp import INFINITY, Entries, Program

Standing = tuple[int, int]
"""(piece, place)"""


@dataclass
class Link:
    """A row over standings, each 1 if the piece is on the place, and over the extra columns."""

    lower: float
    upper: float
    standings: list[tuple[Standing, float]] = field(default_factory=list)
    extras: list[tuple[int, float]] = field(default_factory=list)


class Links:
    """Extra column `n` is 1 if block `n` is unparked; the later ones serve single rows."""

    def __init__(self, yard: Yard) -> None:
        self.yard = yard
        self.extra_costs = [block.unparked_cost for block in yard.blocks]
        self.rows = [
            *self._every_arrival_is_parked_or_not(),
            *self._a_move_ends_one_piece_and_starts_another(),
            *self._every_departure_is_served_once(),
            *self._one_platform_stays_clear(),
            *self._broken_trains_are_paid_for(),
        ]

    def add_to(self, program: Program, rows: list[Link]) -> None:
        """Give an empty program these rows and the extra columns."""
        program.add_rows([row.lower for row in rows], [row.upper for row in rows])
        terms = [(at, column, value) for at, row in enumerate(rows) for column, value in row.extras]
        program.add_columns(self.extra_costs, entries=Entries(*np.array(terms).reshape(-1, 3).T))

    def _anywhere(self, pieces: Iterable[int], value: float = 1.0) -> list[tuple[Standing, float]]:
        return [((piece, place), value) for piece in pieces for place in self.yard.pieces[piece].places]

    def _new_extra(self, cost: float) -> int:
        self.extra_costs.append(cost)
        return len(self.extra_costs) - 1

    def _every_arrival_is_parked_or_not(self) -> Iterator[Link]:
        for block, pieces in enumerate(self.yard.pieces_of):
            yield Link(1, 1, self._anywhere(piece for piece in pieces if self.yard.pieces[piece].first), [(block, 1)])

    def _a_move_ends_one_piece_and_starts_another(self) -> Iterable[Link]:
        moves: dict[tuple[int, float], Link] = defaultdict(lambda: Link(0, 0))
        for index, piece in enumerate(self.yard.pieces):
            if not piece.first:
                moves[piece.block, piece.enter[0]].standings += self._anywhere([index])
            if piece.serves is None:
                moves[piece.block, piece.leave[0]].standings += self._anywhere([index], -1)
        return moves.values()

    def _every_departure_is_served_once(self) -> Iterable[Link]:
        if all(piece.serves in (None, piece.block) for piece in self.yard.offers):
            return ()
        rows = [Link(1, 1, extras=[(block, 1)]) for block in range(len(self.yard.blocks))]
        for index, piece in enumerate(self.yard.pieces):
            if piece.serves is not None:
                rows[piece.serves].standings += self._anywhere([index])
        return rows

    def _one_platform_stays_clear(self) -> Iterator[Link]:
        for night in nights_at_platforms(self.yard):
            taken = {platform: self._new_extra(0.0) for platform in self.yard.platforms}
            for piece, platform in night:
                yield Link(-INFINITY, 0, [((piece, platform), 1)], [(taken[platform], -1)])
            yield Link(-INFINITY, len(taken) - 1, extras=[(column, 1) for column in taken.values()])

    def _broken_trains_are_paid_for(self) -> Iterator[Link]:
        for pair in pairs(self.yard):
            broken = self._new_extra(pair.price)
            for one, other in (pair.blocks, pair.blocks[::-1]):
                terms = self._anywhere(pair.pieces(self.yard, one)) + self._anywhere(pair.pieces(self.yard, other), -1)
                for place in sorted({place for (_, place), value in terms if value > 0}):
                    here = [term for term in terms if term[0][1] == place]
                    yield Link(-INFINITY, 0, here, [(broken, -1), (other, -1)])


def nights_at_platforms(yard: Yard) -> list[list[Standing]]:
    """The pieces that may stand at a platform, in groups that overlap in time."""
    standings = [(index, at) for index, piece in enumerate(yard.pieces) for at in piece.places if at in yard.platforms]
    nights: list[list[Standing]] = []
    until = -INFINITY
    for index, platform in sorted(standings, key=lambda standing: yard.pieces[standing[0]].enter):
        if yard.pieces[index].enter[0] > until:
            nights.append([])
        nights[-1].append((index, platform))
        until = max(until, yard.pieces[index].leave[0])
    return nights
