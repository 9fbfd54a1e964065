"""The trains that a circulation shows: which trip's units go on to which, by a link or by dividing or joining."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

from shared.clock import seconds

Trains = Mapping[str, list[str]]
Item = dict[str, Any]
LONGEST_TURN = 30 * 60
"""Units that wait longer beside a depot are taken to go into it."""


def turns_back(came: Item, goes: Item) -> bool:
    """Do the stops of two trips show that a train starts the second with the other end in front than the first?"""
    behind = came["stops"][-1]["station"] if came["stops"] else came["origin"]
    ahead = goes["stops"][0]["station"] if goes["stops"] else goes["destination"]
    return bool((int(behind == ahead) + sum(stop.get("reverses") is True for stop in came["stops"])) % 2)


class ShownTrains:
    """`data` is the scenario as JSON values, which gains the links and couplings."""

    def __init__(self, data: Item, trains: Trains, routes: Mapping[str, Sequence[Item]], parked: Collection[str]):
        """`parked` are the trips after which some unit is known to go into a depot."""
        self._data, self._trains, self._parked = data, trains, parked
        self._trips = {trip["id"]: trip for trip in data["trips"]}
        self._shunt = {depot["station"]: 60 * depot.get("shunt_minutes", 0) for depot in data["depots"]}
        turns = {(one["id"], other["id"]): None for route in routes.values() for one, other in pairwise(route)}
        self._turns = [turn for turn in turns if self._stays_at_platform(*turn)]

    def couple(self, only_if_needed: bool) -> int:
        """Where all the units of one trip go on as two, or of two as one; `only_if_needed`, where no depot could."""
        after, before = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        for one, other in self._turns:
            after[one].append(other)
            before[other].append(one)
        found = [([trunk], two) for trunk, two in after.items() if len(two) == 2]
        found += [(two, [trunk]) for trunk, two in before.items() if len(two) == 2]
        previous = {trip["next"]: name for name, trip in self._trips.items() if "next" in trip}
        count = 0
        for arriving, leaving in found:
            units = [sorted(unit for trip in side for unit in self._trains[trip]) for side in (arriving, leaving)]
            onward = {self._trips[trip].get("next") for trip in arriving} <= {None, *leaving}
            free = onward and {previous.get(trip) for trip in leaving} <= {None, *arriving}
            needed = not only_if_needed or any(self._misses_depot(a, b) for a in arriving for b in leaving)
            if units[0] == units[1] and free and needed and not any(trip in self._parked for trip in arriving):
                self._data.setdefault("couplings", []).append(self._coupling(arriving, leaving))
                count += 1
                for trip in arriving:
                    self._trips[trip].pop("next", None)
        return count

    def link(self) -> int:
        """The shortest waits first."""
        ended, begun = ({t for each in self._data.get("couplings", ()) for t in each[side]} for side in ("from", "to"))
        count = 0
        for one, other in sorted(self._turns, key=lambda turn: self._wait(*turn)):
            if one not in ended and other not in begun:
                ended.add(one)
                begun.add(other)
                self._describe_turn(one, other)
                count += 1
        return count

    def _wait(self, one: str, other: str) -> int:
        return seconds(self._trips[other]["departure"]) - seconds(self._trips[one]["arrival"])

    def _stays_at_platform(self, one: str, other: str) -> bool:
        station, wait = self._trips[other]["origin"], self._wait(one, other)
        brief = station not in self._shunt or wait <= max(LONGEST_TURN, 2 * self._shunt[station])
        return self._trips[one]["destination"] == station and wait >= 0 and brief

    def _misses_depot(self, one: str, other: str) -> bool:
        if self._trips[one].get("next") == other:
            return False
        station = self._trips[other]["origin"]
        return station not in self._shunt or self._wait(one, other) < 2 * self._shunt[station]

    def _flips(self, one: str, other: str) -> bool:
        """As the order of the units shows, or for a single one as the stops do."""
        before, after = self._trains[one], self._trains[other]
        if len(kept := [unit for unit in before if unit in after]) > 1:
            return kept != [unit for unit in after if unit in before]
        return turns_back(self._trips[one], self._trips[other])

    def _describe_turn(self, one: str, other: str) -> None:
        trip, after = self._trips[one], self._trains[other]
        trip["next"] = other
        trip.setdefault("reverses", self._flips(one, other))
        if self._trains[one][0] != (after[-1] if trip["reverses"] else after[0]):
            trip.setdefault("shunt_side", "front")

    def _coupling(self, arriving: list[str], leaving: list[str]) -> Item:
        """The portions are listed from the trunk's front."""
        dividing = len(leaving) == 2
        [trunk], portions = (arriving, leaving) if dividing else (leaving, arriving)
        portions.sort(key=lambda trip: self._trains[trunk].index(self._trains[trip][0]))
        backwards = [trip for trip in portions if (self._flips(trunk, trip) if dividing else self._flips(trip, trunk))]
        return {"from": arriving, "to": leaving, "reversed": backwards}
