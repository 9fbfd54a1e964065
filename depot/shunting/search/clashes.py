"""Which candidates exclude each other, and few strong rows that say so. Sets are the bits of integers."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from depot.shunting.candidates.move import CandidateMove
from depot.shunting.candidates.occupation import Gate, Headways, SwitchRun, TrackWait

Claim = TypeVar("Claim", SwitchRun, TrackWait, Gate)


def members(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def clashes(pool: Sequence[CandidateMove], headways: Headways | None) -> list[int]:
    """For each candidate, those for other units that it cannot go with. Without `headways`, routes never conflict."""
    found = [0] * len(pool)
    _mark(found, [move.waits for move in pool], TrackWait.crosses, lambda wait: wait.end)
    if headways:
        _mark(found, [move.runs for move in pool], headways.conflict, lambda run: run.time + headways.longest)
        _mark(found, [move.gates for move in pool], Gate.groups, lambda gate: gate.end)
    covering: dict[int, int] = defaultdict(int)
    for number, move in enumerate(pool):
        for unit in move.units:
            covering[unit.index] |= 1 << number
    for number, move in enumerate(pool):
        for unit in move.units:
            found[number] &= ~covering[unit.index]
    return found


def _mark(
    found: list[int],
    claims: Sequence[Iterable[Claim]],
    conflict: Callable[[Claim, Claim], bool],
    reach: Callable[[Claim], int],
) -> None:
    """Compare each distinct claim with those that start before it is out of `reach`."""
    holders: dict[Claim, int] = defaultdict(int)
    for number, own in enumerate(claims):
        for claim in own:
            holders[claim] |= 1 << number
    ordered = sorted(holders, key=lambda claim: claim[0])
    against = dict.fromkeys(ordered, 0)
    for position, first in enumerate(ordered):
        limit = reach(first)
        for later in range(position, len(ordered)):
            second = ordered[later]
            if second[0] > limit:
                break
            if conflict(first, second):
                against[first] |= holders[second]
                against[second] |= holders[first]
    for number, own in enumerate(claims):
        for claim in own:
            found[number] |= against[claim]


def cliques(against: Sequence[int], left: Sequence[Hashable], right: Sequence[Hashable]) -> Iterator[list[int]]:
    """Sets of choices of which at most one can be made, which together hold every pair in `against`.

    Choices with the same `left` label exclude each other, as do those with the same `right` label. A set joins
    choices of one left label with the choices of one right label that all of them are against.
    """
    labelled: dict[Hashable, int] = defaultdict(int)
    for number, label in enumerate(right):
        labelled[label] |= 1 << number
    pairs: dict[tuple[Hashable, Hashable], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, others in enumerate(against):
        while others:
            label = right[others.bit_length() - 1]
            pairs[left[number], label][others & labelled[label]].append(number)
            others &= ~labelled[label]
    for groups in pairs.values():
        for others in groups:
            opposed = [number for wider, numbers in groups.items() if wider & others == others for number in numbers]
            yield [*opposed, *members(others)]
