"""Coaches run only behind a locomotive: in a first plan, in the verifier's eyes, and after a locomotive has failed."""

import pytest

import rsrp
from rsrp.reporting.reasons import Reasons
from rsrp.revision.choice.offers.fleet import CoarseMenu, TrainMenu
from shared import Scenario, parse, verify
from shared.disruption import Disruption
from tests.rsrp.routing.days import COSTS, exactly, trip

LOCO = {"id": "Loco", "length_m": 20, "seats": 0, "cost_per_km": 3}
RAKE = {"id": "Rake", "length_m": 130, "seats": 400, "cost_per_km": 1, "powered": False}
RUNS = [
    ("o0800", "AE", "08:00", "08:32", "i0850"),
    ("i0850", "EA", "08:50", "09:22", None),
    ("o1030", "AE", "10:30", "11:02", "i1120"),
    ("i1120", "EA", "11:20", "11:52", None),
]


def branch_line(needs=None, **fields):
    """Two round trips from A, where a rake and two locomotives stand. E has no depot."""
    needs = {"km": 40, "demand": 300, "max_units": 2, "reverses": True} | (needs or {})
    units = [("C1", "Rake", "A1", 0), ("L1", "Loco", "A1", 1), ("L2", "Loco", "A2", 0)]
    day = {
        "format": 1,
        "name": "branch line",
        "unit_types": [LOCO, RAKE],
        "costs": COSTS,
        "depots": [{"station": "A", "tracks": [{"id": f"A{n}", "length_m": 200, "access": "free"} for n in (1, 2, 3)]}],
        "units": [dict(zip(("id", "type", "track", "position"), unit, strict=True)) for unit in units],
        "trips": [trip(*run, next=following, **needs) for *run, following in RUNS],
    }
    return parse(Scenario, day | fields)


def after_the_failure_of(*units):
    day = branch_line(decisions=[{"id": "d", "kind": "pin_unit", "unit": "L1", "trip": "o0800"}])
    events = [{"kind": "unit_failure", "unit": unit} for unit in units]
    scenario, plan = rsrp.recover(day, rsrp.solve(day), [parse(Disruption, {"now": "09:40", "events": events})])
    assert verify(scenario, plan) == []
    return scenario, plan


def test_every_train_has_a_locomotive_though_the_rake_alone_would_be_cheaper():
    day = branch_line()
    assert [sorted(day.unit[unit].type for unit in train.units) for train in exactly(day).trips] == [
        ["Loco", "Rake"]
    ] * 4


def test_the_verifier_refuses_coaches_alone():
    railcars = branch_line(unit_types=[LOCO, RAKE | {"powered": True}])
    faults = verify(branch_line(), exactly(railcars))
    assert [fault.message for fault in faults] == [f"trip {run[0]} has no powered unit" for run in RUNS]


def test_a_failed_locomotive_is_replaced():
    _, plan = after_the_failure_of("L1")
    assert sorted(plan.trains["o1030"]) == sorted(plan.trains["i1120"]) == ["C1", "L2"]


def test_a_train_does_not_run_once_every_locomotive_has_failed_and_the_reason_says_so():
    scenario, plan = after_the_failure_of("L1", "L2")
    assert plan.trains["o1030"] == plan.trains["i1120"] == []
    assert (
        Reasons(scenario, plan).why("o1030") == "L1 has failed and L2 has failed, and no other powered unit may run it"
    )


def test_a_trip_that_allows_only_coaches_says_why_it_cannot_run():
    day = branch_line({"allowed_types": ["Rake"]})
    assert Reasons(day, exactly(day)).why("o0800") == "the fleet has no powered unit that may haul it, only Rake"


def test_a_coach_can_be_pinned_to_a_trip():
    plan = exactly(
        branch_line({"demand": 0}, decisions=[{"id": "d", "kind": "pin_unit", "unit": "C1", "trip": "o1030"}])
    )
    assert (len(plan.trains["o0800"]), len(plan.trains["o1030"]), "C1" in plan.trains["o1030"]) == (1, 2, True)


@pytest.mark.parametrize("types", [[LOCO, RAKE], [RAKE, LOCO]])
def test_a_recovery_is_offered_hauled_trains_and_counts_each_by_its_locomotive(types):
    day = branch_line(unit_types=types)
    fine = TrainMenu(day, {"C1"})
    assert set(fine.every(day.trips[0])) == {fine.like(units) for units in (["L1"], ["L1", "L2"], ["L1", "C1"])}
    coarse = CoarseMenu(fine, day.trips)
    assert coarse.every(day.trips[0]) == [coarse.like(["L1", "C1"])] == [coarse.of(["L2"])]
    assert coarse.has_retired(coarse.of(["L1", "C1"])) and coarse.rate(coarse.of(["L2"]), 300) == 4
