"""A recovery as the verifier sees it: the day before, the events, and the day after."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TypeVar

from shared.disruption import Delay, Disruption, UnitFailure
from shared.plan import Plan, Problem
from shared.rules.event_log import RECENT_PAST, applied, base_timetable, events_in_force, extra_trips, standing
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
        self.before = PlacedDay(self.bookings, scenario, plan, past)
        self.left = [piece for piece in self.before.running.values() if piece.trip.departure < self.now]
        """The old scenario's trips that have left, if the plan in force was followed until now."""
        ran = {trip.id for trip in revised.history.trips if trip.fixed} if revised.history else set()
        # A train may have lost all its units to a report, and then it does not run the rest of its trip.
        made = (each for each in self.left if each.trip.arrival <= self.now or new_plan.trains.get(each.trip.id))
        gone = [piece for piece in (*past, *made) if piece.trip.id in ran or not self.may_not_have_left(piece)]
        self.after = PlacedDay(self.bookings, revised, new_plan, gone)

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
        """May a trip still be at its origin, or without its train, though the plan in force has it leave before now?"""
        if any(piece.trip.departure >= self.in_doubt.get(unit, self.now) for unit in piece.units):
            return piece.trip.departure < self.now
        reports = self.reports.get(piece.booked.id)
        return bool(reports and piece.timings and reports.earliest(piece.first)[1] >= self.now)

    @cached_property
    def in_doubt(self) -> dict[str, int]:
        """By unit, the time from which it may not have done what the plan in force assumed.

        A new delay has its train short of where the plan had it, or an order for it was refused after its time.
        """
        since = self.now - RECENT_PAST
        late = {trip.id for _, event in self.reported(Delay) if (trip := self.bookings.trip_of(event.trip))}
        old, new = (each.earlier_orders.refused if each.earlier_orders else [] for each in (self.plan, self.new_plan))
        refused = [order for order in new if order.id not in {each.id for each in old} and order.time < self.now]
        trips = (self.bookings.trip_of(name) for order in refused for name in (order.trip, order.next) if name)
        named = {trip.id for trip in trips if trip}
        found = {unit: since for order in refused for unit in order.units}
        pieces = (*self.before.past, *self.left) if late or refused else ()
        for piece in sorted(pieces, key=lambda piece: piece.trip.departure):
            if piece.booked.id in named or any(piece.trip.departure >= found.get(u, self.now) for u in piece.units):
                found = dict.fromkeys(piece.units, piece.trip.departure) | found
            elif piece.booked.id in late and self._is_behind(piece, since):
                found = dict.fromkeys(piece.units, piece.trip.departure + 1) | found
        return found

    def _is_behind(self, piece: PlacedTrip, since: int) -> bool:
        times = ((each.departure, self.reports_of(piece).earliest(each.at)) for each in piece.timings)
        return any(since <= planned < self.now <= max(reported) for planned, reported in times)

    @cached_property
    def line(self) -> RunningLine:
        return line_of(self.scenario, self.base)

    @cached_property
    def altered(self) -> list[PlacedTrip]:
        """The trips that are not over and do not run as booked, with the new empty runs and the trips in reports."""
        unreported = self.bookings.timetable.keys() - self.reports.keys()
        return [
            piece
            for piece in self.after.running.values()
            if not piece.is_as_booked or piece.trip.id not in unreported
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
