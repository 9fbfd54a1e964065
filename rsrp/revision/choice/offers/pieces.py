"""Write the times that were chosen for a course as a trip, with the stops that the trip must list."""

import math
from collections.abc import Iterator

from rsrp.revision.choice.offers.courses import TrainCourse
from rsrp.revision.events.restrictions import Times
from rsrp.revision.runs import RevisedTrip
from shared.railway import Stop


def piece_of(course: TrainCourse, first: int, times: Times) -> RevisedTrip:
    """The run that starts at a point and keeps these times, under the id of the whole trip."""
    last = first + len(times) - 1
    points = course.points[first : last + 1]
    changes: dict[str, object] = {"demand": course.demand(first)}
    late = [(came - p.arrival, left - p.departure) for p, (came, left) in zip(points, times, strict=True)]
    if is_cut := (first, last) != (0, course.last):
        changes |= {"origin": points[0].station, "destination": points[-1].station, "stop_sequences": []}
        changes["km"] = max(0.0, round(course.km(first, last), 6))
    if is_cut or any(map(any, late)):
        # Two stops may share a minute, but no trip takes no time.
        changes |= {"departure": times[0][1], "arrival": max(times[-1][0], times[0][1] + 1)}
        changes["stops"] = list(_stops(course, first, times))
    same = changes == {"demand": course.trip.demand}
    trip = course.trip if same else course.trip.replace(**changes)
    return RevisedTrip(course.trip, points[0].place, points[-1].place, trip, course.reported[last][0])


def _stops(course: TrainCourse, first: int, times: Times) -> Iterator[Stop]:
    length = round(course.km(first, first + len(times) - 1), 6)
    for at in range(1, len(times) - 1):
        point, (came, left) = course.points[first + at], times[at]
        fields = {"time": left, "arrival": None if came == left else came}
        km = max(0.0, min(length, round(course.km(first, first + at), 6)))
        if point.stop:
            yield point.stop.replace(km=km, **fields)
        elif lists_station(course, first, times, at):
            yield Stop.model_construct(station=point.station, km=km, passes=True, **fields)  # type: ignore[arg-type]


def lists_station(course: TrainCourse, first: int, times: Times, at: int) -> bool:
    """Does a piece list a station that it passes, `at` points from its start?

    It does where its delay changes on the way to or from there, unless it keeps one pace from call to call.
    """
    point, (came, left) = course.points[first + at], times[at]
    before, after = course.points[first + at - 1].departure, course.points[first + at + 1].arrival
    if times[at - 1][1] - before == came - point.arrival == left - point.departure == times[at + 1][0] - after:
        return False
    start = max(0, course.at[math.floor(point.place)] - first)
    end = min(len(times) - 1, course.next_call(first + at) - first)
    even = course.evenly(first + start, first + end, times[start][1], times[end][0])
    return any(a != b or abs(a - time) > 1 for (a, b), (time, _) in zip(times[start + 1 : end], even, strict=False))
