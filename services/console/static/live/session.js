// What the console knows of the service, and who wants to hear when it changes.

import { fill, html } from "../base/dom.js";
import { keepingFocus } from "../base/focus.js";
import { DAY, HOUR, realTime, useZone } from "../base/time.js";
import { versionOf } from "../day/version.js";
import { get, pathOf } from "./api.js";

const VERSIONS_KEPT = 12;
/** The hour at which one day gives way to the next. */
const NIGHT = 3 * HOUR;
const JOBS_READ = 30;

/** In the address and in what is `shown`, the proposal stands where the id of a preview would. */
export const PROPOSAL = "proposal";

export const session = {
  caller: null,
  days: [],
  /** The name of the day shown, with its versions, log of disruptions, jobs (newest first), orders and previews. */
  day: null,
  versions: [],
  log: [],
  jobs: [],
  orders: [],
  previews: [],
  /** The plan that waits for approval, if any, and the log of what people did, oldest first. */
  proposal: null,
  actions: [],
  workers: null,
  /** By job id, the `{seconds, cost, bound}` heard so far. */
  progress: new Map(),
  heardAt: null,
  stale: false,
};

const loaded = new Map();
const watchers = new Map();

export const mayWrite = () => session.caller.role !== "read";
export const newestVersion = () => session.versions.at(-1)?.version;
export const summaryOf = (day) => session.days.find((each) => each.day === day);
export const isUnfinished = (job) => ["queued", "running"].includes(job.status);

/** Paint an element now, and whenever the session changes while it is on the page. */
export function watched(element, paint) {
  watchers.set(element, paint);
  paint(element);
  return element;
}

/** An element that holds what `draw` gives, drawn again whenever the session changes what `stateOf` gives. */
export function following(stateOf, draw) {
  let drawn;
  return watched(html("div.following"), (element) => {
    const state = JSON.stringify(stateOf());
    if (state !== drawn) keepingFocus(element, () => fill(element, draw()));
    drawn = state;
  });
}

export function announce() {
  for (const [element, paint] of [...watchers]) {
    if (element.isConnected) paint(element);
    else watchers.delete(element);
  }
}

export function isRunning({ date, timezone }) {
  const time = realTime({ date, timezone: timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone });
  return time !== null && NIGHT <= time && time < DAY + NIGHT;
}

/** Today by the calendar; or else a day whose clock has started; or else the one that changed last. */
const runningDay = (days) => days.find(isRunning) ?? days.find(({ date, newest }) => !date && newest?.now) ?? days[0];

/** Read the days, and all about the one that is wanted, or else the one that is running. */
export async function readState(wanted) {
  const { days } = await get("v1/days");
  const summary = days.find((each) => each.day === wanted) ?? runningDay(days) ?? {};
  const { day = null, newest, has_proposal, created_at } = summary;
  const known = day === session.day && created_at === summaryOf(day)?.created_at ? session.actions : [];
  const [{ versions = [] }, { disruptions = [] }, { jobs = [] }, { what_ifs = [] }, { workers }] = await Promise.all([
    day ? get(pathOf(day, "/schedules")) : {},
    day ? get(pathOf(day, "/disruptions")) : {},
    day ? get("v1/jobs", { day, limit: JOBS_READ }) : {},
    newest ? get(pathOf(day, "/what-ifs")) : {},
    // A store that is full answers 503 here, and still serves its plans.
    get("readyz").catch((error) => (error.status === 503 ? { workers: null } : Promise.reject(error))),
  ]);
  const [{ orders = [] }, proposal, { entries = [] }] = await Promise.all([
    versions.length ? get(pathOf(day, "/orders"), { version: versions.at(-1).version }) : {},
    // Another desk may have approved it since the days were read.
    has_proposal && get(pathOf(day, "/proposal")).catch((error) => error.status !== 404 && Promise.reject(error)),
    versions.length ? get(pathOf(day, "/log"), { after: known.at(-1)?.number }) : {},
  ]);
  Object.assign(session, { days, day, versions, log: disruptions, jobs, orders, previews: what_ifs, workers });
  Object.assign(session, { proposal: proposal || null, actions: [...known, ...entries] });
  useZone(summary.timezone);
  jobs.forEach(noteProgress);
}

export async function readPreviews() {
  const { day } = session;
  const { what_ifs } = await get(pathOf(day, "/what-ifs"));
  if (day === session.day) session.previews = what_ifs;
}

export function noteMarks({ day, orders }) {
  const marked = new Map(orders.map((order) => [order.id, order]));
  if (day === session.day) session.orders = session.orders.map((order) => marked.get(order.id) ?? order);
}

/** The query that names a published `version`, a preview or the proposal. */
export const queryOf = ({ version, whatif }) =>
  whatif === PROPOSAL ? { proposal: true } : whatif ? { what_if: whatif } : { version };

export const readOrders = async (shown) => (await get(pathOf(session.day, "/orders"), queryOf(shown))).orders;

export function noteJob(job) {
  if (job.day !== session.day) return;
  const index = session.jobs.findIndex(({ id }) => id === job.id);
  if (index < 0) session.jobs = [job, ...session.jobs.slice(0, JOBS_READ - 1)];
  else if (isUnfinished(session.jobs[index]) || !isUnfinished(job)) session.jobs[index] = job;
  noteProgress(job);
  for (const id of session.progress.keys())
    if (!session.jobs.some((each) => each.id === id)) session.progress.delete(id);
}

function noteProgress({ id, solve_seconds: seconds, cost, lower_bound }) {
  const bound = lower_bound || null; // A bound of 0 says nothing, and would flatten the chart.
  const samples = session.progress.get(id) ?? [];
  if (seconds === null || (cost ?? bound) === null) return;
  session.progress.set(id, [...samples.filter((sample) => sample.seconds < seconds), { seconds, cost, bound }]);
}

/** A published `version` of the day shown, or a preview as `solvedOn` a version. Neither changes, so a few are kept. */
export function readVersion({ version, whatif, solvedOn }) {
  const key = JSON.stringify([session.day, summaryOf(session.day).created_at, whatif ?? Number(version), solvedOn]);
  const reading = loaded.get(key) ?? fetched(session.day, version, whatif);
  loaded.delete(key);
  loaded.set(key, reading);
  reading.catch(() => loaded.delete(key));
  if (loaded.size > VERSIONS_KEPT) loaded.delete(loaded.keys().next().value);
  return reading;
}

async function fetched(name, version, whatif) {
  const unpublished = whatif === PROPOSAL ? "/proposal" : `/what-ifs/${encodeURIComponent(whatif)}`;
  const base = pathOf(name, whatif ? unpublished : `/schedules/${Number(version)}`);
  const view = (path) => get(pathOf(name, path), queryOf({ version, whatif }));
  const [scenario, plan, day, { events }, fleet] = await Promise.all([
    get(`${base}/scenario`),
    get(whatif ? `${base}/schedule` : base),
    view("/whole-day"),
    view("/active-events"),
    view("/km-left"),
  ]);
  return versionOf({ scenario, plan, day, events, fleet });
}
