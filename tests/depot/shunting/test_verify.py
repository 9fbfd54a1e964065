"""The verifier finds each kind of fault when a valid plan, or its station, is changed in one way."""

import pytest

from depot.shunting import verify_moves
from tests.depot.shunting.stations import comes, goes, sections, station, through_layout, valid_plan

TRAINS = [
    comes("1", "p1", "10:00", "X"),
    comes("2", "p2", "11:00", "Y"),
    goes("3", "p1", "15:00", "Y"),
    goes("4", "p2", "16:00", "X"),
]
LAYOUT = through_layout(
    park_tracks=sections(t1=100, t2=100), links=[["west", "w", "p1", "e", "east"], ["w", "p2", "e", "y", "t1", "t2"]]
)


@pytest.fixture(scope="module")
def plan():
    return valid_plan(station(LAYOUT, TRAINS), method="one-stage")


def faults(plan, layout=LAYOUT, trains=TRAINS, **more):
    return "\n".join(fault.message for fault in verify_moves(station(layout, trains, **more), plan))


def with_move(plan, number, move):
    return plan.replace(moves=[move if at == number else old for at, old in enumerate(plan.moves)])


def shifted(plan, number, minutes):
    def later(timed):
        return timed.replace(start=timed.start + 60 * minutes, end=timed.end + 60 * minutes)

    move = plan.moves[number]
    return with_move(plan, number, later(move).replace(legs=[later(leg) for leg in move.legs]))


@pytest.mark.parametrize(
    ("number", "minutes", "fault"),
    [
        (0, -1, "no 3 min for alighting"),
        (2, 1, "no 3 min for boarding"),
        (0, -10, "is not there"),
        (0, 58, "conflicts with the move of"),
        (0, 59, "driver 1, who is still busy"),
        (0, 90, "cannot pass 2/1"),
        (3, 10, "train 4, on p2 at 16:00, cannot leave"),
    ],
)
def test_a_move_at_the_wrong_time(plan, number, minutes, fault):
    assert fault in faults(shifted(plan, number, minutes))


def test_a_route_that_the_layout_lacks(plan):
    move = plan.moves[0]
    assert "no way through" in faults(with_move(plan, 0, move.replace(legs=[move.legs[0].replace(via=["e", "t1"])])))
    assert "as its legs do" in faults(with_move(plan, 0, move.replace(destination="t1")))


def test_trains_that_get_in_the_way(plan):
    passing = comes("r", "p2", "10:04", "", departure="10:04", leaves_at="b")
    assert "conflicts with train r" in faults(plan, trains=[*TRAINS, passing])
    standing = comes("r", "p1", "09:00", "", departure="10:30", leaves_at="b", length_m=100)
    assert "is blocked by train r" in faults(plan, trains=[*TRAINS, standing])
    trapped = comes("r", "p1", "10:01", "", departure="10:02", leaves_at="b", length_m=100)
    assert "train r, on p1 at 10:02, cannot leave" in faults(plan, trains=[*TRAINS, trapped])


def test_a_unit_of_the_wrong_type(plan):
    assert "cannot leave by side a as X" in faults(plan, trains=[*TRAINS[:2], goes("3", "p1", "15:00", "X"), TRAINS[3]])


def test_a_short_or_closed_track_and_the_past(plan):
    assert "does not fit" in faults(plan, LAYOUT | {"park_tracks": sections(t1=99, t2=100)})
    closed = [{"id": "t1", "length_m": 100, "closed": [{"from": "10:00", "until": "10:04"}]}, *sections(t2=100)]
    assert "uses t1 while it is closed" in faults(plan, LAYOUT | {"park_tracks": closed})
    assert "starts before now" in faults(plan, now="10:04")


def test_a_missing_move_and_false_figures(plan):
    assert "left standing at platform p1" in faults(plan.replace(moves=[]), trains=TRAINS[:1])
    assert "states a cost of 1," in faults(plan.replace(cost=1))
    assert "states 3 drivers" in faults(plan.replace(drivers=3))
