// Times of the service day: "HH:MM[:SS]" in documents, seconds here. Hours run past 24.

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 24 * HOUR;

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

/** Such as "4 min" or "1 h 05 min". */
export function duration(time) {
  const [hours, minutes] = [Math.floor(time / HOUR), Math.floor(time / MINUTE) % 60];
  if (!hours) return `${minutes} min`;
  return minutes ? `${hours} h ${String(minutes).padStart(2, "0")} min` : `${hours} h`;
}

let railwayZone;

/** Real moments, such as those of marks, are shown in the zone of the day on the screen, or else in the browser's. */
export const useZone = (timeZone) => (railwayZone = timeZone ?? undefined);
export const wallClock = (moment) => new Date(moment).toLocaleTimeString("en-GB", { timeZone: railwayZone });

const starts = new Map();

/** The real time on a scenario's service day; null unless it has a date and a zone. */
export function realTime({ date, timezone }) {
  if (!date || !timezone) return null;
  const day = `${date} ${timezone}`;
  if (!starts.has(day)) starts.set(day, startOf(date, timezone));
  return Math.floor((Date.now() - starts.get(day)) / 1000);
}

/** A service day starts 12 hours before its noon, as in GTFS, which matters when the clocks change. */
function startOf(date, timeZone) {
  const noon = Date.parse(`${date}T12:00Z`);
  const shown = new Date(noon).toLocaleString("sv-SE", { timeZone });
  const offset = Date.parse(`${shown.replace(" ", "T")}Z`) - noon;
  return noon - offset - 12 * HOUR * 1000;
}
