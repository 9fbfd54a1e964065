"""The ordered compositions that a trip may run with."""

from collections.abc import Sequence

from rsrp.routing.network.regions import Region
from shared.errors import InputError
from shared.railway import Trip, UnitType
from shared.rules.trains import composition_fault, lacks_power, part_fault

Composition = tuple[int, ...]
"""Indices of unit types, front first."""

MOST_COMPOSITIONS = 1500
"""The most for one trip. Five types in two families, with four units a train, make 151."""


class Menus:
    """A menu lists the compositions open to a trip. Most trips share theirs, so each is worked out once."""

    NO_TRAIN = 0

    def __init__(self, region: Region) -> None:
        self.scenario = region.scenario
        self.fleet = [0] * len(self.scenario.unit_types)
        self.type_index = {kind.id: index for index, kind in enumerate(self.scenario.unit_types)}
        for unit in region.units:
            self.fleet[self.type_index[unit.type]] += 1
        self.menus: list[list[Composition]] = [[()]]
        self._known: dict[object, int] = {}

    def composition_of(self, units: Sequence[str]) -> Composition:
        return tuple(self.type_index[self.scenario.unit[unit].type] for unit in units)

    def menu_of(self, trip: Trip) -> int:
        fixed = None if trip.fixed is None else self.composition_of(trip.fixed)
        allowed = None if trip.allowed_types is None else tuple(trip.allowed_types)
        key = (fixed, trip.max_units, trip.max_length_m, allowed)
        if key not in self._known:
            self._known[key] = len(self.menus)
            self.menus.append(self._grow(trip) if fixed is None else [fixed] if self._may_run(trip, fixed) else [])
        return self._known[key]

    def _may_run(self, trip: Trip, composition: Composition) -> bool:
        return composition_fault(trip, self._types(composition)) is None

    def _types(self, composition: Composition) -> list[UnitType]:
        return [self.scenario.unit_types[kind] for kind in composition]

    def lacks_power(self, composition: Composition) -> bool:
        return lacks_power(self._types(composition))

    def _grow(self, trip: Trip) -> list[Composition]:
        """Extend each composition by one unit while it fits. Coaches alone are extended too, and dropped at the end."""
        menu: list[Composition] = [()]
        for shorter in menu:
            for kind, owned in enumerate(self.fleet):
                if shorter.count(kind) < owned and not part_fault(trip, self._types((*shorter, kind))):
                    menu.append((*shorter, kind))
            if len(menu) > MOST_COMPOSITIONS:
                raise InputError.at(
                    f"trips[{self.scenario.trips.index(trip)}] ({trip.id})",
                    f"could run with more than {MOST_COMPOSITIONS} compositions, which is the limit; "
                    "narrow them with max_units, max_length_m, allowed_types or families",
                )
        return [composition for composition in menu if self._may_run(trip, composition)]
