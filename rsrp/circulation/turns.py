"""Which arrival becomes which departure: a line's regular turns, and the links and empty runs of a flow."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rsrp.circulation.journey import Journey, in_time_order, later
from rsrp.circulation.links import TrainLinks
from rsrp.circulation.model import FlowStep, StepKind
from rsrp.circulation.problem import Supply
from rsrp.circulation.solving import UnitFlow
from rsrp.flows.grid import Composition

TURNING, EMPTY_RUNS = "turning", "empty runs"


def regular_turns(links: TrainLinks, supply: Supply, longest: int) -> Iterator[tuple[Journey, Journey]]:
    """The turns within each line that wait at most `longest` seconds beyond the turning time."""
    arrivals = defaultdict[tuple[str, str], list[Journey]](list)
    departures = defaultdict[tuple[str, str], list[Journey]](list)
    for journey in sorted(links.journeys, key=in_time_order):
        if journey.block not in supply.whole_days:
            if not links.after[journey]:
                arrivals[journey.destination, journey.line].append(journey)
            if not links.before[journey]:
                departures[journey.origin, journey.line].append(journey)
    for (station, line), leaving in departures.items():
        least = supply.turns[station]
        yield from _first_in_first_out(arrivals[station, line], leaving, least, least + longest)


def _first_in_first_out(
    arrivals: Sequence[Journey], departures: Sequence[Journey], least: int, most: int
) -> Iterator[tuple[Journey, Journey]]:
    """Keep the trains that wait least, so that a surplus is left over; those leave in the order they came."""
    coming = sorted(arrivals, key=lambda journey: journey.arrival, reverse=True)
    waiting, kept, served = list[Journey](), list[Journey](), list[Journey]()
    for departure in departures:
        while coming and coming[-1].arrival + least <= departure.departure:
            waiting.append(coming.pop())
        if waiting and departure.departure - waiting[-1].arrival <= most:
            kept.append(waiting.pop())
            served.append(departure)
    return zip(sorted(kept, key=lambda journey: journey.arrival), served, strict=True)


class Linked(NamedTuple):
    links: TrainLinks
    """The trains, with the flow's turns and empty runs."""
    moves: list[FlowStep]
    """The moves to and from the depots. The trip of each is the one that ends or begins at the depot."""
    runs: list[tuple[FlowStep, Journey]]
    """Each empty run, with the step that it was made from."""


def linked(flow: UnitFlow) -> Linked:
    links, supply, moves, runs = flow.model.links.copy(), flow.model.supply, [], []
    arrivals = defaultdict[tuple[str, Composition], list[Journey]](list)
    departures = defaultdict[tuple[str, Composition], list[Journey]](list)
    for step in sorted(flow.steps, key=lambda step: in_time_order(step.trip)):
        if (trip := _with_empty_run(links, supply, step)) is not step.trip:
            runs.append((step, trip))
        if step.next:
            links.link(step.trip, step.next, TURNING)
        elif step.kind is StepKind.TO_PLATFORM:
            arrivals[step.station, step.composition].append(trip)
        elif step.kind is StepKind.FROM_PLATFORM:
            departures[step.station, step.composition].append(trip)
        else:
            moves.append(step._replace(trip=trip))
    for (station, composition), leaving in departures.items():
        waiting = sorted(arrivals[station, composition], key=lambda journey: journey.arrival)
        for other in sorted(leaving, key=in_time_order):
            ready = other.departure - supply.turns[station]
            own = (one for one in waiting if one.arrival <= ready and one.line == other.line)
            waiting.remove(one := waiting[0] if other.is_empty_run else next(own, waiting[0]))
            links.link(one, other, EMPTY_RUNS if one.is_empty_run or other.is_empty_run else TURNING)
    return Linked(links, moves, runs)


def _with_empty_run(links: TrainLinks, supply: Supply, step: FlowStep) -> Journey:
    """The trip that meets the step's station: its own, or an empty run that is linked to it."""
    trip, after = step.trip, step.kind.follows_its_trip
    origin, destination = (trip.destination, step.station) if after else (step.station, trip.origin)
    if step.next or origin == destination:
        return trip
    calls = later(supply.ways.empty_run(origin, destination, supply.barred(step.composition)), step.departure)
    name = f"{trip.id}-empty-{'after' if after else 'before'}"
    run = links.add(Journey(name, "", trip.line, calls, other_lines=trip.other_lines))
    links.link(*((trip, run) if after else (run, trip)), EMPTY_RUNS)
    return run
