"""The events that say which legs of a trip run, and how late."""

from collections.abc import Sequence
from itertools import groupby, pairwise

from rsrp.revision.calls import piece_name
from shared.disruption import Cancel, Delay, DelayStep, Event, Shorten
from shared.railway import Trip
from shared.rules.track_graph.graph import stations_of


def cuts_to(part: Trip, runs: Sequence[bool], alert: str | None) -> list[Event]:
    """The events that leave just these legs."""
    if not any(runs):
        return [Cancel(trips=[part.id], alert=alert)]
    stations = stations_of(part)

    def end(field: str, call: int) -> dict[str, object]:
        return {field: stations[call], f"{field}_call": call if stations.count(stations[call]) > 1 else None}

    spans = [[leg for leg, _ in legs] for is_run, legs in groupby(enumerate(runs), lambda pair: pair[1]) if is_run]
    ends = end("origin", spans[0][0]) if not runs[0] else {}
    ends |= end("destination", spans[-1][-1] + 1) if not runs[-1] else {}
    cuts = [{"trip": part.id} | ends] if ends else []
    for before, after in pairwise(spans):
        cuts.append({"trip": piece_name(part, before[-1] + 1, ())} | end("origin", after[0]))
    return [Shorten.model_validate(cut | {"alert": alert}) for cut in cuts]


def delay_of(part: Trip, legs: Sequence[tuple[int, int] | None], retimed: bool, waits_at: int | None) -> Delay:
    """The delay that gives this lateness to the departure and the arrival of each leg that runs.

    `waits_at` is a call that the plan's train has passed and the real one has not. Only a delay that names it says so.
    """
    ends = [leg or (None, None) for leg in legs]
    steps: list[DelayStep] = []
    arrivals, departures = [None, *(end[1] for end in ends)], [*(end[0] for end in ends), None]
    known = [late for late in (*arrivals, *departures) if late is not None]
    if len(set(known)) == 1 and not waits_at:
        at = part.origin if waits_at == 0 else None
        return Delay(trip=part.id, minutes=_minutes(known[0]), at=at, retimed=retimed)
    so_far = 0
    for call, (arrival, departure) in enumerate(zip(arrivals, departures, strict=True)):
        late = next(each for each in (departure, arrival, so_far) if each is not None)
        if late != so_far or arrival not in (None, late) or call == waits_at:
            apart = None if arrival is None or arrival == late else _minutes(arrival)
            steps.append(DelayStep(call=call, minutes=_minutes(late), arrival_minutes=apart))
        so_far = late
    at = stations_of(part)[steps[0].call] if steps[0].call else None
    return Delay(trip=part.id, minutes=max(step.minutes for step in steps), at=at, steps=steps, retimed=retimed)


def _minutes(seconds: int) -> float:
    return round(seconds / 60, 3)
