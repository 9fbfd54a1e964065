"""What a desk relies on while the day moves on: its draft, the keyboard, the countdown, and undoing an event."""

import datetime
import re

from playwright.sync_api import expect

from tests.rsrp.revision.small_line import blockage, delay, disruption, small_line
from tests.services.console.dispatcher import (
    add_event,
    card,
    fill_in,
    listed_orders,
    open_day,
    order_rows,
    orders_of,
    press,
    sees_in_force,
)
from tests.services.processes import SLOW_DAY, new_name


def test_what_is_being_typed_outlives_a_new_version_and_a_reload_and_the_keyboard_keeps_its_place(page, service):
    day = open_day(page, service, small_line(spares=1))
    page.keyboard.press("9")
    expect(page.get_by_label("What has happened")).to_be_focused()
    page.get_by_label("Time now").fill("06:50")
    add_event(page, "Unit failure", {"Unit": "a3"})
    fill_in(page, "Blockage", {"Between": "B", "And": "C", "From": "07:00", "Until": ""})
    page.get_by_label("Until").press_sequentially("08:")
    service.client.post_disruption(day, disruption("06:00", delay("w0930", 1)))
    expect(page.locator("#toast")).to_contain_text("Version 2")
    page.keyboard.type("15")
    page.reload()
    expect(page.get_by_label("Until")).to_have_value("08:15")
    page.get_by_label("Until").press("Enter")
    page.keyboard.press("Enter")
    expect(card(page, "Previews")).to_contain_text(re.compile("06:50 ⊘ a3 has failed; B – C .* until 08:15.*version 2"))
    expect(page.get_by_role("button", name="Preview", exact=True)).to_be_focused()
    page.keyboard.press("4")
    expect(page.get_by_role("application", name="Time–distance")).to_be_focused()
    page.keyboard.press("ArrowRight")
    expect(page.locator(".readout")).to_contain_text("trip e0600")


def test_the_running_day_opens_and_its_orders_count_down_and_are_filtered_printed_and_marked_by_key(page, service):
    page.clock.set_fixed_time("2031-07-01T04:56:00Z")
    today = small_line(spares=1).replace(date=datetime.date(2031, 7, 1), timezone="Europe/Copenhagen")
    day = service.planned_day(today.model_dump(mode="json"))
    service.client.wait(
        service.client.post_disruption(day, disruption("06:55", blockage("BC", "07:00", "08:00"))).job_id
    )
    service.planned_day(today.replace(date=datetime.date(2031, 7, 2)).model_dump(mode="json"))
    page.goto(service.url)
    expect(page.get_by_label("Day", exact=True)).to_have_value(day)
    turn = card(page, "Next deadlines").get_by_role("listitem").filter(has_text="07:10").first.locator(".countdown")
    expect(turn).to_have_text("in 14 min")
    page.clock.set_fixed_time("2031-07-01T05:09:15Z")
    expect(turn).to_have_text("in 45 s")

    page.keyboard.press("2")
    expect(card(page, "Orders")).to_be_focused()
    page.get_by_label("Grouping").select_option("time")
    card(page, "Orders").focus()
    for key in ("ArrowDown", "ArrowDown", "s"):
        page.keyboard.press(key)
    expect(order_rows(page).nth(1)).to_have_class(re.compile("sent"))
    expect(order_rows(page).nth(1).get_by_role("checkbox")).to_be_focused()
    orders = orders_of(service, day)
    assert [order["id"] for order in orders if order["state"] == "sent"] == [orders[1]["id"]]
    service.http.post(f"/v1/days/{day}/orders/marks", json={"ids": [orders[0]["id"]], "state": "confirmed"})
    expect(order_rows(page).first).to_have_class(re.compile("confirmed"))

    unit = next(order["units"][0] for order in orders if order.get("units"))
    page.get_by_label("Line", exact=True).select_option("1")
    page.get_by_label("Unit", exact=True).select_option(unit)
    wanted = [order["id"] for order in orders_of(service, day, line="1", unit=unit)]
    assert listed_orders(page) == wanted
    page.emulate_media(media="print")
    expect(page.get_by_role("heading", level=1)).to_contain_text(f"{len(wanted)} of {len(orders)} orders: line 1, unit")
    expect(page.get_by_role("button")).to_have_count(0)


def test_the_best_plan_so_far_is_published_on_request(page, service):
    day = new_name()
    job_id = service.http.put(f"/v1/days/{day}?time_limit=120&gap=0", json=SLOW_DAY).json()["job_id"]
    page.goto(f"{service.url}/#overview?day={day}")
    press(page, "Publish the best so far")
    job = service.client.wait(job_id)
    assert (job.finish_asked, job.version) == (True, 1)
    sees_in_force(page, 1)
