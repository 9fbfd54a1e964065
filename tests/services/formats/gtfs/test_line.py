"""What the import makes of the line and of through trains: stretches, transfers, train numbers and locomotives."""

import random
from itertools import pairwise

import pytest

from services.formats.tables.grids import csv_bytes
from shared import InputError
from shared.clock import clock
from tests.services.formats.feeds import feed, imported, noted, solved

TRANSFERS = "from_trip_id,to_trip_id,from_stop_id,to_stop_id,transfer_type\n"


def both_ways(back_after, hours=range(6, 10)):
    """A train from A to E on the hour, and one from E to A so many minutes later. Each leg takes ten minutes."""

    def calls(stations, start):
        return ", ".join(f"{station} {clock(60 * (start + 10 * n))}" for n, station in enumerate(stations))

    out = {f"e{hour}": calls("ABCDE", 60 * hour) for hour in hours}
    return out | {f"w{hour}": calls("EDCBA", 60 * hour + back_after) for hour in hours}


def proposal(result):
    return {between: tracks for between, _, tracks, *_ in result.proposed["stretches"][1:]}


def test_a_line_whose_trains_pass_only_at_a_station_is_proposed_as_single_from_loop_to_loop(tmp_path):
    result = imported(tmp_path, feed(both_ways(0)))
    assert proposal(result) == {"A + C": 1, "C + E": 1}
    assert noted(result, "looks like single track from A town to E town")
    assert (result.scenario.notice_minutes, result.scenario.stretches) == (3, [])
    (tmp_path / "line.csv").write_bytes(csv_bytes(result.proposed["stretches"]))
    again = imported(tmp_path, feed(both_ways(0)), stretches=tmp_path / "line.csv")
    assert [(each.between, each.tracks) for each in again.scenario.stretches] == [(["A", "C"], 1), (["C", "E"], 1)]
    assert not noted(again, "warning")
    assert "stretches" not in again.proposed


def test_a_line_on_which_trains_meet_is_double_and_a_table_that_says_otherwise_is_warned_of(tmp_path):
    result = imported(tmp_path, feed(both_ways(5)))
    assert (proposal(result), noted(result, "single track")) == ({"A + E": 2}, False)
    given = imported(tmp_path, feed(both_ways(5)), stretches="between;tracks;headway\nC town + D;1;2,5")
    assert given.scenario.stretches[0].headway_minutes == 2.5
    assert noted(
        given, "warning: the timetable has opposing trains on a single line together: w6 and e6 between C town"
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [("A,1", "should name two stations"), ("A + Z,1", "'Z'"), ("A + A,1", "names A twice"), ("A + B,0", "tracks")],
)
def test_a_bad_stretch_is_refused_with_its_row(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"stretches.csv: row 2.*{cause}"):
        imported(tmp_path, feed(both_ways(0)), stretches=f"between,tracks\n{row}")


@pytest.mark.parametrize("seed", range(12))
def test_no_timetabled_trains_meet_on_a_stretch_that_is_proposed_as_single(tmp_path, seed):
    chance, trips = random.Random(seed), {}
    for number in range(chance.randint(6, 12)):
        way = chance.choice(["ABCDE", "ABCDE", "ABCN", "CDE"])[:: chance.choice([1, -1])]
        start = 360 + 20 * chance.randrange(9) + chance.choice([0, 0, 0, 0, 3])
        trips[f"t{number}"] = [(station, start + 10 * n) for n, station in enumerate(way)]
    files = feed({name: ", ".join(f"{s} {clock(60 * t)}" for s, t in calls) for name, calls in trips.items()})
    covered = set()
    for between, tracks in proposal(imported(tmp_path, files)).items():
        ends = between.split(" + ")
        line = next(way for way in ("ABCDE", "ABCN", "NCDE") if set(ends) <= set(way))
        stations = line[min(map(line.index, ends)) : max(map(line.index, ends)) + 1]
        covered |= set(map(frozenset, pairwise(stations)))
        spans = ([call for call in calls if call[0] in stations] for calls in trips.values())
        spans = [(line.index(s[0][0]) < line.index(s[-1][0]), s[0][1], s[-1][1]) for s in spans if len(s) > 1]
        assert tracks > 1 or not [a for a in spans for b in spans if a[0] != b[0] and a[1] < b[2] and b[1] < a[2]]
    assert covered == {frozenset((a[0], b[0])) for calls in trips.values() for a, b in pairwise(calls)}


@pytest.mark.parametrize(
    ("stops", "couplings", "note"),
    [
        ("C,B", 0, "one to two (do not meet)"),
        ("Z,B", 0, "one to two (do not meet)"),
        ("B,N", 0, "one to two (do not meet)"),
        ("B,B", 1, "1 coupling"),
        (",B", 1, "1 coupling"),
    ],
)
def test_a_transfer_s_first_stop_is_on_its_first_trip_and_its_second_on_its_second(tmp_path, stops, couplings, note):
    trips = {"one": "A 8:00, B 8:10-8:14, C 8:20", "two": "B 8:30, N 8:40"}
    result = imported(tmp_path, feed(trips, transfers=f"{TRANSFERS}one,two,{stops},4\n"))
    assert (len(result.scenario.couplings), noted(result, note)) == (couplings, True)


def numbered(trips, numbers):
    files = feed(trips)
    header, *rows = files["trips"].splitlines()
    rows = [f"{row},{number}" for row, number in zip(rows, numbers.split(), strict=True)]
    return files | {"trips": "\n".join([f"{header},trip_short_name", *rows])}


@pytest.mark.parametrize(
    ("onward", "numbers", "is_one"),
    [
        ({"two s": "C 8:22, D 8:30, E 8:40"}, "41 41", True),
        ({"two s": "C 8:20, D 8:30, E 8:40"}, "41.0 41", True),
        ({"two s": "C 8:22, D 8:30, E 8:40"}, "41 43", False),
        ({"two s": "C 11:22, D 11:30, E 11:40"}, "41 41", False),
        ({"two": "C 8:22, B 8:30, A 8:40"}, "41 41", False),
        ({"two": "C 8:22, E 8:40", "three": "C 9:22, E 9:40"}, "S1 S1 S1", False),
    ],
)
def test_two_trips_with_one_number_that_meet_within_minutes_are_one_train(tmp_path, onward, numbers, is_one):
    result = imported(tmp_path, numbered({"one": "A 8:00, B 8:10, C 8:20"} | onward, numbers))
    assert noted(result, "one through train: one and two (train 41 at C)") == is_one
    assert (result.scenario.trip["one"].next == "two") == is_one
    if is_one:
        plan = solved(result.scenario)
        assert plan.trains["one"] == plan.trains["two"]


def test_a_fleet_of_locomotives_and_coaches_runs_every_trip_with_both(tmp_path):
    fleet = "type,count,length_m,seats,powered\nLoco,2,20,0,yes\nRake,2,130,400,"
    result = imported(tmp_path, feed(both_ways(5, range(6, 8))), fleet=fleet + "no")
    plan = solved(result.scenario)
    for trip in (trip for trip in result.scenario.trips if not trip.optional):
        assert sorted(result.scenario.unit[unit].type for unit in plan.trains[trip.id]) == ["Loco", "Rake"]
    assert not noted(result, "warning")
    assert noted(imported(tmp_path, feed(both_ways(5)), fleet=fleet), "warning: Type Loco has no seats")
