"""Which itineraries to take off the chart together, so that putting them back may go better."""

import random

from depot.shunting.candidates.supply import ShuntUnit
from depot.shunting.itineraries.chart import OccupationChart
from depot.shunting.itineraries.itinerary import Drive, Itinerary
from depot.shunting.itineraries.terms import ItineraryTerms


def ruin(
    chart: OccupationChart, terms: ItineraryTerms, focus: ShuntUnit, count: int, chance: random.Random
) -> list[Itinerary]:
    """Remove the itineraries of the train of `focus` and about `count` related ones, and return them."""
    freed = dict.fromkeys(chart.itinerary[unit] for unit in focus.part if unit in chart.itinerary)
    size = len(freed) + count
    for _ in range(2 * size):
        if len(freed) >= size:
            break
        related = [each for each in _related(chart, terms, focus, chance) if each not in freed]
        for each in related[: size - len(freed) + 1]:
            freed[each] = None
            if chance.random() < 0.7:
                freed.update(dict.fromkeys(rider for drive, _ in each.rides for rider in chart.riders[drive]))
        if freed and chance.random() < 0.5:
            each = chance.choice(list(freed))
            focus = chance.choice(each.units + each.slots)
    removed, waiting = [], list(freed)
    while waiting:
        if (each := waiting.pop()).units[0] in chart.itinerary:
            chart.remove(each)
            removed.append(each)
            waiting += [
                rider for drive, _ in each.rides if _is_broken(chart, terms, drive) for rider in chart.aboard(drive)
            ]
    return removed


def _related(chart: OccupationChart, terms: ItineraryTerms, focus: ShuntUnit, chance: random.Random) -> list[Itinerary]:
    """Itineraries that are tied to `focus` in one way, picked by chance: by a track, by type or by time."""
    tie, own = chance.random(), chart.itinerary.get(focus)
    if tie < 0.55 and terms.places:
        tracks = sorted(own.tracks - chart.drafter.platforms) if own and chance.random() < 0.4 else []
        track = chance.choice(tracks or terms.places)
        users = chance.sample(list(chart.users[track]), len(chart.users[track]))
        if chance.random() < 0.5:
            return [user for user in users if any(stay.track == track for stay in user.stays)]
        return users
    if tie < 0.75:
        alike = [each for each in chart.itineraries if any(unit.type.id == focus.type.id for unit in each.units)]
        return chance.sample(alike, min(len(alike), chance.randint(1, 2)))
    time = chance.choice(own.rides).drive.start if own and own.rides and chance.random() < 0.5 else abs(focus.time)
    near = sorted(chart.riders, key=lambda drive: abs(drive.start - time) * (1 + chance.random()))
    return [rider for drive in near[: chance.randint(1, 3)] for rider in chart.riders[drive]]


def _is_broken(chart: OccupationChart, terms: ItineraryTerms, drive: Drive) -> bool:
    """Has a move to or from a platform lost units, so that those which are left cannot make it as it is?

    A whole train may leave its platform sooner than a part of it, which must be uncoupled first.
    """
    riders, platforms = chart.aboard(drive), chart.drafter.platforms
    groups = [tuple(unit for rider in riders for unit in rider.units)] if drive.origin in platforms else []
    groups += [tuple(slot for rider in riders for slot in rider.slots)] if drive.destination in platforms else []
    return bool(riders) and not all(terms.is_in_window(group, drive) for group in groups)
