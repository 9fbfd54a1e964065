"""A through train that a feed breaks into two trips, as at a border: both have its number, and they meet."""

from collections import defaultdict
from collections.abc import Callable

from rsrp.circulation.journey import Journey
from rsrp.circulation.links import TrainLinks
from services.formats.text import counted, some

MEANS = "train numbers"
LONGEST_STOP = 20 * 60
"""Seconds. After a longer wait, a trip with the same number may well be another train."""


def link_train_numbers(links: TrainLinks, may_share: Callable[[Journey, Journey], bool], notes: list[str]) -> None:
    """Link two trips that no transfer or block has linked. `may_share` says whether one unit can run both.

    A number with which several trips end or start at the station names a service, such as S1, and links nothing.
    """
    ending, starting = (
        defaultdict[tuple[str, str], list[Journey]](list),
        defaultdict[tuple[str, str], list[Journey]](list),
    )
    for journey in (journey for journey in links.journeys if journey.number):
        ending[journey.number, journey.destination].append(journey)
        starting[journey.number, journey.origin].append(journey)
    found = []
    for (number, station), (one, *more) in ending.items():
        if more or len(starting[number, station]) != 1:
            continue
        [other] = starting[number, station]
        is_free = one is not other and not links.after[one] and not links.before[other]
        goes_back = any(call.station == other.destination for call in one.calls)
        if is_free and not goes_back and 0 <= other.departure - one.arrival <= LONGEST_STOP and may_share(one, other):
            links.link(one, other, MEANS)
            found.append(f"{one.id} and {other.id} (train {number} at {station})")
    if found:
        notes.append(
            f"took {counted(len(found), 'pair')} of trips with one train number that meet within "
            f"{LONGEST_STOP // 60} minutes to be one through train: {some(found, 3)}"
        )
