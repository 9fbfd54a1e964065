"""The figures of Føns's feasibility check: what can be said of a depot before it is solved."""

import math
from collections.abc import Collection, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from depot.planner.problem.geometry import fillings
from depot.planner.problem.model import AFTER, BEFORE, ParkingProblem, ParkingStay
from shared.rules.trains import TOLERANCE

ONE_DRIVER_GAP = 20 * 60
"""Seconds that one driver needs from one arrival to the next."""


class Peak(NamedTuple):
    metres: float
    time: int
    stays: list[int]


def peak_stock(problem: ParkingProblem, among: Collection[int] | None = None) -> Peak:
    """The first time at which the stays `among`, by default all, are longest together."""
    stays = {index: problem.stays[index] for index in (range(len(problem.stays)) if among is None else among)}
    events = sorted((at, index) for index, stay in stays.items() for at in (stay.arrival.at, stay.departure.at))
    peak, metres = Peak(0.0, 0, []), 0.0
    present: set[int] = set()
    for at, index in events:
        metres += stays[index].length * (-1 if index in present else 1)
        present ^= {index}
        if metres > peak.metres + TOLERANCE:
            peak = Peak(round(metres, 6), max(int(at[0]), 0), sorted(present))
    return peak


def capacity(problem: ParkingProblem, tracks: Collection[int] | None = None) -> float:
    """The metres of `tracks`, by default all, that units of the depot's lengths can fill."""
    lengths = [problem.places[track].length for track in (problem.tracks if tracks is None else tracks)]
    sums = fillings({stay.length for stay in problem.stays}, max(lengths, default=0.0) + TOLERANCE)
    if sums is None:
        return sum(lengths)
    return sum(max(filled for filled in sums if filled <= length + TOLERANCE) for length in lengths)


def cost_of_overflow(problem: ParkingProblem) -> float:
    """A cost that no parking on the tracks avoids: that of the units by which the stock, at its peak, exceeds them."""
    excess = peak_stock(problem).metres - capacity(problem)
    if excess <= TOLERANCE or any(stay.platform_from is not None for stay in problem.stays):
        return 0.0
    units = math.ceil((excess - TOLERANCE) / max(stay.length for stay in problem.stays))
    return units * min(stay.unparked_cost for stay in problem.stays)


def crossings(stays: Sequence[ParkingStay]) -> tuple[int, int]:
    """How many pairs would block each other on a LIFO track, and how many are there together."""
    in_order = sorted(stays, key=lambda stay: stay.arrival.at)
    together = [(one, later) for one, later in combinations(in_order, 2) if later.arrival.at < one.departure.at]
    return sum(one.departure.at < later.departure.at for one, later in together), len(together)


def drivers(stays: Sequence[ParkingStay]) -> int:
    """The fewest drivers by Føns's rule: two if any trains arrive less than 20 minutes apart."""
    trains = {(stay.arrival.at[0], stay.arrival.leg or stay.id) for stay in stays if stay.arrival.at[0] != BEFORE}
    times = sorted(time for time, _ in trains)
    if any(later - earlier < ONE_DRIVER_GAP for earlier, later in pairwise(times)):
        return 2
    return int(bool(times) or any(stay.departure.at != AFTER for stay in stays))
