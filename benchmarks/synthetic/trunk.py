"""A synthetic metro whose three lines share a trunk. From 06:00 to 20:00 the trunk carries a train every two minutes.

That is the default headway, so no train can be added to the trunk then, and a late one takes another's place.
"""

import random
from collections.abc import Iterator
from itertools import accumulate

from benchmarks.synthetic.fleet import FleetPattern, depots_and_units
from benchmarks.synthetic.network import COSTS, TWO_TYPES
from benchmarks.synthetic.timetable import HOUR, MINUTE, linked, turns
from shared import Scenario
from shared.clock import clock
from shared.railway import Stop, Trip

TRUNK = ("T1", "T2", "T3", "T4", "T5")
LINES = "XYZ"
BUSY_HOURS = (6, 20)
KM_PER_MINUTE = 0.7


def trunk_day(seed: int) -> Scenario:
    """Each line has a branch of three to five stations at either end of the trunk, and a depot at each terminus."""
    dice = random.Random(f"trunk {seed}")
    trunk, trips = [dice.randint(2, 3) for _ in TRUNK[1:]], list[Trip]()
    for place, line in enumerate(LINES):
        west, east = ([f"{line}{side}{number}" for number in range(1, dice.randint(4, 6))] for side in "WE")
        stations = [*reversed(west), *TRUNK, *east]
        minutes = [*(dice.randint(3, 5) for _ in west), *trunk, *(dice.randint(3, 5) for _ in east)]
        trips += _one_way(dice, f"{line}e", stations, minutes, len(west), place)
        trips += _one_way(dice, f"{line}w", stations[::-1], minutes[::-1], len(east), place)
    trips = linked(trips, turns(trips, trips))
    depots, units = depots_and_units(dice, trips, FleetPattern(), TRUNK[:1])
    day = {"format": 1, "name": f"synthetic trunk, seed {seed}", "notice_minutes": 3, "costs": COSTS}
    return Scenario.model_validate(day | {"unit_types": TWO_TYPES, "depots": depots, "units": units, "trips": trips})


def _one_way(
    dice: random.Random, name: str, stations: list[str], minutes: list[int], joins: int, place: int
) -> Iterator[Trip]:
    """The line comes to the trunk at its station number `joins`, as the train number `place` of every three."""
    after = [0, *accumulate(minutes)]
    for slot in range(5 * HOUR + 30 * MINUTE, 23 * HOUR, 6 * MINUTE):
        is_busy = BUSY_HOURS[0] <= slot / HOUR < BUSY_HOURS[1]
        if is_busy or slot // (6 * MINUTE) % 2:
            leaves = slot + (2 * place - after[joins]) * MINUTE
            calls = [
                Stop(station=station, time=leaves + time * MINUTE, km=round(time * KM_PER_MINUTE, 1))
                for station, time in zip(stations, after, strict=True)
            ]
            yield Trip(
                id=name + clock(leaves).replace(":", ""),
                line=name[0],
                origin=stations[0],
                destination=stations[-1],
                departure=leaves,
                arrival=calls[-1].time,
                km=calls[-1].km,
                stops=calls[1:-1],
                demand=round((280 if is_busy else 130) * dice.uniform(0.87, 1.13)),
                max_units=2,
                max_length_m=170,
                reverses=True,
            )
