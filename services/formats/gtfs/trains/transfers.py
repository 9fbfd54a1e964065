"""transfers.txt, types 4 and 5: one vehicle runs both trips, from the end of one or from a stop on its way."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rsrp.circulation.journey import Journey
from rsrp.circulation.links import TrainLinks
from services.formats.gtfs.reading.feed import Feed
from services.formats.gtfs.reading.stops import FeedStop
from services.formats.text import without_decimals

SAME_VEHICLE = ("4", "5", "4.0", "5.0")
MEANS = "transfers"


class _Meeting(NamedTuple):
    """Two trips, each with its call at one station."""

    one: Journey
    arrives: int
    other: Journey
    leaves: int


def read_transfers(feed: Feed) -> list[list[str]]:
    """The two trips of each, and its two stops."""
    columns = ["from_trip_id", "to_trip_id", "from_stop_id", "to_stop_id"]
    return [row[1:] for row in feed.rows("transfers.txt", ["transfer_type"], columns, only=SAME_VEHICLE)]


def link_transfers(links: TrainLinks, transfers: Sequence[Sequence[str]], stations: Mapping[str, FeedStop]) -> None:
    runs = defaultdict[str, list[Journey]](list)
    for journey in links.journeys:
        runs[journey.template].append(journey)
    meetings = []
    for names in transfers:
        first, second, *stops = (name if name in runs or name in stations else without_decimals(name) for name in names)
        if first in runs and second in runs:
            named = {stations[stop].id for stop in stops if stop in stations}
            found = list(_of_runs(runs[first], runs[second], named))
            meetings += found
            if not found:
                meet = {call.station for call in runs[first][0].calls[1:]} & {runs[second][0].origin, *named}
                links.refused[MEANS].append(f"{first} to {second} ({'leaves too early' if meet else 'do not meet'})")
    cuts = {(m.one, m.arrives): None for m in meetings if m.arrives < len(m.one.calls) - 1}
    cuts |= {(m.other, m.leaves): None for m in meetings if m.leaves}
    starting, ending = {}, {}
    for journey, call in sorted(cuts, key=lambda cut: cut[1], reverse=True):  # A cut keeps the calls before it.
        last = len(journey.calls) - 1
        starting[journey, call] = ending[journey, last] = links.cut(journey, call, MEANS)
    for one, arrives, other, leaves in meetings:
        links.link(ending.get((one, arrives), one), starting.get((other, leaves), other), MEANS)


def _of_runs(firsts: Sequence[Journey], seconds: Sequence[Journey], named: set[str]) -> Iterator[_Meeting]:
    """Where the trips have frequencies, each run goes on as the first that it can reach and no later one can."""
    place, latest = 0, {}
    for one in firsts:
        while place < len(seconds) and not (meeting := _meeting(one, seconds[place], named)):
            place += 1
        if place < len(seconds) and meeting:
            latest[meeting.other] = meeting
    yield from latest.values()


def _meeting(one: Journey, other: Journey, named: set[str]) -> _Meeting | None:
    """At a station that the transfer names, if it names one where they meet; and end to start before any other."""
    last = len(one.calls) - 1
    meetings = [
        (came.station not in named, (arrives < last) + (leaves > 0), left.departure - came.arrival, arrives, leaves)
        for arrives, came in enumerate(one.calls)
        for leaves, left in enumerate(other.calls[:-1])
        if arrives and came.station == left.station and came.arrival <= left.departure
        if came.sequence is not None and left.sequence is not None
    ]
    if not meetings or one is other:
        return None
    unnamed, cuts, _, arrives, leaves = min(meetings)
    return None if unnamed and cuts > (0 if named else 1) else _Meeting(one, arrives, other, leaves)
