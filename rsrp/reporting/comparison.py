"""List how a plan differs from the one before it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from rsrp.reporting.pieces import BookedCall, DayPiece, DayPieces, booked_calls
from rsrp.reporting.reasons import Reasons
from shared.changes import Changes, MoveChange, TripChange
from shared.figures import Figures
from shared.plan import Plan
from shared.rules.costing import key_figures, shortages
from shared.scenario import Scenario

Finding = tuple[str, TripChange]
"""A change, and the name of the list that it belongs in."""


def trips_that_differ(before: DayPieces, after: DayPieces, also: Iterable[str] = ()) -> list[str]:
    """The timetabled trips and empty runs of every train that two versions of a day work differently.

    The trains of the trips in `also` are added. The rest of the day gives neither a change nor an order.
    """
    old, new = before.by_id, after.by_id
    names = [*also, *(old.keys() ^ new.keys())]
    for name, piece in new.items():
        was = old.get(name, piece)
        is_alike = was.units == piece.units and was.trip.next == piece.trip.next
        if not is_alike or ((was.placed or piece.placed) and _is_worth_a_look(was, piece, after.scenario.now or 0)):
            names.append(name)
    names += (name for stay in _stays_of(before) ^ _stays_of(after) for name in stay[:2] if name)
    names += (name for each in (before, after) for coupling in each.scenario.couplings for name in coupling.trips)
    return _with_their_trains(names, before, after)


def _is_worth_a_look(was: DayPiece, piece: DayPiece, now: int) -> bool:
    """A late train may have a hold to give or to lift though its times are the same, since its reports may differ."""
    is_retimed = was.trip is not piece.trip and booked_calls(was.trip) != booked_calls(piece.trip)
    return piece.trip.arrival >= now or is_retimed


def _stays_of(day: DayPieces) -> set[tuple[str | None, ...]]:
    return {(stay.from_trip, stay.to_trip, stay.unit, stay.track, stay.enters_at, stay.leaves_at) for stay in day.stays}


def _with_their_trains(names: list[str], *versions: DayPieces) -> list[str]:
    """The trips that these pieces belong to, and all that are linked to those in any version, in the order of ids."""
    earlier = [{piece.trip.next: name for name, piece in version.by_id.items()} for version in versions]
    found: set[str] = set()
    while names:
        name = names.pop()
        for booked in {trip.id for version in versions if (trip := version.booked(name))} - found:
            found.add(booked)
            for version, previous in zip(versions, earlier, strict=True):
                for piece in version.of(booked):
                    names += filter(None, (piece.trip.next, previous.get(piece.trip.id)))
    return sorted(found)


def compare(before: DayPieces, after: DayPieces) -> Changes:
    """The changes from one version of a day to the next, whose scenario was revised from the first."""
    scenario, plan, now = after.scenario, after.plan, after.scenario.now or 0
    comparison = _Comparison(after, Reasons(scenario, plan))
    lists = defaultdict[str, list[TripChange]](list)
    for booked in dict.fromkeys(piece.booked.id for pieces in (before, after) for piece in pieces.in_focus):
        for name, change in comparison.of_a_trip(before.of(booked), after.of(booked)):
            lists[name].append(change)
    old_moves, moves = _moves(before, now), _moves(after, now)
    return Changes(
        before=_figures_from(now, before.scenario, before.plan, scenario),
        after=plan.figures or key_figures(scenario, plan.trains, plan.parking),
        new_moves=_missing_from(old_moves, moves),
        dropped_moves=_missing_from(moves, old_moves),
        **{
            name: sorted(changes, key=lambda change: (change.departure, change.trip)) for name, changes in lists.items()
        },
    )


class _Comparison:
    def __init__(self, pieces: DayPieces, reasons: Reasons) -> None:
        self.pieces, self.reasons = pieces, reasons

    def of_a_trip(self, old: Sequence[DayPiece], new: Sequence[DayPiece]) -> Iterator[Finding]:
        """Compare the pieces of one timetabled trip. Pieces correspond if they share a leg."""
        for piece in old:
            if not any(piece.overlaps(other) for other in new):
                if not piece.trip.optional:
                    yield "withdrawn", _change(piece, f"withdrawn by {self._cause(piece)}", before=piece.units)
                elif piece.units:
                    yield "dropped_empty_runs", _change(piece, before=piece.units)
        for piece in new:
            earlier = [other for other in old if piece.overlaps(other)]
            if not piece.trip.optional:
                yield from self._of_the_timetable(piece, earlier, new)
            yield from self._of_the_train(piece, earlier[0].units if earlier else None)

    def _of_the_timetable(
        self, piece: DayPiece, earlier: Sequence[DayPiece], siblings: Sequence[DayPiece]
    ) -> Iterator[Finding]:
        if not earlier:
            yield "added", _change(piece, after=piece.units)
            return
        # Where one piece goes on from another, the trip only changes its train.
        starts_later = earlier[0].start < piece.start and all(other.end != piece.start for other in siblings)
        ends_sooner = piece.end < earlier[-1].end and all(other.start != piece.end for other in siblings)
        if starts_later or ends_sooner:
            yield "shortened", _change(piece, f"cut by {self._cause(piece)}")
        elif piece.start < earlier[0].start or earlier[-1].end < piece.end or _closes_a_gap(earlier):
            yield "added", _change(piece, "runs further again", after=piece.units)
        if earlier[-1].lateness != piece.lateness:
            yield "retimed", _change(piece, self._lateness(piece))

    def _lateness(self, piece: DayPiece) -> str:
        late, reported = piece.lateness, self.pieces.reported_delay(piece.booked, piece.end)
        if late <= reported:
            return f"{round(late / 60, 1):g} min late, as reported" if late else "on time again"
        scenario, trip = self.pieces.scenario, piece.trip
        arrivals = (scenario.trip[other].arrival for other in scenario.trips_before(trip.id))
        waits = trip.departure <= max(arrivals, default=-math.inf) + scenario.turn_seconds(trip.origin)
        if waits and late <= trip.departure - piece.start.departure:
            return f"{round(late / 60, 1):g} min late, waiting for its train"
        cause = self.pieces.history.withdrawals.get(piece.booked.id)
        return f"{round(late / 60, 1):g} min late, held{f' by {cause}' if cause else ' or slowed'}"

    def _of_the_train(self, piece: DayPiece, before: list[str] | None) -> Iterator[Finding]:
        units = piece.units
        if units == before or (piece.trip.optional and not units and not before):
            return
        change = _change(piece, before=before, after=units)
        if piece.trip.optional and not (units and before):
            yield "new_empty_runs" if units else "dropped_empty_runs", change
        elif not units:
            yield "cancelled", change.replace(reason=self.reasons.past_or_present(piece.trip.id))
        elif before is not None:
            types = [[self.pieces.scenario.unit[unit].type for unit in train] for train in (before, units)]
            yield "reinstated" if not before else "swaps" if types[0] == types[1] else "compositions", change

    def _cause(self, piece: DayPiece) -> str:
        return self.pieces.history.withdrawals.get(piece.booked.id, "the disruption")


def _closes_a_gap(earlier: Sequence[DayPiece]) -> bool:
    return any(one.end != other.start for one, other in pairwise(earlier))


def _change(
    piece: DayPiece, reason: str | None = None, before: list[str] | None = None, after: list[str] | None = None
) -> TripChange:
    trip = piece.trip
    return TripChange(
        trip=trip.id,
        origin=trip.origin,
        destination=trip.destination,
        departure=trip.departure,
        arrival=trip.arrival,
        reason=reason,
        units_before=before,
        units=after,
    )


Moves = dict[tuple[str, str, str, BookedCall, str | None], MoveChange]
"""By unit, way, timetabled trip, call and track: a move that only happens later, with its trip, is the same move."""


def _moves(day: DayPieces, now: int) -> Moves:
    moves: Moves = {}
    pieces = {piece.trip.id: piece for piece in day.in_focus}
    for stay in day.stays:
        for way, trip, time in (("in", stay.from_trip, stay.arrival), ("out", stay.to_trip, stay.departure)):
            if trip in pieces and trip and time is not None and time >= now:
                call = pieces[trip].end if way == "in" else pieces[trip].start
                fields = {"unit": stay.unit, "way": way, "trip": trip, "depot": stay.station, "track": stay.track}
                moves[stay.unit, way, pieces[trip].booked.id, call, stay.track] = MoveChange.model_validate(
                    fields | {"time": time}
                )
    return moves


def _missing_from(others: Moves, moves: Moves) -> list[MoveChange]:
    return sorted((move for key, move in moves.items() if key not in others), key=lambda move: (move.time, move.unit))


def _figures_from(now: int, old_scenario: Scenario, old_plan: Plan, scenario: Scenario) -> Figures:
    """The old plan's figures without the trips that are over, so that they compare with the new plan's."""
    trips = [trip for trip in old_scenario.trips if trip.departure >= now or trip.id in scenario.trip]
    ahead = {trip.id for trip in trips}
    return key_figures(old_scenario.replace(trips=trips), old_plan.trains, []).replace(
        end_of_day_short=shortages(old_scenario, old_plan.parking).total(),
        unparked=sum(stay.track is None and stay.from_trip in ahead for stay in old_plan.parking),
        changed_compositions=0,
    )
