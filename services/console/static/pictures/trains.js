// The trains of the time–distance picture, with their turns and couplings.

import { svg } from "../base/dom.js";
import { divides, endsShort, hasCouplings, holdsOf, isJoined } from "../day/trains.js";
import { FAILED, carriesFailed } from "../day/words.js";
import { couplingMark, holdKey, key, tripDetails, withDetails } from "./details.js";

/** A train that stands at a stop is drawn level there. */
export function pathOf(trip, { x, y }) {
  const points = trip.calls.flatMap(({ station, arrives, time }) =>
    [...new Set([arrives, time])].map((moment) => [x(moment), y(station)]),
  );
  return d3.svg.line()(points);
}

export function drawTrain(version, trip, scales, isCursor) {
  const { x, y, size } = scales;
  const [d, onward, isShort] = [pathOf(trip, scales), version.links.after(trip), endsShort(version, trip)];
  const [startX, startY, endX, endY] = [x(trip.start), y(trip.origin), x(trip.end), y(trip.destination)];
  const outwards = (Math.sign(endY - y(trip.calls.at(-2).station)) || 1) * 0.6 * size;
  const mark = (text, atX, atY) => svg("text.mark", { x: atX, y: atY }, text);
  function link(next) {
    const isCoupling = onward.length > 1 || isJoined(version, next);
    const bend = isCoupling ? endY : endY + 2 * outwards;
    return svg("path.turn", {
      class: isCoupling ? "coupled" : isShort && "short",
      d: `M${endX} ${endY}C${endX} ${bend} ${x(next.start)} ${bend} ${x(next.start)} ${endY}`,
    });
  }
  const looks = [trip.status, trip.units.length > 1 && "long", trip.empty_run && "empty"];
  const shape = svg(
    "g.train",
    { class: isCursor && "cursor" },
    svg("path.reach", { d }),
    svg("path.run", { d, class: looks.filter(Boolean).join(" ") }),
    holdsOf(trip).map(({ station, start, end }) => svg("path.hold", { d: `M${x(start)} ${y(station)}H${x(end)}` })),
    onward.map(link),
    isShort &&
      trip.units.length > 0 &&
      svg(`circle.end.${onward.length ? "turned" : "parked"}`, { cx: endX, cy: endY, r: 0.3 * size }),
    divides(version, trip) && couplingMark(endX, endY, 0.45 * size),
    isJoined(version, trip) && couplingMark(startX, startY, 0.45 * size),
    trip.status === "cancelled" && mark("✕", startX, startY),
    carriesFailed(version, trip) && mark(FAILED, endX + 0.8 * size, endY - outwards),
    trip.delay_minutes > 0 && mark(`+${Math.round(trip.delay_minutes)}`, endX, endY - 2 * outwards),
  );
  return withDetails(shape, () => tripDetails(version, trip));
}

export function trainKeys(version, trips) {
  const stroke = (look) => svg("path.run", { class: look, d: "M1 12L27 2" });
  const dot = (look) => svg(`circle.end.${look}`, { cx: 14, cy: 7, r: 5 });
  const sign = (text) => svg("text.mark", { x: 14, y: 7 }, text);
  return [
    key(stroke("runs"), "one unit"),
    key(stroke("runs long"), "two or more"),
    trips.some((trip) => trip.empty_run) && key(stroke("empty"), "empty run"),
    key(stroke("withdrawn"), "does not run"),
    trips.some((trip) => trip.status === "cancelled") && key(stroke("cancelled"), "✕ no unit for it"),
    trips.some((trip) => trip.piece_of) && [
      key(dot("turned"), "turned short"),
      key(dot("parked"), "ends short, to the depot"),
    ],
    hasCouplings(version) && key(couplingMark(14, 7, 6), "divides or joins"),
    trips.some((trip) => carriesFailed(version, trip)) && key(sign(FAILED), "failed unit aboard"),
    trips.some((trip) => holdsOf(trip).length) && holdKey(),
    trips.some((trip) => trip.delay_minutes > 0) && key(sign("+5"), "minutes late"),
  ];
}
