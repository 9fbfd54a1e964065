// The report being written. It outlives the view, so that a new version or a look at another tab loses nothing.

import { HOUR, MINUTE, clock, realTime } from "../base/time.js";
import { freshId } from "../live/api.js";
import { session } from "../live/session.js";

const drafts = new Map();

/**
 * The day's draft: the form that is open (`kind`, `values`), the `events` added, changed `costs`, a typed `now`, the
 * `job` of its preview, and the `key` that makes sending it twice harmless.
 */
export function draft() {
  if (!drafts.has(session.day)) {
    drafts.set(session.day, {
      kind: "blockage",
      values: {},
      events: [],
      costs: {},
      now: null,
      job: null,
      key: freshId("report"),
    });
  }
  return drafts.get(session.day);
}

/** Any change to what would be sent ends its preview. */
export const amend = (changes) => Object.assign(draft(), changes, { job: null, key: freshId("report") });

export const discard = () => drafts.delete(session.day);

/** The real time if the day is under way, and otherwise the plan's `now`, or the start of the day. */
export function usualNow({ scenario, now, span }) {
  const real = realTime(scenario);
  const isUnderWay = real !== null && real >= 0 && real <= span[1] + HOUR;
  return clock(Math.max(now ?? 0, isUnderWay ? real : (now ?? Math.floor(span[0] / MINUTE) * MINUTE)));
}
