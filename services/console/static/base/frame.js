// The tabs, and the view under them. A view is `{id, title, draw(root, context), measured?}`.

import { addressOf, go, here } from "./address.js";
import { fill, html } from "./dom.js";
import { focusView, isTyping, keepingFocus } from "./focus.js";

const RESIZE_DELAY_MS = 150;

/** What is on the page: the `views`, the `view` among them, its `context`, and the `update` that it gave. */
let shown = null;
let wantsFocus = false;
let resizing;

/**
 * `context` is what a view may know: the `version` shown, its `differences` from another, and `live` if there is a
 * service. A view that people type in returns `update(context)`, which then takes the place of drawing it again.
 */
export function showView(views, context) {
  const view = views.find(({ id }) => id === here().view) ?? views[0];
  const [tabs, main] = ["nav", "main"].map((tag) => document.querySelector(tag));
  keepingFocus(tabs, () => fill(tabs, views.map(tabTo(view))));
  tabs.querySelector("[aria-current]").scrollIntoView({ block: "nearest", inline: "nearest" });
  document.title = `${view.title} · ${context.version.scenario.name} · Rerail`;
  const isSame = shown?.view === view && shown.context.day === context.day;
  const scrolled = isSame ? main.scrollTop : 0;
  let update = isSame && shown.update;
  main.dataset.view = view.id;
  if (update) update(context);
  else update = keepingFocus(main, () => view.draw(fill(main), context));
  shown = { views, view, context, update: typeof update === "function" && update };
  if (wantsFocus) focusView();
  wantsFocus = false;
  main.scrollTop = scrolled;
}

const tabTo = (current) => (view, index) =>
  html(
    `a.tab-${view.id}`,
    {
      href: addressOf(view.id),
      title: `Key ${index + 1}`,
      "aria-keyshortcuts": index + 1,
      "aria-current": view === current && "page",
      // A click that has no `detail` came from the keyboard.
      onclick: (event) => event.detail || enter(view.id),
    },
    view.title,
  );

/** Go to a view, and take the keyboard's focus into it. */
export function enter(id, changes) {
  wantsFocus = location.hash !== addressOf(id, changes) && (id !== shown?.view.id || Boolean(changes));
  if (wantsFocus) go(id, changes);
  else focusView();
}

/** Show something that is no view, such as the request for a key. */
export function showAlone(...content) {
  shown = null;
  fill(document.querySelector("nav"));
  fill(document.querySelector("main"), html("div.alone", content)).dataset.view = "";
}

addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => shown?.view.measured && showView(shown.views, shown.context), RESIZE_DELAY_MS);
});

addEventListener("keydown", (event) => {
  if (!shown || isTyping(event)) return;
  const view = shown.views[Number(event.key) - 1];
  const search = event.key === "/" && document.querySelector("main [type=search]");
  if (view || search) event.preventDefault();
  if (view) enter(view.id);
  if (search) search.focus();
});

document.getElementById("skip").addEventListener("click", focusView);
