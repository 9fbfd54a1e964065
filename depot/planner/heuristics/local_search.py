"""Lower the cost of a valid parking by local search, quickly and without a solver."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from depot.planner.problem.costs import pairs
from depot.planner.problem.geometry import Geometry
from depot.planner.problem.model import Parking, Spot
from depot.planner.problem.occupancy import Occupancy
from shared.deadline import Deadline

MOST_PUSHED = 3
"""A piece may push this many others off a track, if each of them finds another."""
MOST_PASSES = 8

Cost = tuple[int, float]
"""Pieces away from their preferred track, which counts first, and the depot's costs."""


def improve(
    geometry: Geometry, parking: Parking, preferred: Parking, pinned: Collection[int], deadline: Deadline
) -> Parking:
    """A parking of the same pieces that is no worse. Each stay must be one piece; `pinned` ones stay as they are."""
    search = _LocalSearch(
        Occupancy(geometry, parking), {piece: spot.place for piece, spot in preferred.items()}, pinned
    )
    if len(search.occupancy.parking) < len(parking):
        return parking
    search.restore(preferred)
    for _ in range(MOST_PASSES):
        before = search.cost
        for group in search.groups():
            if deadline.passed:
                return search.occupancy.parking
            search.rehouse(*group)
        if search.cost >= before:
            break
    return search.occupancy.parking


class _LocalSearch:
    """Tries changes of several pieces at once, and undoes each that does not pay."""

    def __init__(self, occupancy: Occupancy, preferred: Mapping[int, int], pinned: Collection[int]) -> None:
        problem = occupancy.geometry.problem
        self.occupancy, self.preferred, self.pinned, self.prices = occupancy, preferred, pinned, problem.prices
        self.types = [stay.type for stay in problem.stays]
        self.partners: list[list[tuple[int, float]]] = [[] for _ in problem.stays]
        for _, (one, other), price in pairs(problem):
            self.partners[one].append((other, price))
            self.partners[other].append((one, price))
        self.stock = [
            Counter(self.types[piece] for piece in occupancy.pieces_on(at)) for at in range(len(problem.places))
        ]
        self.cost: Cost = (0, 0.0)
        """The cost of the present parking, less that of the parking that the search began with."""
        self.undo: list[tuple[int, Spot | None]] = []

    def restore(self, preferred: Parking) -> None:
        """Put every piece on its preferred spot at once, which single steps may not reach."""
        if self._astray():
            before = self._begin()
            movable = [piece for piece in sorted(self.occupancy.parking) if piece not in self.pinned]
            old = {piece: self._take(piece) for piece in movable}
            for piece in sorted(old, key=lambda piece: piece not in preferred):
                spot = preferred.get(piece, old[piece])
                if spot in self.occupancy.spots[piece] and self.occupancy.fits(piece, spot):
                    self._put(piece, spot)
            left = [piece for piece in old if piece not in self.occupancy.parking]
            self._end(before, all(self._settle(piece) or self._push_in(piece) for piece in left))

    def groups(self) -> Iterable[tuple[list[int], int | None, int | None]]:
        """Pieces to move, a track to move them to, and a track to move them off; None is any."""
        for piece in self._astray():
            yield [piece], self.preferred[piece], None
        for place in sorted(range(len(self.stock)), key=lambda place: self.stock[place].total()):
            for kind in sorted(self.stock[place], key=lambda kind: (self.stock[place][kind], kind)):
                yield [piece for piece in self.occupancy.pieces_on(place) if self.types[piece] == kind], None, place
        for piece, partners in enumerate(self.partners):
            for other, _ in partners:
                here, there = self.occupancy.parking.get(piece), self.occupancy.parking.get(other)
                if here and there and here.place != there.place:
                    yield [piece], there.place, None

    def rehouse(self, pieces: list[int], onto: int | None, off: int | None) -> None:
        if any(piece in self.pinned or len(self._places(piece)) < 2 for piece in pieces):
            return
        if onto is None and any(self.preferred.get(piece) == off for piece in pieces):
            return
        before = self._begin()
        for piece in pieces:
            self._take(piece)
        self._end(before, all(self._settle(piece, onto, off) or self._push_in(piece, onto, off) for piece in pieces))

    def _astray(self) -> list[int]:
        parking = self.occupancy.parking
        return [piece for piece, place in self.preferred.items() if piece in parking and parking[piece].place != place]

    def _places(self, piece: int) -> tuple[int, ...]:
        return self.occupancy.geometry.problem.pieces[piece].places

    def _choices(self, piece: int, only: int | None, off: int | None) -> list[Spot]:
        return [spot for spot in self.occupancy.spots[piece] if spot.place != off and only in (None, spot.place)]

    def _settle(self, piece: int, only: int | None = None, off: int | None = None) -> bool:
        """Put a piece on the cheapest spot that is free for it."""
        free = [spot for spot in self._choices(piece, only, off) if self.occupancy.fits(piece, spot)]
        if free:
            self._put(piece, min(free, key=lambda spot: self._price(piece, spot.place)))
        return bool(free)

    def _push_in(self, piece: int, only: int | None = None, off: int | None = None) -> bool:
        """Put a piece on a spot whose occupants can all settle elsewhere."""
        for spot in sorted(self._choices(piece, only, off), key=lambda spot: self._price(piece, spot.place)):
            pushed = self.occupancy.in_the_way(piece, spot, pick=0.99)
            if len(pushed) > MOST_PUSHED or any(other in self.pinned for other in pushed):
                continue
            mark = len(self.undo)
            for other in pushed:
                self._take(other)
            self._put(piece, spot)
            # A piece of another type may take the track that is being cleared of this one.
            if all(
                self._settle(other, off=off if self.types[other] == self.types[piece] else None) for other in pushed
            ):
                return True
            self._roll_back(mark)
        return False

    def _price(self, piece: int, place: int) -> Cost:
        """What it adds to put a piece that is nowhere on a place."""
        stock, parking = self.stock[place], self.occupancy.parking
        cost = 0.0 if stock else self.prices.track_used
        if len(stock) == 1 and self.types[piece] not in stock:
            cost += self.prices.mixed_types
        for other, price in self.partners[piece]:
            if other in parking and parking[other].place != place:
                cost += price
        return int(self.preferred.get(piece, place) != place), cost

    def _put(self, piece: int, spot: Spot) -> None:
        astray, cost = self._price(piece, spot.place)
        self.cost = (self.cost[0] + astray, self.cost[1] + cost)
        self.stock[spot.place][self.types[piece]] += 1
        self.occupancy.put(piece, spot)
        self.undo.append((piece, None))

    def _take(self, piece: int) -> Spot:
        spot = self.occupancy.take(piece)
        stock, kind = self.stock[spot.place], self.types[piece]
        stock[kind] -= 1
        if not stock[kind]:
            del stock[kind]
        astray, cost = self._price(piece, spot.place)
        self.cost = (self.cost[0] - astray, self.cost[1] - cost)
        self.undo.append((piece, spot))
        return spot

    def _begin(self) -> Cost:
        self.undo.clear()
        return self.cost

    def _end(self, before: Cost, complete: bool) -> None:
        if not complete or self.cost >= before:
            self._roll_back(0)

    def _roll_back(self, mark: int) -> None:
        for piece, spot in reversed(self.undo[mark:]):
            if spot is None:
                self._take(piece)
            else:
                self._put(piece, spot)
        del self.undo[mark:]
