"""Why a unit got no move: the conflict that stands in the way of its best one."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby

from depot.shunting.candidates.move import CandidateMove, UnitGroup, metres
from depot.shunting.candidates.supply import IN, OUT, ShuntUnit
from depot.shunting.search.clashes import clashes, members
from depot.shunting.search.model import ShuntChoice, ShuntTask
from depot.shunting.search.stays import TrackEvent, TrackStay, crossings, shortest_stay
from depot.shunting.station.records import in_seconds
from shared.clock import clock
from shared.plan import Problem
from shared.rules.trains import TOLERANCE

CAUSES_SHOWN = 3


def explain(task: ShuntTask, choice: ShuntChoice, pool: Sequence[CandidateMove], common: str | None) -> list[Problem]:
    """A problem for each train with units left out. Those that only follow from another come last.

    `common` is a cause that holds for all of them, such as the time limit.
    """
    found = []
    for _, units in groupby(choice.left_out, key=lambda unit: unit.part[0]):
        group = tuple(units)
        unit, names = group[0], "+".join(unit.name for unit in group)
        cause = _own_cause(task, choice, pool, unit, common)
        errand = "taken from platform {} after train {}" if unit.way == IN else "brought to platform {} for train {}"
        errand = f"moved from track {unit.track}" if unit.track else errand.format(unit.platform, unit.train)
        time = abs(unit.time) if unit.call else task.drafter.station.now or 0
        follows = "the matching " + ("departure" if unit.way == IN else "arrival") + " has no move either"
        problem = Problem(
            kind="unrouted",
            message=f"{names} cannot be {errand} at {clock(time)}: {cause or follows}",
            units=[unit.name for unit in group],
            trip=unit.train,
            time=time,
        )
        found.append((cause is None, time, problem))
    return [problem for *_, problem in sorted(found, key=lambda item: item[:2])]


def lack_of_room(task: ShuntTask) -> tuple[Problem | None, bool]:
    """The problem that the units which are here together are longer than the park tracks, if they are, and whether
    that alone rules out a plan. It need not: units also stand at platforms, and on running tracks for their tasks."""
    layout = task.drafter.station.layout
    parking = sum(track.length_m for track in layout.park_tracks)
    events = sorted(task.units, key=lambda unit: (unit.way * unit.time, -unit.way))
    stock = list(accumulate(unit.way * unit.type.length_m for unit in events))
    if (most := max(stock, default=0)) <= parking + TOLERANCE:
        return None, False
    elsewhere = sum(platform.length_m for platform in layout.platforms)
    for track in layout.running_tracks:
        served = {tuple(u.part) for u in task.units if any(layout.facility(name, track.id) for name in u.tasks)}
        elsewhere += min(track.length_m, sum(map(metres, served)))
    there = events[: stock.index(most) + 1]
    when, count = max(there[-1].time, 0), sum(unit.way for unit in there)
    message = (
        f"the units cannot all fit: {count} units of {most:,.0f} m in all are here at {clock(when)}, and the park "
        f"tracks have {parking:,.0f} m, which is {math.ceil(most - parking):,} m too little"
    )
    is_certain = most > parking + elsewhere + TOLERANCE or stock[-1] > parking + TOLERANCE
    return Problem(kind="length", message=message, time=when), is_certain


def _own_cause(
    task: ShuntTask, choice: ShuntChoice, pool: Sequence[CandidateMove], unit: ShuntUnit, common: str | None
) -> str | None:
    if unit.track:
        return "no way was found to where it must go"
    partners = [other for other in task.units if other.kind == unit.kind and other.way != unit.way]
    if unit.way == OUT:
        needed = sum(other.kind == unit.kind and other.way == OUT and other.time >= unit.time for other in task.units)
        if sum(other.time <= -unit.time for other in partners) < needed:
            return f"too few units of type {unit.type.id} have arrived by then"
    moves = sorted(
        (move for move in pool if unit in move.group and move.berth), key=lambda move: (move.price, len(move.group))
    )
    if common:
        return common
    if not moves:
        return _why_no_candidate(task, (unit,))
    waiting = [other for other in partners if other in choice.left_out]
    if waiting and not any(other in move.units for other in waiting for move in pool):
        return None
    causes: dict[str, str] = {}
    for move in moves:
        if move.berth and move.berth.track not in causes and len(causes) < CAUSES_SHOWN:
            causes[move.berth.track] = next(_obstacles(task, choice, pool, move, unit), "")
    return "; ".join(f"for track {track}, {cause}" for track, cause in causes.items() if cause) or None


def _why_no_candidate(task: ShuntTask, group: UnitGroup) -> str:
    drafter = task.drafter
    routes = sorted(drafter.routes(group), key=len)
    if not routes:
        return f"no route leads to a park track that is open and takes its {metres(group):g} m"
    for route in routes:
        window = drafter.window(group, route[0].towards)
        if window.opens <= window.closes:
            conflict = drafter.conflict(drafter.draft(group, route, window.opens))
            if conflict is None:
                return "matching and parking found it no track that it can reach"
            return f"no time in its shunt window is free; at {clock(abs(window.opens))}, {conflict}"
    side, call = routes[0][0].towards, group[0].call
    if call and group[0].continues_at == side != call.goes_by:
        return f"the rest of the train stands between it and side {side}, which leads to the yard"
    return f"train {drafter.window(group, side).closed_by} leaves it no time to pass side {side} of the platform"


def _obstacles(
    task: ShuntTask, choice: ShuntChoice, pool: Sequence[CandidateMove], move: CandidateMove, unit: ShuntUnit
) -> Iterator[str]:
    assert move.berth
    chosen = [*choice.moves, move]
    for number in members(clashes(chosen, task.drafter.timetable.headways)[-1]):
        other = chosen[number]
        yield (
            f"it conflicts with the move of {_names(other.group)} at {clock(abs(other.platform_time))}"
            if other.legs
            else f"{_names(other.group)} waits in its way"
        )
    if (drivers := task.drafter.station.layout.drivers) and move.legs:
        start, end = move.legs[0].start, move.legs[-1].end + in_seconds(task.drafter.norms.walking)
        if (
            sum(other.legs[0].start < end and start < other.legs[-1].end for other in choice.moves if other.legs)
            >= drivers
        ):
            yield f"no driver is free at {clock(start)}; there are {drivers}"
    for start, end, track, length in move.loads:
        there = _standing(choice, track, start, end)
        if there and metres(there) + length > task.drafter.station.section[track].length_m + TOLERANCE:
            yield f"it needs track {track} at {clock(start)}, where {_names(there)} stands"
    yield from _track_obstacles(task, choice, pool, TrackEvent(unit, move.berth))


def _track_obstacles(
    task: ShuntTask, choice: ShuntChoice, pool: Sequence[CandidateMove], event: TrackEvent
) -> Iterator[str]:
    """What stops the longest stay with this event, among those that the units without a move could make."""
    track, unit = event.berth.track, event.unit
    stays = [stay for stay in choice.stays + choice.earlier_stays if stay.entry.berth.track == track]
    others = [
        TrackEvent(other, move.berth)
        for move in pool
        if move.berth and move.berth.track == track and move.way != unit.way
        for other in move.group
        if other.kind == unit.kind
        and (other in choice.left_out or any(stay.entry.unit is other and not stay.exit for stay in stays))
    ]
    if not others and unit.way == OUT:
        return
    other = min(others, key=lambda other: other.unit.way * other.berth.time, default=None)
    stay = TrackStay(other, event) if other and unit.way == OUT else TrackStay(event, other)
    until = stay.exit.berth.time if stay.exit else stay.entry.berth.time
    if stay.exit and stay.entry.berth.side and until < stay.entry.berth.time + shortest_stay(task.drafter.norms):
        entry = stay.entry
        yield f"{entry.unit.name} gets there at {clock(entry.berth.time)}, too late to leave at {clock(until)}"
    stays = [other for other in stays if other.entry.unit is not stay.entry.unit]
    against = crossings([*stays, stay])
    for number, crossed in enumerate(stays):
        if against[-1] >> number & 1 or against[number] >> len(stays) & 1:
            yield f"it and {crossed.entry.unit.name} would block each other"
    room = task.drafter.station.section[track].length_m + TOLERANCE
    for time in sorted({stay.entry.berth.time, *(other.entry.berth.time for other in stays)}):
        there = tuple(other for other in _standing(choice, track, time, time) if other is not stay.entry.unit)
        if (stay.entry.berth.time <= time and (time <= until or not stay.exit)) and metres((*there, unit)) > room:
            yield f"there is no room beside {_names(there)} at {clock(max(time, 0))}"
    for move in choice.moves:
        if any(
            load.track == track and stay.entry.berth.time <= load.end and (load.start <= until or not stay.exit)
            for load in move.loads
        ):
            yield f"it would stand in the way of the move of {_names(move.group)} at {clock(move.legs[0].start)}"
    if len(unit.part) > 1:
        yield "the units of its train cannot be put in the order needed"


def _standing(choice: ShuntChoice, track: str, start: int, end: int) -> UnitGroup:
    stays = choice.stays + choice.earlier_stays
    return tuple(stay.entry.unit for stay in stays if stay.entry.berth.track == track and stay.covers(start, end))


def _names(group: UnitGroup) -> str:
    return "+".join(unit.name for unit in group)
