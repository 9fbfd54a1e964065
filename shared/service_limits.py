"""What odometers mean for a route: the km left, the km kept to reach a workshop, and when a unit is due."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import networkx

from shared.duties import Duty
from shared.maintenance import Service, ServiceOrder
from shared.scenario import Scenario


def with_maintenance(scenario: Scenario, duties: Mapping[str, Duty]) -> dict[str, Duty]:
    reach = km_to_workshops(scenario)
    due = {service.id: _due_within(scenario, service, reach[service.id]) for service in scenario.services}
    return {name: _limited(scenario, duty, reach, due) for name, duty in duties.items()}


def km_to_workshops(scenario: Scenario) -> dict[str, dict[str, float]]:
    """By service and station, the km along the lines to the nearest depot that offers it, where one can be reached."""
    lines: networkx.Graph[str] = networkx.Graph()
    lines.add_nodes_from(scenario.depot)
    for here, there, km in _stretches(scenario):
        if not lines.has_edge(here, there) or km < lines.edges[here, there]["weight"]:
            lines.add_edge(here, there, weight=km)
    return {
        service.id: dict(networkx.multi_source_dijkstra_path_length(lines, set(service.stations)))
        for service in scenario.services
    }


def _stretches(scenario: Scenario) -> Iterator[tuple[str, str, float]]:
    # The base timetable has the stretches that a blockage has cut out of today's trips, or that lie in the past.
    for trip in (*scenario.trips, *(scenario.history.timetable if scenario.history else ())):
        points = [(trip.origin, 0.0), *((stop.station, stop.km) for stop in trip.stops), (trip.destination, trip.km)]
        for (here, start), (there, end) in pairwise(points):
            yield here, there, end - start


def _due_within(scenario: Scenario, service: Service, reach: Mapping[str, float]) -> float:
    """By default a unit is due once its km would not cover the way from the farthest depot and the longest trip."""
    if service.due_within_km is not None:
        return service.due_within_km
    farthest = max(km for station, km in reach.items() if station in scenario.depot)
    return farthest + max((trip.km for trip in scenario.trips), default=0)


def _limited(
    scenario: Scenario, duty: Duty, reach: Mapping[str, Mapping[str, float]], due: Mapping[str, float]
) -> Duty:
    unit = duty.unit
    services = [service for service in scenario.services if service.id in unit.odometers]
    left = {service.id: max(0.0, service.interval_km - unit.odometers[service.id]) for service in services}
    # What is fixed cannot be undone, and a unit that is already too far from a workshop may stay where it is.
    run_anyway = sum(scenario.trip[trip].km for trip in duty.must_run)
    if_ending_at = {
        station: max(run_anyway, min(km - reach[name].get(station, 0.0) for name, km in left.items()))
        for station in (scenario.depot if left else ())
    }
    nearly_due = sorted(
        (service for service in services if left[service.id] <= due[service.id]), key=lambda s: left[s.id]
    )
    order = unit.service or _order_for(nearly_due)
    return replace(
        duty,
        km_left=min(duty.km_left, min(left.values(), default=math.inf)),
        km_if_ending_at=if_ending_at,
        order=order,
        km_to_service=[left[name] for name in order.services if name in left] if order else (),
    )


def _order_for(nearly_due: list[Service]) -> ServiceOrder | None:
    """One visit for the most urgent service, and for as many of the others as the same depots offer."""
    stations, names = None, []
    for service in nearly_due:
        if shared := [station for station in service.stations if stations is None or station in stations]:
            stations = shared
            names.append(service.id)
    return ServiceOrder(stations=stations, services=names, reason="nearly due") if stations else None
