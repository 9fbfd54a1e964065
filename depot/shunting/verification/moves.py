"""The verifier of shunt moves. It replays them on the layout, and uses nothing of the model or its candidates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from depot.shunting.answer import MOVE_COST, ShuntPlan
from depot.shunting.station.records import ShuntStation, in_seconds, opposite
from depot.shunting.station.routes import LayoutNetwork
from depot.shunting.verification.replay import replay_tracks
from depot.shunting.verification.tasks import task_faults
from shared.clock import clock
from shared.layout import Layout, Norms, Side
from shared.plan import Problem
from shared.shunt_moves import Leg, ShuntMove


def verify_moves(station: ShuntStation, plan: ShuntPlan) -> list[Problem]:
    """Every rule that the plan's moves and tasks break, and every figure that it misstates; none if it is valid."""
    if astray := [fault for move in plan.moves for fault in _follows_the_layout(station, move)]:
        return astray
    faults, standstills = replay_tracks(station, plan.moves)
    return [
        *(fault for move in plan.moves for fault in _keeps_its_times(station, move)),
        *_headways_are_kept(station, plan.moves),
        *faults,
        *task_faults(station, plan.tasks, standstills),
        *_drivers_are_free(station.layout, plan),
        *_states_its_true_cost(plan),
    ]


def _follows_the_layout(station: ShuntStation, move: ShuntMove) -> Iterator[Problem]:
    layout = station.layout
    links = {link for chain in layout.links for link in pairwise(chain)}
    passable = {*station.section, *layout.switches}
    stops = {part.id for part in (*layout.platforms, *layout.park_tracks)}
    stops.update(track for facility in layout.facilities for track in facility.tracks)
    first, last = move.legs[0], move.legs[-1]
    if (move.origin, move.start, move.destination, move.end) != (first.origin, first.start, last.destination, last.end):
        yield _problem("route", move, "does not start and end as its legs do")
    if not {move.origin, move.destination} <= stops:
        yield _problem("route", move, "does not run between platforms and park tracks or facilities")
    for leg in move.legs:
        chain = [leg.origin, *leg.via, leg.destination][:: 1 if leg.towards == "b" else -1]
        if not set(pairwise(chain)) <= links or not set(chain) <= passable:
            yield _problem("route", move, f"takes {' - '.join(chain)}, which is no way through the layout")
    for before, after in pairwise(move.legs):
        if after.origin != before.destination or after.towards == before.towards:
            yield _problem("route", move, f"does not turn back from {before.destination} on its next leg")
        elif after.origin not in layout.reversals:
            yield _problem("route", move, f"reverses on {after.origin}, where that is not allowed")


def _keeps_its_times(station: ShuntStation, move: ShuntMove) -> Iterator[Problem]:
    if move.start < (station.now or 0):
        yield _problem("past", move, "starts before now")
    for leg in move.legs:
        if leg.end - leg.start != in_seconds(station.layout.norms.driving):
            yield _problem("time", move, f"does not take the driving time from {leg.origin} to {leg.destination}")
        for name in (leg.origin, *leg.via, leg.destination):
            closures = station.section[name].closed if name in station.section else []
            if any(max(shut.start, leg.start) <= min(shut.until - 1, leg.end) for shut in closures):
                yield _problem("closed", move, f"uses {name} while it is closed")
    if any(after.start < before.end for before, after in pairwise(move.legs)):
        yield _problem("time", move, "starts a leg before the one before it has ended")


@dataclass(frozen=True)
class _Passing:
    """An arrival or a departure, of a train or of a leg."""

    time: int
    leaves: bool
    uses: frozenset[object]
    at: str
    who: str
    move: ShuntMove | None = None
    leg: Leg | None = None
    extra: float = 0


def _headways_are_kept(station: ShuntStation, moves: Sequence[ShuntMove]) -> Iterator[Problem]:
    norms, platforms = station.layout.norms, {platform.id for platform in station.layout.platforms}
    events = sorted(
        [*_train_events(station), *_leg_events(station, moves)], key=lambda event: (event.time, event.leaves)
    )
    reach = in_seconds(2 * max(norms.model_dump().values()) + max((event.extra for event in events), default=0))
    for number, first in enumerate(events):
        for second in events[number + 1 :]:
            if second.time - first.time > reach:
                break
            move = second.move or first.move
            if move and first.move is not second.move and _too_close(first, second, norms, platforms):
                other = first if move is second.move else second
                yield _problem("conflict", move, f"conflicts with {other.who} at {clock(other.time)}")


def _too_close(first: _Passing, second: _Passing, norms: Norms, platforms: set[str]) -> bool:
    if first.uses & second.uses:
        if first.leg and second.leg and first.leg.start < second.leg.end and second.leg.start < first.leg.end:
            return True
        after_arrival = norms.departure_after_arrival if second.leaves else norms.arrival_after_arrival
        after_departure = norms.departure_after_departure if second.leaves else norms.arrival_after_departure
        least = after_departure if first.leaves else after_arrival
    elif first.leaves and not second.leaves and first.at == second.at and first.at in platforms:
        least = norms.arrival_after_opposite_departure
    else:
        return False
    return second.time - first.time < in_seconds(least) + in_seconds(max(first.extra, second.extra))


def _train_events(station: ShuntStation) -> Iterator[_Passing]:
    network = LayoutNetwork(station.layout)
    for train in station.timetable:
        for leaves, name, time, side, line in (
            (False, train.id, train.arrival, train.enters_at, train.from_line),
            (True, train.departure_id, train.departure, train.leaves_at, train.to_line),
        ):
            if time is not None and side is not None:
                uses = _uses(station, network.train_path(train.platform, side, line).via, (train.platform, side))
                yield _Passing(time, leaves, uses, train.platform, f"train {name}", extra=train.extra_headway)


def _leg_events(station: ShuntStation, moves: Sequence[ShuntMove]) -> Iterator[_Passing]:
    platforms = {platform.id for platform in station.layout.platforms}
    for move in moves:
        who = f"the move of {'+'.join(move.units)}"
        for number, leg in enumerate(move.legs):
            uses = _uses(station, leg.via, (leg.origin, leg.towards), (leg.destination, opposite(leg.towards)))
            outward = (number if move.origin in platforms else len(move.legs) - number) % 2 == 0
            if outward or leg.origin in platforms:
                yield _Passing(leg.start, True, uses, leg.origin, who, move, leg)
            if not outward or leg.destination in platforms:
                yield _Passing(leg.end, False, uses, leg.destination, who, move, leg)


def _uses(station: ShuntStation, via: Sequence[str], *ends: tuple[str, Side]) -> frozenset[object]:
    fouled = [tuple(crossing) for crossing in station.layout.crossings if set(crossing) & set(via)]
    return frozenset([*ends, *((name, side) for name in via for side in "ab"), *fouled])


def _drivers_are_free(layout: Layout, plan: ShuntPlan) -> Iterator[Problem]:
    duties = defaultdict(list)
    for move in sorted(plan.moves, key=lambda move: move.start):
        duties[move.driver].append(move)
    for driver, moves in duties.items():
        for before, move in pairwise(moves):
            if move.start < before.end + in_seconds(layout.norms.walking):
                yield _problem("driver", move, f"needs driver {driver}, who is still busy")
    if plan.drivers != len(duties):
        yield Problem(kind="driver", message=f"the plan states {plan.drivers} drivers, but uses {len(duties)}")
    if layout.drivers is not None and len(duties) > layout.drivers:
        yield Problem(kind="driver", message=f"the plan uses {len(duties)} drivers, but there are {layout.drivers}")


def _states_its_true_cost(plan: ShuntPlan) -> Iterator[Problem]:
    cost = sum(MOVE_COST + (move.end - move.start) / 60 for move in plan.moves)
    if abs(cost - plan.cost) > 0.01:
        yield Problem(kind="cost", message=f"the plan states a cost of {plan.cost:g}, but costs {cost:g}")


def _problem(kind: str, move: ShuntMove, cause: str) -> Problem:
    subject = f"the move of {'+'.join(move.units)} from {move.origin} to {move.destination} at {clock(move.start)}"
    return Problem(kind=kind, message=f"{subject} {cause}", units=move.units, time=move.start)
