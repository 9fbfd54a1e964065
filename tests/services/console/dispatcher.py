"""What a dispatcher does in the console, by the names that are on the screen."""

from playwright.sync_api import expect

VIEWS = ("Overview", "Unit diagram", "Time–distance", "Depots", "Units", "Changes")


def open_day(page, service, scenario):
    day = service.planned_day(scenario.model_dump(mode="json"))
    page.goto(f"{service.url}/#overview?day={day}")
    sees_in_force(page, 1)
    return day


def show(page, view):
    tab = page.get_by_role("navigation").get_by_role("link", name=view, exact=True)
    tab.click()
    expect(tab).to_have_attribute("aria-current", "page")


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def card(page, title):
    return page.get_by_role("region", name=title)


def begin_report(page, now):
    show(page, "Report a disruption")
    page.get_by_label("Time now").fill(now)


def add_event(page, kind, fields):
    """`fields` are values by label. Under `Trip` are the trips to tick."""
    press(page, kind)
    for label, value in fields.items():
        if label == "Trip":
            for trip in value:
                page.locator(".options label", has_text=trip).click()
        elif (field := page.locator("main").get_by_label(label, exact=True)).evaluate("e => e.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(value)
            field.blur()
        page.evaluate("new Promise(setTimeout)")  # The fields that follow this one are made anew by then.
    press(page, "Add to the report")


def preview_and_publish(page, version):
    press(page, "Preview")
    press(page, "Publish this plan")
    sees_in_force(page, version)


def sees_in_force(page, version):
    expect(card(page, f"Version {version}, in force")).to_be_visible()


def units_on_tracks(page):
    """By track, the units drawn on it from left to right."""
    return page.evaluate("""() => Object.fromEntries([...document.querySelectorAll(".track")].map((track) => [
        track.dataset.track,
        [...track.querySelectorAll(".id")].sort((a, b) => a.getAttribute("x") - b.getAttribute("x"))
            .map((name) => name.textContent.split(" ").at(-1)),
    ]))""")
