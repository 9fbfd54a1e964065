"""Where the timetable could take one unit if no other unit, track or coupling rule stood in its way.

No plan does better, so what is out of reach here is out of reach in every plan.
"""

import heapq
import math
from bisect import bisect_right
from collections.abc import Iterable

from shared.railway import Trip
from shared.rules.trains import entering_time, leaving_time, may_fetch, part_fault
from shared.rules.unit_limits import Ending, UnitLimits
from shared.scenario import Scenario


def most_km(trips: Iterable[Trip]) -> float:
    """No unit can run farther than this: the most km of any trips that do not overlap in time."""
    by_arrival = sorted(trips, key=lambda trip: trip.arrival)
    arrivals, most = [trip.arrival for trip in by_arrival], [0.0]
    for trip in by_arrival:
        most.append(max(most[-1], most[bisect_right(arrivals, trip.departure)] + trip.km))
    return most[-1]


def least_km(scenario: Scenario, limits: UnitLimits) -> dict[str, float]:
    """For each trip that the unit can get onto, the fewest km that it has run when the trip ends."""
    unit, first = limits.unit, scenario.aboard.get(limits.unit.id)
    standing = {station: 0.0} if (station := scenario.start_station(unit)) else {}
    coming: dict[str, list[tuple[int, float]]] = {station: [] for station in scenario.depot}
    found: dict[str, float] = {}
    for trip in sorted(scenario.trips, key=lambda trip: trip.departure):
        brought = (found.get(other, math.inf) for other in scenario.trips_before(trip.id))
        before = 0.0 if trip.id == first else min(brought, default=math.inf)
        if may_fetch(scenario, trip):
            arrivals = coming[trip.origin]
            while arrivals and arrivals[0][0] <= leaving_time(scenario, trip):
                standing[trip.origin] = min(standing.get(trip.origin, math.inf), heapq.heappop(arrivals)[1])
            before = min(before, standing.get(trip.origin, math.inf))
        if before < math.inf and _may_run(scenario, limits, trip):
            found[trip.id] = before + trip.km
            if trip.destination in coming:
                heapq.heappush(coming[trip.destination], (entering_time(scenario, trip), found[trip.id]))
    return found


def possible_endings(scenario: Scenario, limits: UnitLimits) -> list[Ending]:
    """Each way in which the unit's route could end, with the fewest km that it takes, the soonest first."""
    last_needed = max((scenario.trip[name].departure for name in limits.must_run), default=0)
    ends = ((scenario.trip[name], km) for name, km in least_km(scenario, limits).items())
    endings = [Ending(t.destination, entering_time(scenario, t), km) for t, km in ends if t.departure >= last_needed]
    endings.sort(key=lambda ending: (ending.time, ending.km))
    home = scenario.start_station(limits.unit)
    return [Ending(home, None, 0.0), *endings] if home and not limits.must_run else endings


def _may_run(scenario: Scenario, limits: UnitLimits, trip: Trip) -> bool:
    if trip.fixed is not None:
        return limits.unit.id in trip.fixed
    return trip.id not in limits.must_not_run and not part_fault(trip, [scenario.type_of(limits.unit.id)])
