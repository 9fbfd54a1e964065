"""One pass through the day, forwards or backwards. At each event the train and the depot compare their beliefs.

A belief is the cost of a chain's cheapest way with each value of a count. Above a temperature of 0 the minimum is soft,
so that many nearly cheapest ways count for more than one. The order is that of sequential tree-reweighted passing.
"""

from typing import NamedTuple

import numpy as np

from rsrp.routing.heuristics.propagation.factor_graph import NEVER, DepotTables, TrainTables, Visits
from rsrp.routing.network.graph import NO_EVENT
from shared.compiled.decorators import inlined, kernel
from shared.lp import Floats

STEPS, REACH = 200, 7
"""Costs more than `REACH` temperatures apart do not blend; the table has `STEPS` entries for each."""
BLEND = np.log1p(np.exp(-(np.arange(STEPS * REACH + 1) + 0.5) / STEPS))


class Messages(NamedTuple):
    to_trains: Floats
    to_depots: Floats
    """By count and value, the cost to the depot beyond the prices; `to_trains` has the train's."""
    bias: Floats  # By count and value, a cost to both sides that makes them settle on one value.
    move_costs: Floats  # By move, the sum of its counts' messages.
    train_so_far: Floats
    train_onward: Floats  # By node, as is `train_so_far`.
    stock_so_far: Floats
    stock_onward: Floats  # By row and stock, as is `stock_so_far`.
    move_beliefs: Floats
    beliefs: Floats  # Working space, by side and value.


class Rule(NamedTuple):
    temperature: float
    ceiling: float
    """Beliefs and messages are clipped to this, so that impossible values do not swamp the others."""
    share: float = 0.0
    """In an ascent, the share of the beliefs' difference that one side gains and the other loses."""
    propagates: bool = False
    """True in a descent, where each side hears all that the other believes. That gives no bound."""
    reinforcement: float = 0.0
    """In a descent, what is added to the bias against every value but the likeliest."""


@inlined
def _least(one: float, other: float, temperature: float) -> float:
    apart = abs(one - other)
    if apart >= temperature * REACH:
        return min(one, other)
    return min(one, other) - temperature * float(BLEND[np.uint32(apart * (STEPS / temperature))])


@kernel
def pass_through(
    trains: TrainTables, depots: DepotTables, visits: Visits, messages: Messages, rule: Rule, forwards: bool
) -> None:
    for step in range(len(visits.event)):
        at = step if forwards else len(visits.event) - 1 - step
        connection, event = visits.connection[at], visits.event[at]
        if event != NO_EVENT and depots.first_count[event] < depots.first_count[event + 1]:
            _visit(trains, depots, messages, rule, connection, event, forwards)
        if visits.is_last[at] if forwards else visits.is_first[at]:
            _step_along_the_train(trains, messages, connection, rule.temperature, forwards)


@inlined
def _visit(
    trains: TrainTables,
    depots: DepotTables,
    messages: Messages,
    rule: Rule,
    connection: int,
    event: int,
    forwards: bool,
) -> None:
    first, end, talks = trains.first_move[event], trains.first_move[event + 1], rule.propagates or rule.share > 0
    of_train, of_depot, change = messages.beliefs[0], messages.beliefs[1], messages.beliefs[2]
    if talks:
        _believe_in_moves(trains, messages, connection, first, end, rule.temperature)
    for count in range(depots.first_count[event], depots.first_count[event + 1]):
        if talks:
            units, values = trains.units[depots.kind[count]], depots.most[count] + 1
            for value in range(values):
                of_train[value] = NEVER
                of_depot[value] = _depot_belief(depots, messages, count, value, rule.temperature)
            for move in range(first, end):
                of_train[units[move]] = _least(of_train[units[move]], messages.move_beliefs[move], rule.temperature)
            if rule.propagates:
                _propagate(messages, rule, count, values)
            else:
                _share(messages, rule, count, values)
            for move in range(first, end):
                messages.move_beliefs[move] += change[units[move]]
                messages.move_costs[move] += change[units[move]]
        _step_along_the_depot(depots, messages, count, rule.temperature, forwards)


@inlined
def _believe_in_moves(
    trains: TrainTables, messages: Messages, connection: int, first: int, end: int, temperature: float
) -> None:
    beliefs = messages.move_beliefs
    for move in range(first, end):
        beliefs[move] = NEVER
    for arc in range(trains.first_arc[connection], trains.first_arc[connection + 1]):
        move = trains.move[arc]
        cost = messages.train_so_far[trains.tail[arc]] + messages.train_onward[trains.head[arc]]
        here = move if first <= move < end else first
        beliefs[here] = _least(beliefs[here], cost + trains.cost[arc] + messages.move_costs[move], temperature)


@inlined
def _depot_belief(depots: DepotTables, messages: Messages, count: int, value: int, temperature: float) -> float:
    before, after = messages.stock_so_far[depots.row[count]], messages.stock_onward[depots.row[count] + 1]
    lower, higher = (before, after) if depots.sign[count] > 0 else (after, before)
    belief = NEVER
    for stock in range(np.uint32(max(0, depots.levels[count] - value))):
        belief = _least(belief, lower[stock] + higher[np.uint32(stock + value)], temperature)
    return float(belief + value * depots.price[count] + messages.to_depots[count, value])


@inlined
def _share(messages: Messages, rule: Rule, count: int, values: int) -> None:
    """Bring the train's and the depot's beliefs together. `beliefs[2]` gets the change in the train's message."""
    of_train, of_depot, change = messages.beliefs[0], messages.beliefs[1], messages.beliefs[2]
    best = 0
    for value in range(1, values):
        if of_train[value] + of_depot[value] < of_train[best] + of_depot[best]:
            best = value
    for value in range(values):
        of_depot_more = _within(of_depot[value] - of_depot[best], rule) - _within(
            of_train[value] - of_train[best], rule
        )
        change[value] = rule.share * of_depot_more
    for value in range(values - 1, -1, -1):
        change[value] -= change[0]
        messages.to_trains[count, value] += change[value]
        messages.to_depots[count, value] -= change[value]


@inlined
def _propagate(messages: Messages, rule: Rule, count: int, values: int) -> None:
    """Tell each side what the other believes on its own. `beliefs[2]` gets the change in the train's message."""
    of_train, of_depot, change = messages.beliefs[0], messages.beliefs[1], messages.beliefs[2]
    to_train, to_depot, bias = messages.to_trains[count], messages.to_depots[count], messages.bias[count]
    best = 0
    for value in range(values):
        of_train[value] -= to_train[value]
        of_depot[value] -= to_depot[value]
        if of_train[value] + of_depot[value] + bias[value] < of_train[best] + of_depot[best] + bias[best]:
            best = value
    for value in range(values):
        bias[value] += rule.reinforcement * (value != best)
        change[value] = _within(of_depot[value] - of_depot[best], rule) + bias[value]
        to_depot[value] = _within(of_train[value] - of_train[best], rule) + bias[value]
    for value in range(values - 1, -1, -1):
        to_depot[value] -= to_depot[0]
        change[value] -= change[0] + to_train[value]
        to_train[value] += change[value]


@inlined
def _within(cost: float, rule: Rule) -> float:
    return max(-rule.ceiling, min(cost, rule.ceiling))


@inlined
def _step_along_the_train(
    trains: TrainTables, messages: Messages, connection: int, temperature: float, forwards: bool
) -> None:
    costs = messages.train_so_far if forwards else messages.train_onward
    known, new = (trains.tail, trains.head) if forwards else (trains.head, trains.tail)
    layer = trains.departing if forwards else trains.arriving
    for node in range(layer[connection, 0], layer[connection, 1]):
        costs[node] = NEVER
    for arc in range(trains.first_arc[connection], trains.first_arc[connection + 1]):
        cost = costs[known[arc]] + trains.cost[arc] + messages.move_costs[trains.move[arc]]
        costs[new[arc]] = _least(costs[new[arc]], cost, temperature)


@inlined
def _step_along_the_depot(
    depots: DepotTables, messages: Messages, count: int, temperature: float, forwards: bool
) -> None:
    row, levels = depots.row[count], depots.levels[count]
    costs = messages.stock_so_far if forwards else messages.stock_onward
    known, new = (costs[row], costs[row + 1]) if forwards else (costs[row + 1], costs[row])
    for stock in range(levels):
        new[stock] = known[stock]
    for value in range(1, min(depots.most[count] + 1, levels)):
        cost = value * depots.price[count] + messages.to_depots[count, value]
        up, down = (value, 0) if (depots.sign[count] > 0) == forwards else (0, value)
        for stock in range(np.uint32(levels - value)):
            at = np.uint32(stock + up)
            new[at] = _least(new[at], known[np.uint32(stock + down)] + cost, temperature)
