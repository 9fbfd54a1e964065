"""Each rule of a recovery can fail: a valid recovery is changed in one place, and the verifier must name the fault."""

import json
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rsrp import solve
from rsrp.recovery import recover
from shared import parse, verify_recovery, write
from shared.clock import seconds
from shared.disruption import Disruption
from shared.plan import Train
from shared.railway import LineStretch, Stop, Trip
from shared.verification.recovery import broken_choices
from shared.verification.recovery.cost import FIGURES
from tests.rsrp.revision.small_line import EXACT, blockage, cancel, delay, disruption, failure, small_line, trip
from tests.running import rerail

NAMES = {"A": "Alder", "B": "Beech", "C": "Cedar", "D": "Damson"}
FAST = trip("fast", "AD", seconds("06:45"), arrival="07:15", km=30)


@cache
def day(spares=2, fast=False):
    stations = [{"id": station, "name": name} for station, name in NAMES.items()]
    scenario = small_line(spares=spares, stations=stations, km_left=900, trips=[FAST] * fast)
    return scenario, solve(scenario, EXACT)


class Recovered:
    """A valid recovery of the small line, whose parts can then be changed."""

    def __init__(self, now, *events, start=None):
        self.scenario, self.plan = start or day()
        self.disruptions = [disruption(now, *events)]
        self.revised, self.new_plan = recover(self.scenario, self.plan, self.disruptions, EXACT)
        assert verify_recovery(*self.parts) == []

    @property
    def parts(self):
        return self.scenario, self.plan, self.disruptions, self.revised, self.new_plan

    def faults(self, kind):
        return [problem.message for problem in broken_choices(*self.parts) if problem.kind == kind]

    def overlooking(self, *events):
        """The events were reported too, but the recovery has done nothing about them."""
        last = self.disruptions[-1]
        more = parse(Disruption, {"now": "00:00", "events": list(events)}).events
        self.disruptions = [last.replace(events=[*last.events, *more])]
        return self

    def given(self, **fields):
        """The railway has these fields, before and after."""
        self.scenario, self.revised = self.scenario.replace(**fields), self.revised.replace(**fields)
        return self

    def at(self, station, **fields):
        return self.given(stations=[s.replace(**fields) if s.id == station else s for s in self.scenario.stations])

    def changing(self, name, **fields):
        trips = [each.replace(**fields) if each.id == name else each for each in self.revised.trips]
        self.revised = self.revised.replace(trips=trips)
        return self

    def running(self, name, stations, *times):
        """A time such as `07:10-07:15` is an arrival and a departure."""
        calls = [(station, *map(seconds, time.split("-"))) for station, time in zip(stations, times, strict=True)]
        stops = [Stop(station=s, arrival=t[0], time=t[-1], km=10 * n) for n, (s, *t) in enumerate(calls[1:-1], 1)]
        ends = {"origin": stations[0], "destination": stations[-1], "departure": calls[0][1], "arrival": calls[-1][1]}
        return self.changing(name, stops=stops, km=10 * (len(calls) - 1), **ends)

    def with_units(self, name, *units):
        trips = [*(train for train in self.new_plan.trips if train.id != name), Train(id=name, units=list(units))]
        self.new_plan = self.new_plan.replace(trips=trips)
        return self

    def adding(self, name, stations, departure, **fields):
        added = parse(Trip, trip(name, stations, seconds(departure), **({"demand": 0, "optional": True} | fields)))
        self.revised = self.revised.replace(trips=[*self.revised.trips, added])
        return self.with_units(name, self.spare("A"))

    def with_unit(self, name, **fields):
        units = [unit.replace(**fields) if unit.id == name else unit for unit in self.revised.units]
        self.revised = self.revised.replace(units=units)
        return self

    def spare(self, station):
        return next(s.unit for s in self.plan.parking if s.station == station and not (s.from_trip or s.to_trip))

    def unit(self, name):
        return self.plan.trains[name][0]


def quiet(now="06:35", **options):
    """At 06:35 the 06:30 trains are on their first legs, and the 06:00 trains wait to form the 07:00 ones."""
    return Recovered(now, start=day(**options))


def window(kind, start, until, **fields):
    return {"kind": kind, "from": start, "until": until, **fields}


@pytest.mark.parametrize(
    ("event", "kind", "words"),
    [
        (blockage("BC", "07:05", "07:15"), "blockage", "e0700 leaves Beech for Cedar at 07:10, though the line is"),
        (blockage("CB", "07:05", "07:15") | {"one_way": True}, "blockage", "w0700 leaves Cedar for Beech at 07:10"),
        (window("single_track", "07:05", "07:15", between=["B", "C"]), "single_track", "Beech and Cedar at 07:10"),
        (window("slow_running", "07:05", "07:15", between=["B", "C"], minutes=4), "slow_running", "loses 0 minutes"),
        (window("station_closure", "07:25", "07:35", station="D"), "station_closure", "e0700 enters Damson at 07:30"),
        (window("track_closure", "07:00", "08:00", track="A1"), "closed", "closure of track A1 from 07:00"),
        (cancel("e0700"), "withdrawn", "e0700 leaves Alder at 07:00, though it is cancelled"),
        (cancel("e0630@C"), "withdrawn", "e0630 leaves Cedar at 06:50"),
        ({"kind": "shorten", "trip": "e0700", "destination": "C"}, "withdrawn", "e0700 leaves Cedar at 07:20"),
        ({"kind": "shorten", "trip": "e0700", "origin": "B"}, "withdrawn", "e0700 leaves Alder at 07:00"),
        (
            delay("e0700", 4),
            "delay",
            "e0700 leaves Alder at 07:00, though its reported delay keeps it there until 07:04",
        ),
        (delay("e0700", 4) | {"at": "C"}, "delay", "e0700 leaves Cedar at 07:20"),
        (delay("e0630", 4), "delay", "e0630 reaches Beech at 06:40"),
        (delay("e0700", 4) | {"steps": [{"call": 3, "minutes": 4}]}, "delay", "e0700 reaches Damson at 07:30"),
        ({"kind": "demand", "trips": ["e0700"], "factor": 2}, "timetable", "a demand of 100, but has 200"),
        ({"kind": "formation", "trip": "e0630", "units": ["a4", "a3"]}, "formation", "is reported with a4+a3"),
        ({"kind": "unit_position", "unit": "a1", "track": "D4", "position": 0}, "position", "track D4 at Damson"),
        ({"kind": "decide", "decision": {"id": "x", "kind": "hold_reserve", "unit": "a1"}}, "decision", "decision x"),
    ],
)
def test_an_event_that_the_recovery_overlooks_is_found(event, kind, words):
    assert any(words in fault for fault in quiet().overlooking(event).faults(kind))


@pytest.mark.parametrize(
    ("event", "kind"),
    [
        (blockage("BC", "07:11", "07:40"), "blockage"),
        (window("single_track", "07:11", "07:40", between=["B", "C"]), "single_track"),
        (cancel("e0630"), "withdrawn"),
    ],
)
def test_a_train_finishes_what_it_has_entered(event, kind):
    assert quiet().overlooking(event).faults(kind) == []


def test_a_fast_train_is_on_the_legs_that_it_passes():
    assert quiet(fast=True).overlooking(blockage("BC", "06:54", "06:56")).faults("blockage") == [
        "fast leaves Beech for Cedar at 06:55, though the line is blocked until 06:56"
    ]
    overtaken = quiet(fast=True).running("e0630", "ABCD", "06:30", "06:40-06:54", "07:04", "07:14")
    assert "e0630 and fast enter within 60 seconds" in overtaken.faults("headway")[0]


def test_a_failed_unit_stays_in_the_first_depot():
    case = quiet()
    unit = case.unit("e0630")
    for event in failure(unit), {"kind": "unit_fault", "unit": unit, "class": "A"}:
        assert quiet().overlooking(event).faults("failure") == [
            f"w0730 leaves the depot at Damson at 07:30 with the failed {unit}"
        ]


def test_a_dead_train_stands_and_then_carries_nobody():
    case = quiet()
    unit = case.unit("e0630")
    case.overlooking(failure(unit) | {"stands_minutes": 20})
    assert f"e0630 reaches Beech at 06:40, though the dead {unit} stands until 06:55" in case.faults("failure")
    case.running("e0630", "ABCD", "06:30", "07:00", "07:10", "07:20")
    on_its_trip = [fault for fault in case.faults("failure") if fault.startswith("e0630")]
    assert on_its_trip == [f"e0630 takes passengers on from Beech at 07:00 with the dead {unit}"]


@pytest.mark.parametrize(
    ("name", "stations", "times", "kind", "words"),
    [
        ("e0700", "ABCD", "06:59 07:10 07:20 07:30", "timetable", "leaves Alder at 06:59, before its timetabled 07:00"),
        ("e0700", "ABCD", "07:02 07:12 07:21 07:31", "timetable", "reaches Cedar at 07:21, which is faster"),
        ("e0700", "ABD", "07:00 07:10 07:30", "timetable", "is no part of e0700"),
        ("e0700", "ABCD", "07:00 07:10-07:21 07:31 07:41", "hold", "Beech at 07:21, 11 minutes late; the limit is 10"),
        ("e0700", "ABCD", "07:00 07:10 07:20 07:56", "turn", "leaves as w0800 at 08:00, but needs 5 minutes to turn"),
        ("e0630", "ABCD", "06:31 06:41 06:51 07:01", "past", "left Alder at 06:30 in the plan in force"),
        ("e0630", "ABCD", "06:36 06:46 06:56 07:06", "past", "has it leave at 06:36"),
        ("e0700", "ABCD", "06:34 07:10 07:20 07:30", "past", "is to leave Alder at 06:34, which is past"),
    ],
)
def test_a_piece_keeps_to_its_timetable(name, stations, times, kind, words):
    assert any(words in fault for fault in quiet().running(name, stations, *times.split()).faults(kind))


def test_a_hold_of_the_full_limit_and_a_turn_in_the_least_time_are_allowed():
    case = quiet().running("e0700", "ABCD", "07:00", "07:10-07:20", "07:30", "07:55")
    assert broken_choices(*case.parts) == []


def test_a_train_cannot_end_at_a_station_that_it_has_left():
    assert "left Beech at 06:40" in quiet("06:45").running("e0630", "AB", "06:30", "06:40").faults("past")[0]


def test_a_late_report_may_put_a_train_back_at_its_origin():
    case = quiet().overlooking(delay("e0630", 6)).running("e0630", "ABCD", "06:36", "06:46", "06:56", "07:06")
    assert case.faults("past") == []


def test_units_begin_where_the_plan_in_force_left_them_with_the_km_that_they_have():
    case = quiet()
    spare, unit = case.spare("A"), case.unit("e0630")
    assert "is at Alder at 06:35, not at Damson" in quiet().with_unit(spare, track="D4").faults("past")[0]
    assert "is still aboard e0630" in quiet().with_unit(unit, track="D4").faults("past")[0]
    assert f"with {unit}, not with {spare}" in quiet().with_units("e0630", spare).faults("past")[0]
    assert "does not run it" in quiet().with_units("e0630").faults("past")[0]
    assert "had 900 km left and has run 30" in quiet("07:05").with_unit(case.unit("e0600"), km_left=900).faults("km")[0]


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"km": 20}, "is given 20 km, but runs 30"), ({"demand": 0}, "demand of 0"), ({"max_units": 3}, "other limits")],
)
def test_a_trip_cannot_be_made_cheaper(fields, words):
    assert words in quiet().changing("e0700", **fields).faults("timetable")[0]


def test_the_railway_and_the_log_cannot_change():
    case = quiet()
    assert case.overlooking(cancel("e0600")).faults("mismatch") == [
        "the revised scenario was made from other disruptions than these"
    ]
    case.revised = case.revised.replace(max_hold_minutes=60)
    assert case.faults("mismatch") == ["the revised scenario differs from the day in its max_hold_minutes"]


def test_no_leg_runs_twice_and_no_trip_is_cut_where_trains_cannot_turn():
    twice = quiet().adding("e0700@B", "BCD", "07:15", optional=False, demand=100)
    assert "runs the leg from Beech at 07:15, as e0700 does" in twice.faults("timetable")[0]
    cut = quiet().running("e0700", "AB", "07:00", "07:10").changing("e0700", next=None)
    assert cut.faults("turn") == []
    assert cut.at("B", can_turn=False).faults("turn") == ["e0700 ends at Beech at 07:10, where no train can turn"]


@pytest.mark.parametrize(
    ("stations", "fields", "words"),
    [
        ("AC", {}, "not next to each other"),
        ("AB", {"arrival": "07:20"}, "in 300 seconds, which is too fast"),
        ("AB", {"km": 1}, "the line has 10"),
        ("AB", {"demand": 50}, "is no empty run"),
    ],
)
def test_an_empty_run_follows_the_track(stations, fields, words):
    assert broken_choices(*quiet().adding("empty", "ABCD", "07:15").parts) == []
    assert words in quiet().adding("empty", stations, "07:15", **fields).faults("timetable")[0]


def test_a_held_train_takes_a_platform():
    case = quiet().at("B", platforms=1).running("e0700", "ABCD", "07:00", "07:10-07:20", "07:30", "07:40")
    assert case.faults("platforms") == []
    case.running("e0630", "ABCD", "06:30", "06:40-07:15", "07:25", "07:35")
    assert case.faults("platforms") == ["2 trains (e0630, e0700) wait at Beech at 07:10, with room for 1 (rule 8)"]


def test_rule_9_keeps_trains_a_headway_apart_and_in_order():
    assert quiet().adding("empty", "AB", "07:02").faults("headway") == []
    close = quiet().adding("empty", "AB", "07:01")
    assert close.faults("headway") == [
        "e0700 and empty enter within 60 seconds, where the headway is 120, on the leg from Alder to Beech at 07:01 "
        "(rule 9)"
    ]
    assert close.given(stretches=[LineStretch(between=["A", "D"], tracks=4)]).faults("headway") == []
    assert close.given(stretches=[], headway_minutes=0).faults("headway") == []
    assert "leave within 60" in quiet().adding("empty", "AB", "06:55", arrival="07:09").faults("headway")[0]
    assert "in another order" in quiet().adding("empty", "AB", "06:55", arrival="07:15").faults("headway")[0]


def test_rule_9_lets_no_trains_meet_on_a_single_line_unless_the_timetable_does():
    case = quiet().given(stretches=[LineStretch(between=["B", "C"], tracks=1)])
    assert case.faults("single_line") == []
    assert case.running("e0700", "ABCD", "07:05", "07:15", "07:25", "07:35").faults("single_line") == [
        "e0700 enters the single line between Beech and Cedar at 07:15, while w0700 comes the other way until 07:20 "
        "(rule 9)"
    ]


def test_rule_10_lets_no_train_stand_long_at_a_plain_station_that_others_pass():
    case = quiet().running("e0630", "ABCD", "06:30", "06:40-07:15", "07:25", "07:35")
    assert case.faults("standing") == [
        "e0630 stands at Beech from 06:40 until 07:15, in the way of e0700 at 07:10 (rule 10)"
    ]
    assert case.at("B", platforms=3).faults("standing") == []


def test_rule_11_lets_only_what_was_planned_start_within_the_notice():
    case = quiet("06:58").given(notice_minutes=3)
    assert case.running("e0700", "ABCD", "07:00", "07:10", "07:20", "07:30").faults("notice") == []
    assert "with a" in case.with_units("e0700", case.spare("A")).faults("notice")[-1]
    fetched = quiet("06:58").given(notice_minutes=3).adding("empty", "AB", "07:05")
    assert "from the depot at Alder at 07:00, before anybody can be told at 07:01" in fetched.faults("notice")[0]


@pytest.mark.parametrize("figure", FIGURES)
def test_each_figure_of_the_whole_cost_is_worked_out_again(figure):
    *given, plan = blocked().parts
    stated = plan.recovery.replace(**{figure: getattr(plan.recovery, figure) + 1})
    (fault,) = verify_recovery(*given, plan.replace(recovery=stated))
    assert fault.kind == "cost"
    assert f"states {figure}" in fault.message


@cache
def blocked():
    return Recovered("06:35", blockage("BC", "07:00", "08:15", "tree"), delay("e0900", 4))


def test_a_trip_that_is_left_out_is_paid_for():
    scenario, plan, disruptions, revised, new_plan = quiet().parts
    without = recover(scenario, plan, [disruption("06:35", cancel("e0930", "w0930"))], EXACT)
    faults = verify_recovery(
        scenario, plan, disruptions, without.scenario.replace(history=revised.history), without.plan
    )
    assert "the plan states lost_km 0, but it is 60" in [fault.message for fault in faults]
    assert new_plan.recovery.lost_km == 0


def test_an_earlier_disruption_still_binds_until_it_is_lifted():
    first = blocked()
    later = Recovered("06:40", delay("w0930", 1), start=(first.revised, first.new_plan))
    assert "blocked until 08:15" in later.adding("empty", "ABCD", "07:45").faults("blockage")[0]
    assert later.overlooking(blockage("BC", "07:00", "07:30", "tree")).faults("blockage") == []


@settings(max_examples=40)
@given(st.data())
def test_no_train_of_a_recovery_can_be_moved_earlier_unnoticed(data):
    """A cheapest recovery leaves each train as early as it may, so every earlier time breaks a rule or a figure."""
    scenario, plan, disruptions, revised, new_plan = blocked().parts
    moved = data.draw(
        st.sampled_from([each for each in revised.trips if new_plan.trains[each.id] and not each.optional])
    )
    by = 60 * data.draw(st.integers(1, 5))
    stops = [stop.replace(time=stop.time - by, arrival=stop.arrives - by) for stop in moved.stops]
    earlier = moved.replace(departure=moved.departure - by, arrival=moved.arrival - by, stops=stops)
    trips = [earlier if each is moved else each for each in revised.trips]
    assert verify_recovery(scenario, plan, disruptions, revised.replace(trips=trips), new_plan)


def test_the_command_judges_files_in_sequence_and_refuses_bad_ones(tmp_path):
    scenario, plan = day()
    events = [disruption("06:35", blockage("BC", "07:00", "08:00")), disruption("06:40", delay("e0900", 4))]
    revised, new_plan = recover(scenario, plan, events, EXACT)
    records = {"day": scenario, "plan": plan, "one": events[0], "two": events[1], "now": revised, "new": new_plan}
    for name, record in records.items():
        write(record, tmp_path / f"{name}.json")

    def check(*files):
        return rerail("check-recovery", *files, "--revised", "now.json", "--new-plan", "new.json", cwd=tmp_path)

    given = "day.json", "plan.json", "one.json", "two.json"
    done = check(*given)
    assert (done.returncode, done.stdout) == (0, f"valid, whole cost {new_plan.recovery.whole_cost:.2f}\n")
    (tmp_path / "two.json").write_text(json.dumps({"now": "06:40", "events": [delay("e0900", 9)]}))
    done = check(*given)
    assert done.returncode == 1
    assert "new.json: e0900 leaves Alder at 09:04, though its reported delay keeps it there until 09:09" in done.stdout
    done = check("day.json", "new.json", "one.json")
    assert done.returncode == 2
    assert done.stderr.startswith("new.json: plan: the plan names trip")
