"""The service begins its days from a feed, and one realtime address speaks for those that are running."""

import datetime
import io
import json
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from email.utils import parsedate_to_datetime

import pytest

from services.client import ServiceError
from services.days import dates
from services.days.beginning import carry_out
from services.days.feed import put_feed
from services.days.resources import FeedOptions
from services.days.running import running_days, stamped
from services.settings import Settings
from services.store import layout, reading
from services.store.connection import connect
from shared.clock import clock
from tests.services.formats.feeds import feed, imported
from tests.services.processes import Processes, eventually

TRIPS = {"early": "A 6:00, C 6:10, E 6:20", "back": "E 7:00, C 7:10, A 7:20", "late": "A 22:00, C 22:10, E 22:20"}
TABLES = {"fleet.csv": "type,count\nX,2\n", "depots.csv": "station,length_m\nA,200\nE,200\nE,100\n"}
DAY = datetime.timedelta(days=1)
FRIDAY = datetime.date.fromisocalendar(datetime.datetime.now(datetime.UTC).year + 2, 10, 5)
FRI, SAT, MON = (str(FRIDAY + days * DAY) for days in (0, 1, 3))


def archive(first, last, tables=TABLES, week="1,1,1,1,1,1,1", zone="UTC", trips=TRIPS):
    files = feed(trips, agency=f"agency_id,agency_name,agency_timezone\nx,Example,{zone}\n")
    files["calendar"] = f"{files['calendar'].splitlines()[0]}\nweek,{week},{first:%Y%m%d},{last:%Y%m%d}\n"
    with zipfile.ZipFile(content := io.BytesIO(), "w") as zipped:
        for name, text in ({f"{name}.txt": text for name, text in files.items()} | tables).items():
            zipped.writestr(name, text)
    return content.getvalue()


def at(date, hour):
    return datetime.datetime.combine(date, datetime.time.fromisoformat(hour), datetime.UTC).timestamp()


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("days")) as processes:
        service = processes.serve(workers=2)
        service.settings = Settings(data_dir=processes.data_dir)
        service.store = connect(service.settings)
        yield service


@pytest.fixture
def service(started):
    yield started
    started.client.delete_feed()
    for day in started.client.days():
        started.http.delete(f"/v1/days/{day.day}").raise_for_status()


def planned(service, date, version=1):
    name = str(date)
    eventually(lambda: (state := reading.find_day(service.store, name)) and state.version >= version)
    return service.client.scenario(name, version), service.client.schedule(name, version)


def begun(service, date, hour):
    """The days of these tests lie years ahead, so the workers leave them to the clock that is given here."""
    carry_out(service.store, service.settings, at(date, hour))
    return sorted(day.day for day in service.client.days())


def give(service, content, **options):
    put_feed(service.store, content, FeedOptions(**options), True, None, at(FRIDAY, "00:00"), 0)


def test_the_workers_begin_a_day_by_themselves_and_say_that_the_feed_runs_out(service):
    today = datetime.datetime.now(datetime.UTC).date()
    given = service.client.put_feed(archive(today, today + 3 * DAY), begins="00:00")
    assert (given.state, given.tables, given.last_date) == ("running_out", sorted(TABLES), today + 3 * DAY)
    scenario, plan = planned(service, today)
    assert (len(scenario.units), plan.figures.cancelled) == (2, 0)
    assert len(list(service.client.jobs(day=str(today), kind="plan"))) == 1
    assert eventually(lambda: service.logged(given.warning, level="warning"))
    assert "rerail_feed_days_left " in service.http.get("/metrics").text


def test_each_day_is_begun_once_at_its_hour_from_where_the_last_one_ended(service):
    give(service, archive(FRIDAY, FRIDAY + 3 * DAY, week="1,1,1,1,1,0,0"), begins="21:00")
    assert begun(service, FRIDAY, "01:00") == [FRI]
    _, friday = planned(service, FRIDAY)
    assert begun(service, FRIDAY + 2 * DAY, "20:59") == [FRI]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: begun(service, FRIDAY + 2 * DAY, "21:00"), range(3)))
    monday, plan = planned(service, FRIDAY + 3 * DAY)
    assert len(list(service.client.jobs(day=MON))) == 1
    assert {unit.id: unit.track for unit in monday.units} == {s.unit: s.track for s in friday.parking if not s.to_trip}
    assert plan.figures.cancelled == 0
    states = [dates.status(service.store, at(FRIDAY + 3 * DAY, hour)).state for hour in ("20:59", "21:00")]
    assert states == ["running_out", "ran_out"]


def test_a_day_is_made_again_while_the_evening_before_it_changes_and_later_a_warning_says_so(service):
    give(service, archive(FRIDAY, FRIDAY + 30 * DAY), begins="20:00")
    begun(service, FRIDAY, "01:00")
    (unit,) = planned(service, FRIDAY)[1].trains["late"]
    begun(service, FRIDAY, "20:00")
    assert not planned(service, FRIDAY + DAY)[0].decisions
    service.publish(FRI, {"now": "22:05", "events": [{"kind": "unit_failure", "unit": unit}]})
    begun(service, FRIDAY, "22:06")
    saturday, plan = planned(service, FRIDAY + DAY, 2)
    assert ([each.unit for each in saturday.decisions], plan.figures.cancelled) == ([unit], 0)
    assert dates.status(service.store, at(FRIDAY, "22:07")).state == "ok"

    moved = {"kind": "unit_position", "unit": unit, "track": saturday.depot["A"].tracks[0].id, "position": 0}
    service.publish(FRI, {"now": "31:00", "events": [moved]})
    begun(service, FRIDAY + DAY, "07:00")
    assert reading.day(service.store, SAT).version == 2
    assert f"{FRI} no longer ends as" in dates.status(service.store, at(FRIDAY + DAY, "07:01")).warning


def test_a_day_that_cannot_be_begun_or_is_overdue_is_reported(service):
    give(service, archive(FRIDAY, FRIDAY + 30 * DAY))
    assert f"{FRI} is due and has no plan" in dates.status(service.store, at(FRIDAY, "00:16")).warning
    begun(service, FRIDAY, "01:00")
    planned(service, FRIDAY)
    service.store.hset(layout.FEED, "table:fleet.csv", "type,count\nX,many\n")
    assert begun(service, FRIDAY, "23:00") == [FRI]
    found = dates.status(service.store, at(FRIDAY, "23:01"))
    assert (found.state, found.warning.startswith(f"Day {SAT} cannot be begun: fleet.csv: ")) == ("failing", True)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (b"no zip", {}, "is not a zip file"),
        (archive(datetime.date(2020, 1, 1), datetime.date(2020, 1, 5)), {}, "from 2020-01-01 to 2020-01-05"),
        (archive(FRIDAY, FRIDAY, {"fleet.csv": "type,station\nX,Nowhere\n"}), {}, "fleet.csv.*Nowhere"),
        (archive(FRIDAY, FRIDAY, TABLES | {"old/fleet.csv": "type\nX\n"}), {}, "is a second fleet table"),
        (archive(FRIDAY, FRIDAY), {"begins": "25:00"}, "begins"),
    ],
    ids=["no zip", "expired", "bad table", "two tables", "bad hour"],
)
def test_a_bad_feed_is_refused_and_the_last_one_stays(service, content, options, words):
    give(service, archive(FRIDAY, FRIDAY + DAY))
    with pytest.raises(ServiceError, match=words) as refusal:
        service.client.put_feed(content, **options)
    assert ("rerail-feed-" in str(refusal.value), service.client.feed().last_date) == (False, FRIDAY + DAY)


def test_a_newer_feed_keeps_the_tables(service):
    give(service, archive(FRIDAY, FRIDAY))
    assert service.client.put_feed(archive(FRIDAY, FRIDAY, {})).tables == sorted(TABLES)
    assert service.client.put_feed(archive(FRIDAY, FRIDAY, {}), keep_tables=False).tables == []


def test_one_address_takes_and_serves_for_both_days_that_are_running(service, tmp_path):
    """Yesterday's night train and today's train of the same id are both under way or about to leave."""
    now = int(time.time())
    today, minute = datetime.datetime.fromtimestamp(now, datetime.UTC).date(), now % 86_400 // 60 * 60
    trips = {"night": f"A {clock(minute + 86_400 + 1800)}, C {clock(minute + 90_000)}, E {clock(minute + 93_600)}"}
    trips["day"] = f"E {clock(minute + 1800)}, C {clock(minute + 2400)}, A {clock(minute + 3000)}"
    day = imported(tmp_path, feed(trips)).scenario.replace(timezone="UTC")
    for name, date in {"yesterday": today - DAY, str(today): today, "rehearsal": today, "old": today - 3 * DAY}.items():
        service.client.wait(service.client.put_day(name, day.replace(date=date)).job_id)
    assert list(running_days(service.store, now)) == ["yesterday", str(today)]

    late = {"stop_time_update": [{"stop_id": "C", "departure": {"delay": 600}}]}
    entities = [{"id": name, "trip_update": {"trip": {"trip_id": name}, **late}} for name in trips]
    message = json.dumps({"header": {"gtfs_realtime_version": "2.0", "timestamp": now}, "entity": entities}).encode()
    before = service.http.get("/v1/realtime/trip-updates", params={"format": "json"})
    for taken in service.client.post_realtime(message).days.values():
        assert (taken.realtime.applied, service.client.wait(taken.job_id).version) == (1, 2)
    assert service.http.post("/v1/realtime", content=message).status_code == 200

    after = service.http.get("/v1/realtime/trip-updates", params={"format": "json"})
    updates = {
        (each["trip_update"]["trip"]["trip_id"], each["trip_update"]["trip"]["start_date"])
        for each in after.json()["entity"]
    }
    assert updates == {("night", f"{today - DAY:%Y%m%d}"), ("day", f"{today:%Y%m%d}")}
    first, second = (int(answer.json()["header"]["timestamp"]) for answer in (before, after))
    assert now <= first < second <= time.time()
    assert parsedate_to_datetime(after.headers["last-modified"]).timestamp() == second

    blockage = {"kind": "blockage", "between": ["A", "C"], "from": clock(minute), "until": clock(minute + 900)}
    service.publish(str(today), {"now": clock(minute + 60), "events": [blockage]})
    for alerts in (service.client.realtime("alerts", format="json"), service.client.alerts(str(today), format="json")):
        assert [each["alert"]["effect"] for each in json.loads(alerts)["entity"]] == ["REDUCED_SERVICE"]


def test_a_day_that_is_over_keeps_the_real_time_in_its_header(service, tmp_path):
    now = int(time.time())
    yesterday = datetime.datetime.fromtimestamp(now, datetime.UTC).date() - DAY
    day = imported(tmp_path, feed({"1": "A 6:00, E 6:10"})).scenario.replace(timezone="UTC", date=yesterday)
    name = service.planned_day(day)
    for route in (f"/v1/days/{name}/trip-updates", "/v1/realtime/trip-updates"):
        assert (
            now <= int(service.http.get(route, params={"format": "json"}).json()["header"]["timestamp"]) <= time.time()
        )

        def is_unchanged(route=route):
            since = {"If-Modified-Since": service.http.get(route).headers["last-modified"]}
            return service.http.get(route, headers=since).status_code == 304

        assert eventually(is_unchanged)
    refused = service.http.post("/v1/realtime", json={"header": {"gtfs_realtime_version": "2.0", "timestamp": now}})
    assert (refused.status_code, "no day is running" in refused.text) == (409, True)


def test_the_header_never_goes_back_and_moves_on_when_the_plans_change(service):
    seconds = [stamped(service.store, "test", lambda _, plan=plan: plan)[0] for plan in "ab"]
    assert seconds[0] < seconds[1] <= time.time()
    service.store.zadd(layout.HEADER_TIME, {"latest": seconds[1] + 30})  # As if the clock had been set back.
    assert stamped(service.store, "test", lambda _: "b")[0] == seconds[1] + 30
    service.store.delete(layout.HEADER_TIME)
