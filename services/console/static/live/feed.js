// The timetable feed from which the service begins its own days. If it is running out, every page says so.

import { fill, html } from "../base/dom.js";
import { Refusal, Unreachable, get } from "./api.js";
import { session } from "./session.js";

/** A feed runs out by the passing of time, of which no event tells. */
const POLL_MS = 60_000;

async function showFeedWarning() {
  const { state, warning } = await get("v1/feed");
  const place = document.getElementById("feed");
  const [look, sign] = state === "running_out" ? ["p.banner", "!"] : ["p.banner.lost", "✕"];
  const text = warning ? `${sign} ${warning}` : "";
  // An alert that is written again is read out again.
  if (place.textContent !== text) fill(place, text && html(look, html("b", text)));
}

/** A lost connection has a banner of its own. */
const unlessOffline = (error) => error instanceof Refusal || error instanceof Unreachable || Promise.reject(error);

export const checkFeed = () => session.caller && showFeedWarning().catch(unlessOffline);

setInterval(checkFeed, POLL_MS);
