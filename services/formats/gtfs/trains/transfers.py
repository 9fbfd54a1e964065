"""transfers.txt, types 4 and 5: one vehicle runs both trips, from the end of one or from a stop on its way."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rsrp.circulation.journey import Journey
from rsrp.circulation.links import TrainLinks
from services.formats.gtfs.reading.feed import Feed
from services.formats.gtfs.reading.stops import FeedStop
from services.formats.text import known_id

SAME_VEHICLE = ("4", "5", "4.0", "5.0")
MEANS = "transfers"


class _Meeting(NamedTuple):
    """Two trips, each with its call at one station."""

    one: Journey
    arrives: int
    other: Journey
    leaves: int


class _Stops(NamedTuple):
    """Where a transfer leaves its first trip, and where it joins its second. Each is empty if it is not given."""

    from_stop: str
    to_stop: str
    from_station: str
    to_station: str


def read_transfers(feed: Feed) -> list[list[str]]:
    """The two trips of each, and its two stops."""
    columns = ["from_trip_id", "to_trip_id", "from_stop_id", "to_stop_id"]
    return [row[1:] for row in feed.rows("transfers.txt", ["transfer_type"], columns, only=SAME_VEHICLE)]


def link_transfers(links: TrainLinks, transfers: Sequence[Sequence[str]], stations: Mapping[str, FeedStop]) -> None:
    runs = defaultdict[str, list[Journey]](list)
    for journey in links.journeys:
        runs[journey.template].append(journey)
    meetings = []
    for row in transfers:
        first, second = (known_id(name, runs) for name in row[:2])
        if first in runs and second in runs:
            stops = [known_id(name, stations) for name in row[2:]]
            named = _Stops(*stops, *(stations[stop].id if stop in stations else stop for stop in stops))
            found = list(_of_runs(runs[first], runs[second], named))
            meetings += found
            if not found:
                one, other = runs[first][0], runs[second][0]
                meet = (named.from_station or one.destination) == (named.to_station or other.origin)
                is_early = meet or one.destination == other.origin
                links.refused[MEANS].append(
                    f"{first} to {second} ({'leaves too early' if is_early else 'do not meet'})"
                )
    cuts = {(m.one, m.arrives): None for m in meetings if m.arrives < len(m.one.calls) - 1}
    cuts |= {(m.other, m.leaves): None for m in meetings if m.leaves}
    starting, ending = {}, {}
    for journey, call in sorted(cuts, key=lambda cut: cut[1], reverse=True):  # A cut keeps the calls before it.
        last = len(journey.calls) - 1
        starting[journey, call] = ending[journey, last] = links.cut(journey, call, MEANS)
    for one, arrives, other, leaves in meetings:
        links.link(ending.get((one, arrives), one), starting.get((other, leaves), other), MEANS)


def _of_runs(firsts: Sequence[Journey], seconds: Sequence[Journey], named: _Stops) -> Iterator[_Meeting]:
    """Where the trips have frequencies, each run goes on as the first that it can reach and no later one can."""
    place, latest = 0, {}
    for one in firsts:
        while place < len(seconds) and not (meeting := _meeting(one, seconds[place], named)):
            place += 1
        if place < len(seconds) and meeting:
            latest[meeting.other] = meeting
    yield from latest.values()


def _meeting(one: Journey, other: Journey, named: _Stops) -> _Meeting | None:
    """Where the transfer's first stop is on the first trip and its second on the second, or else end to start.

    A transfer that names no stop may also be from the end of one trip to a stop of the other, or the reverse.
    """
    last = len(one.calls) - 1
    meetings = [
        (
            not {named.from_station, named.to_station} <= {"", came.station},
            (came.stop != named.from_stop) + (left.stop != named.to_stop),
            (arrives < last) + (leaves > 0),
            left.departure - came.arrival,
            arrives,
            leaves,
        )
        for arrives, came in enumerate(one.calls)
        for leaves, left in enumerate(other.calls[:-1])
        if arrives and came.station == left.station and came.arrival <= left.departure
        if came.sequence is not None and left.sequence is not None
    ]
    most_cuts = 2 if any(named) else 1
    possible = [meeting for meeting in meetings if meeting[2] <= (0 if meeting[0] else most_cuts)]
    if not possible or one is other:
        return None
    *_, arrives, leaves = min(possible)
    return _Meeting(one, arrives, other, leaves)
