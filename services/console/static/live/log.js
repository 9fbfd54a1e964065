// The day's reports with what has become of each, and the log of what people did.

import { badge, card, note, table } from "../base/controls.js";
import { html } from "../base/dom.js";
import { wallClock } from "../base/time.js";
import { decisionInWords, eventInWords } from "../day/words.js";
import { withdrawButton } from "../forms/amending.js";
import { following, mayWrite, session } from "./session.js";

const EVENTS_TOLD = 4;
const REPORTS_SHOWN = 100;
const STATES = {
  pending: ["busy", "Being planned"],
  proposed: ["warn", "Waits for approval"],
  applied: ["good", "In the plan"],
  withdrawn: ["plain", "Withdrawn"],
  failed: ["bad", "Not applied"],
  cancelled: ["plain", "Stopped"],
  replaced: ["plain", "Before the day began anew"],
};

/** Events in one line. A withdrawal or a lifting names only an id, so what it undoes is spelt out. */
export function eventsInFull(version, events) {
  const more = events.length > EVENTS_TOLD + 1 ? [`and ${events.length - EVENTS_TOLD} more`] : [];
  return [
    ...(more.length ? events.slice(0, EVENTS_TOLD) : events).map((event) => inFull(version, event)),
    ...more,
  ].join("; ");
}

function inFull(version, event) {
  const undone = event.kind === "withdraw" && session.log.find(({ id }) => id === event.disruption);
  if (undone) return `Withdraw “${eventsInFull(version, undone.disruption.events) || "other weights"}”`;
  const decisions = () => [
    ...(version.plan.decisions ?? []),
    ...session.log.flatMap(({ disruption }) => disruption.events.filter(({ kind }) => kind === "decide")),
  ];
  const lifted = event.kind === "lift" && decisions().find(({ decision }) => decision.id === event.decision);
  return lifted ? `Lift “${decisionInWords(lifted.decision)}”` : eventInWords(version, event);
}

export function reportsCard(version) {
  const row = (entry) => ({
    "data-key": entry.id,
    cells: [
      html("b", entry.disruption.now),
      [
        eventsInFull(version, entry.disruption.events) || "Other weights",
        entry.state === "failed" && note(entry.job.reason),
      ],
      entry.job.posted_by,
      entry.undone_by
        ? badge("plain", `Undone by version ${entry.undone_by}`)
        : badge(...(STATES[entry.state] ?? ["plain", entry.state])),
      mayWrite() &&
        ["applied", "proposed"].includes(entry.state) &&
        entry.disruption.events.length > 0 &&
        withdrawButton(entry),
    ],
  });
  function list() {
    const { log } = session;
    if (!log.length) return note("None yet.");
    return [
      table(["Clock", "Report", "By", "State", "#"], log.slice(-REPORTS_SHOWN).toReversed().map(row)),
      log.length > REPORTS_SHOWN && note(`${log.length - REPORTS_SHOWN} earlier reports are not shown.`),
    ];
  }
  return card(
    "Reports",
    following(() => session.log.map(({ id, state }) => [id, state]), list),
  );
}

export function logCard(version) {
  const order = ({ time, station, text }) => html("li", html("b", `${time} ${version.nameOf(station)}`), text);
  const row = ({ number, at, by, version: newest, text, reason, orders = [] }) => ({
    "data-key": number,
    cells: [
      html("b", wallClock(at)),
      by,
      orders.length
        ? html("details", html("summary", text, reason && `: ${reason}`), html("ul.list", orders.map(order)))
        : text,
      newest,
    ],
  });
  function list() {
    const { actions } = session;
    if (!actions.length) return note("Nobody has marked, approved or restored anything yet.");
    return [
      table(["Time", "By", "Action", "#Version"], actions.slice(-REPORTS_SHOWN).toReversed().map(row)),
      actions.length > REPORTS_SHOWN && note(`${actions.length - REPORTS_SHOWN} earlier entries are not shown.`),
    ];
  }
  return card(
    "Log",
    following(() => session.actions.length, list),
  );
}
