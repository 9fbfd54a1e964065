"""Bad input is refused with a message that names the file, the item and the cause."""

import math
from typing import Annotated, Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field

from shared import InputError, Plan, Scenario, parse, verify
from shared.record import Record
from tests.shared.small_day import PLAN, SCENARIO, bent

OUT, BACK = "trips[0] (out)", "trips[1] (back)"
P1 = "depots[0] (P).tracks[0] (P1)"
STOP = {"station": "M", "time": "06:15", "km": 5}

UNKNOWN_IDS = [
    ({"units.0.type": "X"}, "units[0] (E1).type", "unknown type 'X'"),
    ({"units.0.track": "X"}, "units[0] (E1).track", "unknown track 'X'"),
    ({"units.0.track": None, "units.0.station": "X"}, "units[0] (E1).station", "unknown depot 'X'"),
    ({"trips.0.next": "X"}, f"{OUT}.next", "unknown trip 'X'"),
    ({"trips.0.fixed": ["X"]}, f"{OUT}.fixed", "unknown unit 'X'"),
    ({"trips.0.planned": ["X"]}, f"{OUT}.planned", "unknown unit 'X'"),
    ({"trips.0.allowed_types": ["X"]}, f"{OUT}.allowed_types", "unknown type 'X'"),
    ({"depots.0.end_of_day.X": 1}, "depots[0] (P).end_of_day", "unknown type 'X'"),
    ({"timezone": "Europe/Atlantis"}, "timezone", "not an IANA time zone"),
    ({"timezone": "Europe"}, "timezone", "not an IANA time zone"),
]
LINKS_AND_TIMES = [
    ({"trips.1.origin": "P"}, f"{OUT}.next", "back leaves from P, but this trip ends at Q"),
    ({"trips.1.departure": "06:29"}, f"{OUT}.next", "back leaves at 06:29, before the arrival at 06:30"),
    ({"trips.1.next": "out"}, f"{BACK}.next", "out leaves at 06:00, before the arrival at 07:10"),
    ({"trips.2": SCENARIO["trips"][0] | {"id": "rival"}}, f"{OUT}.next", "back is also the next of rival"),
    ({"trips.0.arrival": "06:00"}, f"{OUT}.arrival", "is not after the departure"),
    ({"trips.0.stops": [STOP | {"time": "06:31"}]}, f"{OUT}.stops[0] (M).time", "06:31 is not between"),
    ({"trips.0.stops": [STOP, STOP | {"km": 4}]}, f"{OUT}.stops[1] (M).km", "4 is not between 5"),
    ({"now": "06:01"}, f"{OUT}.fixed", "left before now (06:01)"),
    ({"trips.0.departure": "6.00"}, f"{OUT}.departure", "'6.00' is not a time"),
    ({"trips.0.departure": "05:60"}, f"{OUT}.departure", "'05:60' is not a time"),
    ({"trips.0.departure": 360}, f"{OUT}.departure", "a time is text"),
    ({"depots.0.tracks.0.closed": [{"from": "07:00", "until": "06:00"}]}, f"{P1}.closed[0]", "is before from"),
]
DUPLICATES = [
    ({"trips.2": SCENARIO["trips"][1]}, "trips[2] (back)", "duplicate"),
    ({"units.2.id": "A1"}, "units[2] (A1)", "duplicate"),
    ({"unit_types.2": SCENARIO["unit_types"][0]}, "unit_types[2] (A)", "duplicate"),
    ({"depots.1.station": "P"}, "depots[1] (P)", "duplicate"),
    ({"stations": [{"id": "P"}, {"id": "P"}]}, "stations[1] (P)", "duplicate"),
    ({"depots.1.tracks.1": {"id": "P1", "length_m": 1}}, "depots[1] (Q).tracks[1] (P1)", "unique across all depots"),
    ({"trips.0.fixed": ["A1", "A1"]}, f"{OUT}.fixed[1] (A1)", "duplicate"),
    ({"trips.0.planned": ["A1", "A1"]}, f"{OUT}.planned[1] (A1)", "duplicate"),
    ({"units.1.position": 0}, "units[1] (A1).position", "E1 also stands at 0 on P1"),
]
STARTING_PLACES = [
    ({"depots.0.tracks.0.length_m": 125}, P1, "overfull at the start: E1, A1 need 126 m of its 125 m"),
    ({"units.0.station": "P"}, "units[0] (E1)", "both a track and a station"),
    ({"units.0.track": None}, "units[0] (E1)", "is nowhere"),
]
FIELDS = [
    ({"trips.0.demnad": 5}, f"{OUT}.demnad", "did you mean 'demand'?"),
    ({"units.0.KM_LEFT": 5}, "units[0] (E1).KM_LEFT", "did you mean 'km_left'?"),
    ({"colour": "red"}, "colour", "is not a field here"),
    ({"trips.0.km": None}, f"{OUT}.km", "is missing"),
    ({"costs": []}, "costs", "should be a JSON object"),
    ({"trips.1": None}, "trips[1]", "should be a JSON object"),
    ({"format": 2}, "format", "should be 1, not 2"),
    ({"trips.0.shunt_side": "left"}, f"{OUT}.shunt_side", "'front', 'rear' or 'none', not 'left'"),
    ({"trips.0.reverses": "yes"}, f"{OUT}.reverses", "boolean"),
    ({"trips.0.max_units": 1.5}, f"{OUT}.max_units", "integer, not 1.5"),
    ({"units.0.id": ""}, "units[0].id", "at least 1 character"),
    ({"unit_types.0.length_m": 0}, "unit_types[0] (A).length_m", "greater than 0"),
    ({"date": "18/12/2026"}, "date", "valid date"),
]
NUMBERS = {
    "trips.0.km": f"{OUT}.km",
    "trips.0.demand": f"{OUT}.demand",
    "trips.0.max_units": f"{OUT}.max_units",
    "trips.0.max_length_m": f"{OUT}.max_length_m",
    "units.0.km_left": "units[0] (E1).km_left",
    "units.0.position": "units[0] (E1).position",
    "unit_types.0.seats": "unit_types[0] (A).seats",
    "unit_types.0.cost_per_km": "unit_types[0] (A).cost_per_km",
    "depots.0.shunt_minutes": "depots[0] (P).shunt_minutes",
    "depots.0.tracks.0.length_m": f"{P1}.length_m",
    "depots.0.end_of_day.A": "depots[0] (P).end_of_day.A",
    "costs.shunt": "costs.shunt",
}


def refusal(document, kind=Scenario):
    with pytest.raises(InputError) as caught:
        parse(kind, document, "day.json")
    return caught.value


@pytest.mark.parametrize(
    ("changes", "field", "cause"), [*UNKNOWN_IDS, *LINKS_AND_TIMES, *DUPLICATES, *STARTING_PLACES, *FIELDS]
)
def test_one_mistake_gets_one_line_with_file_item_and_cause(changes, field, cause):
    [line] = str(refusal(bent(SCENARIO, changes))).splitlines()
    assert line.startswith(f"day.json: {field}: ")
    assert cause in line


@pytest.mark.parametrize("path", NUMBERS)
def test_a_number_is_finite_not_negative_and_really_a_number(path):
    for value in (-1, math.nan, math.inf, -math.inf, 1e300, 10**400, "5", True, [5]):
        assert [flaw.field for flaw in refusal(bent(SCENARIO, {path: value})).flaws] == [NUMBERS[path]], value


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"cost": math.nan}, "cost"),
        ({"status": "good"}, "status"),
        ({"trips.0.units": "A1"}, "trips[0] (out).units"),
        ({"parking.3.enters_at": "c"}, "parking[3] (E1).enters_at"),
    ],
)
def test_a_plan_is_validated_like_a_scenario(changes, field):
    assert [flaw.field for flaw in refusal(bent(PLAN, changes), Plan).flaws] == [field]


def test_a_suggestion_is_a_field_of_the_same_item():
    """Stays have a `track` and depots have `tracks`, but a trip has neither."""
    assert "did you mean" not in str(refusal(bent(SCENARIO, {"trips.0.trak": "P1"})))
    assert "did you mean 'tracks'?" in str(refusal(bent(SCENARIO, {"depots.0.track": []})))


def test_items_of_several_kinds_are_judged_by_their_own_kind():
    class Cancel(Record):
        kind: Literal["cancel"]
        trips: int = 0

    class Fail(Record):
        kind: Literal["fail"]

    class Log(Record):
        events: list[Annotated[Cancel | Fail, Field(discriminator="kind")]]

    events = [{"kind": "cancel", "trip": 1}, {"kind": "fail", "trip": 1}, {"kind": "flood"}, {}]
    assert list(map(str, refusal({"events": events}, Log).flaws)) == [
        "events[0] (cancel).trip: is not a field here; did you mean 'trips'?",
        "events[1] (fail).trip: is not a field here",
        "events[2] (flood): unknown kind 'flood'; it should be one of 'cancel', 'fail'",
        "events[3]: has no 'kind'",
    ]


def test_a_file_of_another_kind_is_said_to_be_so_in_one_line():
    [flaw] = refusal(PLAN).flaws
    assert flaw.cause.startswith("is not a scenario: it has no name, unit_types, costs, depots or units")


def test_all_mistakes_are_reported_together_but_only_twenty_are_shown():
    trips = [SCENARIO["trips"][1] | {"id": f"t{number}", "km": -1} for number in range(25)]
    error = refusal(SCENARIO | {"trips": trips})
    assert len(error.flaws) == 25
    assert str(error).splitlines()[20:] == ["day.json: and 5 more"]


def test_null_equals_absent_and_a_whole_float_is_a_count():
    changes = {"now": None, "trips.0.max_units": None, "trips.0.stops": None, "units.1.position": 1.0}
    assert parse(Scenario, bent(SCENARIO, changes)) == parse(Scenario, SCENARIO)


def paths(value, prefix=""):
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for step, child in children:
        yield f"{prefix}{step}"
        yield from paths(child, f"{prefix}{step}.")


WORDS = st.sampled_from(["A", "A1", "P", "Q1", "out", "back", "06:35", "id", "kind"]) | st.text(max_size=3)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS,
    lambda values: st.lists(values, max_size=2) | st.dictionaries(WORDS, values, max_size=2),
    max_leaves=3,
)
BOTH = {"scenario": SCENARIO, "plan": PLAN}


@settings(max_examples=150)
@given(st.sampled_from(list(paths(BOTH))), JSON)
def test_any_value_anywhere_is_judged_or_refused_without_a_crash(path, value):
    files = bent(BOTH, {path: value})
    try:
        problems = verify(parse(Scenario, files["scenario"], "file"), parse(Plan, files["plan"], "file"))
    except InputError as error:
        assert str(error).startswith("file: ")
    else:
        assert all(problem.message for problem in problems)
