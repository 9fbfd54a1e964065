"""The second promise: what users stored with a release opens whole, and the day can be recovered from there."""

import io
import json
import shutil
import zipfile
from itertools import pairwise
from pathlib import Path

import httpx
import pytest

import rsrp
from depot.planner.answer import Answer
from services.client import Client
from services.settings import Settings
from services.store import layout
from services.store.connection import connect
from services.store.plans import differences
from services.store.plans import stored as plans
from shared import Plan, Scenario, parse, read, verify
from shared.clock import clock
from shared.disruption import Disruption
from tests.running import ROOT, rerail
from tests.services.processes import Processes, eventually

INPUTS = Path(__file__).parent / "inputs"
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.jsonl"))
NOW = 8 * 3600 + 20 * 60
EVENTS = {
    "nothing new": [],
    "a delay of a piece": [{"kind": "delay", "trip": "e0830", "minutes": 4}],
    "a failure": [{"kind": "unit_failure", "unit": "d3"}],
    "a longer blockage": [
        {"kind": "blockage", "id": "middle", "between": ["B", "C"], "from": "07:25", "until": "09:20"}
    ],
    "the blockage withdrawn": [{"kind": "withdraw", "disruption": "signal-fault"}],
    "the failure withdrawn": [{"kind": "withdraw", "disruption": "failure"}],
    "the pin lifted": [{"kind": "lift", "decision": "advert"}],
}


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def stored(path):
    return json.loads(path.read_bytes())


def lost(then, now, path=""):
    """The values of a JSON document that another lacks or has otherwise. It may have more fields."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [each for name in then for each in lost(then[name], now.get(name), f"{path}.{name}")]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [each for at, pair in enumerate(zip(then, now, strict=True)) for each in lost(*pair, f"{path}[{at}]")]
    return [] if then == now else [f"{path}: {then!r} became {now!r}"]


def as_run(trips, before="99:00"):
    """Where, when and with which units the trips of a whole day run. Reasons may be reworded."""
    facts = ("origin", "destination", "departure", "arrival", "units", "status", "empty_run", "piece_of")
    return {trip["id"]: [trip.get(fact) for fact in facts] for trip in trips if trip["departure"] < before}


def recovered(folder, events):
    scenario, plan = read(Scenario, folder / "revised.json"), read(Plan, folder / "plan.json")
    scenario, plan = rsrp.recover(scenario, plan, [parse(Disruption, {"now": clock(NOW), "events": events})])
    assert plan.status != "needs_attention"
    assert verify(scenario, plan) == []
    day = rsrp.whole_day(scenario, plan).model_dump(mode="json")
    assert as_run(day["trips"], clock(NOW)) == as_run(stored(folder / "whole-day.json")["trips"], clock(NOW))
    return scenario, plan


@pytest.mark.parametrize("name", ["line", "maintenance"])
def test_a_revised_scenario_and_its_plan_open_whole(release, name):
    folder = release / name
    scenario, plan = read(Scenario, folder / "revised.json"), read(Plan, folder / "plan.json")
    assert verify(scenario, plan) == []
    assert lost(stored(folder / "plan.json"), plan.model_dump(mode="json")) == []
    written = stored(folder / "revised.json")
    history = written.pop("history")
    assert lost(written, scenario.model_dump(mode="json")) == []
    assert lost(history["disruptions"], scenario.history.model_dump(mode="json")["disruptions"]) == []
    then, now = stored(folder / "whole-day.json"), rsrp.whole_day(scenario, plan).model_dump(mode="json")
    assert as_run(now["trips"]) == as_run(then["trips"])
    assert lost(then["stays"], now["stays"]) == []


@pytest.mark.parametrize("news", EVENTS)
def test_a_recovery_keeps_the_past_the_blockage_the_failure_and_the_pin(release, news):
    scenario, plan = recovered(release / "line", EVENTS[news])
    ahead = [trip for trip in scenario.trips if trip.departure >= NOW and plan.trains[trip.id]]
    calls = (
        [(trip.origin, trip.departure), *((stop.station, stop.time) for stop in trip.stops), (trip.destination, None)]
        for trip in ahead
    )
    passes = [time for way in calls for (here, time), (there, _) in pairwise(way) if {here, there} == {"B", "C"}]
    blocked = "blockage" in [event.kind for event in rsrp.active_events(scenario)]
    assert blocked == (news != "the blockage withdrawn")
    if blocked:
        assert min(passes) >= 8 * 3600 + 50 * 60
    if news != "the failure withdrawn":
        assert not any("d4" in plan.trains[trip.id] for trip in ahead)
    assert ("advert" in [outcome.decision.id for outcome in plan.decisions]) == (news != "the pin lifted")
    if news != "the pin lifted":
        assert "a1" in plan.trains["w0930"]


def test_a_recovery_keeps_a_fault_s_order(release):
    _, plan = recovered(release / "maintenance", [{"kind": "delay", "trip": "w0930", "minutes": 3}])
    visits = {visit["unit"]: visit["met"] for visit in stored(release / "maintenance" / "plan.json")["visits"]}
    assert "d2" in visits
    assert {visit.unit: visit.met for visit in plan.visits} == visits


def test_tables_parkings_and_shunt_moves_open(release, tmp_path):
    assert rerail("import-tables", release / "tables.xlsx", "-o", tmp_path / "day.json").returncode == 0
    assert lost(stored(INPUTS / "day.json"), stored(tmp_path / "day.json")) == []
    assert lost(stored(release / "parking.json"), read(Answer, release / "parking.json").model_dump(mode="json")) == []
    assert rerail("check-shunt", ROOT / "examples" / "enkhuizen.json", release / "moves.json").returncode == 0


def assert_goes_on(client, day, export, waiting):
    """The exported versions are there as they were, the waiting job is done once, and a new disruption follows it."""
    assert client.wait(waiting, timeout=60).status == "succeeded"
    with zipfile.ZipFile(io.BytesIO(export)) as archive:
        count = len(json.loads(archive.read("day.json"))["versions"])
        for version in range(1, count + 1):
            plan = client.schedule(day, version)
            assert lost(json.loads(archive.read(f"versions/{version}/plan.json")), plan.model_dump(mode="json")) == []
            assert verify(client.scenario(day, version), plan) == []
            written = json.loads(archive.read(f"versions/{version}/scenario.json"))
            assert client.scenario(day, version).model_dump() == Scenario.model_validate(written).model_dump()
        marks = json.loads(archive.read("day.json")).get("marks", [])
    with zipfile.ZipFile(io.BytesIO(client.export_day(day))) as again:
        assert lost(marks, json.loads(again.read("day.json")).get("marks", [])) == []
    assert client.post_disruption(day, stored(INPUTS / "5-waiting.json"), idempotency_key="4711").job_id == waiting
    job = client.wait(client.post_disruption(day, {"now": "08:20", "events": EVENTS["a failure"]}).job_id, timeout=60)
    assert (job.status, job.version) == ("succeeded", count + 2)
    assert [each.state for each in client.disruptions(day)] == ["applied"] * 6
    assert verify(client.scenario(day, job.version), client.schedule(day)) == []


def test_a_data_directory_serves_its_keys_its_plans_and_its_unfinished_jobs(release, tmp_path):
    keys, jobs = stored(release / "known.json").values()
    with Processes(tmp_path) as processes:
        shutil.copytree(release / "data", processes.data_dir)
        service = processes.serve(retention_days=0)
        assert service.http.get("/v1/days").status_code == httpx.codes.UNAUTHORIZED
        for role, key in keys.items():
            assert service.http.get("/v1/me", headers={"Authorization": f"Bearer {key}"}).json()["role"] == role
        with Client(service.url, keys["admin"]) as client:
            store = connect(Settings(data_dir=processes.data_dir))
            eventually(lambda: not store.exists(layout.WHOLE_VERSIONS))
            assert differences.is_difference(plans.blob(store, plans.version(store, "monday", 5), "scenario"))
            assert_goes_on(client, "monday", (release / "monday.zip").read_bytes(), jobs["waiting"])
            interrupted = client.wait(jobs["running"], timeout=60)
            assert (interrupted.status, interrupted.version) == ("succeeded", 2)


def test_an_export_is_imported_with_its_waiting_job(release, tmp_path):
    export = (release / "monday.zip").read_bytes()
    with Processes(tmp_path) as processes:
        client = processes.serve(retention_days=0).client
        client.import_day("copy", export)
        assert_goes_on(client, "copy", export, stored(release / "known.json")["jobs"]["waiting"])
