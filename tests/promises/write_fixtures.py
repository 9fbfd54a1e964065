"""Have a release write what its users would have stored: `RELEASE/.venv/bin/python write_fixtures.py FOLDER`.

Run it from the root of that release's checkout. The fixtures of a release are written once and never edited.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import httpx
import surface

import rsrp
from services.client import Client
from shared import Plan, Scenario, read, write

INPUTS = Path(__file__).parent / "inputs"
RERAIL = [sys.executable, "-m", "services.cli"]


def rerail(*arguments):
    return subprocess.run([*RERAIL, *map(str, arguments)], check=True, capture_output=True, text=True).stdout.strip()


def write_recovered(folder, scenario, disruptions):
    """A revised scenario with its history, its plan, and the whole day as the release saw it."""
    folder.mkdir()
    revised, plan = folder / "revised.json", folder / "plan.json"
    rerail("solve", scenario, "-o", plan)
    for number, disruption in enumerate(disruptions):
        rerail("recover", revised if number else scenario, plan, disruption, "-o", plan, "--revised", revised)
    write(rsrp.whole_day(read(Scenario, revised), read(Plan, plan)), folder / "whole-day.json")


@contextmanager
def started(*arguments):
    with subprocess.Popen(
        [*RERAIL, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, process_group=0
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def dispatch(client, day):
    """Marks, a restore and an open preview, which the first release did not have."""
    first, second, *_ = (order.id for order in client.orders(day).orders)
    client.mark(day, first, "confirmed")
    client.mark(day, second, "sent")
    client.restore(day, client.versions(day)[-1].version)
    client.wait(client.what_if(day, {"name": "dearer shunting", "costs": {"shunt": 500}}).job_id)


def write_store(folder, data, disruptions):
    """`monday` has several versions and a waiting job. The worker of `tuesday` was killed in the middle of one."""
    keys = {
        role: rerail("keys", "add", f"{role}-holder", "--role", role, "--data-dir", data) for role in ("read", "admin")
    }
    *applied, waiting = (json.loads(path.read_text()) for path in disruptions)
    with started("serve", "--port", 0, "--workers", 0, "--data-dir", data) as service:
        url = service.stdout.readline().split()[-1]
        client = Client(url, keys["admin"])
        with started("worker", "--data-dir", data):
            for day in ("monday", "tuesday"):
                client.wait(client.put_day(day, read(Scenario, INPUTS / "day.json")).job_id)
            for disruption in applied:
                client.wait(client.post_disruption("monday", disruption).job_id)
            dispatch(client, "monday")
        running = client.post_disruption("tuesday", applied[0]).job_id
        with started("worker", "--data-dir", data) as worker:
            solver = next(line for line in map(json.loads, worker.stderr) if line["message"] == "job running")
            os.kill(solver["pid"], signal.SIGSTOP)
            os.killpg(worker.pid, signal.SIGKILL)
        assert client.job(running).status == "running"
        jobs = {"waiting": client.post_disruption("monday", waiting, idempotency_key="4711").job_id, "running": running}
        (folder / "monday.zip").write_bytes(client.export_day("monday"))
        http = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {keys['read']}"}, trust_env=False)
        served = {"routes": surface.routes(http.get("/openapi.json").json())}
        served["metrics"] = surface.metrics(http.get("/metrics").text)
    shutil.copytree(data, folder / "data", ignore=shutil.ignore_patterns("*.log", "*.sock", "*.lock", "lock"))
    for log in (folder / "data").rglob("*.aof"):  # RQ notes each worker's socket, which says where this was run.
        log.write_bytes(log.read_bytes().replace(bytes(data), b"-" * len(bytes(data))))
    (folder / "known.json").write_text(json.dumps({"keys": keys, "jobs": jobs}, indent=1) + "\n")
    return served


def write_surface(path, served):
    """One line for each parameter, field or flag."""
    parts = (surface.signatures, surface.results, surface.files, surface.commands, surface.settings)
    rows = [
        [kind, name, *member]
        for kind, things in ({part.__name__: part() for part in parts} | served).items()
        for name, members in things.items()
        for member in members.items() or [()]
    ]
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))


def main(folder):
    folder.mkdir()
    disruptions = sorted(INPUTS.glob("[0-9]-*.json"))
    write_recovered(folder / "line", INPUTS / "day.json", disruptions[:-1])
    write_recovered(folder / "maintenance", "examples/maintenance/day.json", ["examples/maintenance/fault.json"])
    rerail("export", INPUTS / "day.json", "-o", folder / "tables.xlsx")
    rerail("park", "examples/depots/fons/sh-shuntvalley.json", "-o", folder / "parking.json")
    rerail("shunt", "examples/enkhuizen.json", "-o", folder / "moves.json")
    with tempfile.TemporaryDirectory() as scratch:
        write_surface(folder / "surface.jsonl", write_store(folder, Path(scratch) / "data", disruptions))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
