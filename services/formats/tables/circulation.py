"""The circulation that a railway already runs: which units work each trip."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from services.formats.tables.table import Table
from services.formats.tables.trains import Item, ShownTrains, Trains
from services.formats.text import counted, some
from shared import InputError, Plan, Scenario
from shared.clock import seconds
from shared.plan import Route, Train
from shared.railway import Stay
from shared.rules.charges import charges, workshop_visits
from shared.rules.costing import base_cost, key_figures
from shared.rules.fleet_limits import limits_by_unit
from shared.rules.unit_limits import routes_of
from shared.verification.plan import verify


def follow_circulation(data: Item, trains: Trains, tables: Mapping[str, Table], notes: list[str]) -> None:
    """Fill in what the other tables leave to the circulation: couplings, links between trips, and where units start."""
    routes = defaultdict[str, list[Item]](list)
    for trip in sorted(data["trips"], key=lambda trip: seconds(trip["departure"])):
        for unit in trains[trip["id"]]:
            routes[unit].append(trip)
    parked = {row.values.get("from_trip", "") for row in tables["parking"].rows} if "parking" in tables else ()
    shown, linked = ShownTrains(data, trains, routes, parked), "next" in tables["trips"].columns
    if not data.get("couplings") and (couplings := shown.couple(only_if_needed=linked)):
        notes.append(f"found {counted(couplings, 'coupling')}, where the circulation divides or joins trains")
    if not linked:
        notes.append(f"linked {counted(shown.link(), 'trip')} to their next as the circulation runs them")
    if placed := _stable(data, trains, routes):
        notes.append(f"put {counted(placed, 'unit')} with no track on one where their first trip leaves")
    if idle := _stable_spares(data, routes):
        notes.append(f"put {some(idle)}, with no trip and no track, at the far end of a track that has room")


def _stable_spares(data: Item, routes: Mapping[str, Sequence[Item]]) -> list[str]:
    """A spare unit takes the track with the most room, where it stands in nobody's way."""
    lengths = {kind["id"]: kind["length_m"] for kind in data["unit_types"]}
    aboard = {unit for trip in data["trips"] for unit in trip.get("fixed", ()) if isinstance(unit, str)}
    rows = {track["id"]: list[Item]() for depot in data["depots"] for track in depot["tracks"]}
    room = {track["id"]: track["length_m"] for depot in data["depots"] for track in depot["tracks"]}
    for unit in (unit for unit in data["units"] if unit.get("track") in rows):
        rows[unit["track"]].append(unit)
        room[unit["track"]] -= lengths.get(unit["type"], 0)
    placed = []
    for unit in data["units"] if room else ():
        track, length = max(room, key=room.__getitem__), lengths.get(unit["type"], 0)
        if unit["id"] not in (*routes, *aboard) and not {"track", "station"} & {*unit} and length <= room[track]:
            for other in rows[track]:
                other["position"] = other.get("position", 0) + 1
            unit.update(track=track, position=0)
            rows[track].append(unit)
            room[track] -= length
            placed.append(unit["id"])
    return placed


def _stable(data: Item, trains: Trains, routes: Mapping[str, Sequence[Item]]) -> int:
    """The last to leave goes in first, so that no unit is blocked in the morning."""
    lengths = {kind["id"]: kind["length_m"] for kind in data["unit_types"]}
    tracks = {depot["station"]: depot["tracks"] for depot in data["depots"]}
    aboard = {unit for trip in data["trips"] for unit in trip.get("fixed", ()) if isinstance(unit, str)}
    loose = [
        u for u in data["units"] if u["id"] in routes and u["id"] not in aboard and not {"track", "station"} & {*u}
    ]

    def leaves(unit: Item) -> tuple[int, str, int]:
        first = routes[unit["id"]][0]
        return seconds(first["departure"]), first["id"], trains[first["id"]].index(unit["id"])

    for unit in sorted(loose, key=leaves, reverse=True):
        station = routes[unit["id"]][0]["origin"]
        if station not in tracks:
            trip = routes[unit["id"]][0]["id"]
            cause = f"{unit['id']} first runs trip {trip} from {station!r}, which is not in the table tracks"
            raise InputError.at("circulation", cause)
        for track in tracks[station]:
            row = [other for other in data["units"] if other.get("track") == track["id"]]
            if sum(lengths.get(other["type"], 0) for other in (*row, unit)) <= track["length_m"]:
                unit.update(track=track["id"], position=max((u.get("position", 0) + 1 for u in row), default=0))
                break
        else:
            unit["station"] = station
    return len(loose)


def as_planned(scenario: Scenario, trains: Trains) -> Scenario:
    """The scenario with this circulation as the plan in force, where its trips name none."""
    trips = [trip.replace(planned=trains[trip.id]) if trip.planned is None else trip for trip in scenario.trips]
    return scenario.replace(trips=trips)


def plan_of(scenario: Scenario, trains: Trains, parking: list[Stay] | None, time_limit: float) -> Plan:
    """The plan that runs exactly this circulation, with its faults if it has any. Parking not given is solved for."""
    if parking is None:
        import rsrp

        fixed = scenario.replace(trips=[trip.replace(fixed=trains[trip.id]) for trip in scenario.trips])
        parking = rsrp.solve(fixed, rsrp.Options(time_limit=time_limit)).parking
    plan = Plan(status="feasible", cost=0.0, trips=[Train(id=t, units=u) for t, u in trains.items()], parking=parking)
    if strangers := [problem for problem in verify(scenario, plan) if problem.kind == "mismatch"]:
        raise InputError.at("parking", strangers[0].message)
    routes, limits = routes_of(scenario, trains), limits_by_unit(scenario).values()
    extras = list(charges(scenario, limits, routes))
    extra_cost = float(sum(charge.cost for charge in extras))
    plan = plan.replace(
        cost=round(base_cost(scenario, trains, parking) + extra_cost, 4),
        extra_cost=extra_cost,
        charges=extras,
        visits=workshop_visits(scenario, limits, routes),
        figures=key_figures(scenario, trains, parking),
        routes=[
            Route(unit=unit, trips=[trip.id for trip in trips], km=round(sum(trip.km for trip in trips), 6))
            for unit, trips in routes.items()
        ],
    )
    faults = verify(scenario, plan)
    return plan.replace(status="needs_attention", problems=faults) if faults else plan
