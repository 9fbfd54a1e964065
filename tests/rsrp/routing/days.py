"""Short ways to write scenarios by hand. Type A is 2 m long and seats 100; type E is 1 m long and seats 50."""

from rsrp import Options, solve
from rsrp.routing.effort import Effort
from rsrp.routing.heuristics.protocol import Phase, Workbench
from rsrp.routing.search import RegionSearch
from shared import Scenario, parse, verify
from shared.rules.fleet_limits import limits_by_unit

TYPES = [
    {"id": "A", "length_m": 2, "seats": 100, "cost_per_km": 1},
    {"id": "E", "length_m": 1, "seats": 50, "cost_per_km": 0.6},
]
COSTS = {"cancelled_trip": 10_000, "missing_seat_km": 0.1, "shunt": 5, "end_of_day": 300, "changed_composition": 1}


def trip(name, run, departure, arrival, **fields):
    """`run` is origin and destination, as in "PQ"."""
    ends = {"origin": run[0], "destination": run[1], "departure": departure, "arrival": arrival}
    return {"id": name, "km": 10, "max_units": 1} | ends | fields


def day(tracks, trips, units=None, **fields):
    """`tracks` maps an id, whose first letter is the station, to its length and then its units, innermost first.

    A unit's first letter is its type. `units` adds fields to some of them, or units that start on no track.
    """
    standing = {
        unit: {"track": track, "position": position}
        for track, (_, *row) in tracks.items()
        for position, unit in enumerate(row)
    }
    details = {name: standing.get(name, {}) | (units or {}).get(name, {}) for name in [*standing, *(units or {})]}
    depots = [
        {
            "station": station,
            "tracks": [{"id": name, "length_m": row[0]} for name, row in tracks.items() if name[0] == station],
        }
        for station in dict.fromkeys(name[0] for name in tracks)
    ]
    fleet = [{"id": name, "type": name[0]} | more for name, more in details.items()]
    whole = {"format": 1, "name": "test", "unit_types": TYPES, "costs": COSTS}
    return parse(Scenario, whole | {"depots": depots, "units": fleet, "trips": trips} | fields)


def exactly(scenario, **options):
    """The proven optimum, which the verifier accepts."""
    plan = solve(scenario, Options(**{"gap": 0, "solver": "highs"} | options))
    assert (plan.status, verify(scenario, plan)) == ("optimal", [])
    return plan


def trees(scenario):
    """Each region's search, before its first step."""
    effort = Effort.start(Options(gap=0, solver="highs", time_limit=600), scenario, None)
    return RegionSearch(scenario, limits_by_unit(scenario), effort, None, {}).trees


def bench_of(tree):
    """What a heuristic is made from, for a region whose opening is over."""
    bench = Workbench(tree.loop, {})
    bench.phase = Phase.SEARCH
    return bench


def in_force(scenario, plan):
    """The scenario with `plan` as the plan in force."""
    trips = [each.replace(planned=plan.trains[each.id]) for each in scenario.trips]
    return scenario.replace(trips=trips, planned_parking=plan.parking)
