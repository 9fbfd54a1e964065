"""Keys, roles, foreign pages, limits, and what the service refuses to start with."""

import json
import re
import stat
import zlib

import pytest
import redis

from services.store import layout
from services.store.embedded import socket_path
from tests.running import rerail
from tests.services.processes import SMALL_DAY, delay, eventually, log_lines


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_keys_have_roles_are_kept_hashed_and_reach_no_log(processes):
    place = ("--data-dir", processes.data_dir)
    roles = ("read", "dispatch", "admin")
    keys = {role: rerail("keys", "add", role, "--role", role, *place).stdout.strip() for role in roles}
    service = processes.serve(workers=0)
    http, holders = service.http, [{}, bearer("wrong"), *map(bearer, keys.values())]

    def statuses(method, path, **options):
        return [http.request(method, path, headers=headers, **options).status_code for headers in holders]

    assert statuses("PUT", "/v1/days/d", json=SMALL_DAY) == [401, 401, 403, 202, 202]
    assert statuses("PUT", "/v1/days/d?replace=true", json=SMALL_DAY) == [401, 401, 403, 403, 202]
    assert statuses("GET", "/v1/days/d/export") == [401, 401, 403, 403, 200]
    assert statuses("DELETE", "/v1/days/d") == [401, 401, 403, 403, 204]
    assert statuses("GET", "/healthz") == [200] * 5
    for path, operations in http.get("/openapi.json").json()["paths"].items():
        for method in operations if path not in ("/healthz", "/readyz") else ():
            assert http.request(method, re.sub(r"{\w+}", "1", path)).status_code in (401, 429), path
    assert http.get("/v1/me", headers=bearer(keys["read"])).json() == {"name": "read", "role": "read"}

    http.post(f"/v1/days/{keys['admin']}/disruptions", params={"key": keys["admin"]}, headers=bearer(keys["admin"]))
    rerail("keys", "remove", "admin", *place)
    eventually(lambda: http.get("/v1/me", headers=bearer(keys["admin"])).status_code == 401)
    written = service.log.read_text() + (processes.data_dir / "keys").read_text()
    assert not any(key in written for key in keys.values())
    (processes.data_dir / "keys").unlink()
    assert eventually(lambda: http.get("/v1/me", headers=bearer(keys["read"])).status_code == 503)
    assert http.get("/readyz").status_code == 503


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "rerail.example"}, 403),
        ({"Host": "127.0.0.1.rerail.example"}, 403),
        ({"Origin": "https://rerail.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
    ],
)
def test_without_keys_only_its_own_pages_are_answered(shared_service, headers, status):
    assert shared_service.http.get("/v1/days", headers=headers).status_code == status


def test_the_embedded_store_has_no_port_and_holds_no_pickle(processes):
    service = processes.serve(workers=0)
    service.client.put_day("d", SMALL_DAY)
    path = socket_path(processes.data_dir)
    store = redis.Redis(unix_socket_path=str(path))
    assert (store.config_get("port"), stat.S_IMODE(path.stat().st_mode)) == ({"port": "0"}, 0o600)
    assert store.config_get("appendfsync") == {"appendfsync": "always"}
    (ticket,) = store.lrange("rq:queue:rerail-first-plans", 0, -1)
    assert json.loads(zlib.decompress(store.hget(b"rq:job:" + ticket, "data")))[2] == ["d", "main"]
    second = rerail("serve", "--port", 0, "--data-dir", processes.data_dir)
    assert (second.returncode, "in use by another rerail serve" in second.stderr) == (2, True)


def test_it_will_not_listen_beyond_loopback_without_keys(tmp_path):
    refused = rerail("serve", "--host", "0.0.0.0", "--port", 0, "--data-dir", tmp_path)
    assert (refused.returncode, "there are no keys" in refused.stderr) == (2, True)


def test_each_limit_gives_its_status(processes):
    limits = {"max_disruption_bytes": 2000, "max_events": 2, "max_trips": 5, "max_waiting_jobs": 2}
    service = processes.serve(workers=0, reads_per_second=0.2, **limits)
    http, path = service.http, "/v1/days/d/disruptions"
    assert http.put("/v1/days/d", json=SMALL_DAY).status_code == 202
    for answer, status, words in (
        (http.post(path, content=b" " * 2001), 413, "2,000 bytes"),
        (http.post(path, content=iter([b" " * 1500] * 2)), 413, "2,000 bytes"),
        (http.post(path, content=b"[" * 900 + b"]" * 900), 422, "nested"),
        (http.post(path, content=b'{"now": "05:00", "events": [], "\\ud800": 1}'), 422, ""),
        (http.post(path, json={"now": "05:00", "events": [{}] * 3}), 422, "may have 2"),
        (http.put("/v1/days/e", json=SMALL_DAY | {"trips": [{}] * 6}), 422, "may have 5"),
        (http.post(path, json=delay(1)), 202, ""),
        (http.post(path, json=delay(2)), 429, "2 unfinished jobs"),
        ([http.get("/v1/days") for _ in range(2)][-1], 429, "a second"),
    ):
        assert (answer.status_code, words in answer.text) == (status, True), answer.text
        assert ("retry-after" in answer.headers) == (status == 429)


def test_it_warns_of_a_forgetful_redis_keeps_its_retention_and_refuses_a_newer_format(processes):
    processes.redis("--appendonly", "no", "--maxmemory-policy", "allkeys-lru")
    service = processes.serve(retention_days=1 / 86_400)
    warnings = " ".join(line["message"] for line in log_lines(service.log) if line["level"] == "warning")
    assert "evicts keys" in warnings and "does not persist" in warnings
    client = service.client
    client.cancel(client.put_day("old", SMALL_DAY).job_id)
    client.put_day("busy", SMALL_DAY)
    eventually(lambda: [day.day for day in client.days()] == ["busy"])
    assert (processes.store.keys("rerail:day:old*"), len(list(client.jobs()))) == ([], 1)
    processes.store.set(layout.FORMAT, layout.STORE_FORMAT + 1)
    refused = rerail("serve", "--port", 0, env=processes.environment, cwd=processes.folder)
    assert (refused.returncode, f"format {layout.STORE_FORMAT + 1}" in refused.stderr) == (2, True)
