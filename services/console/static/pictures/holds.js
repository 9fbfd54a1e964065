// In the time–distance picture, what each held train waits for: a tie to the other train, and its name.

import { ems, svg } from "../base/dom.js";
import { holdsOf, shortName } from "../day/trains.js";
import { key } from "./details.js";
import { isInView } from "./time_axis.js";

const LABEL_SIZE = 0.8;
const CAUSES = { report: "reported late", restriction: "until it opens", notice: "to be told" };

/** Each hold of these trips, with its `trip` and the `other` trip that it waits for, if any. */
export const holdsAmong = (version, trips) =>
  trips
    .flatMap((trip) => holdsOf(trip).map((hold) => ({ ...hold, trip, other: version.trip.get(hold.waits_for) })))
    .sort((a, b) => a.start - b.start);

/** The trains of other lines that are waited for, as far as they run on this line. `km` has its stations. */
export function visitorsOf(holds, trips, km) {
  const own = new Set(trips);
  const others = new Set(holds.map(({ other }) => other).filter((trip) => trip && !own.has(trip)));
  return [...others]
    .map((trip) => ({ ...trip, calls: trip.calls.filter(({ station }) => km.has(station)) }))
    .filter(({ calls }) => calls.length > 1);
}

/**
 * A label goes on the side from which the train has come, clear of any restriction ahead. One that would lie on an
 * earlier label is left out; zooming in brings it back, and the list of holds has them all.
 */
export function drawWaits(version, holds, km, { x, y, size }) {
  const placed = [];
  function label(text, end, level, onward) {
    const width = ems(text) * LABEL_SIZE * size;
    const isFree = (at) =>
      !placed.some((each) => Math.abs(each.at - at) < size && each.end - each.width < end && end - width < each.end);
    const at = [-0.8, 0.8].map((side) => level + side * onward * size).find(isFree);
    if (at === undefined) return null;
    placed.push({ at, end, width });
    return svg("text.waits", { x: end, y: at }, text);
  }
  return holds
    .filter(({ start, end }) => isInView(x, start, end))
    .toSorted((a, b) => !a.other - !b.other)
    .map(({ station, end, cause, other, trip }) => {
      const onward = Math.sign(y(trip.destination) - y(station)) || 1;
      const call = other && callBefore(other, end, km);
      const [cx, cy] = call ? [x(call.at), y(call.station)] : [];
      const text = other
        ? `${cause === "train_ahead" ? "after" : "for"} ${shortName(version, other, trip.line)}`
        : CAUSES[cause];
      return svg(
        "g.wait",
        call && [svg("path.tie", { d: `M${x(end)} ${y(station)}L${cx} ${cy}` }), svg("circle.tie", { cx, cy, r: 3 })],
        text && label(text, x(end), y(station), onward),
      );
    });
}

/** The last arrival or departure on this line that a train makes up to `time`, or else its first. */
function callBefore({ calls }, time, km) {
  const moments = calls
    .filter(({ station }) => km.has(station))
    .flatMap(({ station, arrives, time: leaves }) => [arrives, leaves].map((at) => ({ station, at })));
  return moments.findLast(({ at }) => at <= time) ?? moments[0];
}

export const waitKeys = (holds, visitors) => [
  holds.some(({ other }) => other) &&
    key([svg("path.tie", { d: "M26 7H6" }), svg("circle.tie", { cx: 5, cy: 7, r: 3 })], "the train that it waits for"),
  visitors.length > 0 && key(svg("path.run.visitor", { d: "M1 12L27 2" }), "train of another line"),
];
