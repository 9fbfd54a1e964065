"""A depot with one dead-end track: its model in the master is exact, and such a day is proven."""

import math

import pytest

from benchmarks.synthetic import generate
from rsrp.routing.master.one_track import StackModel, has_one_track
from tests.rsrp.exhaustive import optimum
from tests.rsrp.random_scenarios import tiny_scenario
from tests.rsrp.routing.days import day, exactly, trees, trip


def bound_of(scenario, with_tracks):
    bound = 0
    for master in (tree.master for tree in trees(scenario)):
        master.seed(None)
        for depot in range(len(master.network.region.depots)):
            if with_tracks and has_one_track(master.network, depot):
                StackModel(master.network, depot).extend(master.lp, len(master.network.events), math.inf)
        bound += relaxation.cost if (relaxation := master.relax(())) else math.inf
    return bound


def test_the_lp_knows_which_unit_is_in_front_after_the_start_too():
    trips = [
        trip("in", "QP", "06:00", "06:30", allowed_types=["E"]),
        trip("out", "PQ", "07:00", "07:30", demand=100, km=100),
    ]
    scenario = day({"P1": (9, "A1"), "Q1": (9, "E1")}, trips)
    assert (bound_of(scenario, False), bound_of(scenario, True)) == pytest.approx((6 + 100, 6 + 60 + 500))


def test_it_never_cuts_off_a_plan():
    raised = 0
    for scenario in map(tiny_scenario, range(100)):
        if (best := optimum(scenario)) is not None:
            bound = bound_of(scenario, True)
            assert bound <= best + 0.01, scenario.name
            raised += bound > bound_of(scenario, False) + 0.01
    assert raised >= 3


def test_a_line_between_one_track_depots_is_proven_within_one_percent():
    whole = generate("one-track", 2)
    exactly(whole.replace(trips=[each for each in whole.trips if each.line == "A"]), gap=0.01, time_limit=300)
