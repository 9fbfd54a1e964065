// A plan's key figures, against those of the plan before it.

import { badge } from "../base/controls.js";
import { html } from "../base/dom.js";
import { number, percent } from "../day/words.js";

const share = { show: percent, step: (change) => `${(100 * change).toFixed(1)}`, least: 0.0005 };
const FIGURES = [
  { name: "cancelled", title: "Trips cancelled", better: -1 },
  { name: "unparked", title: "Units with no track", better: -1 },
  { name: "seat_cover", title: "Seats covered", better: 1, ...share },
  { name: "end_of_day_short", title: "Short at night", better: -1 },
  { name: "shunts", title: "Shunts", better: -1 },
  { name: "empty_runs", title: "Empty runs", better: -1 },
  { name: "units_used", title: "Units in use", better: 0 },
  { name: "unit_km", title: "Unit-km", better: 0 },
];

export function figureTiles({ figures, changes }) {
  const after = figures ?? changes?.after;
  return (
    after &&
    html(
      "dl.tiles",
      FIGURES.map((figure) => tile(figure, after[figure.name], changes?.before[figure.name])),
    )
  );
}

function tile({ title, better, show = number, step = number, least = 0.5 }, value, before) {
  const figure = [html("dt", title), html("dd.value", show(value))];
  if (before === undefined) return html("div.tile", figure);
  const change = value - before;
  const tone = ["worse", "", "better"][Math.sign(change) * better + 1];
  const trend =
    Math.abs(change) < least
      ? html("dd.trend", "no change")
      : html("dd.trend", { class: tone }, `${change > 0 ? "▲" : "▼"} ${step(Math.abs(change))}, was ${show(before)}`);
  return html("div.tile", figure, trend);
}

const STATES = {
  optimal: ["good", "Optimal"],
  feasible: ["good", "Valid"],
  needs_attention: ["bad", "Needs attention"],
};

export const statusBadge = (status) => badge(...(STATES[status] ?? ["plain", status]));

/** Such as "cost 1,388, within 0.05% of the best possible". */
export function costInWords({ cost, lower_bound }) {
  const gap = lower_bound === null || lower_bound === undefined ? null : Math.max(0, cost - lower_bound) / (cost || 1);
  return `cost ${number(cost)}${gap === null ? "" : `, within ${percent(gap, 2)} of the best possible`}`;
}
