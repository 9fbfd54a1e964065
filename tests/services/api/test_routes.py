"""The routes, as a dispatch system uses them."""

import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from services.api import examples
from services.client import ServiceError
from services.store.plans import archived
from services.store.requests import archive
from shared import verify
from tests.services.processes import SMALL_DAY, delay, eventually, log_lines, new_name

CANCEL = {"now": "05:00", "events": [{"kind": "cancel", "trips": ["t3a"]}]}


@pytest.fixture
def service(shared_service):
    return shared_service


@pytest.fixture
def day(service):
    return service.planned_day()


def refusal(response, status):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    return response.json()["type"].removeprefix("urn:rerail:problem:")


def edited(export, member, old, new):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(export)) as whole, zipfile.ZipFile(content, "w") as copy:
        for name in whole.namelist():
            copy.writestr(name, whole.read(name).replace(old, new, name == member))
    return content.getvalue()


def sse(service, day, last):
    text = service.http.get("/v1/events", params={"day": day, "wait": 0}, headers={"Last-Event-ID": last}).text
    messages = [dict(line.split(": ", 1) for line in each.split("\n")) for each in text.strip().split("\n\n")]
    return [message for message in messages if "data" in message]


def test_a_posted_disruption_becomes_a_verified_version(service, day):
    posted = service.http.post(f"/v1/days/{day}/disruptions", json=CANCEL)
    job = service.http.get(posted.headers["location"], params={"wait": 60}).json()
    plan = service.client.schedule(day)
    assert (posted.status_code, job["status"], job["version"], job["based_on"]) == (202, "succeeded", 2, 1)
    assert (job["cost"], job["lower_bound"], plan.version) == (plan.cost, plan.lower_bound, 2)
    assert verify(service.client.scenario(day, 2), plan) == []
    assert [change.trip for change in plan.changes.withdrawn] == ["t3a"]
    assert "t3a" in service.client.schedule(day, 1).trains
    assert [each.disruptions for each in service.client.versions(day)] == [[], [job["id"]]]
    assert day in [each.day for each in service.client.days()]
    assert eventually(lambda: service.logged("job succeeded", job_id=job["id"], version=2))
    assert all({"time", "level", "message"} <= line.keys() for line in log_lines(service.log))


def test_one_idempotency_key_makes_one_job_even_from_many_clients_at_once(service, day):
    def post(body):
        return service.http.post(f"/v1/days/{day}/disruptions", json=body, headers={"Idempotency-Key": "k"})

    with ThreadPoolExecutor(8) as pool:
        assert len({answer.json()["job_id"] for answer in pool.map(post, [delay(3)] * 8)}) == 1
    assert refusal(post(delay(4)), 409) == "idempotency-key-reused"
    assert len(service.client.disruptions(day)) == 1


def test_a_repeated_put_never_wipes_the_history(service, day):
    client, other = service.client, SMALL_DAY | {"name": "other"}
    client.wait(client.post_disruption(day, CANCEL).job_id)
    assert client.put_day(day, SMALL_DAY).job_id == client.versions(day)[0].job_id
    assert refusal(service.http.put(f"/v1/days/{day}", json=other), 409) == "day-exists"
    assert client.wait(client.put_day(day, other, replace=True).job_id).version == 3
    assert ["t3a" in client.schedule(day, version).trains for version in (1, 2, 3)] == [True, False, True]
    assert [each.state for each in client.disruptions(day)] == ["replaced"]


@pytest.mark.parametrize(
    ("event", "field"),
    [
        ({"kind": "delay", "trip": "nowhere", "minutes": 1}, "trip"),
        ({"kind": "blockage", "between": ["P", "Z"], "from": "07:00", "until": "08:00"}, "between"),
        ({"kind": "blockage", "between": ["P", "Q"], "from": "09:00", "until": "08:00"}, "until"),
        ({"kind": "withdraw", "disruption": "never"}, "disruption"),
    ],
)
def test_a_bad_event_is_refused_by_name_and_the_day_stays_as_it_was(service, day, event, field):
    before = service.http.get(f"/v1/days/{day}").json()
    answer = service.http.post(f"/v1/days/{day}/disruptions", json={"now": "05:00", "events": [event]})
    assert refusal(answer, 422) == "invalid-input"
    assert "events[0]" in answer.json()["errors"][0]["field"]
    assert field in answer.json()["detail"]
    assert service.http.get(f"/v1/days/{day}").json() == before


def test_an_applied_disruption_can_be_withdrawn_once(service, day):
    client = service.client
    client.wait(client.post_disruption(day, CANCEL | {"id": "by/mistake"}).job_id)
    withdrawal = client.withdraw(day, "by/mistake")
    assert client.wait(withdrawal.job_id).version == 3
    assert client.withdraw(day, "by/mistake").job_id == withdrawal.job_id
    assert client.schedule(day).trains["t3a"]
    assert [each.state for each in client.disruptions(day)] == ["withdrawn", "applied"]
    assert refusal(service.http.post(f"/v1/jobs/{withdrawal.job_id}/cancel"), 409) == "job-finished"


def test_polling_is_cheap(service, day):
    path = f"/v1/days/{day}/schedule"
    first = service.http.get(path)
    held = {"If-None-Match": first.headers["etag"]}
    plain = service.http.get(path, headers={"Accept-Encoding": "identity"})
    assert (first.headers["content-encoding"], plain.headers.get("content-encoding")) == ("gzip", None)
    assert plain.json() == first.json()
    assert service.http.get(path, headers=held, params={"wait": 0.1}).status_code == 304
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(service.http.get, path, headers=held, params={"wait": 50})
        job_id = service.client.post_disruption(day, delay(2)).job_id
        assert waiting.result().json()["version"] == 2
    tag = service.http.get(f"/v1/jobs/{job_id}").headers["etag"]
    assert service.http.get(f"/v1/jobs/{job_id}", headers={"If-None-Match": tag}).status_code == 304


def test_the_job_list_filters_and_pages(service, day):
    posted = [service.client.post_disruption(day, delay(minutes)).job_id for minutes in range(5)]
    service.client.wait(posted[-1])
    listed, query = [], {"day": day, "kind": "disruption", "limit": 2}
    for _ in range(3):
        page = service.http.get("/v1/jobs", params=query).json()
        listed += [job["id"] for job in page["jobs"]]
        query["cursor"] = page["next_cursor"]
    assert (listed, query["cursor"]) == (posted[::-1], None)
    assert list(service.client.jobs(day=day, status="failed")) == []
    assert posted[-1] in [job.id for job in service.client.jobs(status="succeeded")]


def test_events_stream_live_and_resume_without_gap_or_repeat(service, day):
    seen = sse(service, day, "0-0")
    assert [json.loads(each["data"])["version"] for each in seen if each["event"] == "schedule"] == [1]
    assert sse(service, day, seen[1]["id"]) == seen[2:]
    assert [each["event"] for each in sse(service, day, "1-1")] == ["reset"]
    live = service.client.events(day, after=seen[-1]["id"])
    service.client.post_disruption(day, delay(2))
    assert next(event for event in live if event.kind == "job").data["status"] == "queued"
    assert next(event for event in live if event.kind == "schedule").data["version"] == 2
    live.close()


def test_views_join_past_and_future(service, day):
    client = service.client
    first_unit = client.schedule(day).trains["t1a"][0]
    client.wait(client.post_disruption(day, delay(5) | {"now": "07:35"}).job_id)
    assert "t1a" not in client.schedule(day).trains
    assert {trip.id for trip in client.whole_day(day).trips} >= {trip["id"] for trip in SMALL_DAY["trips"]}
    assert client.unit(day, first_unit).trips[0].id == "t1a"
    assert [client.trip(day, "t2c", version).pieces[0].delay_minutes for version in (1, 2)] == [0, 5]
    assert (first_unit, "out", "t1a") in [(move.unit, move.way, move.trip) for move in client.depot(day, "Q").moves]
    assert sum(sum(client.depot(day, station).end_of_day.values()) for station in "PQ") == len(SMALL_DAY["units"])
    assert service.http.get(f"/v1/days/{day}/active-events").json()["events"] == delay(5)["events"]
    assert refusal(service.http.get(f"/v1/days/{day}/units/ghost"), 404) == "unknown-unit"


def test_a_what_if_publishes_nothing_until_it_is_adopted(service, day):
    client = service.client
    chosen, other = (client.wait(client.what_if(day, body).job_id) for body in (CANCEL, delay(1)))
    tried = client.what_if_schedule(day, chosen.id)
    view = service.http.get(f"/v1/days/{day}/trips/t3a", params={"what_if": chosen.id}).json()
    assert (client.schedule(day).version, tried.version, view["pieces"][0]["status"]) == (1, None, "withdrawn")
    assert [client.adopt(day, chosen.id).version for _ in range(2)] == [2, 2]
    assert client.schedule(day).trips == tried.trips
    assert refusal(service.http.post(f"/v1/days/{day}/what-ifs/{other.id}/adopt"), 409) == "stale-what-if"
    assert client.wait(client.withdraw(day, chosen.disruption_id).job_id).version == 3
    assert client.schedule(day).trains["t3a"]


def test_a_what_if_with_other_prices_is_solved_anew(service, day):
    client = service.client
    free = {"cancelled_trip": 0, "missing_seat_km": 0, "end_of_day": 0, "changed_composition": 0, "shunt": 0}
    plan = client.what_if_schedule(day, client.wait(client.what_if(day, {"costs": free}).job_id).id)
    assert (plan.cost, len(plan.changes.cancelled)) == (0, len(SMALL_DAY["trips"]))
    with pytest.raises(ServiceError, match=r"costs\.shunts: unknown price"):
        client.what_if(day, {"costs": {"shunts": 1}})


def test_an_exported_day_comes_back_whole_and_goes_on(service, day):
    client, copy = service.client, new_name()
    job = client.wait(client.post_disruption(day, CANCEL, idempotency_key="k").job_id)
    export, plans = client.export_day(day), [client.schedule(day, version) for version in (1, 2)]
    client.import_day(copy, export)
    assert refusal(service.http.post(f"/v1/days/{copy}/import", content=export), 409) == "day-exists"
    assert service.http.delete(f"/v1/days/{day}").status_code == 204
    assert refusal(service.http.get(f"/v1/jobs/{job.id}"), 404) == "unknown-job"
    assert [client.schedule(copy, version) for version in (1, 2)] == plans
    assert client.wait(client.withdraw(copy, job.disruption_id).job_id).version == 3
    client.import_day(day, export)
    assert client.post_disruption(day, CANCEL, idempotency_key="k").job_id == job.id


def test_an_import_replays_only_the_newest_plan_and_those_that_were_touched(service, day, monkeypatch):
    for minutes in (1, 2, 3):
        service.publish(day, delay(minutes))
    export, replayed = service.client.export_day(day), []
    monkeypatch.setattr(
        archived, "verify", lambda scenario, plan: replayed.append(plan.version) or verify(scenario, plan)
    )
    assert len(archive.read_archive(export, 2**24).versions) == 4
    archive.read_archive(edited(export, "versions/3/scenario.diff", b",", b", "), 2**24)
    assert replayed == [4, 3, 4]


@pytest.mark.parametrize(
    ("member", "old", "new"),
    [
        ("day.json", b'"format": 2', b'"format": 3'),
        ("versions/2/plan.diff", b"[1,", b"[2,"),
        ("versions/2/plan.diff", b"[1,0,", b"[1,9999,"),
        ("versions/2/plan.json", b'"cost":', b'"cost":9'),
        ("versions/1/plan.json", b'"cost":', b'"cost":9'),
    ],
)
def test_a_damaged_archive_is_refused_by_name(service, day, member, old, new):
    service.publish(day, delay(1))
    damaged, path = edited(service.client.export_day(day), member, old, new), f"/v1/days/{new_name()}/import"
    assert member in service.http.post(path, content=damaged).json()["detail"]
    assert refusal(service.http.post(path, content=damaged[:200]), 422) == "invalid-input"


def test_metrics_count_the_work(service, day):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    values = {sample.name: sample.value for family in families for sample in family.samples if not sample.labels}
    assert values["rerail_store_up"] == 1
    assert min(values[f"rerail_{name}_count"] for name in ("wait_seconds", "solve_seconds", "gap")) >= 1
    assert {"rerail_queue_depth", "rerail_cuts_total", "rerail_failed_attempts_total"} <= values.keys()


def test_probes_answer_head_too(service):
    assert [service.http.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]


def test_the_examples_of_the_description_work(service):
    day = service.planned_day(examples.REQUESTS["Scenario"]["two trips"])
    jobs = [service.client.what_if(day, body) for body in examples.REQUESTS["WhatIf"].values()]
    jobs += [service.client.post_disruption(day, body) for body in examples.REQUESTS["Disruption"].values()]
    assert {service.client.wait(each.job_id).status for each in jobs} <= {"succeeded", "superseded"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_body_saved_on_windows_is_the_same_scenario(service, day, encoding):
    answer = service.http.put(f"/v1/days/{day}", content=json.dumps(SMALL_DAY, indent=2).encode(encoding))
    assert answer.json()["job_id"] == service.client.versions(day)[0].job_id


@pytest.mark.parametrize(
    ("path", "code"),
    [
        ("/v1/days/ghost/schedule", "unknown-day"),
        ("/v1/days/{day}/schedules/0", "unknown-version"),
        ("/v1/days/{day}/schedules/2/scenario", "unknown-version"),
        ("/v1/nothing", "not-found"),
    ],
)
def test_what_does_not_exist_is_a_problem_document(service, day, path, code):
    assert refusal(service.http.get(path.format(day=day)), 404) == code
