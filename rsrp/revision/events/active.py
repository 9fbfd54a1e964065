"""Which events still bear on the day."""

from rsrp.revision.calls import find_trip
from rsrp.revision.maintenance.service_orders import open_reports
from shared.disruption import (
    Blockage,
    Cancel,
    Decide,
    Delay,
    Demand,
    Event,
    ExtraTrip,
    Formation,
    Lift,
    Reinstate,
    Shorten,
    SingleTrack,
    SlowRunning,
    StationClosure,
    TrackClosure,
    UnitCleared,
    UnitFault,
    UnitFlag,
    UnitPosition,
)
from shared.rules.event_log import applied, events_in_force, timetable_of
from shared.scenario import Scenario


def active_events(scenario: Scenario) -> list[Event]:
    """The events that still bear on the day at the scenario's `now`, oldest first.

    Left out are those that were withdrawn or replaced, windows that have ended, events whose trips have all arrived,
    decisions that no longer bind, and the events that act only once, such as position reports.
    """
    now, log = scenario.now or 0, applied(scenario)
    timetable = timetable_of(scenario, log)
    pieces = {piece.id: piece.trip for piece in scenario.history.pieces} if scenario.history else {}
    to_come = {pieces.get(trip.id, trip.id) for trip in scenario.trips if trip.arrival > now}

    def is_to_come(name: str) -> bool:
        trip, _ = find_trip(name, timetable) or (None, 0)
        return trip.id in to_come or trip.arrival > now if trip else name in to_come

    def is_active(event: Event) -> bool:
        match event:
            case Blockage() | SingleTrack() | SlowRunning() | StationClosure() | TrackClosure():
                return event.until > max(now, event.start)
            case Cancel() | Demand():
                return any(map(is_to_come, event.trips))
            case Delay() | Shorten() | Formation():
                return is_to_come(event.trip)
            case ExtraTrip():
                return is_to_come(event.trip.id)
            case Decide():
                return event.decision in scenario.decisions
            case UnitFault() | UnitFlag():
                return any(event is report for _, report in open_reports(log))
        return not isinstance(event, UnitPosition | UnitCleared | Lift | Reinstate)

    return [event for event in events_in_force(log) if is_active(event)]
