"""The worked recovery of the manual is still what the solver does."""

import pytest

from benchmarks.worked_recovery import FILES, table_row
from rsrp import recover, solve, whole_day
from shared import Scenario, read, verify_recovery
from shared.clock import clock
from shared.disruption import Disruption
from tests.running import ROOT


def test_the_page_states_the_figures_and_the_holds_of_the_recovery():
    day, blockage = read(Scenario, FILES / "day.json"), read(Disruption, FILES / "blockage.json")
    plan = solve(day)
    revised, new_plan = recover(day, plan, [blockage])
    assert verify_recovery(day, plan, [blockage], revised, new_plan) == []
    assert new_plan.recovery.whole_cost == pytest.approx(20_002.5)
    assert table_row("As given", new_plan) in (ROOT / "docs" / "worked-recovery.md").read_text(encoding="utf-8")
    holds = [(h.station, clock(h.until), h.cause) for trip in whole_day(revised, new_plan).trips for h in trip.holds]
    assert sorted(holds) == [
        ("CAR", "07:25", "own_train"),
        ("CAR", "07:35", "own_train"),
        ("CAR", "07:58", "restriction"),
        ("DUN", "07:58", "restriction"),
        ("ELM", "08:13", "own_train"),
    ]
