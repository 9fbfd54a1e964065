// The day's previews side by side, beside the plan in force.

import { IN_FORCE, addressOf } from "../base/address.js";
import { badge, button, card, note } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { keepingFocus } from "../base/focus.js";
import { seconds } from "../base/time.js";
import { grouped } from "../day/version.js";
import { counted, number, percent } from "../day/words.js";
import { finishButton, progressInWords } from "../live/jobs.js";
import { eventsInFull } from "../live/log.js";
import { action, complaint } from "../live/notices.js";
import { following, isUnfinished, newestVersion, readOrders, readVersion, session, watched } from "../live/session.js";
import { alertsOf } from "../views/alerts.js";
import { LOSSES, gapOf, statusBadge } from "../views/figures.js";
import { countdown } from "../views/order_parts.js";
import { decisionPrice } from "../views/units.js";
import { usualNow } from "./clock.js";
import { amend } from "./draft.js";
import { discardPreview, previewImprovement, publishButton } from "./sending.js";
import { termsIn, termsInWords } from "./terms.js";

const VIEWS = { overview: "Overview", orders: "Orders", graph: "Time–distance", diagram: "Unit diagram" };

const IMPROVING = "A small report changes only the trains near it. This previews a search of all the rest.";

/** Less is better in each. `of` takes a preview's `version` and its `fresh` orders. */
const MEASURES = [
  ...LOSSES.map(({ name, title }) => ({ title, of: ({ version }) => version.day.service_lost[name], inForce: true })),
  {
    title: "New orders",
    of: ({ fresh }) => fresh.length,
    more: ({ version, fresh: [first] }) => first && [`from ${first.time}, `, countdown(version, first)],
  },
  { title: "Sent orders taken back", of: ({ takes_back }) => takes_back },
  { title: "Empty runs", of: ({ version }) => version.trips.filter((trip) => trip.empty_run).length, inForce: true },
  { title: "Units short at night", of: ({ version }) => version.plan.figures?.end_of_day_short, inForce: true },
  {
    title: "Whole cost",
    of: ({ version: { plan } }) => plan.recovery?.whole_cost,
    more({ version: { plan } }) {
      const gap = gapOf(plan.recovery.whole_cost, plan.recovery.lower_bound);
      return gap !== null && `within ${percent(gap)} of the best`;
    },
  },
];

/** `onloaded` is called when a preview's report has been put in the draft. */
export function previewsCard({ version, onloaded }) {
  const place = html("div.scrolls");
  const improve = action("Improve the rest of the day", () => previewImprovement(version()));
  let painted;
  return watched(card("Previews", place, html("p.sends", improve, html("span.note", IMPROVING))), async () => {
    const { previews } = session;
    const state = JSON.stringify([
      newestVersion(),
      previews.map(({ job, current, overdue }) => [job.id, job.status, job.solved_on, current, overdue]),
    ]);
    if (state === painted) return;
    painted = state;
    const content = await Promise.all([readVersion({ version: newestVersion() }), ...previews.map(withPlan)]).then(
      ([inForce, ...columns]) =>
        columns.length ? comparison(inForce, columns, (each) => load(version(), each, onloaded)) : invitation(),
      complaint,
    );
    if (state === painted) keepingFocus(place, () => fill(place, content));
  });
}

const invitation = () =>
  note(
    "A preview shows what a report would do, and publishes nothing. Change the report and preview it again to compare options, such as holding trains against turning them.",
  );

async function withPlan(preview) {
  const { id, solved_on } = preview.job;
  if (!solved_on) return preview;
  const shown = { whatif: id, solvedOn: solved_on };
  const [version, orders] = await Promise.all([readVersion(shown), readOrders(shown)]);
  const known = new Set(session.orders.map((order) => order.id));
  return { ...preview, version, fresh: orders.filter((order) => !known.has(order.id)) };
}

function load(version, { what_if }, onloaded) {
  const now = seconds(what_if.now);
  amend({ events: what_if.events, terms: termsIn(what_if), now: now > usualNow(version) ? now : null, name: "" });
  onloaded();
}

function comparison(inForce, columns, onload) {
  const row = (title, first, cellOf) =>
    html(
      "tr",
      html("th", { scope: "row" }, title),
      html("td.note", [first]),
      columns.map((column) => html("td", { "data-key": column.job.id }, [cellOf(column)])),
    );
  const ifSolved = (cellOf) => (column) => column.version && cellOf(column);
  function measureRow({ title, of, more, inForce: isOfBoth }) {
    const values = columns.map(ifSolved(of)).filter((value) => typeof value === "number");
    const best = new Set(values.map(Math.round)).size > 1 && Math.round(Math.min(...values));
    const cell = (column) =>
      typeof of(column) === "number" && [
        Math.round(of(column)) === best ? badge("good", number(best)) : html("b", number(of(column))),
        html("span.note", " ", more?.(column)),
      ];
    return row(title, isOfBoth ? number(of({ version: inForce }) ?? 0) : "–", ifSolved(cell));
  }
  const hasDecisions = columns.some(({ version }) => version?.plan.decisions?.length);
  return html(
    "table.comparison",
    html(
      "thead",
      html(
        "tr",
        html("td"),
        html("th", "In force"),
        columns.map(({ job }) => html("th", { scope: "col" }, job.name)),
      ),
    ),
    html(
      "tbody",
      row("Report", `Version ${newestVersion()}`, (column) => reportOf(inForce, column)),
      row("State", statusBadge(inForce.plan), stateOf),
      MEASURES.map(measureRow),
      hasDecisions &&
        row(
          "Decisions cost",
          "",
          ifSolved(({ version }) => version.plan.decisions?.map((each) => html("div", decisionPrice(each)))),
        ),
      row("Needs attention", "", ifSolved(attentionOf)),
      row("Look closer", "", ifSolved(linksOf)),
      row("", "", (column) =>
        html(
          "p.sends",
          column.version && publishButton(column.job, "Publish"),
          button("Change", () => onload(column), { title: "Put its report in the form" }),
          action("Discard", () => discardPreview(column.job.id)),
        ),
      ),
    ),
  );
}

const reportOf = (version, { what_if, job }) => [
  html("div", what_if.now && html("b", `${what_if.now} `), eventsInFull(version, what_if.events)),
  what_if.improve && html("div", "Improve the rest of the day"),
  termsInWords(termsIn(what_if)).map((text) => html("div", text)),
  job.warnings?.map(({ message }) => html("b.warning", `! ${message}`)),
];

function stateOf({ job, version, current, overdue }) {
  if (isUnfinished(job)) {
    const latest = () => session.jobs.find(({ id }) => id === job.id) ?? job;
    const progress = () => progressInWords(latest());
    return [
      badge("busy", version ? `Solving again for version ${newestVersion()}` : "Solving"),
      following(progress, () => note(progress())),
      job.status === "running" && finishButton(job),
    ];
  }
  if (job.status !== "succeeded")
    return [badge("bad", job.status === "failed" ? "Failed" : "Stopped"), note(job.reason)];
  return [
    statusBadge(version.plan),
    note(current ? `On top of version ${job.solved_on}` : "A newer report is being planned"),
    overdue > 0 && html("b.warning", `! ${counted(overdue, "order")} overdue`),
  ];
}

function attentionOf({ version, job }) {
  const alerts = alertsOf(version, { whatif: job.id }).filter(({ tone }) => tone !== "plain");
  const group = ([label, list]) =>
    html(
      "details",
      html("summary", badge(list[0].tone, `${label}: ${list.length}`)),
      html(
        "ul.list.scrolls.short",
        list.map(({ text }) => html("li", text)),
      ),
    );
  return alerts.length ? [...grouped(alerts, ({ label }) => [label])].map(group) : "Nothing";
}

function linksOf({ job }) {
  const link = ([view, title]) => html("a", { href: addressOf(view, { ...IN_FORCE, whatif: job.id }) }, title);
  return html("p.chips", Object.entries(VIEWS).map(link));
}
