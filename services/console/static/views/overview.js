// The overview: what needs attention, the plan's figures, and the disruptions that are active.

import { card, note } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { eventInWords } from "../day/words.js";
import { attention, concernsOf } from "./attention.js";
import { costInWords, figureTiles, statusBadge } from "./figures.js";

export const overview = { id: "overview", title: "Overview", measured: true, draw };

function draw(root, { edition, name, live }) {
  const { plan, day } = edition;
  const events = edition.events.filter((event) => event.kind !== "decide");
  const item = (event) => html("li", html("span", eventInWords(edition, event)), live?.actionsOn(event));
  fill(
    root,
    live ? live.attention(concernsOf(edition)) : attention(concernsOf(edition)),
    card(
      name,
      html(
        "p.summary",
        statusBadge(plan.status),
        `${day.now ? `From ${day.now}` : "The whole day"}: ${costInWords(plan)}.`,
        plan.changes && " Figures are against the plan before it, for the same hours.",
      ),
      figureTiles(plan),
    ),
    html(
      "div.columns",
      html(
        "div.column",
        card("Active disruptions", events.length ? html("ul.list", events.map(item)) : note("None.")),
        live?.history(),
      ),
      live && html("div.column", live.jobs()),
    ),
  );
}
