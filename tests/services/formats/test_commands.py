"""The commands, as docs/tutorial.md runs them."""

import shutil

from shared import Plan, Scenario, read
from tests.running import ROOT, rerail

EXAMPLES = ROOT / "examples"
IMPORT = ("import-gtfs", EXAMPLES / "gtfs" / "fjord", "--date", "2027-03-02", "-o", "day.json")


def succeeds(folder, *arguments):
    done = rerail(*arguments, cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_feed_alone_solves_and_its_workbook_comes_back_the_same(tmp_path):
    assert "assumed a fleet of 4 units" in succeeds(tmp_path, *IMPORT)
    assert "84 of 84 trips run" in succeeds(tmp_path, "solve", "day.json", "-o", "plan.json")
    succeeds(tmp_path, "export", "day.json", "plan.json", "-o", "day.xlsx")
    succeeds(tmp_path, "import-tables", "day.xlsx", "-o", "again.json", "--plan", "same.json")
    assert (tmp_path / "again.json").read_bytes() == (tmp_path / "day.json").read_bytes()
    assert read(Plan, tmp_path / "same.json").trains == read(Plan, tmp_path / "plan.json").trains
    succeeds(tmp_path, "export", "day.json", "plan.json", "--table", "shunting", "--depot", "HAV", "-o", "moves.csv")
    assert "HAV,05:57,out" in (tmp_path / "moves.csv").read_text("utf-8-sig")


def test_an_edited_proposal_is_never_overwritten(tmp_path):
    (tmp_path / "day.fleet.csv").write_text("mine")
    assert "day.fleet-2.csv" in succeeds(tmp_path, *IMPORT)
    assert (tmp_path / "day.fleet.csv").read_text() == "mine"


def test_a_circulation_alone_becomes_the_planned_units_and_a_bad_table_exits_with_2(tmp_path):
    tables = shutil.copytree(EXAMPLES / "tables" / "fjord", tmp_path / "fjord")
    succeeds(tmp_path, "import-tables", tables, "-o", "day.json")
    assert read(Scenario, tmp_path / "day.json").trip["101"].planned == ["L1", "S1"]
    (tables / "units.csv").write_text("id,type\nL1,\n")
    done = rerail("import-tables", "fjord/", "-o", "day.json", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.endswith("units.csv: row 2, type: is empty\n")


def test_a_realtime_message_is_recovered_from_and_changes_nothing_the_second_time(tmp_path):
    message = EXAMPLES / "gtfs" / "fjord-updates.json"
    succeeds(tmp_path, *IMPORT)
    succeeds(tmp_path, "solve", "day.json", "-o", "plan.json")
    first = succeeds(tmp_path, "recover", "day.json", "plan.json", message, "-o", "new.json", "--revised", "now.json")
    assert "4 trip updates: 2 applied, 1 unchanged, 1 unmatched" in first
    assert "no changes" in succeeds(tmp_path, "recover", "now.json", "new.json", message, "-o", "same.json")
    assert read(Plan, tmp_path / "same.json").trains == read(Plan, tmp_path / "new.json").trains
