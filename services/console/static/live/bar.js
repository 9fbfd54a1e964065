// The bar above the tabs, and the banners that say when the view is not the plan in force.

import { addressOf, go, here } from "../base/address.js";
import { badge, button, choice } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { wallClock } from "../base/time.js";
import { publishButton } from "../forms/preview.js";
import { statusBadge } from "../views/figures.js";
import { hasKey, useKey } from "./api.js";
import { isUnfinished, mayWrite, newestVersion, session, watched } from "./session.js";

const IN_FORCE = { version: null, whatif: null, against: null };

export function showBar({ version, whatif } = {}) {
  const days = session.days.map(({ day }) => day);
  const versions = session.versions
    .toReversed()
    .map((each, index) =>
      index ? [each.version, `Version ${each.version}`] : ["", `Version ${each.version}, in force`],
    );
  const chooseVersion = (value) => value !== "what-if" && go(here().view, { ...IN_FORCE, version: value });
  const forget = () => (useKey(null), location.reload());
  fill(
    document.getElementById("bar"),
    days.length > 0 &&
      choice(days, session.day, (day) => go(here().view, { ...IN_FORCE, day }), { "aria-label": "Day" }),
    versions.length > 0 &&
      choice([...(whatif ? [["what-if", "What-if"]] : []), ...versions], whatif ? "what-if" : version, chooseVersion, {
        "aria-label": "Version",
      }),
    watched(html("span.state"), paintState),
    hasKey() && button(`Sign out ${session.caller.name ?? ""}`, forget, { title: `Role: ${session.caller.role}` }),
  );
  fill(document.getElementById("banner"), bannerOf(version, whatif));
}

function paintState(element) {
  const { stale, versions, jobs } = session;
  const isAlarming = versions.at(-1)?.status === "needs_attention";
  const link = stale
    ? badge("bad", "Offline")
    : jobs.some(isUnfinished)
      ? badge("busy", "Solving")
      : badge("good", "Live");
  fill(element, isAlarming && statusBadge("needs_attention"), link);
}

function bannerOf(version, whatif) {
  if (here().view === "report") return null;
  const back = html("a", { href: addressOf(here().view, IN_FORCE) }, "Show the plan in force");
  if (whatif) {
    const preview = mayWrite() && html("a", { href: addressOf("report", IN_FORCE) }, "Back to the report");
    return html(
      "p.banner",
      html("b", "What-if. This plan is not published."),
      preview,
      back,
      mayWrite() && publishButton(whatif),
    );
  }
  const isOld = version && Number(version) !== newestVersion();
  return (
    isOld && html("p.banner", html("b", `This is version ${version}. Version ${newestVersion()} is in force.`), back)
  );
}

export function showStale(stale) {
  if (stale === session.stale) return;
  session.stale = stale;
  const since = session.heardAt
    ? `This view is stale: it was last known to be right at ${wallClock(session.heardAt)}.`
    : "";
  document.body.classList.toggle("stale", stale);
  fill(
    document.getElementById("lost"),
    stale && html("p.banner.lost", html("b", "✕ The connection is lost."), since, " Trying again…"),
  );
}
