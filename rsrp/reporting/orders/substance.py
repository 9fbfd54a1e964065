"""An instruction, which is what one version of a day asks at one call, and the id that stands for its substance.

The substance leaves out what follows by itself: the units of a type that happen to be on a train, and the minutes by
which a late train shifts an order. An id is `SUBJECT-SUBSTANCE`, such as `3f9a0c11d2-7be0441a`. A hold's second part
is the minute that it first named, as in `3f9a0c11d2-0728`.
"""

import re
from collections.abc import Sequence
from hashlib import blake2s
from typing import Literal, NamedTuple

from rsrp.reporting.orders.workings import Portion
from rsrp.reporting.pieces import BookedCall, DayPiece
from shared.clock import seconds
from shared.orders import Order, OrderKind, minute
from shared.railway import Stay, Trip

Topic = Literal["arrival", "gives", "departure", "takes", "hold"]
"""What a train does next, what it gives to a depot, whether it leaves, what it takes from one, and when it leaves."""

SHIFT = 5 * 60
"""Seconds by which a hold may grow and still be the same order. A hold that ends a minute sooner is another order."""

REISSUED, TAKEN_BACK = "r", "-x"
"""The ending of an order's id when it is given again after a countermand, and the ending of a countermand's id."""


class Subject(NamedTuple):
    """What an instruction is about. A version of the day has at most one instruction for each subject."""

    trip: str
    call: BookedCall
    topic: Topic

    @property
    def id(self) -> str:
        words = f"{self.trip}\n{self.call.station}\n{self.call.km:.3f}\n{self.topic}"
        return blake2s(words.encode(), digest_size=5).hexdigest()


class Instruction(NamedTuple):
    subject: Subject
    kind: OrderKind
    time: int
    until: int
    """The last moment at which the instruction can be carried out."""
    booked: Trip
    piece: DayPiece | None = None
    onward: Sequence[Portion] = ()
    """The trips that the train forms."""
    stays: Sequence[Stay] = ()
    """The stays of the units that it moves into or out of a depot."""
    gist: str = ""
    """The substance apart from the kind and the tracks: the trips that are formed, and the types that are moved."""
    named: int | None = None
    """For a hold, the minute that the order named when it was first given."""

    @property
    def id(self) -> str:
        if self.named is not None:
            return f"{self.subject.id}-{minute(self.named).replace(':', '')}"
        words = f"{self.kind}\n{self.gist}\n{self.places}"
        return f"{self.subject.id}-{blake2s(words.encode(), digest_size=4).hexdigest()}"

    @property
    def is_entering(self) -> bool:
        return self.subject.topic in ("arrival", "gives")

    @property
    def places(self) -> list[tuple[str | None, str]]:
        """The track and the end that each unit uses."""
        return [(stay.track, stay.enters_at if self.is_entering else stay.leaves_at) for stay in self.stays]

    @property
    def following(self) -> DayPiece | None:
        """The trip that the train forms, or the portion of it that leaves first."""
        return min((portion.piece for portion in self.onward), key=lambda piece: piece.trip.departure, default=None)

    def says_the_same(self, earlier: "Instruction") -> bool:
        if (self.kind, self.gist) != (earlier.kind, earlier.gist):
            return False
        if earlier.named is not None:
            return self.named == earlier.named or is_same_hold(earlier.named, self.until)
        return self.places == earlier.places


def is_same_hold(named: int, until: int) -> bool:
    """Is a hold until a time still the one that named this minute? For 07:28, it is from 07:28:00 to 07:33:59."""
    return named <= until < named + SHIFT + 60


def subject_id(order: str) -> str:
    return order.partition("-")[0]


def minute_in(order: str) -> int | None:
    """The minute in a hold's id, in seconds. None for the id of any other order."""
    digits = order.partition("-")[2].rstrip(REISSUED)
    return seconds(f"{digits[:-2]}:{digits[-2:]}") if re.fullmatch(r"\d{2,3}[0-5]\d", digits) else None


def named_minute(hold: Order) -> int:
    """The minute that a hold first named. Holds that release 580b5ec stored have it only in their text."""
    if (named := minute_in(hold.id)) is not None:
        return named
    found = re.findall(r"until (\d{1,3}:[0-5]\d)", hold.text)
    return seconds(found[-1]) if found else hold.last_moment


def has_an_old_id(order: Order) -> bool:
    """Did release 580b5ec or an earlier one give the order? Its id then stands for its text, not for its substance."""
    return len(order.id.partition("-")[2].rstrip(REISSUED)) == 6
