// Blockages, single track, slow running and closed stations, as the pictures draw them.

import { ems, svg } from "../base/dom.js";
import { restrictionLabel } from "../day/restrictions.js";
import { eventInWords } from "../day/words.js";
import { key, withDetails } from "./details.js";
import { isInView } from "./time_axis.js";

const NAMES = {
  blockage: "blocked",
  one_way: "blocked one way",
  single_track: "single track",
  slow_running: "slow running",
  station_closure: "station closed",
};

const lookOf = (restriction) => (restriction.one_way ? "one_way" : restriction.kind);

function box(version, restriction, frame) {
  const shape = svg("rect.restriction", { class: lookOf(restriction), ...frame });
  return withDetails(shape, () => [eventInWords(version, restriction)]);
}

/** In the time–distance picture: a box over the stretch, or a band along a closed station. */
export function drawRestriction(version, restriction, { x, y, size }) {
  const [top, bottom] = d3.extent(restriction.stations.map(y));
  const margin = restriction.station ? 0.55 * size : 0;
  const [from, until] = [x(restriction.start), x(restriction.end)];
  return box(version, restriction, {
    x: from,
    y: top - margin,
    width: until - from,
    height: bottom - top + 2 * margin,
  });
}

/** Labels go over the trains. One that would lie on another moves down a line. */
export function drawLabels(restrictions, { x, y, size }) {
  const placed = [];
  return restrictions
    .filter(({ start, end }) => isInView(x, start, end))
    .map((restriction) => {
      const { start, end, stations, one_way } = restriction;
      const arrow = one_way ? (y(stations[0]) < y(stations.at(-1)) ? "↓ " : "↑ ") : "";
      const text = arrow + restrictionLabel(restriction);
      const half = (ems(text) * size) / 2;
      const middle = x((Math.max(start, x.domain()[0]) + Math.min(end, x.domain()[1])) / 2);
      const at = {
        x: Math.min(Math.max(middle, x.range()[0] + half), x.range()[1] - half),
        y: d3.mean(d3.extent(stations.map(y))),
      };
      const touches = (other) => Math.abs(other.x - at.x) < other.half + half && Math.abs(other.y - at.y) < size;
      while (placed.some(touches)) at.y += 1.2 * size;
      placed.push({ ...at, half });
      return svg("text.mark", { class: restriction.kind, ...at }, text);
    });
}

/** The lane of each restriction above the unit diagram: those that overlap in time lie under one another. */
export function lanesOf(restrictions) {
  const ends = [];
  return restrictions
    .toSorted((a, b) => a.start - b.start)
    .map((restriction) => {
      const free = ends.findIndex((end) => end <= restriction.start);
      const lane = free < 0 ? ends.length : free;
      ends[lane] = restriction.end;
      return { ...restriction, lane };
    });
}

export function drawLane(version, restriction, x, { top, height, size }) {
  if (!isInView(x, restriction.start, restriction.end)) return null;
  const [from, until] = [Math.max(x(restriction.start), x.range()[0]), Math.min(x(restriction.end), x.range()[1])];
  const place = (restriction.between ?? [restriction.station])
    .map(version.nameOf)
    .join(restriction.one_way ? "→" : "–");
  const name = NAMES[lookOf(restriction)];
  const labels = [`${place} ${name} ${restriction.from}–${restriction.until}`, `${place} ${name}`, place, name];
  const label = labels.find((text) => ems(text) * 0.85 * size < until - from);
  const y = top + restriction.lane * height;
  return [
    box(version, restriction, { x: from, y, width: until - from, height: 0.88 * height, rx: 2 }),
    label && svg("text.lane", { x: (from + until) / 2, y: y + 0.44 * height }, label),
  ];
}

export const restrictionKeys = (restrictions) =>
  [...new Set(restrictions.map(lookOf))].map((look) =>
    key(svg("rect.restriction", { class: look, x: 1, y: 1, width: 26, height: 12 }), NAMES[look]),
  );
