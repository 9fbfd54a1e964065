"""What a revised scenario remembers, so that it is all that the next recovery needs."""

from shared.railway import Trip
from shared.record import Record


class History(Record):
    timetable: list[Trip]
    """The base timetable, before any event."""
