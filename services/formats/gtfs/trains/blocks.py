"""`block_id`: the trips of one vehicle, be that a day's work or one run under several trip ids."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from rsrp.circulation.journey import Journey, in_time_order
from rsrp.circulation.links import TrainLinks
from rsrp.circulation.ways import Ways

MEANS = "blocks"
MOST_OVERLAPS = 0.2
"""A block in which a larger share of the trips overlap is a label, not one train."""


def link_blocks(links: TrainLinks, ways: Ways) -> set[str]:
    """Returns the blocks that are a train's whole day, and so need no turning. A transfer overrules a block."""
    blocks = defaultdict[str, list[Journey]](list)
    for journey in sorted(links.journeys, key=in_time_order):
        if journey.block:
            blocks[journey.block].append(journey)
    real: list[Journey] = []
    votes = Counter[str]()
    for block in map(_in_running_order, blocks.values()):
        pairs = list(pairwise(block))
        open_pairs = [(one, other) for one, other in pairs if not links.after[one] and not links.before[other]]
        if sum(other.departure < one.arrival for one, other in open_pairs) > MOST_OVERLAPS * len(pairs):
            links.refused[MEANS] += [f"{one.id} to {other.id} (in a block that overlaps)" for one, other in open_pairs]
            continue
        for one, other in open_pairs:
            links.link(one, other, MEANS)
        revisits = len({journey.origin for journey in block} | {block[-1].destination}) <= len(block)
        comes_back = revisits and any(
            other in links.after[one] and (one.line == other.line or ways.reverses(one, other)) for one, other in pairs
        )
        real += block
        for journey in block:
            votes[journey.line] += 1 if comes_back else -1
    return {journey.block for journey in real if votes[journey.line] > 0}


def _in_running_order(block: Sequence[Journey]) -> list[Journey]:
    """Trips that take no time may all leave in one minute; then the stations tell their order."""
    ordered, left = list[Journey](), list(block)
    while left:
        tied = [each for each in left if (each.departure, each.arrival) == (left[0].departure, left[0].arrival)]
        here, ends = ordered[-1].destination if ordered else None, {each.destination for each in tied}
        ordered.append(min(tied, key=lambda each: (each.origin != here, each.origin in ends)))
        left.remove(ordered[-1])
    return ordered
