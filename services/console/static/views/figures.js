// The service that is lost, and a plan's key figures against those of the plan before it.

import { badge } from "../base/controls.js";
import { html } from "../base/dom.js";
import { counted, number, percent } from "../day/words.js";

const share = { show: percent, step: percent, least: 0.0005 };
const FIGURES = [
  { name: "cancelled", title: "Trips with no unit", better: -1 },
  { name: "unparked", title: "Units with no track", better: -1 },
  { name: "seat_cover", title: "Seats covered", better: 1, ...share },
  { name: "end_of_day_short", title: "Units short at night", better: -1 },
  { name: "shunts", title: "Shunts", better: -1 },
  { name: "empty_runs", title: "Empty runs", better: -1 },
  { name: "units_used", title: "Units in use", better: 0 },
  { name: "unit_km", title: "Unit-km", better: 0 },
];

export const LOSSES = [
  { name: "cancelled", title: "Trips cancelled", more: ({ trips }) => `of ${number(trips)}` },
  { name: "cut", title: "Trips cut short", more: ({ trips }) => `of ${number(trips)}` },
  { name: "lost_km", title: "Km lost", more: ({ lost_km, km }) => `${percent(lost_km / (km || 1))}` },
  {
    name: "late",
    title: "Trips late",
    more: ({ late, greatest_delay_minutes: most }) => late > 0 && `up to ${number(most)} min`,
  },
  { name: "delay_minutes", title: "Minutes late", more: () => "in all" },
];

export function lossTiles(lost) {
  const lossTile = ({ name, title, more }) =>
    html(
      "div.tile",
      { class: lost[name] > 0 && "lost" },
      html("dt", title),
      html("dd.value", number(lost[name])),
      html("dd.trend", more(lost)),
    );
  return html("dl.tiles.losses", LOSSES.map(lossTile));
}

export function lossesInWords({ cancelled, cut, late, lost_km }) {
  const counts = Object.entries({ cancelled, "cut short": cut, late, km: lost_km }).filter(([, count]) => count > 0);
  return counts.length ? counts.map(([name, count]) => html("div.whole", `${number(count)} ${name}`)) : "None";
}

/** Without demand, all of it is covered, which says nothing. */
const figuresFor = ({ trips }) =>
  FIGURES.filter(({ name }) => name !== "seat_cover" || trips.some((trip) => trip.demand > 0));

export function figureTiles(version) {
  const { figures, changes } = version.plan;
  const after = figures ?? changes?.after;
  return (
    after &&
    html(
      "dl.tiles",
      figuresFor(version).map((figure) => tile(figure, after[figure.name], changes?.before[figure.name])),
    )
  );
}

const toneOf = (change, better) => ["worse", "", "better"][Math.sign(change) * better + 1];

/** The figures that differ, such as "Shunts +2". */
export function changesInWords(version, before, after) {
  const changed = figuresFor(version).flatMap(({ name, title, better, step = number, least = 0.5 }) => {
    const change = after[name] - before[name];
    const text = `${title} ${change > 0 ? "+" : "−"}${step(Math.abs(change))}`;
    return Math.abs(change) < least ? [] : html("span.trend.whole", { class: toneOf(change, better) }, text);
  });
  return changed.length ? html("p.chips", changed) : "No figure changes";
}

function tile({ title, better, show = number, step = number, least = 0.5 }, value, before) {
  const figure = [html("dt", title), html("dd.value", show(value))];
  if (before === undefined) return html("div.tile", figure);
  const change = value - before;
  const trend =
    Math.abs(change) < least
      ? html("dd.trend", "no change")
      : html(
          "dd.trend",
          { class: toneOf(change, better) },
          `${change > 0 ? "▲" : "▼"} ${step(Math.abs(change))}, was ${show(before)}`,
        );
  return html("div.tile", figure, trend);
}

const STATES = {
  optimal: ["good", "Optimal"],
  feasible: ["good", "Valid"],
  needs_attention: ["bad", "Needs attention"],
};

const PROVEN_GAP = 0.001;

/** A plan's `status` speaks only of the choices that were made, so a recovery is optimal only by its whole cost. */
export function statusBadge({ status, recovery }) {
  const isOpen = recovery && (gapOf(recovery.whole_cost, recovery.lower_bound) ?? 1) > PROVEN_GAP;
  return badge(...(STATES[status === "optimal" && isOpen ? "feasible" : status] ?? ["plain", status]));
}

export const gapOf = (cost, bound) => (typeof bound === "number" ? Math.max(0, cost - bound) / (cost || 1) : null);

function withGap(cost, bound) {
  const gap = gapOf(cost, bound);
  return `${number(cost)}${gap === null ? "" : `, within ${percent(gap, 2)} of the best possible`}`;
}

/** Such as "cost 1,388, within 0.05% of the best possible". A recovery is judged by its whole cost. */
export const costInWords = ({ cost, lower_bound, recovery }) =>
  recovery ? `whole cost ${withGap(recovery.whole_cost, recovery.lower_bound)}` : `cost ${withGap(cost, lower_bound)}`;

export function recoveryInWords({ cost, recovery }) {
  if (!recovery) return [];
  const { lost_km, delay_minutes, changed_orders, changed_turns, empty_runs, countermands, caps = [] } = recovery;
  const counts = new Intl.ListFormat("en-GB").format([
    `${number(lost_km)} km lost`,
    `${counted(Math.round(delay_minutes), "minute")} of delay`,
    counted(changed_orders, "changed depot order"),
    ...(changed_turns ? [counted(changed_turns, "changed turn")] : []),
    ...(empty_runs ? [counted(empty_runs, "new empty run")] : []),
    ...(countermands ? [counted(countermands, "countermand")] : []),
  ]);
  return [
    `That counts ${counts}. The plan of units and tracks alone costs ${number(cost)}.`,
    ...caps.map((cap) => `Held back by a limit: ${cap}`),
  ];
}
