"""Seeded random disruptions of every kind, for any scenario."""

import random
from collections.abc import Callable
from typing import Any

from rsrp.revision.maintenance.decisions import in_force as decisions_in_force
from shared import Scenario
from shared.decisions import PinTurn
from shared.disruption import (
    Blockage,
    Cancel,
    Decide,
    Delay,
    Demand,
    Disruption,
    Event,
    ExtraTrip,
    Formation,
    Lift,
    LineEvent,
    Reinstate,
    Shorten,
    SingleTrack,
    SlowRunning,
    StationClosure,
    TrackClosure,
    UnitFailure,
    UnitPosition,
    Withdraw,
)
from shared.railway import Trip
from shared.rules.event_log import applied, events_in_force, timetable_of
from shared.rules.track_graph.graph import stations_of
from shared.rules.trains import composition_fault

MINUTE = 60


class Mishaps:
    """Draws one disruption after another. The kinds come from a shuffled deck, so a long day has them all."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.deck: list[Callable[[], Event]] = []
        self.drawn = 0

    def draw(self, scenario: Scenario, now: int) -> Disruption:
        self.scenario, self.now = scenario, now
        self.drawn += 1
        events = [self._next_kind()() for _ in range(self.random.choice([1, 1, 1, 2, 3]))]
        return Disruption(id=f"d{self.drawn}", now=now, events=events)

    def _next_kind(self) -> Callable[[], Event]:
        if not self.deck:
            self.deck = [self._blockage, self._one_way, self._single_track, self._slow_running, self._station_closure]
            self.deck += [self._news_of_the_line, self._cancel, self._shorten, self._reinstate, self._extra_trip]
            self.deck += [self._delay, self._delay, self._delay_on_the_way, self._demand, self._pin_turn]
            self.deck += [self._failure, self._position, self._track_closure, self._withdraw]
            self.random.shuffle(self.deck)
        return self.deck.pop()

    def _trip(self) -> Trip:
        """One that is under way or leaves soon, as far as the day has any."""
        history = self.scenario.history
        trips = [trip for trip in self.scenario.trips if not trip.optional] or (history.timetable if history else [])
        soon = [trip for trip in trips if trip.arrival > self.now and trip.departure < self.now + 40 * MINUTE]
        return self.random.choice(soon or trips)

    def _window(self) -> tuple[int, int]:
        start = self.now + self.random.choice([0, 0, 10, 30]) * MINUTE
        return start, start + self.random.randint(15, 120) * MINUTE

    def _stretch(self) -> list[str]:
        stations = list(dict.fromkeys(stations_of(self._trip())))
        first = self.random.randrange(max(1, len(stations) - 1))
        return [stations[first], stations[min(first + self.random.choice([1, 1, 1, 2, 3]), len(stations) - 1)]]

    def _restriction(self, kind: type[Blockage | SingleTrack | SlowRunning], **fields: Any) -> Event:
        between, (start, until) = self._stretch(), self._window()
        if between[0] == between[1]:
            return self._cancel()
        return kind(id=self._name(), between=between, start=start, until=until, **fields)

    def _name(self) -> str:
        return f"e{self.drawn}-{len(self.deck)}"

    def _blockage(self) -> Event:
        return self._restriction(Blockage)

    def _one_way(self) -> Event:
        return self._restriction(Blockage, one_way=True)

    def _single_track(self) -> Event:
        return self._restriction(SingleTrack)

    def _slow_running(self) -> Event:
        return self._restriction(SlowRunning, minutes=self.random.choice([1, 3, 8, 15]))

    def _station_closure(self) -> Event:
        start, until = self._window()
        return StationClosure(id=self._name(), station=self.random.choice(self._stretch()), start=start, until=until)

    def _news_of_the_line(self) -> Event:
        """A restriction is lifted, shortened or extended."""
        in_force = [event for event in self._in_force() if isinstance(event, LineEvent) and event.until > self.now]
        if not in_force:
            return self._blockage()
        event = self.random.choice(in_force)
        until = self.random.choice([self.now, event.until - 20 * MINUTE, event.until + 60 * MINUTE])
        return event.replace(until=max(until, event.start))

    def _in_force(self) -> list[Event]:
        return events_in_force(applied(self.scenario))

    def _reinstate(self) -> Event:
        names = [event.trip for event in self._in_force() if isinstance(event, Shorten)]
        names += [name for event in self._in_force() if isinstance(event, Cancel) for name in event.trips]
        return Reinstate(trips=names[-self.random.randint(1, 3) :]) if names else self._cancel()

    def _delay_on_the_way(self) -> Event:
        trip = self._trip()
        at = self.random.choice(stations_of(trip)[:-1])
        return Delay(trip=trip.id, at=at, minutes=self.random.choice([2, 5, 12, 30]))

    def _pin_turn(self) -> Event:
        """A train that is about to arrive takes one of the next departures. One such decision holds at a time."""
        if made := list(decisions_in_force([], applied(self.scenario))):
            return Lift(decision=made[0])
        trips = timetable_of(self.scenario, applied(self.scenario)).values()
        turns = [
            (one.id, other.id)
            for one in trips
            if self.now < one.arrival < self.now + 40 * MINUTE
            for other in trips
            if other.origin == one.destination and 5 * MINUTE <= other.departure - one.arrival <= 60 * MINUTE
        ]
        if not turns:
            return self._delay()
        trip, following = self.random.choice(turns)
        return Decide(decision=PinTurn(kind="pin_turn", id=self._name(), trip=trip, next=following))

    def _cancel(self) -> Event:
        return Cancel(trips=[self._trip().id for _ in range(self.random.randint(1, 3))])

    def _shorten(self) -> Event:
        trip = self._trip()
        if not trip.stops:
            return self._delay()
        stop = self.random.choice(trip.stops).station
        return (
            Shorten(trip=trip.id, origin=stop)
            if self.random.random() < 0.5
            else Shorten(trip=trip.id, destination=stop)
        )

    def _delay(self) -> Event:
        return Delay(trip=self._trip().id, minutes=self.random.choice([0, 2, 5, 10, 20, 45]))

    def _extra_trip(self) -> Event:
        like = self._trip()
        shift = self.now + self.random.randint(0, 60) * MINUTE - like.departure
        stops = [
            stop.replace(time=stop.time + shift, arrival=stop.arrival and stop.arrival + shift) for stop in like.stops
        ]
        trip = like.replace(departure=like.departure + shift, arrival=like.arrival + shift, stops=stops)
        return ExtraTrip(
            trip=trip.replace(
                id=f"extra-{self.drawn}-{len(self.deck)}", next=None, fixed=None, planned=None, part_of=[]
            )
        )

    def _demand(self) -> Event:
        return Demand(trips=[self._trip().id for _ in range(5)], factor=self.random.choice([0.5, 1.5, 2]))

    def _failure(self) -> Event:
        unit = self.random.choice(self.scenario.units).id
        return UnitFailure(unit=unit, stands_minutes=self.random.choice([None, None, 8, 35]))

    def _position(self) -> Event:
        """A unit that was last seen in a depot is on another of its tracks."""
        scenario = self.scenario
        unit = self.random.choice([unit for unit in scenario.units if unit.track] or scenario.units)
        depots = [scenario.depot[scenario.station_of_track[unit.track]]] if unit.track else scenario.depots
        length = scenario.type_of(unit.id).length_m
        tracks = [track for depot in depots for track in depot.tracks if track.length_m >= length]
        if not tracks:
            return self._failure()
        return UnitPosition(unit=unit.id, track=self.random.choice(tracks).id, position=self.random.randint(0, 2))

    def formation(self) -> Event:
        """A train under way has another unit in place of one of its own, one unit more or less, or another order."""
        scenario = self.scenario
        running = [trip for trip in scenario.trips if trip.departure < self.now <= trip.arrival + 10 * MINUTE]
        if not (running := [trip for trip in running if trip.planned and not trip.optional]):
            return self._delay()
        trip, other = self.random.choice(running), self.random.choice(scenario.units).id
        units = [unit for unit in trip.planned or () if unit != other]
        units = self.random.choice([[*units[1:], other], [*units[1:], other], [*units, other], units[1:], units[::-1]])
        if not units or composition_fault(trip, [scenario.type_of(unit) for unit in units]):
            return self._delay()
        return Formation(trip=trip.id, units=units)

    def _track_closure(self) -> Event:
        start, until = self._window()
        return TrackClosure(track=self.random.choice(list(self.scenario.track)), start=start, until=until)

    def _withdraw(self) -> Event:
        if self.drawn == 1:
            return self._delay()
        return Withdraw(disruption=f"d{self.random.randint(max(1, self.drawn - 3), self.drawn - 1)}")
