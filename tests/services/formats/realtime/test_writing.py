"""The feed of a plan says what passengers will find, and read into the undisturbed day it gives the same timetable."""

import json
import random

import pytest
from google.transit import gtfs_realtime_pb2

from services.formats.realtime import trip_updates
from services.formats.realtime.writing import time_of_day
from shared import InputError
from shared.clock import clock, seconds
from tests.services.formats.realtime.messages import DAY, SHUTTLES, ControlRoom, at, journey, scenario_of, trip, update


def feed(room, **options):
    message = gtfs_realtime_pb2.FeedMessage.FromString(trip_updates(room.scenario, room.plan, **options))
    assert message.IsInitialized()
    assert len({entity.id for entity in message.entity}) == len(message.entity)
    return {entity.trip_update.trip.trip_id: entity.trip_update for entity in message.entity}


def told(update):
    """Such as "SCHEDULED: 1 A1 +5, 2 B skipped"."""
    kind = gtfs_realtime_pb2.TripDescriptor.ScheduleRelationship.Name(update.trip.schedule_relationship)

    def stop(each):
        event = each.departure if each.HasField("departure") else each.arrival
        late = f"+{event.delay // 60}" if event.HasField("delay") else clock(event.time - at("0:00"))
        return " ".join(filter(None, (str(each.stop_sequence), each.stop_id, late if event.time else "skipped")))

    return f"{kind}: {', '.join(map(stop, update.stop_time_update))}"


@pytest.fixture(scope="module")
def disrupted():
    room = ControlRoom().post(
        "7:00",
        {"kind": "cancel", "trips": ["f_10:30:00"]},
        {"kind": "delay", "trip": "out", "minutes": 2},
        {"kind": "shorten", "trip": "night", "destination": "D"},
        {"kind": "shorten", "trip": "in@D", "origin": "C"},
        {"kind": "shorten", "trip": "fast", "destination": "D"},
        {"kind": "extra_trip", "trip": trip("x", "A 12:00, (B) 12:10, C 12:20")},
    )
    return room.solve()


def test_cancelled_shortened_late_and_added_trips_are_listed_with_their_units(disrupted):
    updates = feed(disrupted)
    assert {name: told(each) for name, each in updates.items()} == {
        "out": "SCHEDULED: 1 A1 +2, 2 B +2, 3 C +2, 4 D +2, 40 +2",
        "in": "SCHEDULED: 1 +0, 2 D +0, 3 C skipped, 4 B skipped, 5 A1 skipped",
        "in@C": "NEW: 1 C 09:25, 2 B 09:35, 3 A1 09:45",
        "fast": "SCHEDULED: 1 A1 +0, 2 C +0, 3 skipped",
        "fast~after": "NEW: 1 C 09:15, 2 D 09:22",
        "f": "CANCELED: ",
        "night": "SCHEDULED: 1 +0, 2 D +0, 3 C skipped",
        "x": "NEW: 1 A1 12:00, 2 C 12:20",
    }
    assert (updates["f"].trip.start_time, updates["f"].trip.start_date) == ("10:30:00", "20270302")
    assert (updates["in@C"].trip.route_id, updates["in@C"].trip.direction_id) == ("r", 1)
    for name in updates.keys() - {"f"}:
        assert updates[name].vehicle.label == "+".join(disrupted.trips[name.removesuffix("~after")].units)


def test_trips_that_are_over_are_left_out_and_those_on_time_come_when_asked_for(disrupted):
    assert feed(ControlRoom().solve()) == {}
    assert feed(disrupted, at=seconds("11:00")).keys() == {"night", "x"}
    assert told(feed(disrupted, every_trip=True)["branch"]) == "SCHEDULED: 1 C +0, 2 N +0"
    header = json.loads(trip_updates(disrupted.scenario, disrupted.plan, as_json=True))["header"]
    assert header == {"gtfs_realtime_version": "2.0", "incrementality": "FULL_DATASET", "timestamp": str(at("7:00"))}


def test_a_served_feed_has_the_real_time_only_while_its_day_runs(disrupted):
    times = [time_of_day(disrupted.scenario, at(time)) for time in ("6:00", "9:00", "40:00")]
    assert times == [None, seconds("9:00"), None]


def test_a_diverted_trip_is_cancelled_and_runs_as_a_new_one():
    room = ControlRoom()
    room.tell(update("out", *journey("A 8:00, C 8:20, N 8:30"), kind="REPLACEMENT"))
    updates = feed(room.solve())
    assert (told(updates["out"]), "out~1" in updates) == ("CANCELED: ", False)
    assert told(updates["out~instead"]) == "NEW: 1 A1 08:00, 2 C 08:20, 3 N 08:30"
    second = ControlRoom()
    assert second.read(trip_updates(room.scenario, room.plan))[:2] == [
        "extra out~1 A 8:00, C 8:20, N 8:30",
        "cancel out",
    ]


def test_a_plan_of_another_scenario_and_a_day_with_no_date_are_refused(disrupted):
    with pytest.raises(InputError, match="plan"):
        trip_updates(DAY, disrupted.plan)
    with pytest.raises(InputError, match="a date and a timezone"):
        trip_updates(disrupted.scenario.replace(timezone=None), disrupted.plan)


def random_events(chance, now):
    for number in range(chance.randint(1, 4)):
        some = chance.choice([each for each in SHUTTLES.trips if each.departure >= now])
        stations = [some.origin, *(stop.station for stop in some.stops), some.destination]
        start = now + 60 * chance.randrange(60)
        window = {"from": clock(start), "until": clock(start + 60 * chance.choice([4, 8, 30, 60]))}
        between = chance.choice(["AB", "BC", "CD", "DE", "CB"])
        yield chance.choice(
            [
                {"kind": "cancel", "trips": [some.id]},
                {"kind": "delay", "trip": some.id, "minutes": chance.choice([1, 2.5, 6, 14, 25])},
                {"kind": "delay", "trip": some.id, "minutes": chance.randint(1, 20), "at": chance.choice(stations)},
                {"kind": "shorten", "trip": some.id, "origin": chance.choice(stations[:-1])},
                {"kind": "shorten", "trip": some.id, "destination": chance.choice(stations[1:])},
                {"kind": "blockage", "between": list(between), "one_way": chance.random() < 0.3, **window},
                {"kind": "single_track", "between": list(between), **window},
                {"kind": "slow_running", "between": list(between), "minutes": chance.randint(1, 9), **window},
                {"kind": "station_closure", "station": chance.choice("BCDE"), **window},
                {"kind": "unit_failure", "unit": chance.choice(SHUTTLES.units).id},
                {"kind": "extra_trip", "trip": trip(f"x{number}", f"C {clock(start)}, N {clock(start + 600)}", "S")},
            ]
        )


@pytest.fixture(scope="module")
def plan():
    return ControlRoom(SHUTTLES).solve().plan


@pytest.mark.parametrize("seed", range(12))
def test_reading_the_feed_into_the_undisturbed_day_gives_the_same_timetable(plan, seed):
    chance = random.Random(seed)
    now = seconds("7:30") + 60 * chance.randrange(80)
    first = ControlRoom(SHUTTLES, plan).post(clock(now), *random_events(chance, now)).solve()
    raw = trip_updates(first.scenario, first.plan, every_trip=seed % 2, as_json=seed % 3 == 0)
    second = ControlRoom(SHUTTLES, plan)
    second.read(raw)
    assert (second.report.reasons, second.report.in_part) == ({}, {})
    assert second.solve().timetable == first.timetable
    for room in (first, second):
        assert (room.read(raw), room.report.reasons) == ([], {})


def test_a_train_that_has_left_is_cut_where_the_feed_cuts_it(plan):
    blockage = {"kind": "blockage", "between": ["C", "D"], "from": "8:05", "until": "9:30"}
    first = ControlRoom(SHUTTLES, plan).post("8:05", blockage).solve()
    assert (first.trips["out0"].destination, first.trips["out0@D"].origin) == ("C", "D")
    second = ControlRoom(SHUTTLES, plan)
    second.read(trip_updates(first.scenario, first.plan))
    assert second.solve().timetable == first.timetable


@pytest.mark.parametrize(("retimed", "calls"), [(False, "A 8:03, B 8:16"), (True, "A 8:03, B 8:19")])
def test_a_retimed_trip_loses_its_time_on_the_way_however_late_it_leaves(retimed, calls):
    day = scenario_of(
        [
            trip("in", "C 7:35, A 7:55", next="out"),
            trip("out", "A 8:00, B 8:10", next="on"),
            trip("on", "B 8:30, C 8:40"),
        ],
        units="C",
    )
    slow = {"kind": "delay", "trip": "out", "minutes": 6, "steps": [{"call": 1, "minutes": 6}], "retimed": retimed}
    room = ControlRoom(day).post("7:00", {"kind": "delay", "trip": "in", "minutes": 3}, slow).solve()
    assert room.calls("out") == calls
