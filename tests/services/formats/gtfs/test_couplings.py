"""Transfers and shared trunks become couplings whose portions stand in an order that can be run."""

import pytest

from tests.services.formats.feeds import feed, imported, noted, solved

TRUNK = "A 6:00, B 6:05, C 6:10"


def transfers(*pairs):
    return "transfer_type,from_trip_id,to_trip_id,from_stop_id\n" + "".join(f"5,{pair}\n" for pair in pairs)


def couplings(result):
    return [(each.arriving, each.leaving, each.reversed) for each in result.scenario.couplings]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [("E", "D", (["p", "q"], [])), ("B", "E", (["q", "p"], ["p"])), ("B", "A", (["q", "p"], ["q", "p"]))],
)
def test_the_portion_that_leaves_first_stands_where_it_can(tmp_path, first, second, expected):
    day = {"t": TRUNK, "p": f"C 6:14, {first} 6:30", "q": f"C 6:16, {second} 6:32"}
    result = imported(tmp_path, feed(day, transfers=transfers("t,q", "t,p")))
    assert couplings(result) == [(["t"], *expected)]
    assert len(solved(result.scenario).trains["t"]) == 2


def test_a_portion_that_comes_from_ahead_joins_at_the_front(tmp_path):
    day = {"p": TRUNK, "q": "E 6:00, D 6:06, C 6:12", "t": "C 6:20, D 6:25, E 6:30"}
    assert couplings(imported(tmp_path, feed(day, transfers=transfers("p,t", "q,t")))) == [(["q", "p"], ["t"], ["q"])]


def test_a_train_that_drops_two_portions_on_its_way_sets_out_with_three_units(tmp_path):
    day = {"t": "A 6:00, B 6:05-6:09, C 6:14-6:18, E 6:30", "p": "B 6:11, A 6:16", "q": "C 6:20, N 6:25"}
    result = imported(tmp_path, feed(day, transfers=transfers("t,p,B", "t,q")), demand="trip,demand\nt,100\n")
    plan, pieces = solved(result.scenario), [trip for trip in result.scenario.trips if trip.part_of == ["t"]]
    assert [(t.id, t.km, t.demand, len(plan.trains[t.id])) for t in pieces] == [
        ("t", 1, 100, 3),
        ("t@B", 1, 100, 2),
        ("t@C", 2, 100, 1),
    ]


def test_a_transfer_overrules_a_block(tmp_path):
    day = {"t r x": TRUNK, "p r x": "C 6:20, A 6:30", "q r y": "C 6:25, E 6:35"}
    assert imported(tmp_path, feed(day, transfers=transfers("t,q"))).scenario.trip["t"].next == "q"


def test_links_beyond_two_portions_are_named_and_every_trip_still_runs(tmp_path):
    day = {"t": TRUNK, "p": "C 6:14, E 6:30", "q": "C 6:16, N 6:32", "z": "C 6:18, D 6:34"}
    result = imported(tmp_path, feed(day, transfers=transfers("t,p", "t,q", "t,z")))
    assert noted(result, "only divides into two or two join into one: t to z")
    solved(result.scenario)


def test_transfers_between_frequencies_link_each_run_to_the_next(tmp_path):
    runs = "trip_id,start_time,end_time,headway_secs\nt,6:00:00,7:00:00,1800\np,6:11:00,7:11:00,1800\n"
    files = feed({"t": TRUNK, "p": "C 0:00, E 0:10"}, transfers=transfers("t,p"), frequencies=runs)
    links = {trip.id: trip.next for trip in imported(tmp_path, files).scenario.trips if trip.next}
    assert links == {"t_06:00:00": "p_06:11:00", "t_06:30:00": "p_06:41:00"}


def test_a_coupled_train_leaves_a_unit_at_the_depot_when_the_fleet_needs_it(tmp_path):
    day = {"p": "E 5:40, C 5:50", "q": "N 5:42, C 5:52", "t r x": "C 5:58, A 6:08"}
    day |= {"u r x": "A 6:20, C 6:30", "v": "A 6:25, C 6:35"}
    result = imported(tmp_path, feed(day, transfers=transfers("p,t", "q,t")), fleet="type,count\nX,2\n")
    assert not noted(result, "warning")
    solved(result.scenario)


BLOCKS = {
    "e r x": f"{TRUNK}-6:14, E 6:24",
    "n s y": f"{TRUNK}-6:16, N 6:26",
    "e2 r x": "E 6:40, C 6:50-6:56, B 7:01, A 7:06",
    "n2 s y": "N 6:42, C 6:52-6:56, B 7:01, A 7:06",
    "e3 r x": "A 7:20, C 7:30-7:34, E 7:44",
    "n3 s y": "A 7:20, C 7:30-7:36, N 7:46",
}


def test_two_blocks_over_shared_trunks_are_one_train_with_each_portions_type_and_demand(tmp_path):
    fleet, demand = "type,lines,max_units\nX,R,2\nY,S,2\n", "line,demand\nR,100\nS,50\n"
    scenario = imported(tmp_path, feed(BLOCKS), fleet=fleet, demand=demand).scenario
    trunks = [(trip.id, trip.next, trip.demand) for trip in scenario.trips if len(trip.part_of) == 2]
    assert trunks == [("e", None, 150), ("e2@C", "e3", 150), ("e3", None, 150)]
    assert [len(each.stop_ids) for each in scenario.gtfs.patterns if "n2" in each.trip_ids] == [4]
    solved(scenario)


@pytest.mark.parametrize(
    ("day", "tables"),
    [
        ({"e": f"{TRUNK}, E 6:24", "n": f"{TRUNK}, N 6:26"}, {}),
        ({"e": f"{TRUNK}-6:14, E 6:24", "n": TRUNK}, {}),
        ({"e": f"{TRUNK}-6:14, E 6:24", "n": f"{TRUNK}-6:16, N 6:26"}, {"fleet": "type,count,max_units\nX,2,1\n"}),
    ],
)
def test_trips_that_cannot_be_shown_to_be_one_train_stay_two_with_a_note(tmp_path, day, tables):
    result = imported(tmp_path, feed(day), **tables)
    assert (len(result.scenario.trips), noted(result, "may be one train there")) == (2, True)


def test_a_portion_with_a_type_of_its_own_may_run_over_the_trunk(tmp_path):
    day = {"t r": TRUNK, "p r": "C 6:14, E 6:30", "q s": "C 6:16, N 6:32"}
    files = feed(day, transfers=transfers("t,p", "t,q"))
    assert solved(imported(tmp_path, files, fleet="type,lines\nX,R\nY,S\n").scenario).trains["t"] == ["X-1", "Y-1"]


def test_a_transfer_between_two_trips_over_one_trunk_makes_them_one_train(tmp_path):
    day = {"e": f"{TRUNK}, E 6:24", "n": f"{TRUNK}-6:11, N 6:26"}
    result = imported(tmp_path, feed(day, transfers=transfers("e,n,C")))
    assert (couplings(result), len(result.scenario.trips)) == ([(["e"], ["e@C", "n@C"], [])], 3)
