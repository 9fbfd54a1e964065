"""`trip_updates`: the plan in force as a TripUpdates feed, for passenger information."""

from collections import Counter
from collections.abc import Sequence

from services.formats.gtfs_time import hms
from services.formats.realtime import message as gtfs
from services.formats.realtime.message import Message, day_start, encode_feed, new_feed
from services.formats.realtime.planned import PlannedRide, PlannedTrips
from services.formats.realtime.stop_times import StopTime, new_stops, platform_of, timetabled_stops
from services.formats.realtime.timetable import LINGERING, GtfsTimetable, template_of
from services.formats.realtime.trips import GtfsTrip
from services.formats.text import counted
from shared import InputError, Plan, Scenario
from shared.rules.event_log import applied, extra_trips
from shared.validation.ids import unknown


def trip_updates(
    scenario: Scenario, plan: Plan, *, at: int | None = None, every_trip: bool = False, as_json: bool = False
) -> bytes:
    """The trips that are not over at `at`, by default the scenario's `now`, and that differ from the timetable.

    With `every_trip` the others are listed too, for their units. Raises `InputError`.
    """
    return encode_feed(plan_feed(scenario, plan, at, every_trip), as_json)


def plan_feed(scenario: Scenario, plan: Plan, at: int | None, every_trip: bool) -> Message:
    """`trip_updates` as a message. Its header has the time `at`, in seconds from the start of the service day."""
    if flaws := list(unknown("plan", "trip", plan.trains, scenario.trip)):
        raise InputError(flaws)
    if missing := next((trip.id for trip in scenario.trips if trip.id not in plan.trains), None):
        raise InputError.at("plan", f"is not one for this scenario: it lacks trip {missing}")
    return _FeedWriter(scenario, plan, (scenario.now or 0) if at is None else at, every_trip).feed()


def time_of_day(scenario: Scenario, real_time: float) -> int | None:
    """The real time on the day's clock, if it lies in what is left of the day. Consumers drop a feed that looks old."""
    now = int(real_time) - day_start(scenario, "")
    end = max((trip.arrival for trip in scenario.trips), default=0) + LINGERING
    return now if (scenario.now or 0) <= now <= end else None


def summary(feed: Message) -> str:
    """Such as `3 trip updates: 1 cancelled, 2 late`."""
    kinds = Counter(_in_a_word(entity.trip_update) for entity in feed.entity)
    counts = ", ".join(f"{count} {kind}" for kind, count in sorted(kinds.items()))
    return f"{counted(len(feed.entity), 'trip update')}: {counts or 'all trips run as timetabled'}"


def _in_a_word(update: Message) -> str:
    stops = update.stop_time_update
    skipped = [stop.schedule_relationship == gtfs.SKIPPED for stop in stops]
    if all(skipped):
        return "cancelled"
    if update.trip.schedule_relationship == gtfs.NEW:
        return "added"
    if any(skipped):
        return "shortened"
    if not update.trip.HasField("schedule_relationship"):
        return "without exact times"
    return "late" if any(stop.arrival.delay or stop.departure.delay for stop in stops) else "as timetabled"


class _FeedWriter:
    """Writes only `SCHEDULED`, `CANCELED` and `NEW` trips, since some journey planners drop the other kinds."""

    def __init__(self, scenario: Scenario, plan: Plan, now: int, every_trip: bool) -> None:
        self.scenario, self.timetable = scenario, GtfsTimetable(scenario, extra_trips(applied(scenario)))
        self.planned, self.now, self.every_trip = PlannedTrips(scenario, plan), now, every_trip
        self.message = new_feed(self.timetable.start + now)

    def feed(self) -> Message:
        timetable = self.timetable
        trips = [*timetable.trips.values(), *timetable.added.values()]
        replacements = {each for trip in trips for each in timetable.replacements(trip)}
        for trip in trips:
            if trip not in replacements:
                self._write(trip)
        return self.message

    def _write(self, trip: GtfsTrip) -> None:
        """A trip is its first ride. Each later one is a new trip, since nobody can travel from one to the next."""
        rides = self._rides(trip)
        if max(trip.parts[-1].arrival, *(ride.calls[-1].call.arrival for ride in rides), 0) < self.now:
            return
        if trip.id in self.timetable.added:
            self._added(trip, rides[0] if rides else None)
        else:
            self._timetabled(trip, rides[0] if rides else None)
        names = Counter[str]()
        for ride in (ride for ride in rides[1:] if not self._is_told_by_another(trip, ride)):
            name = f"{trip.id}@{ride.stops[0].station}"
            self._new(trip, name + "+" * names[name], ride, list(new_stops(ride)))
            names[name] += 1

    def _rides(self, trip: GtfsTrip) -> list[PlannedRide]:
        return self.planned.rides([trip, *self.timetable.replacements(trip)])

    def _is_told_by_another(self, trip: GtfsTrip, later: PlannedRide) -> bool:
        """If a join is given up, the trunk that two trips share is still one train."""
        others = {name for part in trip.parts for name in part.part_of} - {trip.id}
        return any(
            later.legs <= ride.legs and (not number or other < trip.id or later.legs < ride.legs)
            for other in others
            for number, ride in enumerate(self._rides(self.timetable.trips[other]))
        )

    def _timetabled(self, trip: GtfsTrip, ride: PlannedRide | None) -> None:
        """The trip at the stops that it keeps, and a new trip for any leg that its train runs beyond them."""
        if ride and not self.every_trip and ride.trip is trip and ride.stops == [c for c in trip.calls if not c.passes]:
            return
        kept = [n for n, each in enumerate(ride.calls) if each.place in trip.rows] if ride and ride.trip is trip else []
        if ride is None or len(kept) < 2:
            self._scheduled(trip, None, list(timetabled_stops(trip, [])))
            if ride:
                self._new(trip, trip.id + gtfs.INSTEAD, ride, list(new_stops(ride)))
            return
        self._scheduled(trip, ride, list(timetabled_stops(trip, ride.calls[kept[0] : kept[-1] + 1])))
        if kept[0] > 0:
            self._new(trip, trip.id + gtfs.BEFORE, ride, list(new_stops(ride, 0, kept[0])))
        if kept[-1] < len(ride.calls) - 1:
            self._new(trip, trip.id + gtfs.AFTER, ride, list(new_stops(ride, kept[-1])))

    def _added(self, trip: GtfsTrip, ride: PlannedRide | None) -> None:
        """Readers cannot find an added trip that is `CANCELED`, so the stops that it loses are skipped instead."""
        booked, stops = list(timetabled_stops(trip, [])), list(new_stops(ride)) if ride else []
        places = [each.place for each in ride.calls if each.place is not None] if ride and ride.trip is trip else []
        before = [stop for place, stop in zip(trip.rows, booked, strict=True) if places and place < places[0]]
        after = [stop for place, stop in zip(trip.rows, booked, strict=True) if places and place > places[-1]]
        self._new(trip, trip.id, ride, [*before, *stops, *after] or booked)

    def _update(self, trip: GtfsTrip, name: str, ride: PlannedRide | None) -> Message:
        update = self.message.entity.add(id=gtfs.OWN_ENTITY + name).trip_update
        update.timestamp, update.trip.start_date = self.message.header.timestamp, self.timetable.date
        if trip.direction is not None:
            update.trip.direction_id = trip.direction
        if trip.pattern:
            update.trip.route_id = trip.pattern.route
        elif trip.own_part and self.timetable.feed.routes and (route := self.timetable.route_of(trip.line)):
            update.trip.route_id = route
        if ride:
            behind = [each for each in ride.calls if each.call.arrival <= self.now] or ride.calls[:1]
            update.vehicle.id = update.vehicle.label = "+".join(behind[-1].units)
        return update

    def _scheduled(self, trip: GtfsTrip, ride: PlannedRide | None, stops: Sequence[StopTime]) -> None:
        """A trip of the static feed. One without exact times may have no `schedule_relationship` and no `delay`."""
        update, template = self._update(trip, trip.id, ride), template_of(trip)
        update.trip.trip_id = template or trip.id
        # Readers disagree on whether a trip starts with its first arrival or its first departure.
        arrival, departure = trip.start_times
        if template or (trip.pattern and arrival == departure):
            update.trip.start_time = hms(departure)
        is_exact = not (trip.pattern and trip.pattern.frequency == "inexact")
        if is_exact:
            update.trip.schedule_relationship = gtfs.SCHEDULED if ride else gtfs.CANCELED
        if ride and ride.calls[-1].call.station != trip.stations[-1]:
            update.trip_properties.trip_headsign = self._headsign(trip, ride)
        served, latest, behind = [stop for stop in stops if stop.expected], 0, None
        for stop in stops if ride or not is_exact else ():
            told = update.stop_time_update.add(stop_sequence=stop.row.sequence)
            # In a scenario that has not kept the trip's rows, only the static feed knows which platform it has.
            platforms = [stop.row.stop_id] if stop.row.stop_id else self.timetable.train_stops(stop.station)
            if (len(platforms) == 1 and platforms != behind) or stop.row.sequence is None:
                told.stop_id = next(iter(platforms), stop.station)
            behind = platforms
            if is_exact or not stop.expected:
                told.schedule_relationship = gtfs.SCHEDULED if stop.expected else gtfs.SKIPPED
            for side, time in enumerate(stop.expected or ()):
                if stop is not served[-side]:  # The first stop has no arrival, and the last no departure.
                    event, latest = told.departure if side else told.arrival, max(latest, time)
                    event.time = self.timetable.start + latest
                    if is_exact:
                        event.delay = latest - stop.scheduled[side]

    def _new(self, trip: GtfsTrip, name: str, ride: PlannedRide | None, stops: list[StopTime]) -> None:
        """A trip that is not in the static feed, with all that a reader needs to make one."""
        update, timetable = self._update(trip, name, ride), self.timetable
        stops = _as_a_timetable(stops)
        update.trip.trip_id, update.trip.schedule_relationship = name, gtfs.NEW
        update.trip.start_time = hms(stops[0].scheduled[1])
        if not update.trip.route_id:
            like = timetable.most_like((stop.station for stop in stops), trip.line)
            if route := timetable.route_of(trip.line) or (like and timetable.route_of(like.line)):
                update.trip.route_id = route
        update.trip_properties.trip_headsign = self._headsign(trip, ride)
        if trip.own_part and trip.own_part.number:
            update.trip_properties.trip_short_name = trip.own_part.number
        latest = 0
        for index, stop in enumerate(stops):
            told = update.stop_time_update.add(stop_sequence=index + 1, stop_id=platform_of(timetable, stops, index))
            told.schedule_relationship = gtfs.SCHEDULED if stop.expected else gtfs.SKIPPED
            # A skipped stop has times too, since readers build the trip from all its stops.
            events = zip((told.arrival, told.departure), stop.scheduled, stop.expected or stop.scheduled, strict=True)
            for event, scheduled, expected in events:
                latest = max(latest, expected)
                event.scheduled_time, event.time = timetable.start + scheduled, timetable.start + latest
            if stop.row.pickup or stop.row.drop_off:
                properties = told.stop_time_properties
                properties.pickup_type, properties.drop_off_type = stop.row.pickup, stop.row.drop_off

    def _headsign(self, trip: GtfsTrip, ride: PlannedRide | None) -> str:
        end = ride.calls[-1].call.station if ride else trip.stations[-1]
        headsign = trip.own_part.headsign if trip.own_part and end == trip.stations[-1] else None
        return headsign or self.scenario.name_of(end)


def _as_a_timetable(stops: Sequence[StopTime]) -> list[StopTime]:
    """A new trip starts with a departure, ends with an arrival, never runs backwards and repeats no stop at once."""
    listed: list[StopTime] = []
    for stop in stops:
        if listed and stop.row.stop_id and stop.row.stop_id == listed[-1].row.stop_id:
            first = listed.pop()
            expected = first.expected and stop.expected and (first.expected[0], stop.expected[1])
            stop = first._replace(scheduled=(first.scheduled[0], stop.scheduled[1]), expected=expected)
        arrival = max(stop.scheduled[0], listed[-1].scheduled[1] if listed else 0)
        listed.append(stop._replace(scheduled=(arrival, max(arrival, stop.scheduled[1]))))
    for end, side in ((0, 1), (-1, 0)):
        scheduled, expected = listed[end].scheduled[side], listed[end].expected
        listed[end] = listed[end]._replace(
            scheduled=(scheduled, scheduled), expected=expected and (expected[side], expected[side])
        )
    return listed
