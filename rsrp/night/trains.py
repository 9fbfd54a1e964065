"""A scenario as the circulation's flow sees it, and the flow's turns and empty runs written back into it."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial
from itertools import pairwise, product

from rsrp.circulation.journey import FeedCall, Journey, in_time_order
from rsrp.circulation.links import SHORTEST_SHUNT, TrainLinks
from rsrp.circulation.problem import Supply
from rsrp.circulation.stock import Fleet
from rsrp.circulation.ways import Ways, flips
from shared.decisions import HoldReserve, on_turns, pinned_trip
from shared.railway import Trip
from shared.rules.track_graph import TrackGraph
from shared.rules.track_graph.graph import stations_of
from shared.rules.trains import part_fault
from shared.scenario import Scenario

PLANNED_RUN = re.compile(r".*-empty-(before|after)(-\d+)?")
"""The id of an empty run that a circulation has made, as opposed to one that the timetable itself has."""
KEPT = "timetable"
"""The means of the links that a scenario already has, and the block of trains that get no new turns."""


def idle_units(day: Scenario) -> set[str]:
    """The units that take room in a depot but cannot work: they are held, or have no km left."""
    held = {decision.unit for decision in day.decisions if isinstance(decision, HoldReserve)}
    return held | {unit.id for unit in day.units if unit.km_left == 0}


def supply_of(day: Scenario, yesterday: Sequence[Trip] = ()) -> Supply:
    """Running costs are left out, since the solver will choose the types. Idle units get a type that runs no line.

    The trips of `yesterday` show the way to a depot that none of the day's own trips calls at.
    """
    fleet, idle = Fleet(is_given=True), idle_units(day)
    longest = max(trip.max_units for trip in day.trips)
    for unit in day.units:
        kind = day.type_of(unit.id).replace(cost_per_km=0)
        name = f"{kind.id} (idle)" if unit.id in idle else kind.id
        fleet.types[name], fleet.max_units[name] = kind.replace(id=name), longest
        fleet.lines |= {name: ()} if unit.id in idle else {}
        fleet.units.append(unit.replace(type=name, station=day.start_station(unit)))
    depots = {}
    for station, depot in day.depot.items():
        there = Counter(day.unit[unit].type for unit in idle if day.start_station(day.unit[unit]) == station)
        depots[station] = depot.replace(end_of_day=dict(Counter(depot.end_of_day) - there))
    unserved = depots.keys() - {station for trip in day.trips for station in stations_of(trip)}
    ways = [trip.replace(next=None) for trip in yesterday if not unserved.isdisjoint(stations_of(trip))]
    stations = {*depots, *(end for trip in day.trips for end in (trip.origin, trip.destination))}
    return Supply(
        fleet,
        depots,
        Ways(TrackGraph([*ways, *day.trips]), {}),
        turns={station: day.turn_seconds(station) for station in stations},
        platforms={station.id: station.platforms for station in day.stations if station.platforms is not None},
        whole_days={KEPT},
        missing_seat_km=0,
        headway_minutes=day.headway_minutes,
        stretches=day.stretches,
    )


def links_of(day: Scenario, block: str = KEPT) -> TrainLinks:
    """The day's trains. A trip that must not run is left out. In any other `block`, the flow may join trains up."""
    journeys = {trip.id: _journey(day, trip, block) for trip in day.trips if trip.fixed != []}
    links = TrainLinks(journeys.values())
    pairs = [(trip.id, trip.next) for trip in day.trips if trip.next]
    pairs += [pair for coupling in day.couplings for pair in product(coupling.arriving, coupling.leaving)]
    for one, other in pairs:
        if one in journeys and other in journeys:
            links.link(journeys[one], journeys[other], KEPT)
    return links


def _journey(day: Scenario, trip: Trip, block: str) -> Journey:
    stops = (FeedCall(s.station, s.arrives, s.time, s.km, None if s.passes else 0, "", s.reverses) for s in trip.stops)
    calls = [FeedCall(trip.origin, trip.departure, trip.departure, 0.0), *stops]
    calls.append(FeedCall(trip.destination, trip.arrival, trip.arrival, trip.km))
    template = "" if trip.optional else trip.id
    return Journey(trip.id, template, trip.line or "", calls, block, admits=partial(_admits, day, trip))


def _admits(day: Scenario, trip: Trip, types: Sequence[str]) -> bool:
    return not part_fault(trip, [day.unit_type[kind] for kind in types])


def without_trips(day: Scenario, names: Collection[str]) -> Scenario:
    """The day without these trips. A train that ran one of them next ends before it."""
    kept = (trip for trip in day.trips if trip.id not in names)
    return day.replace(trips=[trip.replace(next=None, reverses=False) if trip.next in names else trip for trip in kept])


def without_planned_runs(day: Scenario, between_trips: bool = False) -> Scenario:
    """Drop the runs from and to depots that were made for other starting places, and if asked those between trips."""
    named = _named(day)
    runs = {t.id for t in day.trips if t.optional and PLANNED_RUN.fullmatch(t.id) and t.id not in named}

    def leads_to_a_trip(name: str, onward: bool) -> bool:
        others = day.trips_after(name) if onward else day.trips_before(name)
        return any(other not in runs or leads_to_a_trip(other, onward) for other in others)

    through = {name for name in runs if leads_to_a_trip(name, True) and leads_to_a_trip(name, False)}
    return without_trips(day, runs if between_trips else runs - through)


def without_turns(day: Scenario) -> Scenario:
    """Part every link that leaves the station's turning time, unless a decision or a fixed trip depends on it."""
    named = _named(day)

    def is_open(trip: Trip) -> bool:
        if not trip.next or {trip.id, trip.next} & named:
            return False
        return day.trip[trip.next].departure - trip.arrival >= day.turn_seconds(trip.destination)

    return day.replace(trips=[trip.replace(next=None) if is_open(trip) else trip for trip in day.trips])


def _named(day: Scenario) -> set[str | None]:
    pinned = {*map(pinned_trip, day.decisions), *(t for pin in on_turns(day.decisions) for t in (pin.trip, pin.next))}
    return pinned | {trip.id for trip in day.trips if trip.fixed}


def with_links(day: Scenario, timetable: Scenario, links: TrainLinks, supply: Supply) -> Scenario:
    """`day` with the flow's new turns and empty runs. A turn that `timetable` had before is written as it was there."""
    new = sorted((each for each in links.journeys if each.id not in day.trip), key=in_time_order)
    trips = {trip.id: trip for trip in (*day.trips, *(_run(day, each, supply) for each in new))}
    for (one, other), means in links.means.items():
        if means == KEPT:
            continue
        trip, before = trips[one.id], timetable.trip.get(one.id)
        if before and before.next == other.id and not (one.is_empty_run or other.is_empty_run):
            trips[one.id] = before
        else:
            side = "none" if other.departure - one.arrival < SHORTEST_SHUNT else trip.shunt_side
            trips[one.id] = trip.replace(next=other.id, reverses=flips(one, other, supply.ways), shunt_side=side)
    return day.replace(trips=list(trips.values()))


def _run(day: Scenario, run: Journey, supply: Supply) -> Trip:
    """An empty run takes what the whole of its way allows."""
    known = supply.ways.graph.segments
    segments = [known[leg] for leg in pairwise(call.station for call in run.calls) if leg in known]

    allowed = [kind.id for kind in day.unit_types if all(segment.admits(kind) for segment in segments)]
    return run.as_trip().replace(
        id=run.id,
        line=run.line or None,
        optional=True,
        max_units=min((segment.max_units for segment in segments), default=1),
        max_length_m=min((segment.max_length_m for segment in segments if segment.max_length_m), default=None),
        allowed_types=None if len(allowed) == len(day.unit_types) else allowed,
    )
