// What the console adds to the views that it shares with the report: all that needs the service.

import { IN_FORCE, addressOf } from "../base/address.js";
import { button } from "../base/controls.js";
import { html } from "../base/dom.js";
import { clock, duration } from "../base/time.js";
import { isCountermand, rowsOf } from "../day/orders.js";
import { runningTime } from "../day/present.js";
import { counted } from "../day/words.js";
import { buttonsOn, openForm } from "../forms/amending.js";
import { LONGEST_LEAD } from "../forms/clock.js";
import { attention } from "../views/alerts.js";
import { dueOf } from "../views/order_parts.js";
import { daysCard } from "./days.js";
import { downloads } from "./downloads.js";
import { finishButton, jobsCard } from "./jobs.js";
import { eventsInFull } from "./log.js";
import { markingOf } from "./marks.js";
import { proposalCard } from "./proposal.js";
import { PROPOSAL, following, isUnfinished, mayWrite, session, watched } from "./session.js";

/** `shown` is `{version}` or `{whatif}`. Only the plan in force can be acted on, and a proposal's orders refused. */
export function liveControls(version, shown, isInForce) {
  const [mayAct, isProposal] = [mayWrite() && isInForce, shown.whatif === PROPOSAL];
  const more = () => (isInForce ? [...serviceAlerts(version), ...clockAlerts(version), ...orderAlerts(version)] : []);
  return {
    following,
    watched,
    attention: (alerts) => following(more, () => attention(version, [...more(), ...alerts])),
    cards: () => [jobsCard(), daysCard()],
    downloads: (station) => downloads(version, shown, station),
    proposal: () => isInForce && proposalCard(version),
    marking: (mayAct || (mayWrite() && isProposal)) && markingOf(shown, isProposal),
    actionsOn: (event) => mayAct && html("span.actions", buttonsOn(event)),
    offer: (text, kind, values = {}) => mayAct && button(text, () => openForm({ kind, values })),
  };
}

function serviceAlerts(version) {
  const inWords = ({ disruption }) => eventsInFull(version, disruption.events);
  const entries = (state) => session.log.filter((entry) => entry.state === state);
  const isStuck = session.workers === 0 && session.jobs.some(isUnfinished);
  const isSolving = ({ id }) => mayWrite() && session.jobs.some((job) => job.id === id && job.status === "running");
  return [
    ...(isStuck ? [{ tone: "bad", label: "No worker", text: "Jobs are waiting, and no worker is running." }] : []),
    ...entries("failed").map((entry) => ({
      tone: "bad",
      label: "Not applied",
      text: `${inWords(entry)}: ${entry.job.reason}`,
    })),
    ...entries("pending").map((entry) => ({
      tone: "busy",
      label: "Being planned",
      text: inWords(entry),
      action: isSolving(entry.job) && finishButton(entry.job),
    })),
  ];
}

/** A clock that has jumped stays ahead in later versions, so on a day that runs it is held against the real one. */
function clockAlerts(version) {
  const [real, newest] = [runningTime(version), session.versions.at(-1)];
  const warnings = session.log
    .filter(({ id }) => newest.disruptions.includes(id))
    .flatMap(({ job }) => job.warnings ?? []);
  const isAhead = real !== null && version.now > real + LONGEST_LEAD;
  const lead =
    isAhead && `The plan's clock, ${clock(version.now)}, is ${duration(version.now - real)} ahead of the real one.`;
  const text =
    real === null
      ? warnings.some(({ kind }) => kind === "clock-jump") &&
        `This version moved the clock far ahead, to ${clock(version.now)}.`
      : lead;
  if (!text) return [];
  const href = addressOf("versions", IN_FORCE);
  return [
    {
      tone: isAhead ? "bad" : "warn",
      label: "Clock",
      text: `${text} If that is a mistake, restore an earlier version.`,
      href,
    },
  ];
}

function orderAlerts(version) {
  const rows = rowsOf(version, session.orders);
  const [overdue, unsent] = [
    rows.filter((row) => row.overdue),
    rows.filter((row) => row.state === "open" && !row.overdue),
  ];
  function alert(listed, noun, tone, state = "open") {
    if (!listed.length) return [];
    const text = `${counted(listed.length, noun)}, the first due at ${dueOf(listed[0])}`;
    const href = addressOf("orders", { state });
    if (state === "open") return { tone, label: "To send", text, href };
    return { tone, label: "Overdue", text: `${text}. Say whether each was done, as the plan assumes.`, href };
  }
  const fresh = unsent.filter((row) => !isCountermand(row));
  return [
    alert(overdue, "order", "bad", "overdue"),
    alert(unsent.filter(isCountermand), "countermand", "bad"),
    alert(fresh, "order", "warn"),
  ].flat();
}
