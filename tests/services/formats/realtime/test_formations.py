"""The units that a feed names for a train, and the reports that correct the recent past."""

import json
from pathlib import Path

import pytest

from services.formats.realtime import read_disruption
from shared import Scenario, read
from shared.clock import clock
from shared.disruption import Formation
from shared.plan import Plan, Train
from tests.services.formats.realtime.messages import DAY, ControlRoom, at, leaves, message, update
from tests.services.formats.realtime.test_couplings import DIVIDING
from tests.services.formats.realtime.test_writing import feed, told

LATE = Path(__file__).parent / "reports" / "late-report"


def seen(name, label=None, *stops, id=None):
    entity = update(name, *stops)
    entity["trip_update"]["vehicle"] = {"id": id, "label": label}
    return entity


def position(name, *carriages, **fields):
    details = [{"label": unit, "carriage_sequence": number} for number, unit in enumerate(carriages, 1)]
    return {"vehicle": {"trip": {"trip_id": name}, "multi_carriage_details": details[::-1], **fields}}


class Feed:
    """A day with these trains, whose disruptions all stay pending."""

    def __init__(self, scenario=DAY, **trains):
        trains = {trip.id: [] for trip in scenario.trips} | (trains or {"out": ["u0", "u1"], "branch": ["u5"]})
        trips = [Train(id=name, units=units) for name, units in trains.items()]
        self.scenario, self.plan, self.pending = scenario, Plan(status="feasible", cost=0, trips=trips, parking=[]), []

    def says(self, *entities, sent="8:05"):
        raw = message(*entities, sent=sent)
        disruption, self.report = read_disruption(raw, self.scenario, self.pending, plan=self.plan)
        self.pending += [disruption] if disruption.events else []
        return {event.trip: event.units for event in disruption.events if isinstance(event, Formation)}


@pytest.mark.parametrize(
    ("entity", "units"),
    [
        (seen("out", "u2"), ["u2"]),
        (seen("out", "R 101", id="u2-u3"), ["u2", "u3"]),
        (seen("out", "u2 + u0", id="u2"), ["u2", "u0"]),
        (position("out", "u3", "u3", "u1", "u1"), ["u3", "u1"]),
        (position("out", "u1"), ["u1"]),
        (position("out", vehicle={"id": "u2"}), ["u2"]),
    ],
)
def test_an_id_a_label_or_the_carriages_give_the_formation_once(entity, units):
    day = Feed()
    assert (day.says(entity), day.report.applied) == ({"out": units}, 1)
    assert (day.says(entity, sent="8:06"), day.report.unchanged) == ({}, 1)


@pytest.mark.parametrize(
    ("entities", "reason"),
    [
        ([seen("out", "u1")], None),
        ([seen("out", "u1+u0")], None),
        ([position("out", "u1", "u0")], None),
        ([seen("out", "bus 7")], None),
        ([seen("out", "u2", id="u3")], "id and label name different units"),
        ([position("out", "u2", "car 9")], "carriages that are of no known unit"),
        ([position("out", vehicle={"id": "7"})], "names no known unit"),
        ([position("out", "u2", timestamp=at("7:50"))], "does not have under way"),
        ([position("in", "u2")], "does not have under way"),
        ([seen("out", "u5"), seen("branch", "u5")], "on another train too"),
    ],
)
def test_what_agrees_with_the_plan_or_cannot_be_trusted_is_no_news(entities, reason):
    day = Feed()
    assert (day.says(*entities), day.pending) == ({}, [])
    assert [reason in each for each in day.report.reasons] == ([True] if reason else [])


def test_units_count_only_while_their_train_is_under_way():
    assert Feed().says(seen("out", "u2"), sent="7:55") == Feed().says(seen("out", "u2"), sent="8:50") == {}
    assert Feed().says(seen("out", "u2", leaves("A", "8:20"))) == {}
    assert Feed().says(seen("out", "u2", leaves("D", "8:55")), sent="8:50") == {"out": ["u2"]}


def test_a_feed_that_wavers_gives_no_stream_of_versions_and_the_control_room_has_the_last_word():
    day = Feed()
    news = [day.says(seen("out", f"u{2 + n % 2}"), sent=clock(8 * 3600 + 60 + 30 * n)) for n in range(10)]
    assert list(filter(None, news)) == [{"out": ["u2"]}, {"out": ["u3"]}]
    assert day.says(seen("out", "u2"), sent="8:10") == {"out": ["u2"]}
    day.pending += ControlRoom().post("8:11", {"kind": "formation", "trip": "out", "units": ["u0"]}).pending
    assert day.says(seen("out", "u2"), sent="8:30") == {}


def test_a_locomotive_that_is_named_keeps_its_coaches():
    rake = DAY.unit_types[0].replace(id="rake", powered=False)
    units = [unit.replace(type="rake") if unit.id == "u1" else unit for unit in DAY.units]
    day = Feed(DAY.replace(unit_types=[*DAY.unit_types, rake], units=units))
    assert day.says(seen("out", "u2")) == {"out": ["u2", "u1"]}


def test_the_two_trips_of_a_trunk_each_name_their_portion():
    trains = {"east": ["u0", "u1"], "east@C": ["u0"], "north": ["u1"]}
    assert Feed(DIVIDING, **trains).says(seen("north", "u2")) == {}
    assert Feed(DIVIDING, **trains).says(seen("east", "u0"), seen("north", "u2")) == {"east": ["u0", "u2"]}
    assert Feed(DIVIDING, **trains).says(seen("north", "u2"), sent="8:30") == {"north": ["u2"]}


def test_the_next_plan_has_the_units_that_the_feed_named():
    room = ControlRoom().solve()
    spare = next(unit for unit in ("u0", "u1", "u2", "u3") if unit not in room.plan.trains["out"])
    raw = message(seen("out", spare), sent="8:05")
    room.pending.append(read_disruption(raw, room.scenario, plan=room.plan).disruption)
    assert room.solve().trips["out"].units == [spare]
    assert room.tell(seen("out", spare), sent="8:06") == []


def test_a_train_that_is_still_at_its_origin_leaves_when_the_feed_says():
    room, raw = ControlRoom(read(Scenario, LATE / "day.json")).solve(), (LATE / "message.json").read_bytes()
    assert (room.read(raw), room.report.in_part) == (["delay o0800 25"], {})
    assert room.solve().calls("o0800").startswith("ALD 8:25, BEK 8:33")
    assert told(feed(room)["o0800"]).startswith("SCHEDULED: 1 ALD +25, 2 BEK +25")
    again = json.loads(raw)
    again["header"]["timestamp"] += 30
    assert (room.read(json.dumps(again).encode()), room.report.unchanged) == ([], 1)


@pytest.mark.parametrize(
    ("stops", "delay", "calls"),
    [
        ([], 1500, "ALD 8:00, BEK 8:33"),
        ([leaves("BEK", "8:35")], 1500, "ALD 8:00, BEK 8:3"),
        ([leaves("BEK", "8:33")], None, "ALD 8:00, BEK 8:33"),
        ([leaves("ALD", "8:25"), leaves("BEK", "8:40")], None, "ALD 8:25, BEK 8:40"),
    ],
)
def test_only_a_forecast_for_a_stop_puts_the_train_back_before_it(stops, delay, calls):
    room = ControlRoom(read(Scenario, LATE / "day.json")).solve()
    room.tell(update("o0800", *stops, delay=delay), sent="8:10")
    assert (
        room.solve().calls("o0800").startswith(calls.replace("BEK 8:33", "BEK 8:08, COR 8:41") if not stops else calls)
    )
    assert room.tell(update("o0800", *stops, delay=delay), sent="8:11") == []
