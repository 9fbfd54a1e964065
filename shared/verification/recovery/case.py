"""A recovery as the verifier sees it: the day before, the events, and the day after."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TypeVar

from shared.disruption import Disruption, UnitFailure
from shared.plan import Plan, Problem
from shared.rules.event_log import applied, base_timetable, events_in_force, extra_trips, standing
from shared.rules.line import RunningLine, line_of
from shared.rules.track_graph import graph_of
from shared.scenario import Scenario
from shared.verification.recovery.placing import Bookings, PlacedDay, PlacedTrip
from shared.verification.recovery.reports import TripReports, reports_by_trip

Wanted = TypeVar("Wanted")


class RecoveryUnderTest:
    """The timetable, the railway and the past are read from the old scenario, never from the revised one."""

    def __init__(
        self, scenario: Scenario, plan: Plan, disruptions: Sequence[Disruption], revised: Scenario, new_plan: Plan
    ) -> None:
        self.scenario, self.plan, self.revised, self.new_plan = scenario, plan, revised, new_plan
        self.now = max([scenario.now or 0, *(each.now for each in disruptions)])
        self.disruptions = [each for each in disruptions if each.events or each.id]
        self.log = [*applied(scenario), *self.disruptions]
        self.events = events_in_force(self.log)
        self.base = base_timetable(scenario)
        self.graph = graph_of(self.base)
        timetable = {trip.id: trip for trip in (*self.base, *extra_trips(self.log))}
        history = scenario.history
        self.bookings = Bookings(self.graph, timetable, history.empty_runs if history else [])
        self.reports = reports_by_trip(self.bookings, self.events, self.log)
        past = [
            PlacedTrip(self.bookings, trip, trip.fixed) for trip in (history.trips if history else ()) if trip.fixed
        ]
        self.before = PlacedDay(self.bookings, scenario, plan.trains, past)
        self.left = [piece for piece in self.before.running.values() if piece.trip.departure < self.now]
        """The old scenario's trips that have left, if the plan in force was followed until now."""
        ran = {trip.id for trip in revised.history.trips if trip.fixed} if revised.history else set()
        gone = [piece for piece in self.left if piece.trip.id in ran or not self.may_not_have_left(piece)]
        self.after = PlacedDay(self.bookings, revised, new_plan.trains, [*past, *gone])

    def reports_of(self, piece: PlacedTrip) -> TripReports:
        return self.reports.get(piece.booked.id) or TripReports(self.bookings.points(piece.booked))

    def in_force(self, kind: type[Wanted]) -> list[Wanted]:
        return [event for event in self.events if isinstance(event, kind)]

    def reported(self, kind: type[Wanted], only_new: bool = True) -> Iterator[tuple[int, Wanted]]:
        """The events of one kind that have not been withdrawn, each with the time of its report."""
        for disruption in standing(self.log):
            if not only_new or any(disruption is each for each in self.disruptions):
                yield from ((disruption.now, event) for event in disruption.events if isinstance(event, kind))

    def may_not_have_left(self, piece: PlacedTrip) -> bool:
        """Does a report have a trip still at its origin, though the plan in force has it leave before now?"""
        reports = self.reports.get(piece.booked.id)
        return bool(reports and piece.timings and reports.earliest(piece.first)[1] >= self.now)

    @cached_property
    def line(self) -> RunningLine:
        return line_of(self.scenario, self.base)

    @cached_property
    def altered(self) -> list[PlacedTrip]:
        """The trips that are not over and do not run as booked, with the new empty runs and the trips in reports."""
        return [
            piece
            for piece in self.after.running.values()
            if not (piece.is_as_booked and piece.is_timetabled) or piece.booked.id in self.reports
            if piece.trip.arrival >= self.now
        ]

    @cached_property
    def dead(self) -> dict[str, tuple[int, int]]:
        """For each dead unit, when it came to a stand and when it can be moved again."""
        return {
            event.unit: (time, time + round(event.stands_minutes * 60))
            for time, event in self.reported(UnitFailure, only_new=False)
            if event.stands_minutes is not None
        }

    def name(self, station: str) -> str:
        return self.scenario.name_of(station)

    def fault(self, kind: str, piece: PlacedTrip, station: str, time: int, text: str) -> Problem:
        """A problem of one train. `text` follows the trip's id."""
        name = piece.trip.id
        return Problem(kind=kind, message=f"{name} {text}", trip=name, depot=station, time=max(0, time))
