"""Validation of a station file across its fields."""

from collections import defaultdict
from collections.abc import Iterator

from depot.shunting.station.records import ShuntStation, StationTrain, UnitTask
from depot.shunting.station.routes import LayoutNetwork
from shared.clock import clock
from shared.errors import Flaw
from shared.rules.trains import TOLERANCE
from shared.validation.ids import repeats, unknown
from shared.validation.layout import layout_flaws


def station_flaws(station: ShuntStation) -> Iterator[Flaw]:
    # The later checks look things up by id, so they wait until the ids are sound.
    if flaws := [*layout_flaws(station.layout, "layout"), *_duplicates(station), *_unknown_ids(station)]:
        yield from flaws
        return
    network = LayoutNetwork(station.layout)
    for index, train in enumerate(station.trains):
        field = f"trains[{index}] ({train.id})"
        flaws += [*_times_and_units(train, field), *_ways_in_and_out(station, network, train, field)]
        flaws += _tasks_have_units(train.tasks, [] if train.arrival is None else train.units, f"{field}.tasks")
        for name, units in (("units", train.units), ("attaches", train.leaves_with if train.attaches else [])):
            flaws += _composition_fits(station, units, train.platform, f"{field}.{name}")
            if len({station.type_of[unit].family for unit in units}) > 1:
                flaws.append(Flaw(f"{field}.{name}", "couples units of different families"))
    for index, row in enumerate(station.standing):
        flaws += _composition_fits(station, row.units, row.track, f"standing[{index}] ({row.track}).units")
        flaws += _tasks_have_units(row.tasks, row.units, f"standing[{index}] ({row.track}).tasks")
    if station.layout.tasks:
        flaws.append(Flaw("layout.tasks", "is for a depot in a scenario: here, give each arriving train its `tasks`"))
    yield from flaws or [*_one_train_at_a_time(station), *_named_units_come_and_go(station)]


def _duplicates(station: ShuntStation) -> Iterator[Flaw]:
    yield from repeats("unit_types", (kind.id for kind in station.unit_types))
    yield from repeats("units", (unit.id for unit in station.units))
    yield from repeats("standing", (row.track for row in station.standing))
    yield from repeats("trains", (train.id for train in station.trains))
    for index, unit in enumerate(station.units):
        if any(kind.id == unit.id for kind in station.unit_types):
            yield Flaw(f"units[{index}] ({unit.id})", "duplicate: a type has the same id")
    for index, train in enumerate(station.trains):
        if any(row.track == train.id for row in station.standing):
            yield Flaw(f"trains[{index}] ({train.id})", "duplicate: units are named after it, and after that track")


def _unknown_ids(station: ShuntStation) -> Iterator[Flaw]:
    layout, types = station.layout, [kind.id for kind in station.unit_types]
    listed = {*types, *(unit.id for unit in station.units)}
    for index, unit in enumerate(station.units):
        yield from unknown(f"units[{index}] ({unit.id}).type", "type", [unit.type], types)
    for index, row in enumerate(station.standing):
        field = f"standing[{index}] ({row.track})"
        yield from unknown(f"{field}.track", "park track", [row.track], [track.id for track in layout.park_tracks])
        yield from unknown(f"{field}.units", "type or unit", row.units, listed)
    for index, train in enumerate(station.trains):
        field = f"trains[{index}] ({train.id})"
        yield from unknown(f"{field}.platform", "platform", [train.platform], [part.id for part in layout.platforms])
        yield from unknown(f"{field}.units", "type or unit", train.units, listed)
        yield from unknown(f"{field}.attaches", "type or unit", train.attaches, listed)


def _times_and_units(train: StationTrain, field: str) -> Iterator[Flaw]:
    changes = bool(train.detaches or train.attaches)
    if train.arrival is None and train.departure is None:
        yield Flaw(field, "needs an arrival, a departure or both")
    elif train.arrival is None or train.departure is None:
        if not train.units:
            yield Flaw(f"{field}.units", "is missing: a train that starts or ends here must list its units")
        if changes:
            yield Flaw(field, "only a train with both an arrival and a departure detaches or attaches units")
    elif train.departure < train.arrival:
        yield Flaw(f"{field}.departure", f"{clock(train.departure)} is before the arrival, {clock(train.arrival)}")
    elif train.detaches and train.attaches:
        yield Flaw(field, "both detaches and attaches units; a train does one or the other")
    elif changes and train.detaches >= len(train.units):
        yield Flaw(f"{field}.units", "must list at least one unit that continues")
    elif changes and train.shunt_side is None:
        yield Flaw(f"{field}.shunt_side", "is missing: say at which side, a or b, the units are detached or attached")


def _ways_in_and_out(station: ShuntStation, network: LayoutNetwork, train: StationTrain, field: str) -> Iterator[Flaw]:
    sides = station.layout.open_sides(train.platform)
    for time, side_field, side, line_field, line in (
        (train.arrival, "enters_at", train.enters_at, "from_line", train.from_line),
        (train.departure, "leaves_at", train.leaves_at, "to_line", train.to_line),
    ):
        if time is None:
            continue
        if side is None and len(sides) == 2:
            yield Flaw(f"{field}.{side_field}", f"is missing: platform {train.platform} is open on both sides")
        elif side is not None and side not in sides:
            yield Flaw(f"{field}.{side_field}", f"platform {train.platform} is a dead end on side {side}")
        elif line is not None and line not in network.lines_from(train.platform, side or sides[0]):
            cause = f"no line {line!r} is reached from side {side or sides[0]} of platform {train.platform}"
            yield Flaw(f"{field}.{line_field}", cause)


def _composition_fits(station: ShuntStation, units: list[str], where: str, field: str) -> Iterator[Flaw]:
    length, room = station.length_of(units), station.section[where].length_m
    if length > room + TOLERANCE:
        yield Flaw(field, f"they are {length:g} m long, but {where} has {room:g} m")


def _tasks_have_units(tasks: list[UnitTask], units: list[str], field: str) -> Iterator[Flaw]:
    seen = set()
    for index, task in enumerate(tasks):
        if not units:
            yield Flaw(f"{field}[{index}]", "is for no unit: only units that arrive or stand on a track have tasks")
        elif task.position > len(units):
            yield Flaw(f"{field}[{index}].position", f"should be from 1 to {len(units)}, not {task.position}")
        elif (task.position, task.task) in seen:
            yield Flaw(f"{field}[{index}]", f"duplicate: unit {task.position} has {task.task!r} twice")
        seen.add((task.position, task.task))


def _one_train_at_a_time(station: ShuntStation) -> Iterator[Flaw]:
    first: dict[tuple[str, str, int], str] = {}
    for index, train in enumerate(station.trains):
        for name, time in (("arrival", train.arrival), ("departure", train.departure)):
            if time is not None and (other := first.setdefault((train.platform, name, time), train.id)) != train.id:
                cause = f"{other} has its {name} at platform {train.platform} at {clock(time)} too"
                yield Flaw(f"trains[{index}] ({train.id}).{name}", cause)


def _named_units_come_and_go(station: ShuntStation) -> Iterator[Flaw]:
    visits = defaultdict(list)
    for index, row in enumerate(station.standing):
        for unit in row.units:
            visits[unit].append((-1, False, f"standing[{index}] ({row.track})"))
    for index, train in enumerate(station.trains):
        field = f"trains[{index}] ({train.id})"
        for position in train.brought:
            visits[train.units[position]].append((train.arrival or 0, False, field))
        for position in train.fetched:
            visits[train.leaves_with[position]].append((train.departure or 0, True, field))
    for named in station.units:
        for count, (_, leaves, field) in enumerate(sorted(visits[named.id])):
            if leaves != bool(count % 2):
                yield Flaw(field, f"unit {named.id} is {'not' if leaves else 'already'} at the station then")
                break
