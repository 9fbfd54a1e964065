"""Trains take room on the line, and people need time: rules 9, 10 and 11, dead trains, and what changes cost."""

from itertools import pairwise

import pytest

from benchmarks.synthetic.trunk import TRUNK, trunk_day
from rsrp import solve_with_empty_runs
from shared import InputError, Scenario, parse
from shared.clock import clock, seconds
from shared.rules.line import line_of
from tests.rsrp.revision.small_line import Line, blockage, cancel, delay, depot, failure, small_line, trip

STATIONS = ("ALD", "BEK", "COR", "DAL", "ELM")


def out_and_back(minutes, **fields):
    """A train leaves ALD, the only depot, at each of these minutes after 08:00, and comes back. A leg takes 8."""

    def run(name, stations, leaves, **more):
        calls = [{"station": s, "time": clock(leaves + 480 * n), "km": 10 * n} for n, s in enumerate(stations)]
        ends = {"arrival": calls[-1]["time"], "km": 40, "stops": calls[1:-1]}
        return trip(name, stations, leaves, max_units=1, **ends, **more)

    trips = []
    for leaves in (seconds("08:00") + 60 * minute for minute in minutes):
        out, back = (way + clock(time).replace(":", "") for way, time in (("o", leaves), ("i", leaves + 2700)))
        trips += [run(out, STATIONS, leaves, next=back), run(back, STATIONS[::-1], leaves + 2700)]
    units = [{"id": f"u{n}", "type": "U", "track": f"ALD{n}", "position": 0} for n in range(1, len(minutes) + 2)]
    day = small_line().model_dump(mode="json") | {"depots": [depot("ALD", *[100] * len(units))], "units": units}
    return Line(parse(Scenario, day | {"trips": trips} | fields))


def on_the_leg(line, start, end):
    """The trains on a leg, in the order in which they enter: when each enters and leaves, and its trip."""
    running = (each for each in line.day.trips if each.units)
    passages = (found for each in running for found in line_of(line.first, line.first.trips).passages(each))
    return sorted((clock(p.enters), clock(p.leaves), p.trip) for leg, p in passages if leg == (start, end))


def test_trains_that_a_blockage_held_leave_one_by_one():
    line = out_and_back(range(0, 24, 4))
    line.suffer("08:14", blockage(["COR", "DAL"], "08:15", "08:25"))
    assert [enters for enters, *_ in on_the_leg(line, "COR", "DAL")] == [f"08:{m}" for m in (25, 27, 29, 31, 33, 36)]
    assert line.plan.recovery.lost_km == 0


def test_with_no_headway_they_leave_together():
    line = out_and_back(range(0, 24, 4), headway_minutes=0)
    line.suffer("08:14", blockage(["COR", "DAL"], "08:15", "08:25"))
    assert [enters for enters, *_ in on_the_leg(line, "COR", "DAL")][:3] == ["08:25"] * 3


def test_a_stretch_with_four_tracks_lets_two_leave_together():
    line = out_and_back(range(0, 24, 4), stretches=[{"between": ["ELM", "COR"], "tracks": 4}])
    line.suffer("08:14", blockage(["COR", "DAL"], "08:15", "08:25"))
    assert [enters for enters, *_ in on_the_leg(line, "COR", "DAL")][:3] == ["08:25", "08:25", "08:27"]


def test_nothing_passes_a_dead_train_and_it_carries_nobody_beyond_its_next_call():
    line = out_and_back([0, 15, 30])
    [unit] = line.units("o0800")
    line.suffer("08:11", failure(unit) | {"stands_minutes": 40})
    dead, *behind = on_the_leg(line, "BEK", "COR")
    assert dead == ("08:08", "08:56", "o0800")
    assert behind and all(leaves >= "08:58" for _, leaves, _ in behind)
    assert [each.empty_run for each in line.day.trips if unit in each.units] == [False, True]
    assert line.run("o0800") == "ALD 08:00 COR 08:56"
    assert not any(line.suffer("08:30").counts.values())


def test_a_train_that_is_on_the_leg_behind_a_late_one_arrives_after_it():
    line = out_and_back([0, 3, 30])
    line.suffer("08:13", delay("o0800", 25))
    assert on_the_leg(line, "BEK", "COR")[:2] == [("08:08", "08:41", "o0800"), ("08:11", "08:43", "o0803")]
    line.suffer("08:15", delay("o0800", 0))
    assert line.plan.recovery.delay_minutes == 0


def test_no_train_passes_one_that_has_stood_for_long_at_a_plain_station():
    line = out_and_back([0, 15, 30])
    line.suffer("08:11", delay("o0800", 40) | {"at": "COR"})
    leaving = {name: enters for enters, _, name in on_the_leg(line, "COR", "DAL")}
    assert leaving["o0815"] <= "08:36" and leaving["o0800"] == "08:56" and leaving["o0830"] >= "08:58"


def test_a_fast_train_is_on_the_legs_that_it_passes():
    """The fast train leaves A 4 minutes behind e0700, which then waits at B."""
    fast = trip("fast", "AD", seconds("07:04"), arrival="07:33", km=30, line="fast")
    line = Line(spares=1, trips=[fast])
    line.suffer("07:05", delay("e0700", 4) | {"at": "B"})
    times = [seconds(enters) for enters, _, name in on_the_leg(line, "B", "C") if name in ("e0700", "fast")]
    assert times[1] - times[0] >= 120


def test_a_late_train_waits_for_the_one_that_it_would_meet_on_a_single_line():
    """By the timetable, trains pass each other between B and C, and never meet between A and B."""
    day = small_line()
    line = Line(parse(Scenario, day.model_dump(mode="json") | {"stretches": [{"between": ["A", "B"], "tracks": 1}]}))
    line.suffer("06:55", delay("w0630", 4))
    assert line.run("e0700") == "A 07:04 D 07:34"


@pytest.mark.parametrize(("notice", "leaves"), [(0, "06:00"), (3, "06:02")])
def test_a_spare_is_fetched_only_after_the_notice(notice, leaves):
    line = Line(small_line(spares=1).replace(notice_minutes=notice))
    line.suffer("05:54", failure(line.units("e0600")[0]))
    assert line.run("e0600").startswith(f"A {leaves}")


def test_the_whole_cost_pays_for_each_empty_run_and_each_changed_turn():
    costs = []
    for prices in ({"empty_run": 0, "changed_turn": 0}, {"empty_run": 7, "changed_turn": 3}):
        line = Line(prices=prices)
        line.suffer("06:45", cancel("e0700"), blockage("BC", "08:00", "08:45"))
        costs.append(line.plan.recovery)
    assert costs[1].empty_runs and costs[1].changed_turns
    assert costs[1].whole_cost == costs[0].whole_cost + 7 * costs[1].empty_runs + 3 * costs[1].changed_turns


def test_a_line_with_no_room_to_spare_gets_a_gap_rather_than_a_delay_for_every_later_train():
    line = out_and_back(range(0, 44, 2), costs=small_line().costs.model_dump() | {"delay_minute": 3000})
    line.suffer("08:11", delay("o0800", 4))
    assert line.plan.status != "needs_attention"
    assert line.plan.recovery.lost_km > 0
    assert line.run("o0842") == "ALD 08:42 ELM 09:14"


def test_the_synthetic_trunk_carries_a_train_every_two_minutes():
    day = trunk_day(0)
    line = line_of(day, day.trips)
    entries = [each.enters for each in line.booked(TRUNK[:2]) if seconds("06:00") <= each.enters < seconds("20:00")]
    assert {b - a for a, b in pairwise(entries)} == {120}
    assert line.room(TRUNK[:2]) == (1, 120) and line.is_crowded(TRUNK[:2], seconds("12:00"))


@pytest.mark.parametrize(
    ("stretch", "message"),
    [
        ({"between": ["A", "X"]}, r"stretches\[0\].between: unknown station 'X'"),
        ({"between": ["A", "A"]}, "names A twice"),
        ({"between": ["A", "B"], "tracks": 0}, r"stretches\[0\].tracks"),
    ],
)
def test_a_bad_stretch_is_refused_by_name(stretch, message):
    with pytest.raises(InputError, match=message):
        parse(Scenario, small_line().model_dump(mode="json") | {"stretches": [stretch]})


def test_the_empty_run_of_a_first_plan_gets_a_free_path():
    """The 06:30 from A needs a unit from D. That would be just in time at 05:55, when a railcar leaves D."""
    day = small_line(spares=1, trips=[trip("railcar", "DCBA", seconds("05:55"))]).model_dump(mode="json")
    day["unit_types"].append(day["unit_types"][0] | {"id": "R"})
    day["units"] = [unit for unit in day["units"] if unit["id"] not in ("a2", "a3")]
    day["units"].append({"id": "r", "type": "R", "track": "D4", "position": 0})
    for each in day["trips"]:
        each["allowed_types"] = ["R" if each["id"] == "railcar" else "U"]
    scenario, plan = solve_with_empty_runs(parse(Scenario, day | {"now": "05:48"}))
    assert plan.figures.cancelled == 0
    assert [clock(each.departure) for each in scenario.trips if each.optional and plan.trains[each.id]] == ["05:53"]


def test_nothing_passes_a_failed_unit_that_a_forecast_has_40_minutes_late():
    line = out_and_back([0, 15, 30])
    forecast = delay("o0800", 40) | {"steps": [{"call": 2, "minutes": 40}]}
    line.suffer("08:11", failure(*line.units("o0800")), forecast)
    first, *behind = on_the_leg(line, "BEK", "COR")
    assert first == ("08:08", "08:56", "o0800")
    assert behind and all(leaves >= "08:58" for _, leaves, _ in behind)


def test_a_train_with_long_to_wait_beside_a_depot_goes_in():
    line = Line(depots=[depot("B", 200, 200)], stations=[{"id": "B", "platforms": 4}], spares=1)
    line.suffer(
        "06:50",
        *({"kind": "shorten", "trip": "e0700", "destination": "B"}, cancel("w0800", "e0900")),
        {"kind": "shorten", "trip": "w0930", "origin": "B"},
    )
    assert (line.next("e0700"), line.units("w0930")) == (None, line.units("e0700"))


def test_a_plan_that_was_made_without_the_line_is_mended_by_the_next_recovery():
    line = out_and_back(range(0, 24, 4), headway_minutes=0)
    line.suffer("08:14", blockage(["COR", "DAL"], "08:15", "08:25"))
    line.scenario = line.scenario.replace(headway_minutes=2)
    line.suffer("08:15", delay("i0905", 3))
    assert line.plan.status != "needs_attention"
    assert [enters for enters, *_ in on_the_leg(line, "COR", "DAL")][:3] == ["08:25", "08:27", "08:29"]
