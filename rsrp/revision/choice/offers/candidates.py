"""From a scope to all that a model may choose from: sections, turns and empty runs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from itertools import chain, islice

from rsrp.revision.choice.offers.courses import TrainCourse, TripSection, UnderWay
from rsrp.revision.choice.offers.empty_runs import (
    ALL_DEPOTS,
    EmptyRun,
    EmptyWays,
    Moments,
    Reach,
    runs_to_and_fro,
    transfers,
)
from rsrp.revision.choice.offers.flights import Flights
from rsrp.revision.choice.offers.scope import FEW, OpenChoices
from rsrp.revision.choice.offers.sections import OpenTrip, clearing_delays
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.runs import End, Pins, RevisedTrip

REACH = 3
"""On each side of an obstacle, a trip may be cut at this many stations, and at as many depots."""
HOLDS_BEFORE = 2
"""A train may wait for an obstacle at this many stations before it."""
TURNS_BEFORE, TURNS_AFTER = 15 * 60, 30 * 60
"""Where an upset trip may begin or end, other trains may change their turns so many seconds before and after."""
MOST_RUNS = 600
"""Roughly the most columns for empty runs to and from platforms. A run has one for each composition."""
MOST_TRANSFERS = 600
"""The convoys between depots are spaced so that there are about this many."""
COMPLETE_SIZE = 100
"""With no more sections times compositions than this, a model of the whole day offers every empty run too."""
LONGEST_OUTSIDE = 20
"""Minutes for which a train may wait outside a full station."""


class Candidates:
    """All that one model may choose from.

    Making one settles where each open trip may be cut and held. `size` then tells how large each step of the holds
    would make the model, and `lay_out` makes the sections and the empty runs for the step that the caller takes.
    """

    def __init__(self, turns: Turns, ways: EmptyWays, flights: Flights, scope: OpenChoices, pins: Pins) -> None:
        self.turns, self.setting, self.ways, self.scope, self.pins = turns, turns.setting, ways, scope, pins
        self.flights = flights
        self.settled = defaultdict[str, list[RevisedTrip]](list)
        for run in scope.settled:
            self.settled[run.base.id].append(run)
        changed = {run.base.id for run in scope.settled if not _is_as_in_force(run)}
        for name, pieces in self.setting.pieces.items() if scope.settled else ():
            if len(self.settled.get(name, ())) != len(pieces):
                changed.add(name)
        self.pinned = {end for pin in pins.items() for end in pin if end}
        names = (scope.trips | changed | {name for name, _ in self.pinned}) & self.setting.bases.keys()
        courses = sorted(map(turns.course, names), key=lambda course: (course.trip.departure, course.trip.id))
        self.trips = {course.trip.id: self._opened(course) for course in courses}
        self._unhindered = {course.trip.id for course in courses if scope.is_first and self._is_unhindered(course)}
        self.loose_ends: set[End] = set()
        self.loose_starts: set[End] = set()
        """The ends and starts of closed runs at which the train may take another turn than in the plan in force."""
        self.empty_runs: list[EmptyRun] = []
        self.transfers: list[list[TripSection]] = []
        self._ready = defaultdict[str, set[int]](set)
        """By station, the times at which an arriving train or its units are ready for another trip."""
        self.is_complete = False
        """Whether every open choice is offered, so that the model's bound holds for all recoveries."""

    def size(self, step: int) -> float:
        """About how many sections there are if trips are held by multiples of `step` seconds."""
        return sum(
            len({*trip.starts, *trip.ends, *trip.holds} - {trip.course.last}) * len(self._grid(trip.course, 0, step))
            for trip in self.trips.values()
        )

    def meets_a_crowd(self) -> bool:
        """Whether most of the trips that meet a restriction do so where the line is crowded."""
        line, courses = self.setting.line, [trip.course for trip in self.trips.values()]
        firsts = [(course, leg) for course in courses for leg in islice(course.restricted_legs(), 1)]
        crowded = sum(line.is_crowded(course.segment(leg), course.points[leg].departure) for course, leg in firsts)
        return 2 * crowded > len(firsts)

    def lay_out(self, step: int, width: int) -> None:
        """Make the sections and the empty runs. `width` is the number of compositions that a train may have."""
        for run in (run for run in self.setting.present.runs if run.units and run.base.id not in self.trips):
            self._note_an_arrival(run.trip.destination, run.trip.arrival)
        for trip in self.trips.values():
            self._offer_times(trip, step)
            trip.lay_out()
            for end, station, time in self._arrivals(trip):
                self._pass_on(end, time)
                self._note_an_arrival(station, time)
        sections = sum(len(trip.sections) for trip in self.trips.values())
        self.is_complete = self.scope.is_whole and sections * width <= COMPLETE_SIZE
        self._loosen()
        self._offer_empty_runs(MOST_RUNS if self.scope.is_whole else MOST_RUNS / width)
        self._offer_transfers(MOST_TRANSFERS)

    def _opened(self, course: TrainCourse) -> OpenTrip:
        name, scope = course.trip.id, self.scope
        runs = [*course.runs, *self.settled.get(name, ())]
        edges = {
            at for at in range(1, course.last) if course.may_run[at - 1] != course.may_run[at] and course.may_turn(at)
        }
        edges |= {course.at[place] for trip, place in self.pinned if trip == name}
        starts = {0, *edges, *(course.at[run.first] for run in runs if not run.left)}
        ends = {course.last, *edges, *(course.at[run.last] for run in runs)}
        holds = {at for run in runs for at in _held_at(course, run)}
        holds |= {at for at, (came, left) in enumerate(course.reported[:-1]) if at and left > came}
        restricted = list(course.restricted_legs()) if name in scope.upset or name in scope.free else []
        crowded = self._crowded_legs(course)
        holds |= {at for leg in restricted for at in range(max(1, leg + 1 - HOLDS_BEFORE), leg + 1)}
        if crowded:  # It may be turned just before the crowded legs, and another train may take it on just after.
            ends.update([at for at in range(crowded[0] + 1) if course.may_turn(at)][-1:])
            starts.update([at for at in range(crowded[-1] + 1, course.last) if course.may_turn(at)][:1])
            holds.update(at for at in (crowded[0] - 1, crowded[0]) if at > 0)
        holds |= set(range(1, course.last)) if scope.is_whole else set()
        carries_a_failure = any(not self.setting.effects.failed.isdisjoint(t.run.riding) for t in course.under_way)
        if (restricted or name in scope.free) and (course.under_way or not course.trip.optional):
            before, after = self._cuts(course, restricted)
            ends |= before if restricted or not carries_a_failure else set()
            starts |= after if not course.trip.optional else set()
        for train in course.under_way:
            reach = next((leg for leg in range(train.ahead, course.last) if not course.may_run[leg]), course.last)
            stops = [at for at in range(train.ahead, reach + 1) if course.may_turn(at)]
            ends |= {max(stops, default=reach), *(stops[:1] if restricted else ())}
            ends -= {at for at in stops[:-1] if course.is_stuck_at(at)} - {course.at[run.last] for run in runs}
            if not self.setting.effects.dead.keys().isdisjoint(train.run.riding):  # Another train may run the rest.
                ends |= (last_call := {course.next_call(train.ahead)} if not course.trip.optional else set())
                starts |= last_call
        return OpenTrip(course, starts - {course.last}, ends - {0}, holds, [*map(self._arriving, course.under_way)])

    def _is_unhindered(self, course: TrainCourse) -> bool:
        """Whether the trip needs no grid of later departures, because nothing on the line is in its way.

        Such a trip may still wait for its own train and, after a small disruption, for any train that arrives at its
        station. Retiming adds the holds that keep it clear of other trains.
        """
        scope, name = self.scope, course.trip.id
        if name in scope.free or name not in scope.upset:
            return name in scope.held - scope.free
        return len(scope.upset) <= FEW and not (scope.crowded or list(course.restricted_legs()))

    def _note_an_arrival(self, station: str, time: int) -> None:
        if len(self.scope.upset) <= FEW:
            self._ready[station] |= {time + self.setting.turn(station), time + 2 * self.setting.shunt(station)}

    def _crowded_legs(self, course: TrainCourse) -> list[int]:
        legs = range(course.last) if self.scope.crowded and course.trip.id in self.scope.upset else ()
        return [leg for leg in legs if course.may_run[leg] and course.segment(leg) in self.scope.crowded]

    def _arriving(self, train: UnderWay) -> list[UnderWay]:
        station = self.turns.course(train.run.base.id).stations[train.ahead]
        if station not in self.scope.full or train.arrival < self.setting.now:
            return [train]
        return [train.arriving(train.arrival + 60 * minutes) for minutes in range(LONGEST_OUTSIDE + 1)]

    def _cuts(self, course: TrainCourse, restricted: list[int]) -> tuple[set[int], set[int]]:
        """Where a piece may end, and where one may begin."""
        turnable = [at for at in range(course.last + 1) if course.may_turn(at)]
        is_free = course.trip.id in self.scope.free
        reach = course.last if self.scope.is_whole else REACH * (1 + is_free)
        depots = [at for at in turnable if self.setting.has_depot(course.stations[at])]
        ends, starts = set[int](), set[int]()
        for leg in restricted:
            for places in (turnable, depots):
                ends.update([at for at in places if at <= leg][-reach:])
                starts.update([at for at in places if at > leg][:reach])
        if is_free:
            ends = starts = {*ends, *starts, *depots, *turnable[: reach + 1], *turnable[-reach - 1 :]}
        return ends, starts

    def _grid(self, course: TrainCourse, point: int, step: int) -> range:
        """The departures to offer at a point. A trip that is only settled may be held less than before, not more."""
        earliest, name = course.earliest[point][1], course.trip.id
        if name in self._unhindered:
            return range(earliest, earliest + 1)
        for leg in self._crowded_legs(course)[:1]:  # There, the paths are a whole number of headways apart.
            headway = self.setting.line.room(course.segment(leg)).headway or step
            step = headway * max(1, step // headway)
        if name in self.scope.trips or any(trip == name for trip, _ in self.pinned):
            return range(earliest, course.latest(point) + 1, step)
        runs = [run for run in self.settled.get(name, ()) if not run.left or run.riding]
        late = max((course.lateness(course.at[run.first], course.times_of(run)) for run in runs), default=0)
        return range(
            earliest, max(earliest, min(course.latest(point), course.points[point].departure + late)) + 1, step
        )

    def _offer_times(self, trip: OpenTrip, step: int) -> None:
        course, now, told = trip.course, self.setting.now, self.setting.notice_ends
        is_open = course.trip.id in self.scope.trips
        delays = clearing_delays(course) if is_open else set()
        for crossing, time in self.flights.entries.get(course.trip.id, ()):
            delays.add(time - course.points[crossing.first].departure)
            if trip.is_trapped(crossing.first):
                trip.times[crossing.first].add(time)
        for at in {*trip.starts, *trip.holds, *(train.ahead for train in course.under_way)} - {course.last}:
            soonest = [now, told, told + self.setting.shunt(course.stations[at])]
            later = [course.latest(at)] if len(self._grid(course, at, step)) > 1 else self._ready[course.stations[at]]
            more = [*soonest, *(course.points[at].departure + delay for delay in delays), *later] * is_open
            trip.times[at].update(self._grid(course, at, step), (time for time in more if time <= course.latest(at)))
        for train in course.under_way:
            stands = filter(None, map(self.setting.effects.dead.get, train.run.riding))
            trip.times[train.ahead].update(until for _, until in stands if train.arrival < now < until)
        for run in (*course.runs, *self.settled.get(course.trip.id, ())):
            first, times = course.at[run.first], course.times_of(run)
            trip.known.append((first, times))
            for at, (_, left) in enumerate(times[:-1], first):
                trip.times[at].add(left)

    def _pass_on(self, end: End, arrival: int) -> None:
        """Offer the train's known next trips a departure as soon as it is ready for them."""
        onward = {start: turn.least for start, turn in self.turns.onward.get(end, {}).items()}
        if pinned := self.pins.get(end):
            course = self.turns.course(end[0])
            onward.setdefault(pinned, self.setting.turn(course.stations[course.at[end[1]]]))
        for (name, place), least in onward.items():
            if (trip := self.trips.get(name)) and arrival + least <= trip.course.latest(at := trip.course.at[place]):
                trip.times[at].add(arrival + least)

    def _arrivals(self, trip: OpenTrip) -> Iterator[tuple[End, str, int]]:
        course = trip.course
        came = [
            *((each.last, each.arrival) for each in trip.sections),
            *((t.ahead, t.arrival) for t in chain(*trip.under_way)),
        ]
        return ((course.end(at), course.stations[at], time) for at, time in dict.fromkeys(came) if at in trip.ends)

    def _departures(self, trip: OpenTrip) -> Iterator[tuple[End, str, int]]:
        course = trip.course
        return ((course.end(s.first), course.stations[s.first], s.departure) for s in trip.sections if s.may_begin)

    def _loosen(self) -> None:
        """Find the turns that may change: those of open trips, those beside them, and those changed before."""
        if self.setting.is_first_plan:
            self.loose_ends = {run.end for run in self.setting.present.runs if not run.after}
            self.loose_starts = {run.start for run in self.setting.present.runs if not run.before}
            return
        spans: dict[str, tuple[int, int]] = {}
        for name in (self.scope.upset | self.scope.free) & self.trips.keys():
            for _, station, time in (*self._arrivals(self.trips[name]), *self._departures(self.trips[name])):
                start, until = spans.get(station, (time, time))
                spans[station] = min(start, time), max(until, time)

        def is_near(station: str, time: int) -> bool:
            return station in spans and spans[station][0] - TURNS_BEFORE <= time <= spans[station][1] + TURNS_AFTER

        for run in self.setting.present.runs:
            trip, anyway = run.trip, self.scope.is_whole or run.base.id in self.trips or not run.units
            onward, back = self.turns.onward.get(run.end, ()), self.turns.back.get(run.start, ())
            arrives_near = is_near(trip.destination, max(trip.arrival, self.setting.now))
            if anyway or arrives_near or any(name in self.trips for name, _ in onward):
                self._loosen_end(run)
            if anyway or is_near(trip.origin, trip.departure) or any(name in self.trips for name, _ in back):
                self._loosen_start(run)
        for run in self.scope.settled:
            if run.was_end and [each.start for each in run.after] != [each.start for each in run.was_end.after]:
                self._loosen_end(run.was_end)
            if run.was_start and not run.left and [e.end for e in run.before] != [e.end for e in run.was_start.before]:
                self._loosen_start(run.was_start)

    def _loosen_end(self, run: RevisedTrip) -> None:
        self.loose_ends.add(run.end)
        self.loose_starts.update(following.start for following in run.after)

    def _loosen_start(self, run: RevisedTrip) -> None:
        self.loose_starts.add(run.start)
        self.loose_ends.update(previous.end for previous in run.before)

    def _loose_trains(self, wanting: Set[str]) -> tuple[Moments, Moments]:
        """Where and when trains may arrive with no trip to run, and trips may leave with no train."""
        ends, starts = self._arriving_first(wanting), self._leaving_first(wanting)
        if not self.scope.is_small:  # Where trains end and begin as timetabled, the transfers between depots will do.
            has_depot = self.setting.has_depot
            ends = {end: at for end, at in ends.items() if end not in self.turns.onward or not has_depot(at[0])}
            starts = {end: at for end, at in starts.items() if end not in self.turns.back or not has_depot(at[0])}
        arrivals, departures = list(ends.values()), list(starts.values())
        for trip in map(self.trips.__getitem__, wanting):
            if self.is_complete or not trip.course.runs:  # An added trip may have to wait for its unit.
                arrivals += [(station, time) for _, station, time in self._arrivals(trip)]
            departures += [(station, time) for _, station, time in self._departures(trip) if self.is_complete]
            outside = (train for ways in trip.under_way for train in ways[1:] if train.ahead in trip.ends)
            arrivals += [(trip.course.stations[train.ahead], train.arrival) for train in outside]
        for run in self.setting.present.runs:
            if run.riding and not run.left and not self.setting.has_depot(run.trip.origin):
                arrivals.append((run.trip.origin, self.setting.now - self.setting.turn(run.trip.origin)))
        return _by_station(arrivals), _by_station(departures)

    def _arriving_first(self, wanting: Set[str]) -> dict[End, tuple[str, int]]:
        ends = _soonest(moment for name in wanting for moment in self._arrivals(self.trips[name]))
        for run in self.setting.present.runs:
            is_concerned = (run.base.id in wanting and run.left) or any(each.base.id in wanting for each in run.after)
            if is_concerned or (self.setting.is_first_plan and not run.after):
                ends.setdefault(run.end, (run.trip.destination, run.trip.arrival))
        return ends

    def _leaving_first(self, wanting: Set[str]) -> dict[End, tuple[str, int]]:
        starts = _soonest(moment for name in wanting for moment in self._departures(self.trips[name]))
        for run in (run for run in self.setting.present.runs if not run.left):
            if any(each.base.id in wanting for each in run.before) or (self.setting.is_first_plan and not run.before):
                starts.setdefault(run.start, (run.trip.origin, run.trip.departure))
        return starts

    def _offer_empty_runs(self, most: float) -> None:
        scope = self.scope
        arrivals, departures = self._loose_trains((scope.upset | scope.free) & self.trips.keys())
        stations, count = (
            {*arrivals, *departures},
            sum(len(set(times)) for times in (*arrivals.values(), *departures.values())),
        )
        also = stations if scope.is_whole or count * len(stations) <= most else set()
        is_wide = scope.is_small and (also or 3 * count <= most)
        reach = Reach(also if is_wide else None, scope.is_whole or 2 * count <= most, self.is_complete)
        self.empty_runs = runs_to_and_fro(self.ways, arrivals, departures, reach)
        offered = {run.section for run in self.empty_runs}
        chosen = (self.ways.chosen.get(run) for run in scope.settled)
        self.empty_runs += [
            EmptyRun(section) for section in dict.fromkeys(chosen) if section and section not in offered
        ]

    def _offer_transfers(self, most: float) -> None:
        depots = self.setting.scenario.depot
        called_at = {station for trip in self.trips.values() for station in trip.course.stations}
        concerned = [d for d in depots if len(depots) <= ALL_DEPOTS or d in called_at]
        if self.scope.depots is not None:
            concerned = [d for d in depots if d in self.scope.depots]
            most *= min(1, len(concerned) / ALL_DEPOTS)
        self.transfers = transfers(self.ways, concerned, most) if concerned else []


def _is_as_in_force(run: RevisedTrip) -> bool:
    return run.was_start is not None and run.was_start is run.was_end and run.trip == run.was_start.trip


def _held_at(course: TrainCourse, run: RevisedTrip) -> Iterator[int]:
    times = enumerate(course.times_of(run)[1:-1], course.at[run.first] + 1)
    return (at for at, (came, left) in times if left > course.ready(at, came))


def _soonest(moments: Iterable[tuple[End, str, int]]) -> dict[End, tuple[str, int]]:
    return {end: (station, time) for end, station, time in sorted(moments, reverse=True)}


def _by_station(moments: Iterable[tuple[str, int]]) -> Moments:
    found = defaultdict[str, list[int]](list)
    for station, time in sorted(moments):
        found[station].append(time)
    return found
