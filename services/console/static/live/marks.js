// Marking orders as sent, confirmed or refused.

import { labelled, note } from "../base/controls.js";
import { html } from "../base/dom.js";
import { pathOf, post } from "./api.js";
import { action, confirmed, tell } from "./notices.js";
import { announce, noteMarks, queryOf, session } from "./session.js";

const DESK = "rerail-desk";

/** The controls that mark the orders of the plan that is `shown`. Those of a proposal can only be refused. */
export function markingOf(shown, isProposal) {
  async function mark(ids, state, reason) {
    const by = localStorage.getItem(DESK)?.trim() || undefined;
    const answer = await post(
      pathOf(session.day, "/orders/marks"),
      { ids, state, reason, by },
      { query: queryOf(shown) },
    );
    noteMarks(answer);
    if (answer.job_id)
      tell(`The day is being planned again, ${state === "refused" ? "without" : "free to use"} that order.`);
  }

  /** `ids()` are asked for at the press. */
  function markButton(text, state, ids, { ondone, ...attributes } = {}) {
    const work = async () => (await mark(ids(), state), ondone?.(), announce());
    return action(text, work, { "data-mark": state, ...attributes });
  }

  function refuseButton(text, { id, time, text: words, overdue }) {
    async function refuse() {
      const reason = html("input.wide", { maxlength: 200, autofocus: true, placeholder: "Such as No driver" });
      const effect = overdue
        ? "The plan took it as done, and will be put right."
        : "The day is planned again without it, until the refusal is lifted.";
      const explanation = [html("p", html("b", `${time} `), words), labelled("Reason", reason), note(effect)];
      const [question, yes] = overdue ? ["Was this not done?", "It was not done"] : ["Refuse this order?", "Refuse it"];
      if (!(await confirmed(question, explanation, yes))) return;
      await mark([id], "refused", reason.value.trim() || undefined);
      announce();
    }
    return action(text, refuse, { name: "refused", "data-mark": "refused" });
  }

  return { markButton, refuseButton, deskField, isProposal };
}

/** A key names who marks. Where the service has no keys, the dispatcher may. */
function deskField() {
  const oninput = ({ target }) => localStorage.setItem(DESK, target.value);
  const attributes = {
    name: "desk",
    maxlength: 64,
    placeholder: "Name or desk",
    value: localStorage.getItem(DESK),
    oninput,
  };
  return !session.caller.name && html("label.tick", "Marked by", html("input.desk", attributes));
}
