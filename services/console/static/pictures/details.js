// What a trip or a stay says when it is pointed at, or reached by keyboard.

import { fill, html, rem, svg } from "../base/dom.js";
import { duration } from "../base/time.js";
import { visitDuring } from "../day/version.js";
import { holdsOf, linksInWords, trainName } from "../day/trains.js";
import { FAILED, carriesFailed, number, unitName, unitNames, visitInWords } from "../day/words.js";

const told = new WeakMap();
const tooltip = html("div.tooltip", { role: "tooltip", hidden: true });

/** `lines` is called for the details, of which the first is the heading. */
export function withDetails(element, lines) {
  told.set(element, lines);
  return element;
}

export const asLines = (lines) => lines.filter(Boolean).map((line, index) => html(index ? "span" : "strong", line));

export function tripDetails(version, trip, change) {
  const { nameOf } = version;
  const kind = trip.line ? `Line ${trip.line}, trip` : "Trip";
  return [
    trip.empty_run ? "Empty run" : `${kind} ${trip.piece_of ?? trip.id}, ${trainName(version, trip)}`,
    `${nameOf(trip.origin)} ${trip.departure} → ${nameOf(trip.destination)} ${trip.arrival}, ${number(trip.km)} km`,
    trip.status === "runs"
      ? `Units, front first: ${unitNames(version, trip.units)}`
      : trip.status === "cancelled"
        ? "Cancelled: no unit for it"
        : "Does not run",
    carriesFailed(version, trip) && `${FAILED} A failed unit is aboard`,
    ...linksInWords(version, trip),
    trip.demand > 0 && `${number(trip.demand)} seats wanted`,
    ...holdsOf(trip).map(({ station, start, end, reason = "" }) =>
      `Waits ${duration(end - start)} at ${nameOf(station)} ${reason}`.trim(),
    ),
    trip.delay_minutes > 0 && `Arrives ${trip.delay_minutes} min late`,
    trip.reason,
    change && `Changed: ${change}`,
  ];
}

export function stayDetails(version, stay, change) {
  const visit = visitDuring(version, stay);
  return [
    `${unitName(version, stay.unit)} at ${version.nameOf(stay.station)}, ${stay.track ? `track ${stay.track}` : "with no track"}`,
    stay.arrival
      ? `In at ${stay.arrival} ${stay.from_trip ? `off ${stay.from_trip}` : "as reported"}`
      : "There from the start",
    stay.departure
      ? `Out at ${stay.departure} ${stay.to_trip ? `for ${stay.to_trip}` : "as reported"}`
      : "Stays for the night",
    version.failedAt.has(stay.unit) && `${FAILED} The unit has failed`,
    visit && visitInWords(version, visit),
    change && `Changed: ${change}`,
  ];
}

/** One entry of a legend: a sample, drawn in a box of 28 by 14, and its meaning. */
export const key = (sample, text) =>
  html("span.key", svg("svg", { viewBox: "0 0 28 14", "aria-hidden": "true" }, sample), text);

/** Where a train divides, or two have joined. */
export const couplingMark = (x, y, r) => svg("path.coupling", { d: `M${x - r} ${y}l${r} ${-r}l${r} ${r}l${-r} ${r}z` });

export const holdKey = () => key(svg("path.hold", { d: "M4 7H24" }), "held, or leaves late");

function follow(event) {
  let element = event.target;
  while (element && !told.has(element)) element = element.parentNode;
  tooltip.hidden = !element || event.buttons > 0;
  if (tooltip.hidden) return;
  document.body.append(fill(tooltip, asLines(told.get(element)())));
  const [gap, { width, height }] = [rem(), tooltip.getBoundingClientRect()];
  const fitsBelow = event.clientY + gap + height < innerHeight;
  tooltip.style.left = `${Math.max(0, Math.min(event.clientX + gap, innerWidth - width - gap))}px`;
  tooltip.style.top = `${event.clientY + (fitsBelow ? gap : -gap - height)}px`;
}

for (const type of ["pointermove", "pointerup"]) addEventListener(type, follow);
for (const type of ["keydown", "hashchange", "wheel"]) addEventListener(type, () => (tooltip.hidden = true));
