// What the console has to say beside its views: lasting banners, toasts, and refusals.

import { button } from "../base/controls.js";
import { fill, html } from "../base/dom.js";

const TOAST_MS = 8000;
let fading;

export function tell(text) {
  const toast = fill(document.getElementById("toast"), html("p", text));
  clearTimeout(fading);
  fading = setTimeout(() => fill(toast), TOAST_MS);
}

export function complaint(error) {
  const causes = (error.errors ?? []).map(({ field, cause }) => html("li", field ? `${field}: ${cause}` : cause));
  return html(
    "div.complaint",
    { role: "alert" },
    causes.length ? ["✕ Refused:", html("ul", causes)] : `✕ ${error.message}`,
  );
}

/** A button that waits for its `work`, cannot be pressed twice meanwhile, and says what went wrong. */
export function action(text, work, attributes) {
  const pressed = button(text, () => attempt(pressed, work), attributes);
  return pressed;
}

/** The button is not `disabled` meanwhile, since that would take the keyboard's focus from it. */
export async function attempt(pressed, work) {
  if (pressed.ariaDisabled) return;
  pressed.ariaDisabled = "true";
  const trouble = fill(document.getElementById("trouble"));
  try {
    await work();
  } catch (error) {
    fill(
      trouble,
      complaint(error),
      button("Dismiss", () => fill(trouble)),
    );
  } finally {
    pressed.ariaDisabled = null;
  }
}

/** What the service warns of in an answer stays in view until it is dismissed. */
export function warnOf(warnings = []) {
  const place = document.getElementById("warnings");
  const lines = warnings.map((warning) => html("b", `! ${warning.message ?? warning}`));
  fill(
    place,
    lines.length > 0 &&
      html(
        "p.banner",
        lines,
        button("Dismiss", () => fill(place)),
      ),
  );
}

/**
 * Ask a question, and give the text of the answer that is chosen, or "" for Cancel. Cancel has the focus, unless the
 * explanation holds a field; Enter in that field gives the last answer.
 */
export function confirmed(question, explanation, ...answers) {
  return new Promise((resolve) => {
    const onclose = () => (dialog.remove(), resolve(dialog.returnValue));
    const onkeydown = (event) => {
      if (event.key === "Enter" && event.target.matches("input"))
        (event.preventDefault(), dialog.close(answers.at(-1)));
    };
    const buttons = [
      button("Cancel", () => dialog.close(), { autofocus: true }),
      answers.map((text) => button(text, () => dialog.close(text), { class: text === answers.at(-1) && "primary" })),
    ];
    const body = html(
      "div.card.caution",
      html("h1", question),
      html("div.column", explanation),
      html("p.sends", buttons),
    );
    const dialog = html("dialog", { role: "alertdialog", "aria-label": question, onclose, onkeydown }, body);
    document.body.append(dialog);
    dialog.showModal();
  });
}
