"""The search for a depot's tracks gives as few `track` orders as trying every parking does."""

import math
import random

import pytest

from rsrp.revision.following.order import UnitKind
from rsrp.revision.following.tracks import TrackSearch, TrackSpot, TypedMove
from shared.railway import Track

METRES = {"S": 50, "L": 100}


def made(tracks, rows, move, spot):
    """The rows after a move, or None if it cannot be made."""
    row = list(rows[spot.track])
    if move.entering:
        row.insert(len(row) if spot.end == "a" else 0, move.kind)
    elif not row or row.pop(-1 if spot.end == "a" else 0) != move.kind:
        return None
    fits = sum(METRES[kind.type] for kind in row) <= tracks[spot.track].length_m
    return (*rows[: spot.track], tuple(row), *rows[spot.track + 1 :]) if fits else None


def spots_of(tracks):
    return [TrackSpot(at, end) for at, track in enumerate(tracks) for end in track.ends]


def disturbed_depot(seed):
    """Moves that were parked as planned, of which one has gone, and to which a failed unit is added."""
    dice = random.Random(seed)
    tracks = [
        Track(id=str(n), length_m=dice.choice([150, 250]), access=dice.choice(["lifo", "free"])) for n in range(3)
    ]
    rows, moves = ((),) * 4, []
    for time in range(30):
        move = TypedMove(time, dice.random() < 0.5, UnitKind(dice.choice("SL")), dice.choice(spots_of(tracks)), 1)
        if after := made(tracks, rows, move, move.planned):
            rows = after
            moves.append(move)
    del moves[dice.randrange(len(moves))]
    moves.insert(dice.randrange(len(moves)), TypedMove(0, True, UnitKind("S", is_retired=True), None, 0))
    return tracks, moves


def fewest_orders(tracks, moves):
    states = {((),) * 4: 0}
    for move in moves:
        before, states = states, {}
        for rows, orders in before.items():
            for spot in spots_of(tracks):
                if after := made(tracks, rows, move, spot):
                    states[after] = min(states.get(after, math.inf), orders + move.weight * (spot != move.planned))
    return min(states.values(), default=None)


@pytest.mark.parametrize("seed", range(30))
def test_no_track_order_can_be_avoided(seed):
    tracks, moves = disturbed_depot(seed)
    rows = ((),) * 4
    spots = TrackSearch(tracks, rows, moves, METRES).spots()
    orders = spots and sum(move.weight * (spot != move.planned) for move, spot in zip(moves, spots, strict=True))
    assert orders == fewest_orders(tracks, moves)
    for move, spot in zip(moves, spots or (), strict=False):
        rows = made(tracks, rows, move, spot)
        assert rows
