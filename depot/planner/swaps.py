"""Exchange departures among like units until they can be parked: the heuristic of Haahr et al."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from depot.planner.geometry import Geometry
from depot.planner.layout import Layout
from depot.planner.tabu import park_more
from depot.planner.yard import Block, Parking, Yard
from shared.deadline import NEVER, Deadline

MOST_ROUNDS = 30
STEPS = 150
"""Of the tabu search that parks the depot again after a round of swaps."""


class Swap(NamedTuple):
    """Blocks `one` and `other` exchange departures, after which block `n` takes that of block `matching[n]`."""

    one: int
    other: int
    matching: tuple[int, ...]


MaySwap = Callable[[Swap], bool]


@dataclass(frozen=True)
class Swapped:
    """A yard after swaps: its block `n` has the departure that block `matching[n]` had at first."""

    yard: Yard
    matching: tuple[int, ...]
    parking: Parking

    @classmethod
    def none(cls, yard: Yard, parking: Parking) -> "Swapped":
        return cls(yard, tuple(range(len(yard.blocks))), parking)

    @property
    def swaps(self) -> int:
        """Departures that have gone to another unit."""
        return sum(block != taken for block, taken in enumerate(self.matching))

    @property
    def unparked_cost(self) -> float:
        return sum(self.yard.blocks[block].unparked_cost for block in self.yard.unparked(self.parking))

    def after(self, one: int, other: int) -> "Swapped":
        """With one more swap, and the parking not yet mended."""
        blocks, matching = list(self.yard.blocks), list(self.matching)
        blocks[one] = replace(blocks[one], departure=self.yard.blocks[other].departure)
        blocks[other] = replace(blocks[other], departure=self.yard.blocks[one].departure)
        matching[one], matching[other] = matching[other], matching[one]
        return Swapped(self.yard.with_blocks(blocks), tuple(matching), self.parking)

    def parked_again(self, steps: int, deadline: Deadline, enough: float = 0.0, seed: int = 0) -> "Swapped":
        return replace(self, parking=park_more(Geometry(self.yard), self.parking, steps, deadline, enough, seed))


def may_take_over(block: Block, other: Block) -> bool:
    """Whether `block` could make the departure of `other`. A stay with given moves keeps its own."""
    if any(one.moves or one.platform_from is not None for one in (block, other)):
        return False
    return (block.type, block.length) == (other.type, other.length) and block.arrival.at < other.departure.at


def may_exchange(one: Block, other: Block) -> bool:
    return may_take_over(one, other) and may_take_over(other, one) and one.departure != other.departure


def swap_heuristic(
    yard: Yard, parking: Parking, may_swap: MaySwap | None = None, deadline: Deadline = NEVER
) -> Swapped:
    """Swap each unparked block with the front unit of a track or the next to arrive there, and park again.

    A round makes at most one swap a track, and the blocks with the fewest choices choose first. `may_swap` is asked
    before each swap, and vetoes it by returning False. The result is the best round, so never worse than `parking`.
    """
    best = current = Swapped.none(yard, parking).parked_again(STEPS, deadline)
    tried = {current.matching}
    for round_ in range(MOST_ROUNDS):
        if not current.unparked_cost or deadline.passed:
            break
        swapped = _one_round(current, tried, may_swap)
        if swapped is current:
            break
        current = swapped.parked_again(STEPS, deadline, seed=round_)
        best = min(best, current, key=lambda result: result.unparked_cost)
    return best


def undo_needless_swaps(swapped: Swapped, deadline: Deadline) -> Swapped:
    """Give blocks their own departures back wherever as much can still be parked."""
    for block in range(len(swapped.matching)):
        holder, blocks = swapped.matching.index(block), swapped.yard.blocks
        if holder != block and may_take_over(blocks[holder], blocks[block]) and not deadline.passed:
            undone = swapped.after(block, holder).parked_again(STEPS, deadline, swapped.unparked_cost)
            swapped = undone if undone.unparked_cost <= swapped.unparked_cost else swapped
    return swapped


class _Choice(NamedTuple):
    in_the_way: int
    """How many pieces would have to go for both units to stand on the track."""
    track: int
    partner: int


def _one_round(current: Swapped, tried: set[tuple[int, ...]], may_swap: MaySwap | None) -> Swapped:
    choices = _choices(current)
    tracks, blocks = set(), set()
    for block in sorted(choices, key=lambda block: len(choices[block])):
        for _, track, partner in sorted(choices[block]):
            if track in tracks or partner in blocks:
                continue
            swapped = current.after(block, partner)
            if swapped.matching not in tried and (not may_swap or may_swap(Swap(block, partner, swapped.matching))):
                current = swapped
                tried.add(swapped.matching)
                tracks.add(track)
                blocks.add(partner)
                break
    return current


def _choices(current: Swapped) -> dict[int, list[_Choice]]:
    yard, parking = current.yard, current.parking
    pairs = [(block, *found) for block in yard.unparked(parking) for found in _partners(yard, parking, block)]
    offers = [
        yard.piece(one, serves=other)
        for block, _, partner in pairs
        for one, other in ((block, partner), (partner, block))
    ]
    layout = Layout(Geometry(replace(yard, offers=tuple(offers))), parking)
    choices: dict[int, list[_Choice]] = {}
    for at, (block, track, partner) in enumerate(pairs):
        own, first = yard.pieces_of[partner][0], len(yard.pieces) + 2 * at
        spot = layout.take(own)
        if (pushed := _least_in_the_way(layout, (first, first + 1))) is not None:
            choices.setdefault(block, []).append(_Choice(pushed, track, partner))
        layout.put(own, spot)
    return choices


def _least_in_the_way(layout: Layout, pieces: Sequence[int]) -> int | None:
    if not all(layout.spots[piece] for piece in pieces):
        return None
    return sum(min(len(layout.in_the_way(piece, spot)) for spot in layout.spots[piece]) for piece in pieces)


def _partners(yard: Yard, parking: Parking, block: int) -> Iterator[tuple[int, int]]:
    """(track, block) for each track's front unit when `block` arrives, and for the next to arrive there."""
    arrival = yard.blocks[block].arrival.at
    for track in yard.tracks:
        there = [yard.pieces[piece] for piece, spot in parking.items() if spot.place == track]
        front = max((p for p in there if p.enter < arrival < p.leave), key=lambda p: p.enter, default=None)
        following = min((p for p in there if arrival < p.enter), key=lambda p: p.enter, default=None)
        for piece in (front, following):
            if piece and may_exchange(yard.blocks[block], yard.blocks[piece.block]):
                yield track, piece.block
