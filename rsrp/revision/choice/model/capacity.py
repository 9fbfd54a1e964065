"""What trains share: the depots' stock and room, the platforms, and the single tracks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate
from statistics import fmean
from typing import NamedTuple

from rsrp.flows.flow import GIVEN, Flow, Shortage, Timeline
from rsrp.revision.choice.offers.fleet import Composition, TrainMenu
from rsrp.revision.choice.offers.flights import Flights
from rsrp.revision.events.restrictions import Occupation
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.setting import Setting
from shared.railway import Depot, Track
from shared.rules.trains import TOLERANCE

DAWN, NIGHT = -1e9, 1e9
CROWD = 2
"""A station is crowded if the trains that wait there exceed the timetable's most by more than this."""
LEAVING_LATER = 0.5
"""At one instant units enter before others leave, so the room that those free comes a moment later."""


class Cutback(NamedTuple):
    """For a time, a depot is taken to have less than it has, since a plan could not use it all."""

    station: str
    start: int
    until: float
    holds: float | None = None
    """The metres of units that the depot is taken to hold."""
    unit_type: str | None = None
    """The depot is taken to have one unit fewer of this type."""


class Depots:
    def __init__(self, flow: Flow, setting: Setting, fleet: TrainMenu, forbidden: float) -> None:
        """`forbidden` is the price of a unit that has no room, or that is not there."""
        self.flow, self.setting, self.fleet, self.forbidden = flow, setting, fleet, forbidden
        scenario, trains = setting.scenario, [run.units for run in setting.present.runs if run.units]
        self.typical = fmean([sum(scenario.type_of(unit).length_m for unit in units) for units in trains] or [100])
        self._usable = defaultdict[str, float](float)
        for depot in scenario.depots:
            self._count_what_is_there(depot)
        if fleet.is_coarse:
            self._follow_the_plans_metres()

    def give(self, column: int, station: str, time: int, train: Composition) -> None:
        self._room(station).add(time, column, -self._metres(train))
        for kind in train:
            self._stock(station, kind).add(NIGHT if self.fleet.has_retired((kind,)) else time, column, 1)

    def take(self, column: int, station: str, time: int, train: Composition) -> None:
        self._room(station).add(time + LEAVING_LATER, column, self._metres(train))
        for kind in train:
            self._stock(station, kind).add(time, column, -1)

    def watch(self, until: int) -> None:
        """Keep to the depots' room only until this time."""
        for station in self.setting.scenario.depot:
            self._room(station).until = until

    def cut_back(self, cutback: Cutback) -> None:
        if cutback.unit_type:
            unit = next(unit.id for unit in self.setting.scenario.units if unit.type == cutback.unit_type)
            stock = self._stock(cutback.station, self.fleet.kind_of(unit))
            stock.add(cutback.start, GIVEN, -1)
            stock.add(cutback.until, GIVEN, 1)
        if cutback.holds is not None:
            # A timeline of its own, since cutbacks that overlap do not add up.
            room = self._room(cutback.station)
            less = Timeline(room.price, room.station, until=cutback.until, changes=list(room.changes))
            less.add(cutback.start, GIVEN, min(0, cutback.holds - self._usable[cutback.station]))
            self.flow.timelines["room", cutback.station, cutback] = less

    def _metres(self, train: Composition) -> float:
        return self.typical if self.fleet.is_coarse else self.fleet.metres(train)

    def _room(self, station: str) -> Timeline:
        if ("room", station) not in self.flow.timelines:
            # A coarse train's length is a guess, so it is worth no more than a trip to keep to it.
            price = self.setting.scenario.costs.cancelled_trip / 10 if self.fleet.is_coarse else self.forbidden
            self.flow.timelines["room", station] = Timeline(price / self.typical, station)
        return self.flow.timelines["room", station]

    def _stock(self, station: str, kind: int) -> Timeline:
        key = "stock", station, self.fleet.type_of(kind).id
        if key not in self.flow.timelines:
            wanted = 0 if self.fleet.is_coarse else self.setting.scenario.depot[station].end_of_day.get(key[2], 0)
            target = (wanted, self.setting.scenario.costs.end_of_day) if wanted else None
            self.flow.timelines[key] = Timeline(self.forbidden, station, wanted=target)
        return self.flow.timelines[key]

    def _count_what_is_there(self, depot: Depot) -> None:
        present, scenario, station = self.setting.present, self.setting.scenario, depot.station
        for name in depot.end_of_day:
            self._stock(station, self.fleet.number[name])
        free_from = {unit: DAWN for unit, stay in present.standing.items() if stay.station == station}
        for track in depot.tracks:
            row = present.rows[track.id]
            usable = _usable_metres(track.length_m, frozenset(kind.length_m for kind in scenario.unit_types))
            self._usable[station] += usable
            self._room(station).add(DAWN, GIVEN, max(0, usable - self._length(row)) + TOLERANCE)
            for start, until, units in self._closures(track):
                self._room(station).add(start, GIVEN, -max(0, usable - self._length(units)))
                self._room(station).add(until - LEAVING_LATER, GIVEN, max(0, usable - self._length(units)))
                for unit in (unit for unit in units if unit not in self.fleet.retired):
                    self._stock(station, self.fleet.kind_of(unit)).add(start - LEAVING_LATER, GIVEN, -1)
                    self._stock(station, self.fleet.kind_of(unit)).add(until, GIVEN, 1)
            free_from |= dict.fromkeys(_shut_in(row, self.fleet, track), NIGHT)
        for unit, time in free_from.items():
            self._stock(station, self.fleet.kind_of(unit)).add(NIGHT if unit in self.fleet.retired else time, GIVEN, 1)

    def _closures(self, track: Track) -> Iterator[tuple[int, int, list[str]]]:
        """Each closure of a track, with the units that it shuts in: those there now, or by the plan when it begins."""
        present, now, reached = self.setting.present, self.setting.now, self.setting.now
        for window in sorted(track.closed, key=lambda window: window.start):
            if (start := max(window.start, reached)) < window.until:
                there = (
                    s for s in present.stays if (s.arrival or -1) < start and (s.departure or NIGHT) >= window.until
                )
                planned = [stay.unit for stay in there if stay.track == track.id]
                yield start, window.until, present.rows[track.id] if start == now else planned
                reached = window.until

    def _length(self, units: Iterable[str]) -> float:
        return sum(self.setting.scenario.type_of(unit).length_m for unit in units)

    def _follow_the_plans_metres(self) -> None:
        """Correct the depots' room by the real lengths of the plan's moves, since all coarse trains have one length."""
        setting = self.setting
        for run in setting.present.runs:
            trip, units = run.trip, run.waiting if run.left else run.units or []
            for station, time, others, sign in (
                (trip.origin, trip.departure - setting.shunt(trip.origin) + LEAVING_LATER, run.before, 1),
                (trip.destination, max(setting.now, trip.arrival + setting.shunt(trip.destination)), run.after, -1),
            ):
                moved = [unit for unit in units if not any(unit in (other.units or ()) for other in others)]
                if moved and setting.has_depot(station) and time >= setting.now:
                    self._room(station).add(time, GIVEN, sign * (self._length(moved) - self.typical * (moved == units)))


@lru_cache(maxsize=4096)
def _usable_metres(length: float, lengths: frozenset[float]) -> float:
    """The most metres of a track that units of these lengths can fill."""
    filled = [0.0]
    for metres in filled:
        filled += [
            more
            for each in sorted(lengths)
            if (more := round(metres + each, 3)) <= length + TOLERANCE and more not in filled
        ]
        if len(filled) > 100:
            return length
    return max(filled)


def _shut_in(row: Sequence[str], fleet: TrainMenu, track: Track) -> Sequence[str]:
    """The units of a track that cannot get to an open end, because retired units stand in their way."""
    places = [place for place, unit in enumerate(row) if unit in fleet.retired]
    return row[places[0] if "b" in track.ends else 0 : places[-1]] if places else ()


class Platforms:
    def __init__(self, flow: Flow, setting: Setting, forbidden: float, avoids_crowds: bool) -> None:
        """If it `avoids_crowds`, trains that would crowd a station of unknown size go into its depot instead."""
        scenario, self.avoids_crowds = setting.scenario, avoids_crowds
        limits = {s.id: (s.platforms, forbidden) for s in scenario.stations if s.platforms is not None}
        for station, most in _most_waiting(setting).items() if avoids_crowds and scenario.depot.keys() - limits else ():
            limits.setdefault(station, (most + CROWD, 2 * scenario.costs.per_changed_order + 1))
        self.now, self.free = setting.now, dict[str, Timeline]()
        for station, (count, price) in limits.items():
            timeline = Timeline(price, station if price == forbidden else None, until=DAWN)
            self.free[station] = flow.timelines["platforms", station] = timeline
            timeline.add(DAWN, GIVEN, count)

    def take(self, column: int, station: str, time: int, count: int = 1) -> None:
        if station in self.free and count:
            self.free[station].add(max(time, self.now), column, -count)

    def clear(self, column: int, station: str, time: int, count: int = 1) -> None:
        self.take(column, station, time, -count)

    def watch(self, station: str, until: int) -> None:
        """After the last time at which there is a choice, the trains wait as they do in the plan in force."""
        if station in self.free:
            self.free[station].until = max(self.free[station].until, until, self.now)


def _most_waiting(setting: Setting) -> dict[str, int]:
    """At each depot's station, the most trains that the timetable has waiting at once."""
    changes: dict[str, list[tuple[int, int]]] = {station: [] for station in setting.scenario.depot}
    for trip in setting.timetable.values():
        if trip.next in setting.timetable and trip.destination in changes:
            changes[trip.destination] += [(trip.arrival, 1), (setting.timetable[trip.next].departure, -1)]
    return {station: max(accumulate((n for _, n in sorted(each)), initial=0)) for station, each in changes.items()}


class SingleTracks:
    """At each time at which a train may enter, a column says which direction has the track."""

    def __init__(self, flow: Flow, setting: Setting, forbidden: float) -> None:
        self.flow, self.windows, self.forbidden = flow, setting.restrictions.single_tracks, forbidden
        self.now, self.out_of_turn = setting.now, setting.scenario.costs.cancelled_trip
        self._changes = defaultdict[tuple[int, bool, str], list[tuple[int, int, int]]](list)

    def occupy(self, trip: str, column: int, occupations: Iterable[Occupation]) -> None:
        for number, onward, start, until in occupations:
            self._changes[number, onward, trip] += [(start, column, 1), (until, column, -1)]

    def change(self, trip: str, column: int, tracks: Iterable[tuple[int, bool]], time: int, amount: int) -> None:
        for number, onward in tracks:
            self._changes[number, onward, trip].append((time, column, amount))

    def keep_trains_apart(self, flights: Flights, entered: Sequence[tuple[RevisedTrip, Occupation]]) -> None:
        """Two trains that have both `entered` the stretch already may pass each other."""
        for number, window in enumerate(self.windows):
            trips = {key[1:]: changes for key, changes in self._changes.items() if key[0] == number}
            entries = {max(t, window.start, self.now) for changes in trips.values() for t, _, n in changes if n > 0}
            inside = {(at.onward, name) for run, at in entered if at.number == number for name in (run.id, run.base.id)}
            for time in sorted(time for time in entries if time < window.until):
                there = {key: terms for key, changes in trips.items() if (terms := _there(changes, time))}
                groups = [there]
                if len({onward for onward, _ in there.keys() & inside}) == 2:
                    groups = [{k: there[k] for k in there if k not in inside or k[0] == way} for way in (True, False)]
                for group in (group for group in groups if len({onward for onward, _ in group}) == 2):
                    self._one_direction(group, flights.direction(number, time), Shortage(window.between[0], time))

    def _one_direction(
        self, there: Mapping[tuple[bool, str], Mapping[int, int]], settled: bool | None, breach: Shortage
    ) -> None:
        """A direction that is `settled` gives way only to avoid breaking a rule."""
        clash = self.flow.amount(self.forbidden, breach)
        is_onward = self.flow.amount({None: 0, True: -self.out_of_turn, False: self.out_of_turn}[settled], most=1)
        self.flow.constant += self.out_of_turn * bool(settled)
        for (onward, _), terms in there.items():
            self.flow.row([*terms.items(), (is_onward, -1 if onward else 1), (clash, -1)], most=0 if onward else 1)


def _there(changes: Sequence[tuple[int, int, int]], time: int) -> dict[int, int]:
    """The terms that add up to 1 if a trip is on the track at a time."""
    terms = defaultdict[int, int](int)
    for when, column, amount in changes if any(when > time for when, _, _ in changes) else ():
        terms[column] += amount * (when <= time)
    return {column: amount for column, amount in terms.items() if amount}
