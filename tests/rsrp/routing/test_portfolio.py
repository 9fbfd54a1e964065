"""The portfolio shares work by success, accounts for it, and is exact without any of its heuristics."""

from collections import Counter
from itertools import pairwise

import pytest

from benchmarks.synthetic import generate
from rsrp import Options, solve
from rsrp.routing.heuristics.portfolio import HEURISTICS, Share
from rsrp.routing.network.regions import regions
from rsrp.solve import route_and_park
from shared import InputError, Plan, read, verify, write
from shared.rules.fleet_limits import limits_by_unit
from tests.rsrp.exhaustive import optimum
from tests.rsrp.random_scenarios import tiny_scenario
from tests.rsrp.routing.days import day, exactly, trip
from tests.running import rerail

ONE_TRIP = day({"P1": (2, "A1"), "Q1": (2,)}, [trip("t", "PQ", "06:00", "07:00")])


def turns_of(*gains):
    """How 300 equal turns are shared among searches that always close these shares of the gap."""
    shares = {Share(Counter()): gain for gain in gains}
    for _ in range(300):
        share = min(shares, key=lambda each: each.due)
        share.charge(2500, shares[share])
        share.turns += 1
    return [share.turns for share in shares]


def test_work_goes_to_the_search_that_succeeds_and_none_is_starved():
    much, little, none = turns_of(0.02, 0.002, 0)
    assert much > 5 * little and little > 2 * none and none > 2
    assert turns_of(0, 0, 0) == [100, 100, 100]


def test_the_tree_alone_finds_the_optimum():
    solvable = [(each, best) for each in map(tiny_scenario, range(25)) if (best := optimum(each)) is not None]
    for scenario, best in solvable:
        plan = exactly(scenario, without=tuple(HEURISTICS))
        assert (plan.cost, list(plan.statistics.searches)) == (pytest.approx(best), ["tree"])
    assert len(solvable) > 15


def test_the_statistics_say_who_found_the_plan_and_one_seed_gives_one_plan():
    scenario, options = generate("intercity-2", 2), Options(time_limit=600, without=("propagation", "beam"))
    plan, again = (route_and_park(scenario, options, has_enough=lambda state: state.work > 11_000) for _ in range(2))
    searches = plan.statistics.searches
    assert (plan.trips, searches, verify(scenario, plan)) == (again.trips, again.statistics.searches, [])
    assert searches["sweep"].improvements == 1 and searches["polishing"].improvements > 0
    assert not {"propagation", "beam"} & set(searches)
    assert 0.7 * plan.statistics.work < sum(each.work for each in searches.values()) <= plan.statistics.work


def test_a_new_heuristic_needs_only_a_line_in_the_list(monkeypatch):
    class Idle:
        def __init__(self, bench):
            self.master = bench.master

        def suits(self):
            return True

        def run(self, budget):
            self.master.other_work += 7

    monkeypatch.setitem(HEURISTICS, "idle", Idle)
    idle = route_and_park(ONE_TRIP, Options(), has_enough=lambda _: True).statistics.searches["idle"]
    assert (idle.work, idle.improvements) == (7 * idle.calls, 0)


@pytest.mark.parametrize(("without", "cause"), [(("bean",), "should be one of sweep, .*'bean'"), ("beam", "a tuple")])
def test_a_wrong_name_is_refused(without, cause):
    with pytest.raises(InputError, match=f"without: .*{cause}"):
        solve(ONE_TRIP, Options(without=without))


def test_the_command_leaves_a_heuristic_out(tmp_path):
    write(ONE_TRIP, tmp_path / "day.json")
    rerail("solve", tmp_path / "day.json", "-o", tmp_path / "plan.json", "--without", "dive", "--without", "beam")
    assert list(read(Plan, tmp_path / "plan.json").statistics.searches) == ["tree"]


def test_routes_that_are_slow_to_fit_do_not_keep_the_work_from_the_heuristics():
    """Three units short of km share a line, and its LP needs artificials for hundreds of rounds."""
    whole, works = generate("through-km30", 11), []
    line = min(regions(whole, limits_by_unit(whole)), key=lambda region: len(region.trips))
    scenario = whole.replace(trips=line.trips, units=line.units, depots=line.depots)
    route_and_park(scenario, Options(time_limit=60), has_enough=lambda s: works.append(s.work) or s.work > 15_000)
    assert works[-1] > 15_000 and max(later - earlier for earlier, later in pairwise(works)) < 10_000
