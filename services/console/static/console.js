// The console: sign in, follow the service's events, and show what the address asks for.

import { IN_FORCE, addressOf, go, here, remember } from "./base/address.js";
import { choice, labelled, note } from "./base/controls.js";
import { fill, html } from "./base/dom.js";
import { showAlone, showView } from "./base/frame.js";
import { differencesOf } from "./day/differences.js";
import { loadDayButton } from "./forms/new_day.js";
import { reporting } from "./forms/reporting.js";
import { Refusal, Unreachable, get, hasKey, useKey } from "./live/api.js";
import { showBar, showStale } from "./live/bar.js";
import { liveControls } from "./live/controls.js";
import { checkFeed } from "./live/feed.js";
import { jobsCard } from "./live/jobs.js";
import { complaint, tell } from "./live/notices.js";
import {
  PROPOSAL,
  announce,
  mayWrite,
  newestVersion,
  noteJob,
  noteMarks,
  readOrders,
  readVersion,
  readState,
  session,
} from "./live/session.js";
import { follow } from "./live/stream.js";
import { versions } from "./live/versions.js";
import { PLAN_VIEWS } from "./views/all.js";

let showings = 0;
/** The address and the newest plan that the page was last drawn for. */
let drawn = null;

const previewJob = (id) => session.previews.find(({ job }) => job.id === id)?.job;

/** A proposal is solved again under the same address, so this tells one of its plans from the next. */
function proposalState() {
  const { tag, based_on, now, disruptions, approved, recovery } = session.proposal ?? {};
  return JSON.stringify([tag, based_on, now, disruptions, approved, recovery]);
}

const situation = () =>
  JSON.stringify([
    session.day,
    session.versions.at(-1),
    session.days.map(({ day }) => day).sort(),
    previewJob(here().whatif)?.solved_on,
    proposalState(),
  ]);

let refreshing = Promise.resolve();

/** Read the service's state anew, and draw again if that has changed what is shown. One runs at a time. */
const refresh = () => (refreshing = refreshing.then(catchUp, catchUp));

async function catchUp() {
  const { day } = here();
  await readState(day);
  if (here().day !== day) return catchUp();
  // The day is kept in the address, or news of another day would take the console there.
  if (session.day && here().day !== session.day) {
    if (here().day) tell(`There is no day ${here().day}; showing ${session.day}.`);
    remember({ day: session.day, ...(here().day && IN_FORCE) });
  }
  if (here().whatif === PROPOSAL && !session.proposal) remember(IN_FORCE);
  if (drawn !== situation()) await show();
  announce();
}

async function show() {
  const turn = ++showings;
  const seen = situation();
  let shown = {};
  try {
    shown = await wanted();
    const context = newestVersion() && (await contextFor(shown));
    if (turn !== showings) return;
    showBar(shown);
    if (context) showView([...PLAN_VIEWS, versions, ...(mayWrite() ? [reporting] : [])], context);
    else if (session.day) showAlone(html("h1", `${session.day} has no plan yet`), jobsCard());
    else
      showAlone(
        html("h1", "There are no days yet"),
        note("A day begins with a scenario: its timetable, units and depots."),
        mayWrite() && html("p", loadDayButton({ class: "primary" })),
      );
  } catch (error) {
    if (error.status !== 404 && error.status !== 422) throw error;
    showBar(shown);
    showAlone(complaint(error), html("a", { href: addressOf("overview", IN_FORCE) }, "Show the plan in force"));
  }
  drawn = seen;
}

/** The plan that the address asks for: a `version`, the proposal, or the preview `whatif` with its `job`. */
async function wanted() {
  const { view, whatif, version } = here();
  if (view === "report") return { version: newestVersion() };
  if (!whatif) return { version: version ?? newestVersion() };
  if (whatif === PROPOSAL)
    return session.proposal ? { whatif, solvedOn: proposalState() } : { version: newestVersion() };
  const job = previewJob(whatif) ?? (await get(`v1/jobs/${encodeURIComponent(whatif)}`));
  return { whatif, job, solvedOn: job.solved_on };
}

async function contextFor(shown) {
  const { whatif, job } = shown;
  const isInForce = Number(shown.version) === newestVersion();
  const latest = whatif ? (job?.solved_on ?? job?.based_on ?? newestVersion()) : shown.version - 1;
  const against = ["diagram", "depots"].includes(here().view) ? Math.min(Number(here().against ?? latest), latest) : 0;
  // With the connection lost, the plan's own list of changes stands in for an earlier version that is not at hand.
  const orNone = (error) => (error instanceof Unreachable || error.status === 503 ? null : Promise.reject(error));
  const [version, earlier, orders] = await Promise.all([
    readVersion(shown),
    against > 0 && readVersion({ version: against }).catch(orNone),
    !isInForce && ["overview", "orders"].includes(here().view) ? readOrders(shown) : [],
  ]);
  const options = d3.range(latest, 0, -1).map((each) => [each, `Against version ${each}`]);
  const compare = (value) => go(here().view, { against: value });
  return {
    version,
    day: session.day,
    orders: () => (isInForce ? session.orders : orders),
    name: whatif
      ? `${job ? "Preview" : "Proposal"}${job?.name ? ` “${job.name}”` : ""}, not published`
      : `Version ${shown.version}${isInForce ? ", in force" : ""}`,
    differences: against > 0 ? differencesOf(version, earlier || null, `version ${earlier ? against : latest}`) : null,
    comparison: () =>
      latest > 0 && choice([...options, [0, "No comparison"]], against, compare, { "aria-label": "Compare" }),
    live: liveControls(version, shown, isInForce),
  };
}

async function heard(kind, data) {
  if (kind === "job") {
    const before = session.jobs.find(({ id }) => id === data.id)?.status;
    noteJob(data);
    if (data.day === session.day && data.status !== before && (data.status !== "running" || data.name)) await refresh();
    else announce();
  } else if (kind === "marks") {
    noteMarks(data);
    announce();
  } else if (kind && kind !== "orders") {
    await refresh();
    if (kind === "schedule" && data.day === session.day) tell(`Version ${data.version} is published.`);
  } else announce(); // Even a sign of life means that time has passed, and with it deadlines.
  session.heardAt = Date.now();
}

async function opened() {
  session.caller = await get("v1/me");
  checkFeed();
  if (session.stale) drawn = null;
  await refresh();
  session.heardAt = Date.now();
  showStale(false);
  announce();
}

/** False ends the following: without a good key there is no use in trying again. */
function lost(error) {
  if (error instanceof Refusal && error.status === 401) {
    askForKey();
    return false;
  }
  if (error && !(error instanceof Refusal || error instanceof Unreachable)) reportError(error);
  showStale(true);
  announce();
  return true;
}

function askForKey() {
  const attributes = { type: "password", required: true, autocomplete: "current-password", pattern: "\\s*[!-~]+\\s*" };
  const key = html("input", attributes);
  const onsubmit = (event) => (
    event.preventDefault(),
    useKey(key.value.trim()),
    (event.target.inert = true),
    connect()
  );
  const refused = hasKey() && html("p.complaint", { role: "alert" }, "✕ The service does not know that key.");
  useKey(null);
  showStale(false);
  [session.caller, drawn] = [null, null];
  showings++;
  for (const id of ["bar", "banner"]) fill(document.getElementById(id));
  showAlone(
    html(
      "form.card",
      { onsubmit },
      html("h1", "This service asks for a key"),
      refused,
      html("input", { hidden: true, autocomplete: "username", value: "rerail" }), // For password managers.
      labelled("Key", key),
      html("button.primary", "Open the console"),
    ),
  );
  key.focus();
}

const connect = () => follow({ opened, heard, lost });

addEventListener("hashchange", async () => {
  if (!session.caller) return;
  fill(document.getElementById("trouble"));
  drawn = null;
  try {
    await (here().day === session.day ? show() : refresh());
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
    tell(`That could not be shown. ${error.message}`);
  }
});
connect();
