"""Units that are shut in: others stand in front of them that do not leave first, and none of their type can go instead.

In a rolling stock plan a unit has one track for its whole stay, so that plan cannot say that the unit in front is set
aside. A scenario can say that a unit is at a `station` without a track, and so may leave at any time. A shut-in unit is
written so if moves can free it, and `planned_shunting` says where it really stands.
"""

from collections.abc import Callable, Iterator

from depot.shunting.answer import ShuntOptions
from depot.shunting.candidates.supply import PlanInForce
from depot.shunting.methods import shunt_until
from depot.shunting.station.of_depot import NoPlatformError, planned_at, standing_rows, station_of
from depot.shunting.station.records import StationTrain
from shared.deadline import Deadline
from shared.layout import Layout
from shared.plan import Plan, Problem, Train
from shared.railway import Depot, Trip
from shared.rules.costing import key_figures
from shared.scenario import Scenario
from shared.shunt_moves import PlannedShunting
from shared.verification.plan import verify

TRIAL_SECONDS = 1.0
"""For finding out whether moves can free a depot's units in time."""


def with_units_freed(scenario: Scenario) -> Scenario:
    """The scenario with no `track` for each unit that is shut in before its trip, and that moves can free in time."""
    for depot in scenario.depots:
        if depot.layout and (units := set(_shut_in(scenario, depot))) and _can_be_freed(scenario, depot, depot.layout):
            others = [each for each in scenario.planned_shunting if each.station != depot.station]
            planned = planned_at(scenario, depot.station) or PlannedShunting(station=depot.station)
            rows = {track: row for track, row in standing_rows(scenario, depot, depot.layout).items() if row}
            scenario = scenario.replace(
                units=[
                    unit.replace(track=None, position=None, station=depot.station) if unit.id in units else unit
                    for unit in scenario.units
                ],
                planned_shunting=[*others, planned.replace(standing=rows)],
                planned_parking=scenario.planned_parking
                and [
                    s.replace(track=None) if s.unit in units and not s.from_trip else s
                    for s in scenario.planned_parking
                ],
            )
    return scenario


def freed_by_moves(scenario: Scenario, plan: Plan, solve: Callable[[Scenario], Plan]) -> Plan:
    """For a plan that needs attention: the plan in which moves free the shut-in units, if that is all it takes.

    The scenario as it was given still has those units behind others, so the result needs attention too, and says why.
    """
    if (freed := with_units_freed(scenario)) is scenario or (better := solve(freed)).status == "needs_attention":
        return plan
    parking = [
        stay if stay.from_trip else stay.replace(track=scenario.unit[stay.unit].track) for stay in better.parking
    ]
    better = better.replace(parking=parking, figures=key_figures(scenario, better.trains, parking))
    if not (faults := verify(scenario, better)):
        return better.replace(status="feasible", lower_bound=None)
    remedies = [
        Problem(
            kind="remedy",
            message=f"remedy at {scenario.name_of(shunting.station)}: the moves in the shunting list free "
            f"{', '.join(units)} in time. A plan cannot state them under this scenario; recover it with no events to "
            "get a scenario and a plan that are valid",
            units=units,
            depot=shunting.station,
        )
        for shunting in better.shunting
        if (units := freed_units(freed, shunting.station))
    ]
    return better.replace(status="needs_attention", lower_bound=None, problems=[*faults, *remedies, *better.problems])


def freed_units(scenario: Scenario, station: str) -> list[str]:
    """The units that the scenario gives no track, though they stand on one at this depot."""
    planned = planned_at(scenario, station)
    return [u for row in (planned.standing.values() if planned else ()) for u in row if scenario.unit[u].station]


def _wanted(trip: Trip) -> list[str]:
    return (trip.planned or []) if trip.fixed is None else trip.fixed


def _first_trips(scenario: Scenario, depot: Depot) -> dict[str, Trip]:
    """The trip for which each unit that stands in the depot is fixed or planned to leave it, in order of leaving."""
    first: dict[str, Trip] = {}
    for trip in sorted(scenario.trips, key=lambda trip: (trip.departure, trip.id)):
        for unit in _wanted(trip):
            first.setdefault(unit, trip)
    here = {unit.id for unit in scenario.units if scenario.start_station(unit) == depot.station}
    return {unit: trip for unit, trip in first.items() if unit in here and trip.origin == depot.station}


def _shut_in(scenario: Scenario, depot: Depot) -> Iterator[str]:
    """Let the units leave in order. Where one cannot, another of its type that can takes its place."""
    rows = {track.id: [unit.id for unit in scenario.standing_on(track.id)] for track in depot.tracks}
    first_trips = _first_trips(scenario, depot)
    stands_for = {unit: unit for row in rows.values() for unit in row}  # Who does the work planned for each.
    for planned, trip in first_trips.items():
        if (unit := stands_for.pop(planned, None)) is None:
            continue
        at_an_end = [rows[t.id][-1 if end == "a" else 0] for t in depot.tracks if rows[t.id] for end in t.ends]
        km = sum(each.km for each in scenario.trips if planned in _wanted(each))
        able = [
            other
            for other, stand_in in stands_for.items()
            if stand_in in at_an_end and scenario.unit[stand_in].type == scenario.unit[unit].type
            if (left := scenario.unit[stand_in].km_left) is None or left >= km
            if trip.fixed is None and (other not in first_trips or first_trips[other].fixed is None)
        ]
        if unit not in at_an_end and able:
            unit, stands_for[able[0]] = stands_for[able[0]], unit
        elif unit not in at_an_end:
            yield unit
        rows[scenario.unit[unit].track or ""].remove(unit)


def _can_be_freed(scenario: Scenario, depot: Depot, layout: Layout) -> bool:
    """Can the units that stand in the depot be brought to their trains, leaving aside those that arrive later?"""
    trains = [Train(id=trip.id, units=_wanted(trip)) for trip in scenario.trips]
    try:
        station = station_of(scenario, Plan(status="feasible", cost=0.0, trips=trains, parking=[]), depot, layout)
    except NoPlatformError:
        return False
    standing = {unit for row in station.standing for unit in row.units}
    first_trips = {unit: trip.id for unit, trip in _first_trips(scenario, depot).items() if unit in standing}

    def takes_only_those(train: StationTrain) -> bool:
        fetched = (train.leaves_with[position] for position in train.fetched)
        return not train.brought and all(first_trips.get(unit) == train.departure_id for unit in fetched)

    station = station.replace(trains=list(filter(takes_only_those, station.trains)))
    options = ShuntOptions(effort=TRIAL_SECONDS / 20, solver="highs")
    in_force = PlanInForce(shunting=planned_at(scenario, depot.station), notice=round(scenario.notice_minutes * 60))
    return not shunt_until(station, options, Deadline.after(TRIAL_SECONDS), in_force)[0].problems
