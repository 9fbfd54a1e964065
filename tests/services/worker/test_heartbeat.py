"""A solve that hangs is noticed by its silence, whether or not it uses the CPU. One that is only slow is left alone."""

from types import SimpleNamespace

import pytest

import rsrp
from services.settings import Settings
from services.worker import heartbeat
from shared import Scenario, read
from tests.running import TINY


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, work=0)
    time = SimpleNamespace(monotonic=lambda: clock.now, process_time=lambda: clock.work, thread_time=lambda: 0)
    monkeypatch.setattr(heartbeat, "time", time)
    return clock


def beside_a_solve(time_limit):
    job = SimpleNamespace(time_limit=time_limit, kind="plan", publish_within=None)
    return heartbeat.Heartbeat(
        None, None, SimpleNamespace(jobs=[job], planned=False, approval=False), Settings(lease_seconds=2)
    )


@pytest.mark.parametrize(("now", "work", "fault"), [(25, 0, "for 20 s"), (70, 65, "in 60 s of work")])
def test_a_silent_solve_is_at_fault_until_it_asks_whether_to_stop(clock, now, work, fault):
    beside = beside_a_solve(600)
    clock.now, clock.work = now, work
    assert beside.fault() == f"the solve gave no sign of life {fault}"
    rsrp.solve(read(Scenario, TINY / "tiny-3.json"), should_stop=beside.should_stop)
    assert beside.fault() is None


def test_a_solve_that_gets_little_cpu_has_a_minute_beyond_its_time_limit(clock):
    beside, faults = beside_a_solve(1), []
    for clock.now, clock.work in [(30, 2), (60, 4), (62, 5)]:
        faults.append(beside.fault())
    assert faults == [None, None, "the solve ran far past its time limit"]
