"""Each part of the loop earns its place: a swap, a cut, a priced route and a branch each decide a case."""

import pytest

from rsrp import Options
from rsrp.routing.effort import Effort
from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.regions import regions
from rsrp.routing.tree.tree import Tree
from shared.rules.fleet_limits import limits_by_unit
from tests.rsrp.exhaustive import optimum
from tests.rsrp.routing.days import day, exactly, trip


def two_arrivals_on_one_track(second_km, **units):
    """A1 and then A2 enter Q1. As planned, A1 would leave first, from behind A2."""
    trips = [
        trip("in1", "PQ", "06:00", "06:30", fixed=["A1"]),
        trip("in2", "PQ", "06:10", "06:40", fixed=["A2"]),
        trip("out1", "QP", "07:00", "07:30", planned=["A1"], km=second_km),
        trip("out2", "QP", "07:10", "07:40", planned=["A2"]),
    ]
    return day({"P1": (2,), "P2": (2,), "Q1": (4,)}, trips, {"A1": {}, "A2": {}} | units)


def test_a_swap_rescues_the_routes():
    plan = exactly(two_arrivals_on_one_track(10))
    assert (plan.trains["out1"], plan.trains["out2"]) == (["A2"], ["A1"])
    assert (plan.statistics.swaps, plan.statistics.cuts, plan.figures.cancelled) == (2, 0, 0)


def test_a_swap_is_made_where_the_km_allow_it():
    plan = exactly(two_arrivals_on_one_track(30, A2={"km_left": 40}))
    assert (plan.trains["out1"], plan.figures.cancelled) == (["A2"], 0)


def test_no_swap_is_made_where_the_km_forbid_it():
    scenario = two_arrivals_on_one_track(30, A2={"km_left": 39})
    plan = exactly(scenario)
    assert plan.trains["out1"] == []
    assert plan.cost == pytest.approx(optimum(scenario))


def test_a_cut_changes_the_compositions():
    """The early trip wants the long unit and the late one the short, but the short one stands in front."""
    trips = [trip("early", "PQ", "06:00", "06:30", demand=100), trip("late", "PQ", "07:00", "07:30", demand=50)]
    roomy = exactly(day({"P1": (2, "A1"), "P2": (1, "E1"), "Q1": (3,)}, trips))
    tight = exactly(day({"P1": (3, "A1", "E1"), "Q1": (3,)}, trips))
    assert (roomy.trains, roomy.statistics.cuts) == ({"early": ["A1"], "late": ["E1"]}, 0)
    assert tight.trains == {"early": ["E1"], "late": ["A1"]}
    assert tight.statistics.cuts >= 1


def test_pricing_finds_a_route_that_the_seed_lacks():
    """The flow keeps one unit on the train all day. Neither unit has the km, so a second must take over."""
    trips = [
        trip("t1", "PQ", "06:00", "06:30", next="t2", max_units=2),
        trip("t2", "QP", "06:40", "07:10", next="t3", max_units=2, reverses=True),
        trip("t3", "PQ", "07:20", "07:50", next="t4", max_units=2),
        trip("t4", "QP", "08:00", "08:30", max_units=2),
    ]
    scenario = day({"P1": (2, "A1"), "P2": (2, "A2"), "Q1": (2,)}, trips, {u: {"km_left": 30} for u in ("A1", "A2")})
    plan = exactly(scenario)
    assert (plan.figures.cancelled, plan.figures.shunts) == (0, 2)
    assert sorted(route.km for route in plan.routes) == [20, 30]
    assert plan.statistics.priced_columns > 0
    assert plan.cost == pytest.approx(optimum(scenario))


def test_a_fractional_relaxation_needs_branching():
    """Q has room for the short unit and half of the long one, which is what the LP sends."""
    trips = [trip("t1", "PQ", "06:00", "06:30", demand=50), trip("t2", "PQ", "06:10", "06:40", demand=100)]
    scenario = day({"P1": (2, "A1"), "P2": (1, "E1"), "Q1": (2,)}, trips)
    limits = limits_by_unit(scenario)
    tree = Tree(
        CompositionNetwork(regions(scenario, limits)[0]),
        limits,
        Effort.start(Options(gap=0, solver="highs"), scenario, None),
    )
    root = tree.master.relax(())
    plan = exactly(scenario)
    assert not tree.loop.is_whole(root)
    assert root.cost < plan.lower_bound - 1
    assert plan.cost == pytest.approx(optimum(scenario))
    assert (plan.statistics.nodes > 1, plan.statistics.cuts) == (True, 0)
