"""What passengers' programs are told, held against the static feed that they have. All feeds are synthetic."""

import json
import random
from functools import cache
from itertools import pairwise

import pytest
from google.transit import gtfs_realtime_pb2

from services.formats.gtfs import import_gtfs
from services.formats.realtime import service_alerts, trip_updates
from services.formats.realtime.message import joined_feed
from services.formats.realtime.writing import plan_feed
from services.formats.tables.reading import read_tables
from services.formats.tables.writing import scenario_tables, write_tables
from shared import Scenario, read, write
from shared.clock import clock, seconds
from tests.running import rerail
from tests.services.formats import feeds
from tests.services.formats.realtime.messages import TUESDAY, ControlRoom, alert, at, leaves, skip, trip, update
from tests.services.formats.realtime.test_reports import REPORTS, after, day
from tests.services.formats.realtime.test_writing import feed, told
from tests.services.formats.realtime.validator import Static

CASES = ["wrong-platform", "replacement", "extra-no-route", "twin-route", "start-time", "two-platforms", "frequency"]


@cache
def recovered(case):
    return after(case, "event")


def static(case):
    return Static({file.stem: file.read_text() for file in (REPORTS / case / "feed").iterdir()}, at("0:00"))


def alerts(room, **options):
    return [e.alert for e in gtfs_realtime_pb2.FeedMessage.FromString(service_alerts(room.scenario, **options)).entity]


@pytest.mark.parametrize("case", CASES)
def test_the_feed_keeps_the_rules_and_reads_back(case):
    room = recovered(case)
    raw = trip_updates(room.scenario, room.plan, every_trip=True)
    assert static(case).broken_rules(raw) == static(case).broken_rules(service_alerts(room.scenario)) == []
    assert (room.read(raw), room.report.reasons) == ([], {})


def test_the_rest_of_a_cut_trip_keeps_each_call_s_platform_pickup_and_drop_off():
    stops = feed(recovered("wrong-platform"))["w8@C"].stop_time_update
    calls = [(s.stop_id, s.stop_time_properties.pickup_type, s.stop_time_properties.drop_off_type) for s in stops]
    assert calls == [("C-west", 0, 0), ("B-west", 1, 1), ("A-west", 0, 0)]
    assert stops[0].departure.scheduled_time == at("8:20")


def test_an_express_that_is_turned_where_it_was_to_pass_has_skipped_stops_and_a_new_last_leg():
    room = ControlRoom(*day("replacement")).post("7:50", {"kind": "shorten", "trip": "xe8", "destination": "D"}).solve()
    updates = feed(room)
    assert told(updates["xe8"]) == "SCHEDULED: 1 A +0, 2 B +0, 3 E skipped"
    assert told(updates["xe8~after"]).startswith("NEW: 1 B 08:32, 2 D 08:45")
    assert {updates[name].trip_properties.trip_headsign for name in ("xe8", "xe8~after")} == {"Town D"}
    served = {stop.stop_id for stop in feed(recovered("replacement"))["xe9"].stop_time_update if stop.arrival.time}
    assert "E" not in served


def test_an_extra_trip_has_a_route_and_is_listed_as_not_running_once_it_is_cancelled():
    added = feed(recovered("extra-no-route"))["extra-1"]
    assert (added.trip.route_id, added.trip_properties.trip_headsign) == ("R", "Town E")
    room = after("extra-no-route", "event", "then-cancel")
    assert [stop.schedule_relationship for stop in feed(room)["extra-1"].stop_time_update] == [1, 1]
    raw = trip_updates(room.scenario, room.plan)
    assert (static("extra-no-route").broken_rules(raw), room.read(raw), room.reasons) == ([], [], [])


def test_an_extra_trip_calls_at_the_platforms_of_its_direction():
    extra = trip("x", "D 13:00, C 13:10, A 13:30", line=None, direction=None)
    room = ControlRoom(*day("wrong-platform")).post("7:00", {"kind": "extra_trip", "trip": extra})
    room.post("7:00", {"kind": "extra_trip", "trip": trip("y", "E 12:00, D 12:10", next="x")}).solve()
    assert [stop.stop_id for stop in feed(room)["x"].stop_time_update] == ["D-west", "C-west", "A-west"]


def test_an_extra_trip_that_is_an_empty_run_is_made_and_not_published():
    scenario, plan = day("extra-no-route")
    spare = next(u.id for u in scenario.units if not any(u.id in units for units in plan.trains.values()))
    start = scenario.start_station(scenario.unit[spare])
    move = trip("move", f"{start} 8:25, {'E' if start == 'A' else 'A'} 9:05", optional=True, fixed=[spare], km=33)
    room = ControlRoom(scenario, plan).post("7:00", {"kind": "extra_trip", "trip": move}).solve()
    assert (room.plan.trains["move"], "move" in feed(room, every_trip=True)) == ([spare], False)


def test_each_trip_of_a_shared_train_has_its_own_route_and_direction():
    trips = {name: each.trip for name, each in feed(recovered("twin-route")).items()}
    assert [(trips[name].route_id, trips[name].direction_id) for name in ("m1", "n1")] == [("M", 0), ("N", 1)]


@pytest.mark.parametrize("case", ["two-platforms", "start-time", "frequency"])
def test_the_rows_of_the_feed_survive_a_file_and_the_tables(case, tmp_path):
    scenario, _ = day(case)
    write(scenario, tmp_path / "day.json")
    write_tables(scenario_tables(scenario), tmp_path / "tables")
    assert (
        read(Scenario, tmp_path / "day.json").gtfs == read_tables([tmp_path / "tables"]).scenario.gtfs == scenario.gtfs
    )


def test_a_start_time_is_the_timetable_s_or_is_left_out():
    starts = {name: each.trip.start_time for name, each in feed(recovered("start-time")).items()}
    assert starts == {"hop": "08:00:00", "on": "08:00:00", "dwell": ""}


def test_both_platforms_of_one_call_are_told_and_read():
    assert told(feed(recovered("two-platforms"))["t"]).endswith("3 C-east skipped, 4 C-west skipped, 5 D-east skipped")
    room = ControlRoom(*day("two-platforms"))
    second = {"stop_sequence": 4, "arrival": {"time": at("8:24")}, "departure": {"time": at("8:25")}}
    assert (room.tell(update("t", leaves("C-east", "8:21"), second)), room.reasons) == ([], [])
    assert room.tell(update("t", leaves("C-east", "8:21"), skip("C-west"), skip("D-east"))) == [
        "shorten t destination=C"
    ]
    assert told(feed(room.solve())["t"]).endswith("3 C-east +0, 4 C-west skipped, 5 D-east skipped")


def test_a_trip_without_exact_times_has_times_alone_and_is_cancelled_by_skipping_its_stops():
    assert told(feed(recovered("frequency"))["f"]).endswith("1 A 07:04, 2 B 07:14, 3 C 07:24")
    room = ControlRoom(*day("frequency")).post("6:50", {"kind": "cancel", "trips": ["g_08:30:00"]}).solve()
    raw = trip_updates(room.scenario, room.plan)
    assert static("frequency").broken_rules(raw) == []
    assert ControlRoom(*day("frequency")).read(raw) == ["cancel g_08:30:00"]


def test_restrictions_are_alerts_in_plain_words_until_they_end(tmp_path):
    window = {"from": "12:30", "until": "13:00"}
    room = ControlRoom(*day("wrong-platform")).post(
        "12:00",
        {"kind": "blockage", "between": ["D", "B"], "one_way": True, **window},
        {"kind": "single_track", "between": ["A", "B"], **window},
        {"kind": "slow_running", "between": ["A", "B"], "minutes": 4, **window},
        {"kind": "station_closure", "station": "E", **window},
    )
    found = alerts(room.solve())
    assert [each.header_text.translation[0].text for each in found] == [
        "No trains from Town D to Town B",
        "Delays between Town A and Town B",
        "Delays between Town A and Town B",
        "Town E is closed",
    ]
    assert "about 4 minutes longer" in found[2].description_text.translation[0].text
    assert {each.route_id or each.stop_id[0] for each in found[0].informed_entity} == set("RBCD")
    assert (found[0].active_period[0].start, found[0].active_period[0].end) == (at("12:30"), at("13:00"))
    assert [each.effect == each.NO_SERVICE for each in found] == [False, False, False, True]
    assert alerts(room, at=seconds("13:00")) == []
    assert (room.read(service_alerts(room.scenario)), room.report.unchanged) == ([], 4)
    write(room.scenario, tmp_path / "now.json")
    write(room.plan, tmp_path / "plan.json")
    done = rerail("export-realtime", "now.json", "plan.json", "--alerts", "-o", "alerts.json", cwd=tmp_path)
    assert (done.stdout, len(json.loads((tmp_path / "alerts.json").read_bytes())["entity"])) == (
        "alerts.json: 4 alerts\n",
        4,
    )
    [blockage] = alerts(recovered("wrong-platform"))
    assert "between Town C and Town D from 07:45 until about 11:00" in blockage.description_text.translation[0].text


def test_the_feeds_of_several_days_join_under_one_time():
    room = recovered("twin-route")
    one = plan_feed(room.scenario, room.plan, None, False)
    joined = joined_feed({"mon": one, "tue": one}, at("7:51"))
    assert len({entity.id for entity in joined.entity}) == 2 * len(one.entity)
    assert {joined.header.timestamp} == {entity.trip_update.timestamp for entity in joined.entity} == {at("7:51")}


@pytest.mark.parametrize("name", ["next-week", "control-active"])
def test_next_week_s_notice_cancels_nothing(name):
    assert after("communication-period", name).events == []


def test_an_alert_counts_only_within_its_communication_period():
    room, works = ControlRoom(), alert({"route_id": "s"}, start="7:00", end="9:00", period="communication_period")
    assert (room.tell(works, sent="6:59"), room.reasons) == ([], ["is an alert outside its communication_period"])
    assert room.tell(works, sent="7:00") == ["cancel branch"]
    works["alert"]["communication_period"] = [{"start": at("11:00")}]
    assert room.tell(works, sent="7:30") == ["reinstate branch"]


def test_a_trip_with_an_unknown_id_is_named_by_its_route_direction_start_and_date():
    room = after("realtime-ids-differ", "message")
    assert (room.events, room.report.recognised) == (["cancel gt:v:o1:20270201"], {"o1:20270303": "gt:v:o1:20270201"})
    assert "its id is unknown" in str(room.report)


@pytest.mark.parametrize(
    "other",
    [{"route_id": "s"}, {"route_id": None}, {"direction_id": 1}, {"start_time": "8:01:00"}, {"start_date": "20270303"}],
)
def test_but_only_if_all_of_them_agree(other):
    named = {"route_id": "r", "direction_id": 0, "start_time": "8:00:00", "start_date": "20270302"}
    assert ControlRoom().tell(update("?", leaves("B", "8:20"), **named)) == ["delay out 0 10"]
    assert ControlRoom().tell(update("?", leaves("B", "8:20"), **named | other)) == []
    assert ControlRoom().tell(update("?", kind="CANCELED", **named), update("out", leaves("A", "8:00"))) == []


def hard_feed():
    """Platforms by direction, a call at two platforms, an express, sparse sequences, and both kinds of frequency."""
    stops = [f"{s},{s} town,0,{1 + n * feeds.KM * 8},1,\n" for n, s in enumerate("ABCDE")]
    stops += [f"{s}{side},{s} town,0,{1 + n * feeds.KM * 8},0,{s}\n" for n, s in enumerate("ABCDE") for side in "ew"]
    trips = {"x s": "Ae 8:40, Be 8:47, Ee 9:08", "y s": "Ew 9:25, Bw 9:46, Aw 9:53"}
    trips |= {"f": "Ae 8:15, Be 8:25, Ce 8:35", "g": "Cw 8:45, Bw 8:55, Aw 9:05"}
    for h in (8, 9):
        trips[f"e{h}"] = f"Ae {h - 1}:57-{h}:00, Be {h}:10, Ce {h}:20-{h}:21, Cw {h}:23-{h}:24, De {h}:34, Ee {h}:44"
        trips[f"w{h}"] = f"Ew {h}:05, Dw {h}:15-{h}:16, Cw {h}:27, Bw {h}:37, Aw {h}:47"
    files = feeds.feed(
        trips,
        frequencies="trip_id,start_time,end_time,headway_secs,exact_times\nf,8:15:00,9:30:00,3600,0\ng,8:45:00,10:00:00,3600,1\n",
    )
    header, *rows = (row.split(",") for row in files["stop_times"].splitlines())
    rows = [[*row[:4], f"{row[4]}0", str(int(row[3] == "Bw"))] for row in rows]
    stop_times = "\n".join(map(",".join, [[*header[:5], "pickup_type"], *rows]))
    stops = "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station\n" + "".join(stops)
    return files | {"stops": stops, "stop_times": stop_times}


@pytest.fixture(scope="module")
def hard_day(tmp_path_factory):
    path = feeds.zipped(tmp_path_factory.mktemp("feed") / "feed.zip", hard_feed())
    room = ControlRoom(import_gtfs(path, TUESDAY).scenario).solve()
    return room.scenario, room.plan


def random_event(chance, scenario, now):
    some = chance.choice([each for each in scenario.trips if each.departure >= now and not each.optional])
    stations = [some.origin, *(stop.station for stop in some.stops), some.destination]
    start, between = now + 60 * chance.randrange(5, 40), list(chance.choice(["AB", "BC", "CD", "DE", "DB"]))
    window = {"from": clock(start), "until": clock(start + 60 * chance.choice([8, 40, 90]))}
    calls = f"A {clock(start)}, C {clock(start + 1200)}, E {clock(start + 2400)}"
    return chance.choice(
        [
            {"kind": "cancel", "trips": [some.id]},
            {"kind": "delay", "trip": some.id, "minutes": chance.randint(1, 25), "at": chance.choice(stations)},
            {"kind": "shorten", "trip": some.id, "origin": chance.choice(stations[:-1])},
            {"kind": "shorten", "trip": some.id, "destination": chance.choice(stations[1:])},
            {"kind": "blockage", "between": between, "one_way": chance.random() < 0.3, **window},
            {"kind": "blockage", "between": between, **window},
            {"kind": "single_track", "between": between, **window},
            {"kind": "slow_running", "between": between, "minutes": chance.randint(1, 9), **window},
            {"kind": "station_closure", "station": chance.choice("BCDE"), **window},
            {"kind": "extra_trip", "trip": trip(f"x{chance.random()}", calls, line=chance.choice([None, "S", "new"]))},
        ]
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_feeds_of_random_recoveries_keep_the_rules_and_tell_just_what_runs(hard_day, seed):
    chance, room, rules = random.Random(seed), ControlRoom(*hard_day), Static(hard_feed(), at("0:00"))
    for now in sorted(seconds("7:40") + 60 * chance.randrange(80) for _ in range(2)):
        room.post(clock(now), *(random_event(chance, hard_day[0], now) for _ in range(chance.randint(1, 3)))).solve()
        raw = trip_updates(room.scenario, room.plan, at=0, every_trip=True)
        assert rules.broken_rules(raw) == rules.broken_rules(service_alerts(room.scenario)) == []
        assert room.read(trip_updates(room.scenario, room.plan)) == []
        assert legs_told(raw) == sorted((a, seconds(t), b, seconds(u)) for a, t, b, u in room.timetable)


def legs_told(raw):
    """Each run from one station to the next, as a journey planner would offer it."""
    legs = []
    for entity in gtfs_realtime_pb2.FeedMessage.FromString(raw).entity:
        stops = [stop for stop in entity.trip_update.stop_time_update if stop.schedule_relationship != stop.SKIPPED]
        for a, b in pairwise(stops):
            if a.stop_id[0] != b.stop_id[0]:
                legs.append((a.stop_id[0], a.departure.time - at("0:00"), b.stop_id[0], b.arrival.time - at("0:00")))
    return sorted(legs)
