"""The stays of the whole day: those in the history joined to those of the plan."""

from shared.plan import Plan
from shared.railway import Stay
from shared.rules.costing import station_of
from shared.rules.trains import entering_time, leaving_time
from shared.scenario import Scenario


def joined_stays(scenario: Scenario, plan: Plan) -> list[Stay]:
    """Each with its station and times, in order of arrival. The first of a day has none, the last no departure."""
    earlier = scenario.history.stays if scenario.history else []
    stays = [stay for stay in earlier if stay.departure is not None]
    begun = {stay.unit: stay for stay in earlier if stay.departure is None}
    for stay in sorted((_timed(scenario, stay) for stay in plan.parking), key=_arrival):
        if start := begun.pop(stay.unit, None):
            same_entry = (stay.from_trip, stay.enters_at) == (start.from_trip, start.enters_at)
            if start.track == stay.track and (stay.from_trip is None or same_entry):
                stay = start.replace(to_trip=stay.to_trip, leaves_at=stay.leaves_at, departure=stay.departure)
            else:
                stays.append(start.replace(departure=scenario.now))
                stay = stay.replace(arrival=stay.arrival or scenario.now)
        stays.append(stay)
    return sorted(stays, key=_arrival)


def _arrival(stay: Stay) -> int:
    return -1 if stay.arrival is None else stay.arrival


def _timed(scenario: Scenario, stay: Stay) -> Stay:
    arrival = entering_time(scenario, scenario.trip[stay.from_trip]) if stay.from_trip else None
    departure = max(leaving_time(scenario, scenario.trip[stay.to_trip]), scenario.now or 0) if stay.to_trip else None
    station = station_of(scenario, stay)
    is_timed = (stay.station, stay.arrival, stay.departure) == (station, arrival, departure)
    return stay if is_timed else stay.replace(station=station, arrival=arrival, departure=departure)
