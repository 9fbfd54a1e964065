// The bar above the tabs, and the banners that say when the view is not the plan in force.

import { IN_FORCE, addressOf, go, here } from "../base/address.js";
import { badge, button, choice } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { keepingFocus } from "../base/focus.js";
import { wallClock } from "../base/time.js";
import { publishButton } from "../forms/sending.js";
import { statusBadge } from "../views/figures.js";
import { hasKey, useKey } from "./api.js";
import { approveButton, proposalAddress, proposalInWords } from "./proposal.js";
import { PROPOSAL, isUnfinished, mayWrite, newestVersion, session, watched } from "./session.js";
import { restoreButton } from "./versions.js";

export function showBar({ version, whatif, job } = {}) {
  const days = session.days.map(({ day }) => day);
  const versions = session.versions
    .toReversed()
    .map((each, index) =>
      index ? [each.version, `Version ${each.version}`] : ["", `Version ${each.version}, in force`],
    );
  const chooseVersion = (value) => value !== "what-if" && go(here().view, { ...IN_FORCE, version: value });
  const forget = () => (useKey(null), location.reload());
  const [bar, banner] = ["bar", "banner"].map((id) => document.getElementById(id));
  const controls = [
    days.length > 0 &&
      choice(days, session.day, (day) => go(here().view, { ...IN_FORCE, day }), { "aria-label": "Day" }),
    versions.length > 0 &&
      choice(
        [...(whatif ? [["what-if", job ? "Preview" : "Proposal"]] : []), ...versions],
        whatif ? "what-if" : version,
        chooseVersion,
        {
          "aria-label": "Version",
        },
      ),
    watched(html("span.state"), paintState),
    hasKey() && button(`Sign out ${session.caller.name ?? ""}`, forget, { title: `Role: ${session.caller.role}` }),
  ];
  keepingFocus(bar, () => fill(bar, controls));
  keepingFocus(banner, () => fill(banner, bannerOf(version, job), proposalBanner(whatif === PROPOSAL)));
}

function paintState(element) {
  const { stale, versions, jobs } = session;
  const isAlarming = versions.at(-1)?.status === "needs_attention";
  const link = stale
    ? badge("bad", "Offline")
    : jobs.some(isUnfinished)
      ? badge("busy", "Solving")
      : badge("good", "Live");
  fill(element, isAlarming && statusBadge({ status: "needs_attention" }), link);
}

/** A proposal that waits is announced in every view. The Overview of the plan in force has its card instead. */
function proposalBanner(isShown) {
  const [{ proposal }, { view, version, whatif }] = [session, here()];
  if (!proposal || (view === "overview" && !version && !whatif)) return null;
  const title = isShown ? "This is the proposal. It is not published." : "A proposal waits for approval.";
  const links = isShown
    ? [html("a", { href: addressOf(view, IN_FORCE) }, "Show the plan in force"), approveButton(proposal)]
    : html("a", { href: proposalAddress("orders") }, "Read its orders");
  return html("p.banner", html("b", title), html("span", proposalInWords(proposal)), links);
}

function bannerOf(version, job) {
  if (here().view === "report") return null;
  const back = html("a", { href: addressOf(here().view, IN_FORCE) }, "Show the plan in force");
  if (job?.version) return html("p.banner", html("b", `This preview was published as version ${job.version}.`), back);
  if (job) {
    const previews = mayWrite() && html("a", { href: addressOf("report", IN_FORCE) }, "Back to the previews");
    const title = html("b", `Preview${job.name ? ` “${job.name}”` : ""}. This plan is not published.`);
    return html("p.banner", title, previews, back, mayWrite() && publishButton(job, "Publish this plan"));
  }
  if (!version || Number(version) === newestVersion()) return null;
  const title = html("b", `This is version ${version}. Version ${newestVersion()} is in force.`);
  const isKnown = session.versions.some((each) => each.version === Number(version));
  return html("p.banner", title, back, mayWrite() && isKnown && restoreButton(Number(version), "Restore this version"));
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
