"""The alerts fire when they should and on metrics that exist, and systemd leaves a killed solve to its worker."""

import re
import shutil
import subprocess
from configparser import ConfigParser
from pathlib import Path

import pytest

from tests.running import ROOT
from tests.services.processes import Processes

DEPLOY = ROOT / "deploy"


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")
def test_the_alerts_pass_their_rule_tests():
    command = ["promtool", "test", "rules", Path(__file__).with_name("alerts_test.yml")]
    tested = subprocess.run(command, capture_output=True, text=True, check=False)
    assert tested.returncode == 0, tested.stdout + tested.stderr


def test_the_alerts_use_only_metrics_that_the_service_exports(tmp_path):
    with Processes(tmp_path) as processes:
        processes.redis("--maxmemory", "100mb")
        first = processes.serve(workers=1)
        first.planned_day()
        feed = shutil.make_archive(tmp_path / "feed", "zip", ROOT / "examples" / "gtfs" / "fjord")
        first.client.put_feed(Path(feed).read_bytes())
        service = processes.serve(replicas=1)
        exported = set(re.findall(r"^rerail_\w+", service.http.get("/metrics").text, re.MULTILINE))
    assert set(re.findall(r"rerail_\w+", (DEPLOY / "alerts.yml").read_text(encoding="utf-8"))) <= exported


@pytest.mark.parametrize("name", ["rerail.service", "rerail-worker@.service"])
def test_a_unit_outlives_a_solve_that_is_killed_for_memory(name):
    unit = ConfigParser(interpolation=None)
    unit.read(DEPLOY / "systemd" / name, encoding="utf-8")
    assert unit["Service"]["OOMPolicy"] == "continue"
