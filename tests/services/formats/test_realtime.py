"""A TripUpdates message gives just the events that are news, at the right time of the service day."""

import datetime
import json
import zoneinfo

import pytest
from google.protobuf import json_format
from google.transit import gtfs_realtime_pb2

import rsrp
from rsrp.recovery import recover
from services.formats.realtime import is_trip_updates, read_disruption
from shared import InputError, verify
from shared.clock import clock
from shared.disruption import Disruption, Withdraw
from tests.services.formats.feeds import STOPS, TUESDAY, feed, imported

TRIPS = {"out": "A 8:00, B 8:05, C 8:10, E 8:20", "in": "E 8:30, C1 8:40, A 8:50", "late": "A 24:10, E 24:30"}


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    frequencies = "trip_id,start_time,end_time,headway_secs\nf,10:00:00,11:00:00,1800\n"
    files = feed(TRIPS | {"f": "A 0:00, E 0:20"}, frequencies=frequencies, stops=STOPS + "C1,Platform,0,1,C\n")
    files["stop_times"] = files["stop_times"].replace("E,4,", "E,40,")
    return imported(tmp_path_factory.mktemp("feed"), files).scenario


def at(time, date=TUESDAY):
    zone = zoneinfo.ZoneInfo("Europe/Copenhagen")
    return int(datetime.datetime.combine(date, datetime.time.fromisoformat(time), zone).timestamp())


def update(trip, *stops, delay=None, **descriptor):
    return {"trip": {"trip_id": trip, **descriptor}, "stop_time_update": list(stops), "delay": delay}


def message(*updates, sent=None):
    entities = [{"id": str(n), "trip_update": each} for n, each in enumerate(updates)]
    header = {"gtfs_realtime_version": "2.0", "timestamp": sent or at("07:30")}
    return json.dumps({"header": header, "entity": entities}).encode()


def protobuf(raw):
    return json_format.Parse(raw, gtfs_realtime_pb2.FeedMessage()).SerializeToString()


def events(day, *updates, pending=(), sent=None):
    disruption = read_disruption(message(*updates, sent=sent), day, pending).disruption
    return [tuple(event.model_dump().values()) for event in disruption.events]


def skip(stop):
    return {"stop_id": stop, "schedule_relationship": "SKIPPED"}


def leaves(stop, time):
    return {"stop_id": stop, "departure": {"time": at(time)}}


@pytest.mark.parametrize(
    ("told", "expected"),
    [
        (update("out", schedule_relationship="CANCELED"), ("cancel", ["out"])),
        (update("f", start_time="10:31:00", schedule_relationship="DELETED"), ("cancel", ["f_10:30:00"])),
        (update("out", delay=600), ("delay", "out", 10)),
        (update("", start_time="08:00:00", route_id="R", delay=600), ("delay", "out", 10)),
        (update("in", leaves("C1", "08:47") | {"stop_sequence": 1}), ("delay", "in", 7)),
        (update("out", {"stop_sequence": 40, "arrival": {"time": at("08:29"), "delay": 0}}), ("delay", "out", 9)),
        (update("out", leaves("A", "08:15"), leaves("C", "08:16")), ("delay", "out", 6)),
        (update("out", skip("A"), skip("E")), ("shorten", "out", "B", "C")),
        (update("in", skip("E"), skip("C1")), ("cancel", ["in"])),
        (update("out", skip("B")), None),
        (update("out", delay=179), None),
        (update("out", delay=-600), None),
    ],
)
def test_each_kind_of_update_gives_its_event(day, told, expected):
    assert events(day, told) == ([expected] if expected else [])


def test_added_and_duplicated_trips_get_calls_and_km(day):
    added = update("x", leaves("A", "09:00"), leaves("C1", "09:10"), leaves("E", "09:20"), schedule_relationship="NEW")
    copy = update("out", schedule_relationship="DUPLICATED") | {
        "trip_properties": {"trip_id": "y", "start_time": "12:00:00"}
    }
    x, y = (event.trip for event in read_disruption(message(added, copy), day).disruption.events)
    assert (x.id, x.stops[0].station, clock(x.arrival), round(x.km)) == ("x", "C", "09:20", 4)
    assert (y.id, len(y.stops), clock(y.arrival)) == ("y", 2, "12:20")


def test_the_same_message_twice_changes_nothing_and_the_recovery_is_valid(day):
    added = update("x", leaves("A", "09:00"), leaves("E", "09:20"), schedule_relationship="ADDED")
    told = [added, update("out", skip("A"), delay=900), update("late", schedule_relationship="CANCELED")]
    raw = message(*told)
    first = read_disruption(protobuf(raw), day).disruption
    assert first == read_disruption(raw.decode().encode("utf-16"), day).disruption
    revised, plan = recover(day, rsrp.solve(day), [first])
    assert (len(first.events), verify(revised, plan)) == (4, [])
    for sent in (at("07:30"), at("07:31")):
        assert events(revised, *told, sent=sent) == events(day, *told, pending=[first], sent=sent) == []
    assert events(revised, update("out", delay=1000), sent=at("07:32")) == []
    assert events(revised, update("out", delay=0), sent=at("07:32")) == [("delay", "out", 0)]
    assert events(revised, update("out", delay=0), sent=at("07:20")) == []


def test_an_added_trip_that_was_withdrawn_stays_out_and_the_report_says_why(day):
    added = update("x", leaves("A", "09:00"), leaves("E", "09:20"), schedule_relationship="ADDED")
    first = read_disruption(message(added), day).disruption
    log = [first, Disruption(now=first.now, events=[Withdraw(disruption=first.id)])]
    again, report = read_disruption(message(added, sent=at("07:31")), day, log)
    assert (again.events, report.reasons) == ([], {"is an added trip whose disruption was withdrawn": ["x"]})


def test_updates_that_match_nothing_are_counted_by_reason(day):
    told = [update("ghost"), update("out", start_date="20270303"), update("x", schedule_relationship="ADDED")]
    report = read_disruption(message(*told, update("in", delay=600), update("late")), day).report
    assert (report.updates, report.applied, report.unchanged, report.unmatched) == (5, 1, 1, 3)
    assert report.reasons["matches no trip"] == ["ghost"]
    assert read_disruption(message(update("out", delay=600), sent=10**9), day).report.unmatched == 1


def test_after_midnight_a_message_belongs_to_the_day_before(day):
    wednesday = TUESDAY + datetime.timedelta(1)
    told = update("late", {"stop_id": "E", "arrival": {"time": at("00:40", wednesday)}})
    disruption = read_disruption(message(told, sent=at("00:15", wednesday)), day).disruption
    assert (clock(disruption.now), disruption.events[0].minutes) == ("24:15", 10)
    assert events(day, update("late", delay=600), sent=at("00:15")) == []


@pytest.mark.parametrize("date", [datetime.date(2027, 3, 28), datetime.date(2027, 10, 31)])
def test_a_change_of_clocks_moves_no_trip(day, date):
    told = update("out", {"stop_id": "E", "arrival": {"time": at("08:30", date)}})
    disruption = read_disruption(message(told, sent=at("07:30", date)), day.replace(date=date)).disruption
    assert (clock(disruption.now), disruption.events[0].minutes) == ("07:30", 10)


def test_our_own_json_is_told_apart_and_bad_messages_say_why(day):
    own = b'\n{"now": "07:30", "events": [{"kind": "cancel", "trips": ["out"]}]}'
    assert not is_trip_updates(own)
    assert read_disruption(own, day).report is None
    for raw, scenario, cause in [
        (protobuf(message(update("out")))[:-3], day, "nor a whole GTFS-Realtime"),
        (b'{"header": {"timestamp": "soon"}}', day, "is not a GTFS-Realtime message"),
        (message(update("out", schedule_relationship="CANCELLED")), day, "'CANCELLED' is not one of"),
        (b'{"header": {}}', day, "header.timestamp"),
        (message(), day.replace(date=None), "needs a scenario with a date"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_disruption(raw, scenario)
