"""Reports put the recent past right: a train has other units than planned, or has not got as far."""

import pytest

import rsrp
from benchmarks.random_disruptions import Mishaps
from shared import InputError
from shared.clock import clock, seconds
from tests.rsrp.revision.small_line import Line, delay, disruption


def formation(trip, *units):
    return {"kind": "formation", "trip": trip, "units": list(units)}


def late_at(trip, station, minutes):
    return delay(trip, minutes) | {"at": station}


def ran_with(line, name):
    return next(trip.units for trip in line.day.trips if trip.id == name)


def km_used(line, unit):
    """What the scenario has taken off the unit's 400 km, and the km of its trips that are still in it."""
    ahead = sum(trip.km for trip in line.scenario.trips if unit in line.units(trip.id))
    return 400 - line.scenario.unit[unit].km_left + ahead


def km_of_the_day(line, unit):
    return sum(trip.km for trip in line.day.trips if unit in trip.units)


@pytest.mark.parametrize("moments", [["06:10"], ["06:02", "06:10"], ["06:45"], ["06:40", "07:05", "07:10"]])
def test_a_train_that_left_with_another_unit_leaves_the_planned_one_on_its_own_track(moments):
    line = Line(spares=1, km_left=400)
    [planned], spare = line.units("e0600"), line.spare("A")
    track = line.scenario.unit[planned].track
    for now in moments[:-1]:
        line.suffer(now)
    line.suffer(moments[-1], formation("e0600", spare))
    assert ran_with(line, "e0600") == ran_with(line, "w0700") == [spare]
    assert (line.scenario.unit[planned].track, line.scenario.unit[spare].track) == (track, None)
    assert (km_used(line, planned), km_used(line, spare)) == (0, km_of_the_day(line, spare))
    assert line.plan.recovery.lost_km == 0


def test_two_trains_that_have_each_others_units_need_no_order():
    line = Line()
    [one], [other] = line.units("e0600"), line.units("w0600")
    line.suffer("06:10", formation("e0600", other))
    assert (line.units("e0600"), line.units("w0600"), line.units("w0700")) == ([other], [one], [other])
    assert line.plan.orders == []


def test_a_unit_more_has_left_its_track_and_runs_the_km():
    line = Line(spares=1, km_left=400)
    units = [line.spare("A"), *line.units("e0600")]
    line.suffer("06:10", formation("e0600", *units))
    assert (line.units("e0600"), line.scenario.unit[units[0]].track) == (units, None)
    line.suffer("08:00")
    assert km_used(line, units[0]) == km_of_the_day(line, units[0]) >= 30


def test_a_unit_less_is_still_in_the_depot():
    line = Line(spares=1, km_left=400, changes={"e0600": {"demand": 200}, "w0700": {"demand": 200}})
    front, rear = line.units("e0600")
    track = line.scenario.unit[rear].track
    line.suffer("06:10", formation("e0600", front))
    assert (line.units("e0600"), line.scenario.unit[rear].track) == ([front], track)
    assert line.scenario.unit[rear].km_left == 400


def test_a_train_that_is_made_up_before_it_leaves_keeps_those_units():
    line = Line(spares=1)
    spare = line.spare("A")
    line.suffer("06:20", formation("e0630", spare))
    assert (line.units("e0630"), line.scenario.trip["e0630"].fixed) == ([spare], [spare])


def test_a_trip_that_runs_although_the_plan_cancelled_it():
    line = Line()
    [unit] = line.units("e0630")
    line.suffer("06:00", {"kind": "cancel", "trips": ["e0630"]})
    idle = next(stay.unit for stay in line.day.stays if stay.station == "A" and (stay.departure or 1e9) > 24000)
    line.suffer("06:35", formation("e0630", idle))
    assert (line.units("e0630"), line.run("e0630")) == ([idle], "A 06:30 D 07:00")
    assert idle == unit


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (formation("e0600", "a1", "a1"), "units: names a1 twice"),
        (formation("e0600", "zz"), "units: unknown unit 'zz'"),
        (formation("nope", "a1"), "trip: unknown trip 'nope'"),
        (formation("e0600", "a1", "a2", "d1"), "e0600 cannot run so: the train has 3 units, but may have 2"),
        (formation("e0900", "a1"), "e0900 is not due to leave until 09:00"),
    ],
)
def test_a_formation_that_cannot_be_is_refused(event, cause):
    with pytest.raises(InputError, match=cause):
        rsrp.check_disruption(Line().scenario, disruption("06:10", event))


@pytest.mark.parametrize("before", [[], ["06:03"]])
def test_a_train_that_is_reported_still_at_its_origin_has_not_left(before):
    line = Line()
    units = line.units("e0600")
    for now in before:
        line.suffer(now)
    line.suffer("06:06", late_at("e0600", "A", 25))
    assert (line.run("e0600"), line.units("e0600")) == ("A 06:25 D 06:55", units)


def test_a_delay_that_names_no_call_leaves_the_past_alone():
    line = Line()
    line.suffer("06:06", delay("e0600", 25))
    assert line.run("e0600") == "A 06:00 D 06:55"


def test_a_train_that_is_reported_still_at_a_stop_has_not_gone_on():
    line = Line()
    line.suffer("06:22")
    line.suffer("06:23", late_at("e0600", "B", 15))
    calls = [(stop.station, clock(stop.arrives), clock(stop.time)) for stop in line.scenario.trip["e0600"].stops]
    assert calls == [("B", "06:10", "06:25"), ("C", "06:35", "06:35")]


def test_a_train_that_has_not_come_in_has_not_left_again():
    line = Line(km_left=400)
    [unit] = line.units("e0600")
    line.suffer("07:01")
    line.suffer("07:02", late_at("e0600", "D", 33))
    assert line.run("e0600") == "A 06:00 D 07:03"
    assert all(trip.departure >= seconds("07:02") for trip in line.day.trips if trip.id == "w0700" and trip.units)
    assert km_used(line, unit) == km_of_the_day(line, unit)


@pytest.mark.parametrize("seed", range(3))
def test_random_formations_give_valid_recoveries_with_the_reported_units(seed):
    line, mishaps = Line(spares=2, changes={"e0700": {"demand": 200}, "w0630": {"demand": 200}}), Mishaps(seed)
    for now in range(seconds("06:05"), seconds("07:40"), 19 * 60):
        line.suffer(clock(now))
        mishaps.scenario, mishaps.now = line.scenario, now + 60
        event = mishaps.formation()
        line.suffer(clock(now + 60), event.model_dump(mode="json"))
        assert event.kind != "formation" or ran_with(line, event.trip) == event.units
