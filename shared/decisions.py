"""The operator's own decisions, which every plan follows until they are lifted."""

from typing import Annotated, Literal

from pydantic import Field

from shared.record import Id, Record, absent


class _Decision(Record):
    id: Id
    unit: Id
    note: Annotated[str, Field(max_length=1000)] | None = absent()


class PinUnit(_Decision):
    """The unit runs this trip, in any position."""

    kind: Literal["pin_unit"]
    trip: Id


class AvoidLine(_Decision):
    """The unit runs no trip of this line, but for those that are fixed to it."""

    kind: Literal["avoid_line"]
    line: Id


class RequestLine(_Decision):
    """The unit runs a trip of this line, or the plan pays `costs.missed_request`."""

    kind: Literal["request_line"]
    line: Id


class PinTrack(_Decision):
    """The unit runs `from_trip`, and then stays on this track."""

    kind: Literal["pin_track"]
    from_trip: Id
    track: Id


class HoldReserve(_Decision):
    """The unit runs no trips but those that are fixed to it, and so stands ready in a depot."""

    kind: Literal["hold_reserve"]


Decision = Annotated[PinUnit | AvoidLine | RequestLine | PinTrack | HoldReserve, Field(discriminator="kind")]
