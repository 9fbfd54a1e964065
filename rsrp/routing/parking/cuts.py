"""What the master learns from a depot's conflict. A cut forbids only what the depot has proven impossible."""

import numpy as np

from depot.feasibility.swaps import shortest_unparkable_run
from depot.feasibility.traffic import Unparkable
from rsrp.routing.master.expressions import Expression, Space, total
from rsrp.routing.master.problem import MasterProblem
from rsrp.routing.master.routes import Routes
from rsrp.routing.network.circulation import StintMove
from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.parking.depot_problem import DepotProblem
from rsrp.routing.parking.feasibility import ParkingConflict
from shared.lp import Ints
from shared.rules.trains import Way

MOST_WATCHED = 20
"""The most departures before a conflict that also become checkpoints."""


def learn(master: MasterProblem, conflict: ParkingConflict) -> bool:
    """Cut a conflict away, and model its depot more closely at that moment. True if the master's model has grown."""
    problem, last = conflict.problem, conflict.problem.shunts[conflict.steps - 1]
    if conflict.proven:
        differs = _other_moves(master, conflict)
        if master.routes:
            differs += total(_other_route(master.routes, conflict, unit) for unit in conflict.units)
        if conflict.unparked:
            differs += master.stock.unparked(problem.index) * (1 / conflict.unparked)
        master.lp.add_rows([differs >= 1])
        master.effort.cuts += 1
    if not conflict.units and master.model_the_track(last.event):
        return True
    unusual = any(track.closed for track in problem.depot.tracks) or any(u.station for u in master.network.region.units)
    if master.network.way[last.event] == Way.IN and not unusual:
        return False
    steps = [conflict.steps - 1]
    if conflict.units:  # A route would dodge a single checkpoint by leaving a train earlier or later.
        steps += [step for step in range(conflict.steps) if not problem.traffic.steps[step].entering][:MOST_WATCHED]
    return sum(master.checkpoints.add(*_moment(master.network, problem, step)) for step in steps) > 0


def _moment(network: CompositionNetwork, problem: DepotProblem, step: int) -> tuple[int, int]:
    """A step as a checkpoint: its event, and how many of the event's units have moved by then."""
    event, turn, _ = problem.shunts[step]
    last = step + 1 == len(problem.shunts) or problem.shunts[step + 1].event != event
    return event, network.longest if last else turn


def arcs_that_repeat(network: CompositionNetwork, problem: DepotProblem, step: int, exactly: bool = False) -> Ints:
    """The arcs that begin the event of `step` with the same moves up to that step, or make `exactly` those."""
    event, turn, _ = problem.shunts[step]
    moved = tuple(each.kind for each in problem.traffic.steps[step + 1 - turn : step + 1])
    alike = np.array([(each if exactly else each[:turn]) == moved for each in network.compositions])
    arcs = network.arcs_at(event, event)
    return arcs[alike[network.moved[arcs]]]


def edges_that_repeat(routes: Routes, shunt: StintMove) -> Ints:
    return np.flatnonzero((routes.edges.event == shunt.event) & (routes.edges.turn == shunt.turn))


def moves_of(problem: DepotProblem, unit: str, last_event: int) -> list[StintMove]:
    stays = [problem.traffic.stays[index] for index in problem.stays_of([unit])]
    steps = [step for stay in stays for step in (stay.enters, stay.leaves)]
    shunts = [problem.shunts[step] for step in steps if step is not None and step < len(problem.shunts)]
    return [shunt for shunt in shunts if shunt.event <= last_event]


def _other_moves(master: MasterProblem, conflict: ParkingConflict) -> Expression:
    """An expression that is at least 1 if a solution's moves differ from the conflict's by type, order or event."""
    net, problem, last = master.network, conflict.problem, conflict.steps - 1
    plain = not conflict.units and master.stock.overflow is None
    start = shortest_unparkable_run(problem.traffic, Unparkable(conflict.steps), master.effort.deadline) if plain else 0
    first_event = problem.shunts[start].event if start else net.periods.first_event[problem.index]
    closing = {problem.shunts[step].event: step for step in range(start, last + 1)}
    same = [arcs_that_repeat(net, problem, step, exactly=step != last) for step in closing.values()]
    others = net.arcs_at(first_event, problem.shunts[last].event)
    others = others[~np.isin(net.event[others], list(closing))]
    if plain and problem.traffic.steps[last].entering:  # More arrivals after the last departure only take more room.
        departures = [event for event in closing if net.way[event] == Way.OUT]
        others = others[(net.way[net.event[others]] == Way.OUT) | (net.event[others] < max(departures, default=0))]
    return Expression.of(Space.ARC, others) - Expression.of(Space.ARC, np.concatenate(same)) + len(closing)


def _other_route(routes: Routes, conflict: ParkingConflict, unit: str) -> Expression:
    """An expression that is at least 1 if the unit moves otherwise at this depot, up to the conflict."""
    problem, last_event = conflict.problem, conflict.problem.shunts[conflict.steps - 1].event
    number, made = routes.number_of[unit], moves_of(problem, unit, last_event)
    there = np.flatnonzero(
        (routes.edges.event >= routes.network.periods.first_event[problem.index]) & (routes.edges.event <= last_event)
    )
    return routes.of_unit(number, there) + total(
        routes.of_unit(number, edges_that_repeat(routes, shunt)) * -2 + 1 for shunt in made
    )
