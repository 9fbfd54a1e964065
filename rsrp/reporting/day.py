"""The whole day, past and future joined, from the newest scenario and plan alone."""

from typing import Literal

from rsrp.reporting.holds import Hold, holds_of
from rsrp.reporting.pieces import DayPiece, DayPieces
from rsrp.reporting.reasons import Reasons
from rsrp.reporting.service_lost import is_cut, lost_by
from shared.clock import Clock
from shared.figures import ServiceLost
from shared.plan import Plan
from shared.railway import Stay, Stop, Trip
from shared.record import Id, Record, absent, empty
from shared.scenario import Scenario


class DayTrip(Record):
    """A trip as it ran or will run, or as it was timetabled if it is withdrawn."""

    id: Id
    line: Id | None = absent()
    origin: Id
    destination: Id
    departure: Clock
    arrival: Clock
    km: float
    stops: list[Stop] = empty()
    demand: float
    units: list[Id]
    status: Literal["runs", "cancelled", "withdrawn"]
    """`cancelled` is for want of units, `withdrawn` by a disruption."""
    reason: str | None = absent()
    """Why it does not run, or not all the way."""
    piece_of: Id | None = absent()
    """The timetabled trip, if this is only a part of it."""
    delay_minutes: float = 0
    """At its arrival, against the timetable."""
    empty_run: bool = False
    holds: list[Hold] = empty()
    """Where it is held, each time with what it waits for."""


class Day(Record):
    format: Literal[1] = 1
    now: Clock | None = absent()
    service_lost: ServiceLost | None = absent()
    trips: list[DayTrip]
    """In order of departure. Empty runs that no unit makes are left out."""
    stays: list[Stay]
    """In order of arrival, each with its station and times."""


def whole_day(scenario: Scenario, plan: Plan) -> Day:
    """Every trip and every stay of the day: what has happened, and what `plan`, which solves `scenario`, intends."""
    pieces, reasons = DayPieces(scenario, plan), Reasons(scenario, plan)
    trips = [
        _as_run(piece, pieces, reasons) for piece in pieces.by_id.values() if piece.units or not piece.trip.optional
    ]
    holds = holds_of(scenario, plan)
    trips = [trip.replace(holds=holds[trip.id]) if trip.id in holds else trip for trip in trips]
    trips += [
        _day_trip(
            trip,
            units=[],
            status="withdrawn",
            reason=f"withdrawn by {pieces.history.withdrawals.get(name, 'a report')}",
        )
        for name, trip in pieces.timetable.items()
        if not (pieces.of(name) or trip.optional)
    ]
    trips.sort(key=lambda trip: (trip.departure, trip.id))
    return Day(now=scenario.now, service_lost=lost_by(pieces), trips=trips, stays=pieces.stays)


def _as_run(piece: DayPiece, pieces: DayPieces, reasons: Reasons) -> DayTrip:
    is_part = piece.starts_short or piece.ends_short
    cause = pieces.history.withdrawals.get(piece.booked.id) if is_part and is_cut(pieces, piece.booked) else None
    return _day_trip(
        piece.trip,
        units=piece.units,
        status="runs" if piece.units else "cancelled",
        reason=(cause and f"cut by {cause}") if piece.units else reasons.past_or_present(piece.trip.id),
        piece_of=piece.booked.id if is_part else None,
        delay_minutes=round(piece.lateness / 60, 1),
    )


def _day_trip(trip: Trip, **fields: object) -> DayTrip:
    shown = ("id", "line", "origin", "destination", "departure", "arrival", "km", "stops", "demand")
    return DayTrip.model_validate({name: getattr(trip, name) for name in shown} | {"empty_run": trip.optional} | fields)
