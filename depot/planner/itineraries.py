"""Other ways through a stay, which the planner may choose: Føns's intermediate moves, and nights at a platform."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from depot.planner.layout import Layout
from depot.planner.stock import drivers
from depot.planner.yard import AFTER, Block, Parking, Piece, Yard
from shared.record import Window

TIMES_TRIED = 2
"""A move is tried in this many of the first gaps of a stay, and as many of the last."""


@dataclass(frozen=True)
class Liberties:
    """What the planner may do beyond giving each stay a track."""

    clearance: int | None = None
    """Seconds between a move and any other event; None forbids moves."""
    nights: Sequence[Window] = ()


def usual_clearance(yard: Yard) -> int:
    """Føns's 20 minutes with one driver, and 10 with two."""
    return 600 if drivers(yard.blocks) > 1 else 1200


def gaps(yard: Yard, clearance: int) -> list[int]:
    """The earliest time for a move in each gap between events that is long enough for one."""
    own = yard.pieces[: len(yard.pieces) - len(yard.offers)]
    times = sorted({max(at[0], 0) for piece in own for at in (piece.enter, piece.leave)})
    return [int(one) + clearance for one, following in pairwise(times) if following - one >= 2 * clearance]


def is_open_to_offers(block: Block) -> bool:
    return not block.moves and block.platform_from is None


def within(block: Block, times: Sequence[int]) -> list[int]:
    return [time for time in times if block.arrival.at[0] < time < block.departure.at[0]]


def move_offers(yard: Yard, index: int, times: Sequence[int], tried: int = TIMES_TRIED) -> Iterator[Piece]:
    """The pieces for one move, early or late (his type 1), and for a move away and back (his type 2)."""
    inside = within(yard.blocks[index], times)
    for time in sorted({*inside[:tried], *inside[-tried:]}):
        yield yard.piece(index, None, time)
        yield yard.piece(index, time, None)
    for away in inside[:TIMES_TRIED]:
        yield from (yard.piece(index, away, back) for back in inside[-TIMES_TRIED:] if away < back)


def night_offers(yard: Yard, index: int, nights: Sequence[Window], times: Sequence[int]) -> Iterator[Piece]:
    """The pieces for staying at the platform on arrival, or else for moving there as early as the night allows."""
    block = yard.blocks[index]
    arrival = block.arrival.at[0]
    for night in nights:
        if block.departure.at == AFTER or not night.start < block.departure.at[0] <= night.until:
            continue
        if arrival >= night.start and block.arrival.platform == block.departure.platform:
            yield yard.platform_piece(index, None)
            continue
        for time in [night.start] if arrival < night.start else within(block, times)[:1]:
            if (standing := yard.platform_piece(index, time)).places:
                yield from (yard.piece(index, None, time), standing)


def offering(yard: Yard, pieces: Sequence[Piece]) -> Yard:
    """The yard with more offers. Its pieces keep their numbers, so a parking of it stays one."""
    return replace(yard, offers=tuple(dict.fromkeys([*yard.offers, *(piece for piece in pieces if piece.places)])))


def park_in_parts(layout: Layout, offers: Sequence[int], time: float | None = None) -> bool:
    """Park a chain of the offers from `time`, or from the arrival, to the departure, with the fewest moves first."""
    pieces = layout.geometry.yard.pieces
    following = [at for at in offers if (pieces[at].first if time is None else pieces[at].enter[0] == time)]
    for piece in sorted(following, key=lambda at: pieces[at].serves is None):
        for spot in layout.spots[piece]:
            if layout.fits(piece, spot):
                layout.put(piece, spot)
                if pieces[piece].serves is not None or park_in_parts(layout, offers, pieces[piece].leave[0]):
                    return True
                layout.take(piece)
    return False


def as_chosen(yard: Yard, parking: Parking) -> tuple[Yard, Parking]:
    """The yard in which the moves and platforms of `parking` are the blocks' own, and that parking in it."""
    blocks, spots = [], []
    for index, block in enumerate(yard.blocks):
        used = yard.itinerary(index, parking)
        spots.append([parking[piece] for piece in used])
        starts = [int(yard.pieces[piece].enter[0]) for piece in used]
        if used and parking[used[-1]].place in yard.platforms:
            blocks.append(replace(block, moves=tuple(starts[1:-1]), platform_from=starts[-1]))
        else:
            blocks.append(replace(block, moves=tuple(starts[1:])) if used else block)
    chosen = yard.with_blocks(blocks)
    return chosen, {
        p: s for own, used in zip(chosen.pieces_of, spots, strict=True) for p, s in zip(own, used, strict=False)
    }
