"""Changes that would park more. Each is proven by finding the parking that it allows."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from depot.planner.findings import Remedy
from depot.planner.geometry import Geometry
from depot.planner.itineraries import gaps, is_open_to_offers, move_offers, offering, park_in_parts, usual_clearance
from depot.planner.layout import Layout
from depot.planner.links import nights_at_platforms
from depot.planner.swaps import MaySwap, Swap, Swapped, may_exchange
from depot.planner.tabu import park_more
from depot.planner.yard import AFTER, Block, Parking, Place, Yard
from shared.clock import clock
from shared.deadline import Deadline

STEPS = 60
"""Of the tabu search that tries a change."""
MOST_TRIED = 12
"""Changes of each kind."""
SHORTEST_CLEARANCE = 60
CENTIMETRE = 0.01


@dataclass(frozen=True)
class Remedies:
    """For a yard without offers. `suspects` are the blocks to try first."""

    yard: Yard
    parking: Parking
    suspects: Sequence[int]
    deadline: Deadline
    may_swap: MaySwap | None = None

    def __iter__(self) -> Iterator[Remedy]:
        """At most one of each kind."""
        kinds: list[Callable[[], Remedy | None]] = [self._swap, self._platform, self._move, self._metres, self._track]
        return (remedy for kind in kinds if not self.deadline.passed and (remedy := kind()))

    def _swap(self) -> Remedy | None:
        blocks, unswapped = self.yard.blocks, Swapped.none(self.yard, self.parking)
        unparked = self.yard.unparked(self.parking)
        pairs = [
            (one, other) for one in unparked for other in range(len(blocks)) if may_exchange(blocks[one], blocks[other])
        ]
        pairs.sort(key=lambda pair: sum(block not in self.suspects for block in pair))
        trials = ((one, other, unswapped.after(one, other)) for one, other in pairs)
        allowed = (t for t in trials if not self.may_swap or self.may_swap(Swap(t[0], t[1], t[2].matching)))
        for one, other, swapped in islice(allowed, 2 * MOST_TRIED):
            if (parking := self._parks_more(swapped.yard)) is not None:
                first, second = blocks[one], blocks[other]
                text = f"swap the departures of {first.id} ({_leaves(first)}) and {second.id} ({_leaves(second)})"
                time = int(min(first.departure.at, second.departure.at)[0])
                return _remedy("swap", text, swapped.yard, parking, stays=[first.id, second.id], time=time)
        return None

    def _platform(self) -> Remedy | None:
        """Of the stays that could stand at a platform throughout, the shortest."""
        candidates = {*self.suspects, *self.yard.unparked(self.parking)}
        blocks = [(at, self.yard.blocks[at]) for at in sorted(candidates) if self.yard.blocks[at].arrival.at[0] >= 0]
        blocks.sort(key=lambda item: item[1].departure.at[0] - item[1].arrival.at[0])
        changes = (self._at_a_platform(index) for index, block in blocks if is_open_to_offers(block))
        for changed, block, name in islice(filter(None, changes), MOST_TRIED):
            if (parking := self._parks_more(changed)) is not None:
                where, time = f"platform {name}" if name else "a platform", int(block.arrival.at[0])
                text = f"leave {block.id} at {where} from {clock(time)} to {_leaves(block)}"
                return _remedy("platform", text, changed, parking, stays=[block.id], time=time, place=name)
        return None

    def _at_a_platform(self, index: int) -> tuple[Yard, Block, str | None] | None:
        yard, block = self.yard, self.yard.blocks[index]
        blocks = list(yard.blocks)
        if not yard.platforms:  # Then nothing is known of them, and the stay just takes no track.
            anywhere = frozenset([len(yard.places)])
            calls = {name: replace(getattr(block, name), reach=anywhere) for name in ("arrival", "departure")}
            blocks[index] = replace(block, allowed=anywhere, **calls)
            return Yard((*yard.places, Place("", block.length)), tuple(blocks)), block, None
        if (platform := block.departure.platform) is None:
            return None
        blocks[index] = replace(block, platform_from=int(block.arrival.at[0]))
        places = list(yard.places)
        places[platform] = replace(places[platform], length=places[platform].length or block.length)
        changed = Yard(tuple(places), tuple(blocks))
        if any(len({at for _, at in night}) == len(yard.platforms) for night in nights_at_platforms(changed)):
            return None
        return changed, block, places[platform].id

    def _move(self) -> Remedy | None:
        for clearance in (usual_clearance(self.yard), SHORTEST_CLEARANCE):
            times = gaps(self.yard, clearance)
            for index in list(dict.fromkeys([*self.suspects, *self.yard.unparked(self.parking)]))[: 2 * MOST_TRIED]:
                block = self.yard.blocks[index]
                if self.deadline.passed or not is_open_to_offers(block):
                    continue
                offered = offering(self.yard, list(move_offers(self.yard, index, times, MOST_TRIED)))
                if offered.offers and (parking := self._with_moves(offered, index)):
                    moves = [int(offered.pieces[piece].enter[0]) for piece in offered.itinerary(index, parking)[1:]]
                    text = f"move {block.id} to another track at {' and '.join(map(clock, moves))}"
                    return _remedy("move", text, offered, parking, stays=[block.id], time=moves[0], moves=moves)
        return None

    def _with_moves(self, offered: Yard, index: int) -> Parking | None:
        """A parking of one more block, in which block `index` takes offered moves and the others stay put."""
        layout, own = Layout(Geometry(offered), self.parking), offered.pieces_of[index][0]
        offers = offered.pieces_of[index][1:]
        if own not in self.parking:
            return layout.parking if park_in_parts(layout, offers) else None
        layout.take(own)
        for waiting in (offered.pieces_of[block] for block in offered.unparked(self.parking)):
            for spot in layout.spots[waiting[0]] if len(waiting) == 1 else ():
                if layout.fits(waiting[0], spot):
                    layout.put(waiting[0], spot)
                    if park_in_parts(layout, offers):
                        return layout.parking
                    layout.take(waiting[0])
        return None

    def _metres(self) -> Remedy | None:
        """The least lengthening of one track that the search finds."""
        best, most = None, max(block.length for block in self.yard.blocks) * 2
        for track in self.yard.tracks[:MOST_TRIED]:
            place, places = self.yard.places[track], list(self.yard.places)
            while most > 0:
                places[track] = replace(place, length=place.length + most)
                changed = replace(self.yard, places=tuple(places))
                if (parking := self._parks_more(changed)) is None:
                    break
                layout = Layout(Geometry(changed), parking)
                metres = math.ceil(round((most - min(layout.room[track])) / CENTIMETRE, 1)) * CENTIMETRE
                if (metres := round(metres, 2)) <= 0:
                    break
                text = f"lengthen track {place.id} by {metres:g} m"
                best, most = (
                    _remedy("metres", text, changed, parking, place=place.id, metres=metres),
                    metres - CENTIMETRE,
                )
        return best

    def _track(self) -> Remedy | None:
        """A new track that every stay can reach, as long as the shortest unparked one."""
        blocks = [self.yard.blocks[index] for index in self.yard.unparked(self.parking)]
        if (block := min(filter(is_open_to_offers, blocks), key=lambda b: b.length, default=None)) is None:
            return None
        if block.arrival.at[0] < 0:
            return None
        left = len(blocks) - 1
        message = f"add a track of {block.length:g} m for {block.id}: {_outcome(left)}"
        return Remedy(kind="track", message=message, unparked=left, stays=[block.id], metres=block.length)

    def _parks_more(self, changed: Yard) -> Parking | None:
        """`changed` must number its pieces as the yard does."""
        if self.deadline.passed:
            return None
        parking = park_more(Geometry(changed), self.parking, STEPS, self.deadline)
        before, after = set(self.yard.unparked(self.parking)), set(changed.unparked(parking))
        displaced = any(changed.blocks[block].arrival.at[0] < 0 for block in after - before)
        return parking if len(after) < len(before) and not displaced else None


def _remedy(kind: Any, text: str, yard: Yard, parking: Parking, **details: Any) -> Remedy:
    left = len(yard.unparked(parking))
    return Remedy(kind=kind, message=f"{text}: {_outcome(left)}", unparked=left, **details)


def _outcome(left: int) -> str:
    return f"{left} left unparked" if left else "everything parks"


def _leaves(block: Block) -> str:
    return "the end" if block.departure.at == AFTER else clock(int(block.departure.at[0]))
