"""Føns's depots: his objectives under his choices, and the choices that the planner makes itself."""

import json
from random import Random

import pytest

from benchmarks.parking import left_to_the_planner
from depot.planner.checking import check_depot
from depot.planner.parking import ParkOptions, park
from shared.clock import seconds
from tests.depot.planner.second_opinion import (
    DEPOTS,
    assert_valid,
    depot_of,
    example,
    parkings,
    price,
    random_depot,
    stay,
)

PUBLISHED = json.loads((DEPOTS / "fons-published.json").read_text())
NIGHT = [{"from": "01:00", "until": "06:00"}]
PLATFORMS = [{"id": name, "tracks": ["T1"], "length_m": 100} for name in ("P1", "P2")]


def by(platform):
    return {"arrival_platform": platform, "departure_platform": platform}


@pytest.mark.parametrize("name", [name for name, known in PUBLISHED.items() if "unparked" in known])
def test_his_results_under_his_choices(name):
    depot, known = example(f"fons/{name}"), PUBLISHED[name]
    answer = park(depot)
    assert (answer.status, answer.cost) == ("optimal", known.get("objective", answer.cost))
    assert assert_valid(depot, answer.stays) == answer.unparked == known["unparked"]


@pytest.mark.parametrize("name", PUBLISHED)
def test_his_feasibility_check(name):
    """He counts some equal departures as crossings, though they block nothing."""
    depot, known = example(f"fons/{name}"), PUBLISHED[name]
    check = check_depot(depot).model_dump()
    for figure in {"most_crossings", "drivers", "peak_stock_m"} & set(known):
        assert check[figure] == known[figure], figure
    ties = len(depot.stays) - len({stay.departure for stay in depot.stays})
    assert 0 <= known.get("crossings", check["crossings"]) - check["crossings"] <= ties


def test_the_check_finds_what_needs_moves_at_hillerod():
    check = check_depot(example("fons/hi-weekday"))
    assert (check.no_common_track, [overflow.platform for overflow in check.overflows]) == (["12", "13"], ["P1"])


@pytest.mark.parametrize(
    ("name", "moves", "at_platforms"), [("hi-weekday", 8, 0), ("sh-shuntvalley", 1, 0), ("kl-weekend", 0, 2)]
)
def test_the_planner_finds_his_moves_and_platforms_itself(name, moves, at_platforms):
    depot = left_to_the_planner(example(f"fons/{name}"))
    answer = park(depot)
    assert assert_valid(depot, answer.stays) == 0
    assert answer.cost - answer.costs.get("move", 0) == PUBLISHED[name]["objective"]
    assert answer.costs.get("move", 0) == moves * depot.costs.move
    assert sum((stay.moves or [stay])[-1].track.startswith("P") for stay in answer.stays) >= at_platforms
    events = [time for stay in depot.stays for time in (stay.arrival, stay.departure)]
    for move in (move for parked in answer.stays for move in parked.moves if not move.track.startswith("P")):
        assert min(abs(move.at - time) for time in events) >= 1200 / answer.check.drivers


@pytest.mark.parametrize("method", ["mip", "lazy", "branch-and-price", "nested"])
def test_every_method_chooses_moves_alike(method):
    answer = park(left_to_the_planner(example("fons/sh-shuntvalley")), ParkOptions(method=method))
    assert (answer.status, answer.cost) == ("optimal", 264)


@pytest.mark.parametrize("method", ["mip", "nested"])
def test_one_platform_stays_clear_each_night(method):
    """The track takes nobody. Two units want different platforms one night, and a third the other the next."""
    stays = [stay(2, 5, **by("P1")), stay(2.5, 5, **by("P2")), stay(2.6, 4, **by("P2")), stay(26, 29, **by("P1"))]
    nights = [*NIGHT, {"from": "25:00", "until": "30:00"}]
    answer = park(depot_of([10], stays, platforms=PLATFORMS, nights=nights), ParkOptions(method=method))
    assert [stay.track for stay in answer.stays] == [None, "P2", "P2", "P1"]


def test_an_early_arrival_waits_on_a_track_until_the_night_begins():
    depot = depot_of([50], [stay(0, 5, **by("P1")), stay(2, 9, **by("P1"))], platforms=PLATFORMS, nights=NIGHT)
    first, second = park(depot).stays
    assert (first.track, second.track) == ("T1", "T1")
    assert [(move.at, move.track) for move in first.moves] == [(seconds("01:00"), "P1")]


@pytest.mark.parametrize("seed", range(15))
def test_the_two_models_agree_on_random_moves_and_nights(seed):
    random = Random(seed)
    platforms = [PLATFORMS[0], PLATFORMS[1] | {"tracks": random.choice([["T2"], ["T1", "T2"]])}]
    stays = []
    for _ in range(5):
        calls = {f"{side}_platform": random.choice(["P1", "P2"]) for side in ("arrival", "departure")}
        stays.append(stay(arrival := random.randint(0, 4), arrival + random.randint(1, 4), **calls))
    fields = {"platforms": platforms, "nights": NIGHT, "intermediate_moves": {}, "costs": {"track_used": 1}}
    depot = depot_of([100, 50, 50], stays, **fields)
    compact, by_track = (park(depot, ParkOptions(method=method)) for method in ("mip", "nested"))
    assert (compact.status, by_track.status, compact.cost) == ("optimal", "optimal", by_track.cost)
    for answer in (compact, by_track, park(depot, ParkOptions(swap="auto"))):
        assert assert_valid(depot, answer.stays) == answer.unparked
        assert answer.cost <= compact.cost


def test_no_move_is_made_without_leave():
    depot = left_to_the_planner(example("fons/sh-shuntvalley")).replace(intermediate_moves=None)
    answer = park(depot)
    assert (answer.unparked, answer.conflict.stays) == (1, ["4"])
    assert "move" in [remedy.kind for remedy in answer.remedies]


@pytest.mark.parametrize("name", ["ba-weekday", "kl-weekday", "fm-weekday-17crossings", "kj-weekend"])
def test_his_counts_of_equal_plans(name):
    depot = example(f"fons/{name}")
    answer = park(depot, ParkOptions(alternatives=50))
    assert (1 + len(answer.alternatives), answer.all_alternatives) == (PUBLISHED[name]["equal_plans"], True)
    for alternative in answer.alternatives:
        assert assert_valid(depot, alternative.stays) == answer.unparked


@pytest.mark.parametrize("seed", range(12))
def test_the_alternatives_are_all_the_plans_of_equal_cost(seed):
    depot = random_depot(seed, count=4, priced=True)

    def identity(tracks):
        return tuple(track is None for track in tracks) if None in tracks else tuple(tracks)

    answer = park(depot, ParkOptions(alternatives=99))
    found = [identity([stay.track for stay in plan.stays]) for plan in (answer, *answer.alternatives)]
    assert answer.all_alternatives
    assert len(set(found)) == len(found)
    assert set(found) == {identity(tracks) for tracks in parkings(depot) if price(depot, tracks) == answer.cost}
