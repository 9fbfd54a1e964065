"""Swap departures among units of a type, disturbing few of them, and find what stands in the way when that fails."""

from collections.abc import Collection

from depot.feasibility.stacks import park
from depot.feasibility.traffic import OUTSIDE, Parked, TrackEnd, Traffic, Unparkable, Verdict
from shared.deadline import Deadline
from shared.rules.trains import TOLERANCE

_QUICK = 200
"""The steps of search for one try at fewer swaps. If it fails, the parking is still valid."""


def park_with_few_swaps(traffic: Traffic, bound: Collection[int], *, effort: int, deadline: Deadline) -> Verdict:
    """Park the routes as they are, or else free the departures around each conflict, and at last all but `bound`."""
    kept, reach = set(range(len(traffic.stays))), 1
    while reach <= 2 * len(traffic.steps):
        verdict = park(traffic, kept, effort=_QUICK, deadline=deadline)
        if isinstance(verdict, Parked):
            return verdict
        conflict = verdict.steps - 1
        staying = [at for at in kept.difference(bound) if (traffic.stays[at].enters or 0) <= conflict]
        nearest = sorted(
            staying, key=lambda at: (abs(min(traffic.stays[at].leaves, len(traffic.steps)) - conflict), at)
        )
        kept.difference_update(nearest[: reach + 1])
        reach += 1 + reach // 2
    return park(traffic, bound, effort=effort, deadline=deadline)


def park_most(traffic: Traffic, bound: Collection[int], *, effort: int, deadline: Deadline) -> Verdict:
    """Park with as few units left outside as the effort finds."""
    best = park(traffic, bound, effort=effort, deadline=deadline, unparked=len(traffic.steps))
    while isinstance(best, Parked) and best.unparked:
        fewer = park(traffic, bound, effort=effort, deadline=deadline, unparked=best.unparked - 1)
        if not isinstance(fewer, Parked):
            break
        best = fewer
    return best


def fewest_to_blame(
    traffic: Traffic, groups: list[list[int]], proof: Unparkable, *, effort: int, deadline: Deadline
) -> tuple[list[int], Unparkable]:
    """Of the groups of bound stays under which `proof` was found, a minimal set under which there still is one."""
    blamed = list(range(len(groups)))
    for group in range(len(groups)):
        rest = [other for other in blamed if other != group]
        verdict = park(traffic, [stay for other in rest for stay in groups[other]], effort=effort, deadline=deadline)
        if isinstance(verdict, Unparkable):
            blamed, proof = rest, verdict
    return blamed, proof


def shortest_unparkable_run(traffic: Traffic, proof: Unparkable, deadline: Deadline) -> int:
    """The latest step from which the steps up to the end of `proof` fail whatever went before; else 0."""
    starts_outside = any(g.enters is None and g.place == TrackEnd(OUTSIDE) for g in traffic.stays)
    if starts_outside or any(track.access == "free" for track in traffic.tracks):
        return 0
    for first in reversed(range(1, proof.steps)):
        if traffic.steps[first].entering and not deadline.passed and _fails_from(traffic, first, proof.steps):
            return first
    return 0


def _fails_from(traffic: Traffic, first: int, last: int) -> bool:
    """Suppose the kindest past: units already there take no room, and any type may stand behind any open track."""
    states: set[tuple[tuple[int, ...], ...]] = {((),) * len(traffic.tracks)}
    for time, entering, kind in traffic.steps[first:last]:
        following = set()
        for rows in states:
            for at, (track, row) in enumerate(zip(traffic.tracks, rows, strict=True)):
                if entering:
                    fits = sum(traffic.lengths[other] for other in (*row, kind)) <= track.length_m + TOLERANCE
                else:
                    fits = not row or row[-1] == kind
                if fits and not track.is_closed(time):
                    following.add((*rows[:at], (*row, kind) if entering else row[:-1], *rows[at + 1 :]))
        if not following or len(following) > _QUICK:
            return not following
        states = following
    return False
