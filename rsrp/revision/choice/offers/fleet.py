"""Trains as the choice sees them: which units they hold, but not in what order."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from functools import cache
from itertools import combinations

from shared.railway import Trip, UnitType
from shared.rules.trains import composition_fault, part_fault
from shared.scenario import Scenario

Composition = tuple[int, ...]
"""The numbers of the units' types, sorted.

With n types, a unit that must leave service has n added to its number, and a dead one 2n.
"""

SHORT_MENU = 6
"""A trip with no more compositions than this is offered them all."""
LONGEST_MENU = 400


class TrainMenu:
    """`retired` are the units that stay in the first depot that they reach.

    `dead` has those among them that may carry no passengers, each with the time from which it can be moved.
    """

    def __init__(self, scenario: Scenario, retired: Set[str], dead: Mapping[str, int] | None = None) -> None:
        self.dead = dead or {}
        self.scenario, self.retired, self.types = scenario, retired, scenario.unit_types
        self.number = {kind.id: number for number, kind in enumerate(self.types)}
        self.owned = [sum(unit.type == kind.id for unit in scenario.units) for kind in self.types]
        self.is_coarse = False
        self._menus: dict[object, list[Composition]] = {}
        self._admitted: dict[object, bool] = {}
        self.rate = cache(self._rate)
        """What a km costs with a composition and a demand, for running and for missing seats."""
        self._of, self.sound = cache(self._composition_of), cache(self._sound)

    def of(self, units: Iterable[str]) -> Composition:
        return self._of(tuple(units))

    def _composition_of(self, units: tuple[str, ...]) -> Composition:
        return tuple(sorted(self.kind_of(unit) for unit in units))

    def kind_of(self, unit: str) -> int:
        return self.number[self.scenario.unit[unit].type] + self._unfitness(unit)

    def _unfitness(self, unit: str) -> int:
        return len(self.types) * (2 if unit in self.dead else unit in self.retired)

    def like(self, units: Iterable[str]) -> Composition:
        """The composition of these units, as if none of them had to leave service."""
        return self.sound(self.of(units))

    def _sound(self, train: Composition) -> Composition:
        return tuple(sorted(kind % len(self.types) for kind in train))

    def has_retired(self, train: Composition) -> bool:
        return bool(train) and train[-1] >= len(self.types)

    def has_dead(self, train: Composition) -> bool:
        return bool(train) and train[-1] >= 2 * len(self.types)

    def stands_until(self, train: Composition) -> int:
        """The time before which a train cannot move, because a unit in it is dead."""
        return max(self.dead.values()) if self.has_dead(train) else 0

    def type_of(self, kind: int) -> UnitType:
        return self.types[kind % len(self.types)]

    def metres(self, train: Composition) -> float:
        return sum(self.type_of(kind).length_m for kind in train)

    def admits(self, trip: Trip, train: Composition) -> bool:
        if self.dead and self.has_dead(train) and not trip.optional:
            return False
        key = limits_of(trip), train
        if key not in self._admitted:
            self._admitted[key] = composition_fault(trip, [self.type_of(kind) for kind in train]) is None
        return self._admitted[key]

    def every(self, trip: Trip) -> list[Composition]:
        """All compositions of sound units that may run the trip, the shortest first."""
        if (key := limits_of(trip)) not in self._menus:
            menu: list[Composition] = [()]
            for shorter in menu:
                for kind in range(shorter[-1] if shorter else 0, len(self.types)):
                    has_one = shorter.count(kind) < self.owned[kind] and len(menu) <= LONGEST_MENU
                    if has_one and not part_fault(trip, [self.types[each] for each in (*shorter, kind)]):
                        menu.append((*shorter, kind))
            self._menus[key] = [train for train in menu[1:] if self.admits(trip, train)]
        return self._menus[key]

    def is_least(self, train: Composition) -> bool:
        """Whether it is the shortest train that can move its units: one powered unit, with at most one coach."""
        return len(train) <= 2 and sum(self.type_of(kind).powered for kind in train) == 1

    def menu(self, trip: Trip, likely: Iterable[Composition]) -> list[Composition]:
        """The compositions to offer a trip. Of many, only the least trains and those `likely` to be at hand."""
        every = self.every(trip)
        wanted = [*(train for train in every if len(every) <= SHORT_MENU or self.is_least(train)), *likely]
        return [train for train in dict.fromkeys(wanted) if train and self.admits(trip, train)]

    def longest(self, trip: Trip, kind: int) -> int:
        """The most units of one type that may run the trip together; 1 for a coach, which needs a locomotive."""
        return max((len(train) for train in self.every(trip) if set(train) == {kind}), default=1)

    def cheapest_rate(self, trip: Trip, demand: float) -> float:
        return min((self.rate(train, demand) for train in self.every(trip)), default=float("inf"))

    def _rate(self, train: Composition, demand: float) -> float:
        types = [self.type_of(kind) for kind in train]
        missing = max(0.0, demand - sum(kind.seats for kind in types))
        return sum(kind.cost_per_km for kind in types) + self.scenario.costs.missing_seat_km * missing

    def parts(self, train: Composition) -> list[tuple[Composition, Composition]]:
        """Each way to take some units off: those that stay in the train, and the others."""
        return _parts(train)

    def portions(self, train: Composition) -> list[tuple[Composition, Composition]]:
        """Each way to divide a train into two."""
        return _parts(train)


class CoarseMenu(TrainMenu):
    """Whole trains, each counted as one powered unit that suits any demand. Types that suit the same trips are one."""

    def __init__(self, fine: TrainMenu, trips: Iterable[Trip]) -> None:
        super().__init__(fine.scenario, fine.retired, fine.dead)
        self.is_coarse, self.fine = True, fine
        samples = {limits_of(trip): trip for trip in trips}.values()
        self.compositions = {train for trip in samples for train in fine.every(trip)}
        admitted = [[fine.admits(trip, (kind,)) for trip in samples] for kind in range(len(self.types))]
        self.first_alike = [admitted.index(each) for each in admitted]

    def _composition_of(self, units: tuple[str, ...]) -> Composition:
        kinds = super()._composition_of(units)
        if not (powered := [kind for kind in kinds if self.type_of(kind).powered]):
            return kinds[-1:]
        return (powered[-1] % len(self.types) + kinds[-1] - kinds[-1] % len(self.types),)

    def kind_of(self, unit: str) -> int:
        return self.first_alike[self.number[self.scenario.unit[unit].type]] + self._unfitness(unit)

    def every(self, trip: Trip) -> list[Composition]:
        return list(dict.fromkeys((self.first_alike[train[0]],) for train in self.fine.every(trip) if len(train) == 1))

    def _rate(self, train: Composition, demand: float) -> float:
        kind = train[0] % len(self.types)
        alike = (each for each in self.compositions if self.first_alike[self._first_powered(each)] == kind)
        return min((self.fine.rate(each, demand) for each in alike), default=0.0)

    def _first_powered(self, train: Composition) -> int:
        return next(kind for kind in train if self.types[kind].powered)

    def portions(self, train: Composition) -> list[tuple[Composition, Composition]]:
        return [(train, train)]


def limits_of(trip: Trip) -> tuple[object, ...]:
    return trip.max_units, trip.max_length_m, None if trip.allowed_types is None else tuple(trip.allowed_types)


@cache
def _parts(train: Composition) -> list[tuple[Composition, Composition]]:
    kept: Iterator[Composition] = (each for size in range(1, len(train)) for each in combinations(train, size))
    return [(each, without(train, each)) for each in dict.fromkeys(kept)]


def without(train: Sequence[int], some: Sequence[int]) -> Composition:
    rest = list(train)
    for kind in some:
        if kind in rest:
            rest.remove(kind)
    return tuple(rest)
