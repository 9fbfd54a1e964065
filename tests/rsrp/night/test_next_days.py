"""Days follow one another: the units are where the morning needs them, and a train under way keeps its own."""

import datetime
import random
from pathlib import Path

import pytest

from rsrp import Options, recover, solve
from rsrp.tomorrow import next_day
from shared import InputError, Scenario, parse, read
from shared.clock import clock, seconds
from shared.disruption import Disruption
from shared.maintenance import Service
from shared.rules.track_graph import TrackGraph
from tests.rsrp.test_free_paths import too_close
from tests.running import ROOT
from tests.services.formats.feeds import TUESDAY, feed, imported, solved

SLEEPER = read(Scenario, Path(__file__).with_name("sleeper.json"))
ONE_WAY = {"1": "A 6:00, C 6:10, E 6:20", "2": "A 6:05, C 6:15, E 6:25"}
OTHER_WAY = {"3": "E 7:00, C 7:10, A 7:20", "4": "E 7:05, C 7:15, A 7:25"}
TABLES = {"fleet": "type,count\nX,2\n", "depots": "station,length_m\nA,100\nA,100\nE,100\nE,100\n"}


def timetable(folder, trips, days_on=0, **tables):
    return imported(folder, feed(trips), TUESDAY + datetime.timedelta(days=days_on), **tables).scenario


def runs(day):
    return [
        (t.origin, t.destination, "night" if t.departure < seconds("6:00") else "later")
        for t in day.trips
        if t.optional
    ]


def targets(day):
    return {depot.station: sum(depot.end_of_day.values()) for depot in day.depots if depot.end_of_day}


def test_no_unit_works_before_its_night_train_has_come_in():
    tomorrow, notes = next_day(SLEEPER, solved(SLEEPER))
    carried = {trip.carried_from: trip for trip in tomorrow.trips if trip.carried_from}
    out = carried["n-out"]
    assert (out.origin, out.departure, clock(out.stops[0].time), clock(out.arrival)) == ("ALD", 0, "02:30", "09:00")
    assert (out.fixed, carried["n-back"].fixed, round(out.km)) == (["U1"], ["U2"], 623)
    plan = solved(tomorrow, cancelled=2)
    assert (plan.trains["day-out"], plan.trains["n-out"], plan.trains["n-back"]) == ([], ["U2"], ["U1"])
    assert notes == [
        "still under way when the day begins: U1, U2; the last is on a track at 09:33",
        "warning: no unit can be brought to day-out, day-in; expect cancellations",
    ]
    third = next_day(tomorrow, plan).scenario
    assert [(trip.id, trip.fixed) for trip in third.trips if trip.carried_from] == [
        ("n-back~yesterday", ["U1"]),
        ("n-out~yesterday", ["U2"]),
    ]


def test_a_night_train_counts_its_km_once_and_can_be_delayed_on_the_new_day():
    units = [unit.replace(km_left=5000, odometers={"sand": 0}) for unit in SLEEPER.units]
    units.append(units[1].replace(id="for-the-day", track="ELM2"))
    day = SLEEPER.replace(units=units, services=[Service(id="sand", interval_km=9000, stations=["ALD", "ELM"])])
    tomorrow = next_day(day, solved(day)).scenario
    left = tomorrow.trip["n-out~yesterday"].km
    assert TrackGraph(tomorrow.trips).segments == TrackGraph(day.trips).segments
    assert (tomorrow.unit["U1"].km_left - left, tomorrow.unit["U1"].odometers["sand"] + left) == pytest.approx(
        (4100, 900)
    )
    event = {"kind": "delay", "trip": "n-out~yesterday", "minutes": 45, "at": "COR"}
    revised, plan = recover(
        tomorrow, solved(tomorrow), [parse(Disruption, {"now": "02:00", "events": [event]})], Options()
    )
    assert (clock(revised.trip["n-out~yesterday"].arrival), plan.status) == ("09:45", "optimal")


@pytest.mark.parametrize(("date", "arrival"), [("2027-03-27", "10:00"), ("2027-10-30", "08:00")])
def test_a_night_in_which_the_clocks_change_has_23_or_25_hours(date, arrival):
    day = SLEEPER.replace(date=datetime.date.fromisoformat(date))
    assert clock(next_day(day, solved(day)).scenario.trip["n-out~yesterday"].arrival) == arrival


def test_units_are_fetched_in_the_first_night_and_from_then_on_sent_back_in_the_evening(tmp_path):
    day, seen = timetable(tmp_path, ONE_WAY, **TABLES), []
    for _ in range(3):
        day = next_day(day, solved(day)).scenario
        seen.append(sorted(runs(day)))
        assert (targets(day), too_close(day.trips)) == ({"A": 2}, [])
    evening = [("E", "A", "later")] * 2
    assert seen == [evening + [("E", "A", "night")] * 2, evening, evening]
    assert solved(day).figures.end_of_day_short == 0


def test_the_targets_come_from_the_first_trains_of_the_day_after(tmp_path):
    today, tomorrow = (timetable(tmp_path, trips, n, **TABLES) for n, trips in enumerate([OTHER_WAY, ONE_WAY]))
    day = next_day(today, solved(today), tomorrow, timetable(tmp_path, OTHER_WAY, 2, **TABLES)).scenario
    assert (targets(day), runs(day)) == ({"E": 2}, [])
    with pytest.raises(InputError, match="following: has a now"):
        next_day(today, solved(today), tomorrow, tomorrow.replace(now=0))


def test_a_planners_targets_stay_as_far_as_the_morning_leaves_units_over(tmp_path):
    depots = "station,length_m,end_of_day\nA,300,\nE,300,X: 3\n"
    day = timetable(tmp_path, ONE_WAY, fleet="type,count\nX,3\n", depots=depots)
    assert targets(next_day(day, solved(day)).scenario) == {"A": 2, "E": 1}


def test_no_run_leaves_before_the_day_is_made(tmp_path):
    day = timetable(tmp_path, ONE_WAY, **TABLES)
    tomorrow, notes = next_day(day, solved(day), not_before=seconds("5:39"))
    assert "warning: no unit can be brought to 1; expect cancellations" in notes
    assert min(trip.departure for trip in tomorrow.trips) >= seconds("5:39")
    solved(tomorrow, cancelled=1)


def test_turns_are_made_anew_when_the_old_ones_would_leave_a_trip_without_a_unit(tmp_path):
    """Each block has its own unit until one fails. The other can run both if it changes over."""
    trips = {"1 r x": "A 6:00, E 6:20", "2 r x": "E 9:00, A 9:20", "3 r y": "E 7:00, A 7:20", "4 r y": "A 8:00, E 8:20"}
    day = timetable(tmp_path, trips, **TABLES)
    failure = {"now": "23:00", "events": [{"kind": "unit_failure", "unit": (plan := solved(day)).trains["3"][0]}]}
    tomorrow, notes = next_day(*recover(day, plan, [parse(Disruption, failure)], Options()))
    assert len({unit for train in solved(tomorrow).trains.values() for unit in train}) == 1
    assert any(note.startswith("turns are made anew") for note in notes)


def test_an_import_of_another_date_takes_todays_types_and_depots(tmp_path):
    today = timetable(tmp_path, {"1": "A 6:00, B 6:10", "2 s": "D 6:00, E 6:10"})
    sunday = timetable(tmp_path, {"3 s": "E 8:00, D 8:10"}, 1)
    assert today.unit_type.keys().isdisjoint(sunday.unit_type)
    tomorrow = next_day(today, solved(today), sunday).scenario
    assert (tomorrow.unit.keys(), tomorrow.trip["3"].allowed_types) == (
        today.unit.keys(),
        today.trip["2"].allowed_types,
    )
    solved(tomorrow)


def test_a_unit_whose_track_is_shorter_tomorrow_takes_another(tmp_path):
    day = timetable(tmp_path, ONE_WAY, fleet="type,count\nX,2\n", depots="station,length_m\nA,200\nE,200\n")
    day = day.replace(gtfs=None)
    (track,) = day.depot["E"].tracks
    halves = [track.replace(length_m=100), track.replace(id="new", length_m=100)]
    other = day.replace(depots=[day.depot["A"], day.depot["E"].replace(tracks=halves)])
    tomorrow, notes = next_day(day, solved(day), other)
    assert ({unit.track for unit in tomorrow.units}, "must be moved to new" in notes[0]) == ({track.id, "new"}, True)


@pytest.mark.parametrize("seed", range(6))
def test_random_timetables_follow_one_another_with_no_cancellation(tmp_path, seed):
    dice = random.Random(seed)

    def random_day(days_on):
        trips = {"whole": "A 12:00, B 12:05, C 12:10, D 12:15, E 12:20"}
        for number in range(8):
            way = dice.choice(["ABCDE", "EDCBA", "ABC", "CBA", "EDC"])
            start = dice.choice([5, 6, 17, 23, 24]) * 3600 + 420 * number
            trips[f"t{number}"] = ", ".join(f"{name} {clock(start + 300 * n)}" for n, name in enumerate(way))
        tracks = "station,length_m,access\n" + "A,200,free\nE,200,free\n" * 5
        return timetable(tmp_path, trips, days_on, fleet="type,count\nX,8\n", depots=tracks)

    days = [random_day(number) for number in range(4)]
    day = days[0]
    for tomorrow, following in zip(days[1:], [*days[2:], None], strict=True):
        day = next_day(day, solved(day), tomorrow, following).scenario
        assert too_close(day.trips) == []
    solved(day)


def test_a_depot_that_the_weekend_does_not_use_keeps_its_units(tmp_path):
    friday = timetable(tmp_path, ONE_WAY, **TABLES).replace(gtfs=None)
    saturday = timetable(tmp_path, {"5": "A 9:00, C 9:10", "6": "C 9:30, A 9:40"}, 1).replace(gtfs=None)
    saturday = saturday.replace(unit_types=friday.unit_types, units=[], depots=[friday.depot["A"]])
    tomorrow = next_day(friday, solved(friday), saturday).scenario
    assert [tomorrow.start_station(unit) for unit in tomorrow.units] == ["E", "E"]
    solved(tomorrow)


@pytest.mark.parametrize("number", [1, 3, 6, 7, 8, 9, 10, 12, 16, 17])
def test_a_day_whose_trips_name_no_line_has_a_next_day(number):
    today = read(Scenario, ROOT / "examples" / "tiny" / f"tiny-{number}.json")
    assert not any(trip.line for trip in today.trips)
    tomorrow = next_day(today, solve(today)).scenario
    assert {trip.id for trip in tomorrow.trips} >= {trip.id for trip in today.trips if not trip.optional}
