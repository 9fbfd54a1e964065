// The Versions view: each published plan against the one before it, restoring one, and the reports behind them.

import { IN_FORCE, addressOf } from "../base/address.js";
import { badge, card, note, table } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { enter } from "../base/frame.js";
import { wallClock } from "../base/time.js";
import { changesInWords, lossesInWords, statusBadge } from "../views/figures.js";
import { freshId, pathOf, post } from "./api.js";
import { eventsInFull, logCard, reportsCard } from "./log.js";
import { action, confirmed, warnOf } from "./notices.js";
import { mayWrite, newestVersion, readVersion, session } from "./session.js";

export const versions = { id: "versions", title: "Versions", draw };

function draw(root, { version }) {
  const headings = ["Version", "Clock", "For", "Published", "Service lost", "Against the one before", "#"];
  const rows = session.versions.toReversed().map((each) => versionRow(version, each));
  fill(
    root,
    card(
      "Versions",
      note("Service lost is for the whole day. Two versions are compared over the same hours, from the clock on."),
      html("div.scrolls.versions", { tabindex: 0, "data-main": true }, table(headings, rows)),
    ),
    reportsCard(version),
    logCard(version),
  );
}

function versionRow(version, each) {
  const isInForce = each.version === newestVersion();
  const href = addressOf("overview", { ...IN_FORCE, version: !isInForce && each.version });
  const previewer = each.previewed_by && `previewed by ${each.previewed_by}`;
  return {
    "aria-current": String(isInForce),
    "data-key": each.version,
    cells: [
      [
        html("a.whole", { href }, `Version ${each.version}`),
        each.status === "needs_attention" && html("div", statusBadge(each)),
      ],
      html("b", each.now ?? "–"),
      [each.name && html("b", `${each.name}: `), causeOf(version, each)],
      [
        html("span.whole", wallClock(each.published_at)),
        each.published_by && ` by ${each.published_by}`,
        previewer && note(previewer),
      ],
      each.service_lost ? lossesInWords(each.service_lost) : "–",
      each.figures_before && !each.restored_from ? changesInWords(version, each.figures_before, each.figures) : "–",
      isInForce ? badge("good", "In force") : mayWrite() && restoreButton(each.version, "Restore"),
    ],
  };
}

function causeOf(version, { version: ordinal, disruptions, restored_from }) {
  if (restored_from) return `Version ${restored_from} restored`;
  const events = session.log
    .filter(({ id }) => disruptions.includes(id))
    .flatMap(({ disruption }) => disruption.events);
  return eventsInFull(version, events) || (disruptions.length && ordinal > 1 ? "Planned again" : "First plan");
}

export function restoreButton(wanted, text) {
  async function restore() {
    const newest = session.versions.at(-1);
    const explanation = consequencesOf(await readVersion({ version: newest.version }), wanted);
    if (!(await confirmed(`Restore version ${wanted}?`, explanation, `Restore version ${wanted}`))) return;
    const options = { query: { based_on: newest.version }, headers: { "Idempotency-Key": freshId("restore") } };
    await post(pathOf(session.day, `/schedules/${wanted}/restore`), undefined, options);
    warnOf([]);
    enter("overview", IN_FORCE);
  }
  return action(text, restore);
}

function consequencesOf(inForce, wanted) {
  const { now } = session.versions.find(({ version }) => version === wanted);
  const since = new Set(
    session.versions.filter(({ version }) => version > wanted).flatMap(({ disruptions }) => disruptions),
  );
  const later = session.log.filter(({ id, state }) => state === "applied" && since.has(id));
  const undone = later.filter(({ job }) => !job.realtime);
  const item = ({ disruption }) =>
    html("li", html("b", disruption.now), html("span", eventsInFull(inForce, disruption.events) || "Other weights"));
  return [
    html(
      "p",
      `It is published again as version ${newestVersion() + 1}, with its clock at ${now ?? "the start of the day"}. `,
      undone.length > 0 && "These reports no longer apply:",
    ),
    undone.length > 0 && html("ul.list.scrolls.short", undone.map(item)),
    later.length > undone.length && html("p", "What the realtime feed has said since is kept, and planned again."),
    note("Orders that were sent, and that it does not want, get a countermand. No version is deleted."),
  ];
}
