"""Tonight's targets: the units that each depot must hold for the next morning's first trains."""

from collections import Counter

from rsrp.circulation.planning import best_flow
from rsrp.circulation.problem import FlowAttempt
from rsrp.night.trains import idle_units, links_of, supply_of, without_planned_runs
from shared.rules.trains import TOLERANCE
from shared.scenario import Scenario

Stock = Counter[tuple[str, str]]
"""Units by station and type."""


def with_targets(day: Scenario, following: Scenario) -> Scenario:
    """`day` with the `end_of_day` that lets `following` begin without an empty run from another depot.

    The targets that the day states stay as they are if they are enough, and otherwise as far as units are left over.
    """
    wished = _wished(day, following)
    targets = _needed(day, following, wished)
    if targets <= wished:
        targets = wished
    spare = Counter(unit.type for unit in day.units) - Counter(kind for _, kind in targets.elements())
    for station, kind in (wished - targets).elements():
        if spare[kind] and _has_room(day, targets + Counter([(station, kind)]), station):
            spare[kind] -= 1
            targets[station, kind] += 1
    depots = []
    for depot in day.depots:
        wanted = {kind: count for (station, kind), count in targets.items() if station == depot.station}
        depots.append(depot if Counter(wanted) == Counter(depot.end_of_day) else depot.replace(end_of_day=wanted))
    return day.replace(depots=depots, gtfs=day.gtfs and day.gtfs.replace(own_targets=bool(wished)))


def _wished(day: Scenario, following: Scenario) -> Stock:
    """An import only proposes its targets. If there is demand, it has placed its units where the seats are wanted."""
    if not day.gtfs or day.gtfs.own_targets:
        return +Counter({(depot.station, kind): n for depot in day.depots for kind, n in depot.end_of_day.items()})
    places = ((following.start_station(unit) or "", unit.type) for unit in following.units)
    has_demand = any(trip.demand for trip in following.trips)
    return Counter(place for place in places if has_demand and place[0] in day.depot)


def _needed(day: Scenario, following: Scenario, wished: Stock) -> Stock:
    """Where the units that run `following` would start, if the flow could choose. Idle units stay where they are."""
    idle = idle_units(day)
    units = [
        unit.replace(track=None, station=day.start_station(unit) if unit.id in idle else None) for unit in day.units
    ]
    depots = [depot.replace(end_of_day={}) for depot in following.depots if depot.station in day.depot]
    holds = [decision for decision in day.decisions if getattr(decision, "unit", None) in idle]
    morning = without_planned_runs(following).replace(units=units, depots=depots, decisions=holds)
    if not (morning.trips and depots) or any(unit.type not in morning.unit_type for unit in units):
        return Counter()
    flow = best_flow(links_of(morning), supply_of(morning), FlowAttempt(preferred_starts=wished))
    return flow.starts + Counter((unit.station, unit.type) for unit in units if unit.station)


def _has_room(day: Scenario, stock: Stock, station: str) -> bool:
    metres = sum(day.unit_type[kind].length_m * count for (where, kind), count in stock.items() if where == station)
    return metres <= sum(track.length_m for track in day.depot[station].tracks) + TOLERANCE
