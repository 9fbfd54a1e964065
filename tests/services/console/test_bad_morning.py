"""A whole bad morning at one desk: report, compare, publish, send, a second disruption, a mistyped clock, restore."""

import re

from playwright.sync_api import expect

from tests.rsrp.revision.small_line import small_line
from tests.services.console.dispatcher import (
    add_event,
    begin_report,
    card,
    fill_in,
    in_force,
    listed_orders,
    open_day,
    order_rows,
    orders_of,
    press,
    preview,
    preview_and_publish,
    sees_in_force,
    show,
)


def test_a_whole_bad_morning(page, service):
    line = small_line(spares=1)
    day = open_day(page, service, line.replace(costs=line.costs.replace(countermand=1000)))
    expect(page.locator("main")).to_contain_text("Nothing needs attention")

    report_and_compare(page, service, day)
    sent = send_the_orders(page, service, day)
    a_unit_fails(page, service, day, sent)
    mistype_the_clock(page, service, day)
    restore(page, service, day, sent)
    the_line_opens_early(page, service, day, sent)


def report_and_compare(page, service, day):
    begin_report(page, "06:50")
    add_event(page, "Blockage", {"Between": "B", "And": "C", "From": "07:00", "Until": "07:30"})
    short = preview(page, "Half an hour")
    press(card(page, "The report"), "Edit")
    fill_in(page, None, {"Until": "09:00"})
    long = preview(page, "Two hours")
    for cell in (short, long):
        expect(cell("State")).to_contain_text("On top of version 1")
    lost = {each.job.name: each.service_lost.lost_km for each in service.client.previews(day)}
    assert lost["Half an hour"] < lost["Two hours"]
    expect(long("Km lost")).to_contain_text(f"{lost['Two hours']:,.0f}")
    expect(short("Km lost").locator(".good")).to_be_visible()
    assert len(service.client.versions(day)) == 1

    press(long(None), "Publish")
    sees_in_force(page, 2)
    expect(in_force(page)).to_have_text([re.compile("B – C is blocked from 07:00 until 09:00")])
    expect(card(page, "Service lost today")).to_contain_text(f"Km lost{lost['Two hours']:,.0f}")
    expect(card(page, "Next deadlines").get_by_role("listitem").first).to_contain_text(re.compile(r"in \d+ min"))
    expect(card(page, "Needs attention")).to_contain_text("To send")


def send_the_orders(page, service, day):
    """Those for station B, of which the first is also confirmed."""
    show(page, "Orders")
    page.get_by_label("Marked by").fill("North desk")
    page.get_by_label("Station", exact=True).select_option("B")
    sent = listed_orders(page)
    assert sent == [order["id"] for order in orders_of(service, day, station="B")] != []
    press(page, "Select all shown")
    press(page, "Mark as sent")
    expect(order_rows(page).last).to_contain_text(re.compile("Sent .* by North desk"))
    press(order_rows(page).first, "Confirm")
    expect(order_rows(page).first).to_contain_text("Confirmed")
    page.get_by_label("Station", exact=True).select_option("")
    assert marked(service, day) == {sent[0]: "confirmed"} | dict.fromkeys(sent[1:], "sent")
    return marked(service, day)


def marked(service, day):
    return {order["id"]: order["state"] for order in orders_of(service, day) if order["state"] != "open"}


def a_unit_fails(page, service, day, sent):
    spare = next(stay.unit for stay in service.client.schedule(day).parking if not (stay.from_trip or stay.to_trip))
    begin_report(page, "06:55")
    add_event(page, "Unit failure", {"Unit": spare})
    press(page, "Publish without a preview")
    sees_in_force(page, 3)
    expect(in_force(page)).to_contain_text(["is blocked", f"⊘ {spare} has failed"])
    assert marked(service, day) == sent
    for view in ("Unit diagram", "Units", "Versions"):
        show(page, view)
        expect(page.locator("main")).to_contain_text(f"⊘ {spare}")


def mistype_the_clock(page, service, day):
    begin_report(page, "17:05")
    add_event(page, "Track closure", {"Track": "A4", "Until": "18:00"})
    question = page.get_by_role("alertdialog", name="Is it really 17:05?")
    press(page, "Publish without a preview")
    press(question, "Cancel")
    assert len(service.client.disruptions(day)) == 2
    press(page, "Publish without a preview")
    press(question, "Yes, it is 17:05")
    sees_in_force(page, 4)
    assert all(order["overdue"] for order in orders_of(service, day))

    begin_report(page, "07:05")
    expect(page.locator("main")).to_contain_text("The plan's clock is already at 17:05")


def restore(page, service, day, sent):
    show(page, "Versions")
    press(card(page, "Versions").locator("tbody tr[data-key='3']"), "Restore")
    question = page.get_by_role("alertdialog", name="Restore version 3?")
    expect(question).to_contain_text(re.compile("clock at 06:55.*no longer apply.*17:05.*A4"))
    press(question, "Restore version 3")
    sees_in_force(page, 5)
    expect(in_force(page)).to_have_count(2)
    assert service.client.schedule(day).trains == service.client.schedule(day, 3).trains
    assert marked(service, day) == sent


def the_line_opens_early(page, service, day, sent):
    press(in_force(page).filter(has_text="is blocked"), "Lift")
    page.get_by_label("Time now").fill("07:05")
    preview_and_publish(page, 6)
    before, after = (version.service_lost.lost_km for version in service.client.versions(day)[-2:])
    assert after < before
    countermands = [order for order in orders_of(service, day) if order["kind"] == "countermand"]
    assert 0 < len(countermands) <= len(sent)
    show(page, "Orders")
    expect(order_rows(page).filter(has_text="Countermand")).to_have_count(len(countermands))
