"""A depot with a layout has tasks and sets units aside, and a recovery carries that work on."""

import json

import pytest

import rsrp
from rsrp.revision import whole_day
from rsrp.tomorrow import next_day
from services.formats.outputs.shunting import shunting_list
from shared import Scenario, parse, verify, verify_recovery
from shared.clock import clock, seconds
from shared.disruption import Disruption
from shared.errors import InputError
from tests.depot.shunting.stations import sections

OPTIONS = rsrp.Options(solver="highs")
CLEAN_ALL = {"task": "cleaning", "minutes": 30, "overnight": True}


def trip(name, way, departure, arrival, **more):
    return {
        "id": name,
        "origin": way[0],
        "destination": way[1],
        "departure": departure,
        "arrival": arrival,
        "km": 9,
    } | more


def day(units, trips, now=None, **layout):
    """Depot H has three stubs and a wash behind one platform, and a neck from which each can be reached."""
    layout = {
        "lines": [{"id": "main"}],
        "platforms": sections(p=250),
        "running_tracks": sections(neck=250, wash=120),
        "reversals": ["neck"],
        "switches": ["w1", "w2"],
        "links": [["main", "p", "w1", "neck"], ["S1", "w2", "w1"], ["S2", "w2"], ["shed", "w2"], ["wash", "w2"]],
        "facilities": [
            {"task": "cleaning", "tracks": ["shed"], "at_once": 1},
            {"task": "washing", "tracks": ["wash"], "at_once": 1},
        ],
        "drivers": 1,
    } | layout
    kinds = [{"id": name, "length_m": m, "seats": 300, "cost_per_km": 1} for name, m in (("Long", 100), ("Short", 60))]
    home = {"station": "H", "shunt_minutes": 12, "tracks": sections(S1=250, S2=250, shed=100), "layout": layout}
    document = {
        "format": 1,
        "name": "yard",
        "now": now,
        "unit_types": kinds,
        "costs": {"cancelled_trip": 1e5, "missing_seat_km": 0, "shunt": 1, "end_of_day": 0, "changed_composition": 9},
        "depots": [home, {"station": "C", "tracks": sections(C1=200, C2=200, C3=200)}],
        "units": [{"id": name, "type": kind, "track": track, "position": at} for name, kind, track, at in units],
        "trips": trips,
    }
    return parse(Scenario, document)


def evening(*tasks, **layout):
    """A, B and C come in at 20:00, 20:30 and 21:00. A leaves again at 23:00, and the others stay the night."""
    units = [(name, "Long", f"C{number}", 0) for number, name in enumerate("ABC", 1)]
    trips = [
        trip("in A", "CH", "19:30", "20:00", fixed=["A"]),
        trip("in B", "CH", "20:00", "20:30", fixed=["B"]),
        trip("in C", "CH", "20:30", "21:00", fixed=["C"]),
        trip("out", "HC", "23:00", "23:30", fixed=["A"]),
    ]
    return day(units, trips, tasks=list(tasks), **layout)


def solved(scenario):
    plan = rsrp.solve(scenario, OPTIONS)
    assert verify(scenario, plan) == []
    return scenario, plan


def recovered(before, now, *events, told=()):
    scenario, plan = before
    disruption = parse(Disruption, {"now": now, "events": list(events)})
    revised, new = rsrp.recover(scenario, plan, [disruption], OPTIONS, told=told)
    assert verify_recovery(scenario, plan, [disruption], revised, new) == []
    return parse(Scenario, json.loads(revised.model_dump_json())), new


def work(plan):
    return sorted((task.unit, task.task) for task in plan.shunting[0].tasks)


def between_tracks(plan, since="00:00"):
    moves = (move for move in plan.shunting[0].moves if move.is_between_tracks and move.start >= seconds(since))
    return [(move.start, move.units, move.origin, move.destination) for move in moves]


@pytest.fixture(scope="module")
def night():
    return solved(evening(CLEAN_ALL, {"task": "washing", "minutes": 20, "units": ["A"]}))


def test_tasks_go_to_the_units_named_and_to_those_that_stay_the_night(night):
    _, plan = night
    assert (plan.status, plan.problems) == ("optimal", [])
    assert work(plan) == [("A", "washing"), ("B", "cleaning"), ("C", "cleaning")]
    assert plan.shunting[0].drivers == 1


def test_a_recovery_with_no_events_changes_no_move_and_no_task_whenever_it_comes(night):
    state, first = night, night[1]
    task = next(task for task in first.shunting[0].tasks if task.unit == "B")
    for now in (task.start + 600, between_tracks(first)[0][0] + 60, seconds("22:00"), seconds("29:00")):
        state = recovered(state, clock(max(now, state[0].now or 0)))
        assert state[1].problems == []
        assert state[1].shunting[0].tasks == first.shunting[0].tasks
        assert between_tracks(state[1]) == between_tracks(first, clock(state[0].now))
    last = {unit: move.destination for move in first.shunting[0].moves for unit in move.units}
    assert [state[0].unit[unit].track for unit in "BC"] == [last["B"], last["C"]]


def test_the_next_day_begins_where_the_moves_leave_the_units():
    scenario, plan = solved(day([("B", "Long", "S1", 0), ("C", "Long", "S1", 1)], [], "20:00", tasks=[CLEAN_ALL]))
    last = {unit: move.destination for move in plan.shunting[0].moves for unit in move.units}
    tomorrow = next_day(scenario, plan).scenario
    assert {unit.id: unit.track for unit in tomorrow.units} == last
    assert tomorrow.planned_shunting == []


def test_a_recovery_names_the_task_that_it_drops_and_keeps_the_others(night):
    _, plan = recovered(night, "19:00", {"kind": "delay", "trip": "in A", "minutes": 150})
    assert (plan.status, plan.trains["out"]) == ("optimal", ["A"])
    assert work(plan) == [("B", "cleaning"), ("C", "cleaning")]
    (problem,) = plan.problems
    assert problem.message.startswith("the washing of A at H is dropped: the unit is here from 22:30 until 23:00")
    assert [(each.unit, each.task) for each in plan.shunting[0].dropped_tasks] == [("A", "washing")]


def test_a_task_for_a_unit_that_never_comes_is_named():
    scenario = day([("A", "Long", "C1", 0)], [], tasks=[{"task": "washing", "minutes": 5, "units": ["A"]}])
    (problem,) = solved(scenario)[1].problems
    assert "the washing of A at H is dropped: the unit does not stand in this depot" in problem.message


def test_the_orders_and_the_shunting_list_have_the_tasks(night):
    state = recovered(night, "19:00", {"kind": "delay", "trip": "in A", "minutes": 150})
    (washing,) = (order for order in state[1].orders if order.task == "washing")
    assert washing.text.startswith("leave out the washing of A: the unit is here from 22:30")
    header, *rows = shunting_list(*state, whole_day(*state), "H")
    listed = [(row["move"], row["units"]) for row in (dict(zip(header, row, strict=True)) for row in rows)]
    assert [row for row in listed if "task" in row[0]] == [("task", "B"), ("task", "C"), ("dropped task", "A")]


def test_a_task_order_keeps_its_id_until_it_is_countermanded_or_refused(night):
    without = solved(evening())
    orders = rsrp.orders_between(*without, *night)
    assert sorted((order.units, order.task) for order in orders if order.kind == "task") == [
        (["A"], "washing"),
        (["B"], "cleaning"),
        (["C"], "cleaning"),
    ]
    assert len([order for order in orders if order.kind == "move"]) == len(between_tracks(night[1])) > 0
    (washing,) = (order.replace(state="sent") for order in orders if order.task == "washing")
    assert washing in rsrp.orders_between(*without, *recovered(night, "19:00"), [washing])
    _, plan = refused = recovered(night, "19:00", told=[washing.replace(state="refused")])
    assert [(each.task, each.cause) for each in plan.shunting[0].dropped_tasks] == [
        ("washing", "its order was refused")
    ]
    assert washing.id in [order.countermands for order in rsrp.orders_between(*without, *refused, [washing])]


def stub(short_on, **more):
    units = [("L", "Long", "S1", 0), ("S", "Short", short_on, int(short_on == "S1"))]
    return day(units, [trip("out", "HC", "23:00", "23:30", allowed_types=["Long"], **more)], "20:00")


IN_FRONT = {"kind": "unit_position", "unit": "S", "track": "S1", "position": 1}


def test_a_recovery_frees_a_unit_that_is_shut_in_and_the_next_knows_where_the_other_went():
    state = recovered(solved(stub("S2")), "21:00", IN_FRONT)
    plan = state[1]
    assert (plan.status, plan.problems, plan.trains["out"]) == ("optimal", [], ["L"])
    aside, fetch = plan.shunting[0].moves
    assert (aside.units, aside.origin, fetch.units, fetch.origin) == (["S"], "S1", ["L"], "S1")
    assert "move S from track S1 to track" in next(order.text for order in plan.orders if order.kind == "move")
    assert not [order for order in plan.orders if "outside" in order.text]
    later, plan = recovered(state, "22:00")
    assert [(unit.track, unit.position) for unit in later.units] == [("S1", 0), (aside.destination, 0)]
    assert (plan.trains["out"], between_tracks(plan)) == (["L"], [])


def test_a_unit_that_cannot_be_freed_in_time_is_not_counted_on():
    _, plan = recovered(solved(stub("S2")), "22:47", IN_FRONT)
    assert plan.trains["out"] == []


def test_a_first_plan_lists_the_moves_that_free_a_unit_but_cannot_be_called_valid():
    scenario = stub("S1", fixed=["L"])
    plan = rsrp.solve(scenario, OPTIONS)
    assert (plan.status, [problem.kind for problem in plan.problems]) == ("needs_attention", ["blocked", "remedy"])
    assert [move.units for move in plan.shunting[0].moves] == [["S"], ["L"]]
    _, valid = recovered((scenario, plan), "20:00")
    assert (valid.status, valid.trains["out"]) == ("optimal", ["L"])


@pytest.mark.parametrize(
    ("task", "message"),
    [
        ({"task": "fuelling", "minutes": 5, "overnight": True}, r"tasks\[0\].task: no facility .* 'fuelling'"),
        ({"task": "washing", "minutes": 5, "units": ["Z"]}, r"tasks\[0\] \(washing\).units: unknown unit 'Z'"),
        ({"task": "washing", "minutes": 5}, "is for no unit"),
    ],
)
def test_a_bad_task_is_refused(task, message):
    with pytest.raises(InputError, match=message):
        evening(task)
