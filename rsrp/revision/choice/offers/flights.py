"""Which direction has a busy single track when. Trains cross it in flights, one direction at a time.

The linear program would let half of every train through at all times, so a dynamic program settles the order first.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, product
from typing import NamedTuple

from rsrp.revision.choice.offers.courses import TrainCourse
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.events.restrictions import Obstacle, Occupation
from shared.disruption import SingleTrack

BUSY = 8
"""With fewer trains than this on a single track, their order is left to the model."""
BEAM = 10
"""The dynamic program keeps this many partial orders for each pair of trains that are next to cross."""
TRAPPED = 100.0
"""What a train that has nowhere to turn is worth, in cancellations."""
ONE_SIDED = 0.5
"""A train that does not cross is missed on the way back too. So each train more that is lost in one direction than in
the other costs this share of the mean worth of a crossing."""


@dataclass(frozen=True)
class Crossing:
    """A trip's way over the single track, from the point `first` to the point `last`."""

    course: TrainCourse
    onward: bool
    first: int
    last: int
    earliest: int
    latest: float
    worth: float

    def times_from(self, time: int) -> tuple[int, int]:
        """When the train enters the single track and when it is through, if it may enter from `time` on."""
        time = max(time, self.earliest)
        while isinstance(section := self.course.section(self.first, self.last, time), Obstacle):
            time += section.wait
        return time, max(section.arrival, time + 1)


class _Succession(NamedTuple):
    cost: float
    free_from: tuple[int, int]
    """When the next train may enter: one that goes back, and one that goes onward."""
    imbalance: int = 0
    crossed: tuple[tuple[Crossing, int, int], ...] = ()


class Flights:
    def __init__(self, turns: Turns, upset: Collection[str]) -> None:
        """A single track is settled only if all its trains are `upset`. Otherwise the plan in force has an order."""
        self.occupations: list[Occupation] = []
        self.entries = defaultdict[str, list[tuple[Crossing, int]]](list)
        """For each trip, its crossings and the times at which they begin."""
        for number, window in enumerate(turns.setting.restrictions.single_tracks):
            crossings = sorted(crossings_of(turns, number, window), key=lambda crossing: crossing.earliest)
            waiting = [each for each in crossings if each.course.trip.id in upset or not _has_a_train(each.course)]
            is_trapped = any(each.latest == math.inf for each in waiting)
            if len(waiting) > 0.8 * len(crossings) and (len(waiting) >= BUSY or is_trapped):
                for crossing, start, until in _best_order(turns, crossings, window).crossed:
                    self.occupations.append(Occupation(number, crossing.onward, start, until))
                    self.entries[crossing.course.trip.id].append((crossing, start))

    def direction(self, number: int, time: int) -> bool | None:
        """Is it the onward trains' turn? None if it is anyone's."""
        there = (each for each in self.occupations if each.number == number and each.start <= time < each.until)
        return next((each.onward for each in there), None)


def _has_a_train(course: TrainCourse) -> bool:
    return any(run.units for run in course.runs)


def crossings_of(turns: Turns, number: int, window: SingleTrack) -> Iterator[Crossing]:
    setting = turns.setting
    ahead = {run.base.id for run in setting.present.runs if run.trip.arrival >= setting.now}
    for name, trip in setting.bases.items():
        if trip.departure < window.until and (name in ahead or (trip.arrival >= setting.now and not trip.optional)):
            course = turns.course(name)
            ways = [setting.restrictions.way_over(number, course.segment(leg)) for leg in range(course.last)]
            for onward, group in groupby(range(course.last), ways.__getitem__):
                if onward is not None and (legs := [leg for leg in group if course.may_run[leg]]):
                    crossing = _crossing(course, onward, legs[0], legs[-1] + 1)
                    start, until = crossing.times_from(0)
                    if start < window.until and window.start < until and start <= crossing.latest:
                        yield crossing


def _crossing(course: TrainCourse, onward: bool, first: int, last: int) -> Crossing:
    """A crossing is worth the legs that would be lost without it, out to the stations that can turn trains."""
    setting = course.setting
    before = next(point for point in range(first, -1, -1) if course.may_turn(point))
    after = next(point for point in range(last, course.last + 1) if course.may_turn(point))
    earliest, worth = max(setting.now, course.earliest[first][1]), sum(course.losses[before:after])
    for train in (train for train in course.under_way if train.ahead <= first):
        behind = course.ready(train.ahead, train.arrival) - course.points[train.ahead].departure
        earliest = max(earliest, course.points[first].departure + behind)
        if before < train.ahead:
            return Crossing(
                course, onward, first, last, earliest, math.inf, TRAPPED * setting.scenario.costs.cancelled_trip
            )
    return Crossing(course, onward, first, last, earliest, course.latest(first), worth)


def _best_order(turns: Turns, crossings: Sequence[Crossing], window: SingleTrack) -> _Succession:
    """In each direction, the trains cross in the order in which they come, or not at all."""
    queues = [[each for each in crossings if each.onward == onward] for onward in (False, True)]
    worths = [each.worth for each in crossings if each.latest < math.inf]
    one_sided = ONE_SIDED * sum(worths) / max(1, len(worths))
    price = turns.setting.scenario.costs.per_delay_minute / 60

    def rank(order: _Succession) -> float:
        return order.cost + one_sided * abs(order.imbalance)

    orders = defaultdict[tuple[int, ...], list[_Succession]](list)
    orders[0, 0].append(_Succession(0.0, _cleared(turns, window)))
    for done in product(*(range(len(queue) + 1) for queue in queues)):
        kept = _undominated(sorted(orders.pop(done, []), key=rank))
        heads = [queue[count] for queue, count in zip(queues, done, strict=True) if count < len(queue)]
        for crossing in (one for one in heads if all(one.earliest <= max(o.earliest, o.latest) for o in heads)):
            following = done[0] + (not crossing.onward), done[1] + crossing.onward
            orders[following] += [longer for order in kept for longer in _extended(order, crossing, window, price)]
    return kept[0]


def _cleared(turns: Turns, window: SingleTrack) -> tuple[int, int]:
    """When each direction may first enter, once the trains that are on the single track have left it."""
    restrictions, free_from = turns.setting.restrictions, [0, 0]
    for _, each in turns.on_single_tracks():
        if restrictions.single_tracks[each.number] is window:
            free_from[not each.onward] = max(free_from[not each.onward], min(each.until, window.until))
    return free_from[0], free_from[1]


def _extended(order: _Succession, crossing: Crossing, window: SingleTrack, price: float) -> Iterator[_Succession]:
    yield order._replace(cost=order.cost + crossing.worth, imbalance=order.imbalance + (1 if crossing.onward else -1))
    start, until = crossing.times_from(order.free_from[crossing.onward])
    if start <= crossing.latest:
        free_from = list(order.free_from)
        free_from[not crossing.onward] = max(free_from[not crossing.onward], min(until, window.until))
        tracks, headway = crossing.course.setting.line.room(crossing.course.segment(crossing.first))
        free_from[crossing.onward] = start + headway // tracks
        cost = order.cost + price * (start - crossing.earliest)
        yield _Succession(
            cost, (free_from[0], free_from[1]), order.imbalance, (*order.crossed, (crossing, start, until))
        )


def _undominated(ranked: Sequence[_Succession]) -> list[_Succession]:
    kept: list[_Succession] = []
    for order in ranked:
        rivals = (each.free_from for each in kept if each.imbalance == order.imbalance)
        if not any(back <= order.free_from[0] and onward <= order.free_from[1] for back, onward in rivals):
            kept.append(order)
        if len(kept) == BEAM:
            break
    return kept
