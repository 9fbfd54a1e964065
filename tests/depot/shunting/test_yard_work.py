"""Units are set aside and taken to facilities by the drivers that there are, and the replay checks all three."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from depot.shunting import ShuntOptions, ShuntStation, shunt, verify_moves
from shared import InputError, parse
from tests.depot.shunting.exhaustive_yards import least_cost, random_yard
from tests.depot.shunting.random_stations import random_station
from tests.depot.shunting.stations import comes, goes, sections, station, through_layout, timed, valid_plan

QUICK = ShuntOptions(solver="highs", effort=0.1)
STUBS = {
    "lines": [{"id": "main"}],
    "platforms": sections(p=250),
    "park_tracks": sections(S1=250, S2=250),
    "running_tracks": sections(neck=250, wash=250),
    "reversals": ["neck"],
    "switches": ["w1", "w2"],
    "links": [["main", "p", "w1", "neck"], ["S1", "w2", "w1"], ["S2", "w2"], ["wash", "w2"]],
    "facilities": [{"task": "washing", "tracks": ["wash"], "at_once": 1}],
}


def washed(*positions, minutes=20, task="washing"):
    return [{"position": position, "task": task, "minutes": minutes} for position in positions]


def pair(departure="23:00", layout=STUBS, tasks=(1, 2)):
    return station(layout, [comes("in", "p", "20:00", "X X", tasks=washed(*tasks)), goes("out", "p", departure, "X X")])


def test_a_unit_that_is_boxed_in_on_a_stub_is_freed_with_two_moves():
    standing = [{"track": "S1", "units": ["Long", "Short"]}]
    place = station(STUBS, [goes("out", "p", "23:00", "Long")], {"Short": 60}, standing=standing, now="20:00")
    assert timed(valid_plan(place)) == [("20:00", "S1/2", "S1", "S2"), ("22:49", "S1/1", "S1", "p")]


@pytest.mark.parametrize("seed", [*range(6), 79, 232])
def test_a_small_yard_costs_what_an_exhaustive_search_finds(seed):
    yard = random_yard(seed)
    plan = shunt(yard, ShuntOptions(solver="highs", effort=60))
    assert (None if plan.problems else plan.cost) == least_cost(yard)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([None, 1, 2]), st.booleans(), st.booleans())
def test_the_replay_accepts_whatever_is_planned_with_tasks_and_few_drivers(seed, drivers, parking, joint_moves):
    plan = shunt(
        place := with_random_tasks(seed, drivers),
        ShuntOptions(solver="highs", effort=0.05, time_limit=0.3, platform_parking=parking, joint_moves=joint_moves),
    )
    assert {problem.kind for problem in plan.problems} <= {"unrouted", "length", "task"}
    due = sum(len(each.tasks) for each in (*place.trains, *place.standing))
    assert len(plan.tasks) + len(plan.dropped_tasks) == due
    assert plan.drivers <= (drivers or plan.drivers)
    assert plan.problems or plan.lower_bound <= plan.cost


def with_random_tasks(seed, drivers):
    chance, document = random.Random(seed), random_station(seed).model_dump(mode="json")
    cleaning = {"task": "cleaning", "tracks": chance.sample(["near", "far", "loop", "back", "p1"], 2)}
    facilities = [cleaning | {"at_once": chance.randint(1, 2)}, {"task": "washing", "tracks": ["neck"], "at_once": 1}]
    document["layout"] |= {"facilities": facilities, "drivers": drivers}
    for each in (*document["standing"], *(train for train in document["trains"] if "arrival" in train)):
        wanted = [(at + 1, task) for at in range(len(each.get("units", []))) for task in ("cleaning", "washing")]
        each["tasks"] = [
            {"position": at, "task": task, "minutes": chance.choice((4.5, 15))}
            for at, task in wanted
            if chance.random() < 0.3
        ]
    return parse(ShuntStation, document)


@pytest.fixture(scope="module")
def plan():
    return valid_plan(pair(), effort=0.1)


def test_coupled_units_are_washed_one_after_the_other_without_another_move(plan):
    first, second = plan.tasks
    assert [(move.origin, move.destination) for move in plan.moves] == [("p", "wash"), ("wash", "p")]
    assert plan.moves[0].end <= first.start and first.end <= second.start and second.end <= plan.moves[1].start


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda one, two: [one], "the washing of in/2 is not done"),
        (lambda one, two: [one, two.replace(start=one.start, end=one.end)], "makes 2 units at once"),
        (lambda one, two: [one.replace(end=one.end - 60), two], "is shorter than its 20 min"),
        (lambda one, two: [one.replace(start=72000, end=73200), two], "needs the unit to stand there"),
        (lambda one, two: [one.replace(track="S1"), two], "has no such facility"),
        (lambda one, two: [one, two, one], "is listed twice"),
        (lambda one, two: [], "is parked on running track wash"),
    ],
)
def test_the_replay_finds_a_task_that_is_not_done_as_it_must_be(plan, change, fault):
    tasks = change(*sorted(plan.tasks, key=lambda task: task.unit))
    assert fault in "\n".join(each.message for each in verify_moves(pair(), plan.replace(tasks=tasks)))


APART = through_layout(switches=["w", "e"], links=[["west", "p1", "w", "t1"], ["east", "p2", "e", "t2"]])
TOGETHER = [comes("1", "p1", "10:00", "X"), comes("2", "p2", "10:01", "X")]


def test_one_driver_makes_the_moves_in_turn_and_the_replay_counts_drivers():
    at_once, in_turn = (valid_plan(station(APART | more, TOGETHER)) for more in ({}, {"drivers": 1}))
    assert (at_once.drivers, in_turn.drivers) == (2, 1)
    (fault,) = verify_moves(station(APART | {"drivers": 1}, TOGETHER), at_once)
    assert fault.message == "the plan uses 2 drivers, but there are 1"


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        (pair("20:30", tasks=[1]), "is here from 20:00 until 20:30, which leaves no time for 20 min on wash"),
        (pair("20:50"), "the facility takes 1 at once, and is in use"),
        (pair(layout=STUBS | {"facilities": []}, tasks=[1]), "the layout has no facility for it"),
        (pair(layout=STUBS | {"running_tracks": sections(neck=250, wash=90)}, tasks=[2]), "wash has only 90 m"),
    ],
    ids=["time", "facility", "none", "length"],
)
def test_a_task_that_cannot_be_fitted_is_named_with_its_cause_and_its_train_still_leaves(place, cause):
    plan = shunt(place, QUICK)
    (problem,) = plan.problems
    assert (plan.status, problem.kind, len(plan.dropped_tasks)) == ("needs_attention", "task", 1)
    assert cause in problem.message
    assert [fault.kind for fault in verify_moves(place, plan)] == ["task"]


def test_units_that_cannot_fit_are_answered_with_the_metres_and_not_the_time_limit():
    trains = [comes(f"in{hour}", "p", f"{hour}:00", "X X") for hour in range(10, 14)]
    trains += [goes(f"out{hour}", "p", f"{hour}:00", "X X") for hour in range(20, 24)]
    first, *others = shunt(station(STUBS, trains), QUICK).problems
    assert "8 units of 800 m in all are here at 13:00, and the park tracks have 500 m, which is 300 m" in first.message
    assert others and all("no room" in problem.message for problem in others)


@pytest.mark.parametrize(
    ("train", "layout", "message"),
    [
        (comes("t", "p", "20:00", "X", tasks=washed(2)), {}, r"tasks\[0\].position: should be from 1 to 1, not 2"),
        (comes("t", "p", "20:00", "X", tasks=washed(1, 1)), {}, "duplicate: unit 1 has 'washing' twice"),
        (goes("t", "p", "20:00", "X", tasks=washed(1)), {}, "only units that arrive"),
        (comes("t", "p", "20:00", "X"), {"drivers": 0}, "layout.drivers"),
        (comes("t", "p", "20:00", "X"), {"facilities": STUBS["facilities"] * 2}, "an earlier facility has washing"),
        (comes("t", "p", "20:00", "X"), {"facilities": [{"task": "a", "tracks": ["w1"], "at_once": 1}]}, "track 'w1'"),
    ],
)
def test_bad_work_is_refused(train, layout, message):
    with pytest.raises(InputError, match=message):
        station(STUBS | layout, [train])
