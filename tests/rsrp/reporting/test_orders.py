"""Orders say what somebody must do otherwise, and nothing that follows by itself. Sent ones are countermanded."""

import pytest

import rsrp
from shared import Scenario, parse, read
from shared.clock import clock, seconds
from shared.disruption import Disruption
from shared.orders import Order, fallen_due, in_full, train_name
from shared.railway import Coupling
from tests.rsrp.reporting.versions import run, turned, version
from tests.running import WEEKDAY

BOOKED = version()
NAMES = {
    "EAST": "the 08:00 to Dal (line 1)",
    "WEST": "the 08:00 to Aby (line 2)",
    "BACK": "the 09:00 to Aby (line 1)",
    "HOME": "the 09:00 to Dal (line 2)",
    "SPUR": "the 09:10 to Aby (line 1)",
}
TURNS = [
    "08:10 Bro: EAST ends here and forms the rest of WEST, leaving at 08:20 with a1",
    "08:10 Cam: WEST ends here and forms the rest of EAST, leaving at 08:20 with d1",
]


def in_short(text):
    """With capitals in place of the trains' names, which `test_a_train_is_named_as_staff_do` checks."""
    for short, name in NAMES.items():
        text = text.replace(name, short)
    return text


def said(told, wanted, sent=()):
    return [in_short(in_full(order, wanted[0])) for order in rsrp.orders_between(*told, *wanted, sent)]


def sent(orders):
    return [order.replace(state="sent") for order in orders]


def reported(*events):
    return [parse(Disruption, {"now": "07:00", "events": list(events)})]


def test_turned_trains_get_one_order_each_though_their_later_trips_have_other_units():
    assert said(BOOKED, turned()) == TURNS
    order = rsrp.orders_between(*BOOKED, *turned())[0]
    assert (order.kind, order.trip, order.next, order.units, order.state) == ("turn", "east", "west@B", ["a1"], "open")
    assert order.concerns(station="B", line="2", unit="a1")
    assert not any([order.concerns(station="C"), order.concerns(line="3"), order.concerns(unit="d1")])


def test_the_way_back_to_the_timetable_needs_orders_too():
    assert said(turned(), BOOKED) == [
        "08:10 Bro: EAST runs on from here with the same train",
        "08:10 Cam: WEST runs on from here with the same train",
    ]
    assert said(BOOKED, BOOKED) == said(turned(), turned()) == []


def test_a_cancellation_and_its_reinstatement():
    cancelled = version({"back": ""})
    assert said(BOOKED, cancelled) == [
        "08:30 Dal: EAST goes into the depot: a1 to track D1",
        "09:00 Dal: BACK is cancelled",
    ]
    assert said(cancelled, BOOKED) == [
        "08:30 Dal: EAST forms BACK, leaving at 09:00 with a1",
        "09:30 Aby: BACK goes into the depot: a1 to track A1",
    ]


def test_a_trip_that_starts_short_is_cancelled_at_its_origin():
    pieces = [run("east", "ABC", "08:00", "back@C"), run("back@C", "CBA", "09:10")]
    assert said(BOOKED, version({"back@C": "a1"}, pieces, without=["back"])) == [
        "08:20 Cam: EAST ends here and forms the rest of BACK, leaving at 09:10 with a1",
        "09:00 Dal: BACK is cancelled from here to Cam",
    ]


def test_a_late_train_is_cancelled_by_the_time_at_which_it_would_leave():
    late = version(trips=[run("back", "DCBA", "09:30")], log=reported({"kind": "delay", "trip": "back", "minutes": 30}))
    assert "09:30 Dal: BACK is cancelled" in said(late, version({"back": ""}, now="09:10"))


def test_coupling_uncoupling_and_their_withdrawal():
    longer = version({"east": "a1 a3", "home": "d1 a2"})
    assert said(BOOKED, longer) == [
        "08:00 Aby: fetch a1 from track A1 and a3 from track A3 to form EAST, leaving at 08:00",
        "08:30 Dal: uncouple from the rear of EAST: a3 to track D1",
        "09:00 Aby: couple a2 from track A2 to the rear of HOME, leaving at 09:00",
        "09:30 Dal: HOME goes into the depot: d1 + a2 to track D1",
    ]
    assert said(longer, BOOKED)[1:3] == [
        "08:30 Dal: do not uncouple from EAST: it goes on with a1",
        "09:00 Aby: do not fetch a2 from track A2 for HOME: it leaves at 09:00 with d1",
    ]


def test_another_track_is_an_order_of_its_own():
    other = version({"east": "a2", "back": "a2"}, tracks={"home": "D3"})
    orders = rsrp.orders_between(*BOOKED, *other)
    assert [(order.kind, order.track, order.units) for order in orders] == [
        ("track", "A2", ["a2"]),
        ("track", "D3", ["d1"]),
    ]
    assert said(BOOKED, other, sent(orders)) == [
        "08:00 Aby: other track for EAST: a2 from track A2",
        "09:30 Dal: other track after HOME: d1 to track D3",
    ]


def test_a_hold_is_an_order_but_a_delay_and_what_it_passes_on_are_not():
    stops = [
        {"station": "B", "arrival": "08:10", "time": "08:17", "km": 10},
        {"station": "C", "time": "08:27", "km": 20},
    ]
    held = version(trips=[run("east", "ABCD", "08:00", "back", stops=stops, arrival="08:37")])
    assert said(BOOKED, held) == ["08:10 Bro: hold EAST until 08:17"]
    assert said(held, BOOKED) == ["08:10 Bro: do not hold EAST: it leaves at 08:10"]
    log = reported({"kind": "delay", "trip": "east", "minutes": 30})
    assert (
        said(BOOKED, version(trips=[run("east", "ABCD", "08:30", "back"), run("back", "DCBA", "09:05")], log=log)) == []
    )
    longer = version(trips=[run("east", "ABCD", "08:30", "back"), run("back", "DCBA", "09:09")], log=log)
    assert said(BOOKED, longer) == ["09:05 Dal: hold BACK until 09:09"]


def test_an_empty_run_and_its_cancellation():
    empty = version({"empty-1": "a3"}, [run("empty-1", "ABCD", "07:30", optional=True)], tracks={"empty-1": "D3"})
    orders = rsrp.orders_between(*BOOKED, *empty)
    assert [order.kind for order in orders] == ["run_empty", "stable"]
    assert orders[0].text == "fetch a3 from track A3 and run empty to Dal, leaving at 07:30"
    assert orders[1].text == "the 07:30 empty from Aby goes into the depot: a3 to track D3"
    dropped = ["07:30 Aby: do not run the 07:30 empty to Dal; do not fetch a3 for it"]
    assert said(empty, BOOKED) == dropped
    assert said(empty, BOOKED, sent(rsrp.orders_between(*empty, *BOOKED))) == dropped
    assert [order.kind for order in rsrp.orders_between(*BOOKED, *BOOKED, sent(orders))] == ["countermand"] * 2


def test_trains_that_divide_and_join():
    trips = [run("east", "ABCD", "08:00"), run("spur", "DCBA", "09:10")]
    trains = {"east": "a1 a3", "spur": "a3"}
    divided = version(trains, trips, couplings=[Coupling(arriving=["east"], leaving=["back", "spur"])])
    assert (
        "08:30 Dal: EAST divides: a1 at the front to form BACK, leaving at 09:00; "
        "a3 at the rear to form SPUR, leaving at 09:10"
    ) in said(BOOKED, divided)
    trips = [run("east", "ABCD", "08:00"), run("spur", "ABCD", "08:10")]
    trains = {"spur": "a3", "back": "a1 a3"}
    joined = version(trains, trips, couplings=[Coupling(arriving=["east", "spur"], leaving=["back"])])
    assert {
        "08:30 Dal: EAST joins the 08:10 to Dal (line 1), with a1, to form the front of BACK, leaving at 09:00",
        "08:40 Dal: the 08:10 to Dal (line 1) joins EAST, with a3, to form the rear of BACK, leaving at 09:00",
    } <= set(said(BOOKED, joined))


def test_an_order_keeps_its_id_and_state_through_a_change_elsewhere():
    first = sent(rsrp.orders_between(*BOOKED, *turned()))
    log = reported({"kind": "delay", "trip": "home", "minutes": 1})
    later = turned(trips=[run("home", "ABCD", "09:01", line="2")], log=log, now="07:30")
    assert rsrp.orders_between(*BOOKED, *later, first) == first
    assert rsrp.orders_between(*turned(), *later, first) == []


def test_a_sent_order_is_countermanded_and_goes_out_anew_if_it_is_wanted_again():
    first = sent(rsrp.orders_between(*BOOKED, *turned()))[:1]
    [countermand] = rsrp.orders_between(*BOOKED, *BOOKED, first)
    assert (countermand.countermands, countermand.state) == (first[0].id, "open")
    assert in_short(in_full(countermand, BOOKED[0])) == (
        '08:10 Bro: disregard the order "EAST ends here and forms the rest of WEST, leaving at 08:20 with a1": '
        "EAST runs on from here with the same train"
    )
    assert rsrp.orders_between(*BOOKED, *turned(), first)[0] == first[0]
    again, _ = rsrp.orders_between(*BOOKED, *turned(), [*first, *sent([countermand])])
    assert (again.text, again.state) == (first[0].text, "open")
    assert again.id != first[0].id


@pytest.mark.parametrize(("now", "times"), [("08:05", ["08:10"] * 2), ("08:15", ["08:15"] * 2), ("08:21", [])])
def test_an_order_is_listed_until_its_train_has_left(now, times):
    assert [order.time for order in rsrp.orders_between(*BOOKED, *turned(now=now))] == list(map(seconds, times))


def test_an_order_that_has_been_carried_out_is_not_countermanded():
    assert said(BOOKED, version(now="08:21"), sent(rsrp.orders_between(*BOOKED, *turned()))) == []


def test_a_train_is_named_as_staff_do():
    day, east = BOOKED[0], BOOKED[0].trip["east"]
    assert train_name(day, east) == "the 08:00 to Dal (line 1)"
    assert train_name(day, east.replace(number="712")) == "the 08:00 to Dal (train 712)"
    assert train_name(day, east.replace(line=None, departure=east.departure + 59)) == "the 08:00 to Dal (east)"
    assert train_name(day, east.replace(optional=True)) == "the 08:00 empty to Dal"


def held_at_bro(until):
    late = seconds(until) - seconds("08:10")
    stops = [{"station": "B", "arrival": "08:10", "time": until, "km": 10}]
    stops.append({"station": "C", "time": clock(seconds("08:20") + late), "km": 20})
    return version(trips=[run("east", "ABCD", "08:00", "back", stops=stops, arrival=clock(seconds("08:30") + late))])


def test_a_hold_of_seconds_is_no_order_and_no_order_names_seconds():
    assert said(BOOKED, held_at_bro("08:10:05")) == []
    assert said(BOOKED, held_at_bro("08:13:02")) == ["08:10 Bro: hold EAST until 08:13"]


def test_a_hold_that_grows_a_little_keeps_its_id_and_its_mark():
    [first] = sent(rsrp.orders_between(*BOOKED, *held_at_bro("08:13")))
    [later] = rsrp.orders_between(*BOOKED, *held_at_bro("08:15"), [first])
    assert (later.id, later.state, later.leaves) == (first.id, "sent", seconds("08:15"))
    assert said(held_at_bro("08:13"), held_at_bro("08:15")) == []


@pytest.mark.parametrize("until", ["08:12", "08:19"])
def test_a_hold_that_is_cut_short_or_grows_much_is_replaced(until):
    [first] = sent(rsrp.orders_between(*BOOKED, *held_at_bro("08:13")))
    countermand, hold = rsrp.orders_between(*BOOKED, *held_at_bro(until), [first])
    assert (countermand.countermands, countermand.replaced_by, hold.state) == (first.id, hold.id, "open")


def test_a_turn_gives_the_time_at_which_its_train_really_leaves_and_keeps_its_mark():
    first = sent(rsrp.orders_between(*BOOKED, *turned()))
    log = reported({"kind": "delay", "trip": "east", "minutes": 18})
    pieces = [run("east", "AB", "08:18", "west@B"), run("west@B", "BA", "08:33", "home", line="2")]
    late = turned(trips=pieces, log=log)
    assert said(BOOKED, late)[1] == "08:28 Bro: EAST ends here and forms the rest of WEST, leaving at 08:33 with a1"
    assert {(each.id, each.state) for each in rsrp.orders_between(*BOOKED, *late, first)} == {
        (each.id, "sent") for each in first
    }


def test_a_failure_is_given_as_the_reason():
    replaced = version({"east": "a3", "back": "a3"}, log=reported({"kind": "unit_failure", "unit": "a1"}))
    assert said(BOOKED, replaced)[0] == (
        "08:00 Aby: fetch a3 from track A3 to form EAST, leaving at 08:00, because a1 has failed"
    )


def test_a_trip_that_runs_after_all_is_one_order_with_the_units_that_it_fetches():
    [start, *_] = rsrp.orders_between(*version({"east": "", "back": ""}), *BOOKED)
    assert (start.kind, start.track, start.place) == ("reinstate", "A1", "depot")
    assert in_short(start.text) == "fetch a1 from track A1 to form EAST, leaving at 08:00: it runs after all"


def test_a_mark_of_an_earlier_release_keeps_its_id():
    turn = rsrp.orders_between(*BOOKED, *turned())[0]
    fields = {"kind": "turn", "time": "08:10", "station": "B", "trip": "east", "next": "west@B", "units": ["a1"]}
    old = parse(Order, fields | {"id": f"{turn.id[:10]}-0a1b2c", "text": "east ends here", "state": "confirmed"})
    assert rsrp.orders_between(*BOOKED, *turned(), [old])[0] == turn.replace(id=old.id, state="confirmed")
    assert [order.countermands for order in rsrp.orders_between(*BOOKED, *BOOKED, [old])] == [old.id]


def test_a_refused_order_gets_no_countermand_and_is_listed_only_while_the_plan_has_it():
    refused = rsrp.orders_between(*BOOKED, *turned())[0].replace(state="refused", reason="no driver")
    assert rsrp.orders_between(*BOOKED, *turned(), [refused])[0] == refused
    assert said(BOOKED, BOOKED, [refused]) == []


def test_only_an_unsent_order_falls_overdue():
    one, other = rsrp.orders_between(*BOOKED, *turned())
    assert fallen_due([one, other], seconds("08:20")) == []
    assert fallen_due([one, *sent([other])], seconds("08:21")) == [one.replace(overdue=True)]


def test_the_example_blockage_needs_few_orders():
    scenario = read(Scenario, WEEKDAY)
    _, plan = rsrp.recover(scenario, rsrp.solve(scenario), [read(Disruption, WEEKDAY.with_name("blockage.json"))])
    assert plan.service_lost.cut <= 2 * len(plan.orders) <= 2 * 450
    assert any(" ends here and forms " in order.text for order in plan.orders[:10])
