"""The scenario's trips as the format writes them, and the proposal as tables that a planner can edit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from rsrp.circulation.journey import Journey, in_time_order
from rsrp.circulation.links import SHORTEST_SHUNT, TrainLinks
from rsrp.circulation.problem import Supply
from rsrp.circulation.stock import Fleet
from rsrp.circulation.ways import flips
from services.formats.gtfs.resources.planner_tables import DEPOTS, FLEET, STATIONS, STRETCHES
from services.formats.gtfs.resources.stations import turn_seconds
from services.formats.gtfs.resources.stretches import ShownStretch
from services.formats.gtfs.source import sequences_of, unless_plain
from services.formats.tables.grids import Rows
from services.formats.tables.writing import rows_of
from shared import Scenario
from shared.clock import clock

Fields = dict[str, object]


def trips_of(links: TrainLinks, supply: Supply) -> Iterator[Fields]:
    fleet, types_on = supply.fleet, cache(supply.fleet.types_on)

    for journey in sorted(links.journeys, key=lambda journey: (journey.is_empty_run, in_time_order(journey))):
        types = (
            _may_run_empty(journey, supply) if journey.is_empty_run else types_on(journey.line, *journey.other_lines)
        )
        trip: Fields = {
            "id": journey.id,
            "line": journey.line,
            "number": journey.number or None,
            "headsign": journey.headsign or None,
            "origin": journey.origin,
            "destination": journey.destination,
            "departure": clock(journey.departure),
            "arrival": clock(journey.arrival),
            "km": journey.km,
            "stops": journey.stops,
            "stop_sequences": unless_plain(sequences_of(journey.calls)),
            "direction": journey.direction,
            "part_of": list(journey.part_of),
            "demand": journey.demand,
            "max_units": fleet.longest_train(types),
            "allowed_types": types if len(types) < len(fleet.types) else None,
            "optional": journey.is_empty_run,
        }
        if following := links.next(journey):
            trip["next"], trip["reverses"] = following.id, flips(journey, following, supply.ways)
            brief = following.departure - journey.arrival < SHORTEST_SHUNT
            # After a reversal on the way, the rear is the end that set out in front.
            trip["shunt_side"] = "none" if brief else "front" if journey.flips else "rear"
        yield trip


def _may_run_empty(journey: Journey, supply: Supply) -> list[str]:
    way = [(here.station, there.station) for here, there in pairwise(journey.calls)]
    return [kind for kind in supply.fleet.types if supply.barred((kind,)).isdisjoint(way)]


def fleet_table(fleet: Fleet) -> Rows:
    counts = Counter((unit.type, unit.station) for unit in fleet.units)
    counts.update({(kind, None): 0 for kind in fleet.types if all(kind != other for other, _ in counts)})
    units = (
        fleet.types[kind].model_dump()
        | {"type": kind, "count": count, "station": station, "max_units": fleet.max_units[kind]}
        | {"lines": list(fleet.lines[kind]) if kind in fleet.lines else None}
        for (kind, station), count in counts.items()
    )
    return rows_of(FLEET, units)


def depots_table(scenario: Scenario) -> Rows:
    tracks = (
        track.model_dump(mode="json")
        | {"station": depot.station, "name": scenario.station[depot.station].name, "track": track.id}
        | {"shunt_minutes": round(depot.shunt_minutes)}
        for depot in scenario.depots
        for track in depot.tracks
    )
    return rows_of(DEPOTS, tracks)


def stations_table(scenario: Scenario) -> Rows:
    stations = (
        {"station": station.id, "name": station.name, "can_turn": True, "platforms": station.platforms}
        | {"min_turn_minutes": minutes if (minutes := turn_seconds(station) / 60) % 1 else int(minutes)}
        for station in scenario.stations
    )
    return rows_of(STATIONS, stations)


def stretches_table(scenario: Scenario, stretches: Sequence[ShownStretch]) -> Rows:
    single = "looks like single track: opposing trains never meet between these stations"
    rows = (
        {"between": [first, last], "name": f"{scenario.name_of(first)} to {scenario.name_of(last)}", "tracks": tracks}
        | {
            "note": single
            if tracks == 1
            else "trains overtake here, or run under a minute apart"
            if tracks > 2
            else None
        }
        for (first, *_, last), tracks in stretches
    )
    return rows_of(STRETCHES, rows)
