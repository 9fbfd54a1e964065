"""Random disruptions in sequence: the short form of benchmarks/disruptions.py, and the command that runs them."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.day_faults import recovery_faults
from benchmarks.disruptions import bad_day
from rsrp import Options, solve
from rsrp.recovery import recover
from rsrp.repair import Repair
from shared import Plan, Scenario, read, write
from shared.disruption import Disruption
from tests.rsrp.random_scenarios import tiny_scenario
from tests.rsrp.revision.small_line import Line, blockage, depot, small_line
from tests.running import ROOT, WEEKDAY, rerail


def play(scenario, seed, count):
    """After each valid plan, a disruption without events must also change nothing."""
    for step in bad_day(scenario, solve(scenario), seed, count, Options()):
        assert step.faults == []
        if step.plan.status != "needs_attention":
            quiet = recover(step.scenario, step.plan, [Disruption(now=step.scenario.now + 420, events=[])])
            assert not any(quiet.plan.changes.counts.values())


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_a_bad_day_in_cramped_depots(seed):
    play(tiny_scenario(seed), seed, 5)


@pytest.mark.parametrize("seed", range(4))
def test_a_bad_day_on_a_small_line(seed):
    play(small_line(spares=1, depots=[depot("B", 200)], km_left=400, changes={"e0700": {"demand": 200}}), seed, 12)


def test_a_bad_day_at_full_size():
    scenario = read(Scenario, WEEKDAY)
    assert [
        fault for step in bad_day(scenario, solve(scenario), 1, 6, Options(time_limit=4)) for fault in step.faults
    ] == []


def test_the_example_blockage_has_its_known_whole_cost():
    """Lost service that no choice avoids is 94% of it, so 0.5% is less than a tenth of what a choice can affect."""
    scenario = read(Scenario, WEEKDAY)
    plan, blockages = solve(scenario), [read(Disruption, WEEKDAY.with_name("blockage.json"))]
    recovery = recover(scenario, plan, blockages)
    assert list(recovery_faults(scenario, plan, blockages, *recovery)) == []
    assert recovery.plan.recovery.lost_km == 321
    assert recovery.plan.recovery.whole_cost == pytest.approx(871_600, rel=0.005)


def test_a_hurried_recovery_is_valid_and_says_what_it_left_out():
    scenario = read(Scenario, WEEKDAY)
    plan = solve(scenario)
    blockages = [read(Disruption, WEEKDAY.with_name("blockage.json"))]
    hurried = recover(scenario, plan, blockages, wanted_within=0)
    assert hurried.plan.status != "needs_attention"
    assert list(recovery_faults(scenario, plan, blockages, *hurried)) == []
    assert any("no time to choose" in cap for cap in hurried.plan.recovery.caps)


@pytest.fixture
def files(tmp_path):
    line = Line()
    write(line.scenario, tmp_path / "day.json")
    write(line.plan, tmp_path / "plan.json")
    return [tmp_path / name for name in ("day.json", "plan.json", "event.json")]


def test_the_command_recovers_from_its_own_output(files):
    for now, until in (("06:55", "08:00"), ("06:00", "09:00")):
        files[2].write_text(json.dumps({"now": now, "events": [blockage("BC", "07:00", until, "x")]}))
        done = rerail("recover", *files, "-o", files[1], "--revised", files[0])
        assert done.returncode == 0, done.stderr
        assert "changes: 8 shortened" in done.stdout
    assert "applied at 06:55" in done.stdout
    assert len(read(Plan, files[1]).changes.shortened) == 8
    assert rerail("check", *files[:2]).returncode == 0


def test_the_command_names_the_bad_file_and_writes_nothing(files):
    files[2].write_text(json.dumps({"now": "07:00", "events": [{"kind": "cancel", "trips": ["nope"]}]}))
    before = files[1].read_bytes()
    done = rerail("recover", *files, "-o", files[1])
    assert (done.returncode, done.stderr) == (2, f"{files[2]}: events[0] (cancel).trips: unknown trip 'nope'\n")
    assert files[1].read_bytes() == before


def test_the_example_disruptions_fit_the_example_day():
    examples = [read(Disruption, path) for path in sorted((ROOT / "examples" / "disruptions").glob("*.json"))]
    scenario = read(Scenario, WEEKDAY)
    recovery = recover(scenario, solve(scenario), examples)
    assert recovery.plan.status != "needs_attention"
    assert recovery.plan.changes.shortened


def test_a_hurried_outline_that_cannot_be_parked_is_chosen_again_with_its_compositions(monkeypatch):
    """The routing is made to fail on the outline, as it does where the depots are too full for the planned trains."""
    carried_out, outlines = Repair._carried_out, []

    def failing_on_an_outline(repair, choices, step):
        outlines.append(choices.is_outline)
        answer = carried_out(repair, choices, step)
        return replace(answer, plan=answer.plan.replace(status="needs_attention")) if choices.is_outline else answer

    monkeypatch.setattr(Repair, "_carried_out", failing_on_an_outline)
    scenario, blockages = read(Scenario, WEEKDAY), [read(Disruption, WEEKDAY.with_name("blockage.json"))]
    plan = recover(scenario, solve(scenario), blockages, wanted_within=0).plan
    assert outlines[:2] == [True, False]
    assert (plan.status != "needs_attention", plan.recovery.lost_km) == (True, 321)
