"""Carry maintenance and the operator's decisions from one revision to the next."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from rsrp.revision.events.restrictions import Restrictions
from rsrp.revision.maintenance.decisions import in_force, sorted_out
from rsrp.revision.maintenance.service_orders import Needs, as_of, needs_of
from rsrp.revision.maintenance.workshop_runs import workshop_runs
from shared.decisions import on_units, pinned_trip
from shared.disruption import Disruption
from shared.history import Morning
from shared.maintenance import Visit
from shared.plan import Plan
from shared.railway import Depot, Unit
from shared.rules.event_log import applied
from shared.rules.maintenance import due_within, km_to_services, order_of, reserves_of
from shared.scenario import Scenario


def morning_of(scenario: Scenario) -> Morning:
    """The orders and decisions before any event. Those written into a revised scenario by hand count among them."""
    log = applied(scenario)
    morning = (scenario.history.morning or Morning()) if scenario.history else Morning(now=scenario.now)
    known, needs = in_force(morning.decisions, log), needs_of(scenario, morning.units, log)
    decisions = {each.id: each for each in morning.decisions}
    decisions |= {each.id: each for each in scenario.decisions if known.get(each.id) != each}
    units = {unit.id: unit for unit in morning.units}
    for unit in scenario.units:
        today, deferred = needs.get(unit.id, Needs())
        if unit.service not in (today, as_of(today, scenario.now or 0)) or unit.deferred != list(deferred):
            units[unit.id] = Unit(id=unit.id, type=unit.type, service=unit.service, deferred=unit.deferred)
    return morning.replace(units=list(units.values()), decisions=list(decisions.values()))


class CarryOver:
    """The service orders and decisions at `now`. `log` has the old scenario's disruptions, and then the new ones."""

    def __init__(self, old: Scenario, plan: Plan, log: Sequence[Disruption], now: int) -> None:
        self.old, self.plan, self.log, self.now = old, plan, log, now
        self.morning = morning_of(old)
        self.decisions = in_force(self.morning.decisions, log)
        self.needs = needs_of(old, self.morning.units, log)

    def touches_the_plan(self) -> bool:
        """Has a service order or a decision come or gone, or has the deadline of a missed order now passed?"""
        old, earlier = self.old, applied(self.old)
        missed = [old.unit[visit.unit].service for visit in self.plan.visits if not visit.met]
        orders, before = (
            {unit: needs.today for unit, needs in each.items() if needs.today}
            for each in (self.needs, needs_of(old, self.morning.units, earlier))
        )
        overdue = any(as_of(order, self.now) != order for order in missed)
        return overdue or orders != before or self.decisions != in_force(self.morning.decisions, earlier)

    @property
    def is_eased(self) -> bool:
        """Has a decision just been lifted?"""
        return any(decision.id not in self.decisions for decision in self.old.decisions)

    def carried_into(self, new: Scenario, km_run: Mapping[str, float]) -> Scenario:
        """`new` with its orders, decisions and odometers. `km_run` has each unit's km on the trips that it dropped."""
        new = new.replace(units=[self._moved_on(unit, km_run[unit.id]) for unit in new.units])
        binding, set_aside = sorted_out(new, list(self.decisions.values()))
        assert new.history
        morning = None if self.morning == Morning() else self.morning
        new = new.replace(decisions=binding, history=new.history.replace(morning=morning, set_aside=set_aside))
        visits = {visit.unit: visit for visit in self._visits_begun(new)}
        units = [
            unit.replace(visit=visits[unit.id])
            if unit.id in visits
            else unit.replace(service=as_of(unit.service, self.now))
            for unit in new.units
        ]
        return new.replace(units=units, depots=list(self._with_places_left(new, visits)))

    def with_runs_on_offer(self, new: Scenario, restrictions: Restrictions) -> Scenario:
        """Empty runs to a workshop for the orders that are new, were missed, or can no longer be met without."""
        history = new.history
        assert history
        taken = {trip.id for trip in (*new.trips, *history.timetable, *history.trips, *history.empty_runs)}
        met = {v.unit for v in self.plan.visits if v.met and self.old.unit[v.unit].service == new.unit[v.unit].service}
        runs = workshop_runs(new, restrictions, taken, new.unit.keys() - met)
        return new.replace(trips=[*new.trips, *runs], history=history.replace(empty_runs=[*history.empty_runs, *runs]))

    def _moved_on(self, unit: Unit, km: float) -> Unit:
        today, deferred = self.needs.get(unit.id, Needs())
        if km and unit.odometers:
            odometers = {service: round(before + km, 6) for service, before in unit.odometers.items()}
            unit = unit.replace(odometers=odometers, km_today=round((unit.km_today or 0) + km, 6))
        return unit.replace(service=today, deferred=list(deferred), visit=None)

    def _visits_begun(self, new: Scenario) -> Iterator[Visit]:
        """A unit that has reached its workshop stays there, unless its order is gone or a decision fetches it out."""
        assert new.history
        met = [visit for visit in self.plan.visits if visit.met]
        due = due_within(new, reserves_of(new)) if met else {}
        standing = {stay.unit: stay.station for stay in new.history.stays if stay.departure is None}
        dawn = min((trip.departure for trip in new.history.timetable), default=0)
        needed = {
            each.unit for each in on_units(new.decisions) if (trip := pinned_trip(each)) and not new.trip[trip].fixed
        }
        needed.update(unit for trip in new.trips if trip.departure >= self.now for unit in trip.fixed or ())
        for visit in met:
            unit, is_there = new.unit[visit.unit], standing.get(visit.unit) == visit.station
            order = order_of(new, unit, due)
            has_begun = is_there and (dawn if visit.time is None else visit.time) <= self.now
            if has_begun and unit.id not in needed and order and visit.station in order.stations:
                left = km_to_services(new, unit)
                to_count = sum(trip.km for trip in new.trips if unit.id in (trip.fixed or ()))
                thrown_away = sum(max(0.0, left[name] - to_count) for name in order.services if name in left)
                yield visit.replace(order=order, services=order.services, km_thrown_away=round(thrown_away, 6))

    def _with_places_left(self, new: Scenario, visits: Mapping[str, Visit]) -> Iterator[Depot]:
        taken = Counter(visit.station for visit in visits.values())
        taken.subtract(unit.visit.station for unit in self.old.units if unit.visit)
        for depot in new.depots:
            places = depot.workshop_capacity
            yield depot if places is None else depot.replace(workshop_capacity=max(0, places - taken[depot.station]))
