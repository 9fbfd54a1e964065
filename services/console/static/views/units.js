// The fleet: the operator's decisions with what each costs, and the units by km left.

import { addressOf } from "../base/address.js";
import { badge, card, note, table } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { clock } from "../base/time.js";
import { decisionInWords, number, visitInWords } from "../day/words.js";
import { unitTag } from "./unit_tags.js";

const TONES = { followed: "good", done: "plain", lapsed: "plain", missed: "warn", suspended: "warn", broken: "bad" };

export const units = { id: "units", title: "Units", draw };

function draw(root, { version, live }) {
  const { decisions = [], charges = [] } = version.plan;
  const decided = decisions.length ? decisionTable(decisions, live) : note("None. The solver has a free hand.");
  const charged = table(
    ["For", "#Cost"],
    charges.map(({ message, cost }) => [message, number(cost)]),
  );
  fill(
    root,
    card("Decisions", decided, live?.offer("Make a decision", "pin_unit")),
    charges.length > 0 && card("Extra costs in this plan", charged),
    card(
      "Units by km left",
      version.fleet ? fleetTable(version, live) : note("The plan breaks the rules, so its km are not known."),
    ),
  );
}

function decisionTable(outcomes, live) {
  const row = (outcome) => [
    decisionInWords(outcome.decision),
    [badge(TONES[outcome.state] ?? "plain", outcome.state), outcome.reason && ` ${outcome.reason}`],
    decisionPrice(outcome),
    live?.actionsOn({ kind: "decide", decision: outcome.decision }),
  ];
  return table(["Decision", "State", "#What it costs", "#"], outcomes.map(row));
}

export function decisionPrice({ cost, cost_at_least: least, cost_at_most: most }) {
  const isKnown = (value) => typeof value === "number";
  const range =
    isKnown(least) && isKnown(most) && number(least) !== number(most) && `${number(least)} to ${number(most)}`;
  if (isKnown(cost)) return [html("b", number(cost)), range && html("span.note", ` (proven ${range})`)];
  return range || (isKnown(most) ? `at most ${number(most)}` : "–");
}

function fleetTable(version, live) {
  const { fleet, nameOf, failedAt } = version;
  const most = fleet.units.reduce((largest, row) => Math.max(largest, row.km_left ?? 0), 1);
  const hasLimits = fleet.units.some((row) => row.km_left !== null);
  const kmLeft = (km, limit) => [
    limit !== "km_left" && html("span.note", `${limit} `),
    html("span.whole", number(km), html("meter", { max: most, value: km, "aria-hidden": "true" })),
  ];
  const row = ({ unit, type, km_left, limited_by, km_planned, station, track, arrival, visit, deferred }) => [
    html("a.whole", { href: addressOf("diagram", { find: unit }) }, unitTag(version, unit)),
    type,
    hasLimits && (km_left === null ? "no limit" : kmLeft(km_left, limited_by)),
    number(km_planned),
    station
      ? [`${nameOf(station)}, `, html("span.whole", `${track ?? "no track"}${arrival ? `, ${arrival}` : ""}`)]
      : "no depot",
    [
      failedAt.has(unit) && html("div.whole", badge("bad", `Failed at ${clock(failedAt.get(unit))}`)),
      visit && (visit.met ? `⚙ ${visitInWords(version, visit)}` : [badge("warn", "Missed"), ` ${visit.reason}`]),
      visit?.km_thrown_away > 0 && `, ${number(visit.km_thrown_away)} km early`,
      deferred.map(({ reason, within_days: days }) =>
        html("div.note", `${reason ?? "Service"}: ${days ? `within ${days} d` : "at its next visit"}`),
      ),
    ],
    live?.offer("Fault", "unit_fault", { unit }),
  ];
  return [
    fleet.km_thrown_away > 0 && note(`The day's services throw ${number(fleet.km_thrown_away)} km away.`),
    table(
      ["Unit", "Type", hasLimits ? "#Km left tonight" : "", "#Km to run", "Headed for", "Workshop", "#"],
      fleet.units.toSorted((a, b) => failedAt.has(b.unit) - failedAt.has(a.unit)).map(row),
    ),
  ];
}
