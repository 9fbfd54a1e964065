"""Empty runs to a workshop, on offer to the units that the timetable does not bring there."""

from collections.abc import Container, Iterator
from itertools import pairwise

from rsrp.circulation.paths import FreePaths
from rsrp.revision.calls import points_of
from rsrp.revision.events.restrictions import Restrictions
from shared.decisions import HoldReserve
from shared.maintenance import ServiceOrder
from shared.railway import Trip, UnitType
from shared.rules.fleet_limits import limits_by_unit
from shared.rules.line import line_of
from shared.rules.reach import possible_endings
from shared.rules.track_graph import EmptyRunFinder, TrackGraph, leaving_at
from shared.rules.trains import entering_time
from shared.rules.unit_limits import UnitLimits
from shared.scenario import Scenario

SPACING = 10 * 60
"""Seconds between two offers from one depot to one workshop."""
LONGEST_WAIT = 6 * 3600
"""Seconds for which a run may wait for a free path. After that, it is not offered."""
NIGHT_DEPOTS = 2
"""A unit is offered a run at night from this many of the depots that it can end its work at."""


def with_workshop_runs(scenario: Scenario, missed: Container[str] = ()) -> Scenario:
    """A whole day's scenario, with optional empty runs for the orders that its trips cannot meet.

    The units that have `missed` their orders before get such runs in any case.
    """
    runs = workshop_runs(scenario, Restrictions(TrackGraph(scenario.trips), [], 0), scenario.trip, missed)
    return scenario.replace(trips=[*scenario.trips, *runs]) if runs else scenario


def workshop_runs(
    scenario: Scenario, restrictions: Restrictions, taken: Container[str], missed: Container[str]
) -> list[Trip]:
    """Runs on free paths, for which no unit leaves its track before people can have been told (rules 9 and 11).

    Each has a run the other way, so that another unit can take the place of the one that goes.
    """
    if not any(unit.odometers or unit.service for unit in scenario.units):
        return []
    idle = {each.unit for each in scenario.decisions if isinstance(each, HoldReserve)}
    idle.update(unit.id for unit in (scenario.history.failed if scenario.history else ()))
    free = (limits for limits in limits_by_unit(scenario).values() if limits.unit.id not in idle)
    hindered = [
        (limits, limits.order) for limits in free if limits.order and (limits.hindrance or limits.unit.id in missed)
    ]
    if not hindered:
        return []
    finder = EmptyRunFinder(restrictions.graph)
    history, runs = scenario.history, dict[str, Trip]()
    paths = FreePaths(line_of(scenario, history.timetable if history else scenario.trips), scenario.trips)
    told = 0 if scenario.now is None else scenario.now + round(60 * scenario.notice_minutes)

    def offer(origin: str, destination: str, time: int, kind: UnitType) -> Trip | None:
        if (way := finder.quickest(origin, destination, kind)) is None:
            return None
        time = max(time, told + scenario.depot[origin].shunt_seconds)
        while path := paths.earliest(way, time, time + way.arrival + LONGEST_WAIT):
            run = leaving_at(path, path.departure)
            if not (run.id in runs or run.id in taken or _is_restricted(run, restrictions)):
                paths.take(run)
                runs[run.id] = run
                return run
            time = run.departure + SPACING
        return None

    for limits, order in hindered:
        for station, time in _chances(scenario, limits, order):
            workshops = [name for name in order.stations if scenario.depot[name].workshop_capacity != 0]
            kind = scenario.type_of(limits.unit.id)
            nearest = [name for name in finder.seconds_from(station, kind) if name in workshops][:1]
            for workshop in nearest:
                if run := offer(station, workshop, time, kind):
                    offer(workshop, station, run.departure, kind)
    return list(runs.values())


def _is_restricted(run: Trip, restrictions: Restrictions) -> bool:
    return any(
        event.start <= end.arrival and start.departure < event.until
        for start, end in pairwise(points_of(run))
        for event in restrictions.on_segment((start.station, end.station))
    )


def _chances(scenario: Scenario, limits: UnitLimits, order: ServiceOrder) -> Iterator[tuple[str, int]]:
    """Where and when the unit might leave: from its first depot, and without a deadline also after the day's work."""

    def ready(station: str, time: int) -> int:
        return -(-(time + scenario.depot[station].shunt_seconds) // 60) * 60

    endings = [ending for ending in possible_endings(scenario, limits) if ending.station in scenario.depot]
    if not endings or (endings[0].time is None and endings[0].station in order.stations):
        return
    timetabled = [trip for trip in scenario.trips if not trip.optional]
    soonest = endings[0].time or scenario.now or min((trip.departure for trip in timetabled), default=0)
    if order.by is not None:
        yield endings[0].station, ready(endings[0].station, soonest)
        return
    # By the middle of the day, the units that stood in front of it have left.
    dusk = max((entering_time(scenario, trip) for trip in timetabled), default=soonest)
    yield endings[0].station, ready(endings[0].station, max(soonest, (soonest + dusk) // 2))
    for station in list(dict.fromkeys(ending.station for ending in endings))[:NIGHT_DEPOTS]:
        if arrivals := [entering_time(scenario, trip) for trip in timetabled if trip.destination == station]:
            yield station, ready(station, max(arrivals))
