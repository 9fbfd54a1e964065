// The overview: the disruptions in force, the service lost and the next deadlines; then the plan's own figures.

import { addressOf } from "../base/address.js";
import { card, note } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { clock, seconds } from "../base/time.js";
import { placeOf, rowsOf } from "../day/orders.js";
import { presentOf, runningTime } from "../day/present.js";
import { counted, eventInWords, number } from "../day/words.js";
import { alertsOf, attention } from "./alerts.js";
import { costInWords, figureTiles, lossTiles, recoveryInWords, statusBadge } from "./figures.js";
import { countdown, dueOf, markButtons, stateTag, textOf } from "./order_parts.js";

const DEADLINES_SHOWN = 7;

export const overview = { id: "overview", title: "Overview", draw };

function draw(root, context) {
  const { version, name, live } = context;
  const { plan, day } = version;
  const alerts = live ? live.attention(alertsOf(version)) : attention(version, alertsOf(version));
  const isInvalid = plan.status === "needs_attention";
  const losses = card("Service lost today", lossTiles(day.service_lost));
  fill(
    root,
    isInvalid && alerts,
    live?.proposal(),
    html(
      "div.columns",
      html("div.column", disruptionsCard(context), losses, !isInvalid && alerts),
      deadlinesCard(context),
    ),
    card(
      name,
      html("p.summary", statusBadge(plan), `${day.now ? `From ${day.now}` : "The whole day"}: ${costInWords(plan)}.`),
      recoveryInWords(plan).map((text) => html("p", text)),
      figureTiles(version),
      plan.changes && note("Figures are against the plan before it, for the same hours."),
    ),
    live && html("div.columns", live.cards()),
  );
}

/** What acts on the line comes first, since a live feed's delays may be many. */
function disruptionsCard({ version, live }) {
  const rank = ({ kind, until }) => (until ? 0 : kind === "unit_failure" ? 1 : kind === "decide" ? 3 : 2);
  const events = version.events
    .filter((event) => event.kind !== "delay" || event.minutes > 0)
    .sort((a, b) => rank(a) - rank(b));
  function item(event) {
    const text = eventInWords(version, event);
    const words =
      event.kind === "decide" ? html("span", `Decision: ${text}`) : html(rank(event) < 2 ? "span.grave" : "span", text);
    return html("li", { "data-key": text }, words, live?.actionsOn(event));
  }
  const section = card(
    "Disruptions in force",
    events.length ? html("ul.list.scrolls.short", events.map(item)) : note("None."),
  );
  section.classList.toggle(
    "alarm",
    events.some((event) => rank(event) < 3),
  );
  return section;
}

function deadlinesCard({ version, live, orders: listed }) {
  const orders = () => rowsOf(version, listed());
  const due = () => orders().filter(({ state }) => ["open", "sent"].includes(state));
  const item = (order) =>
    html(
      "li",
      { "data-key": order.id },
      html("div.due", html("b", dueOf(order)), countdown(version, order)),
      html("span", order.overdue && [stateTag(order), " "], html("b", `${placeOf(version, order)}: `), textOf(order)),
      live?.marking ? markButtons(live.marking, order) : live && stateTag(order),
    );
  function list() {
    if (!orders().length) return note("There are no orders.");
    const count = (state) => number(orders().filter((order) => order.state === state).length);
    const refused = count("refused") === "0" ? "" : `, ${count("refused")} refused`;
    const counts = ` ${count("open")} not sent, ${count("sent")} sent, ${count("confirmed")} confirmed${refused}.`;
    const standing = runningTime(version) === null && ` Times count from ${clock(presentOf(version))}.`;
    return [
      due().length ? html("ul.list.deadlines", nextOf(version, due()).map(item)) : note("No order is left to give."),
      html(
        "p.foot",
        html("a", { href: addressOf("orders") }, counted(orders().length, "order")),
        html("span.note", live && ":", live && counts, standing),
      ),
    ];
  }
  const state = () => [
    nextOf(version, due()).map(({ id }) => id),
    orders().map((order) => [order.state, order.overdue]),
  ];
  return card("Next deadlines", live ? live.following(state, list) : list());
}

/** Orders that are overdue take at most half of the list, so that they never hide those that can still be met. */
function nextOf(version, due) {
  const ahead = due.findIndex(({ time }) => seconds(time) >= presentOf(version));
  const first = Math.max(0, ahead < 0 ? due.length - DEADLINES_SHOWN : ahead - Math.floor(DEADLINES_SHOWN / 2));
  return due.slice(first, first + DEADLINES_SHOWN);
}
