"""Proposed depots, units on their tracks, and the stock that each depot should end the day with."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence

from rsrp.circulation.journey import Journey
from rsrp.circulation.stock import DepotStock, Fleet
from services.formats import assumed
from services.formats.gtfs.resources.fleet import fits
from services.formats.tables.table import Row
from shared.railway import Depot, Track, Unit
from shared.rules.trains import TOLERANCE

LEAST_MARGIN, MOST_MARGIN = 4, 20
MARGIN_SHARE = 0.25
"""A proposed depot has room, beyond its busiest moment, for this share of each type: a recovery parks more."""


def depots_at_terminals(journeys: Sequence[Journey], fleet: Fleet) -> dict[str, Depot]:
    """One wherever a trip begins or ends, or a unit stands. They have no tracks yet."""
    shunt = {unit.station: assumed.SHUNT_MINUTES for unit in fleet.units if unit.station}
    shunt |= {station: assumed.SHUNT_MINUTES for trip in journeys for station in (trip.origin, trip.destination)}
    for trip in journeys:  # No move comes before the day begins.
        shunt[trip.origin] = min(shunt[trip.origin], trip.departure // 60)
    return {station: Depot(station=station, shunt_minutes=shunt[station], tracks=[]) for station in sorted(shunt)}


def with_tracks(depot: Depot, lines: Collection[str], fleet: Fleet, stock: DepotStock) -> Depot:
    """Tracks that are open at both ends and hold at most two units, so that none is ever in another's way.

    `lines` are those with trips that begin or end here.
    """
    levels, sizes = list(stock.levels(depot.station, fleet.at(depot.station))), Counter(u.type for u in fleet.units)
    calling = fleet.types_on(*lines)
    kinds = [kind for name, kind in fleet.types.items() if name in calling or any(level[name] for level in levels)]
    lengths = []
    for kind in kinds:
        margin = min(MOST_MARGIN, max(LEAST_MARGIN, math.ceil(sizes[kind.id] * MARGIN_SHARE)))
        places = max(level[kind.id] for level in levels) + margin
        each = 2 if 2 * kind.length_m < 3 * min(other.length_m for other in kinds) else 1
        lengths += [math.ceil(each * kind.length_m)] * math.ceil(places / each)
    tracks = [Track(id=f"{depot.station}-{n}", length_m=metres, access="free") for n, metres in enumerate(lengths, 1)]
    return depot.replace(tracks=tracks)


def locate_named_tracks(fleet: Fleet, listed: Mapping[str, Row], depots: Mapping[str, Depot] | None) -> None:
    """Give a unit the station of its track, and refuse a place that is no depot."""
    stations = {track.id: depot.station for depot in (depots or {}).values() for track in depot.tracks}
    for place, unit in enumerate(fleet.units):
        row = listed[unit.id]
        if unit.track and unit.track not in stations:
            raise row.error("track", f"{unit.track!r} is not in the table given with --depots")
        if unit.track and unit.station not in (None, stations[unit.track]):
            raise row.error("track", f"{unit.track} is at {stations[unit.track]}, not at {unit.station}")
        if depots and unit.station and unit.station not in depots:
            raise row.error("station", f"{unit.station} has no depot in the table given with --depots")
        fleet.units[place] = unit.replace(station=stations.get(unit.track or "", unit.station))


def on_tracks(fleet: Fleet, listed: Mapping[str, Row], depots: Mapping[str, Depot], stock: DepotStock) -> list[Unit]:
    """Units that name their track stand farthest in, as listed. Of the others, the first to leave stand nearest."""
    placed, here = dict[str, Unit](), defaultdict[str | None, list[Unit]](list)
    for unit in fleet.units:
        here[unit.station].append(unit)
    for station, depot in depots.items():
        departures = {kind: iter(stock.departures(station, kind)) for kind in fleet.types}
        leaves = {unit.id: next(departures[unit.type], math.inf) for unit in here[station] if not unit.track}
        rows, homeless = _packed(here[station], depot, fleet, by_type=True)
        if homeless:
            rows, homeless = _packed(here[station], depot, fleet, by_type=False)
        if homeless and (row := listed.get((unit := homeless[0]).id)):
            if "station" not in row.values and not unit.track:
                raise row.error("", f"no depot has room left for {unit.id}")
            raise row.error("", f"{unit.id} finds no room on {unit.track or f'the tracks at {station}'}")
        for track, units in rows.items():
            units.sort(key=lambda unit: (not unit.track, -leaves.get(unit.id, 0)))
            placed |= {unit.id: unit.replace(station=None, track=track, position=n) for n, unit in enumerate(units)}
    return [placed.get(unit.id, unit) for unit in fleet.units]


def _packed(
    units: Sequence[Unit], depot: Depot, fleet: Fleet, by_type: bool
) -> tuple[dict[str, list[Unit]], list[Unit]]:
    """The units of each track, and those that find no room: each with its own type, or else as tightly as they go."""
    left = {track.id: track.length_m for track in depot.tracks}
    closed = {track.id: sum(window.until - window.start for window in track.closed) for track in depot.tracks}
    rows, homeless = defaultdict[str, list[Unit]](list), []
    for unit in sorted(units, key=lambda u: (0, 0, "") if u.track else (1, -fleet.types[u.type].length_m, u.type)):
        length = fleet.types[unit.type].length_m
        ranks = {
            track: (closed[track], _unlikeness(rows[track], unit)) if by_type else (left[track] % length, left[track])
            for track in ([unit.track] if unit.track else left)
            if left[track] + TOLERANCE >= length
        }
        if ranks:
            rows[track := min(ranks, key=ranks.__getitem__)].append(unit)
            left[track] -= length
        else:
            homeless.append(unit)
    return rows, homeless


def _unlikeness(row: Sequence[Unit], unit: Unit) -> int:
    return 1 if not row else 0 if row[-1].type == unit.type else 2


def with_target(depot: Depot, fleet: Fleet, stock: DepotStock) -> Depot:
    """A depot that states no target should end with what the circulation leaves there, as far as that fits."""
    if depot.end_of_day:
        return depot
    *_, evening = stock.levels(depot.station, fleet.at(depot.station))
    while not fits(evening, depot, fleet):
        evening[evening.most_common(1)[0][0]] -= 1
    return depot.replace(end_of_day={kind: evening[kind] for kind in fleet.types if evening[kind] > 0})
