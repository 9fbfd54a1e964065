"""A beam search: play the day through in many ways at once, and keep the most promising.

A state's score is what it has lost so far against the Lagrangian bound, so states of one moment can be compared. Unlike
the master, the beam knows the order on the dead-end tracks all day long. It knows types but not units.
"""

from collections.abc import Sequence

import numpy as np

from rsrp.routing.heuristics.construction.agenda import Appointment
from rsrp.routing.heuristics.protocol import Phase, Workbench
from rsrp.routing.heuristics.stacks import NumberedStacks
from rsrp.routing.network.circulation import Circulation
from rsrp.routing.network.graph import NO_EVENT, copies
from rsrp.routing.network.lagrangian import Lagrangian
from rsrp.routing.network.paths import costs_to_go
from shared.deadline import Deadline
from shared.lp import Floats, Ints, Mask
from shared.railway import Depot
from shared.rules.trains import TOLERANCE, Way

SURPLUS = 3
"""Each step tries this many times the width, since the depots refuse some states and others are duplicates."""

FIRST_WIDTH, MOST_WIDTH = 300, 5000
MOST_TRIPS = 1200
LEAST_GAP, MOST_FAILURES = 0.005, 2
"""The beam stops once the gap is this small, or so many passes in a row have failed without being widened."""
FLOW_DISCOUNT = (0.05, 0.3)
"""The range of the discount on an arc that the LP uses, in multiples of the detour cost."""
ARCS_PER_ITERATION, ARCS_PER_TRIP = 35_000, 350
"""Taking one state past so many arcs counts as a simplex iteration. A trip's depot moves count as arcs too."""

NO_ARC = -1


class BeamSearch:
    def __init__(self, bench: Workbench) -> None:
        self.bench, self.loop, self.master = bench, bench.loop, bench.master
        self._width, self._failures, self._chance = FIRST_WIDTH, 0, np.random.default_rng(bench.effort.options.seed)

    def suits(self) -> bool:
        """It sees the order on dead-end tracks, but neither the units' limits, nor couplings, nor platforms."""
        bench = self.bench
        is_plain = not self.loop.limited and not len(self.master.ties.limits)
        is_small = not bench.is_tiny and len(bench.network.trips) <= MOST_TRIPS
        has_hope = self._failures < MOST_FAILURES and self.loop.best_cost > (1 + LEAST_GAP) * self.master.bound
        return bench.phase is Phase.SEARCH and is_plain and is_small and has_hope

    def run(self, budget: int) -> None:
        """One pass through the day, whatever the budget. The next is wider if width seems to be what helps."""
        bench, net, before = self.bench, self.bench.network, self.loop.best_cost
        with bench.effort.stage("constructing"):
            discount = self._chance.uniform(*FLOW_DISCOUNT) * net.detour_cost * bench.guide[1]
            beam = Beam(bench.lagrangian, bench.lagrangian.costs - discount, self._width, self._chance)
            arcs = beam.run(bench.constructor.agenda, bench.effort.deadline)
        self.master.other_work += self._width * (ARCS_PER_TRIP * len(net.trips) + len(net.cost)) // ARCS_PER_ITERATION
        if arcs is not None and (circulation := Circulation(net, arcs)).cost < before:
            self.loop.offer(circulation, {}, ())
        if self.loop.best_cost < before or (self.master.stack_models and self._width < MOST_WIDTH):
            self._width, self._failures = min(4 * self._width, MOST_WIDTH), 0
        else:
            self._failures += 1


class BeamStates:
    """A row of numbers for each state, with a hash of it, its score and where it came from."""

    def __init__(self, first: Sequence[int], chance: np.random.Generator) -> None:
        self.rows = np.array([first], dtype=np.int32)
        self.scores: Floats = np.zeros(1)
        self.origins: Ints = np.zeros(1, dtype=np.int64)
        self._hashes: Ints = np.zeros(1, dtype=np.int64)
        self._factors = chance.integers(1 << 62, size=len(first))

    def __len__(self) -> int:
        return len(self.scores)

    def keep(self, which: Ints) -> None:
        self.rows, self.scores = self.rows[which], self.scores[which]
        self.origins, self._hashes = self.origins[which], self._hashes[which]

    def put(self, columns: Ints, values: Ints) -> None:
        self._hashes += (values - self.rows[:, columns]) @ self._factors[columns]
        self.rows[:, columns] = values

    def keep_the_best(self, among: Mask, width: int) -> None:
        """Keep the `width` best states of those `among`, and only the best of any that are equal."""
        order = np.flatnonzero(among)
        order = order[np.argsort(self.scores[order], kind="stable")]
        self.keep(order[np.sort(np.unique(self._hashes[order], return_index=True)[1])[:width]])


class Beam:
    def __init__(self, relaxation: Lagrangian, costs: Floats, width: int, chance: np.random.Generator) -> None:
        """`costs` are the arcs' costs in the relaxation, perhaps with a discount. `width` is the most states kept."""
        net = self.network = relaxation.network
        self.width, self._prices = width, relaxation.unit_prices
        onward = costs_to_go(net, costs)
        with np.errstate(invalid="ignore"):
            self._regrets = np.nan_to_num(costs + onward[net.head] - onward[net.tail], nan=np.inf, posinf=np.inf)
        self._kinds = np.array([(*each, *[-1] * (net.longest - len(each))) for each in net.compositions])
        self._stacks = NumberedStacks(net.room.lengths)
        self._first: list[int] = []
        self._node = self._columns(net.sources.tolist())
        """By train, the column of a state that has the node which the train has reached."""
        self._waiting = self._columns([NO_ARC] * 2 * net.train_count).reshape(-1, 2)
        """By train, two columns that take turns to store an arc whose depot move is still to be made."""
        self._stock = [self._columns(counts.astype(int).tolist()) for counts in net.room.start]
        self._tracks = [self._columns(self._stacks_at_the_start(at, each)) for at, each in enumerate(net.region.depots)]
        self.states = BeamStates(self._first, chance)

    def run(self, agenda: Sequence[Appointment], deadline: Deadline) -> Ints | None:
        """The best plan's arcs, by connection; None if every state came to a dead end, or the time ran out."""
        trail: dict[int, tuple[Ints, Ints]] = {}
        for connection, event in agenda:
            if is_new := connection not in trail:
                origins, arcs = self._branch(connection)
            if is_new or event != NO_EVENT:
                able = np.ones(len(self.states), dtype=bool) if event == NO_EVENT else self._move(connection, event)
                self.states.keep_the_best(able, self.width)
            if is_new:  # Only the survivors need remembering.
                trail[connection] = origins[self.states.origins], arcs[self.states.origins]
                self.states.origins = np.arange(len(self.states))
            if not len(self.states) or deadline.passed:
                return None
        arcs, state = np.zeros(len(trail), dtype=np.int64), self.states.origins[self._at_night().argmin()]
        for connection, (origins, taken) in reversed(trail.items()):
            arcs[connection], state = taken[state], origins[state]
        return arcs

    def _branch(self, connection: int) -> tuple[Ints, Ints]:
        """Extend the states by the connection's arcs. Returns the state that each new one came from, and its arc."""
        net, states, node = self.network, self.states, self._node[[self.network.connections[connection].train]]
        options = net.arcs_of(connection)
        options = options[np.isfinite(self._regrets[options])]
        first_node = net.first_node[net.connections[connection].arriving]
        tails = states.rows[:, node[0]] - first_node
        _, parents, places = copies(np.bincount(net.tail[options] - first_node, minlength=tails.max() + 1), tails)
        scores = states.scores[parents] + self._regrets[options[places]]
        most = SURPLUS * self.width
        best = np.argpartition(scores, most)[:most] if len(scores) > most else np.arange(len(scores))
        arcs = options[places[best]]
        states.keep(parents[best])
        states.put(node, net.head[arcs, None])
        states.put(self._waiting_at(connection), np.where(net.event[arcs] == NO_EVENT, NO_ARC, arcs)[:, None])
        origins, states.origins, states.scores = states.origins, np.arange(len(arcs)), scores[best]
        return origins, arcs

    def _move(self, connection: int, event: int) -> Mask:
        """Make the event's move in the states that have one. Returns which states can."""
        net, states, depot = self.network, self.states, self.network.events[event].depot
        arcs = states.rows[:, self._waiting_at(connection)[0]]
        is_due = (arcs != NO_ARC) & (net.event[arcs] == event)
        moved = np.where(is_due, net.moved[arcs], net.number_of(()))
        states.put(self._waiting_at(connection), np.where(is_due, NO_ARC, arcs)[:, None])
        stock = states.rows[:, self._stock[depot]] + (1 - 2 * net.way[event]) * net.type_counts.astype(int)[moved]
        states.put(self._stock[depot], stock)
        period = net.periods.of_event[event]
        if event + 1 < net.periods.first_event[depot + 1] and net.periods.of_event[event + 1] != period:
            states.scores += stock @ (self._prices[period] - self._prices[period + 1])  # Idle units lose their worth.
        if len(self._tracks[depot]):
            return self._move_on_the_tracks(depot, net.events[event].way, moved)
        fits = stock @ net.room.measures.T <= net.room.capacity[depot] + TOLERANCE
        able: Mask = (stock >= 0).all(axis=1) & fits.all(axis=1)
        return able

    def _move_on_the_tracks(self, depot: int, way: Way, moved: Ints) -> Mask:
        stacks, able = self.states.rows[:, self._tracks[depot]].astype(np.int64), np.ones(len(moved), dtype=bool)
        metres = np.array([track.length_m for track in self.network.region.depots[depot].tracks])
        for kinds in self._kinds[moved].T:
            at = np.flatnonzero((kinds >= 0) & able)
            if way == Way.IN:
                stacks[at], able[at] = self._stacks.enter(stacks[at], kinds[at], metres)
            else:
                stacks[at], able[at] = self._stacks.leave(stacks[at], kinds[at])
        self.states.put(self._tracks[depot], stacks)
        return able

    def _at_night(self) -> Floats:
        """The states' final scores, which add the shortages at night and rank the states as their true costs do."""
        net = self.network
        stock = self.states.rows[:, np.array(self._stock, dtype=np.int64).reshape(net.room.wanted.shape)]
        lost = net.scenario.costs.end_of_day * np.maximum(net.room.wanted - stock, 0)
        scores: Floats = self.states.scores + (lost + self._prices[net.periods.last] * stock).sum(axis=(1, 2))
        return scores

    def _waiting_at(self, connection: int) -> Ints:
        link = self.network.connections[connection]
        return self._waiting[link.train, [link.depth % 2]]

    def _stacks_at_the_start(self, index: int, depot: Depot) -> list[int]:
        """The stack on each track. The list is empty unless all are open dead ends: other depots only count units."""
        net = self.network
        if net.room.outside[index].any() or any(track.closed or track.access != "lifo" for track in depot.tracks):
            return []
        rows = (net.scenario.standing_on(track.id) for track in depot.tracks)
        return [self._stacks.number_of(net.menus.type_index[unit.type] for unit in row) for row in rows]

    def _columns(self, values: Sequence[int]) -> Ints:
        self._first += values
        return np.arange(len(self._first) - len(values), len(self._first))
