// All that an operator must see to in a plan, the most pressing first.

import { addressOf } from "../base/address.js";
import { badge } from "../base/controls.js";
import { html } from "../base/dom.js";
import { counted, decisionInWords, unitName, visitInWords } from "../day/words.js";

/** The kinds of problem that lie on the line, so that the time–distance view shows them. */
const ON_THE_LINE = ["headway", "single_line", "single_track", "standing", "blockage", "station_closure", "hold"];

/** The kinds of problem whose `depot` is a station, and that have nothing to do with its tracks. */
export const AT_PLATFORMS = ["crowded_station", "platforms", "turn", ...ON_THE_LINE];

const PROBLEMS = {
  remedy: { tone: "plain", label: "Remedy" },
  unproven_cancellation: { tone: "bad", label: "Not proven" },
  crowded_station: { tone: "warn", label: "Crowded" },
  track_in_doubt: { tone: "warn", label: "In doubt" },
};

/** A remedy ranks with the problem that it follows. */
const RANKS = { busy: 0, bad: 1, plain: 1, warn: 2 };
const byGravity = (a, b) => RANKS[a.tone] - RANKS[b.tone];

/** Each alert is `{tone, label, text, href?, action?}`. `shown` names the plan, if it is not the one in the address. */
export function alertsOf(version, shown = {}) {
  const linkTo = (view, place) => addressOf(view, { ...shown, ...place });
  const { plan, trips, now } = version;
  const inDiagram = (find) => linkTo("diagram", { find });
  function placeOf({ kind, depot, time, units, trip }) {
    if (ON_THE_LINE.includes(kind)) return linkTo("graph", { line: version.trip.get(trip)?.line });
    if ([...AT_PLATFORMS, "notice"].includes(kind)) return linkTo("orders", { station: depot });
    return depot ? linkTo("depots", { depot, time }) : (units || trip) && inDiagram(units?.[0] ?? trip);
  }
  const problems = plan.problems.map((problem) => ({
    ...(PROBLEMS[problem.kind] ??
      (plan.status === "needs_attention" ? { tone: "bad", label: "Problem" } : { tone: "warn", label: "Warning" })),
    text: problem.message.replace(/^remedy /, ""),
    href: placeOf(problem),
  }));
  const cancelled = trips
    .filter((trip) => trip.status === "cancelled" && !trip.empty_run && trip.end >= now)
    .map(({ id, origin, departure, reason }) => ({
      tone: "bad",
      label: "Cancelled",
      text: `${id}, ${version.nameOf(origin)} ${departure}${reason ? `: ${reason}` : ""}`,
      href: inDiagram(id),
    }));
  const missed = (plan.visits ?? [])
    .filter((visit) => !visit.met)
    .map((visit) => ({
      tone: "warn",
      label: "Workshop",
      text: `${unitName(version, visit.unit)}. ${visitInWords(version, visit)}`,
      href: linkTo("units"),
    }));
  const unfollowed = (plan.decisions ?? [])
    .filter(({ state }) => ["missed", "broken", "suspended"].includes(state))
    .map(({ decision, state, reason }) => ({
      tone: "warn",
      label: `Decision ${state}`,
      text: `${decisionInWords(decision)}${reason ? `: ${reason}` : ""}`,
      href: linkTo("units"),
    }));
  return [...problems, ...cancelled, ...missed, ...unfollowed, ...shortAtNight(version, linkTo)];
}

function shortAtNight({ scenario, stays, unit, nameOf }, linkTo) {
  const night = stays.filter((stay) => !stay.departure);
  return scenario.depots.flatMap(({ station, end_of_day }) =>
    Object.entries(end_of_day ?? {}).flatMap(([type, wanted]) => {
      const there = night.filter((stay) => stay.station === station && unit.get(stay.unit).type === type).length;
      const text = `${nameOf(station)} ends the day with ${counted(there, "unit")} of type ${type}, and wants ${wanted}`;
      return there < wanted ? { tone: "warn", label: "Tonight", text, href: linkTo("depots", { depot: station }) } : [];
    }),
  );
}

export function attention({ events }, alerts) {
  const calm = events.length
    ? badge("plain", "Nothing else needs attention")
    : badge("good", "Nothing needs attention");
  if (!alerts.length) return html("p.calm", calm, "Every trip that runs has its units, and every unit a track.");
  const item = ({ tone, label, text, href, action }) =>
    html("li", badge(tone, label), html("span", text), action, href && html("a", { href }, "Show"));
  const tone = alerts.some((alert) => alert.tone === "bad") ? "alarm" : "caution";
  const count = alerts.filter((alert) => alert.tone !== "plain").length;
  return html(
    `section.card.${tone}`,
    { "aria-label": "Needs attention" },
    html("h2", `Needs attention: ${count}`),
    html("ul.list.alerts.scrolls", alerts.toSorted(byGravity).map(item)),
  );
}
