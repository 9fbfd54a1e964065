"""The sets of candidates that the methods choose from (den Hartog 2010, sections 15 to 17)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise, product

from depot.shunting.candidates.drafting import STEP, Drafter
from depot.shunting.candidates.move import Berth, CandidateMove, UnitGroup
from depot.shunting.candidates.supply import IN, OUT, ShuntUnit
from depot.shunting.candidates.windows import following_gap
from depot.shunting.station.records import in_seconds, opposite
from depot.shunting.station.routes import ShuntRoute
from shared.deadline import NEVER, Deadline
from shared.layout import Side

OVERSTEPS_KEPT = 4
"""The number of other trains whose units a move may wait for."""
PLATFORM_ROUTES_KEPT = 2


def groups_of(units: Sequence[ShuntUnit], joint_moves: bool = False) -> list[UnitGroup]:
    """Every run of adjacent units in a part and, for joint moves, across two parts that meet at a platform."""
    parts = [unit.part for unit in units if unit.call and unit is unit.part[0]]
    groups = [tuple(part[start:end]) for part in parts for end in range(len(part) + 1) for start in range(end)]
    if joint_moves:
        parts.sort(key=lambda part: (part[0].way, part[0].platform, part[0].time))
        for pair in pairwise(parts):
            left, right = sorted(pair, key=lambda part: part[0].index)
            if len({(unit.way, unit.platform, unit.type.family) for unit in (*left, *right)}) == 1:
                groups += [
                    (*left[start:], *right[: end + 1]) for start in range(len(left)) for end in range(len(right))
                ]
    return groups


def standing(units: Sequence[ShuntUnit]) -> list[CandidateMove]:
    return [CandidateMove((unit,), berth=Berth(unit.track, None, -1)) for unit in units if unit.track]


def start_set(drafter: Drafter, groups: Iterable[UnitGroup], deadline: Deadline = NEVER) -> Iterator[CandidateMove]:
    """For each group and route, the move that spends least time at the platform, after the units in front of it."""
    for group in groups:
        if deadline.passed:
            return
        for route in drafter.routes(group):
            move = next(drafter.safe_moves(group, route), None)
            if move and (delay := _stagger(drafter, group, route[0].towards)):
                move = next(drafter.safe_moves(group, route, move.platform_time + delay), move)
            if move:
                yield move


def platform_parking(
    drafter: Drafter, groups: Sequence[UnitGroup], deadline: Deadline = NEVER
) -> Iterator[CandidateMove]:
    """Groups that stay at their platform, or go straight to the one that they leave from."""
    alike: dict[object, dict[int, list[UnitGroup]]] = defaultdict(lambda: {IN: [], OUT: []})
    for group in groups:
        alike[tuple(unit.kind for unit in group)][group[0].way].append(group)
    norms = drafter.norms
    turnaround = in_seconds(max(norms.alighting, norms.boarding, norms.coupling, norms.uncoupling))
    for group, joins in (pair for ways in alike.values() for pair in product(ways[IN], ways[OUT])):
        if deadline.passed:
            return
        if group[0].platform != joins[0].platform:
            yield from _transfers(drafter, group, joins)
        elif all(unit.time + turnaround <= -slot.time for unit, slot in zip(group, joins, strict=True)):
            stay = drafter.staying(group, joins)
            if not drafter.conflict(stay):
                yield stay


def oversteps(drafter: Drafter, pool: Sequence[CandidateMove]) -> Iterator[CandidateMove]:
    """Copies of the moves without reversal, put off until just after the units of another train use their track."""
    direct = [(move, move.berth) for move in pool if move.berth and len(move.route) == 1]
    uses: dict[str, dict[ShuntUnit, list[int]]] = defaultdict(lambda: defaultdict(list))
    for move, berth in direct:
        uses[berth.track][move.group[0].part[0]].append(berth.time)
    for move, berth in direct:
        way, own = move.way, move.group[0].part[0]
        room = drafter.window(move.group, move.route[0].towards).closes - move.platform_time
        room -= following_gap(drafter.norms, way)
        waits = {
            max(way * (time - berth.time) for time in times)
            for part, times in uses[berth.track].items()
            if part is not own
        }
        for wait in sorted(wait for wait in waits if 0 <= wait <= room)[:OVERSTEPS_KEPT]:
            later = drafter.draft(move.group, move.route, move.platform_time + wait + 1)
            if not drafter.platform_conflict(later.waits):
                yield replace(later, overstep=wait + 1)


def retimed(drafter: Drafter, move: CandidateMove, count: int, stride: int = 1) -> list[CandidateMove]:
    """The next `count` safe times of a move, every `stride`-th one; an overstep is first made real."""
    if not move.route:
        return []
    since = move.platform_time + (following_gap(drafter.norms, move.way) - 1 if move.overstep else STEP * stride)
    later = list(islice(drafter.safe_moves(move.group, move.route, since, move.joins), 0, count * stride, stride))
    return [other for other in later if not move.joins or _reaches_in_time(drafter, other)]


def distinct(moves: Iterable[CandidateMove]) -> list[CandidateMove]:
    """The first of each set of candidates that are the same move."""
    found: dict[object, CandidateMove] = {}
    for move in moves:
        found.setdefault((move.covers, move.route, tuple(leg.start for leg in move.legs)), move)
    return list(found.values())


def _stagger(drafter: Drafter, group: UnitGroup, side: Side) -> int:
    """Seconds in which the units between a group and that side of the platform can leave one by one."""
    outer = group[0] if side == "a" else group[-1]
    before = outer.part.index(outer)
    return (before if side == "a" else len(outer.part) - 1 - before) * following_gap(drafter.norms, outer.way)


def _transfers(drafter: Drafter, group: UnitGroup, joins: UnitGroup) -> Iterator[CandidateMove]:
    """The earliest and the latest move from the platform of `group` to that of `joins`, on the best routes."""
    for side in drafter.station.layout.open_sides(group[0].platform):
        routes = drafter.network.routes(group[0].platform, side)
        routes = [route for route in routes if route[-1].destination == joins[0].platform]
        for route in [route for route in routes if drafter.is_long_enough(route, group)][:PLATFORM_ROUTES_KEPT]:
            times = _transfer_times(drafter, group, joins, route)
            for order in (times, times[::-1]):
                moves = (drafter.draft(group, route, time, joins, waiting=True) for time in order)
                yield from islice((m for m in moves if _reaches_in_time(drafter, m) and not drafter.conflict(m)), 1)


def _transfer_times(drafter: Drafter, group: UnitGroup, joins: UnitGroup, route: ShuntRoute) -> range:
    exit_side, entry_side = route[0].towards, opposite(route[-1].towards)
    leaving, entering = drafter.window(group, exit_side), drafter.window(joins, entry_side)
    first = max(leaving.opens + _stagger(drafter, group, exit_side), -entering.closes - drafter.duration(route))
    last = min(leaving.closes, -entering.opens - _stagger(drafter, joins, entry_side) - drafter.duration(route))
    return range(first, last + 1, STEP)


def _reaches_in_time(drafter: Drafter, move: CandidateMove) -> bool:
    window = drafter.window(move.joins, opposite(move.route[-1].towards))
    return window.opens <= -move.legs[-1].end <= window.closes
