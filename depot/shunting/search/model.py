"""The integrated model: it chooses moves, and with them the matching, tracks, routes and times.

The choices and rules are those of the APT model (den Hartog 2010, sections 13 and 14). In place of its order and time
variables with their big-M rows, a variable stands for each possible stay, and crossings are clique rows over those.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import pairwise
from operator import or_

import numpy as np

from depot.shunting.candidates.drafting import Drafter
from depot.shunting.candidates.move import CandidateMove, ScheduledTask, metres
from depot.shunting.candidates.occupation import TrackWait
from depot.shunting.candidates.supply import IN, ShuntUnit
from depot.shunting.search.clashes import clashes, cliques
from depot.shunting.search.stays import TrackEvent, TrackStay, crossings, events_of, possible_stays, shortest_stay
from depot.shunting.station.records import in_seconds
from shared.deadline import Deadline
from shared.lp import INFINITY, Entries, MipLimits, Solver, Termination, new_program
from shared.rules.trains import TOLERANCE

LEFT_OUT_COST = 1000
"""For a unit's arrival or departure that gets no move: more than any move that could serve it."""

Change = tuple[int, bool, int | None, float]
"""A time, whether the load falls, the column that causes it (None for a train), and the metres."""


@dataclass(frozen=True)
class ShuntTask:
    """What all the models of one stage have in common."""

    drafter: Drafter
    units: Sequence[ShuntUnit]
    solver: Solver
    seed: int
    routes_conflict: bool = True
    units_block: bool = True
    """False for an outline, on whose tracks units neither cross nor run out of room."""


@dataclass(frozen=True)
class ShuntChoice:
    moves: tuple[CandidateMove, ...]
    stays: tuple[TrackStay, ...]
    """The last stay of each unit, which matches it to its departure."""
    left_out: tuple[ShuntUnit, ...]
    earlier_stays: tuple[TrackStay, ...] = ()
    """The stays that end with a move to another track."""
    tasks: tuple[ScheduledTask, ...] = ()
    booked: Mapping[ShuntUnit, TrackWait] | None = None
    """Under a rolling stock plan, the stay that it is to state for each unit, if that is not simply its last one."""

    @cached_property
    def price(self) -> float:
        return sum(move.price for move in self.moves) + LEFT_OUT_COST * len(self.left_out)

    @property
    def cost(self) -> float:
        return sum(move.cost for move in self.moves)


class ShuntModel:
    """The program over one pool. Only `optional` units may be left without a move."""

    def __init__(self, task: ShuntTask, pool: Sequence[CandidateMove], optional: Iterable[ShuntUnit]) -> None:
        self._task, self._pool = task, pool
        self._costs = [move.price for move in pool]
        self._upper = [1.0] * len(pool)
        self._bounds: list[tuple[float, float]] = []
        self._rows: list[int] = []
        self._columns: list[int] = []
        self._values: list[float] = []
        self._stays: dict[int, TrackStay] = {}
        self._every_unit_has_one_move(set(optional))
        self._moves_do_not_clash()
        self._parked_units_are_matched_without_crossing()
        self._whole = len(self._costs)
        if task.units_block:
            self._tracks_hold_their_loads()
            self._passed_tracks_are_clear()
        if task.routes_conflict and (drivers := task.drafter.station.layout.drivers):
            self._moves_have_drivers(drivers)

    def solve(
        self, deadline: Deadline, limits: MipLimits, noise: Sequence[float] = ()
    ) -> tuple[ShuntChoice | None, bool]:
        """The best choice found below the cutoff, and whether the search was complete. `noise` adds to the prices."""
        program = new_program(self._task.solver, self._task.seed)
        costs = np.array(self._costs)
        costs[: len(noise)] += noise
        program.add_columns(costs, 0.0, self._upper)
        lower, upper = np.array(self._bounds).reshape(-1, 2).T
        program.add_rows(lower, upper, Entries(self._rows, self._columns, self._values))
        result = program.solve_whole(np.arange(self._whole), deadline, limits)
        complete = result.termination is not Termination.STOPPED
        if not result.found:
            return None, complete
        moves = tuple(move for move, value in zip(self._pool, result.values, strict=False) if value > 0.5)
        stays = tuple(stay for column, stay in self._stays.items() if result.values[column] > 0.5)
        served = {unit for move in moves for unit in move.units}
        return ShuntChoice(moves, stays, tuple(unit for unit in self._task.units if unit not in served)), complete

    def _every_unit_has_one_move(self, optional: set[ShuntUnit]) -> None:
        covering: dict[ShuntUnit, list[int]] = {unit: [] for unit in self._task.units}
        for column, move in enumerate(self._pool):
            for unit in move.units:
                covering[unit].append(column)
        for unit, columns in covering.items():
            if unit in optional and not unit.track:
                columns.append(self._column(LEFT_OUT_COST))
            self._row(columns, [1.0] * len(columns), 1, 1)

    def _moves_do_not_clash(self) -> None:
        headways = self._task.drafter.timetable.headways if self._task.routes_conflict else None
        labels = [move.group[0].index for move in self._pool]
        lower_labels: dict[int, int] = defaultdict(int)
        for number, label in enumerate(labels):
            lower_labels[label] |= 1 << number
        seen = 0
        for label in sorted(lower_labels):
            lower_labels[label], seen = seen, seen | lower_labels[label]
        against = [
            others & lower_labels[label] for others, label in zip(clashes(self._pool, headways), labels, strict=True)
        ]
        for clique in cliques(against, labels, labels):
            self._row(clique, [1.0] * len(clique), -INFINITY, 1)

    def _parked_units_are_matched_without_crossing(self) -> None:
        events, shortest = events_of(self._pool), shortest_stay(self._task.drafter.norms)
        using: dict[TrackEvent, list[int]] = defaultdict(list)
        for stays in filter(None, possible_stays(events, self._task.units, shortest).values()):
            first = len(self._costs)
            for stay in stays:
                column = self._column(0)
                self._stays[column] = stay
                for event in filter(None, stay):
                    using[event].append(column)
            by_exit, by_entry = (
                [(leaving or entry).unit for entry, leaving in stays],
                [stay.entry.unit for stay in stays],
            )
            for clique in cliques(crossings(stays), by_exit, by_entry) if self._task.units_block else ():
                self._row([first + number for number in clique], [1.0] * len(clique), -INFINITY, 1)
        for event, moves in events.items():
            self._row([*moves, *using[event]], [1.0] * len(moves) + [-1.0] * len(using[event]), 0, 0)
        self._coupled_units_keep_their_order(events, using)

    def _coupled_units_keep_their_order(
        self, events: dict[TrackEvent, list[int]], using: dict[TrackEvent, list[int]]
    ) -> None:
        """Units that enter or leave as one stand in that order at the other end of their stays too.

        The crossing rows say so already, but only these rows still do when a move is spread over several tracks.
        """
        together: dict[tuple[TrackEvent, TrackEvent], list[int]] = defaultdict(list)
        for column, move in enumerate(self._pool):
            for first, second in pairwise(move.group) if move.berth else ():
                assert move.berth
                together[TrackEvent(first, move.berth), TrackEvent(second, move.berth)].append(column)
        for (near_a, near_b), both in together.items():
            left, right = (
                {column: self._stays[column].place_opposite(event) for column in using[event]}
                for event in (near_a, near_b)
            )
            moves = [*events[near_a], *(column for column in events[near_b] if column not in both)]
            for border in sorted(set(left.values()) - {0}):
                wrong = [column for column, place in left.items() if place >= border]
                wrong += [column for column, place in right.items() if place <= border]
                self._row([*wrong, *moves], [1.0] * len(wrong) + [-1.0] * len(moves), -INFINITY, 0)

    def _passed_tracks_are_clear(self) -> None:
        """The loads say so already, but they let a fraction of a move pass a track that is partly full."""
        parked: dict[str, list[tuple[int, TrackStay]]] = defaultdict(list)
        for column, stay in self._stays.items():
            parked[stay.entry.berth.track].append((column, stay))

        @cache
        def standing(track: str, start: int, end: int) -> int:
            return sum(1 << column for column, stay in parked[track] if stay.covers(start, end))

        section = self._task.drafter.station.section
        passages = ([load for load in move.loads if load.metres >= section[load.track].length_m] for move in self._pool)
        against = [
            reduce(or_, (standing(track, start, end) for start, end, track, _ in loads), 0) for loads in passages
        ]
        by_unit = [self._stays[column].entry.unit if column in self._stays else None for column in range(self._whole)]
        for clique in cliques(against, [move.group[0] for move in self._pool], by_unit):
            self._row(clique, [1.0] * len(clique), -INFINITY, 1)

    def _tracks_hold_their_loads(self) -> None:
        section = self._task.drafter.station.section
        driven: dict[str, list[Change]] = defaultdict(list)
        booked: dict[str, list[Change]] = defaultdict(list)
        for column, move in enumerate(self._pool):
            for start, end, track, length in move.loads:
                driven[track] += [(start, False, column, length), (end, True, column, -length)]
            if berth := move.berth:
                driven[berth.track].append((berth.time, move.way != IN, column, move.way * metres(move.group)))
                for unit in move.group:
                    order = TrackEvent(unit, berth).booked_order
                    booked[berth.track].append((order, move.way != IN, column, move.way * unit.type.length_m))
        for track, changes in driven.items():
            for load, _ in self._task.drafter.timetable.loads[track]:
                changes += [(load.start, False, None, load.metres), (load.end, True, None, -load.metres)]
            self._load_stays_within(section[track].length_m, changes)
        if any(unit.booking for unit in self._task.units):
            for track, changes in booked.items():
                self._load_stays_within(section[track].length_m, changes)

    def _moves_have_drivers(self, drivers: int) -> None:
        walking, changes = in_seconds(self._task.drafter.norms.walking), list[Change]()
        for column, move in enumerate(self._pool):
            if move.runs:  # Moves that are planned on paper have none, and need no driver either.
                changes += [(move.legs[0].start, False, column, 1), (move.legs[-1].end + walking - 1, True, column, -1)]
        self._load_stays_within(drivers, changes)

    def _load_stays_within(self, capacity: float, changes: list[Change]) -> None:
        """A column holds the load of the moves at each moment when it may peak."""
        room = capacity + TOLERANCE
        changes.sort(key=lambda change: change[:2])
        terms: dict[int, float] = defaultdict(float)
        trains = 0.0
        for (_, falls, column, length), following in zip(changes, [*changes[1:], None], strict=True):
            if column is None:
                trains += length
            else:
                terms[column] += length
            if not falls and (following is None or following[1]):
                most = max(0.0, room - trains)
                if len(terms) == 1 and (last := next(iter(terms))) >= self._whole:
                    self._upper[last] = min(self._upper[last], most)
                elif terms:
                    load = self._column(0, most)
                    self._row([*terms, load], [*terms.values(), -1.0], 0, 0)
                    terms = defaultdict(float, {load: 1.0})

    def _column(self, cost: float, upper: float = 1.0) -> int:
        self._costs.append(cost)
        self._upper.append(upper)
        return len(self._costs) - 1

    def _row(self, columns: list[int], values: list[float], lower: float, upper: float) -> None:
        self._rows += [len(self._bounds)] * len(columns)
        self._columns += columns
        self._values += values
        self._bounds.append((lower, upper))
