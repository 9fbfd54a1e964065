"""Fit another day's timetable to the units, types and depots that the railway really has."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from shared.railway import Depot, Trip, Unit
from shared.rules.event_log import base_timetable
from shared.rules.trains import TOLERANCE
from shared.scenario import Scenario


def adopted(timetable: Scenario, today: Scenario) -> Scenario:
    """An imported timetable, with today's unit types and with today's depot tracks besides its own.

    An import proposes types and depots for its own date alone, so Sunday's are not Friday's. Any other timetable
    only gets the depots that it has no use for, as no trip of it begins or ends there, if units stand in them.
    """
    if not timetable.gtfs:
        ends = {end for trip in timetable.trips for end in (trip.origin, trip.destination)}
        unused = {today.start_station(unit) for unit in today.units} - ends - timetable.depot.keys()
        return with_tracks_of(timetable, today.replace(depots=[d for d in today.depots if d.station in unused]))
    timetable = with_tracks_of(timetable, today)
    if today.unit_type.keys() <= timetable.unit_type.keys():
        return timetable
    allowed = _types_by_line(timetable, today)
    return timetable.replace(
        unit_types=today.unit_types,
        units=[unit for unit in timetable.units if unit.type in today.unit_type],
        trips=[trip.replace(allowed_types=allowed[trip.line]) for trip in timetable.trips],
        depots=[depot.replace(end_of_day=_known(depot.end_of_day, today)) for depot in timetable.depots],
    )


def with_tracks_of(day: Scenario, other: Scenario) -> Scenario:
    """The day with the depots and tracks of `other` too. A track that both have keeps the greater length."""
    depots = dict(day.depot)
    for depot in other.depots:
        own = depots.get(depot.station) or Depot(station=depot.station, shunt_minutes=depot.shunt_minutes, tracks=[])
        lengths = {track.id: track.length_m for track in depot.tracks}
        tracks = [track.replace(length_m=max(track.length_m, lengths.get(track.id, 0))) for track in own.tracks]
        tracks += [track.replace(closed=[]) for track in depot.tracks if track.id not in day.track]
        depots[depot.station] = own if own.layout else own.replace(tracks=tracks)
    named = [each for each in other.stations if each.id in depots and each.id not in day.station]
    return day.replace(depots=list(depots.values()), stations=[*day.stations, *named])


def _known(targets: dict[str, int], today: Scenario) -> dict[str, int]:
    return {kind: count for kind, count in targets.items() if kind in today.unit_type}


def _types_by_line(timetable: Scenario, today: Scenario) -> dict[str | None, list[str] | None]:
    """A line that runs today keeps its types. Another takes those of the lines that it shares a proposed type with."""
    now, proposed = _on_lines(base_timetable(today), today), _on_lines(timetable.trips, timetable)
    found: dict[str | None, list[str] | None] = {}
    for line, kinds in proposed.items():
        kin = {kind for other, theirs in proposed.items() if theirs & kinds for kind in now.get(other, ())}
        types = now.get(line) or kinds & today.unit_type.keys() or kin or set(today.unit_type)
        found[line] = None if len(types) == len(today.unit_type) else sorted(types)
    return defaultdict(lambda: None, found)


def _on_lines(trips: Iterable[Trip], day: Scenario) -> dict[str | None, set[str]]:
    types = defaultdict[str | None, set[str]](set)
    for trip in trips:
        if not trip.optional:
            types[trip.line].update(day.unit_type if trip.allowed_types is None else trip.allowed_types)
    return dict(types)


def on_its_tracks(day: Scenario, night: Scenario, units: Iterable[Unit]) -> Iterator[Unit]:
    """The units stand in `day` as they do in `night`. One whose track is gone or too short takes another with room."""
    left = {track.id: track.length_m + TOLERANCE for track in day.track.values()}
    standing, moved = dict.fromkeys(left, 0), list[Unit]()

    def put(unit: Unit, track: str | None) -> Unit | None:
        length, station = day.unit_type[unit.type].length_m, night.start_station(unit)
        if not track or day.station_of_track.get(track) != station or left[track] < length:
            return None
        left[track] -= length
        standing[track] += 1
        return unit.replace(track=track, position=standing[track] - 1)

    for unit in sorted(units, key=lambda unit: unit.position or 0):
        if placed := put(unit, unit.track):
            yield placed
        else:
            moved.append(unit)
    for unit in moved:
        station = night.start_station(unit) or ""
        others = (put(unit, track.id) for track in day.depot[station].tracks if unit.track)
        yield next(filter(None, others), unit.replace(track=None, position=None, station=station))
