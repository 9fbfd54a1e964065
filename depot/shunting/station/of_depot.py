"""A depot under a rolling stock plan, seen as a station: which train uses which platform, side and line."""

from collections.abc import Iterator, Sequence
from itertools import groupby, product

from depot.shunting.station.records import (
    NamedUnit,
    ShuntStation,
    Standing,
    StationTrain,
    StockType,
    in_seconds,
    opposite,
)
from depot.shunting.station.routes import LayoutNetwork
from depot.shunting.station.visits import Portions, StationVisit, visits_at
from shared.layout import Layout, Section, Side
from shared.plan import Plan
from shared.railway import Depot
from shared.rules.trains import TOLERANCE
from shared.scenario import Scenario
from shared.shunt_moves import PlannedShunting


class NoPlatformError(Exception):
    """The layout has no platform for a trip."""

    def __init__(self, trip: str, time: int, cause: str) -> None:
        super().__init__(f"no platform takes trip {trip}: {cause}")
        self.trip, self.time = trip, time


def station_of(scenario: Scenario, plan: Plan, depot: Depot, layout: Layout) -> ShuntStation:
    """The station whose trains leave and take the very units that the plan says. Raises `NoPlatformError`."""
    tracks = [Section(id=track.id, length_m=track.length_m or TOLERANCE, closed=track.closed) for track in depot.tracks]
    platforms, first = {platform.id for platform in layout.platforms}, first_stays(scenario, plan, depot, layout)
    rows = {track: [u for u in row if u in first] for track, row in standing_rows(scenario, depot, layout).items()}
    station = ShuntStation(
        format=1,
        name=depot.station,
        now=first_free_time(scenario, depot.station, layout),
        unit_types=[
            StockType.model_construct(id=_type_id(kind.id), length_m=kind.length_m, family=kind.family)
            for kind in scenario.unit_types
        ],
        units=[NamedUnit.model_construct(id=unit.id, type=_type_id(unit.type)) for unit in scenario.units],
        layout=layout.replace(park_tracks=tracks),
        standing=[Standing(track=track, units=units) for track, units in rows.items() if track not in platforms],
        trains=list(_waiting_trains(scenario, depot, layout)),
    )
    choice = _PlatformChoice(station)
    visits = sorted(
        visits_at(scenario, plan, depot.station, first),
        key=lambda portions: (_given_platform(layout, portions) is None, portions[0].time, portions[0].trip.id),
    )
    return station.replace(trains=[*station.trains, *(train for portions in visits for train in choice.take(portions))])


def planned_at(scenario: Scenario, station: str) -> PlannedShunting | None:
    return next((each for each in scenario.planned_shunting if each.station == station), None)


def standing_rows(scenario: Scenario, depot: Depot, layout: Layout) -> dict[str, list[str]]:
    """The units that really stand on each track, or wait at a platform, at the start, from side `a` to side `b`."""
    if (planned := planned_at(scenario, depot.station)) and planned.standing:
        return planned.standing
    return {t.id: as_listed(layout, t.id, [unit.id for unit in scenario.standing_on(t.id)]) for t in depot.tracks}


def first_stays(scenario: Scenario, plan: Plan, depot: Depot, layout: Layout) -> dict[str, str | None]:
    """For each unit that is in the yard at the start, the `from_trip` of the stay that it is in.

    That is None, unless the unit's move has begun sooner than `shunt_minutes` after its trip: the scenario then still
    has it aboard. If the plan does not put such a unit away after all, it does not count as in the yard.
    """
    stays = {(stay.unit, stay.from_trip) for stay in plan.parking}
    first: dict[str, str | None] = {}
    for unit in (unit for row in standing_rows(scenario, depot, layout).values() for unit in row):
        trip = scenario.aboard.get(unit)
        if trip is None or (unit, trip) in stays:
            first[unit] = trip
    return first


def as_listed(layout: Layout, track: str, units: list[str]) -> list[str]:
    """Turn a layout's order, from side `a`, into a scenario's, from the farthest from end `a`; or the other way."""
    return units[::-1] if "a" in layout.open_sides(track) else list(units)


def first_free_time(scenario: Scenario, station: str, layout: Layout) -> int | None:
    """`now`, or later if units are being driven to a track: they are listed on it already, so others wait.

    A move that was ordered to start sooner still can, since it was planned to fit in.
    """
    planned = planned_at(scenario, station) or PlannedShunting(station=station)
    now, moves = scenario.now or 0, planned.moves
    listed = (
        move for move in moves if move.is_between_tracks or move.units[0] in planned.standing.get(move.destination, ())
    )
    if not (under_way := [move for move in listed if move.start < now < move.end]):
        return scenario.now
    clear = max(move.end for move in under_way) + in_seconds(max(layout.norms.reversal, layout.norms.walking))
    return min([clear, *(move.start for move in moves if move.start >= now)])


def _waiting_trains(scenario: Scenario, depot: Depot, layout: Layout) -> Iterator[StationTrain]:
    """The trains that came in before `now`, and whose units still wait at the platform for their move."""
    came = {stay.unit: stay for stay in (scenario.history.stays if scenario.history else ())}
    rows = standing_rows(scenario, depot, layout)
    for platform in (platform.id for platform in layout.platforms):
        for trip, units in groupby(rows.get(platform, ()), key=lambda unit: came.get(unit) and came[unit].from_trip):
            first, *others = units
            entered = (came[first].arrival if first in came else None) or scenario.now or 0
            yield StationTrain(
                id=trip or platform,
                platform=platform,
                arrival=max(entered - depot.shunt_seconds, 0),
                units=[first, *others],
            )


def _type_id(name: str) -> str:
    """In a scenario, unlike a station file, a unit and a type may share an id."""
    return f"type {name}"


class _PlatformChoice:
    """Gives each train its platform: the one that the layout names, or else the one that has been free longest."""

    def __init__(self, station: ShuntStation) -> None:
        self._station, self._layout, self._network = station, station.layout, LayoutNetwork(station.layout)
        self._busy: dict[str, list[tuple[int, int]]] = {platform.id: [] for platform in self._layout.platforms}
        for passage in self._layout.passages:
            self._busy[passage.platform].append((passage.time, passage.time))
        for train in station.trains:
            self._busy[train.platform].append((train.arrival or 0, station.now or 0))

    def take(self, portions: Portions) -> list[StationTrain]:
        first, given = portions[0], _given_platform(self._layout, portions)
        ways = [way for name in self._busy if given in (None, name) and (way := self._way_to_use(portions, name))]
        if not ways:
            cause = "none has lines on the sides by which it comes and goes"
            raise NoPlatformError(first.trip.id, first.time, cause)
        units = {unit for visit in portions for unit in (*visit.comes_with, *visit.goes_with) if not visit.passes}
        metres = self._station.length_of(list(units))
        ways = [way for way in ways if metres <= self._station.section[way[0].platform].length_m + TOLERANCE]
        if not ways:
            raise NoPlatformError(first.trip.id, first.time, f"it is {metres:g} m long")
        start, end = self._span(ways[0][0])
        train, *others = max(ways, key=lambda way: (self._can_shunt(way[0]), self._slack(way[0].platform, start, end)))
        self._busy[train.platform].append((start, end))
        return [train, *(_as_second_portion(other, train) for other in others)]

    def _way_to_use(self, portions: Portions, platform: str) -> tuple[StationTrain, ...] | None:
        """Portions come in by one side while they are one train, and leave by one once they are."""
        for trains in product(*(self._ways_to_use(visit, platform) for visit in portions)):
            one, other = trains[0], trains[-1]
            if one.enters_at == other.enters_at if one.id == other.id else one.leaves_at == other.leaves_at:
                return trains
        return None

    def _span(self, train: StationTrain) -> tuple[int, int]:
        norms = self._layout.norms
        made_up = (train.departure or 0) - in_seconds(
            norms.boarding + norms.arrival_after_arrival * (len(train.units) - 1)
        )
        cleared = (train.arrival or 0) + in_seconds(
            norms.alighting + norms.departure_after_departure * (len(train.units) - 1)
        )
        return (
            made_up if train.arrival is None else train.arrival,
            cleared if train.departure is None else train.departure,
        )

    def _slack(self, platform: str, start: int, end: int) -> float:
        return min((max(start - until, since - end) for since, until in self._busy[platform]), default=float("inf"))

    def _can_shunt(self, train: StationTrain) -> bool:
        park_tracks = {track.id for track in self._layout.park_tracks}
        routes = (
            route
            for side in self._layout.open_sides(train.platform)
            for route in self._network.routes(train.platform, side)
        )
        return not (train.brought or train.fetched) or any(route[-1].destination in park_tracks for route in routes)

    def _ways_to_use(self, visit: StationVisit, platform: str) -> Iterator[StationTrain]:
        """The train at that platform, in each way that its lines allow."""
        sides = self._layout.open_sides(platform)
        for enters, from_line in self._lines(platform, visit.comes_from, sides) if visit.comes_with else [(None, None)]:
            onward = sides
            if enters and visit.reverses is not None:
                onward = (enters if visit.reverses else opposite(enters),)
            for leaves, to_line in self._lines(platform, visit.goes_to, onward) if visit.goes_with else [(None, None)]:
                if (
                    visit.reverses is None
                    and enters == leaves
                    and len(self._lines(platform, (), sides)) > 1
                    and not self._named(visit.goes_to)
                ):
                    continue  # A train that only calls here runs through if it can.
                yield _train(visit, platform, enters, leaves).replace(from_line=from_line, to_line=to_line)

    def _named(self, stations: Sequence[str]) -> list[str]:
        """The lines towards the nearest of these stations that any line names."""
        named = ([line.id for line in self._layout.lines if station in line.towards] for station in stations)
        return next(filter(None, named), [])

    def _lines(
        self, platform: str, stations: Sequence[str], sides: Sequence[Side]
    ) -> list[tuple[Side | None, str | None]]:
        """For each of the sides, the first line there that leads to the stations; any line does if none names them."""
        named = self._named(stations)
        found = {
            side: [line for line in self._network.lines_from(platform, side) if line in named or not named]
            for side in sides
        }
        return [(side, lines[0]) for side, lines in found.items() if lines]


def _train(visit: StationVisit, platform: str, enters: Side | None, leaves: Side | None) -> StationTrain:
    """A train's front is away from the side that it enters by, and towards the side that it leaves by."""
    before = list(visit.comes_with[:: 1 if enters == "b" else -1])
    after = list(visit.goes_with[:: 1 if leaves == "a" else -1])
    both = bool(before and after)
    changed = set(before) ^ set(after)
    return StationTrain(
        id=visit.trip.id,
        departs_as=visit.leaves_as.id,
        platform=platform,
        arrival=visit.arrival,
        departure=visit.departure,
        enters_at=enters,
        leaves_at=leaves,
        units=before or after,
        detaches=len(set(before) - set(after)) if both else 0,
        attaches=[unit for unit in after if unit not in before] if both else [],
        shunt_side="a" if max(before, after, key=len)[0] in changed else "b",
    )


def _as_second_portion(portion: StationTrain, first: StationTrain) -> StationTrain:
    """While both portions are there they fill the platform, which is what a train without units does."""
    name = f"{portion.id} ({portion.departs_as})" if portion.id == first.id else portion.id
    return portion.replace(id=name, units=[])


def _given_platform(layout: Layout, portions: Portions) -> str | None:
    trips = (trip.id for visit in portions for trip in (visit.trip, visit.leaves_as))
    return next(filter(None, map(layout.trip_platforms.get, trips)), None)
