"""The fleet: the types that are proposed, how many units of each, and where the spare ones stand."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping

from rsrp.circulation.stock import DepotStock, Fleet
from services.formats import assumed
from shared.railway import Depot, Unit, UnitType
from shared.rules.trains import TOLERANCE


def propose_types(systems: Mapping[str, tuple[str, ...]], max_units: Mapping[str, int]) -> Fleet:
    """One type for each group of lines that can share trains. `max_units` is by line. It has no units yet."""
    groups, fleet = sorted(set(systems.values())), Fleet(is_given=False)
    for lines in groups:
        kind = "train" if len(groups) == 1 else f"train-{lines[0]}"
        fleet.types[kind] = UnitType(
            id=kind, length_m=assumed.LENGTH_M, seats=assumed.SEATS, cost_per_km=assumed.COST_PER_KM
        )
        fleet.max_units[kind] = max(max_units.get(line, 1) for line in lines)
        if len(groups) > 1:
            fleet.lines[kind] = lines
    return fleet


def propose_units(fleet: Fleet, stock: DepotStock, depots: Mapping[str, Depot]) -> int:
    """Add the units that the circulation needs, and spares as far as there is room. Returns the number of those."""
    room = _Room(fleet, stock, depots, stock.starts)
    for kind in fleet.types:
        needed = [station for station, other in stock.starts.elements() if other == kind]
        spares = room.spread(kind, math.ceil(len(needed) * assumed.SPARE_SHARE))
        for number, station in enumerate(sorted(needed + spares), 1):
            fleet.units.append(Unit(id=f"{kind}-{number}", type=kind, station=station))
    return len(fleet.units) - stock.starts.total()


def place_units(fleet: Fleet, stock: DepotStock, depots: Mapping[str, Depot]) -> None:
    """Give a station to each unit that has none: where the circulation needs it, and the idle ones in proportion."""
    starts = stock.starts
    if not any(depot.end_of_day for depot in depots.values()):  # An idle unit may stand where it does to meet a target.
        needed = starts & Counter({(s, kind): stock.needed(s, kind) - fleet.at(s)[kind] for s, kind in starts})
        room, idle = _Room(fleet, stock, depots, needed), Counter(kind for _, kind in (starts - needed).elements())
        longest_first = sorted(idle, key=lambda kind: -fleet.types[kind].length_m)
        spread = needed + Counter((s, kind) for kind in longest_first for s in room.spread(kind, idle[kind]))
        starts = spread if spread.total() == starts.total() else starts
    stations = defaultdict[str, list[str]](list)
    for station, kind in sorted(starts.elements(), reverse=True):
        stations[kind].append(station)
    fleet.units = [unit if unit.station else unit.replace(station=stations[unit.type].pop()) for unit in fleet.units]


def fits(units: Mapping[str, int], depot: Depot, fleet: Fleet) -> bool:
    """Do so many of each type find room, the longest first?"""
    left = [track.length_m for track in depot.tracks]
    for length in sorted((fleet.types[kind].length_m for kind in Counter(units).elements()), reverse=True):
        if not (fitting := [metres for metres in left if metres + TOLERANCE >= length]):
            return False
        left[left.index(min(fitting))] -= length
    return True


class _Room:
    """Where one more unit can stand all day without being in the circulation's way."""

    def __init__(self, fleet: Fleet, stock: DepotStock, depots: Mapping[str, Depot], starts: Counter[tuple[str, str]]):
        self._fleet, self._stock, self._depots = fleet, stock, depots
        self._morning = {station: fleet.at(station) for station in depots}
        for (station, kind), count in starts.items():
            self._morning[station][kind] += count

    def spread(self, kind: str, count: int) -> list[str]:
        """Stations for up to `count` units: in turn at the depots that send out the type, the busiest first."""
        busy = Counter(move.station for move in self._stock.moves if move.leaves and move.type == kind)
        given = [station for station, depot in self._depots.items() if depot.tracks]
        found: list[str] = []
        for stations in ([station for station, _ in busy.most_common()], given or list(self._depots)):
            while stations and len(found) < count:
                if self._claim(station := stations.pop(0), kind):
                    found.append(station)
                    stations.append(station)
        return found

    def _claim(self, station: str, kind: str) -> bool:
        morning, depot = self._morning[station] + Counter([kind]), self._depots[station]
        levels = {frozenset(level.items()) for level in self._stock.levels(station, morning)} if depot.tracks else ()
        if granted := all(fits(dict(level), depot, self._fleet) for level in levels):
            self._morning[station] = morning
        return granted
