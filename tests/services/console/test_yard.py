"""The depot's picture follows units from track to track, and shows their tasks."""

from playwright.sync_api import expect

from tests.depot.shunting.test_depot_work import CLEAN_ALL, IN_FRONT, evening, recovered, solved, stub
from tests.services.console.dispatcher import card, units_on_tracks


def test_a_unit_is_shown_at_its_facility_during_its_task(page, open_report):
    wash = {"task": "washing", "minutes": 20, "units": ["A"]}
    scenario, plan = solved(evening(CLEAN_ALL, wash))
    open_report(scenario, plan, "depots?depot=H")
    for index, task in enumerate(plan.shunting[0].tasks):
        card(page, "Tasks").get_by_role("button").nth(index).click()
        expect(page.locator(f'[data-track="{task.track}"] .unit')).to_contain_text([f"{task.unit}{task.task}"])
    assert len(plan.shunting[0].tasks) == page.locator(".occupancy g.service").count() == 3


def test_a_unit_that_is_shut_in_is_shown_where_it_stands(page, open_report):
    scenario, plan = recovered(solved(stub("S2")), "21:00", IN_FRONT)
    aside, fetch = plan.shunting[0].moves
    open_report(scenario, plan, "depots?depot=H")
    card(page, "Routed moves").get_by_role("button").nth(0).click()
    assert [units for units in units_on_tracks(page).values() if units] == [["L"]]
    assert units_on_tracks(page)[fetch.origin] == ["L"]
    card(page, "Routed moves").get_by_role("button").nth(1).click()
    assert {track: units for track, units in units_on_tracks(page).items() if units} == {aside.destination: ["S"]}
