"""Where a depot stands empty, what comes before and what comes after can be planned apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from depot.planner.search import Limits
from depot.planner.yard import Moment, Parking, Yard


@dataclass(frozen=True)
class Period:
    """Block and piece `n` of its yard are `blocks[n]` and `pieces[n]` of the whole."""

    yard: Yard
    blocks: list[int]
    pieces: list[int]

    def part_of(self, parking: Parking) -> Parking:
        return {own: parking[piece] for own, piece in enumerate(self.pieces) if piece in parking}

    def in_the_whole(self, parking: Parking) -> Parking:
        return {self.pieces[own]: spot for own, spot in parking.items()}


def periods(yard: Yard) -> list[Period]:
    """The periods of a yard that has no offers."""
    groups: list[list[int]] = []
    last: Moment = ()
    for index in sorted(range(len(yard.blocks)), key=lambda index: yard.blocks[index].arrival.at):
        if yard.blocks[index].arrival.at > last:
            groups.append([])
        groups[-1].append(index)
        last = max(last, yard.blocks[index].departure.at)
    return [
        Period(
            yard.with_blocks([yard.blocks[at] for at in group]), group, [p for at in group for p in yard.pieces_of[at]]
        )
        for group in map(sorted, groups)
    ]


def sharing_time(parts: list[Period], limits: Limits) -> Iterator[tuple[Period, Limits]]:
    """The periods, smallest first, each with its share by size of the time that is then left."""
    waiting = sum(len(part.blocks) for part in parts)
    for part in sorted(parts, key=lambda part: len(part.blocks)):
        yield part, replace(limits, deadline=limits.deadline.within(limits.deadline.left * len(part.blocks) / waiting))
        waiting -= len(part.blocks)
