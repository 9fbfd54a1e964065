"""A conflict is real and as small as claimed, and every remedy does what it says when it is applied."""

from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st

from depot.planner.depot_file import DepotTrack
from depot.planner.parking import park
from tests.depot.planner.second_opinion import depot_of, example, parkings, random_depot, stay


def applied(depot, remedy):
    stays = {stay.id: stay for stay in depot.stays}
    named, tracks = [stays[name] for name in remedy.stays], depot.tracks
    match remedy.kind:
        case "swap":
            stays |= {a.id: a.replace(departure=b.departure) for a, b in (named, named[::-1])}
        case "platform":
            del stays[named[0].id]
        case "move":
            stays[named[0].id] = named[0].replace(moves=remedy.moves)
        case "metres":
            tracks = [t.replace(length_m=t.length_m + remedy.metres * (t.id == remedy.place)) for t in tracks]
        case "track":
            tracks = [*tracks, DepotTrack(id="new", length_m=remedy.metres)]
            stays[named[0].id] = named[0].replace(allowed_tracks=None)
    return depot.replace(stays=list(stays.values()), tracks=tracks)


@given(seed=st.integers(0, 10**6), free=st.booleans())
def test_conflicts_are_smallest_and_remedies_work(seed, free):
    depot = random_depot(seed, free=free)
    answer = park(depot)
    parkable = {frozenset(s.id for s, t in zip(depot.stays, tracks, strict=True) if t) for tracks in parkings(depot)}
    if not answer.unparked:
        assert (answer.conflict, answer.remedies) == (None, [])
        return
    assert frozenset(answer.conflict.stays) not in parkable
    assert answer.conflict.smallest
    smaller = combinations([stay.id for stay in depot.stays], len(answer.conflict.stays) - 1)
    assert all(frozenset(names) in parkable for names in smaller)
    for remedy in answer.remedies:
        assert park(applied(depot, remedy)).unparked <= remedy.unparked < answer.unparked, remedy


def test_crossing_stays_are_named_with_a_swap_a_platform_and_a_move():
    answer = park(depot_of([100, 100], [(1, 5), (2, 6), (3, 7), (8, 9)]))
    assert answer.conflict.stays == ["A", "B", "C"]
    assert "03:00 leave in the order in which they came" in answer.conflict.message
    assert [remedy.kind for remedy in answer.remedies] == ["swap", "platform", "move", "track"]


def test_a_short_track_is_told_how_many_metres_it_lacks():
    answer = park(depot_of([88.5], [(1, 5), (2, 4)]))
    assert "need 100 m" in answer.conflict.message
    assert [(remedy.place, remedy.metres) for remedy in answer.remedies if remedy.kind == "metres"] == [("T1", 11.5)]


def test_starting_positions_that_block_each_other_are_the_conflict():
    stays = [stay(None, 5, track="T1", position=0), stay(None, 6, track="T1", position=1)]
    answer = park(depot_of([100, 100], stays))
    assert (answer.unparked, answer.conflict.stays, answer.remedies[0].kind) == (1, ["A", "B"], "swap")


def test_koge_s_weekend_has_two_left_over_and_remedies_that_work():
    depot = example("fons-kj-weekend")
    answer = park(depot)
    assert (answer.unparked, answer.conflict.smallest) == (2, True)
    assert park(depot.replace(stays=[stay for stay in depot.stays if stay.id in answer.conflict.stays])).unparked == 1
    assert {"platform", "metres"} <= {remedy.kind for remedy in answer.remedies}
    assert all(park(applied(depot, remedy)).unparked == 1 for remedy in answer.remedies)
