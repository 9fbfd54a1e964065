"""The verifier's checks of each unit's route: its km, and the operator's decisions."""

from collections.abc import Iterator

from shared.duties import Duty, duties, ending_of, routes_of
from shared.plan import Plan, Problem
from shared.rules import TOLERANCE
from shared.scenario import Scenario


def broken_duties(scenario: Scenario, plan: Plan) -> Iterator[Problem]:
    routes = routes_of(scenario, plan.trains)
    for name, duty in duties(scenario).items():
        ending = ending_of(scenario, duty.unit, routes[name])
        if ending.km > duty.km_left + TOLERANCE:
            yield Problem(
                kind="km", message=f"{name} runs {ending.km:.1f} km, but has {duty.km_left:g} km left", units=[name]
            )
        elif not duty.keeps_its_km(ending):
            message = f"{name} runs {ending.km:.1f} km, which leaves too few to reach a workshop from {ending.station}"
            yield Problem(kind="km", message=message, units=[name], depot=ending.station)
        yield from _decisions_are_followed(plan, duty, [trip.id for trip in routes[name]])


def _decisions_are_followed(plan: Plan, duty: Duty, route: list[str]) -> Iterator[Problem]:
    name = duty.unit.id
    for trip, position in duty.must_run.items():
        if position is None and trip not in route:  # Fixed trips are checked with the compositions.
            message = f"{name} is pinned to trip {trip}, but does not run it"
            yield Problem(kind="decision", message=message, units=[name], trip=trip)
    cause = "it is in the workshop" if duty.unit.visit else "a decision keeps it off that trip"
    for trip in route:
        if trip in duty.must_not_run:
            message = f"{name} runs trip {trip}, though {cause}"
            yield Problem(kind="decision", message=message, units=[name], trip=trip)
    for trip, track in duty.must_park.items():
        if not any((stay.unit, stay.from_trip, stay.track) == (name, trip, track) for stay in plan.parking):
            message = f"{name} is pinned to track {track} after trip {trip}, but does not stay there"
            yield Problem(kind="decision", message=message, units=[name], trip=trip, track=track)
