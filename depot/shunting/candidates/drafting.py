"""Timing a group on a route, clear of the timetabled trains (den Hartog 2010, section 13.3)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from depot.shunting.candidates.move import Berth, CandidateMove, TimedLeg, UnitGroup, metres
from depot.shunting.candidates.occupation import Gate, Load, SwitchRun, TrackWait, place
from depot.shunting.candidates.supply import IN, OUT, PlatformCall, ShuntUnit, call_of
from depot.shunting.candidates.timetable import StationTimetable
from depot.shunting.candidates.windows import ShuntWindow, shunt_window
from depot.shunting.station.records import ShuntStation, in_seconds, opposite
from depot.shunting.station.routes import LayoutNetwork, ShuntRoute, TrackPath
from shared.clock import clock
from shared.layout import Side
from shared.rules.trains import TOLERANCE

STEP = 60
"""Seconds between the times that are tried."""
LONGEST_REVERSAL_WAIT = 15 * 60
HORIZON = 3 * 3600
"""How long after the last train, or before the first, moves may take place."""


class Drafter:
    """Makes the candidates of one station. Times given to it and windows taken from it are own times."""

    def __init__(self, station: ShuntStation) -> None:
        self.station, self.norms = station, station.layout.norms
        self.network = LayoutNetwork(station.layout)
        self.timetable = StationTimetable(station, self.network)
        self.park_tracks = {track.id for track in station.layout.park_tracks}
        self.platforms = {platform.id for platform in station.layout.platforms}
        self._driving, self._reversal = in_seconds(self.norms.driving), in_seconds(self.norms.reversal)
        self._calls: dict[tuple[int, str], list[PlatformCall]] = {}
        for train in station.timetable:
            for way in (IN, OUT):
                self._calls.setdefault((way, train.platform), []).append(call_of(station, train, way))
        times = [time for train in station.timetable for time in (train.arrival, train.departure) if time is not None]
        closures = [
            time for part in station.section.values() for shut in part.closed for time in (shut.start, shut.until)
        ]
        self.horizon = {
            IN: max([*times, *closures, station.now or 0]) + HORIZON,
            OUT: -max(min([*times, *closures], default=0) - HORIZON, 0),
        }
        self._windows: dict[tuple[UnitGroup, Side], ShuntWindow] = {}

    def window(self, group: UnitGroup, side: Side) -> ShuntWindow:
        if (group, side) not in self._windows:
            way, platform, now = group[0].way, group[0].platform, self.station.now or 0
            calls, room = self._calls[way, platform], self.station.section[platform].length_m
            windows = [
                shunt_window(list(units), side, calls, room, self.norms, self.horizon[way])
                for _, units in groupby(group, key=lambda unit: unit.call)
            ]
            opens = max(window.opens for window in windows)
            if len(windows) > 1:
                joining = in_seconds(max(self.norms.coupling, self.norms.uncoupling))
                opens = max(opens, max(unit.time for unit in group) + joining)
            soonest = min(windows, key=lambda window: window.closes)
            self._windows[group, side] = soonest._replace(opens=max(opens, now) if way == IN else opens)
        return self._windows[group, side]

    def routes(self, group: UnitGroup) -> Iterator[ShuntRoute]:
        """The routes between the group's platform and a park track that could take it."""
        for side in self.station.layout.open_sides(group[0].platform):
            for route in self.network.routes(group[0].platform, side):
                track = route[-1].destination
                if track in self.park_tracks and self.is_long_enough(route, group) and self.may_park(group, track):
                    yield route

    def is_long_enough(self, route: ShuntRoute, group: UnitGroup) -> bool:
        return all(metres(group) <= self.station.section[path.destination].length_m + TOLERANCE for path in route)

    def duration(self, route: ShuntRoute) -> int:
        """Seconds, if it never waits."""
        return len(route) * self._driving + (len(route) - 1) * self._reversal

    def safe_moves(
        self, group: UnitGroup, route: ShuntRoute, since: int | None = None, joins: UnitGroup = ()
    ) -> Iterator[CandidateMove]:
        """The group's moves on a route that disturb no train, one for each minute of its window from `since`."""
        window = self.window(group, route[0].towards)
        first = window.opens if since is None else max(window.opens, since)
        for time in range(first, window.closes + 1, STEP):
            candidate = self.draft(group, route, time, joins, waiting=True)
            if not self.conflict(candidate):
                yield candidate
            elif group[0].way == OUT and self._is_past(candidate):
                return

    def draft(
        self, group: UnitGroup, route: ShuntRoute, time: int, joins: UnitGroup = (), waiting: bool = False
    ) -> CandidateMove:
        """The move that leaves the platform at `time`. If `waiting`, it reverses only once its way is free."""
        way, legs, runs = group[0].way, list[TimedLeg](), list[SwitchRun]()
        for number, path in enumerate(route):
            starts = range(time, time + (LONGEST_REVERSAL_WAIT if number and waiting else 0) + 1, STEP)
            options = (self._leg(path, way, start, number) for start in starts)
            leg, its_runs = next(
                (
                    option
                    for option in options
                    if len(starts) == 1 or not any(map(self.timetable.run_conflict, option[1]))
                ),
                self._leg(path, way, time, number),
            )
            legs.append(leg)
            runs += its_runs
            time = max(way * leg.start, way * leg.end) + self._reversal
        return self.with_claims(CandidateMove(group, joins, route, tuple(legs[::way]), runs=tuple(runs)))

    def staying(self, group: UnitGroup, joins: UnitGroup) -> CandidateMove:
        """The group waits where it arrived until it leaves as `joins`."""
        waits = tuple(
            TrackWait(unit.time, -slot.time, unit.platform, unit.place_in_train, slot.place_in_train)
            for unit, slot in zip(group, joins, strict=True)
        )
        return CandidateMove(group, joins, waits=waits, loads=_platform_loads(group, waits))

    def conflict(self, candidate: CandidateMove) -> str | None:
        """Why the timetable, a closure or the clock rules a candidate out, or None."""
        if self._is_past(candidate):
            return f"it would have to start before {clock(self.station.now or 0)}"
        return next(filter(None, self._conflicts(candidate)), None)

    def platform_conflict(self, waits: tuple[TrackWait, ...]) -> str | None:
        return next(filter(None, map(self.timetable.wait_conflict, waits)), None)

    def _conflicts(self, candidate: CandidateMove) -> Iterator[str | None]:
        yield from map(self.timetable.run_conflict, candidate.runs)
        yield from map(self.timetable.wait_conflict, candidate.waits)
        yield from map(self.timetable.load_conflict, candidate.loads)
        for path, start, end in candidate.legs:
            yield self.timetable.closure_conflict((path.origin, *path.passed, path.destination), start, end)

    def _is_past(self, candidate: CandidateMove) -> bool:
        return bool(candidate.legs) and candidate.legs[0].start < (self.station.now or 0)

    def may_park(self, group: UnitGroup, track: str) -> bool:
        """Does the rolling stock plan, if there is one, let the group's stay be booked on this track?"""
        return not any(
            (booking.binding and booking.track != track)
            or self.timetable.closure_conflict([track], booking.time, booking.time)
            for unit in group
            if (booking := unit.booking)
        )

    def _leg(self, path: TrackPath, way: int, time: int, number: int) -> tuple[TimedLeg, list[SwitchRun]]:
        """Legs count as departures and arrivals in turn from the platform, and as what they are at any platform."""
        leg = TimedLeg(path, time, time + self._driving)
        if way == OUT:
            leg = TimedLeg(path.reversed(), -leg.end, -leg.start)
        arrives, runs = (number % 2 == 1) == (way == IN), []
        origin, destination = (
            name if name in self.platforms else None for name in (leg.path.origin, leg.path.destination)
        )
        if origin or not arrives:
            runs.append(SwitchRun(leg.start, False, path.claims, origin))
        if destination or arrives:
            runs.append(SwitchRun(leg.end, True, path.claims, destination))
        return leg, runs

    def with_claims(self, move: CandidateMove) -> CandidateMove:
        """The move with what it takes of the platforms and tracks."""
        group, legs, section = move.group, move.legs, self.station.section
        at_platform = move.units if move.route[0].origin in self.platforms else ()
        waits = [_wait(unit, move.route[0].towards, move.platform_time) for unit in group if at_platform]
        waits += [_wait(unit, opposite(move.route[-1].towards), -legs[-1].end) for unit in move.joins]
        loads = [*_platform_loads(at_platform, tuple(waits))]
        loads += [
            Load(start, end, track, section[track].length_m) for path, start, end in legs for track in path.passed
        ]
        gates, berth = [], None
        for before, after in pairwise(legs):
            track = after.path.origin
            taken = section[track].length_m if track in self.platforms else metres(group)
            loads.append(Load(before.end, after.start, track, taken))
            gates.append(Gate(before.end, after.start, track, after.path.towards, True))
        if not move.joins:
            last = move.route[-1]
            side, time = opposite(last.towards), legs[-1].end if move.way == IN else legs[0].start
            berth = Berth(last.destination, side, time)
            gates.append(Gate(time, time, last.destination, side, False))
        return replace(move, berth=berth, waits=tuple(waits), loads=tuple(loads), gates=tuple(gates))


def _wait(unit: ShuntUnit, side: Side, until: int) -> TrackWait:
    """A unit at its platform, between its train and a move by `side` at the own time `until`."""
    by_move = place(side, -until, unit.index)
    if unit.way == IN:
        return TrackWait(unit.time, until, unit.platform, unit.place_in_train, by_move)
    return TrackWait(-until, -unit.time, unit.platform, by_move, unit.place_in_train)


def _platform_loads(units: UnitGroup, waits: tuple[TrackWait, ...]) -> tuple[Load, ...]:
    return tuple(
        Load(wait.start, wait.end, wait.track, unit.type.length_m) for unit, wait in zip(units, waits, strict=True)
    )
