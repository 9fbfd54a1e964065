"""Split a circulation into routes: name a unit for every stint, keeping units on their planned routes."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from rsrp.routing.network.circulation import Circulation, Stint
from shared.railway import Trip
from shared.rules.unit_limits import UnitLimits

Assignment = list[str]
"""The unit of each stint."""


def split(
    circulation: Circulation, unit_limits: Mapping[str, UnitLimits], given: Mapping[int, str], reserved: Collection[str]
) -> Assignment | None:
    """Name a unit for each stint, or None if a depot runs out. `reserved` units get only the stints `given` to them."""
    net, scenario = circulation.network, circulation.network.scenario
    assignment = [stint.aboard or "" for stint in circulation.stints]
    wishes = [_wishes(circulation, stint) for stint in circulation.stints]
    wanted = Counter(
        unit for stint, wish in zip(circulation.stints, wishes, strict=True) if not stint.aboard for unit in wish
    )
    km = [sum(net.trips[trip].km for trip, _ in stint.slots) for stint in circulation.stints]
    left = {unit.id: unit_limits[unit.id].km_left for unit in net.region.units}
    standing = _standing_at_the_start(circulation)
    for shunt in circulation.shunts:
        stint = shunt.stint
        units = standing[net.events[shunt.event].depot, scenario.unit_types[circulation.stints[stint].type].id]
        if circulation.entering(shunt):
            units.append(assignment[stint])
            left[assignment[stint]] -= km[stint]
            continue
        able = [unit for unit in reversed(units) if (unit == given[stint] if stint in given else unit not in reserved)]
        if not able:
            return None
        wanted.subtract(wishes[stint].keys())
        assignment[stint] = max(able, key=lambda unit: (left[unit] >= km[stint], wishes[stint][unit], -wanted[unit]))
        units.remove(assignment[stint])
    return assignment


def routes_in(circulation: Circulation, assignment: Assignment) -> dict[str, list[Trip]]:
    net = circulation.network
    routes: dict[str, list[Trip]] = {unit.id: [] for unit in net.region.units}
    for shunt in circulation.shunts:
        if circulation.entering(shunt):
            routes[assignment[shunt.stint]] += [net.trips[trip] for trip, _ in circulation.stints[shunt.stint].slots]
    return routes


def kept_as_planned(circulation: Circulation, assignment: Assignment) -> int:
    """How well an assignment keeps to the plan in force."""
    return sum(_wishes(circulation, stint)[unit] for stint, unit in zip(circulation.stints, assignment, strict=True))


def _wishes(circulation: Circulation, stint: Stint) -> Counter[str]:
    """How much each unit is wanted for a stint: most if it is fixed there, and more if planned in the same position."""
    wishes: Counter[str] = Counter()
    for index, position in stint.slots:
        trip = circulation.network.trips[index]
        for at, unit in enumerate(trip.planned or ()):
            wishes[unit] += 3 if at == position else 2
        if trip.fixed:
            wishes[trip.fixed[position]] += 1000
    return wishes


def _standing_at_the_start(circulation: Circulation) -> dict[tuple[int, str], list[str]]:
    """The units in each depot by type, with those that are easiest to get at listed last."""
    net, scenario = circulation.network, circulation.network.scenario
    standing = defaultdict(list)
    behind = {
        unit.id: depth
        for depot in net.region.depots
        for track in depot.tracks
        for depth, unit in enumerate(reversed(scenario.standing_on(track.id)))
    }
    for unit in sorted(net.region.units, key=lambda unit: -behind.get(unit.id, -1)):
        if station := scenario.start_station(unit):
            standing[net.depot_index[station], unit.type].append(unit.id)
    return standing
