"""What people decide: refusals, overdue orders, approval, a restore under a feed, and the log of it all."""

import datetime
import json

import pytest

from services.api.keys import new_key, write_keys
from services.client import Client, ServiceError
from shared import verify
from tests.running import ROOT, rerail
from tests.services.processes import LINE_DAY, blockage, eventually, new_name


def late(trip, minutes, now="07:25", **fields):
    return {"now": now, "events": [{"kind": "delay", "trip": trip, "minutes": minutes}], **fields}


@pytest.fixture
def service(shared_service):
    return shared_service


@pytest.fixture
def client(service):
    return service.client


@pytest.fixture
def day(service):
    return service.planned_day(LINE_DAY)


@pytest.fixture
def proposing(client, day):
    """A day on which a blockage waits for approval."""
    assert client.set_approval(day, True).approval
    job = client.wait(client.post_disruption(day, blockage(id="signal")).job_id)
    assert (job.status, job.proposed, job.version) == ("succeeded", True, None)
    return day


def states(client, day):
    return {each.id: each.state for each in client.disruptions(day)}


def ids(orders):
    return sorted(order.id for order in orders)


def current_proposal(client, day):
    return eventually(lambda: (proposal := client.proposal(day)).current and proposal)


def test_a_refusal_gets_a_job_keeps_its_reason_and_can_be_lifted(service, client, day):
    service.publish(day, blockage())
    order = [each for each in client.orders(day).orders if each.kind == "turn"][-1]
    refused = client.refuse(day, order.id, "no driver", by="north desk")
    assert client.refuse(day, order.id, "no driver").job_id == refused.job_id
    assert client.wait(refused.job_id).version == 3
    assert verify(client.scenario(day, 3), client.schedule(day)) == []
    (listed,) = client.orders(day, state="refused").orders
    assert (listed.id, listed.reason, listed.refused.by) == (order.id, "no driver", "north desk")
    assert listed in client.orders(day).orders

    lifted = service.http.post(f"/v1/days/{day}/orders/marks", json={"ids": [order.id], "state": "open"}).json()
    assert client.wait(lifted["job_id"]).version == 4
    assert client.orders(day, state="refused").orders == []
    assert [(each.state, each.reason, ids(each.orders)) for each in client.log(day)] == [
        ("refused", "no driver", [order.id]),
        ("open", None, [order.id]),
    ]


def test_an_unsent_order_stays_overdue_until_somebody_says_whether_it_was_done(service, client, day):
    service.publish(day, blockage())
    sent, done, not_done, *rest = (each for each in client.orders(day).orders if each.last_moment < 9 * 3600)
    client.mark(day, sent.id, "sent")
    for now in ("09:00", "09:01"):
        service.publish(day, {"now": now, "events": []})
    overdue = client.orders(day, overdue=True).orders
    assert {(each.id, each.time) for each in overdue} == {(each.id, each.time) for each in (done, not_done, *rest)}

    client.mark(day, [done.id, not_done.id], "sent")
    assert ids(client.orders(day, overdue=True).orders) == ids(overdue)
    client.mark(day, done.id, "confirmed")
    client.import_day(copy := new_name(), client.export_day(day))
    assert ids(client.orders(copy, overdue=True).orders) == ids([not_done, *rest])
    client.restore(copy, 2)
    assert client.orders(copy, overdue=True).orders == []
    assert client.wait(client.refuse(day, not_done.id).job_id).status == "succeeded"
    assert ids(client.orders(day, overdue=True).orders) == ids(rest)


def test_a_preview_counts_what_it_takes_back(service, client, day):
    service.publish(day, blockage(now="07:00", id="signal"))
    client.mark(day, ids(client.orders(day).orders), "confirmed")
    longer = {"name": "the whole morning", "now": "07:00", "events": [{"kind": "cancel", "trips": ["e0730", "w0800"]}]}
    job = client.wait(client.what_if(day, longer).job_id)
    (preview,) = client.previews(day)
    client.adopt(day, job.id)
    assert preview.takes_back == sum(order.kind == "countermand" for order in client.orders(day).orders) > 0


def test_adopting_late_warns_or_refuses_or_solves_again(service, client, day):
    job = client.wait(client.what_if(day, blockage(name="turn")).job_id)
    assert client.previews(day)[0].overdue == 0

    def adopt(if_overdue):
        path = f"/v1/days/{day}/what-ifs/{job.id}/adopt"
        return service.http.post(path, params={"now": "08:05", "if_overdue": if_overdue})

    assert adopt("refuse").json()["type"].endswith("overdue-orders")
    again = client.wait(adopt("solve").json()["job_id"])
    assert [(each.job.id, each.what_if.now) for each in client.previews(day)] == [(again.id, 485 * 60)]
    assert [each.kind for each in client.adopt(day, again.id, now="08:45").warnings] == ["overdue-orders"]


def test_new_orders_wait_for_approval_while_delays_are_passed_on(service, client, proposing):
    day, seen = proposing, client.proposal(proposing)
    assert (seen.disruptions, seen.current, client.orders(day).orders) == (["signal"], True, [])
    assert [order.id for order in seen.orders] == [
        each["id"] for each in service.http.get(f"/v1/days/{day}/orders?proposal=true").json()["orders"]
    ]

    assert service.publish(day, late("w0930", 1, id="small")).version == 2
    assert client.orders(day).orders == []
    assert states(client, day) == {"signal": "proposed", "small": "applied"}
    assert (current_proposal(client, day).based_on, client.proposal(day).tag) == (2, seen.tag)

    job = client.approve(day, seen.tag)
    assert (job.version, ids(client.orders(day).orders)) == (3, ids(seen.orders))
    assert {each.id for each in client.scenario(day, 3).history.disruptions} == {"signal", "small"}
    assert verify(client.scenario(day, 3), client.schedule(day)) == []
    assert [each.disruptions for each in client.versions(day)] == [[], ["small"], ["signal"]]
    assert [each.action for each in client.log(day)] == ["settings", "approve"]
    with pytest.raises(ServiceError, match="no plan that waits"):
        client.proposal(day)


def test_a_proposal_that_has_other_orders_than_were_read_is_not_approved(client, proposing):
    day, seen = proposing, client.proposal(proposing)
    more = {"id": "more", "now": "07:25", "events": [{"kind": "cancel", "trips": ["e0900"]}]}
    assert client.wait(client.post_disruption(day, more).job_id).proposed
    with pytest.raises(ServiceError, match="other orders"):
        client.approve(day, seen.tag)
    client.wait(client.withdraw(day, "more").job_id)
    client.import_day(copy := new_name(), client.export_day(day))
    eventually(lambda: any(each.day == copy and each.has_proposal for each in client.days()))
    for name in (day, copy):
        assert client.wait(client.approve(name, seen.tag).id).version == 2
        assert states(client, name) == {"signal": "applied", "more": "cancelled"}


def test_a_preview_takes_in_the_proposal_s_news_and_replaces_it(client, proposing):
    day = proposing
    job = client.wait(client.what_if(day, {"name": "no holds", "now": "07:25", "max_hold_minutes": 0}).job_id)
    assert client.adopt(day, job.id).disruptions == ["signal", job.id]
    assert client.scenario(day, 2).history.disruptions[0].id == "signal"
    assert not any(each.has_proposal for each in client.days() if each.day == day)


def test_turning_approval_off_publishes_what_waits(client, proposing):
    client.set_approval(proposing, False)
    eventually(lambda: states(client, proposing) == {"signal": "applied"})


@pytest.fixture(scope="module")
def feed_day(tmp_path_factory):
    path = tmp_path_factory.mktemp("fjord") / "day.json"
    assert rerail("import-gtfs", ROOT / "examples/gtfs/fjord", "--date", "2027-03-02", "-o", path).returncode == 0
    return json.loads(path.read_bytes())


def message(scenario, trip, minutes, second):
    sent = datetime.datetime.fromisoformat(f"{scenario['date']}T04:00:{second:02}+00:00").timestamp()
    update = {"trip": {"trip_id": trip}, "delay": minutes * 60}
    header = {"gtfs_realtime_version": "2.0", "timestamp": int(sent)}
    return json.dumps({"header": header, "entity": [{"id": "1", "trip_update": update}]}).encode()


def test_a_restore_gets_through_a_running_feed_and_keeps_its_facts(service, client, feed_day):
    day, (*_, one, other, third) = service.planned_day(feed_day), [trip["id"] for trip in feed_day["trips"]]
    service.publish(day, {"id": "typo", "now": "05:00", "events": [{"kind": "cancel", "trips": [third]}]})
    published = client.post_trip_updates(day, message(feed_day, one, 3, 1))
    client.wait(published.job_id)
    waiting = client.post_trip_updates(day, message(feed_day, other, 4, 2))
    restored = client.restore(day, 1, based_on=2)
    messages = [published.disruption_id, waiting.disruption_id]
    assert (restored.undone, restored.kept) == (["typo"], messages)
    eventually(lambda: states(client, day) == {"typo": "withdrawn"} | dict.fromkeys(messages, "applied"))
    newest = restored.version + 1
    assert [each.id for each in client.scenario(day, newest).history.disruptions] == messages

    assert client.restore(day, 1, keep_feed=False).undone == messages
    client.restore(day, newest)
    assert states(client, day) == {"typo": "withdrawn"} | dict.fromkeys(messages, "applied")
    client.import_day(copy := new_name(), client.export_day(day))
    assert [each.action for each in client.log(day)] == ["restore"] * 3
    assert (client.log(copy), client.log(day, after=2)) == (client.log(day), client.log(day)[2:])


def test_a_feed_s_key_posts_realtime_messages_and_nothing_else(processes, feed_day):
    (feed_secret, feed_key), (desk_secret, desk_key) = new_key("feed", "feed"), new_key("desk", "dispatch")
    write_keys([feed_key, desk_key], processes.data_dir / "keys")
    service, trip = processes.serve(workers=0), feed_day["trips"][-1]["id"]
    with Client(service.url, desk_secret) as desk, Client(service.url, feed_secret) as feed:
        desk.put_day("d", feed_day)
        assert desk.job(feed.post_trip_updates("d", message(feed_day, trip, 3, 0)).job_id).realtime
        for forbidden in (
            lambda: feed.post_disruption("d", late(trip, 3)),
            lambda: feed.mark("d", "any", "open"),
            lambda: feed.restore("d", 1),
            lambda: feed.withdraw("d", "disruptions"),
            feed.days,
        ):
            with pytest.raises(ServiceError, match="403"):
                forbidden()
    (processes.data_dir / "keys").unlink()
    eventually(lambda: service.http.get("/readyz").status_code == 503)
