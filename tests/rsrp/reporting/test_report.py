"""The service lost is counted against the timetable, and a recovery warns of what it takes on trust."""

import pytest

from rsrp.reporting.day import whole_day
from rsrp.reporting.report import with_report
from shared import parse
from shared.disruption import Disruption
from shared.figures import ServiceLost
from shared.railway import Station
from tests.rsrp.reporting.versions import DAY, run, turned, version

NOTHING = ServiceLost(trips=4, cancelled=0, cut=0, late=0, km=120, lost_km=0, delay_minutes=0, greatest_delay_minutes=0)


def report(wanted):
    return with_report(*version(), *wanted)


def test_trips_that_are_cut_cancelled_or_late_are_counted_once_each():
    assert whole_day(*version()).service_lost == NOTHING
    assert report(turned()).service_lost == NOTHING.replace(cut=2, lost_km=20)
    assert report(version({"back": ""})).service_lost == NOTHING.replace(cancelled=1, lost_km=30)
    late = report(version(trips=[run("back", "DCBA", "09:07"), run("home", "ABCD", "09:02")]))
    assert late.service_lost == NOTHING.replace(late=2, delay_minutes=9, greatest_delay_minutes=7)


def test_a_trip_in_two_pieces_that_meet_is_not_cut():
    whole = report(
        version({"east@B": "a1"}, [run("east", "AB", "08:00", "east@B"), run("east@B", "BCD", "08:10", "back")])
    )
    assert (whole.service_lost, whole.changes.shortened, whole.orders) == (NOTHING, [], [])


@pytest.mark.parametrize(("trains", "platforms", "warned"), [(2, None, False), (3, None, True), (3, 3, False)])
def test_a_crowd_at_a_station_with_no_platforms_given_is_warned_of(trains, platforms, warned):
    trips = [run(f"up{n}", "AB", f"07:1{n}", f"down{n}", optional=True) for n in range(1, trains + 1)]
    trips += [run(f"down{n}", "BA", f"07:3{n}", optional=True) for n in range(1, trains + 1)]
    units = {trip.id: f"a{trip.id[-1]}" for trip in trips}
    stations = [Station(id="B", name="Bro", platforms=platforms)]
    tracks = {f"down{n}": f"A{n}" for n in (1, 2, 3)}
    problems = report(version(units, trips, tracks=tracks, stations=stations)).problems
    message = (
        "3 trains wait at Bro at 07:23, where the timetable has none; if they do not fit, give the station's platforms"
    )
    assert [(problem.kind, problem.message) for problem in problems] == [("crowded_station", message)] * warned


@pytest.mark.parametrize(("km", "between", "warned"), [(24, "BC", True), (30, "BC", False), (24, "AD", False)])
def test_a_train_that_may_pass_the_blockage_is_warned_of(km, between, warned):
    blockage = {"kind": "blockage", "between": list(between), "from": "10:00", "until": "11:00"}
    log = [parse(Disruption, {"now": "07:00", "events": [blockage]})]
    plan = report(version({"fast": "a3"}, [run("fast", "AD", "10:00", km=km)], log=log))
    message = (
        "the timetable does not show whether trains between Aby and Dal, such as fast, pass Bro and Cam; "
        "they are taken not to, so check them against the disruption"
    )
    assert [(problem.kind, problem.message) for problem in plan.problems] == [("track_in_doubt", message)] * warned
    assert plan.status == "feasible"


def test_a_piece_may_end_at_a_station_that_its_trip_only_passes():
    fast, empty = run("fast", "AD", "10:00", km=30, arrival="10:30"), run("empty-1", "CD", "10:30", optional=True)
    told = version({"fast": "a3"}, [fast])
    scenario, plan = version({"fast": "a3", "empty-1": "a3"}, [run("fast", "ABC", "10:00", "empty-1"), empty])
    scenario = scenario.replace(history=scenario.history.replace(timetable=[*DAY.trips, fast]))
    plan = with_report(*told, scenario, plan)
    assert (plan.service_lost.cut, plan.service_lost.lost_km, plan.service_lost.late) == (1, 10, 0)
    assert plan.orders[0].text.endswith("ends here and runs empty to Dal, leaving at 10:30 with a3")
