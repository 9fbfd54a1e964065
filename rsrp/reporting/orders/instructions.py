"""All that one version of a day asks of people, call by call. Orders are the difference between two versions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import get_args

from rsrp.reporting.orders.holds import OrderedWaits
from rsrp.reporting.orders.substance import Instruction, Subject, Topic, is_same_hold, minute_in, subject_id
from rsrp.reporting.orders.workings import Portion, Workings, side
from rsrp.reporting.pieces import BookedCall, DayPiece, DayPieces, booked_calls
from shared.orders import EarlierOrders, Order, OrderKind
from shared.railway import Stay, Trip

LONGEST_SHUNT = 3600
"""Seconds after its arrival by which a train that does not go on is in the depot."""


class Instructions:
    """The instructions of one version. They are worked out for a trip when it is first asked about."""

    def __init__(self, pieces: DayPieces, earlier: EarlierOrders | None = None) -> None:
        """`earlier` says which holds have been given before. By default it is what the version's plan remembers."""
        self.scenario, self.pieces, self.workings = pieces.scenario, pieces, Workings(pieces)
        self.earlier = earlier or pieces.plan.earlier_orders or EarlierOrders()
        self.waits = OrderedWaits(pieces, self.workings)
        self._given: dict[str, dict[Subject, Instruction]] = {}

    def given(self, booked: str) -> dict[Subject, Instruction]:
        """A timetabled trip's instructions, apart from those that only say to run on as booked."""
        if booked not in self._given:
            found = (
                each
                for piece in self.pieces.running(booked)
                for each in (*self._on_departure(piece), *self._holds(piece), *self._on_arrival(piece))
            )
            self._given[booked] = {each.subject: each for each in found}
        return self._given[booked]

    def trips_ahead(self, now: int) -> Iterator[str]:
        """The timetabled trips and empty runs for which there may still be something to do."""
        for piece in (piece for piece in self.pieces.in_focus if piece.units):
            is_long_in = piece.trip.arrival < now - LONGEST_SHUNT
            if not is_long_in or any(each.piece.trip.departure >= now for each in self.workings.onward(piece)):
                yield piece.booked.id

    def at(self, booked: Trip, subject: Subject) -> Instruction | None:
        """The instruction on any subject. None where there is no train to instruct."""
        if given := self.given(booked.id).get(subject):
            return given
        call = subject.call
        arriving, leaving = self.arriving(booked, call), self.leaving(booked, call)
        match subject.topic:
            case "departure" if leaving:
                return self._start(leaving, call)
            case "departure":
                return Instruction(subject, "cancel", call.departure, call.departure, booked)
            case "arrival" if arriving:
                return _at_call(subject, "run_through", arriving)
            case "gives" if arriving and (call != arriving.end or self.workings.onward(arriving)):
                return _at_call(subject, "keep_formation", arriving)
            case "takes" if leaving:
                return _at_call(subject, "keep_formation", leaving)
            case "hold" if leaving:
                return _at_call(subject, "release", leaving)
        return None

    def subject_of(self, order: Order) -> tuple[Trip, Subject] | None:
        """What an order of any version is about. None if its trip is an empty run that this version does not know."""
        piece = self.pieces.by_id.get(order.trip or "")
        if (booked := piece.booked if piece else self.pieces.booked(order.trip or "")) is None:
            return None
        calls = [call for call in booked_calls(booked) if call.station == order.station] or self.pieces.course(booked)
        subjects = (Subject(booked.id, call, topic) for call in calls for topic in get_args(Topic))
        return next(((booked, subject) for subject in subjects if subject.id == subject_id(order.id)), None)

    def arriving(self, booked: Trip, call: BookedCall) -> DayPiece | None:
        return next((piece for piece in self.pieces.running(booked.id) if piece.start < call <= piece.end), None)

    def leaving(self, booked: Trip, call: BookedCall) -> DayPiece | None:
        return next((piece for piece in self.pieces.running(booked.id) if piece.start <= call < piece.end), None)

    def _on_departure(self, piece: DayPiece) -> Iterator[Instruction]:
        booked, call = piece.booked, piece.start
        if not self.arriving(booked, call):
            yield self._start(piece, call)
        if stays := self.workings.fetched(piece):
            is_coupled = bool(self.workings.incoming(piece))
            kind: OrderKind = "couple" if is_coupled else "run_empty" if booked.optional else "fetch"
            time = min(stay.departure or piece.trip.departure for stay in stays)
            gist = self._moved(piece, stays, is_coupled)
            yield Instruction(Subject(booked.id, call, "takes"), kind, time, time, booked, piece, (), stays, gist)

    def _start(self, piece: DayPiece, call: BookedCall) -> Instruction:
        booked = piece.booked
        kind: OrderKind = "extra_trip" if booked.id in self.pieces.extra else "reinstate"
        return _at_call(Subject(booked.id, call, "departure"), "run_empty" if booked.optional else kind, piece)

    def _holds(self, piece: DayPiece) -> Iterator[Instruction]:
        """A hold that was given stands when the train turns out so late that it cannot leave sooner anyway."""
        booked, (standing, dropped) = piece.booked, self._minutes_named
        for made, call in piece.calls_made()[:-1] if standing and piece.greatest_delay else ():
            subject = Subject(booked.id, call, "hold")
            for named in (named for named in standing.get(subject.id, ()) if named <= made.departure):
                yield Instruction(subject, "hold", made.departure, made.departure, booked, piece, named=named)
        for wait in self.waits.of(piece):
            subject = Subject(booked.id, wait.call, "hold")
            is_a_repeat = any(is_same_hold(each, wait.until) for each in dropped.get(subject.id, ()))
            if is_a_repeat and subject.id not in standing and self.waits.booked_leader(piece, wait):
                continue  # The signals keep it behind that train, so the hold need not be given again.
            earlier = (*standing.get(subject.id, ()), *dropped.get(subject.id, ()))
            named = next((each for each in earlier if is_same_hold(each, wait.until)), wait.until - wait.until % 60)
            gist = "outside" * wait.is_outside
            yield Instruction(subject, "hold", wait.ready, wait.until, booked, piece, gist=gist, named=named)

    @cached_property
    def _minutes_named(self) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
        """By subject id, the minutes of the holds that stand, and those of the holds that were dropped."""
        found = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
        for minutes, ids in zip(found, (self.earlier.standing, [o.id for o in self.earlier.dropped]), strict=True):
            for order in ids:
                if (named := minute_in(order)) is not None:
                    minutes[subject_id(order)].append(named)
        return found

    def _on_arrival(self, piece: DayPiece) -> Iterator[Instruction]:
        booked, call, arrival = piece.booked, piece.end, piece.trip.arrival
        onward, stays = self.workings.onward(piece), self.workings.put_away(piece)
        runs_on = len(onward) == 1 and onward[0].piece.booked is booked and onward[0].piece.start == call
        if onward and not runs_on:
            kind, gist = self._forms(piece, onward)
            until = max(portion.piece.trip.departure for portion in onward)
            yield Instruction(
                Subject(booked.id, call, "arrival"), kind, arrival, until, booked, piece, onward, (), gist
            )
        if stays:
            subject, until = Subject(booked.id, call, "gives" if onward else "arrival"), _entered(stays, arrival)
            gist = self._moved(piece, stays, bool(onward))
            kind = "uncouple" if onward else "stable"
            yield Instruction(subject, kind, arrival, until, booked, piece, (), stays, gist)

    def _forms(self, piece: DayPiece, onward: Sequence[Portion]) -> tuple[OrderKind, str]:
        formed = [f"{other.booked.id} {other.start.km:.3f}" for other, _ in onward]
        if len(onward) > 1:
            return "divide", f"{formed} {[self._types(units) for _, units in onward]}"
        following, units = onward[0]
        if partners := [other for other, _ in self.workings.incoming(following) if other is not piece]:
            return "join", f"{formed} {partners[0].booked.id} {side(following, units)}"
        return "turn", formed[0]

    def _moved(self, piece: DayPiece, stays: Sequence[Stay], is_a_part: bool) -> str:
        units = [stay.unit for stay in stays]
        return f"{self._types(units)} {side(piece, units) if is_a_part else ''}"

    def _types(self, units: Sequence[str]) -> list[str]:
        return [self.scenario.unit[unit].type for unit in units]


def _entered(stays: Sequence[Stay], arrival: int) -> int:
    return max(stay.arrival or arrival for stay in stays)


def _at_call(subject: Subject, kind: OrderKind, piece: DayPiece) -> Instruction:
    """An instruction for the moment at which the piece leaves or passes the subject's call, or ends there."""
    time, call = piece.trip.departure, subject.call
    if call != piece.start:
        made, last = next(pair for pair in reversed(piece.calls_made()) if pair[1] <= call)
        time = made.departure + call.departure - last.departure
    return Instruction(subject, kind, time, time, piece.booked, piece)
