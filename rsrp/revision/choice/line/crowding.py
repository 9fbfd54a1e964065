"""Where the line is so full that holding trains does not clear it, and some must be taken off it.

On a trunk whose trains follow each other at the headway, a late train makes every later one late, all day. The remedy
is a gap: a few trains are turned before the trunk. Those trains must then be open to choice, as for a blockage.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from rsrp.revision.choice.line.conflicts import LineConflict
from rsrp.revision.state.setting import Setting
from shared.rules.track_graph import Pair

BEFORE, AFTER = 5 * 60, 25 * 60
"""The trains on a crowded leg are opened to choice from so many seconds before a conflict until so many after it."""


@dataclass(frozen=True)
class Crowding:
    legs: frozenset[Pair] = frozenset()
    """In both directions, since a train that is turned early leaves a trip of the other direction to be cut too."""
    trips: frozenset[str] = frozenset()

    def with_conflicts(self, setting: Setting, conflicts: Iterable[LineConflict]) -> "Crowding":
        """Add the trains of these conflicts, the crowded legs on their way, and the other trains on those legs."""
        line, trips, entries = setting.line, set(self.trips), dict[Pair, list[int]]()
        for conflict in conflicts:
            for timed in conflict.runs:
                trips.add(timed.course.trip.id)
                for point in (point for point in range(timed.last) if timed.times[2 * point + 2] >= setting.now):
                    leg, enters = (timed.stations[point], timed.stations[point + 1]), timed.as_chosen[2 * point + 1]
                    if leg[0] == conflict.station or line.is_crowded(leg, enters):
                        entries.setdefault(leg, []).append(max(enters, setting.now))
        legs = {way: min(times) for leg, times in entries.items() for way in (leg, (leg[1], leg[0]))}
        for leg, time in legs.items():
            start = max(setting.now - BEFORE, time - BEFORE)
            trips.update(passage.trip for passage in line.booked(leg) if start <= passage.enters <= time + AFTER)
        return Crowding(self.legs.union(legs), frozenset(trips & setting.pieces.keys()))
