"""What the events in force add up to. A new kind of event needs a case here and one in `validation`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rsrp.revision.calls import TimingPoint, find_trip, points_of
from shared.disruption import (
    Blockage,
    Cancel,
    Delay,
    Demand,
    Disruption,
    LineEvent,
    Shorten,
    SingleTrack,
    SlowRunning,
    StationClosure,
    TrackClosure,
    UnitFailure,
)
from shared.railway import Trip
from shared.record import LARGEST
from shared.rules.event_log import events_in_force, extra_trips, standing
from shared.rules.track_graph import TrackGraph
from shared.rules.track_graph.graph import stations_of

NEVER = int(LARGEST)


@dataclass
class TripEffects:
    """What the events ask of one trip. Each holds from a place on, since an event may name a later piece."""

    cancelled_from: float = NEVER
    cancelled_by: str = "a cancel event"
    origins: dict[float, float] = field(default_factory=dict)
    """The legs from each key up to its value are left out."""
    destination: float = NEVER
    delays: list[tuple[float, Delay]] = field(default_factory=list)
    factors: list[tuple[float, float]] = field(default_factory=list)

    def lateness(self, trip: Trip, points: Sequence[TimingPoint] = ()) -> list[tuple[int, int]]:
        """The seconds by which the arrival and the departure are reported late at each point, by default each call."""
        points = points or points_of(trip)
        late = [(0, 0)] * len(points)
        for first, event in self.delays:
            reported = _reported(event, trip, points, first)
            late = [
                new if point.place >= first else old for point, old, new in zip(points, late, reported, strict=True)
            ]
        return late

    def demand(self, trip: Trip, first: float) -> float:
        demand = trip.demand
        for start, factor in self.factors:
            if start <= first:
                demand = min(LARGEST, round(demand * factor, 6))
        return demand

    def forbids(self, leg: float) -> str | None:
        """The event that takes a leg out of the timetable, if any does."""
        if leg >= self.cancelled_from:
            return self.cancelled_by
        if leg >= self.destination or any(start <= leg < origin for start, origin in self.origins.items()):
            return "a shorten event"
        return None

    def stops_short(self, leg: float, ahead: float) -> bool:
        """Must a train on its way to the place `ahead` stop before this leg? It finishes a part that it has entered."""
        gaps = [*self.origins.items(), (self.cancelled_from, NEVER)]
        return leg >= self.destination or any(ahead <= start <= leg < end for start, end in gaps)

    def shorten(self, event: Shorten, trip: Trip, first: float) -> None:
        """Apply a `shorten`. A new end replaces the earlier one on its side, and any other that contradicts it."""
        start = first
        if event.origin:
            start = self.origins[first] = call_at(trip, event.origin, event.origin_call, first) or 0
            if self.destination <= start:
                self.destination = NEVER
        if event.destination:
            self.destination = call_at(trip, event.destination, event.destination_call, int(start) + 1) or NEVER
            self.origins = {start: origin for start, origin in self.origins.items() if origin < self.destination}


def call_at(trip: Trip, station: str, number: int | None, first: float) -> int | None:
    """The trip's first call at the station from a place on, or the one with this number if that is such a call."""
    calls = (at for at, name in enumerate(stations_of(trip)) if name == station and at >= first)
    return next((at for at in calls if number in (None, at)), None)


def _reported(event: Delay, trip: Trip, points: Sequence[TimingPoint], first: float) -> list[tuple[int, int]]:
    if event.steps:
        steps = event.seconds_by_step(len(trip.stops) + 2)

        def passing(place: float) -> tuple[int, int]:
            before, after = steps[int(place)][1], steps[int(place) + 1][0]
            late = round(before + (after - before) * (place % 1))
            return late, late

        return [passing(point.place) if point.place % 1 else steps[int(point.place)] for point in points]
    seconds = round(event.minutes * 60)
    start = next((point.place for point in points if point.station == event.at and point.place >= first), -1)
    # A train is still on time when it gets to the station at which its delay begins, unless it ends there.
    arrives_late = [point.place > start or point is points[-1] for point in points]
    return [(seconds * late, seconds * (p.place >= start)) for p, late in zip(points, arrives_late, strict=True)]


@dataclass
class Effects:
    trips: defaultdict[str, TripEffects] = field(default_factory=lambda: defaultdict(TripEffects))
    """The effects on each timetabled trip or empty run, by its id."""
    restrictions: list[LineEvent] = field(default_factory=list)
    closures: list[TrackClosure] = field(default_factory=list)
    failed: set[str] = field(default_factory=set)
    dead: dict[str, tuple[int, int]] = field(default_factory=dict)
    """For each failed unit that is dead, when it came to a stand and when it can be moved again."""


def effects_of(log: Sequence[Disruption], timetable: Mapping[str, Trip], graph: TrackGraph | None = None) -> Effects:
    effects = Effects()

    def orders_for(name: str) -> tuple[TripEffects, float]:
        trip, first = find_trip(name, timetable, graph) or (None, 0)
        return effects.trips[trip.id if trip else name], first

    for event in events_in_force(log):
        match event:
            case Blockage() | SingleTrack() | SlowRunning() | StationClosure():
                effects.restrictions.append(event)
            case TrackClosure():
                effects.closures.append(event)
            case UnitFailure():
                effects.failed.add(event.unit)
            case Cancel():
                for orders, first in map(orders_for, event.trips):
                    orders.cancelled_from = min(orders.cancelled_from, first)
            case Demand():
                for orders, first in map(orders_for, dict.fromkeys(event.trips)):
                    orders.factors.append((first, event.factor))
            case Delay():
                orders, first = orders_for(event.trip)
                orders.delays.append((first, event))
            case Shorten() if found := find_trip(event.trip, timetable, graph):
                effects.trips[found[0].id].shorten(event, *found)
    effects.trips.update(_withdrawn_extra_trips(log))
    failures = ((each.now, e) for each in standing(log) for e in each.events if isinstance(e, UnitFailure))
    effects.dead = {
        e.unit: (now, now + round(60 * e.stands_minutes)) for now, e in failures if e.stands_minutes is not None
    }
    return effects


def _withdrawn_extra_trips(log: Sequence[Disruption]) -> dict[str, TripEffects]:
    wanted = {trip.id for trip in extra_trips(standing(log))}
    return {
        trip.id: TripEffects(cancelled_from=0, cancelled_by="the withdrawal of its disruption")
        for trip in extra_trips(log)
        if trip.id not in wanted
    }
