"""A wrong station file or layout is refused with the field and the cause."""

import json

import pytest

from shared import InputError, Scenario, parse
from tests.depot.shunting.stations import comes, goes, sections, station, through_layout
from tests.running import ROOT

LINKS = through_layout()["links"]
ENDS = comes("t", "p1", "10:00", "X Y")
CALLS = ENDS | {"departure": "10:10", "leaves_at": "a"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"links": [*LINKS, ["y", "t9"]]}, r"layout.links\[3\]: unknown .* 't9'"),
        ({"links": LINKS[:2]}, "'t2' is linked to nothing"),
        ({"links": [*LINKS, ["t1", "w"]]}, "is a loop"),
        ({"switches": ["w", "e", "y", "p1"]}, "duplicate: 'p1'"),
        ({"reversals": ["w"]}, "layout.reversals: unknown track or platform 'w'"),
        ({"crossings": [["w", "t1"]]}, "unknown switch 't1'"),
        ({"norms": {"driving": 0}}, "layout.norms.driving"),
        ({"passages": [{"id": "f", "platform": "p7", "time": "10:00", "enters_at": "a"}]}, "unknown platform 'p7'"),
        ({"platforms": sections(p1=150, p2=150)}, "200 m long, but p1 has 150 m"),
    ],
)
def test_a_wrong_layout(changes, message):
    with pytest.raises(InputError, match=message):
        station(through_layout(**changes), [ENDS])


@pytest.mark.parametrize(
    ("trains", "message"),
    [
        ([ENDS | {"platform": "t1"}], r"trains\[0\] \(t\).platform: unknown platform"),
        ([ENDS | {"arrival": None}], "needs an arrival"),
        ([ENDS | {"units": []}], "must list its units"),
        ([ENDS | {"enters_at": None}], "enters_at: is missing"),
        ([ENDS | {"from_line": "east"}], "no line 'east' is reached from side a"),
        ([ENDS | {"detaches": 1}], "only a train with both"),
        ([CALLS | {"departure": "09:00"}], "is before the arrival"),
        ([CALLS | {"detaches": 1}], "shunt_side: is missing"),
        ([CALLS | {"detaches": 2, "shunt_side": "a"}], "at least one unit that continues"),
        ([CALLS | {"detaches": 1, "attaches": ["X"]}], "one or the other"),
        ([ENDS, ENDS], "listed twice"),
        ([ENDS, ENDS | {"id": "u"}], "t has its arrival at platform p1 at 10:00 too"),
    ],
)
def test_a_wrong_train(trains, message):
    with pytest.raises(InputError, match=message):
        station(through_layout(), trains)


def test_a_named_unit_that_leaves_before_it_comes():
    with pytest.raises(InputError, match="unit u is not at the station then"):
        station(through_layout(), [goes("t", "p1", "10:00", "u")], {"X": 80}, units=[{"id": "u", "type": "X"}])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda depot: depot["tracks"][0].update(access="free"), "track H1 is free, but is linked only on side a"),
        (lambda depot: depot["layout"]["links"].append(["H2", "H3"]), "track H2 is lifo, but is linked on both sides"),
        (lambda depot: depot["layout"]["links"].pop(), r"\(Harbour\).layout.links: 'H3' is linked to nothing"),
        (lambda depot: depot["layout"].update(park_tracks=sections(H1=5)), "park_tracks: leave it out"),
    ],
)
def test_a_layout_that_does_not_match_its_depot(change, message):
    document = json.loads((ROOT / "examples" / "depot-with-layout.json").read_text())
    change(document["depots"][0])
    with pytest.raises(InputError, match=message):
        parse(Scenario, document)
