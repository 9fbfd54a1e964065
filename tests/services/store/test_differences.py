"""Every version reads back whole from its differences, and a small change takes little room."""

import gzip

from hypothesis import given
from hypothesis import strategies as st

from services.resources import compact
from services.store import layout
from services.store.plans import differences, stored
from services.store.plans.scenario_text import read_scenario, scenario_lines
from shared import Scenario, parse, read
from tests.running import ROOT
from tests.services.processes import LINE_DAY

LINES = st.lists(st.sampled_from([b"", b"a", b"b", b"[", b"c,", b"d"]), max_size=40)
NAMES = st.lists(
    st.sampled_from(["}]", "],", "},", '"', "\n", ',"km":', ',"stops":[{', '{"station"', "ø"]), min_size=1, max_size=4
)
REVISED = read(Scenario, ROOT / "tests/promises/580b5ec/line/revised.json")


@given(LINES, LINES)
def test_a_difference_gives_back_the_lines(base, lines):
    found = differences.difference(7, base, lines)
    assert (differences.base_of(found), differences.applied(base, found)) == (7, lines)


def test_one_changed_line_is_all_that_a_difference_holds():
    base = [b"%d" % number for number in range(1021)]
    assert differences.difference(7, base, [*base[:120], b"new", *base[121:]]) == b"[7,0,0,0,0,120,1,121,900,0]\nnew"


@given(NAMES.map("".join), st.integers(0, len(REVISED.trips) - 1))
def test_a_scenario_is_written_and_read_as_pydantic_would_whatever_its_ids_hold(name, place):
    trip = REVISED.trips[place]
    trip = trip.replace(id=name, stops=[stop.replace(station=name) for stop in trip.stops])
    scenario = REVISED.replace(name=name, trips=[*REVISED.trips[:place], trip, *REVISED.trips[place + 1 :]])
    document = scenario.model_dump_json().encode()
    assert b"".join(scenario_lines(scenario)) == b"".join(differences.split(document)) == document
    for changed in (scenario, scenario.replace(trips=[each.replace(demand=7) for each in scenario.trips])):
        document = changed.model_dump_json().encode()
        assert b"".join(scenario_lines(changed)) == document
        for lines in (scenario_lines(changed), differences.split(document)):
            assert read_scenario(lines).model_dump() == changed.model_dump()


def test_two_versions_share_their_stops():
    documents = (compact(each).replace(b'"B"', b'"unmet"') for each in (parse(Scenario, LINE_DAY), REVISED))
    first, revised = (read_scenario(differences.split(document)) for document in documents)
    assert first.trip["w0900"] is next(trip for trip in revised.history.timetable if trip.id == "w0900")
    assert first.trip["w0900"].stops[0] is revised.trip["w0900"].stops[0]


def test_versions_across_a_stride_are_differences_that_a_new_process_reads_whole(processes):
    processes.redis("--appendonly", "no")
    service = processes.serve(workers=1)
    day = service.planned_day(LINE_DAY)
    for minutes in (1, 2):
        service.publish(day, {"now": "06:00", "events": [{"kind": "delay", "trip": "w0930", "minutes": minutes}]})
    for number in range(stored.STRIDE - 4):
        service.client.restore(day, 2 + number % 2)
    for minutes in (3, 4):
        service.publish(day, {"now": "06:05", "events": [{"kind": "delay", "trip": "w0930", "minutes": minutes}]})
    for number, delays in {2: [1], 30: [1], 31: [1, 2], 32: [1, 2, 3], 33: [1, 2, 3, 4]}.items():
        scenario, plan = stored.opened(processes.store, stored.version(processes.store, day, number))
        assert (plan.version, [each.events[0].minutes for each in scenario.history.disruptions]) == (number, delays)
        assert service.client.scenario(day, number).model_dump() == scenario.model_dump()
    first, last = (processes.store.hget(layout.DayKeys(day).version(number), "scenario") for number in (1, 33))
    assert len(gzip.decompress(last)) < len(gzip.decompress(first)) / 2
