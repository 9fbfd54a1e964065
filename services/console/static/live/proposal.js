// Approval: on a day that asks for it, a plan with new orders waits as a proposal until a dispatcher approves it.

import { IN_FORCE, addressOf } from "../base/address.js";
import { badge, card, note, tickBox } from "../base/controls.js";
import { html } from "../base/dom.js";
import { enter } from "../base/frame.js";
import { seconds } from "../base/time.js";
import { placeOf, rowsOf } from "../day/orders.js";
import { counted } from "../day/words.js";
import { withdrawButton } from "../forms/amending.js";
import { publishWaiting } from "../forms/sending.js";
import { lossesInWords, statusBadge } from "../views/figures.js";
import { countdown, dueOf, textOf } from "../views/order_parts.js";
import { pathOf, send } from "./api.js";
import { eventsInFull } from "./log.js";
import { action, attempt, tell, warnOf } from "./notices.js";
import { PROPOSAL, following, mayWrite, session, summaryOf } from "./session.js";

const ORDERS_SHOWN = 5;

export const proposalAddress = (view) => addressOf(view, { ...IN_FORCE, whatif: PROPOSAL });

/** Such as "12 new orders, the first due at 07:10; it takes back 2 that were sent". */
export function proposalInWords({ orders, takes_back }) {
  const first = orders.length ? `, the first due at ${dueOf(orders[0])}` : "";
  return `${counted(orders.length, "new order")}${first}${takes_back ? `; it takes back ${takes_back} sent` : ""}.`;
}

/** The service refuses the approval if the proposal no longer has the orders that are on the screen. */
export function approveButton({ tag, now, approved }) {
  async function approve() {
    const answer = await publishWaiting(pathOf(session.day, "/proposal/approve"), { tag }, seconds(now));
    if (!answer) return;
    if (!answer.version) tell("The proposal is brought up to date, and then published unless it has further orders.");
    warnOf(answer.warnings);
    enter("orders", IN_FORCE);
  }
  return approved ? badge("busy", "Approved") : mayWrite() && action("Approve", approve, { class: "primary" });
}

export function proposalCard(version) {
  const order = (row) =>
    html(
      "li",
      html("div.due", html("b", dueOf(row)), countdown(version, row)),
      html("span", html("b", `${placeOf(version, row)}: `), textOf(row)),
    );
  const report = (entry) =>
    html(
      "li",
      { "data-key": entry.id },
      html("span.grave", eventsInFull(version, entry.disruption.events)),
      mayWrite() && withdrawButton(entry),
    );
  function draw() {
    const { proposal, log } = session;
    if (!proposal) return null;
    const waiting = log.filter(({ state, disruption }) => state === "proposed" && disruption.events.length);
    const section = card(
      "Proposal",
      html("p.summary", statusBadge(proposal), proposalInWords(proposal)),
      proposal.service_lost && html("div.chips", "Service lost today:", lossesInWords(proposal.service_lost)),
      html("ul.list.scrolls.short", waiting.toReversed().map(report)),
      html("ul.list.deadlines", rowsOf(version, proposal.orders).slice(0, ORDERS_SHOWN).map(order)),
      !proposal.current && note("It is being brought up to date."),
      html("p.sends", approveButton(proposal), html("a", { href: proposalAddress("orders") }, "Read all its orders")),
    );
    section.classList.add("caution");
    return section;
  }
  return following(() => [session.proposal, session.log.length], draw);
}

export function approvalSwitch() {
  const change = (approval) => send(pathOf(session.day, "/settings"), { method: "PUT", body: { approval } });
  function draw() {
    const text = "A plan with new orders waits for approval";
    const box = tickBox(text, summaryOf(session.day).approval, (approval) => attempt(box, () => change(approval)));
    return box;
  }
  return following(() => summaryOf(session.day)?.approval, draw);
}
