"""A stay: one unit on one track, from one trip to another."""

from shared.clock import Clock
from shared.railway import End
from shared.record import Id, Record, absent


class Stay(Record):
    unit: Id
    track: Id | None = None
    """Null where the unit found no room."""
    from_trip: Id | None = None
    """Null for the stay that the unit starts in."""
    to_trip: Id | None = None
    """Null for the stay that the unit ends in."""
    enters_at: End = "a"
    leaves_at: End = "a"
    station: Id | None = absent()
    """With `arrival` and `departure`, written for the reader: the rules derive all three from the trips."""
    arrival: Clock | None = absent()
    departure: Clock | None = absent()
