"""What the trains on a single track must cost, because the two directions have to take turns.

Only its longest leg counts, since a trip that changes its train on the way leaves the track clear meanwhile. Every
train is taken to be as quick there as the quickest. It is then best for those of one direction to go in the order in
which they come, so a dynamic program finds the least cost exactly.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from rsrp.revision.bound.trips import least_cost_of
from rsrp.revision.choice.offers.fleet import TrainMenu
from rsrp.revision.choice.offers.flights import crossings_of
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.events.restrictions import Occupation
from shared.rules.track_graph import Pair

Label = tuple[int, float]
"""When the last train entered the leg, and the cost so far."""


class _Comer(NamedTuple):
    """A train that can enter the leg at `earliest` and takes `seconds` on it. To leave it out costs `loss`."""

    earliest: int
    seconds: int
    loss: float


def least_cost_of_crossing(turns: Turns, fleet: TrainMenu) -> float:
    """For the dearest of the single tracks, beyond what its trips cost on their own."""
    setting, most = turns.setting, 0.0
    for number, window in enumerate(setting.restrictions.single_tracks):
        legs, comers = sorted(setting.graph.stretch(*window.between)), _comers(turns, fleet, number)
        if shared := [leg for leg in legs if comers.get(leg) and comers.get((leg[1], leg[0]))]:
            one, other = max(shared, key=lambda leg: comers[leg][0].seconds)
            ways, entered = [(other, one), (one, other)], turns.on_single_tracks() if len(legs) == 1 else ()
            on_it = [each for run, each in entered if each.number == number and run.is_as_timetabled]
            headways = [headway * (tracks == 1) for tracks, headway in map(setting.line.room, ways)]
            price, last = setting.scenario.costs.per_delay_minute / 60, max(on_it, key=lambda e: e.until, default=None)
            most = max(most, _least_cost([comers[way] for way in ways], headways, last, window.until, price))
    return most


def _comers(turns: Turns, fleet: TrainMenu, number: int) -> dict[Pair, list[_Comer]]:
    """By leg, the trains that would lose neither time nor km but for the single track. Each trip counts once."""
    window, found = turns.setting.restrictions.single_tracks[number], defaultdict[Pair, list[_Comer]](list)
    for course, crossing in {each.course: each for each in crossings_of(turns, number, window)}.items():
        behind = crossing.earliest - course.points[crossing.first].departure
        for leg in () if least_cost_of(course, fleet, running=False) else range(crossing.first, crossing.last):
            leaves, arrives = course.points[leg].departure, course.points[leg + 1].arrival
            saved = course.km(leg, leg + 1) * fleet.cheapest_rate(course.trip, course.demand(leg))
            if leaves + behind >= window.start and course.losses[leg] > saved:
                found[course.segment(leg)].append(_Comer(leaves + behind, arrives - leaves, course.losses[leg] - saved))
    return {leg: sorted(trains) for leg, trains in found.items()}


def _least_cost(
    queues: Sequence[Sequence[_Comer]], headways: Sequence[int], on_it: Occupation | None, until: int, price: float
) -> float:
    """The `queues` are back and onward. `on_it` is a train that has entered already, and `price` is for a second."""
    seconds = [min(each.seconds for each in queue) for queue in queues]
    # Trains that are booked closer together than the headway may stay so.
    gaps = [min([h, *(b.earliest - a.earliest for a, b in pairwise(q))]) for h, q in zip(headways, queues, strict=True)]
    labels, first = defaultdict[tuple[int, int, int], list[Label]](list), int(bool(on_it and on_it.onward))
    labels[0, 0, first].append((min(on_it.start, on_it.until - seconds[first]) if on_it else -(10**9), 0.0))
    for back, onward, last in product(range(len(queues[0]) + 1), range(len(queues[1]) + 1), (0, 1)):
        kept = labels[back, onward, last] = _undominated(labels[back, onward, last])
        for way, done in ((0, back), (1, onward)):
            for entered, cost in kept if done < len(queues[way]) else ():
                (earliest, _, loss), state = queues[way][done], (back + 1 - way, onward + way)
                clear = entered + gaps[way] if way == last else min(entered + seconds[last], until)
                labels[*state, last].append((entered, cost + loss))
                if (delay := price * max(0, clear - earliest)) < loss:
                    labels[*state, way].append((max(clear, earliest), cost + delay))
    return min(cost for last in (0, 1) for _, cost in labels[len(queues[0]), len(queues[1]), last])


def _undominated(labels: Iterable[Label]) -> list[Label]:
    kept, least = [], math.inf
    for label in sorted(labels):
        if label[1] < least:
            kept.append(label)
            least = label[1]
    return kept
