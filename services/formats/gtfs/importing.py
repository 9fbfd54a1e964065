"""`import_gtfs`: read the day's trips, link them into trains, and give those a fleet and depots."""

import datetime
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rsrp.circulation.links import TrainLinks, portions
from rsrp.circulation.planning import PlannedCirculation, plan_circulation
from rsrp.circulation.problem import Supply
from rsrp.circulation.stock import Fleet
from rsrp.circulation.ways import Ways
from services.formats import assumed
from services.formats.gtfs import assembly
from services.formats.gtfs.notes import fleet_note, link_notes, shortage_notes
from services.formats.gtfs.reading.feed import open_feed
from services.formats.gtfs.reading.routes import choose_routes
from services.formats.gtfs.reading.timetable import FeedDay, read_timetable
from services.formats.gtfs.resources import depots as depot_steps
from services.formats.gtfs.resources.fleet import place_units, propose_types, propose_units
from services.formats.gtfs.resources.planner_tables import PlannerTables
from services.formats.gtfs.resources.stations import TURN_MINUTES, propose_platforms, stations_of_day, turn_seconds
from services.formats.gtfs.resources.stretches import ShownLine, single_line_note
from services.formats.gtfs.source import source_of
from services.formats.gtfs.trains.blocks import link_blocks
from services.formats.gtfs.trains.couplings import (
    couplings_of,
    keep_to_two_portions,
    let_portions_onto_trunks,
)
from services.formats.gtfs.trains.numbers import link_train_numbers
from services.formats.gtfs.trains.transfers import link_transfers, read_transfers
from services.formats.gtfs.trains.trunks import merge_shared_trunks
from services.formats.tables.grids import Rows
from services.formats.tables.table import Row
from services.formats.text import counted, some
from services.plausibility import fleet_warnings
from shared import InputError, Scenario, parse
from shared.railway import Depot, Station


@dataclass(frozen=True, kw_only=True)
class GtfsOptions:
    """The flags of `rerail import-gtfs`."""

    routes: Sequence[str] = ()
    agencies: Sequence[str] = ()
    route_types: Sequence[int] = ()
    fleet: Path | None = None
    depots: Path | None = None
    stations: Path | None = None
    stretches: Path | None = None
    demand: Path | None = None
    min_turn_minutes: float = TURN_MINUTES
    encoding: str | None = None
    max_unpacked_mb: float = 1000


@dataclass(frozen=True)
class GtfsImport:
    scenario: Scenario
    left_out: dict[str, str]
    """The trips of the date that could not be used, and why."""
    notes: list[str]
    """What was found and what was assumed, in sentences."""
    proposed: dict[str, Rows]
    """The tables `fleet`, `depots`, `stations` and `stretches`, each if it was not given."""


def import_gtfs(path: Path | str, date: datetime.date, options: GtfsOptions | None = None) -> GtfsImport:
    """The scenario of one service day of a feed. Raises `InputError`."""
    options, notes = options or GtfsOptions(), list[str]()
    if not 0 <= options.min_turn_minutes <= 600:
        raise InputError.at("--min-turn", f"should be from 0 to 600 minutes, not {options.min_turn_minutes}")
    with open_feed(Path(path), options.max_unpacked_mb, options.encoding, notes) as feed:
        routes = choose_routes(feed, options.routes, options.agencies, options.route_types)
        day, transfers = read_timetable(feed, date, routes), read_transfers(feed)
        if not day.journeys:
            reasons = some([f"{trip}: {reason}" for trip, reason in day.left_out.items()], 3)
            raise InputError.at("", f"no trip of {date} can be used ({reasons})", feed.name)

    tables = PlannerTables(day.stations, day.unused_stops, routes.lines, date, options.encoding, notes)
    fleet = tables.fleet(options.fleet) if options.fleet else None
    depots = {depot.station: depot for depot in tables.depots(options.depots)} if options.depots else None
    given_stations = tables.stations(options.stations) if options.stations else {}
    stations = stations_of_day(day, given_stations, options.min_turn_minutes)
    demand = tables.demand(options.demand, day.journeys) if options.demand else _to_need_coaches(day, fleet, notes)
    for journey in day.journeys:
        journey.demand = demand.get(journey.id, 0)

    ways = Ways.of(day.journeys, {place.id: place.point for place in day.stations.values()}, day.straight_lines)
    stretches = tables.stretches(options.stretches) if options.stretches else []
    stated = TrainLinks(day.journeys)
    link_transfers(stated, transfers, day.stations)
    whole_days = link_blocks(stated, ways)
    merge_shared_trunks(stated, lambda one, other: not fleet or fleet.may_couple(one.line, other.line), notes)
    keep_to_two_portions(stated, notes)
    link_train_numbers(stated, lambda one, other: not fleet or fleet.may_run_both(one.line, other.line), notes)
    if fleet:
        let_portions_onto_trunks(stated, fleet.types_on)
    stated.give_time_to_every_trip()

    if fleet:
        depot_steps.locate_named_tracks(fleet, tables.unit_rows, depots)
    supply = _supply(stated, ways, fleet or _proposed_types(stated, ways), depots, stations, whole_days)
    supply = replace(supply, stretches=[stretch for stretch, _ in stretches])
    own_targets = any(depot.end_of_day for depot in supply.depots.values())
    circulation = plan_circulation(stated, supply)
    links = circulation.links
    notes += link_notes(links, options.min_turn_minutes)
    depots = _stocked_depots(circulation, supply, notes)
    if not options.stations:
        platforms = propose_platforms(day.platforms, links, notes)
        stations = {name: station.replace(platforms=platforms.get(name)) for name, station in stations.items()}
    if not options.demand and not demand:
        notes.append("assumed no demand, so one unit is enough for any train; give --demand for seats")
    notes.append(f"assumed the costs {', '.join(f'{name} {price:g}' for name, price in assumed.COSTS.items())}")
    notes.append(f"assumed that it takes {assumed.NOTICE_MINUTES} minutes to tell people of a change: notice_minutes")
    notes += shortage_notes(circulation, supply)
    notes += (f"warning: {warning.message}" for warning in fleet_warnings(list(supply.fleet.types.values())))

    data = {
        "format": 1,
        "name": f"{Path(path).resolve().stem[:150]} {date}",
        "date": date.isoformat(),
        "timezone": routes.timezone,
        "stations": list(stations.values()),
        "stretches": [stretch for stretch, _ in stretches],
        "notice_minutes": assumed.NOTICE_MINUTES,
        "unit_types": list(supply.fleet.types.values()),
        "costs": assumed.COSTS,
        "depots": list(depots.values()),
        "units": depot_steps.on_tracks(supply.fleet, tables.unit_rows, depots, circulation.stock),
        "trips": list(assembly.trips_of(links, supply)),
        "couplings": couplings_of(links, ways, circulation.compositions),
        "gtfs": source_of(day, routes, links.journeys).replace(own_targets=own_targets),
    }
    scenario = _checked(data, [row for _, row in stretches], str(path))
    proposed = _proposed(scenario, supply.fleet, options, notes)
    return GtfsImport(scenario, day.left_out, list(dict.fromkeys(notes)), proposed)


def _checked(data: Mapping[str, object], stretch_rows: Sequence[Row], source: str) -> Scenario:
    """Only the finished trips show whether a line joins the two stations of a stretch."""
    try:
        return parse(Scenario, data, source)
    except InputError as error:
        if match := re.match(r"stretches\[(\d+)\]", error.flaws[0].field):
            raise stretch_rows[int(match[1])].error("between", error.flaws[0].cause) from None
        raise


def _to_need_coaches(day: FeedDay, fleet: Fleet | None, notes: list[str]) -> dict[str, float]:
    """A demand for each trip that a locomotive may run. With none, the cheapest train would be the locomotive alone."""
    if not fleet or all(kind.powered for kind in fleet.types.values()):
        return {}
    demand = {}
    for journey in day.journeys:
        seats = [fleet.types[kind].seats for kind in fleet.types_on(journey.line)]
        if any(seats) and not all(seats):
            demand[journey.id] = min(filter(None, seats))
    if demand:
        notes.append(
            f"assumed a demand of one unit's seats on {counted(len(demand), 'trip')}, so that no locomotive runs "
            "them without coaches; give --demand for your own"
        )
    return demand


def _proposed_types(links: TrainLinks, ways: Ways) -> Fleet:
    joined: list[tuple[str, ...]] = [(one.line, other.line) for one, other in links.means]
    joined += [(trip.line, *trip.other_lines) for trip in links.journeys if trip.other_lines]
    lines = {journey.line for journey in links.journeys}
    most = dict.fromkeys(lines, assumed.MAX_UNITS if any(journey.demand for journey in links.journeys) else 1)
    for journey, units in portions(links).items():
        most[journey.line] = max(most[journey.line], units)
    return propose_types(ways.systems(lines, joined), most)


def _supply(
    links: TrainLinks,
    ways: Ways,
    fleet: Fleet,
    depots: Mapping[str, Depot] | None,
    stations: Mapping[str, Station],
    whole_days: set[str],
) -> Supply:
    turns = {name: turn_seconds(station) for name, station in stations.items()}
    platforms = {name: station.platforms for name, station in stations.items() if station.platforms is not None}
    depots = depots or depot_steps.depots_at_terminals(links.journeys, fleet)
    return Supply(fleet, depots, ways, turns, platforms, whole_days, assumed.COSTS["missing_seat_km"])


def _stocked_depots(circulation: PlannedCirculation, supply: Supply, notes: list[str]) -> dict[str, Depot]:
    """Give every unit a station, and every depot its tracks and its target."""
    fleet, stock, depots = supply.fleet, circulation.stock, dict(supply.depots)
    if fleet.is_given:
        place_units(fleet, stock, depots)
        if stock.starts:
            notes.append("assumed that units with no station or track start where the timetable needs them")
    else:
        notes.append(fleet_note(fleet, propose_units(fleet, stock, depots), circulation.links))
    if not any(depot.tracks for depot in depots.values()):
        lines = defaultdict[str, set[str]](set)
        for journey in circulation.links.journeys:
            lines[journey.origin].add(journey.line)
            lines[journey.destination].add(journey.line)
        depots = {name: depot_steps.with_tracks(depot, lines[name], fleet, stock) for name, depot in depots.items()}
        notes.append(
            f"assumed {counted(len(depots), 'depot')}, one at each terminal, {assumed.SHUNT_MINUTES} minutes from the "
            "platform, with short tracks on which no unit is in another's way; give --depots for your own"
        )
    return {name: depot_steps.with_target(depot, fleet, stock) for name, depot in depots.items()}


def _proposed(scenario: Scenario, fleet: Fleet, options: GtfsOptions, notes: list[str]) -> dict[str, Rows]:
    tables = {} if options.fleet else {"fleet": assembly.fleet_table(fleet)}
    tables |= {} if options.depots else {"depots": assembly.depots_table(scenario)}
    tables |= {} if options.stations else {"stations": assembly.stations_table(scenario)}
    if not options.stretches:
        stretches = ShownLine(scenario).proposal()
        notes += single_line_note(scenario, stretches)
        tables |= {"stretches": assembly.stretches_table(scenario, stretches)} if stretches else {}
    elif meetings := list(ShownLine(scenario).contradictions()):
        notes.append(f"warning: the timetable has opposing trains on a single line together: {some(meetings, 3)}")
    return tables
