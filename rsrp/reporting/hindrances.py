"""What keeps a unit, a type or the whole fleet from a run of trips, in words."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

from shared.decisions import AvoidLine, HoldReserve, PinTrack, in_words, on_units, pinned_trip
from shared.plan import Plan
from shared.railway import Stay, Trip, UnitType
from shared.rules.fleet_limits import limits_by_unit
from shared.rules.trains import TOLERANCE, composition_fault, lacks_power, part_fault
from shared.rules.unit_limits import UnitLimits, routes_of
from shared.scenario import Scenario

MOST_LISTED = 4


def listing(items: Sequence[str]) -> str:
    """`a`, `a and b`, or `a, b, c, d and 3 more`."""
    shown = [*items[:MOST_LISTED], f"{len(items) - MOST_LISTED} more"] if len(items) > MOST_LISTED + 1 else items
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


class Hindrances:
    """Each method words one cause, or returns None. Its `trips` must be run by the same units, one after another."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.scenario, self.plan = scenario, plan
        self._failed = {unit.id for unit in scenario.history.failed} if scenario.history else set()
        self._fleet = [scenario.unit_type[kind] for kind in dict.fromkeys(unit.type for unit in scenario.units)]

    def types_for(self, trips: Sequence[Trip]) -> list[UnitType]:
        """The types of which one unit alone could run all the trips, so never coaches."""
        return [kind for kind in self._fleet if not any(composition_fault(trip, [kind]) for trip in trips)]

    def no_type_for(self, trip: Trip) -> str | None:
        if self.types_for([trip]):
            return None
        if not (self._fleet and trip.max_units):
            return "its max_units is 0" if self._fleet else "the scenario has no units"
        allowed = [kind for kind in self._fleet if trip.allowed_types is None or kind.id in trip.allowed_types]
        if not allowed:
            return f"the fleet has no unit of a type that it allows ({', '.join(trip.allowed_types or ['none'])})"
        if lacks_power(allowed):
            return f"the fleet has no powered unit that may haul it, only {listing([kind.id for kind in allowed])}"
        shortest = min((kind for kind in allowed if kind.powered), key=lambda kind: kind.length_m)
        units = [unit.id for unit in self.scenario.units if unit.type == shortest.id]
        which = units[0] if len(units) == 1 else f"type {shortest.id}"
        lengths = f"{shortest.length_m:g} m, where {trip.id} may be {trip.max_length_m:g} m"
        return f"{which} is too long ({lengths}), and no shorter type may run it"

    def no_common_type(self, trips: Sequence[Trip]) -> str | None:
        if self.types_for(trips):
            return None
        clash = next((pair for pair in combinations(trips, 2) if not self.types_for(pair)), trips)
        allows = ", ".join(f"{t.id} takes {' or '.join(kind.id for kind in self.types_for([t]))}" for t in clash)
        station = self.scenario.name_of(clash[0].destination)
        names = listing([trip.id for trip in clash])
        return f"{names} allow no common type ({allows}), and {station} has no depot at which to change units"

    def no_unit_for(self, trips: Sequence[Trip]) -> str | None:
        """Why none of the units of the right types could run the trips, wherever it stood."""
        types = {kind.id for kind in self.types_for(trips)}
        causes = []
        for unit in (unit.id for unit in self.scenario.units if unit.type in types):
            if not (cause := self._in_every_plan(unit, trips)):
                return None
            causes.append(cause)
        other = "unit" if all(kind.powered for kind in self._fleet) else "powered unit"
        return f"{listing(causes)}, and no other {other} may run it"

    def of_unit(self, unit: str, trips: Sequence[Trip]) -> str | None:
        kind = self.scenario.type_of(unit)
        if barred := next((trip for trip in trips if part_fault(trip, [kind])), None):
            is_allowed = barred.allowed_types is None or kind.id in barred.allowed_types
            return f"{unit} is {'too long for' if is_allowed else 'of a type that may not run'} {barred.id}"
        spare = self._limits[unit].km_left - sum(trip.km for trip in self._routes[unit])
        if cause := self._in_every_plan(unit, trips):
            return cause
        if spare + TOLERANCE < sum(trip.km for trip in trips):
            return f"{unit} has {round(max(0.0, spare), 1):g} km left beside its other trips, {_for_the_km_of(trips)}"
        return f"{unit} cannot run without a powered unit" if lacks_power([kind]) else None

    def of_its_planned_units(self, trip: Trip) -> str:
        """The start of a sentence on what has become of the units of the plan in force; empty if nothing bars them."""
        causes = [cause for unit in trip.planned or () if (cause := self._in_every_plan(unit, [trip]))]
        return f"{listing(causes)}, and " if causes else ""

    def on_its_track(self, stay: Stay, there: Sequence[Stay], time: int) -> str | None:
        """Why a parked unit cannot leave its track at `time`. `there` are the stays in its depot then."""
        if stay.track is None:
            return None
        track = self.scenario.track[stay.track]
        if track.is_closed(time):
            return f"{stay.unit} is on the closed track {track.id}"
        neighbours = (other for other in there if other.track == track.id and track.access == "lifo")
        for other in (other for other in neighbours if self._depth(other) > self._depth(stay)):
            if other.unit in self._failed:
                return f"{stay.unit} stands behind the failed {other.unit}"
            if cause := self._stays_in(other.unit):
                return f"{stay.unit} stands behind {other.unit}, which {cause}"
        return None

    def work_of(self, unit: str, trip: str) -> str:
        """A trip of the unit's, and the decision that may have sent it there."""
        pins = (each for each in on_units(self.scenario.decisions) if each.unit == unit and pinned_trip(each))
        return f"{trip} under decision {in_words(pin)}" if (pin := next(pins, None)) else trip

    def _in_every_plan(self, unit: str, trips: Sequence[Trip]) -> str | None:
        if unit in self._failed:
            return f"{unit} has failed"
        if cause := self._stays_in(unit) or self._decided_otherwise(unit, trips):
            return f"{unit} {cause}"
        if (left := self._limits[unit].km_left) + TOLERANCE < sum(trip.km for trip in trips):
            return f"{unit} has {round(left, 1):g} km left, {_for_the_km_of(trips)}"
        return None

    def _stays_in(self, unit: str) -> str | None:
        if self.scenario.unit[unit].visit:
            return "is in the workshop"
        holds = (each for each in self.scenario.decisions if isinstance(each, HoldReserve) and each.unit == unit)
        return next((f"is kept in by decision {in_words(hold)}" for hold in holds), None)

    def _decided_otherwise(self, unit: str, trips: Sequence[Trip]) -> str | None:
        for decision in (each for each in on_units(self.scenario.decisions) if each.unit == unit):
            pinned = self.scenario.trip.get(pinned_trip(decision) or "")
            if isinstance(decision, AvoidLine):
                is_barred = any(trip.line == decision.line for trip in trips)
            elif pinned and pinned not in trips:
                is_barred = pinned.departure < trips[-1].arrival and trips[0].departure < pinned.arrival
                is_barred |= isinstance(decision, PinTrack) and pinned.next == trips[0].id
            else:
                is_barred = False
            if is_barred:
                return f"is barred by decision {in_words(decision)}"
        return None

    def _depth(self, stay: Stay) -> tuple[int, int]:
        """A key that sorts the stays on a track from the buffer stop to the open end."""
        unit = self.scenario.unit[stay.unit]
        stood_at_start = unit.track == stay.track and stay.from_trip not in self.scenario.trip
        train = self.plan.trains.get(stay.from_trip or "", [])
        place = train.index(unit.id) if unit.id in train else 0
        return (-1, unit.position or 0) if stood_at_start else (stay.arrival or 0, place)

    @cached_property
    def _limits(self) -> dict[str, UnitLimits]:
        return limits_by_unit(self.scenario)

    @cached_property
    def _routes(self) -> dict[str, list[Trip]]:
        return routes_of(self.scenario, self.plan.trains)


def _for_the_km_of(trips: Sequence[Trip]) -> str:
    km = f"{round(sum(trip.km for trip in trips), 1):g} km"
    if len(trips) == 1:
        return f"for the {km} of {trips[0].id}"
    run = "round trip" if trips[0].origin == trips[-1].destination else "run from depot to depot"
    return f"for a {run} of {km} ({listing([trip.id for trip in trips])})"
