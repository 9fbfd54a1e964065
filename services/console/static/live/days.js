// The days that the service holds.

import { badge, card, table } from "../base/controls.js";
import { html } from "../base/dom.js";
import { loadDayButton, nextDayButton } from "../forms/new_day.js";
import { statusBadge } from "../views/figures.js";
import { approvalSwitch } from "./proposal.js";
import { following, isRunning, mayWrite, session } from "./session.js";

export function daysCard() {
  const row = (summary) => {
    const { day, name, date, newest } = summary;
    return {
      "aria-current": String(day === session.day),
      cells: [
        html("a", { href: `#overview?${new URLSearchParams({ day })}` }, day),
        [name, date && `, ${date} `, isRunning(summary) && badge("plain", "Today")],
        newest ? [statusBadge(newest), ` version ${newest.version}`] : "no plan yet",
      ],
    };
  };
  const list = () => html("div.scrolls.short", table(["Day", "Scenario", "Plan in force"], session.days.map(row)));
  const state = () => session.days.map(({ day, newest }) => [day, newest?.version]);
  const controls = mayWrite() && [approvalSwitch(), html("p.sends", nextDayButton(), loadDayButton())];
  return card("Days", following(state, list), controls);
}
