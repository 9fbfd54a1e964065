"""Very small recoveries, held against a search over every choice."""

import pytest

from rsrp import recover, solve
from shared import Scenario, parse
from shared.disruption import Disruption
from tests.rsrp.revision.exhaustive_choices import SmallCase, least_whole_cost
from tests.rsrp.revision.small_line import EXACT


@pytest.mark.parametrize("seed", range(25))
def test_a_small_recovery_has_the_least_whole_cost_and_proves_it(seed):
    case = SmallCase.drawn(seed)
    day = parse(Scenario, case.scenario())
    first = solve(day, EXACT)
    plan = recover(day, first, [parse(Disruption, case.disruption(*first.trains["e1"]))], EXACT).plan
    least = least_whole_cost(case)
    assert plan.status == "optimal"
    assert plan.recovery.whole_cost == pytest.approx(least, abs=0.01)
    assert least - 1 <= plan.recovery.lower_bound <= least
