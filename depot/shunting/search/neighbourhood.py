"""Parts of a large pool that are worth solving on their own."""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence

from depot.shunting.candidates.move import CandidateMove, bits, metres
from depot.shunting.candidates.occupation import NEVER_LEAVES, Load
from depot.shunting.candidates.supply import ShuntUnit
from depot.shunting.search.bound import MatchingBound
from depot.shunting.search.model import ShuntChoice
from shared.layout import Section
from shared.rules.trains import TOLERANCE

MOVES_PER_TRACK = 2
"""The candidates that a part offers one group for one track. With all of them, a part would be as hard as the whole."""
FURTHER_TRACKS = 2
CORE_UNITS = 7
"""The units of a wide part that may also form other groups."""


class Neighbourhoods:
    def __init__(
        self, pool: Sequence[CandidateMove], bound: MatchingBound, room: Mapping[str, Section], chance: random.Random
    ) -> None:
        self._bound, self._room, self._chance = bound, room, chance
        self._moves: dict[ShuntUnit, list[CandidateMove]] = defaultdict(list)
        self._alike: dict[tuple[int, str | None], list[CandidateMove]] = defaultdict(list)
        for move in pool:
            self._alike[move.covers, move.berth and move.berth.track].append(move)
            for unit in move.units:
                self._moves[unit].append(move)

    def around(self, choice: ShuntChoice, size: int, wide: bool) -> tuple[list[CandidateMove], list[ShuntUnit]]:
        """The chosen moves and other moves for about `size` units: one that fares badly, and those in its way.

        In a `wide` part most units may only change tracks and matches, not groups, so that more can be freed.
        """
        track_of = {unit: move.berth.track for move in choice.moves if move.berth for unit in move.group}
        freed, tracks = self._related(choice, track_of, size)
        tracks |= {track_of[unit] for unit in freed if unit in track_of}
        free, staying = bits(freed), _Staying(choice, set(freed), self._room)
        core = bits(freed[:CORE_UNITS]) if wide else free
        oversteps = {move.covers: move.overstep for move in choice.moves}
        core |= bits([unit for unit in choice.left_out if unit in freed])
        margin = choice.price - self._bound.value
        options: dict[str | None, list[CandidateMove]] = defaultdict(list)
        for (covers, track), moves in self._alike.items():
            if covers & free == covers and (covers & core == covers or covers in oversteps):
                if covers & core != covers:
                    moves = [move for move in moves if move.overstep == oversteps[covers]]
                hopeful = [move for move in moves if self._bound.excess(move) <= margin and staying.admit(move)]
                hopeful.sort(key=lambda move: move.cost + 8 * self._chance.random())
                options[track] += hopeful[:MOVES_PER_TRACK]
        others = [track for track, moves in options.items() if moves and track and track not in tracks]
        tracks.update(self._chance.sample(others, min(FURTHER_TRACKS * (1 + wide), len(others))))
        more = (move for track, moves in options.items() if track is None or track in tracks for move in moves)
        return list(dict.fromkeys([*choice.moves, *more])), freed

    def _related(
        self, choice: ShuntChoice, track_of: dict[ShuntUnit, str], count: int
    ) -> tuple[list[ShuntUnit], set[str]]:
        chance, units = self._chance, list(self._moves)
        partners = {
            first.unit: second.unit
            for entry, leaving in choice.stays
            if leaving
            for first, second in ((entry, leaving), (leaving, entry))
        }
        homeless = [unit for unit in choice.left_out if unit in self._moves]
        costly = [unit for move in choice.moves if self._bound.excess(move) > 0.01 for unit in move.units]
        freed: dict[ShuntUnit, None] = {}
        tracks: set[str] = set()
        unit = chance.choice(homeless or costly or units)
        for _ in range(4 * count):
            for member in unit.part:
                partner = partners.get(member) or self._possible_partner(member, homeless)
                freed.update(dict.fromkeys([member, *partner.part]))
            if len(freed) >= count:
                break
            focus = chance.choice([unit for unit in freed if unit in self._moves][: len(freed) // 2 + 1])
            near = self._in_the_way(focus, units, track_of, homeless, tracks)
            near = [unit for unit in near if unit not in freed]
            near.sort(key=lambda unit: abs(abs(unit.time) - abs(focus.time)))
            unit = chance.choice(near[:6] or units)
        return list(freed), tracks

    def _possible_partner(self, unit: ShuntUnit, homeless: list[ShuntUnit]) -> ShuntUnit:
        partners = [other for other in homeless if other.kind == unit.kind and other.way != unit.way]
        return self._chance.choice(partners or [unit])

    def _in_the_way(
        self,
        focus: ShuntUnit,
        units: list[ShuntUnit],
        track_of: dict[ShuntUnit, str],
        homeless: list[ShuntUnit],
        tracks: set[str],
    ) -> list[ShuntUnit]:
        """Units tied to `focus` in one way, picked by chance. A track that it might go to is added to `tracks`."""
        tie = self._chance.random()
        if tie < 0.45:
            move = self._chance.choice(self._moves[focus])
            needed = {name for path in move.route for name in (*path.passed, path.destination)}
            tracks.update([move.berth.track] if move.berth else [])
            return [unit for unit in units if track_of.get(unit) in needed] or homeless
        if tie < 0.65:
            return [unit for unit in units if unit.type == focus.type]
        return homeless if tie < 0.85 and homeless else units


class _Staying:
    """What the units that are not freed take of the park tracks."""

    def __init__(self, choice: ShuntChoice, freed: set[ShuntUnit], room: Mapping[str, Section]) -> None:
        self._room = room
        self._loads: dict[str, list[Load]] = defaultdict(list)
        for entry, leaving in choice.stays:
            if entry.unit not in freed and (leaving is None or leaving.unit not in freed):
                until = leaving.berth.time if leaving else NEVER_LEAVES
                self._loads[entry.berth.track].append(
                    Load(entry.berth.time, until, entry.berth.track, entry.unit.type.length_m)
                )

    def admit(self, move: CandidateMove) -> bool:
        """Do they leave room on the tracks that the move passes, reverses on and parks on?"""
        parked = [(move.berth.time, 0, move.berth.track, metres(move.group))] if move.berth else []
        return all(
            length + sum(load.metres for load in self._loads[track] if load.start <= time <= load.end)
            <= self._room[track].length_m + TOLERANCE
            for time, _, track, length in (*move.loads, *parked)
        )
