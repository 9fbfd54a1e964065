"""A tabu search over pairings of arrivals with departures, which finds parkings with few swaps quickly."""

import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from depot.planner.problem.geometry import Geometry
from depot.planner.problem.model import Parking, Spot
from depot.planner.problem.occupancy import Occupancy
from shared.deadline import Deadline

TENURES = (10, 20, 40)
WAITING = (2.0, 3.0, 1.5, 5.0)
"""A unit without a track weighs as much as this many swaps."""
FEWEST = 2
"""The fewest departures that a swap can change, since two units exchange theirs."""
PATIENCE = 150
"""Steps without a complete parking, after which the search goes back to the best one."""
PHASE = 250
"""Steps after which the search takes the next tenure and weight: no one setting suits every depot."""


def park_all_with_few_swaps(geometry: Geometry, start: Parking, steps: int, deadline: Deadline) -> Parking | None:
    """The complete parking with the fewest offers met in `steps` steps, if any.

    Without one at half time it gives up, and leaves the rest to other searches.
    """
    best, random, since, half_time = None, Random(0), 0, deadline.within(deadline.left / 2)
    search = _PairingSearch(Occupancy(geometry, start), random)
    for step in range(steps):
        if step % 32 == 0 and (deadline if best else half_time).passed:
            break
        if best and search.waiting and step - since > PATIENCE:
            search = _PairingSearch(Occupancy(geometry, best), random)
        if not search.waiting:
            since = step
            if search.swaps < search.fewest:
                best, search.fewest = dict(search.occupancy.parking), search.swaps
            if search.swaps <= FEWEST:
                break
            search.give_up_a_swap(step)
        search.advance(step)
    return best


class _Placing(NamedTuple):
    """A way to park a waiting unit: with which departure, and where. They sort by `least_loss`."""

    least_loss: float
    """A bound on the loss from clashes alone, so that most placings never need their lengths checked."""
    own_loss: float
    """The loss before anything is pushed off the track."""
    piece: int
    spot: Spot


class _PairingSearch:
    """Each stay must be one piece: piece `n` is stay `n` with its own departure, and the later ones are swaps.

    The search lowers the swaps plus `weight` for each waiting unit. A step's loss is what it adds to that, apart from
    parking one unit, which every step does.
    """

    def __init__(self, occupancy: Occupancy, random: Random) -> None:
        problem = occupancy.geometry.problem
        self.occupancy, self.problem, self.random = occupancy, problem, random
        self.holder = {problem.pieces[piece].serves: piece for piece in occupancy.parking}
        """For each departure that is served, the parked piece that does it."""
        self.waiting = problem.unparked(occupancy.parking)
        self.swaps = sum(map(self._is_swap, occupancy.parking))
        self.fewest, self.weight = math.inf, WAITING[0]
        self.barred_until: dict[tuple[int, int], int] = {}

    def give_up_a_swap(self, step: int) -> None:
        self._push_out(self.random.choice(list(filter(self._is_swap, self.occupancy.parking))), step)

    def advance(self, step: int) -> None:
        self.weight = WAITING[step // PHASE % len(WAITING)]
        if self.waiting and (chosen := self._best_step(self.random.choice(self.waiting), step)):
            placing, in_the_way = chosen
            piece, rival = self.problem.pieces[placing.piece], self._rival(placing.piece)
            for other in in_the_way if rival is None else [rival, *in_the_way]:
                self._push_out(other, step)
            self.occupancy.put(placing.piece, placing.spot)
            self.holder[piece.serves] = placing.piece
            self.waiting.remove(piece.stay)
            self.swaps += self._is_swap(placing.piece)

    def _best_step(self, stay: int, step: int) -> tuple[_Placing, list[int]] | None:
        """The placing of `stay` with the least loss, and the pieces that it pushes off its track."""
        best, least = None, math.inf
        for placing in sorted(self._placings(stay, step)):
            if placing.least_loss >= least:
                break
            in_the_way = self._in_the_way(placing)
            if (loss := placing.own_loss + sum(map(self._loss_of_pushing_out, in_the_way))) < least:
                best, least = (placing, in_the_way), loss
        return best

    def _placings(self, stay: int, step: int) -> Iterator[_Placing]:
        """Those that are not tabu, and that leave fewer swaps than the best parking has."""
        occupancy, least_per_clash = self.occupancy, self.weight - 1
        for piece in self.problem.pieces_of[stay]:
            rival, is_swap = self._rival(piece), self._is_swap(piece)
            ends_a_swap = rival is not None and self._is_swap(rival)
            if is_swap and self.swaps + 1 - ends_a_swap >= self.fewest:
                continue
            loss = is_swap + (0 if rival is None else self._loss_of_pushing_out(rival))
            for spot in occupancy.spots[piece]:
                if self.barred_until.get((piece, spot.place), 0) <= step:
                    own_loss = loss + self.random.random()  # The noise breaks ties.
                    yield _Placing(own_loss + least_per_clash * occupancy.clashes(piece, spot), own_loss, piece, spot)

    def _in_the_way(self, placing: _Placing) -> list[int]:
        """The pieces that must make room on the track, once the rival for the departure has gone."""
        rival, pick = self._rival(placing.piece), self.random.random()
        if rival is None:
            return self.occupancy.in_the_way(placing.piece, placing.spot, pick)
        spot = self.occupancy.take(rival)
        found = self.occupancy.in_the_way(placing.piece, placing.spot, pick)
        self.occupancy.put(rival, spot)
        return found

    def _push_out(self, piece: int, step: int) -> None:
        place = self.occupancy.take(piece).place
        self.barred_until[piece, place] = step + 2 + self.random.randrange(TENURES[step // PHASE % len(TENURES)])
        del self.holder[self.problem.pieces[piece].serves]
        self.waiting.append(self.problem.pieces[piece].stay)
        self.swaps -= self._is_swap(piece)

    def _rival(self, piece: int) -> int | None:
        """The parked piece that has the departure which `piece` needs."""
        return self.holder.get(self.problem.pieces[piece].serves)

    def _loss_of_pushing_out(self, piece: int) -> float:
        """One more unit waits, and there is one swap fewer if the piece was one."""
        return self.weight - self._is_swap(piece)

    def _is_swap(self, piece: int) -> bool:
        return piece >= len(self.problem.stays)
