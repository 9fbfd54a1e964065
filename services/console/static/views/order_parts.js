// How a row of orders is shown, in the Orders view and among the Overview's deadlines.

import { badge } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { MINUTE, duration, seconds, wallClock } from "../base/time.js";
import { isCountermand } from "../day/orders.js";
import { presentOf, runningTime } from "../day/present.js";

const URGENT = 10 * MINUTE;
const STATES = {
  open: ["warn", "Not sent"],
  sent: ["busy", "Sent"],
  confirmed: ["good", "Confirmed"],
  refused: ["bad", "Refused"],
};

/** The words to read out. What is taken back comes before what holds instead. */
export const textOf = (row) => [
  isCountermand(row) && [badge("bad", "Countermand"), " "],
  row.takesBack.map(({ text }) => `${text}. `),
  row.takesBack.length > 0 && html("b", "Instead: "),
  row.text,
];

/** The time that an order is due, without seconds, which nobody reads out. */
export const dueOf = ({ time }) => time.split(":").slice(0, 2).join(":");

const ticking = new Map();
setInterval(() => ticking.forEach((paint, element) => (element.isConnected ? paint() : ticking.delete(element))), 1000);

/** The time left for an order. It runs on a day that is under way, and otherwise stands at the plan's clock. */
export function countdown(version, { time, state }) {
  const element = html("span.countdown");
  function paint() {
    const left = seconds(time) - presentOf(version);
    const text =
      left <= -MINUTE
        ? `${duration(-left)} ago`
        : left <= 0
          ? "now"
          : left < 2 * MINUTE
            ? `in ${left} s`
            : `in ${duration(left)}`;
    if (element.textContent !== text)
      fill(element, text).classList.toggle("urgent", ["open", "sent"].includes(state) && left <= URGENT);
  }
  paint();
  if (runningTime(version) !== null) ticking.set(element, paint);
  return element;
}

export function stateTag(row) {
  const mark = row[row.state];
  const byWhom = ({ at, by }) => `${wallClock(at).slice(0, 5)}${by ? ` by ${by}` : ""}`;
  return html(
    "span.mark",
    { title: row.sent && `Sent ${byWhom(row.sent)}` },
    row.overdue ? badge("bad", "Overdue") : badge(...STATES[row.state]),
    mark && html("span.note", ` ${byWhom(mark)}${row.reason ? `: ${row.reason}` : ""}`),
  );
}

/** Each step has a place of its own, so that a double click cannot confirm what was only sent. */
export function markButtons({ markButton, refuseButton, isProposal }, row) {
  const { ids, state, overdue } = row;
  const mark = (text, to, isDone) => markButton(text, to, () => ids, { name: to, "aria-disabled": isDone && "true" });
  if (state === "refused") return html("span.actions", mark("Lift the refusal", "open"));
  if (isProposal) return html("span.actions", refuseButton("Refuse…", row));
  if (overdue) return html("span.actions", mark("Was done", "confirmed"), refuseButton("Was not done…", row));
  return html(
    "span.actions.steps",
    mark(state === "open" ? "Mark sent" : "✓ Sent", "sent", state !== "open"),
    mark(state === "confirmed" ? "✓ Done" : "Confirm", "confirmed", state === "confirmed"),
    refuseButton("Refuse…", row),
  );
}
