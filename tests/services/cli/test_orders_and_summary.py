"""`rerail recover` hands out its orders, and the summary hides no warning."""

import csv
import json

import pytest

import rsrp
from services.cli.summary import summary
from shared import Plan, read, write
from shared.plan import Problem
from tests.rsrp.reporting.versions import DAY, turned, version
from tests.running import rerail

BLOCKAGE = {"now": "07:00", "events": [{"kind": "blockage", "between": ["B", "C"], "from": "07:00", "until": "08:50"}]}

CLOSURE = {"kind": "station_closure", "station": "A", "from": "07:00", "until": "08:50"}


@pytest.fixture
def recover(tmp_path):
    day = DAY.replace(costs=DAY.costs.replace(cancelled_trip=10_000))
    write(day, tmp_path / "day.json")
    write(rsrp.solve(day), tmp_path / "plan.json")
    (tmp_path / "event.json").write_text(json.dumps(BLOCKAGE))
    return lambda *flags: rerail(
        "recover", "day.json", "plan.json", "event.json", "-o", "new.json", *flags, cwd=tmp_path
    )


def test_a_station_gets_its_own_orders(recover, tmp_path):
    done = recover("--station", "B", "--orders", "orders.csv")
    assert done.stdout.startswith("2 of 4 trips run in full, 2 cut short, 0 cancelled: 20 of 120 km lost\n")
    assert done.stdout.endswith(
        "1 order\n\nBro\n  08:10 the 08:00 to Dal (line 1) ends here and forms the rest of the 08:00 to Aby (line 2), "
        f"leaving at 08:20 with {read(Plan, tmp_path / 'new.json').trains['east'][0]}\n"
    )
    assert done.stdout.count("swaps") == 1
    [row] = csv.DictReader((tmp_path / "orders.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (row["time"], row["station_name"], row["kind"], row["next"]) == ("08:10", "Bro", "turn", "west@B")
    assert row["id"] in [order.id for order in read(Plan, tmp_path / "new.json").orders]


def test_the_orders_that_were_told_bind_the_next_recovery_and_a_refused_one_is_done_without(recover, tmp_path):
    recover("--revised", "now.json", "--orders", "told.json")
    told = json.loads((tmp_path / "told.json").read_text())
    turns = [order for order in told["orders"] if order["kind"] == "turn"]
    turns[0] |= {"state": "refused", "reason": "no driver"}
    turns[1] |= {"state": "confirmed", "confirmed": {"by": "Kim", "at": "2027-03-02T07:01:00Z"}}
    (tmp_path / "told.json").write_text(json.dumps(told))
    (tmp_path / "quiet.json").write_text('{"now": "07:05", "events": []}')
    again = ["recover", "now.json", "new.json", "quiet.json", "-o", "next.json", "--told", "told.json"]
    done = rerail(*again, "--by-station", cwd=tmp_path)
    assert (done.returncode, "\nBro\n  08:10 " in done.stdout) == (0, True), done.stderr
    plan = read(Plan, tmp_path / "next.json")
    assert plan.recovery.countermands == 0
    assert [order.next for order in plan.orders if order.trip == turns[0]["trip"]] not in ([], [turns[0]["next"]])
    (tmp_path / "told.json").write_text(json.dumps(told).replace('"station": "B"', '"station": "Z"'))
    assert "told.json: orders[0].station: unknown station 'Z'" in rerail(*again, cwd=tmp_path).stderr


def test_an_event_that_is_over_is_called_so(recover, tmp_path):
    (tmp_path / "event.json").write_text(json.dumps(BLOCKAGE | {"now": "17:00"}))
    assert recover().stdout.startswith("event.json: events[0]: This blockage lies wholly in the past")


def test_a_trip_that_is_cut_is_printed_with_its_reason(recover, tmp_path):
    (tmp_path / "event.json").write_text(json.dumps({"now": "07:00", "events": [CLOSURE]}))
    lines = recover().stdout.splitlines()
    assert "km lost" in lines[0]
    assert any(line.endswith(" and 1 more are cut by the closure of Aby from 07:00 until 08:50") for line in lines)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--station", "Bro"], "--station: unknown station 'Bro'"), (["--orders", "o.txt"], "should end in .csv, .xlsx")],
)
def test_a_bad_flag_is_refused_before_anything_is_written(recover, tmp_path, flags, cause):
    done = recover(*flags)
    assert (done.returncode, cause in done.stderr, (tmp_path / "new.json").exists()) == (2, True, False)


def test_no_long_list_of_problems_hides_one_of_another_kind():
    scenario, plan = turned()
    problems = [Problem(kind="no_room", message=f"no room {number}") for number in range(30)]
    problems.append(Problem(kind="unproven_cancellation", message="more time may save these trips"))
    lines = summary(scenario, plan.replace(problems=problems)).splitlines()
    assert lines[-2:] == ["- more time may save these trips", "- and 20 more problems, listed in the plan"]


def test_a_first_plan_that_loses_nothing_leads_with_its_status():
    assert summary(*version()).splitlines()[:2] == ["feasible: cost 120.00", "4 of 4 trips run"]
