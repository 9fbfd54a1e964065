"""Blockages cut trips and turn trains, and can be changed or taken back."""

from tests.rsrp.revision.small_line import Line, blockage, cancel, depot, ids, small_line, trip


def test_trips_are_cut_at_each_side_and_trains_turn_there():
    line = Line()
    changes = line.suffer("06:55", blockage("BC", "07:00", "08:00"))
    assert (line.run("e0700"), line.run("e0700@C")) == ("A 07:00 B 07:10", "C 07:20 D 07:30")
    assert (line.next("e0700"), line.next("w0700")) == ("w0700@B", "e0700@C")
    assert line.scenario.trip["e0700"].reverses
    assert line.run("e0800") == "A 08:00 D 08:30"
    assert len(changes.shortened) == 8
    assert not changes.cancelled


def test_a_train_under_way_stops_short_and_one_already_in_the_stretch_goes_on():
    line = Line()
    units = line.units("e0700")
    line.suffer("07:05", blockage("CB", "07:05", "07:45"))
    assert (line.run("e0700"), line.scenario.trip["e0700"].fixed) == ("A 07:00 B 07:10", units)
    line = Line()
    line.suffer("07:11", blockage("BC", "07:11", "07:30"))
    assert line.run("e0700") == "A 07:00 D 07:30"


def test_a_blockage_over_several_stops_withdraws_what_lies_within():
    line = Line()
    changes = line.suffer("06:55", blockage("AD", "07:00", "07:31"))
    assert ids(changes.withdrawn) == ["e0700", "w0700"]
    assert "the blockage between A and D from 07:00 until 07:31" in changes.withdrawn[0].reason
    assert {trip.id for trip in line.day.trips if trip.status == "withdrawn"} == {"e0700", "w0700"}


def test_a_train_between_two_blockages_is_held_and_then_runs_empty():
    line = Line()
    line.suffer("07:05", blockage("AB", "07:05", "11:00"), blockage("BC", "07:05", "12:00"))
    assert line.run(line.next("e0700")) == "B 11:00 A 11:10"
    assert line.units(line.next("e0700")) == line.units("e0700")


def test_an_extended_blockage_cuts_more_and_a_lifted_one_gives_the_trips_back():
    line = Line()
    line.suffer("06:55", blockage("BC", "07:00", "08:00", "x"))
    line.suffer("07:02", blockage("BC", "07:00", "09:00", "x"))
    assert line.run("e0830") == "A 08:30 B 08:40"
    changes = line.suffer("07:04", blockage("BC", "07:00", "07:04", "x"))
    assert line.run("e0700") == "A 07:00 D 07:30"
    assert "e0830" in ids(changes.added)
    assert all(trip.next == line.first.trip[trip.id].next for trip in line.scenario.trips if not trip.optional)


def test_a_trip_that_was_turned_before_the_lifting_keeps_its_far_piece():
    line = Line()
    line.suffer("06:55", blockage("BC", "07:00", "09:00"), name="mistake")
    changes = line.suffer("07:21", {"kind": "withdraw", "disruption": "mistake"})
    assert ("e0700" in line.scenario.trip, line.run("e0700@C")) == (False, "C 07:20 D 07:30")
    assert line.run("e0730") == "A 07:30 D 08:00"
    assert not changes.cancelled


def test_withdrawing_an_extension_restores_the_blockage_that_it_replaced():
    line = Line()
    line.suffer("06:50", blockage("BC", "07:00", "07:30", "x"))
    line.suffer("06:51", blockage("BC", "07:00", "09:00", "x"), name="longer")
    line.suffer("06:52", {"kind": "withdraw", "disruption": "longer"})
    assert (line.run("e0700"), line.run("e0730")) == ("A 07:00 B 07:10", "A 07:30 D 08:00")


def test_trains_turn_at_the_last_station_that_allows_it():
    line = Line(stations=[{"id": "C", "can_turn": False}])
    line.suffer("06:50", blockage("CD", "07:00", "07:35"))
    assert (line.run("e0700"), line.run("w0700")) == ("A 07:00 B 07:10", "B 07:20 A 07:30")


def test_a_turn_takes_the_stations_least_time():
    line = Line(stations=[{"id": "B", "min_turn_minutes": 11}], spares=1)
    line.suffer("06:00", blockage("BC", "07:00", "08:00"))
    assert (line.run("e0700"), line.run(line.next("e0700"))) == ("A 07:00 B 07:10", "B 07:21 A 07:31")


def test_a_train_that_does_not_stop_is_blocked_too():
    fast = trip("fast", "AD", 7 * 3600, arrival="07:20", km=30, line="fast")
    line = Line(trips=[fast], spares=1)
    line.suffer("06:50", blockage("BC", "07:00", "08:00"))
    assert line.run("fast") == "A 07:00 B 07:06:40"
    assert line.run("fast@C") == "C 07:13:20 D 07:20"
    line.suffer("06:51", cancel("fast@C"))
    assert ("fast" in line.scenario.trip, "fast@C" in line.scenario.trip) == (True, False)


def test_an_event_reaches_every_piece_or_the_one_that_it_names():
    line = Line(spares=1)
    line.suffer("06:00", blockage("BC", "07:00", "08:00"))
    line.suffer("06:01", {"kind": "demand", "trips": ["e0700"], "factor": 2}, {"kind": "cancel", "trips": ["w0700@B"]})
    assert [line.scenario.trip[name].demand for name in ("e0700", "e0700@C", "w0700")] == [200, 200, 100]
    assert "w0700@B" not in line.scenario.trip


def test_trains_change_lines_where_that_saves_a_trip():
    changes = {name: {"line": "2"} for name in ("w0700", "e0730")}
    line = Line(small_line(changes=changes, depots=[depot("B", 300)]))
    line.suffer("07:05", blockage("BC", "07:05", "08:00"))
    assert line.next("e0700") == "w0700@B"
