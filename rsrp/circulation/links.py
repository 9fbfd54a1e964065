"""The trips of a day, and which of them the same units run in turn: by a link, or by dividing or joining."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from rsrp.circulation.journey import FeedCall, Journey, in_time_order

SHORTEST_SHUNT = 120
"""The shortest stop, in seconds, in which a unit can be added to a train or removed from it."""


class TripJoint(NamedTuple):
    """The units of the arriving trips go on as the leaving ones."""

    arriving: list[Journey]
    leaving: list[Journey]


class TrainLinks:
    def __init__(self, journeys: Iterable[Journey]) -> None:
        self.journeys = list(journeys)
        self.after = defaultdict[Journey, list[Journey]](list)
        self.before = defaultdict[Journey, list[Journey]](list)
        self.means: dict[tuple[Journey, Journey], str] = {}
        """For each pair of linked trips, the source of the link, such as `blocks` or `transfers`."""
        self.refused = defaultdict[str, list[str]](list)
        """By their source, the links that the feed states and no train could make, in words."""
        self._ids = {journey.id for journey in self.journeys}

    def copy(self) -> "TrainLinks":
        other = TrainLinks(self.journeys)
        for (one, following), means in self.means.items():
            other.link(one, following, means)
        other.refused = self.refused
        return other

    def add(self, journey: Journey) -> Journey:
        """Add a trip that the import has made. If the feed has used its id, the id gets a number."""
        name, number = journey.id[:190], 1
        journey.id = name
        while journey.id in self._ids:
            number += 1
            journey.id = f"{name}-{number}"
        self._ids.add(journey.id)
        self.journeys.append(journey)
        return journey

    def link(self, one: Journey, other: Journey, means: str) -> None:
        if one.destination != other.origin or other.departure < one.arrival or self._leads_to(other, one):
            cause = "do not meet" if one.destination != other.origin else "leaves too early"
            self.refused[means].append(f"{one.id} to {other.id} ({cause})")
        elif (one, other) not in self.means:
            self.after[one].append(other)
            self.before[other].append(one)
            self.means[one, other] = means

    def unlink(self, one: Journey, other: Journey) -> str:
        """Remove the link between two trips, and return its source, such as `blocks`."""
        self.after[one].remove(other)
        self.before[other].remove(one)
        return self.means.pop((one, other))

    def _leads_to(self, one: Journey, other: Journey) -> bool:
        """Does the train of `one` go on to run `other`? Trips that take no time could be linked in a circle."""
        return one is other or (
            one.arrival <= other.departure and any(self._leads_to(each, other) for each in self.after[one])
        )

    def cut(self, journey: Journey, call: int, means: str) -> Journey:
        """End the trip at one of its stops, and return the rest of it, which its train runs next."""
        at, onward = journey.calls[call], [*self.after[journey]]
        journey.part_of = journey.part_of or (journey.id,)
        first = FeedCall(at.station, at.departure, at.departure, 0.0, at.sequence, at.stop)
        calls = [first, *(each._replace(km=round(each.km - at.km, 3)) for each in journey.calls[call + 1 :])]
        rest = self.add(replace(journey, id=f"{journey.part_of[0]}@{at.station}", calls=calls))
        journey.calls = [*journey.calls[:call], at._replace(departure=at.arrival, reverses=False)]
        for other in onward:
            self.link(rest, other, self.unlink(journey, other))
        self.link(journey, rest, means)
        return rest

    def next(self, journey: Journey) -> Journey | None:
        """The trip that the whole train runs next, or None if it divides, joins another or has no link."""
        onward = self.after[journey]
        return onward[0] if len(onward) == 1 and len(self.before[onward[0]]) == 1 else None

    def couplings(self) -> list[TripJoint]:
        divisions = [TripJoint([trip], leaving) for trip, leaving in self.after.items() if len(leaving) > 1]
        joins = [TripJoint(arriving, [trip]) for trip, arriving in self.before.items() if len(arriving) > 1]
        return sorted(divisions + joins, key=lambda joint: in_time_order(joint.leaving[0]))

    def trains(self) -> Iterator[list[Journey]]:
        """The trips of each train, from a depot or a coupling to the next."""
        for first in self.journeys:
            if not any(self.next(other) for other in self.before[first]):
                train = [first]
                while following := self.next(train[-1]):
                    train.append(following)
                yield train

    def waits(self) -> Iterator[tuple[str, int, int]]:
        """Where and when a train stands between two trips."""
        for journey, onward in self.after.items():
            if (until := max((other.departure for other in onward), default=0)) > journey.arrival:
                yield journey.destination, journey.arrival, until

    def counts(self) -> Counter[str]:
        """The number of links from each source, without those at which trains divide or join."""
        return Counter(means for (one, _), means in self.means.items() if self.next(one))

    def give_time_to_every_trip(self) -> None:
        """Give one second to each trip that arrives in the minute in which it leaves, as in 08:00 to 08:00."""
        for journey in sorted((each for each in self.journeys if each.arrival == each.departure), key=in_time_order):
            time = journey.departure
            free_before = time > 0 and all(other.arrival < time for other in self.before[journey])
            if journey.arrival > time:
                continue
            if free_before and any(other.departure == time for other in self.after[journey]):
                journey.calls = [journey.calls[0]._replace(arrival=time - 1, departure=time - 1), *journey.calls[1:]]
            else:
                self._not_before(journey, time)

    def _not_before(self, journey: Journey, time: int) -> None:
        times = [time] * (len(journey.calls) - 1) + [time + 1]
        journey.calls = [
            call._replace(arrival=max(call.arrival, least), departure=max(call.departure, least))
            for call, least in zip(journey.calls, times, strict=True)
        ]
        for other in self.after[journey]:
            if other.departure < journey.arrival:
                self._not_before(other, journey.arrival)


def portions(links: TrainLinks) -> dict[Journey, int]:
    """The fewest units of each trip: one for each portion that its train divides into, or was joined from."""
    if not links.couplings():
        return {}
    order = sorted(links.journeys, key=in_time_order)
    need = defaultdict[Journey, int](lambda: 1)
    for trips, onward, back in ((order, links.before, links.after), (order[::-1], links.after, links.before)):
        carried: dict[Journey, int] = {}
        for trip in trips:
            carried[trip] = sum(carried[other] if len(back[other]) == 1 else 1 for other in onward[trip]) or 1
            need[trip] = max(need[trip], carried[trip])
    return need
