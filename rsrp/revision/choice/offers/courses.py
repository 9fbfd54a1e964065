"""A trip's course: which of its legs may still run, how early and how late, and what losing each would cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from rsrp.revision.calls import points_of
from rsrp.revision.events.effects import TripEffects
from rsrp.revision.events.restrictions import Obstacle, Occupation, Times, TrainInTheWay
from rsrp.revision.runs import End, RevisedTrip
from rsrp.revision.state.setting import Setting
from shared.disruption import SlowRunning
from shared.railway import Trip
from shared.rules.track_graph import Pair
from shared.rules.trains import Wait


class UnderWay(NamedTuple):
    """A train that has left, and can still be held or stopped at the point `ahead` or later."""

    run: RevisedTrip
    ahead: int
    times: Times
    """The arrival and the departure at each point, from the run's first up to `ahead`."""

    @property
    def arrival(self) -> int:
        return self.times[-1][0]

    def arriving(self, time: int) -> "UnderWay":
        return self._replace(times=[*self.times[:-1], (time, time)])


@dataclass(eq=False, slots=True)
class TripSection:
    """A part of a trip, from the point `first` to the point `last`, at given times and with no hold on the way."""

    course: "TrainCourse"
    first: int
    last: int
    times: Times
    may_begin: bool = True
    """A piece of the trip may begin with this section."""
    may_follow: bool = False
    """A train that is on the trip already may go on with this section."""
    is_known: bool = False
    """It loses time on its way, just as a run of the plan in force or of an earlier answer does."""

    @property
    def departure(self) -> int:
        return self.times[0][1]

    @property
    def arrival(self) -> int:
        return self.times[-1][0]


class TrainCourse:
    """A timetabled trip or an empty run, with what the events and the plan in force leave open to it.

    Its points are its calls and the stations that it passes. They are counted from 0, and leg `i` leaves point `i`.
    """

    def __init__(self, setting: Setting, trip: Trip, behind: str | None = None) -> None:
        """`behind` is the station before the origin, if the timetable's train runs through."""
        self.setting, self.trip = setting, trip
        self.points = points_of(trip, setting.graph)
        self.stations = [point.station for point in self.points]
        self.behind = None if behind == self.stations[1] else behind
        self.last = len(self.points) - 1
        self.at = {point.place: index for index, point in enumerate(self.points)}
        self.effects = setting.effects.trips.get(trip.id) or TripEffects()
        self.runs = setting.pieces.get(trip.id, [])
        self.reported = self.effects.lateness(trip, self.points)
        self.earliest = self._with(self.reported)
        self.is_forecast = any(event.steps for _, event in self.effects.delays)
        self.is_retimed = any(event.retimed for _, event in self.effects.delays[-1:])
        self.inherited = 0
        """The seconds of delay that the trip may take over from its train's last trip, or from a train in its way."""
        self.is_dead = False
        """Whether the trip's train has died between two stations."""
        self._held_up: dict[int, int] = {}

    def end(self, point: int) -> End:
        return self.trip.id, self.points[point].place

    def segment(self, leg: int) -> Pair:
        return self.stations[leg], self.stations[leg + 1]

    def is_a_call(self, point: int) -> bool:
        """Does the timetable list this point? The others are stations that the trip passes."""
        return not self.points[point].place % 1

    def next_call(self, point: int) -> int:
        """This point if the timetable lists it, or else the next that it lists."""
        return self.at[math.ceil(self.points[point].place)]

    def demand(self, point: int) -> float:
        return self.effects.demand(self.trip, self.points[point].place)

    def km(self, first: int, last: int) -> float:
        return self.points[last].km - self.points[first].km

    def arrives(self, leg: int, departure: int, sets_out: bool = False) -> int:
        """When a train that leaves at `departure` ends the leg. It makes up time only if a forecast has it do so."""
        behind = self.behind if leg == 0 else None if sets_out else self.stations[leg - 1]
        lost = self.setting.restrictions.time_lost(behind, self.stations[leg], self.stations[leg + 1], departure)
        gain = self.reported[leg][1] - self.reported[leg + 1][0]
        gain = gain if self.is_retimed and not lost else max(0, gain)
        running = max(0, self.points[leg + 1].arrival - self.points[leg].departure - gain)
        return max(self.earliest[leg + 1][0], departure + running + lost)

    def ready(self, point: int, arrival: int) -> int:
        """When a train that gets to the point at `arrival` can leave it again."""
        (came, leaves), timetabled = self.earliest[point], self.points[point]
        return max(leaves, arrival + max(0, min(leaves - came, timetabled.departure - timetabled.arrival)))

    def held_from(self, point: int, arrival: int) -> int:
        """When a call is over. From then on the train is held and takes a platform, unless a forecast has it stand."""
        dwell = self.points[point].departure - self.points[point].arrival
        return self.ready(point, arrival) if self.is_forecast else min(arrival + dwell, self.ready(point, arrival))

    def latest(self, point: int) -> int:
        """The latest time to which the trip may be held at a point."""
        return self.points[point].departure + self._most_late + self._slowed[point]

    def unheld_arrival(self, point: int) -> int:
        """The latest arrival at a point if nobody holds the trip: with its delays and all slow running."""
        return self.points[point].arrival + max(self.inherited, self.reported[point][0]) + self._slowed[point]

    def inherit(self, seconds: int) -> None:
        self.inherited = seconds
        self._forget("_most_late", "_slowed")

    def arrive_no_sooner(self, point: int, arrival: int) -> None:
        """Note that the trip's train, which is under way, cannot be at the point before `arrival`."""
        self._held_up[point] = max(arrival, self._held_up.get(point, 0))
        self._forget("under_way", "may_run", "wanted", "losses")

    def _forget(self, *cached: str) -> None:
        for name in cached:
            self.__dict__.pop(name, None)

    def soonest_arrival(self, train: UnderWay, point: int) -> int:
        """When a train that is under way gets to a point ahead of it, if nothing holds it."""
        arrival = train.arrival
        for leg in range(train.ahead, point):
            arrival = self.arrives(leg, self.ready(leg, arrival))
        return arrival

    @property
    def is_only_late(self) -> bool:
        """Whether the trip is reported late at its destination, while nothing keeps it from getting there."""
        is_withdrawn = any(self.effects.forbids(point.place) for point in self.points[:-1])
        return self.reported[-1][0] > 0 and not is_withdrawn and not list(self.restricted_legs())

    def leave_after(self, time: int) -> None:
        """Treat the trip as if it were reported to leave at `time`, unless it has left already."""
        if (late := time - self.trip.departure) > 0 and not any(run.left and run.units for run in self.runs):
            self.reported = [(max(came, late), max(left, late)) for came, left in self.reported]
            self.earliest = self._with(self.reported)
            self._forget("_most_late", "_slowed")

    def _with(self, lateness: Times) -> Times:
        return [(p.arrival + came, p.departure + left) for p, (came, left) in zip(self.points, lateness, strict=True)]

    def section(self, first: int, last: int, departure: int, sets_out: bool = False) -> TripSection | Obstacle:
        """The section that leaves `first` at this time, or else the first obstacle that it meets."""
        times = [(departure, departure)]
        for leg in range(first, last):
            leaves = times[-1][1]
            arrival = self.arrives(leg, leaves, sets_out and leg == first)
            if self.setting.restrictions.events and (obstacle := self.obstacle(leg, leaves, arrival)):
                return obstacle
            times.append((arrival, self.ready(leg + 1, arrival)))
        return TripSection(self, first, last, times)

    def may_run_leg(self, leg: int, departure: int, arrival: int) -> bool:
        """Whether the events allow these times, to within the second by which a passing time may be off."""
        is_early = departure + 1 < self.earliest[leg][1] or arrival + 1 < self.arrives(leg, departure)
        return not (is_early or self.obstacle(leg, departure, arrival))

    def obstacle(self, leg: int, departure: int, arrival: int | None = None) -> Obstacle | None:
        towards = self.stations[self.next_call(leg + 1)] if self.is_a_call(leg) else None
        return self.setting.restrictions.obstacle(self.segment(leg), departure, arrival, self.trip.id, towards)

    def lateness(self, first: int, times: Times) -> int:
        """The greatest delay in seconds, at an arrival or a departure, of a piece that starts at a point."""
        legs = zip(pairwise(times), pairwise(self.points[first:]), strict=False)
        return max([0, *(max(left - a.departure, came - b.arrival) for ((_, left), (came, _)), (a, b) in legs)])

    def holds_of(self, run: RevisedTrip) -> Iterator[Wait]:
        """The holds at which a run of this trip takes a platform on its way, from `now` on."""
        for at, (came, left) in enumerate(self.times_of(run)[1:-1], self.at[run.first] + 1):
            if (start := max(self.setting.now, self.held_from(at, came))) < left:
                yield Wait(self.stations[at], start, left, run.id)

    def occupations_of(self, run: RevisedTrip) -> list[Occupation]:
        """The times at which a run of this trip is on a single track."""
        restrictions = self.setting.restrictions
        if not (restrictions.single_tracks and restrictions.any_during(run.trip.departure, run.trip.arrival)):
            return []
        stations = self.stations[self.at[run.first] : self.at[run.last] + 1]
        return list(restrictions.occupations(stations, self.times_of(run)))

    def times_of(self, run: RevisedTrip) -> Times:
        """A run's times at each of its points. It passes the stations that it does not list at an even pace."""
        first, last = self.at[run.first], self.at[run.last]
        if run.is_as_timetabled:
            return [(point.arrival, point.departure) for point in self.points]
        known = {first: (run.trip.departure, run.trip.departure), last: (run.trip.arrival, run.trip.arrival)}
        ahead = iter(range(first + 1, last))
        for stop in run.trip.stops:
            if at := next((index for index in ahead if self.stations[index] == stop.station), None):
                known[at] = stop.arrives, stop.time
        times = [known[first]]
        for start, end in pairwise(sorted(known)):
            if end > start + 1:
                times += self.evenly(start, end, known[start][1], known[end][0])[:-1]
            times.append(known[end])
        return times

    @cached_property
    def under_way(self) -> list[UnderWay]:
        return [self._ahead_of(run) for run in self.runs if run.left and not self.setting.present.is_over(run)]

    def _ahead_of(self, run: RevisedTrip) -> UnderWay:
        """A run that has left keeps its past times. Its next arrival follows the events, but not into the past."""
        now, times = self.setting.now, self.times_of(run)
        count = next((at for at, (_, leaves) in enumerate(times) if at and leaves >= now), len(times) - 1)
        if is_corrected := run in self.setting.present.undone.still_at:
            count = min(count, self.at[self.setting.present.undone.still_at[run]] - self.at[run.first])
        ahead, was = self.at[run.first] + count, times[count][0]
        arrival = self.arrives(ahead - 1, times[count - 1][1], count == 1)
        arrival = max(arrival, min(now, was), self._held_up.get(ahead, 0))
        if was < now and (arrival < now or (count < len(times) - 1 and not is_corrected)):
            arrival = was
        while arrival >= now and (closed := self.setting.restrictions.closure(self.stations[ahead], arrival)):
            arrival += closed.wait
        train = UnderWay(run, ahead, [*times[:count], (arrival, arrival)])
        return train if self.is_a_call(ahead) or self.is_dead else self._on_to_its_next_call(train)

    def _on_to_its_next_call(self, train: UnderWay) -> UnderWay:
        """A fast train loses time evenly from one call to the next, unless a restriction may stop it on the way.

        Otherwise its trip would list the stations between, and it would count as on the stopping trains' track.
        """
        first, call = self.at[train.run.first], self.next_call(train.ahead)
        start = max(first, self.at[math.floor(self.points[train.ahead].place)])
        left, running = train.times[start - first][1], self.points[call].arrival - self.points[start].departure
        arrival = max(self.soonest_arrival(train, call), self._held_up.get(call, 0))
        events = (e for leg in range(start, call) for e in self.setting.restrictions.on_segment(self.segment(leg)))
        listed = {stop.station for stop in train.run.trip.stops}.intersection(self.stations[start + 1 : call])
        if listed or call > self.at[train.run.last] or arrival <= left + running + 1:
            return train
        if not all(isinstance(event, TrainInTheWay) for event in events):
            return train
        return UnderWay(train.run, call, [*train.times[: start - first + 1], *self.evenly(start, call, left, arrival)])

    def evenly(self, start: int, end: int, left: int, arrival: int) -> list[tuple[int, int]]:
        """The times at the points after `start`, up to `end`, of a train that keeps one pace between them."""
        due = self.points[start].departure
        pace = (arrival - left) / max(1, self.points[end].arrival - due)
        passing = (left + round((point.arrival - due) * pace) for point in self.points[start + 1 : end])
        return [(time, time) for time in (*passing, arrival)]

    @cached_property
    def may_run(self) -> list[bool]:
        """Whether each leg may still run. A train that has left finishes its trip even if that is cancelled."""
        legs = [self.trip.fixed != [] and not self.effects.forbids(point.place) for point in self.points[:-1]]
        ahead = {train.run: train.ahead for train in self.under_way}
        for run, point in ahead.items():
            for leg in range(point, self.at[run.last]):
                legs[leg] = not self.effects.stops_short(self.points[leg].place, self.points[point].place)
        for run in (run for run in self.runs if run.left):
            for leg in range(self.at[run.first], ahead.get(run, self.at[run.last])):
                legs[leg] = False
        return legs

    @cached_property
    def losses(self) -> list[float]:
        """What each leg adds to the whole cost if it does not run."""
        costs, trip = self.setting.scenario.costs, self.trip
        return [
            self.km(leg, leg + 1) * (costs.cancelled_trip / (trip.km or 1) + costs.missing_seat_km * self.demand(leg))
            if wanted
            else 0.0
            for leg, wanted in enumerate(self.wanted)
        ]

    @cached_property
    def wanted(self) -> list[bool]:
        """For each leg: is it timetabled, still to come, and not withdrawn?"""
        due = [leaves for _, leaves in self.earliest]
        for run in (run for run in self.runs if not run.is_as_timetabled):
            for leg, (_, leaves) in enumerate(self.times_of(run)[:-1], self.at[run.first]):
                due[leg] = max(due[leg], leaves)
        for run in (run for run in self.runs if not run.left and run.trip.departure < self.setting.now):
            for leg in range(self.at[run.first], self.at[run.last]):  # A report says that it has not left after all.
                due[leg] = max(due[leg], self.setting.now)
        for train in self.under_way:  # Word of a delay may make a leg due that has been run.
            for leg in range(self.at[train.run.first], train.ahead):
                due[leg] = -1
        return [
            not self.trip.optional and leaves >= self.setting.now and not self.effects.forbids(point.place)
            for point, leaves in zip(self.points[:-1], due, strict=False)
        ]

    def may_turn(self, point: int) -> bool:
        """May a piece begin or end here?"""
        place = self.points[point].place
        given = point in (0, self.last) or place in (self.effects.destination, *self.effects.origins.values())
        given = given or place in (self.effects.cancelled_from, *self.effects.origins)
        return given or self.setting.can_turn(self.stations[point])

    def is_stuck_at(self, point: int) -> bool:
        """Is its train reported to stand here for longer than a turn takes? Then it cannot leave sooner by turning."""
        came, left = self.reported[point]
        return left - came > self.setting.turn(self.stations[point])

    def must_wait(self, point: int) -> bool:
        """Does the limit on holds not bind here, since a train has nowhere to turn or is later already?"""
        for train in (train for train in self.under_way if train.ahead <= point):
            is_late = train.arrival > self.latest(train.ahead) or not self.may_turn(train.ahead)
            if is_late or self.setting.restrictions.closure(self.stations[train.ahead], train.arrival - 1):
                return True
        return any(
            not run.is_as_timetabled and self.lateness(self.at[run.first], self.times_of(run)) > self._most_late
            for run in self.runs
        )

    def restricted_legs(self) -> Iterator[int]:
        """The legs on which the trip may meet a restriction, at any time at which it may run them."""
        restrictions = self.setting.restrictions
        for leg in range(self.last) if restrictions.events else ():
            if not (there := restrictions.on_segment(self.segment(leg))):
                continue
            span = max(self.setting.now, self.earliest[leg][1]), self.latest(leg + 1)
            events = (event for event in there if event.start <= span[1] and span[0] < event.until)
            if any(not isinstance(event, TrainInTheWay) or event.trip != self.trip.id for event in events):
                yield leg

    @cached_property
    def _most_late(self) -> int:
        hold = round(self.setting.scenario.max_hold_minutes * 60)
        return max(self.inherited, *(late for _, late in self.reported)) + hold

    @cached_property
    def _slowed(self) -> list[int]:
        """At each point, the seconds that slow running may have cost on the way there."""
        met: list[SlowRunning] = []
        seconds = [0]
        for leg in range(self.last):
            soonest, last = self.earliest[leg][1], self.points[leg].departure + self._most_late + seconds[-1]
            for event in self.setting.restrictions.on_segment(self.segment(leg)):
                if (
                    isinstance(event, SlowRunning)
                    and event not in met
                    and event.start <= last
                    and soonest < event.until
                ):
                    met.append(event)
            seconds.append(sum(round(event.minutes * 60) for event in met))
        return seconds
