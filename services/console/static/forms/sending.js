// What becomes of a draft: it is previewed, and it or one of its previews is published.

import { IN_FORCE } from "../base/address.js";
import { note } from "../base/controls.js";
import { html } from "../base/dom.js";
import { enter } from "../base/frame.js";
import { clock, seconds } from "../base/time.js";
import { runningTime } from "../day/present.js";
import { pathOf, post, send } from "../live/api.js";
import { action, confirmed, tell, warnOf } from "../live/notices.js";
import { announce, newestVersion, readPreviews, readVersion, session } from "../live/session.js";
import { mayMoveClock, usualNow } from "./clock.js";
import { amend, asSent, discard, draft, keep } from "./draft.js";
import { termsAsSent } from "./terms.js";

const previewPath = (id, rest = "") => pathOf(session.day, `/what-ifs/${encodeURIComponent(id)}${rest}`);

const reportAt = (now) => ({
  id: draft().key,
  now: clock(now),
  events: draft().events.map((event) => asSent(event, now)),
});

/** A report that is previewed twice replaces its preview. Any other that has no name gets the next letter. */
function nameOfPreview() {
  const { previews } = session;
  const isFree = (name) => !previews.some(({ job }) => job.name === name);
  return (
    draft().name.trim() ||
    (previews.find(({ what_if }) => what_if.id === draft().key)?.job.name ??
      [..."ABCDEFGHI"].map((letter) => `Option ${letter}`).find(isFree))
  );
}

export async function preview(version, now) {
  await post(pathOf(session.day, "/what-ifs"), {
    ...reportAt(now),
    ...termsAsSent(draft().terms),
    name: nameOfPreview(),
  });
  keep({ name: "" });
  await readPreviews();
  announce();
}

export async function publishReport(version, now) {
  if (Object.keys(draft().terms).length)
    throw new Error("Other cost weights, or another longest hold, need a preview.");
  if (!(await mayMoveClock(version, now))) return;
  // The time is settled first, so that a second press after a lost answer sends the very same report.
  keep({ now });
  const report = reportAt(now);
  const { warnings } = await post(pathOf(session.day, "/disruptions"), report, {
    headers: { "Idempotency-Key": report.id },
  });
  discard();
  tell("The report is sent. Its plan is published as soon as it is solved.");
  await settle(report.events, warnings);
}

/**
 * Publish a plan that has waited since it was solved for the time `solvedAt`. If some of its orders have fallen due
 * meanwhile, the dispatcher is asked first. The answer is the service's, or null if they think better of it.
 */
export async function publishWaiting(path, query, solvedAt) {
  const inForce = await readVersion({ version: newestVersion() });
  const isLater = runningTime(inForce) === null && draft().now > solvedAt;
  const publish = (if_overdue) =>
    post(path, undefined, { query: { ...query, now: isLater && clock(draft().now), if_overdue } });
  try {
    return await publish("refuse");
  } catch (error) {
    if (!error.type?.endsWith("overdue-orders")) throw error;
    const [anyway, again] = ["Publish it as it is", "Solve it again"];
    const explanation = [
      html("p", `${error.message.split(";")[0]}.`),
      note("Solving it again from now gives orders that can still be carried out."),
      note("If you publish it as it is, say of each overdue order whether it was done."),
    ];
    const answer = await confirmed("This plan has overdue orders", explanation, anyway, again);
    if (answer === again) return { ...(await publish("solve")), isSolvedAgain: true };
    return answer ? publish("warn") : null;
  }
}

/** A preview with no events, in which the solver may change anything in the rest of the day. */
export async function previewImprovement(version) {
  const now = clock(draft().now ?? usualNow(version));
  await post(pathOf(session.day, "/what-ifs"), { now, events: [], improve: true, name: "Improved" });
  await readPreviews();
  announce();
}

/** `job` is the preview's as it is on the screen. One that the day has overtaken is first solved again. */
export function publishButton(job, text) {
  async function publish() {
    const [inForce, seen] = await Promise.all([
      readVersion({ version: newestVersion() }),
      readVersion({ whatif: job.id, solvedOn: job.solved_on }),
    ]);
    if (!(await mayMoveClock(inForce, seconds(seen.day.now) ?? 0))) return;
    const events = session.previews.find((each) => each.job.id === job.id)?.what_if.events;
    const query = { solved_on: job.solved_on, if_stale: "solve" };
    const answer = await publishWaiting(previewPath(job.id, "/adopt"), query, seconds(seen.day.now));
    if (!answer) return;
    if (answer.isSolvedAgain && !answer.version) {
      tell("The preview is being solved again from now. Look at it before you publish it.");
      return enter("report", IN_FORCE);
    }
    if (!answer.version) tell("The day has moved on. The report is solved once more, and then published.");
    if (events) dropFromDraft(events);
    await settle(events, answer.warnings ?? job.warnings);
  }
  return action(text, publish, { class: "primary" });
}

/** Another desk may have discarded it first. */
export async function discardPreview(id) {
  await send(previewPath(id), { method: "DELETE" }).catch((error) => error.status === 404 || Promise.reject(error));
  await readPreviews();
  announce();
}

/** Once a report is published, the other previews of the same trouble are no longer options. */
async function settle(events, warnings = []) {
  warnOf(warnings.filter(({ kind }) => kind !== "clock-jump"));
  enter("overview", IN_FORCE);
  const subjects = (list) => list.map(subjectOf).sort().join();
  await readPreviews();
  const rivals = session.previews.filter(({ what_if }) => events && subjects(what_if.events) === subjects(events));
  await Promise.all(rivals.map(({ job }) => discardPreview(job.id)));
}

/** What else has been written since the preview stays. */
function dropFromDraft(published) {
  const subjects = new Set(published.map(subjectOf));
  const events = draft().events.filter((event) => !subjects.has(subjectOf(event)));
  if (events.length) amend({ events });
  else amend({ events, terms: {}, now: null });
}

/** What an event is about, whatever it says of it. */
function subjectOf({ kind, between, station, unit, trip, trips, track, decision, disruption }) {
  if (between || station) return JSON.stringify(between?.toSorted() ?? station);
  return JSON.stringify([kind, unit, trip?.id ?? trip, trips, track, decision?.id ?? decision, disruption]);
}
