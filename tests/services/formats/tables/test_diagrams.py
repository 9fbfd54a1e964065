"""Circulations as planners keep them, merged cells, locomotives, and a note for every cell that is left out."""

import random
import shutil
from pathlib import Path

import openpyxl
import pytest

import rsrp
from services.formats.tables.circulation import plan_of
from services.formats.tables.diagrams import diagram_rows
from services.formats.tables.reading import read_tables
from services.formats.tables.writing import scenario_tables, write_tables
from services.formats.text import known_ids
from shared import InputError, read, verify
from shared.disruption import Disruption
from tests.running import ROOT, rerail

REPORTS = Path(__file__).parent / "reports"
TABLES, LOCO = REPORTS / "row-per-diagram" / "tables", REPORTS / "loco-and-coaches"
RUN = {"101": ["A"], "102": ["A"], "103": ["B"], "104": ["B"], "105": ["A"], "106": ["A"]}


def with_csv(folder, text, name="circulation", tables=TABLES):
    own = shutil.copytree(tables, folder / "tables")
    (own / f"{name}.csv").write_text(text, encoding="utf-8")
    return read_tables([own])


def with_sheet(folder, rows, merged="", name="circulation"):
    workbook = openpyxl.Workbook()
    workbook.active.title = name
    for row in rows:
        workbook.active.append(row)
    for cells in merged.split():
        workbook.active.merged_cells.add(cells)
    workbook.save(folder / "book.xlsx")
    files = [*sorted(TABLES.iterdir()), TABLES.parent / "across" / "circulation.csv"]
    return read_tables([*(file for file in files if file.stem != name), folder / "book.xlsx"])


def ignored(result):
    return [note.partition(": ")[2] for note in result.notes if ": ignored" in note]


@pytest.mark.parametrize("form", ["across", "numbered", "one-cell", "repeated", "../merged-cells/across.xlsx"])
def test_each_form_of_a_row_for_each_diagram_gives_the_same_circulation(form):
    result = read_tables([TABLES, TABLES.parent / form])
    assert (result.circulation, ignored(result)) == (RUN, [])
    assert plan_of(result.scenario, result.circulation, None, 10).problems == []


@pytest.mark.parametrize(
    "text",
    [
        "unit,trip\nA,101,102,105,106\nB,103,104",
        "Unit;1;2;3;4\nA;101;102;105;106\nB;103;104;-;-",
        "diagram,unit,trips\n7,A,101 102\n8,B,103 / 104\n9,A,105 → 106",
        "Diagram,1st trip,2nd trip,3rd trip\nA,101.0,102,105–106\nB,,103,104",
        'trips,unit\n"101, 102, 105, 106",A\n103+104,B',
        "trip,unit 1,unit 2\n101,A,\n102,,A\n103,B,\n104,B,\n105,A,\n106,A,",
    ],
)
def test_other_ways_to_write_it(tmp_path, text):
    assert with_csv(tmp_path, text).circulation == RUN


def test_a_table_called_diagrams_is_the_circulation_unless_an_export_wrote_it(tmp_path):
    assert with_csv(tmp_path, "unit,trips\nA,101-102-105-106\nB,103-104", "diagrams").circulation == RUN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit,trips\nA,101-107", "row 2, trip: '107' is not in the table trips"),
        ("unit,trip,trip\nA,101,101", "A is on trip 101 twice"),
        ("unit,trip,trip\nA,101,102\n,105,106", "row 3, units: is empty"),
        ("diagram,trips\n7,101-102", "row 2, diagram: '7' is not in the table units; add a column unit"),
        ("trip,trip\n101,102", "has no column unit"),
        ("trip,units\n,A", "row 2, trip: is empty"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_row(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        with_csv(tmp_path, text)


def test_ids_may_hold_separators_as_long_as_there_is_one_way_to_read_them():
    assert known_ids("IC 1-2-IC 3", {"IC 1-2", "IC 3"}) == ["IC 1-2", "IC 3"]
    assert known_ids("1-9", {"1", "2"}) is None
    with pytest.raises(ValueError, match="ambiguous"):
        known_ids("1-2-3", {"1", "2", "1-2", "3"})


@pytest.mark.parametrize(
    ("rows", "merged", "notes"),
    [
        (
            [["unit", "trip"], ["A", 101], [None, 102], [None, 105], [None, 106], ["B", 103], [None, 104]],
            "A2:A5 A6:A7",
            [],
        ),
        (
            [["unit", "trip"], ["A", 101, None, 102], [None, 105, 106], ["B", 103, 104], []],
            "B1:D1 B2:C2 A2:A3 A4:A5",
            [],
        ),
        (
            [["Weekdays"], ["unit", "trips"], [None, 1, 2, 3, 4], ["A", 101, 102, 105, 106], ["Peak"], ["B", 103, 104]],
            "A1:E1 A2:A3 B2:E2 A5:E5",
            None,
        ),
        (
            [["unit", None, "trips"], ["A", None, "101-102-105-106"], ["B", "A", "103-104"]],
            "A1:B1 A2:B2 A3:B3",
            ["ignored what merged cells hide in B3"],
        ),
        (
            [["trips", "unit"], ["101-102-105-106", "A", None, "check"], ["103-104", "B"]],
            "",
            ["ignored the cells that have no column title: D2"],
        ),
    ],
)
def test_merged_cells_mean_what_they_show(tmp_path, rows, merged, notes):
    result = with_sheet(tmp_path, rows, merged)
    assert result.circulation == RUN
    titles = ["ignored the titles in row 1 ('Weekdays'), row 3 ('unit'), row 5 ('Peak')"]
    assert ignored(result) == (titles if notes is None else notes)


def test_merged_cells_count_in_every_table(tmp_path):
    rows = [["station", "id", "length_m", None], ["ALD", "A1", 80], [None, "A2"]]
    tracks = with_sheet(tmp_path, rows, "A2:A3 C1:D1 C2:D3", "tracks").scenario.depot["ALD"].tracks
    assert [(track.id, track.length_m) for track in tracks] == [("A1", 80), ("A2", 80)]
    with pytest.raises(InputError, match="row 2, length_m: has several values under one merged title: 80, 90"):
        with_sheet(tmp_path, [rows[0], ["ALD", "A1", 80, 90]], "C1:D1", "tracks")


def test_trips_without_a_unit_and_files_that_are_not_read_are_named(tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "circulation.csv").write_text("unit,trips\nA,101-102\nB,")
    (tmp_path / "more" / "stops.ods").write_text("")
    notes = "\n".join(read_tables([TABLES, tmp_path / "more"]).notes)
    assert "gives no unit to 4 trips: 103, 104, 105, 106" in notes
    assert "put B, with no trip and no track, at the far end" in notes
    assert "stops.ods" in notes


@pytest.mark.parametrize(
    "text",
    [
        "unit,trips\nL1,o0800-i0850-o1030-i1120\nC1,o0800-i0850-o1030-i1120",
        "unit,trips\nL1 + C1,o0800-i0850-o1030-i1120",
        "unit,trips\nC1,o0800 (2) - i0850 - o1030 (2) - i1120\nL1,o0800-i0850-o1030-i1120",
    ],
)
def test_units_that_run_together_change_ends_when_their_train_turns(tmp_path, text):
    assert with_csv(tmp_path, text, tables=LOCO / "tables").circulation == read_tables([LOCO / "tables"]).circulation


@pytest.mark.parametrize("seed", range(6))
def test_any_circulation_that_is_written_by_diagram_reads_back(tmp_path, seed):
    chance, scenario = random.Random(seed), read_tables([ROOT / "examples" / "tables" / "fjord"]).scenario
    trains = {trip.id: chance.sample(list(scenario.unit), chance.randint(0, 3)) for trip in scenario.trips}
    plan = rsrp.solve(scenario)
    plan = plan.replace(trips=[train.replace(units=trains[train.id]) for train in plan.trips])
    target = tmp_path / chance.choice(["day", "day.xlsx"])
    write_tables(scenario_tables(scenario) | {"circulation": diagram_rows(scenario, plan)}, target)
    assert read_tables([target]).circulation == trains


def test_the_commands_read_and_write_a_row_for_each_diagram(tmp_path):
    book = REPORTS / "merged-cells"
    done = rerail(
        "import-tables", book / "tables", book / "across.xlsx", "-o", "d.json", "--plan", "p.json", cwd=tmp_path
    )
    assert done.returncode == 0
    rerail("export", "d.json", "p.json", "-o", "out", "--by-diagram", cwd=tmp_path)
    written = (tmp_path / "out" / "circulation.csv").read_text(encoding="utf-8-sig").splitlines()
    assert written == ["unit,trip 1,trip 2,trip 3,trip 4", "A,101,102,105,106", "B,103,104,,"]


@pytest.mark.parametrize(("event", "later"), [(None, {"L1", "L2"}), ("event", {"L2"}), ("both", set())])
def test_every_train_has_a_locomotive_or_does_not_run(event, later):
    result = read_tables([LOCO / "tables"])
    scenario, plan = result.scenario, rsrp.solve(result.scenario)
    if event:
        plan = plan_of(scenario, result.circulation, None, 10)
        scenario, plan = rsrp.recover(scenario, plan, [read(Disruption, LOCO / f"{event}.json")])
    assert verify(scenario, plan) == []
    assert all({"L1", "L2"} & set(units) for units in plan.trains.values() if units)
    running = set(plan.trains.get("o1030", ()))
    assert (bool(running & later), "C1" in running) == (bool(later), bool(later))
    assert not any("warning" in note for note in result.notes)


def test_a_type_with_no_seats_is_warned_of_while_nothing_is_unpowered(tmp_path):
    types = "id,length_m,seats,cost_per_km\nLoco,20,0,3\nRake,130,400,1"
    assert "warning: Type Loco has no seats" in "\n".join(
        with_csv(tmp_path, types, "unit_types", LOCO / "tables").notes
    )


def test_the_line_the_notice_and_the_prices_are_tables_too(tmp_path):
    own = shutil.copytree(TABLES, tmp_path / "own")
    shutil.copy(TABLES.parent / "across" / "circulation.csv", own)
    (own / "stretches.csv").write_text("between,tracks,headway_minutes\nALD + ELM,2,3")
    values = {"notice_minutes": 4, "headway_minutes": 1.5, "empty_run": 50, "changed_turn": 0, "countermand": 9}
    (own / "settings.csv").write_text("setting,value\n" + "\n".join(f"{name},{n}" for name, n in values.items()))
    scenario = read_tables([own]).scenario
    assert {name: getattr(scenario, name, getattr(scenario.costs, name, None)) for name in values} == values
    assert [(each.between, each.tracks, each.headway_minutes) for each in scenario.stretches] == [
        (["ALD", "ELM"], 2, 3)
    ]
    write_tables(scenario_tables(scenario), tmp_path / "day.xlsx")
    assert read_tables([tmp_path / "day.xlsx"]).scenario == scenario
