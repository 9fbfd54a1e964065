// Times of the service day: "HH:MM[:SS]" in documents, seconds here. Hours run past 24.

export const MINUTE = 60;
export const HOUR = 3600;

export function seconds(text) {
  if (!text) return null;
  const [hours, minutes, rest = 0] = text.split(":").map(Number);
  return hours * HOUR + minutes * MINUTE + rest;
}

export function clock(time) {
  const whole = Math.round(Math.abs(time));
  const parts = [Math.floor(whole / HOUR), Math.floor(whole / MINUTE) % 60, ...(whole % 60 ? [whole % 60] : [])];
  return (time < 0 ? "-" : "") + parts.map((part) => String(part).padStart(2, "0")).join(":");
}

export const wallClock = (moment) => new Date(moment).toLocaleTimeString("en-GB");

/** The real time on a scenario's service day, to the minute; null unless it has a date and a zone. */
export function realTime({ date, timezone }) {
  if (!date || !timezone) return null;
  // A service day starts 12 hours before its noon, as in GTFS, which matters when the clocks change.
  const noon = Date.parse(`${date}T12:00Z`);
  const shown = new Date(noon).toLocaleString("sv-SE", { timeZone: timezone });
  const offset = Date.parse(`${shown.replace(" ", "T")}Z`) - noon;
  return Math.floor((Date.now() - (noon - offset)) / 60_000) * MINUTE + 12 * HOUR;
}
