// The terms on which a report is solved: the longest hold, and the prices.

import { note } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { PRICES, number } from "../day/words.js";
import { amend, draft } from "./draft.js";
import { numberField, valuesOf } from "./pickers.js";

/** A scenario leaves out those that are as usual. */
function termsOf({ costs, max_hold_minutes = 10 }) {
  const { cancelled_trip, changed_order = costs.shunt } = costs;
  const usual = { missed_service: 10_000, wasted_km: 0, missed_request: 1000, changed_order };
  const derived = { delay_minute: cancelled_trip / 500, empty_run: cancelled_trip / 50, countermand: cancelled_trip };
  return { ...usual, ...derived, changed_turn: changed_order, ...costs, max_hold_minutes };
}

export function termsForm(version) {
  const element = html("form", { oninput, onsubmit: (event) => event.preventDefault() });

  function oninput() {
    const inForce = termsOf(version().scenario);
    amend({
      terms: Object.fromEntries(Object.entries(valuesOf(element)).filter(([name, value]) => value !== inForce[name])),
    });
  }

  function paint() {
    const terms = { ...termsOf(version().scenario), ...draft().terms };
    const open = element.querySelector("details")?.open || Object.keys(PRICES).some((name) => name in draft().terms);
    const prices = Object.entries(PRICES).map(([name, label]) => numberField(label, name, terms[name]));
    fill(
      element,
      html(
        "div.beside",
        numberField("Longest hold, in minutes", "max_hold_minutes", terms.max_hold_minutes, { max: 1440 }),
        note("With 0, no new holds."),
      ),
      html(
        "details",
        { open },
        html("summary", "Cost weights"),
        note("Once published, the weights and the longest hold stay for the rest of the day."),
        html("div.fields", prices),
      ),
    );
  }
  return { element, paint };
}

/** The draft's terms as a what-if has them, and the way back. */
export const termsAsSent = ({ max_hold_minutes, ...costs }) => ({ max_hold_minutes, costs });
export const termsIn = ({ max_hold_minutes, costs }) => ({
  ...costs,
  ...(typeof max_hold_minutes === "number" && { max_hold_minutes }),
});

export const termsInWords = (terms) =>
  Object.entries(terms).map(([name, value]) =>
    name in PRICES
      ? `${PRICES[name]} costs ${number(value, 4)}`
      : value
        ? `Holds of up to ${value} min`
        : "No new holds",
  );
