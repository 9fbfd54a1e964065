"""What the faults and flags of a day add up to: one order for each unit today, and others for later days."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from shared.clock import clock
from shared.disruption import Disruption, UnitCleared, UnitFault, UnitFlag
from shared.maintenance import DeferredOrder, FaultClass, ServiceOrder
from shared.railway import Unit
from shared.rules.event_log import standing
from shared.scenario import Scenario


class Needs(NamedTuple):
    today: ServiceOrder | None = None
    deferred: Sequence[DeferredOrder] = ()


def fault_classes(scenario: Scenario) -> dict[str, FaultClass]:
    classes = scenario.fault_classes or [
        FaultClass(id="A", within_hours=0),
        FaultClass(id="B", within_hours=3),
        FaultClass(id="B1", within_days=0),
        FaultClass(id="C", within_days=3),
        FaultClass(id="C1", within_days=7),
        FaultClass(id="D"),
    ]
    return {kind.id: kind for kind in classes}


def stations_for(scenario: Scenario, event: UnitFault | UnitFlag) -> list[str]:
    """A workshop is a depot that offers a service or has a `workshop_capacity`."""
    named = fault_classes(scenario)[event.fault_class].stations if isinstance(event, UnitFault) else None
    wanted = [each for each in scenario.services if isinstance(event, UnitFlag) and each.id in event.services]
    offering = {station for service in scenario.services for station in service.stations}
    workshops = [d.station for d in scenario.depots if d.station in offering or d.workshop_capacity is not None]
    return event.stations or named or [name for name in workshops if all(name in each.stations for each in wanted)]


def stopped_units(scenario: Scenario, log: Sequence[Disruption]) -> set[str]:
    """The units whose faults take them out of service at once."""
    faults = (event for _, event in open_reports(log) if isinstance(event, UnitFault))
    return {fault.unit for fault in faults if fault_classes(scenario)[fault.fault_class].within_hours == 0}


def needs_of(scenario: Scenario, morning: Sequence[Unit], log: Sequence[Disruption]) -> dict[str, Needs]:
    """Each unit's service orders, from those that it began the day with and the events since."""
    cleared = {event.unit for each in standing(log) for event in each.events if isinstance(event, UnitCleared)}
    orders = defaultdict[str, list[ServiceOrder | DeferredOrder]](list)
    for unit in morning:
        if unit.id not in cleared:
            orders[unit.id] += [*([unit.service] if unit.service else []), *unit.deferred]
    for time, event in open_reports(log):
        orders[event.unit].append(_order(scenario, event, time))
    return {unit: in_one_visit(each) for unit, each in orders.items()}


def in_one_visit(orders: Sequence[ServiceOrder | DeferredOrder]) -> Needs:
    """Today's orders become one. Any that shares no station with those that are more urgent waits for tomorrow."""
    deferred = [order for order in orders if isinstance(order, DeferredOrder)]
    due = [order for order in orders if isinstance(order, ServiceOrder)]
    today = None
    for order in sorted(due, key=lambda order: math.inf if order.by is None else order.by):
        if today is None:
            today = order
        elif both := [station for station in today.stations if station in order.stations]:
            reasons = dict.fromkeys(filter(None, (today.reason, order.reason)))
            services = list(dict.fromkeys([*today.services, *order.services]))
            today = today.replace(stations=both, services=services, reason="; ".join(reasons) or None)
        else:
            deferred.append(
                DeferredOrder(stations=order.stations, services=order.services, reason=order.reason, within_days=1)
            )
    return Needs(today, tuple(deferred))


def as_of(order: ServiceOrder | None, now: int) -> ServiceOrder | None:
    """A unit that has missed its deadline is still wanted by the night."""
    if order is None or order.by is None or order.by >= now:
        return order
    return order.replace(by=None, reason="; ".join(filter(None, (order.reason, f"was due by {clock(order.by)}"))))


def open_reports(log: Sequence[Disruption]) -> list[tuple[int, UnitFault | UnitFlag]]:
    """The faults and flags that are neither withdrawn nor cleared, each with the time of its report."""
    reports: list[tuple[int, UnitFault | UnitFlag]] = []
    for disruption in standing(log):
        for event in disruption.events:
            if isinstance(event, UnitFault | UnitFlag):
                reports.append((disruption.now, event))
            elif isinstance(event, UnitCleared):
                reports = [report for report in reports if report[1].unit != event.unit]
    return reports


def _order(scenario: Scenario, event: UnitFault | UnitFlag, time: int) -> ServiceOrder | DeferredOrder:
    stations, note = stations_for(scenario, event), f": {event.note}" if event.note else ""
    if isinstance(event, UnitFlag):
        return ServiceOrder(stations=stations, by=event.by, services=event.services, reason=f"flagged{note}")
    kind = fault_classes(scenario)[event.fault_class]
    reason = f"class {kind.id} fault{note}"
    if kind.within_hours:
        return ServiceOrder(stations=stations, by=time + round(kind.within_hours * 3600), reason=reason)
    if 0 in (kind.within_hours, kind.within_days):
        return ServiceOrder(stations=stations, reason=reason)
    return DeferredOrder(stations=stations, within_days=kind.within_days, reason=reason)
