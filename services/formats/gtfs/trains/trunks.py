"""Two trips with the same times over a trunk: how a feed without transfers shows a train that divides or joins."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, pairwise

from rsrp.circulation.journey import FeedCall, Journey
from rsrp.circulation.links import SHORTEST_SHUNT, TrainLinks
from services.formats.text import counted, some

MEANS = "shared trunks"
MOST_PORTIONS = 4
"""More trips than this in one minute are no train."""


def merge_shared_trunks(links: TrainLinks, may_couple: Callable[[Journey, Journey], bool], notes: list[str]) -> None:
    """Make one trip of the trunk, if the two use the same platforms and stand long enough where they part or meet."""
    merged, doubtful = [], []
    for dividing in (True, False):
        for group in _same_leg(links.journeys, 0 if dividing else -2):
            pairs = [(one, other) for one, other in combinations(group, 2) if _shared(one, other, dividing)]
            while pairs:
                one, other = max(pairs, key=lambda pair: _shared(pair[0], pair[1], dividing))
                pairs.remove((one, other))
                legs, names = _shared(one, other, dividing), f"{one.id} and {other.id}"
                if _are_linked_twins(links, one, other, legs):
                    trunk = _merge(links, one, other)
                elif may_couple(one, other) and _is_one_train(one, other, legs, dividing):
                    trunk = _divide(links, one, other, legs) if dividing else _join(links, one, other, legs)
                else:
                    doubtful.append(names)
                    continue
                merged.append(names)
                group = [trunk, *(each for each in group if each not in (one, other))]
                pairs = [(one, other) for one, other in combinations(group, 2) if _shared(one, other, dividing)]
    if merged:
        notes.append(
            f"took {counted(len(merged), 'pair')} of trips with the same times over a trunk "
            f"to be one train there: {some(merged, 3)}"
        )
    if doubtful := list(dict.fromkeys(doubtful)):
        notes.append(
            f"kept apart {counted(len(doubtful), 'pair')} of trips that begin or end with the same times, "
            f"and may be one train there: {some(doubtful, 3)}"
        )


def _same_leg(journeys: Sequence[Journey], leg: int) -> Iterator[list[Journey]]:
    groups = defaultdict[tuple[str, int, str, int], list[Journey]](list)
    for journey in journeys:
        groups[_leg(journey.calls[leg], journey.calls[leg + 1])].append(journey)
    return (group for group in groups.values() if 1 < len(group) <= MOST_PORTIONS)


def _leg(here: FeedCall, there: FeedCall) -> tuple[str, int, str, int]:
    return here.station, here.departure, there.station, there.arrival


def _shared(one: Journey, other: Journey, dividing: bool) -> int:
    """The number of legs that are the same, from the start or else from the end."""
    own, others = ([_leg(*ends) for ends in pairwise(each.calls)][:: 1 if dividing else -1] for each in (one, other))
    differing = (place for place, (a, b) in enumerate(zip(own, others, strict=False)) if a != b)
    return next(differing, min(len(own), len(others)))


def _are_linked_twins(links: TrainLinks, one: Journey, other: Journey, legs: int) -> bool:
    """The same from end to end, and the feed says that both go on as one trip, or come from one."""
    same_train = {*links.after[one]} & {*links.after[other]} or {*links.before[one]} & {*links.before[other]}
    return bool(same_train) and len(one.calls) == len(other.calls) == legs + 1


def _is_one_train(one: Journey, other: Journey, legs: int, dividing: bool) -> bool:
    own, others = (each.calls[:: 1 if dividing else -1] for each in (one, other))
    if min(len(own), len(others)) == legs + 1 or own[legs + 1].station == others[legs + 1].station:
        return False
    stands = max(own[legs].departure, others[legs].departure) - min(own[legs].arrival, others[legs].arrival)
    return stands >= SHORTEST_SHUNT and all(a.stop == b.stop for a, b in zip(own[:legs], others, strict=False))


def _divide(links: TrainLinks, one: Journey, other: Journey, legs: int) -> Journey:
    links.cut(one, legs, MEANS)
    branch = links.cut(other, legs, MEANS)
    branch.id = other.id
    return _merge(links, one, other)


def _join(links: TrainLinks, one: Journey, other: Journey, legs: int) -> Journey:
    trunk, twin = (links.cut(each, len(each.calls) - 1 - legs, MEANS) for each in (one, other))
    return _merge(links, trunk, twin)


def _merge(links: TrainLinks, trunk: Journey, twin: Journey) -> Journey:
    for earlier in [*links.before[twin]]:
        links.link(earlier, trunk, links.unlink(earlier, twin))
    for following in [*links.after[twin]]:
        links.link(trunk, following, links.unlink(twin, following))
    links.journeys.remove(twin)
    trunk.part_of = (*(trunk.part_of or [trunk.id]), *(twin.part_of or [twin.id]))
    trunk.other_lines += (twin.line, *twin.other_lines)
    trunk.demand += twin.demand
    return trunk
