"""What holds of the day as `rsrp.whole_day` reports it: its past stands, and each unit is in one place at a time."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from rsrp.reporting.day import Day, whole_day
from shared import InputError, Plan, Scenario, parse
from shared.disruption import Disruption, Formation, UnitPosition
from shared.rules.event_log import applied


def whole_day_faults(
    old_scenario: Scenario, old_plan: Plan, scenario: Scenario, plan: Plan, corrected: set[str]
) -> Iterator[str]:
    """The past of the `corrected` units may change."""
    before, day, log = whole_day(old_scenario, old_plan), whole_day(scenario, plan), applied(scenario)
    yield from _scenario_can_be_read_back(scenario)
    yield from _past_stands(before, day, corrected)
    # A unit that is found on another train gets there by no move that the day knows of.
    has_refusals = plan.earlier_orders and plan.earlier_orders.refused
    if not (has_refusals or any(isinstance(event, Formation) for each in log for event in each.events)):
        yield from _each_unit_is_in_one_place(scenario, day, _reported(log))
    yield from (f"{trip.id} is {trip.status} for no reason" for trip in day.trips if not (trip.units or trip.reason))


def _reported(log: list[Disruption]) -> set[str]:
    return {event.unit for disruption in log for event in disruption.events if isinstance(event, UnitPosition)}


def _scenario_can_be_read_back(scenario: Scenario) -> Iterator[str]:
    try:
        written = scenario.model_dump(mode="json")
        if parse(Scenario, written).model_dump(mode="json") != written:
            yield "the revised scenario differs once it is written and read"
    except InputError as error:
        yield f"the revised scenario is refused: {error}"


def _past_stands(before: Day, day: Day, reported: set[str]) -> Iterator[str]:
    now = day.now or 0

    def past(day: Day) -> set[tuple[object, ...]]:
        trips = (trip for trip in day.trips if trip.departure < now)
        found: set[tuple[object, ...]] = {
            (trip.id, trip.origin, trip.departure, *units)
            for trip in trips
            if (units := [unit for unit in trip.units if unit not in reported])
        }
        stays = (stay for stay in day.stays if stay.unit not in reported)
        return found | {
            (stay.unit, stay.track, stay.arrival) for stay in stays if stay.track and (stay.arrival or 0) < now
        }

    yield from (f"the past has changed: {item}" for item in past(before) ^ past(day))


def _each_unit_is_in_one_place(scenario: Scenario, day: Day, reported: set[str]) -> Iterator[str]:
    """Trips and stays follow each other in time, and unless a report has moved the unit, in space."""
    spans = defaultdict[str, list[tuple[float, float, str | None, str | None]]](list)
    for trip in day.trips:
        for unit in trip.units:
            spans[unit].append((trip.departure, trip.arrival, trip.origin, trip.destination))
    for stay in day.stays:
        start, end = stay.arrival, stay.departure
        spans[stay.unit].append(
            (-1e9 if start is None else start, 1e9 if end is None else end, stay.station, stay.station)
        )
    for name in scenario.unit:
        timeline = sorted(spans[name], key=lambda span: span[:2])
        if not timeline or timeline[-1][1] != 1e9:
            yield f"{name} vanishes"
        for earlier, later in pairwise(timeline):
            if earlier[1] > later[0] or (earlier[3] != later[2] and name not in reported):
                yield f"{name} is in two places: {earlier} and {later}"
