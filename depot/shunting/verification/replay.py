"""The verifier's replay of a station: trains and moves put units on and off every platform and track."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from depot.shunting.station.records import ShuntStation, StationTrain, in_seconds, opposite
from depot.shunting.station.routes import LayoutNetwork
from shared.clock import clock
from shared.layout import Side
from shared.plan import Problem
from shared.rules.trains import TOLERANCE
from shared.shunt_moves import Leg, ShuntMove

_ENTER, _LOOK, _LEAVE = range(3)
_Step = tuple[int, int, Callable[[int], Iterator[Problem]]]


@dataclass(eq=False)
class _Vehicle:
    name: str
    listed: str
    """Its type or name, as compositions list it."""
    metres: float
    continues_in: str | None = None
    """The train that it never leaves. What such vehicles do to each other is the timetable's affair."""
    since: int | None = None
    came_with: list["_Vehicle"] = field(default_factory=list)
    driven_in_by: Side | None = None
    visit: str = ""
    standstill: "Standstill | None" = None


@dataclass
class Standstill:
    """A unit stands on a track or at a platform between two of its moves or trains. To reverse is no standstill."""

    unit: str
    visit: str
    """The train that brought the unit, or the track on which it started."""
    track: str
    start: int
    end: float = math.inf


def replay_tracks(station: ShuntStation, moves: Sequence[ShuntMove]) -> tuple[list[Problem], list[Standstill]]:
    """Play the trains and moves in order of time. The result is what goes wrong, and where each unit stood."""
    replay = _StationReplay(station)
    steps = [*replay.steps_of_trains(), *(step for move in moves for step in replay.steps_of(move))]
    faults = [fault for time, _, step in sorted(steps, key=lambda step: step[:2]) for fault in step(time)]
    for kind, sections in (("at platform", station.layout.platforms), ("on track", station.layout.running_tracks)):
        for section in sections:
            if left := replay.rows[section.id]:
                message, units = f"{_names(left)} would be left standing {kind} {section.id}", [v.name for v in left]
                faults.append(Problem(kind="unparked", message=message, units=units, track=section.id))
    return faults, replay.standstills


class _StationReplay:
    def __init__(self, station: ShuntStation) -> None:
        self.station, self.norms = station, station.layout.norms
        self.platforms = {platform.id for platform in station.layout.platforms}
        self.rows: dict[str, list[_Vehicle]] = {name: [] for name in station.section}
        """From side `a` to side `b`."""
        self.standstills: list[Standstill] = []
        for row in station.standing:
            self.rows[row.track] = [self._unit(listed, row.track, place) for place, listed in enumerate(row.units)]
            self._stop(self.rows[row.track], row.track, 0)

    def steps_of_trains(self) -> Iterator[_Step]:
        network, driving = LayoutNetwork(self.station.layout), in_seconds(self.norms.driving)
        for train in self.station.timetable:
            runs = []
            if train.arrival is not None and train.enters_at:
                yield train.arrival, _ENTER, partial(self._arrive, train, train.enters_at)
                runs.append(
                    (network.train_path(train.platform, train.enters_at, train.from_line), train.arrival - driving)
                )
            if train.departure is not None and train.leaves_at:
                yield train.departure, _LEAVE, partial(self._depart, train, train.leaves_at)
                runs.append((network.train_path(train.platform, train.leaves_at, train.to_line), train.departure))
            for path, start in runs:
                for time in (start, start + driving):
                    yield max(time, 0), _LOOK, partial(self._pass, f"train {train.id}", path.passed, False)

    def steps_of(self, move: ShuntMove) -> Iterator[_Step]:
        driven: list[_Vehicle] = []
        for leg in move.legs:
            yield leg.start, _LEAVE, partial(self._pull_out, move, leg, driven)
            yield leg.end, _ENTER, partial(self._pull_in, move, leg, driven)
            for time in (leg.start, leg.end):
                yield time, _LOOK, partial(self._pass, f"the move of {'+'.join(move.units)}", leg.via, True)

    def _unit(self, listed: str, place: str, position: int) -> _Vehicle:
        name = self.station.unit_name(listed, place, position)
        return _Vehicle(name, listed, self.station.type_of[listed].length_m, visit=place)

    def _stop(self, vehicles: list[_Vehicle], track: str, time: int) -> None:
        for vehicle in vehicles:
            vehicle.standstill = Standstill(vehicle.name, vehicle.visit, track, time)
            self.standstills.append(vehicle.standstill)

    def _start(self, vehicles: list[_Vehicle], time: int) -> None:
        for vehicle in vehicles:
            if vehicle.standstill:
                vehicle.standstill.end, vehicle.standstill = time, None

    def _arrive(self, train: StationTrain, side: Side, time: int) -> Iterator[Problem]:
        vehicles = [self._unit(listed, train.id, position) for position, listed in enumerate(train.units)]
        if not vehicles:
            vehicles = [
                _Vehicle(f"train {train.id}", "", train.length_m or self.station.section[train.platform].length_m)
            ]
        for position, vehicle in enumerate(vehicles):
            vehicle.continues_in = None if position in train.brought else train.id
        self._stop(vehicles, train.platform, time)
        yield from self._enter(vehicles, train.platform, side, time, driven=False)

    def _depart(self, train: StationTrain, side: Side, time: int) -> Iterator[Problem]:
        row = self.rows[train.platform]
        own = [vehicle for vehicle in row if vehicle.continues_in in (None, train.id)]
        wanted = train.leaves_with or [""]
        leaving = own[: len(wanted)] if side == "a" else own[-len(wanted) :]
        if len(leaving) < len(wanted) or not all(
            self._is(vehicle, listed) and (vehicle.continues_in is None) == (position in train.fetched)
            for position, (vehicle, listed) in enumerate(zip(leaving, wanted, strict=True))
        ):
            cause = f"cannot leave by side {side} as {'+'.join(wanted) or 'it came'}: there stands {_names(row)}"
            yield _problem("composition", f"train {train.departure_id}", train.platform, time, cause, row)
            leaving = [vehicle for vehicle in row if vehicle.continues_in == train.id]
        elif train.fetched:
            yield from self._leave(leaving, train.platform, side, time, driven=False)
        self._start(leaving, time)
        self.rows[train.platform] = [vehicle for vehicle in row if vehicle not in leaving]

    def _is(self, vehicle: _Vehicle, listed: str) -> bool:
        return listed == vehicle.listed or (bool(vehicle.listed) and listed == self.station.type_of[vehicle.listed].id)

    def _pull_out(self, move: ShuntMove, leg: Leg, driven: list[_Vehicle], time: int) -> Iterator[Problem]:
        row = self.rows[leg.origin]
        driven[:] = [vehicle for vehicle in row if vehicle.name in move.units and vehicle.continues_in is None]
        if [vehicle.name for vehicle in driven] != move.units:
            yield _problem(
                "position", "+".join(move.units), leg.origin, time, f"is not there: it has {_names(row)}", row
            )
        elif len({self.station.type_of[vehicle.listed].family for vehicle in driven}) > 1:
            yield _problem("composition", _names(driven), leg.origin, time, "couples different families", driven)
        else:
            yield from self._leave(driven, leg.origin, leg.towards, time, driven=True)
        self._start(driven, time)
        self.rows[leg.origin] = [vehicle for vehicle in row if vehicle not in driven]

    def _pull_in(self, move: ShuntMove, leg: Leg, driven: list[_Vehicle], time: int) -> Iterator[Problem]:
        if leg is move.legs[-1]:
            self._stop(driven, leg.destination, time)
        yield from self._enter(list(driven), leg.destination, opposite(leg.towards), time, driven=True)

    def _pass(self, who: str, via: Sequence[str], minds_trains: bool, time: int) -> Iterator[Problem]:
        for track in via:
            if there := [each for each in self.rows.get(track, ()) if minds_trains or each.continues_in is None]:
                yield _problem("blocked", who, track, time, f"cannot pass {_names(there)}", there)

    def _enter(self, vehicles: list[_Vehicle], track: str, side: Side, time: int, driven: bool) -> Iterator[Problem]:
        for vehicle in vehicles:
            vehicle.since, vehicle.came_with, vehicle.driven_in_by = time, vehicles, side if driven else None
        row = self.rows[track] = vehicles + self.rows[track] if side == "a" else self.rows[track] + vehicles
        length, room = sum(vehicle.metres for vehicle in row), self.station.section[track].length_m
        if length > room + TOLERANCE and any(vehicle.continues_in is None for vehicle in row):
            cause = f"does not fit: it would hold {length:g} m of its {room:g} m"
            yield _problem("length", _names(vehicles), track, time, cause, row)

    def _leave(self, vehicles: list[_Vehicle], track: str, side: Side, time: int, driven: bool) -> Iterator[Problem]:
        row = self.rows[track]
        shunted = [vehicle for vehicle in vehicles if vehicle.continues_in is None]
        passed = row[: row.index(shunted[-1])] if side == "a" else row[row.index(shunted[0]) :]
        if blockers := [vehicle for vehicle in passed if vehicle not in vehicles]:
            yield _problem("blocked", _names(vehicles), track, time, f"is blocked by {_names(blockers)}", blockers)
        for vehicle in shunted:
            for process, minutes in self._processes(vehicle, vehicles, side, driven):
                if vehicle.since is not None and time - vehicle.since < in_seconds(minutes):
                    yield _problem(
                        "time", vehicle.name, track, time, f"has had no {minutes:g} min for {process}", [vehicle]
                    )

    def _processes(
        self, unit: _Vehicle, goes_with: list[_Vehicle], side: Side, driven: bool
    ) -> Iterator[tuple[str, float]]:
        """What must happen between a unit's coming and its going. The processes overlap."""
        if unit.driven_in_by is None:
            yield "alighting", self.norms.alighting
        if not driven:
            yield "boarding", self.norms.boarding
        elif unit.driven_in_by == side:
            yield "reversal", self.norms.reversal
        if not set(unit.came_with) <= set(goes_with):
            yield "uncoupling", self.norms.uncoupling
        if not set(goes_with) <= set(unit.came_with):
            yield "coupling", self.norms.coupling


def _names(vehicles: Sequence[_Vehicle]) -> str:
    return "+".join(vehicle.name for vehicle in vehicles) or "nothing"


def _problem(kind: str, who: str, track: str, time: int, cause: str, vehicles: Sequence[_Vehicle]) -> Problem:
    units = [vehicle.name for vehicle in vehicles if vehicle.listed]
    return Problem(
        kind=kind, message=f"{who}, on {track} at {clock(time)}, {cause}", units=units, track=track, time=time
    )
