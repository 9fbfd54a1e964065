"""Where a train must be told to wait. A wait that its own delay or the signals bring about is no order."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from rsrp.reporting.holds import Hold, HoldFinder
from rsrp.reporting.orders.workings import Workings
from rsrp.reporting.pieces import BookedCall, DayPiece, DayPieces

SHORTEST_HOLD = 60
"""Seconds. Nobody can act on a shorter hold."""


class OrderedWait(NamedTuple):
    """A train could go on at `ready`, and must wait until `until`."""

    call: BookedCall
    ready: int
    until: int
    is_outside: bool = False
    """The train waits before the station, for a platform."""


class OrderedWaits:
    def __init__(self, pieces: DayPieces, workings: Workings) -> None:
        self._pieces, self._workings, self._scenario = pieces, workings, pieces.scenario
        self._found: dict[DayPiece, list[OrderedWait]] = {}
        self._explained: dict[DayPiece, list[Hold]] = {}

    def of(self, piece: DayPiece) -> list[OrderedWait]:
        if piece not in self._found:
            self._found[piece] = []  # Two trains may each follow the other somewhere.
            waits = [*self._outside(piece), *self._at_calls(piece)] if piece.greatest_delay else []
            long_enough = (wait for wait in waits if wait.until - wait.ready >= SHORTEST_HOLD)
            self._found[piece] = [wait for wait in long_enough if not self._only_follows(piece, wait)]
        return self._found[piece]

    def _outside(self, piece: DayPiece) -> Iterator[OrderedWait]:
        """A train waits for a platform if it loses time before a station with few of them, and no event says why."""
        for (left, booked), (made, call) in pairwise(piece.calls_made()):
            station, due = self._scenario.station.get(call.station), left.departure + call.arrival - booked.departure
            may_be_full = made.arrival > due and station and station.platforms is not None
            if may_be_full and not self._pieces.may_lose_time(piece.booked):
                yield OrderedWait(call, due, made.arrival, is_outside=True)

    def _at_calls(self, piece: DayPiece) -> Iterator[OrderedWait]:
        """A train is held where it stands longer than its own delay, and the time to turn, account for."""
        for made, call in piece.calls_made()[:-1]:
            if made.departure > call.departure:
                ready = self._ready(piece) if call == piece.start else made.arrival + call.departure - call.arrival
                if made.departure > ready:
                    ready = max(ready, call.departure + self._pieces.reported_delay(piece.booked, call))
                    yield OrderedWait(call, ready, made.departure)

    def _ready(self, piece: DayPiece) -> int:
        """When the piece's train could leave. Of two portions the first counts, since to wait for both is a choice."""
        least = self._scenario.turn_seconds(piece.start.station)

        def ready_after(before: DayPiece) -> int:
            is_booked = before.booked is piece.booked or before.booked.next == piece.booked.id
            booked_turn = piece.start.departure - before.end.arrival
            return before.trip.arrival + (min(least, max(0, booked_turn)) if is_booked else least)

        return min((ready_after(before) for before, _ in self._workings.incoming(piece)), default=0)

    def _only_follows(self, piece: DayPiece, wait: OrderedWait) -> bool:
        """Does the train just keep its booked place behind a late one that nobody holds? The signals see to that."""
        leader = self.booked_leader(piece, wait)
        return leader is not None and not self.of(leader)

    def booked_leader(self, piece: DayPiece, wait: OrderedWait) -> DayPiece | None:
        """The train that it waits for, if the timetable has that one ahead of it there."""
        hold = self.explained(piece, wait.until)
        leader = self._pieces.by_id.get(hold.waits_for or "") if hold and hold.cause == "train_ahead" else None
        if leader is None or piece.booked.optional or leader.booked.optional:
            return None
        calls = {call.station: call for call in self._pieces.course(leader.booked)}
        ahead = (call for call in self._pieces.course(piece.booked) if call >= wait.call)
        first = next((call for call in ahead if call.station in calls), None)
        return leader if first and calls[first.station].departure < first.departure else None

    def explained(self, piece: DayPiece, until: int) -> Hold | None:
        """The hold of a piece that ends at this time, with its cause."""
        if piece not in self._explained:
            self._explained[piece] = self._finder.of(piece.trip.id) if self._scenario.history else []
        return next((hold for hold in self._explained[piece] if hold.until == until), None)

    @cached_property
    def _finder(self) -> HoldFinder:
        return HoldFinder(self._scenario, self._pieces.plan)
