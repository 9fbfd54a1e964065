"""Empty runs are offered where they do some good, and never through a blockage."""

from tests.rsrp.revision.small_line import Line, blockage, cancel, depot, failure, small_line


def with_a_spare_at_d():
    scenario = small_line(spares=1)
    return Line(scenario.replace(units=[unit for unit in scenario.units if unit.id != "a3"]))


def test_a_spare_comes_from_another_depot():
    line = with_a_spare_at_d()
    changes = line.suffer("06:10", failure(line.units("w0600")[0]))
    assert line.empty_runs() == ["D 06:25 A 06:55"]
    assert not changes.cancelled


def test_a_trip_waits_a_little_for_a_spare_from_another_depot():
    line = with_a_spare_at_d()
    changes = line.suffer("06:26", failure(line.units("w0600")[0]))
    # The spare is ready at 06:31, and follows the 06:30 at the headway.
    assert (line.empty_runs(), line.run("e0700")) == (["D 06:32 A 07:02"], "A 07:05 D 07:35")
    assert not changes.cancelled


def test_an_empty_run_is_dropped_when_its_way_is_blocked():
    line = with_a_spare_at_d()
    line.suffer("06:10", failure(line.units("w0600")[0]))
    changes = line.suffer("06:12", blockage("BC", "06:25", "07:40"))
    assert [change.trip for change in changes.dropped_empty_runs] == ["empty-D-A-0625"]


def test_a_cancelled_empty_run_is_not_offered_again():
    line = with_a_spare_at_d()
    line.suffer("06:10", failure(line.units("w0600")[0]))
    line.suffer("06:11", cancel("empty-D-A-0625"))
    assert "empty-D-A-0625" not in line.scenario.trip


def test_a_train_that_a_depot_has_no_room_for_runs_on():
    line = Line(depots=[depot("B", 50)])
    line.suffer("09:35", {"kind": "shorten", "trip": "e0930", "destination": "B"})
    assert line.plan.status == "optimal"
    assert line.empty_runs() == ["B 09:45 A 09:55"]


def test_the_night_balance_is_restored():
    line = Line(night={"U": 2}, prices={"empty_run": 1000})
    changes = line.suffer("09:10", cancel("e0930"))
    assert [run.split()[::2] for run in line.empty_runs()] == [["A", "D"]]
    assert changes.after.end_of_day_short == 0


def test_no_unit_runs_empty_for_the_night_balance_where_that_costs_more_than_it_saves():
    line = Line(night={"U": 2})
    changes = line.suffer("09:10", cancel("e0930"))
    assert (line.empty_runs(), changes.after.end_of_day_short) == ([], 1)
