"""The orders that lead from one version of a day to another, and the countermands of those sent in vain."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import get_args

from rsrp.reporting.orders.instructions import Instructions
from rsrp.reporting.orders.marks import LONG_PAST, doing_the_refused, said_of, stands
from rsrp.reporting.orders.substance import REISSUED, TAKEN_BACK, Instruction, Subject, subject_id
from rsrp.reporting.orders.wording import Wording
from rsrp.reporting.orders.yard import YARD_KINDS, yard_orders
from rsrp.reporting.pieces import DayPieces
from shared.orders import Order, OrderKind
from shared.plan import Plan
from shared.scenario import Scenario

KINDS = get_args(OrderKind)

Change = tuple[Instruction | None, Instruction | None]
"""What two versions say on one subject, the earlier first."""


def orders_between(
    told_scenario: Scenario, told_plan: Plan, scenario: Scenario, plan: Plan, sent: Iterable[Order] = ()
) -> list[Order]:
    """What people who were told one version of a day must do, from `scenario.now` on, to run another. Earliest first.

    `sent` are the orders that have been marked, countermands too, each with its state. A sent or confirmed order that
    the plan no longer wants is countermanded. Raises `InputError` if a scenario's history does not match its trips.
    """
    return orders_from(DayPieces(told_scenario, told_plan), DayPieces(scenario, plan), sent)


def orders_from(before: DayPieces, after: DayPieces, sent: Iterable[Order] = ()) -> list[Order]:
    return Difference(Instructions(before), Instructions(after)).orders(sent)


class Difference:
    """What the version `wanted` asks otherwise than the version `told`."""

    def __init__(self, told: Instructions, wanted: Instructions) -> None:
        self.told, self.wanted, self.now = told, wanted, wanted.scenario.now or 0
        self._wording = Wording(told, wanted)

    @cached_property
    def changes(self) -> dict[Subject, Change]:
        told, wanted, found = self.told, self.wanted, {}
        for name in dict.fromkeys([*told.trips_ahead(self.now), *wanted.trips_ahead(self.now)]):
            for subject, given in (told.given(name) | wanted.given(name)).items():
                before, after = told.at(given.booked, subject), wanted.at(given.booked, subject)
                if not (before and after and after.says_the_same(before)):
                    found[subject] = before, after
        return found

    @cached_property
    def unmarked(self) -> dict[Subject, Order]:
        """One order for each thing that is still to do."""
        asked = {subject: after for subject, change in self.changes.items() if (after := self._asked(*change))}
        for start in [each for each in asked.values() if each.subject.topic == "departure" and each.piece]:
            self._merge(start, asked)
        return {subject: self._as_order(each) for subject, each in asked.items() if each.until >= self.now}

    def orders(self, sent: Iterable[Order] = ()) -> list[Order]:
        """The orders with their marks, and the countermands. A marked order keeps the id that it was marked under."""
        marked = {order.id: order for order in sent if order.state != "open"}
        listed = {key: order.replace(id=_after_countermands(order.id, marked)) for key, order in self.unmarked.items()}
        in_vain = []
        for order in marked.values():
            if order.kind in ("countermand", *YARD_KINDS) or order.last_moment < self.now - LONG_PAST:
                continue
            said = said_of(order, self.wanted)
            if order.state == "refused":
                if said and said.subject in listed and doing_the_refused(order, self.wanted):
                    listed[said.subject] = _marked_as(listed[said.subject], order)
            elif not stands(order, said, self.wanted):
                in_vain += [(order, said)] * (max(order.last_moment, said.until if said else 0) >= self.now)
            elif said and said.subject in listed and order.id + TAKEN_BACK not in marked:
                listed[said.subject] = _marked_as(listed[said.subject], order)
        countermands = (self._countermand(order, said, listed) for order, said in in_vain)
        orders = [*listed.values(), *(_marked_as(each, marked.get(each.id, each)) for each in countermands)]
        orders += yard_orders(self.told.pieces, self.wanted.pieces, marked)
        return sorted(orders, key=lambda order: (order.time, order.station, KINDS.index(order.kind), order.text))

    def _asked(self, before: Instruction | None, after: Instruction | None) -> Instruction | None:
        """The instruction as people must get it. None where it follows from another one, or asks for nothing."""
        if after is None:
            return None
        booked, subject = after.booked, after.subject
        if after.kind == "cancel" and before:
            if self.wanted.arriving(booked, subject.call):
                return None  # The order that ends the trip here says so.
            # It must be known before the train would have left, late or not, and before its units are fetched.
            fetch = self.told.given(booked.id).get(subject._replace(topic="takes"))
            return after._replace(time=(fetch or before).time, until=before.until)
        return after

    def _merge(self, start: Instruction, asked: dict[Subject, Instruction]) -> None:
        """One move is one order: the order that gives a trip its train also says that the trip runs."""
        assert start.piece
        incoming = [
            Subject(each.booked.id, each.end, "arrival") for each, _ in self.wanted.workings.incoming(start.piece)
        ]
        takes = start.subject._replace(topic="takes")
        if any(subject in asked for subject in incoming) or (takes in asked and not incoming):
            del asked[start.subject]

    def _as_order(self, instruction: Instruction) -> Order:
        order = as_order(instruction, self.told)
        before, _ = self.changes[instruction.subject]
        if before and before.stays and (before.kind, before.gist) == (instruction.kind, instruction.gist):
            moved = zip(instruction.places, before.places, strict=True)
            track = next((new[0] for new, old in moved if new != old), None)
            order = order.replace(kind="track", text=self._wording.other_track(instruction), track=track or order.track)
        else:
            start = self.changes.get(instruction.subject._replace(topic="departure"))
            kind = start[1].kind if instruction.kind == "fetch" and start and start[1] else instruction.kind
            order = order.replace(kind=kind, text=self._wording.text(instruction._replace(kind=kind)))
        time = max(order.time, self.now)
        return order.replace(time=time, until=instruction.until if instruction.until > time else None)

    def _countermand(self, order: Order, said: Instruction | None, listed: Mapping[Subject, Order]) -> Order:
        """Where no order takes the place of the one that is taken back, the countermand says what holds instead."""
        replacement = next(_replacements(order, said, listed), None)
        instead = f": {self._wording.text(said)}" if said and not replacement else ""
        time = max(min(order.time, replacement.time if replacement else order.time), self.now)
        until = max(order.last_moment, said.until if said else 0)
        return Order(
            id=order.id + TAKEN_BACK,
            kind="countermand",
            time=time,
            until=until if until > time else None,
            text=f'disregard the order "{order.text}"{instead}',
            countermands=order.id,
            replaced_by=replacement.id if replacement else None,
            **{name: getattr(order, name) for name in ("station", "place", "trip", "next", "units", "track", "lines")},
        )


def as_order(instruction: Instruction, told: Instructions) -> Order:
    """The order without its text. A cancellation concerns the units that the version `told` gave the trip."""
    booked, following, stays = instruction.booked, instruction.following, instruction.stays
    train = instruction.piece or told.leaving(booked, instruction.subject.call)
    lines = (booked.line, following.booked.line if following else None)
    leaves = following.trip.departure if following else None
    if instruction.piece and not instruction.is_entering and instruction.gist != "outside":
        leaves = instruction.piece.trip.departure if stays else instruction.until
    return Order(
        id=instruction.id,
        kind=instruction.kind,
        time=instruction.time,
        until=instruction.until if instruction.until > instruction.time else None,
        leaves=leaves,
        station=instruction.subject.call.station,
        place="depot" if stays or instruction.kind == "keep_formation" else "platform",
        text="",
        trip=train.trip.id if train else booked.id,
        next=following.trip.id if following else None,
        units=[stay.unit for stay in stays] or (train.units if train else []),
        track=next((stay.track for stay in stays if stay.track), None),
        lines=list(dict.fromkeys(filter(None, lines))),
    )


def _marked_as(order: Order, mark: Order) -> Order:
    """A refusal outweighs any other mark of the same thing."""
    return order if order.state == "refused" else order.replace(id=mark.id, state=mark.state, reason=mark.reason)


def _after_countermands(order: str, marked: Mapping[str, Order]) -> str:
    """An order that was taken back has to go out again, so it gets a new id."""
    while order + TAKEN_BACK in marked:
        order += REISSUED
    return order


def _replacements(order: Order, said: Instruction | None, listed: Mapping[Subject, Order]) -> Iterator[Order]:
    """First the order on the same subject, and then those for the same trip at the same station."""
    yield from (each for each in listed.values() if subject_id(each.id) == subject_id(order.id))
    trip = said.booked.id if said else (order.trip or "").partition("@")[0]
    for subject, each in listed.items():
        is_about_it = subject.trip == trip or (each.next or "").partition("@")[0] == trip
        if is_about_it and each.station == order.station and each.kind in ("cancel", "turn", "stable", "reinstate"):
            yield each
