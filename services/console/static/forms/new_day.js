// Begin a day: from a scenario file, or from where the plan in force leaves the units tonight.

import { button, labelled, note } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { pathOf, post, send } from "../live/api.js";
import { complaint } from "../live/notices.js";
import { session, summaryOf } from "../live/session.js";

const DAY_MS = 86_400_000;
const NAME = { pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,63}", title: "Letters, digits, and . _ -" };

const addressOfDay = (day) => `#overview?${new URLSearchParams({ day })}`;

export const loadDayButton = (attributes) => button("Load a day from a file…", loadDay, attributes);
export const nextDayButton = () => button("Start the next day…", startNextDay);

function loadDay() {
  const { name, file, dialog } = dayDialog({
    title: "Load a day from a file",
    remark: "The file is a scenario in JSON, such as rerail import-gtfs and rerail import-tables write.",
    fileLabel: "Scenario file",
    verb: "Load it",
    async begin({ empty_runs }) {
      await send(pathOf(name.value), { method: "PUT", body: file.files[0], query: { empty_runs } });
      dialog.close();
      location.hash = addressOfDay(name.value);
    },
  });
  file.required = true;
  file.addEventListener("change", () => {
    const stem = file.files[0]?.name.replace(/\.[^.]*$/, "") ?? "";
    name.value ||= stem
      .replace(/[^A-Za-z0-9._-]+/g, "-")
      .replace(/^[._-]+/, "")
      .slice(0, 64);
  });
}

function startNextDay() {
  const today = session.day;
  const { name, file, form, dialog } = dayDialog({
    title: `The day after ${today}`,
    remark: "Positions, track order, odometers and standing decisions carry over from the end of the plan in force.",
    fileLabel: "A scenario with its timetable, unless it is today's",
    verb: "Start it",
    async begin(query) {
      const { day, notes } = await post(pathOf(today, "/next-day"), file.files[0], { query });
      const open = html("a.chip", { href: addressOfDay(day), onclick: () => dialog.close() }, `Open ${day}`);
      const items = notes.map((each) => html("li", each));
      const listed = notes.length ? html("ul.list.scrolls.short", items) : note("Everything carried over.");
      const close = button("Close", () => dialog.close());
      fill(form, html("h1", `${day} has begun`), listed, html("p.sends", open, close));
    },
  });
  name.value = nameAfter(today);
}

/** Opens the dialog. What the service refuses in `begin` is shown in it, and the fields stay as they are. */
function dayDialog({ title, remark, fileLabel, verb, begin }) {
  const name = html("input", { required: true, ...NAME });
  const file = html("input", { type: "file", accept: ".json,application/json" });
  const emptyRuns = html("input", { type: "checkbox" });
  const [trouble, start] = [html("div"), html("button.primary", verb)];
  const cancel = button("Cancel", () => dialog.close());
  const form = html(
    "form.card",
    { onsubmit },
    html("h1", title),
    note(remark),
    labelled(fileLabel, file),
    labelled("Name of the new day", name),
    html("label.tick", emptyRuns, "Add empty runs where they pay, such as to a workshop"),
    trouble,
    html("p.sends", start, cancel),
  );
  const dialog = html("dialog", { "aria-label": title, onclose: () => dialog.remove() }, form);

  async function onsubmit(event) {
    event.preventDefault();
    start.disabled = true;
    try {
      await begin({ name: name.value, empty_runs: emptyRuns.checked });
    } catch (error) {
      fill(trouble, complaint(error));
      start.disabled = false;
    }
  }
  document.body.append(dialog);
  dialog.showModal();
  return { name, file, form, dialog };
}

function nameAfter(day) {
  const date = Date.parse(summaryOf(day).date ?? (/^\d{4}-\d\d-\d\d$/.test(day) ? day : ""));
  if (date) return new Date(date + DAY_MS).toISOString().slice(0, 10);
  const [, stem, count = 1] = /^(.*?)(?:-(\d+))?$/.exec(day);
  return `${stem}-${Number(count) + 1}`;
}
