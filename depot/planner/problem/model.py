"""One depot's parking problem, as every method sees it. Places, stays and pieces are known by their index."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from shared.railway import End
from shared.record import Window
from shared.rules.trains import TOLERANCE, Way

Moment = tuple[float, ...]
"""(time, way, tie-breaks ...). No two arrivals are equal; equal departures leave in whichever order works."""

BEFORE = -(10**9)  # A unit for a trip at 00:00 leaves its track before the day begins.
"""The time at which units that are already parked entered, in the order of their positions."""
AFTER: Moment = (math.inf, Way.OUT)
"""The departure of a unit that stays."""

ENDS: tuple[tuple[End, End], ...] = (("a", "a"), ("a", "b"), ("b", "a"), ("b", "b"))
"""The ends by which a unit may enter and leave; a LIFO track has only the first pair."""


class PlaceKind(Enum):
    LIFO = "lifo"
    FREE = "free"
    PLATFORM = "platform"
    """A platform at which units are parked. It is worked as a LIFO track."""
    NOWHERE = "nowhere"
    """Holds anything in any order: it stands for being unparked where a rematching needs that as a choice."""


@dataclass(frozen=True)
class ParkingPlace:
    id: str
    length: float
    kind: PlaceKind = PlaceKind.LIFO
    closed: tuple[Window, ...] = ()
    cost_per_stay: float = 0.0

    def is_open(self, moment: Moment) -> bool:
        return not any(window.start <= moment[0] < window.until for window in self.closed)


@dataclass(frozen=True)
class StayEnd:
    """An arrival or a departure."""

    at: Moment
    reach: frozenset[int]
    """The tracks that its platform connects to."""
    leg: str | None = None
    platform: int | None = None


@dataclass(frozen=True)
class ParkingStay:
    """A unit, or coupled units of one type, from an arrival to a departure."""

    id: str
    type: str
    length: float
    arrival: StayEnd
    departure: StayEnd
    allowed: frozenset[int]
    unparked_cost: float = 1.0
    moves: tuple[int, ...] = ()
    """The times at which it changes track."""
    platform_from: int | None = None
    """The time from which it stands at its departure platform."""


@dataclass(frozen=True)
class StayPiece:
    """The part of a stay that is spent in one place."""

    stay: int
    enter: Moment
    leave: Moment
    places: tuple[int, ...]
    first: bool
    serves: int | None
    """The stay whose departure it ends in; None if it ends in a move."""
    cost: float = 0.0


@dataclass(frozen=True)
class Prices:
    track_used: float = 0.0
    platform_used: float = 0.0
    mixed_types: float = 0.0
    broken_arrival: float = 0.0
    broken_departure: float = 0.0
    move: float = 0.0


class Spot(NamedTuple):
    place: int
    ends: int = 0
    """An index into `ENDS`."""


Standing = tuple[int, int]
"""(piece, place)"""

Parking = dict[int, Spot]
"""The spot of each piece that is used. A stay with no piece in it is unparked."""


@dataclass(frozen=True)
class ParkingProblem:
    places: tuple[ParkingPlace, ...]
    stays: tuple[ParkingStay, ...]
    prices: Prices = Prices()
    offers: tuple[StayPiece, ...] = ()
    """Pieces that a method may use in place of a stay's own: other moves, a platform, another departure."""

    @cached_property
    def pieces(self) -> tuple[StayPiece, ...]:
        """Each stay's own pieces, in order, and then the offers."""
        own = (piece for index, stay in enumerate(self.stays) for piece in self._own_pieces(index, stay))
        return (*own, *self.offers)

    @cached_property
    def pieces_of(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.stays]
        for index, piece in enumerate(self.pieces):
            found[piece.stay].append(index)
        return found

    @cached_property
    def platforms(self) -> list[int]:
        return [index for index, place in enumerate(self.places) if place.kind is PlaceKind.PLATFORM]

    @cached_property
    def tracks(self) -> list[int]:
        return [index for index, place in enumerate(self.places) if place.kind in (PlaceKind.LIFO, PlaceKind.FREE)]

    def piece(
        self, index: int, start: int | None = None, end: int | None = None, *, serves: int | None = None
    ) -> StayPiece:
        """Stay `index` on a track between two moves; None is its arrival, or the departure of stay `serves`."""
        stay, serves = self.stays[index], index if serves is None else serves
        departure = self.stays[serves].departure
        leave = departure.at if end is None else (end, Way.OUT)
        # Units that move together go in so that the last to leave is the deepest.
        enter = stay.arrival.at if start is None else (start, Way.IN, math.inf, -leave[0], index)
        tracks = stay.allowed & stay.arrival.reach if start is None else stay.allowed
        tracks = tracks & departure.reach if end is None else tracks
        places = tuple(sorted(track for track in tracks if self._takes(track, stay, enter, leave)))
        cost = 0.0 if start is None else self.prices.move
        return StayPiece(index, enter, leave, places, start is None, serves if end is None else None, cost)

    def platform_piece(self, index: int, start: int | None) -> StayPiece:
        """Stay `index` at its departure platform, from a move, which is free, or from its arrival."""
        stay = self.stays[index]
        platform = stay.departure.platform
        fits = platform is not None and stay.length <= self.places[platform].length
        return replace(self.piece(index, start), places=(platform,) if fits and platform is not None else (), cost=0.0)

    def spots(self, piece: StayPiece) -> list[Spot]:
        """Where a piece may stand, and by which ends."""
        ends = [
            index
            for index, (enters, leaves) in enumerate(ENDS)
            if (enters == "a" or piece.enter[0] != BEFORE) and (leaves == "a" or piece.leave != AFTER)
        ]
        return [
            Spot(place, pair)
            for place in piece.places
            for pair in (ends if self.places[place].kind is PlaceKind.FREE else (0,))
        ]

    def unparked(self, parking: Parking) -> list[int]:
        parked = {self.pieces[piece].stay for piece in parking}
        return [index for index in range(len(self.stays)) if index not in parked]

    def itinerary(self, stay: int, parking: Parking) -> list[int]:
        """The pieces of a stay that `parking` uses, in order."""
        return sorted((piece for piece in self.pieces_of[stay] if piece in parking), key=lambda p: self.pieces[p].enter)

    def with_stays(self, stays: Sequence[ParkingStay]) -> "ParkingProblem":
        return ParkingProblem(self.places, tuple(stays), self.prices)

    def counting_unparked(self) -> "ParkingProblem":
        """The same problem with no price but that of being unparked."""
        return ParkingProblem(tuple(replace(place, cost_per_stay=0.0) for place in self.places), self.stays)

    def _own_pieces(self, index: int, stay: ParkingStay) -> Iterator[StayPiece]:
        if stay.platform_from is None:
            yield from (self.piece(index, start, end) for start, end in pairwise((None, *stay.moves, None)))
        elif stay.platform_from == stay.arrival.at[0]:
            yield self.platform_piece(index, None)
        else:
            times = (None, *stay.moves, stay.platform_from)
            yield from (self.piece(index, start, end) for start, end in pairwise(times))
            yield self.platform_piece(index, stay.platform_from)

    def _takes(self, track: int, stay: ParkingStay, enter: Moment, leave: Moment) -> bool:
        place = self.places[track]
        return stay.length <= place.length + TOLERANCE and (not place.closed or all(map(place.is_open, (enter, leave))))
