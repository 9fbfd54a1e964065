"""How each train is worked: where its units come from and go to. Links and couplings are both read off the units."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from rsrp.reporting.pieces import DayPiece, DayPieces
from shared.plan import Plan
from shared.railway import End, Stay
from shared.scenario import Scenario


class Portion(NamedTuple):
    """Units that stand together in a train, front first, and the other trip that they run."""

    piece: DayPiece
    units: list[str]


class Workings:
    def __init__(self, pieces: DayPieces) -> None:
        stays = pieces.stays
        self._stay_after = {(stay.unit, stay.from_trip): stay for stay in stays}
        self._stay_before = {(stay.unit, stay.to_trip): stay for stay in stays}
        if pieces.plan.shunting:
            for stays_at, entering in ((self._stay_after, True), (self._stay_before, False)):
                for key, stay in stays_at.items():
                    stays_at[key] = _as_driven(pieces.scenario, pieces.plan, stay, entering)
        self._after: dict[tuple[str, DayPiece], DayPiece] = {}
        self._before: dict[tuple[str, DayPiece], DayPiece] = {}
        routes = defaultdict[str, list[DayPiece]](list)
        for piece in sorted(pieces.in_focus, key=lambda piece: piece.trip.departure):
            for unit in piece.units:
                routes[unit].append(piece)
        for unit, route in routes.items():
            for one, other in pairwise(route):
                is_parked = (unit, one.trip.id) in self._stay_after or (unit, other.trip.id) in self._stay_before
                if not is_parked and one.end.station == other.start.station:
                    self._after[unit, one], self._before[unit, other] = other, one

    def onward(self, piece: DayPiece) -> list[Portion]:
        """The trips that its units run straight after it: two where the train divides."""
        return _portions(piece, self._after)

    def incoming(self, piece: DayPiece) -> list[Portion]:
        return _portions(piece, self._before)

    def put_away(self, piece: DayPiece) -> list[Stay]:
        """The stays of the units that go to a depot after it, front first."""
        return [stay for unit in piece.units if (stay := self._stay_after.get((unit, piece.trip.id)))]

    def fetched(self, piece: DayPiece) -> list[Stay]:
        return [stay for unit in piece.units if (stay := self._stay_before.get((unit, piece.trip.id)))]


def _portions(piece: DayPiece, other: dict[tuple[str, DayPiece], DayPiece]) -> list[Portion]:
    groups = groupby(piece.units, key=lambda unit: other.get((unit, piece)))
    return [Portion(trip, list(units)) for trip, units in groups if trip]


def _as_driven(scenario: Scenario, plan: Plan, stay: Stay, entering: bool) -> Stay:
    """The stay with the track and end that its unit really enters, or leaves. A stay itself names only one track."""
    trip = stay.from_trip if entering else stay.to_trip
    for move in (move for shunting in plan.shunting for move in shunting.moves if stay.unit in move.units):
        if trip in (move.from_trains if entering else move.to_trains):
            track = move.destination if entering else move.origin
            by_b = move.legs[-1].towards == "a" if entering else move.legs[0].towards == "b"
            end: End = "b" if by_b and track in scenario.track and scenario.track[track].access == "free" else "a"
            return stay.replace(track=track, **{"enters_at" if entering else "leaves_at": end})
    return stay


def side(piece: DayPiece, units: Sequence[str]) -> str:
    """The end of the piece's train at which these units are."""
    return "front" if piece.units[0] in units else "rear"
