"""Real Redis servers under real sentinels: what was acknowledged outlasts the master."""

import os
import shutil
import signal

import pytest
from redis import RedisError

from benchmarks.faults.stores import Replicated, wait_for
from services.settings import Settings
from services.store import replication
from services.store.connection import connect
from shared.errors import InputError
from tests.services.processes import delay, eventually


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server")
def test_a_failover_loses_nothing_and_without_a_replica_nothing_is_acknowledged(processes):
    store = processes.enter_context(Replicated(processes.folder, password="s3cret"))
    service = processes.serve(redis_url=store.url, workers=1, lease_seconds=2)
    client, day = service.client, service.planned_day()
    assert "rerail_store_spare_replicas 1.0" in service.http.get("/metrics").text
    old = store.healthy_master()
    before = client.post_disruption(day, delay(1), idempotency_key="before").job_id
    old.kill()
    store.successor_of(old)
    after = client.post_disruption(day, delay(2)).job_id
    assert client.post_disruption(day, delay(1), idempotency_key="before").job_id == before
    client.wait(after, timeout=60)

    def post():
        return service.http.post(f"/v1/days/{day}/disruptions", json=delay(3), headers={"Idempotency-Key": "last"})

    new = wait_for(store.master, "the sentinels to agree")  # A stall of the machine may have changed it again.
    (replica,) = (each for each in store.servers if each not in (old, new))
    os.kill(replica.pid, signal.SIGSTOP)
    try:  # The first reaches the master. Its repeat finds it there, and must not take that for enough.
        answers = [post()]
        eventually(lambda: answers.append(post()) or "too few replicas" in answers[-1].text)
        assert {each.status_code for each in answers} == {503}
        eventually(lambda: service.http.get("/readyz").status_code == 503)
        assert client.schedule(day) and client.export_day(day)
    finally:
        os.kill(replica.pid, signal.SIGCONT)
    last = eventually(lambda: post().json().get("job_id"))
    client.wait(last, timeout=60)
    assert [name for version in client.versions(day) for name in version.disruptions] == [before, after, last]


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server")
def test_a_master_that_is_being_replaced_acknowledges_nothing_though_a_replica_still_follows_it(tmp_path):
    with Replicated(tmp_path) as servers:
        store, old = connect(Settings(redis_url=servers.url)), servers.healthy_master()
        store.set("receipt", 1)
        wait_for(lambda: servers.sentinels[0].client.sentinel_failover("rerail"), "a failover to begin")
        with pytest.raises(RedisError):
            replication.confirm(store, "receipt", 1)
        assert old.client.role()[0] == b"master"


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server")
def test_a_change_waits_for_every_replica_that_could_be_promoted(tmp_path):
    """After a restart of the master, Sentinel may take a replica that has fallen behind for the one that has most."""

    def is_confirmed():
        store.set("receipt", 1)
        return replication.confirm(store, "receipt", 1) is None

    def give_up_after(milliseconds):
        for sentinel in servers.sentinels:
            sentinel.client.sentinel_set("rerail", "down-after-milliseconds", milliseconds)

    with Replicated(tmp_path) as servers:
        give_up_after(60_000)
        store, master = connect(Settings(redis_url=servers.url)), servers.healthy_master()
        wait_for(is_confirmed, "both replicas")
        behind = next(each for each in servers.servers if each is not master)
        os.kill(behind.pid, signal.SIGSTOP)
        with pytest.raises(RedisError, match="1 of 2 replicas"):
            is_confirmed()
        behind.kill()
        give_up_after(500)
        wait_for(is_confirmed, "the sentinels to miss it")


def test_a_sentinel_url_names_the_sentinels_the_master_and_both_passwords():
    url = "redis+sentinel://rerail:p%40ss@one,[::1]:5000/north/2?sentinel_password=other"
    pool = connect(Settings(redis_url=url)).connection_pool
    of_sentinels = [each.connection_pool.connection_kwargs for each in pool.sentinel_manager.sentinels]
    assert [(each["host"], each["port"], each["password"]) for each in of_sentinels] == [
        ("one", 26379, "other"),
        ("::1", 5000, "other"),
    ]
    assert [pool.service_name, *map(pool.connection_kwargs.get, ("username", "password", "db"))] == [
        "north",
        "rerail",
        "p@ss",
        2,
    ]


@pytest.mark.parametrize("rest", ["one:26379", "/north", "one:port/north", "one/north/zero", "one,/north"])
def test_a_bad_sentinel_url_is_refused_without_showing_its_password(rest):
    with pytest.raises(InputError, match="should look like") as refusal:
        connect(Settings(redis_url=f"redis+sentinel://:s3cret@{rest}"))
    assert "s3cret" not in str(refusal.value)
