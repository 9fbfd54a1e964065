"""Read the trip updates of a message as statements on trips, adding the trips that are new."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from services.formats.gtfs_time import DAY, run_id, seconds
from services.formats.realtime import message as gtfs
from services.formats.realtime.message import Message, UnusableError, text
from services.formats.realtime.reading.adding import ListedStop, added_trip, is_a_bus, listed_stops
from services.formats.realtime.reading.comparing import refusal
from services.formats.realtime.reading.matching import match_stops, station_of
from services.formats.realtime.reading.replacing import Replacing, along_trip
from services.formats.realtime.reading.state import OVERTAKEN, KnownState
from services.formats.realtime.reading.statements import Statement, forecast
from services.formats.realtime.timetable import NEAREST_RUN, OTHER_ROUTE, GtfsTimetable, template_of
from services.formats.realtime.trips import GtfsCall, GtfsTrip
from shared.railway import Trip

NEXT_STOP = 5 * 60
"""An `ADDED` trip drops the stops that it has passed. One that is due this soon out on the line already has a train."""
UNDER_WAY = "is an added trip that is already under way"


@dataclass
class ReadUpdate:
    statements: list[Statement] = field(default_factory=list)
    added: list[Trip] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Why some of it, or all of it, is not applied."""


def reading_order(update: Message, timetable: GtfsTimetable) -> tuple[bool, bool, int]:
    """Of the updates for one trip, the first counts, and one that has its id comes first. A later piece follows it."""
    name, kind = text(update.trip.trip_id), update.trip.schedule_relationship
    is_stranger = bool(name) and name not in timetable.trips and kind not in (gtfs.NEW, gtfs.DUPLICATED)
    is_second_best = kind == gtfs.ADDED or update.trip.HasField("modified_trip") or is_stranger
    starts = (stop.departure.time for stop in update.stop_time_update)
    is_piece = "@" in name and name not in timetable.trips
    return is_piece, is_second_best, next(starts, 0) if is_piece else 0


class UpdateReader:
    """`check` raises `UnusableError` for a trip that cannot be added."""

    def __init__(
        self, timetable: GtfsTimetable, state: KnownState, now: int, threshold: int, check: Callable[[Trip], None]
    ) -> None:
        self.timetable, self.state, self.now, self.threshold, self.check = timetable, state, now, threshold, check
        self.stated: dict[GtfsTrip, Statement] = {}
        self.copies: set[tuple[str, int | None]] = set()
        """The `trip_id` and the start of each trip that is `DUPLICATED`."""
        self.read = ReadUpdate()
        """Of the update at hand."""

    def __call__(self, entity: str, update: Message) -> ReadUpdate:
        self.read = read = ReadUpdate()
        try:
            is_added = update.trip.schedule_relationship in (gtfs.ADDED, gtfs.DUPLICATED, gtfs.NEW)
            statements = self._of_added(entity, update) if is_added else self._of_known(self._trip_of(update), update)
        except UnusableError as reason:
            for trip in read.added:
                del self.timetable.added[trip.id]
            return ReadUpdate(notes=[str(reason)])
        read.statements = statements
        self.stated |= {statement.trip: statement for statement in statements}
        return read

    def _trip_of(self, update: Message) -> GtfsTrip:
        descriptor = update.trip
        if descriptor.HasField("modified_trip"):
            selector, descriptor = descriptor.modified_trip, type(descriptor)()
            descriptor.trip_id = text(selector.affected_trip_id)
            descriptor.start_time, descriptor.start_date = text(selector.start_time), text(selector.start_date)
            for stop in update.stop_time_update:
                stop.ClearField("stop_sequence")  # It counts the stops of the modified trip.
        stations = (station_of(stop, self.timetable.station) for stop in update.stop_time_update)
        copy = self.timetable.added.get(text(update.trip_properties.trip_id))
        return copy or self.timetable.trip_of(descriptor, self.now, list(filter(None, stations)))

    def _of_known(self, trip: GtfsTrip, update: Message, shift: int = 0) -> list[Statement]:
        if trip in self.stated:
            raise UnusableError("is a second update for one trip")
        if any(self.state.last_told[part.id] > self.timetable.start + self.now for part in trip.parts):
            raise UnusableError(OVERTAKEN)
        kind, notes = update.trip.schedule_relationship, self.read.notes
        replacements = self.timetable.replacements(trip)
        if kind in (gtfs.CANCELED, gtfs.DELETED):
            return [Statement.of(each, runs=False) for each in (trip, *replacements)]
        if kind == gtfs.ADDED and trip.id == text(update.trip.trip_id) and trip.id in self.timetable.added:
            stops = listed_stops(self.timetable, update, self.now, [])
            if len(stops) > 1 and stops[0].expected.station == trip.stations[0]:  # It has dropped no stop yet.
                return self._replacing(trip).by(stops, notes)
        if kind in (gtfs.NEW, gtfs.REPLACEMENT):
            if len(stops := listed_stops(self.timetable, update, self.now, notes)) > 1:
                return self._replacing(trip).by(stops, notes)
            if not any(stop.schedule_relationship == gtfs.SKIPPED for stop in update.stop_time_update):
                notes.append("should give its whole journey, but has no times at two stations")
        statement = self._forecast(trip, update, shift)
        begun = list(filter(self.state.has_begun, replacements))
        said = zip(statement.runs, self.state.legs(trip), strict=True)
        if begun and any(runs and leg.withdrawn for runs, leg in said):
            raise UnusableError("is of a trip whose replacement has already left")
        return [statement, *(Statement.of(each, runs=False) for each in replacements if each not in begun)]

    def _forecast(self, trip: GtfsTrip, update: Message, shift: int = 0) -> Statement:
        """`shift` is how much later than its `start_time` a copy was added. Its delays count from that time."""
        timetable, notes = self.timetable, self.read.notes
        stops = match_stops(trip, self.state.expected(trip), update, timetable, notes)
        return forecast(trip, update, stops, self.state, timetable.start, shift, notes)

    def _replacing(self, trip: GtfsTrip) -> Replacing:
        def add(name: str, stops: Sequence[ListedStop]) -> GtfsTrip:
            authors = {author for part in trip.parts for author in self.state.authors[part.id]}
            if authors and self.state.is_cancelled(trip) and (reason := refusal(authors)):
                raise UnusableError(reason)
            return self._add(name, self._calls(stops), trip.line, trip)

        return Replacing(trip, self.timetable.replacements(trip), self.state, self.threshold, add)

    def _of_added(self, entity: str, update: Message) -> list[Statement]:
        timetable, kind, properties = self.timetable, update.trip.schedule_relationship, update.trip_properties
        timetable.check_date(text(properties.start_date) or text(update.trip.start_date))
        line, source = timetable.line_of(text(update.trip.route_id)), text(update.trip.trip_id)
        start = seconds(text(properties.start_time) or text(update.trip.start_time))
        template = timetable.template(source) if kind != gtfs.NEW else None
        if start is None and kind != gtfs.DUPLICATED and source in timetable.trips:
            start = self._start_by_stops(timetable.trips[source], update)
        name = self._name(text(properties.trip_id) or source or entity, start)
        known = timetable.added.get(name) or timetable.trips.get(name) or self._same_copy(source, start, kind)
        if kind == gtfs.ADDED and (known in self.stated or (source, start) in self.copies):
            raise UnusableError("repeats a trip that is DUPLICATED or NEW")
        if kind == gtfs.DUPLICATED:
            self.copies |= {(source, start), (source, None)}
        if template and start is not None:
            shift = start - template[0][0].departure
            calls = [call.later(shift, shift) for call in template[0]]
            if known:
                return self._of_known(known, update, known.calls[-1].arrival - calls[-1].arrival)
            return [self._copy(name, calls, template[1], update)]
        if known:
            return self._of_known(known, update)
        if kind == gtfs.DUPLICATED:
            raise UnusableError("is a copy with no start_time" if template else "copies a trip that was not imported")
        return self._of_listed(name, line, update)

    def _of_listed(self, name: str, line: str | None, update: Message) -> list[Statement]:
        """An added trip that is new to the day, and that gives its own stops."""
        timetable, kind, properties = self.timetable, update.trip.schedule_relationship, update.trip_properties
        stops = listed_stops(timetable, update, self.now, self.read.notes)
        if {stop.schedule_relationship for stop in update.stop_time_update} == {gtfs.SKIPPED}:
            return []
        if len(stops) < 2:
            raise UnusableError("is an added trip without times at two known stations")
        if line is None and is_a_bus(timetable, update):
            raise UnusableError(OTHER_ROUTE)
        if whole := self._whole_of(name):
            return self._later_piece(whole, stops)
        if kind == gtfs.ADDED and self._has_dropped_stops(stops):
            raise UnusableError(UNDER_WAY)
        direction = update.trip.direction_id if update.trip.HasField("direction_id") else None
        names = {"number": text(properties.trip_short_name), "headsign": text(properties.trip_headsign)}
        fields = {field: value[:200] or None for field, value in names.items()}
        trip = self._add(
            name, self._calls(stops), line, None, direction=direction if direction in (0, 1) else None, **fields
        )
        return [along_trip(trip, range(len(stops)), stops, self.read.notes, not self.threshold)]

    def _start_by_stops(self, trip: GtfsTrip, update: Message) -> int | None:
        """For an added trip with a timetabled one's id and no `start_time`. It may be that trip, or a known copy."""
        stops = match_stops(trip, trip.calls, update, self.timetable, [])
        times = ((stop.departure.time or stop.arrival.time, trip.calls[call]) for call, stop in stops.items())
        start = next(
            (time - self.timetable.start - call.departure + trip.departure for time, call in times if time), -1
        )
        copies = (each for each in self.timetable.added.values() if template_of(each) == trip.id)
        known = (each.departure for each in (trip, *copies) if abs(each.departure - start) <= NEAREST_RUN)
        return next(known, start) if 0 <= start < 2 * DAY else None

    def _name(self, name: str, start: int | None) -> str:
        """An added trip that has the id of a timetabled one, but not its start, is named as a run of that."""
        timetable = self.timetable
        is_taken = name in timetable.runs or (name in timetable.trips and timetable.trips[name].departure != start)
        is_template = is_taken or (name not in timetable.trips and timetable.template(name))
        return run_id(name, start) if is_template and start is not None else name

    def _same_copy(self, source: str, start: int | None, kind: int) -> GtfsTrip | None:
        """A producer may call one copy `ADDED` in one message, and `DUPLICATED` with an id of its own in another."""
        if kind == gtfs.NEW or start is None or not (template := self.timetable.template(source)):
            return None
        if kind == gtfs.DUPLICATED:
            return self.timetable.added.get(run_id(source, start))
        stations = [call.station for call in template[0]]
        return next((t for t in self.timetable.added.values() if (t.departure, t.stations) == (start, stations)), None)

    def _copy(self, name: str, calls: list[GtfsCall], line: str | None, update: Message) -> Statement:
        model, shift = self.timetable.trips.get(text(update.trip.trip_id)), 0
        if calls[0].departure < self.state.now:  # It can still be added if it is late, or starts further on.
            statement = self._forecast(GtfsTrip(name, [added_trip(self.timetable, name, calls, line, model)]), update)
            first = statement.runs.index(True) if any(statement.runs) else 0
            shift = max(0, statement.leaves_late[first] or 0)
            calls = [call.later(shift, shift) for call in calls[first:]]
        return self._forecast(self._add(name, calls, line, model), update, shift)

    def _whole_of(self, name: str) -> GtfsTrip | None:
        """The timetabled trip of which this id names a later piece."""
        for trip in (self.timetable.trips.get(name[:place]) for place, letter in enumerate(name) if letter == "@"):
            if trip and name[len(trip.id) + 1 :].rstrip("+") in self.timetable.station:
                return trip
        return None

    def _later_piece(self, trip: GtfsTrip, stops: Sequence[ListedStop]) -> list[Statement]:
        whole = self.stated.get(trip) or Statement.of(trip, runs=None)
        others = self._replacing(trip).later_piece(whole, stops, self.stated, self.read.notes)
        return [whole, *others]

    def _has_dropped_stops(self, stops: Sequence[ListedStop]) -> bool:
        """A depot on the way may also start a train, but not sooner than a unit can be fetched."""
        first, second = stops[0].expected, stops[1].expected
        if not (depot := self.state.depots.get(first.station)):
            return first.departure < self.now + NEXT_STOP
        notice = NEXT_STOP if (first.sequence or 0) > 1 else min(NEXT_STOP, depot.shunt_seconds)
        return (first.station, second.station) in self.timetable.runs_through and first.departure < self.now + notice

    def _calls(self, stops: Sequence[ListedStop]) -> list[GtfsCall]:
        """As scheduled, so that the forecast is a delay; but no trip can be added for a time that has passed."""
        is_due = stops[0].scheduled.departure < self.state.now
        return [stop.expected if is_due else stop.scheduled for stop in stops]

    def _add(
        self, name: str, calls: Sequence[GtfsCall], line: str | None, model: GtfsTrip | None = None, **fields: object
    ) -> GtfsTrip:
        """`fields` are those of the new trip that neither its calls nor its model give."""
        if not 0 < len(name) <= 200:
            raise UnusableError("is an added trip with no usable id")
        if calls[0].departure < self.state.now:
            raise UnusableError(UNDER_WAY)
        trip = added_trip(self.timetable, name, calls, line, model)
        trip = trip.replace(direction=model.direction) if model else trip.replace(**fields)
        self.check(trip)
        self.read.added.append(trip)
        self.timetable.added[name] = GtfsTrip(name, [trip])
        return self.timetable.added[name]
