"""Checks of a scenario that reach across fields: ids, links between trips, and the starting positions."""

import zoneinfo
from collections.abc import Collection, Iterator, Sequence

from shared.clock import clock
from shared.errors import Flaw
from shared.railway import Trip, Unit
from shared.rules.track_graph.graph import TrackGraph, stations_of
from shared.rules.trains import TOLERANCE
from shared.scenario import Scenario
from shared.validation.couplings import coupling_flaws
from shared.validation.decisions import decision_flaws
from shared.validation.ids import repeats, unknown
from shared.validation.layout import depot_layout_flaws, yard_work_flaws
from shared.validation.maintenance import maintenance_flaws


def scenario_flaws(scenario: Scenario) -> Iterator[Flaw]:
    # The later checks look things up by id, so they wait until the ids are sound.
    if flaws := [*_duplicates(scenario), *_unknown_ids(scenario)]:
        yield from flaws
        return
    yield from _timezone_exists(scenario)
    for index, trip in enumerate(scenario.trips):
        field = f"trips[{index}] ({trip.id})"
        yield from trip_runs_forward(trip, field)
        yield from _train_continues(scenario, trip, field)
        yield from _past_is_fixed(scenario, trip, field)
    yield from coupling_flaws(scenario)
    yield from _a_line_joins_each_stretch(scenario)
    for index, unit in enumerate(scenario.units):
        yield from _unit_starts_in_one_place(scenario, unit, f"units[{index}] ({unit.id})")
    yield from _tracks_hold_their_units(scenario)
    for index, depot in enumerate(scenario.depots):
        if depot.layout:
            yield from depot_layout_flaws(depot, depot.layout, f"depots[{index}] ({depot.station}).layout")
    yield from yard_work_flaws(scenario)
    yield from _maintenance_and_decisions(scenario)


def trip_runs_forward(trip: Trip, field: str) -> Iterator[Flaw]:
    """The flaws that a trip can have on its own."""
    if trip.arrival <= trip.departure:
        yield Flaw(f"{field}.arrival", f"{clock(trip.arrival)} is not after the departure, {clock(trip.departure)}")
        return
    time, km = trip.departure, 0.0
    for index, stop in enumerate(trip.stops):
        if not time <= stop.time <= trip.arrival:
            cause = f"{clock(stop.time)} is not between {clock(time)} and the arrival, {clock(trip.arrival)}"
            yield Flaw(f"{field}.stops[{index}] ({stop.station}).time", cause)
        elif not time <= stop.arrives <= stop.time:
            cause = f"{clock(stop.arrives)} is not between {clock(time)} and the stop's time, {clock(stop.time)}"
            yield Flaw(f"{field}.stops[{index}] ({stop.station}).arrival", cause)
        if not km <= stop.km <= trip.km + TOLERANCE:
            cause = f"{stop.km:g} is not between {km:g} and the trip's {trip.km:g} km"
            yield Flaw(f"{field}.stops[{index}] ({stop.station}).km", cause)
        time, km = stop.time, stop.km
    yield from repeats(f"{field}.fixed", trip.fixed or ())
    yield from repeats(f"{field}.planned", trip.planned or ())


def _duplicates(scenario: Scenario) -> Iterator[Flaw]:
    yield from repeats("stations", (station.id for station in scenario.stations))
    yield from repeats("unit_types", (kind.id for kind in scenario.unit_types))
    yield from repeats("depots", (depot.station for depot in scenario.depots))
    yield from repeats("units", (unit.id for unit in scenario.units))
    yield from repeats("trips", (trip.id for trip in scenario.trips))
    tracks = set()
    for index, depot in enumerate(scenario.depots):
        for place, track in enumerate(depot.tracks):
            if track.id in tracks:
                field = f"depots[{index}] ({depot.station}).tracks[{place}] ({track.id})"
                yield Flaw(field, "duplicate: track ids are unique across all depots")
            tracks.add(track.id)


def _unknown_ids(scenario: Scenario) -> Iterator[Flaw]:
    for index, depot in enumerate(scenario.depots):
        yield from unknown(
            f"depots[{index}] ({depot.station}).end_of_day", "type", depot.end_of_day, scenario.unit_type
        )
    for index, unit in enumerate(scenario.units):
        field = f"units[{index}] ({unit.id})"
        yield from unknown(f"{field}.type", "type", [unit.type], scenario.unit_type)
        yield from unknown(f"{field}.track", "track", [unit.track], scenario.track)
        yield from unknown(f"{field}.station", "depot", [unit.station], scenario.depot)
    for index, trip in enumerate(scenario.trips):
        field = f"trips[{index}] ({trip.id})"
        yield from unknown(f"{field}.next", "trip", [trip.next], scenario.trip)
        yield from unknown(f"{field}.allowed_types", "type", trip.allowed_types, scenario.unit_type)
        yield from unknown(f"{field}.fixed", "unit", trip.fixed, scenario.unit)
        yield from unknown(f"{field}.planned", "unit", trip.planned, scenario.unit)
    for index, move in enumerate(scenario.planned_moves or ()):
        yield from unknown(f"planned_moves[{index}].trip", "trip", [move.trip], scenario.trip)
        yield from unknown(f"planned_moves[{index}].types", "type", move.types, scenario.unit_type)


def _maintenance_and_decisions(scenario: Scenario) -> Iterator[Flaw]:
    maintained = any(unit.odometers or unit.service or unit.deferred or unit.visit for unit in scenario.units)
    if maintained or scenario.services or scenario.fault_classes:
        yield from maintenance_flaws(scenario)
    if scenario.decisions:
        yield from decision_flaws(scenario)


def _a_line_joins_each_stretch(scenario: Scenario) -> Iterator[Flaw]:
    """A revised scenario is spared the track graph, since its stretches were checked when the day began."""
    if scenario.stretches and not scenario.history:
        graph = TrackGraph(scenario.trips)
        stations = {*scenario.station, *(station for trip in scenario.trips for station in stations_of(trip))}
        for index, stretch in enumerate(scenario.stretches):
            yield from stretch_flaws(f"stretches[{index}].between", stretch.between, graph, stations)


def stretch_flaws(field: str, between: Sequence[str], graph: TrackGraph, stations: Collection[str]) -> Iterator[Flaw]:
    """Why two stations are not the ends of a stretch."""
    one, other = between
    if one == other:
        yield Flaw(field, f"names {one} twice; a stretch lies between two stations")
    elif not graph.stretch(one, other):
        strangers = list(unknown(field, "station", between, stations))
        yield from strangers or [Flaw(field, f"no line joins {one} and {other}")]


def _timezone_exists(scenario: Scenario) -> Iterator[Flaw]:
    if scenario.timezone is not None:
        try:
            zoneinfo.ZoneInfo(scenario.timezone)
        except (KeyError, ValueError, OSError):
            yield Flaw("timezone", f"{scenario.timezone[:40]!r} is not an IANA time zone such as 'Europe/Copenhagen'")


def _train_continues(scenario: Scenario, trip: Trip, field: str) -> Iterator[Flaw]:
    if trip.next is None:
        return
    following = scenario.trip[trip.next]
    if following.origin != trip.destination:
        cause = f"{following.id} leaves from {following.origin}, but this trip ends at {trip.destination}"
        yield Flaw(f"{field}.next", cause)
    if following.departure < trip.arrival:
        cause = f"{following.id} leaves at {clock(following.departure)}, before the arrival at {clock(trip.arrival)}"
        yield Flaw(f"{field}.next", cause)
    if (other := scenario.previous[following.id]) is not trip:
        yield Flaw(f"{field}.next", f"{following.id} is also the next of {other.id}")


def _past_is_fixed(scenario: Scenario, trip: Trip, field: str) -> Iterator[Flaw]:
    if scenario.now is not None and trip.departure < scenario.now and trip.fixed is None:
        yield Flaw(f"{field}.fixed", f"is required, because the trip left before now ({clock(scenario.now)})")


def _unit_starts_in_one_place(scenario: Scenario, unit: Unit, field: str) -> Iterator[Flaw]:
    if unit.track and unit.station:
        yield Flaw(field, "has both a track and a station; give one")
    if not (unit.track or unit.station or unit.id in scenario.aboard):
        yield Flaw(field, "is nowhere: it has no track or station, and no trip lists it in fixed")
    if unit.track and unit.position is not None:
        first = next(other for other in scenario.standing_on(unit.track) if other.position == unit.position)
        if first is not unit:
            yield Flaw(f"{field}.position", f"duplicate: {first.id} also stands at {unit.position} on {unit.track}")


def _tracks_hold_their_units(scenario: Scenario) -> Iterator[Flaw]:
    for index, depot in enumerate(scenario.depots):
        for place, track in enumerate(depot.tracks):
            units = [unit.id for unit in scenario.standing_on(track.id)]
            length = sum(scenario.type_of(unit).length_m for unit in units)
            if length > track.length_m + TOLERANCE:
                yield Flaw(
                    f"depots[{index}] ({depot.station}).tracks[{place}] ({track.id})",
                    f"overfull at the start: {', '.join(units)} need {length:g} m of its {track.length_m:g} m",
                )
