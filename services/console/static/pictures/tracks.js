// A depot's tracks, to scale, with the units on them at one moment. End a is to the right.

import { ems, rem, svg } from "../base/dom.js";
import { seconds } from "../base/time.js";
import { visitDuring } from "../day/version.js";
import { FAILED, number } from "../day/words.js";
import { stayDetails, withDetails } from "./details.js";
import { linearScale } from "./time_axis.js";

/**
 * `moment` has the `time`, the `rows` of stays by track, the stay that `moved` last, the units `inConflict`, and the
 * tasks that are `atWork`.
 */
export function drawTracks(version, depot, stays, moment, [width, room]) {
  const size = rem();
  const tracks = [...depot.tracks, ...(stays.some((stay) => !stay.track) ? [{ id: null, length_m: 0 }] : [])];
  const metresOf = (row) => d3.sum(row, (stay) => version.lengthOf(stay.unit));
  const longest = d3.max(tracks, (track) => Math.max(track.length_m, metresOf(moment.rows.get(track.id)), 1));
  const left = (Math.max(5.5, ...tracks.map((track) => Math.min(ems(track.id ?? ""), 14))) + 4) * size;
  const metres = linearScale([0, longest], [0, width - left - 5.5 * size]);
  const height = Math.min(Math.max(room / tracks.length, (depot.layout?.facilities ? 3.2 : 2.6) * size), 5 * size);

  function drawTrack(track, index) {
    const row = moment.rows.get(track.id);
    const closure = track.closed?.find(
      ({ from, until }) => seconds(from) <= moment.time && moment.time < seconds(until),
    );
    const offered = depot.layout?.facilities?.filter((each) => each.tracks.includes(track.id)) ?? [];
    const use = `${number(metresOf(row))}${track.id ? ` of ${number(track.length_m)}` : ""} m`;
    const isWrong = track.id ? metresOf(row) > track.length_m : row.length > 0;
    return svg(
      `g.track${isWrong ? ".wrong" : ""}`,
      { transform: `translate(${left} ${(index + 0.5) * height})`, "data-track": track.id ?? "" },
      svg("text.name", { x: size - left, y: -0.5 * size }, `${isWrong ? "! " : ""}${track.id ?? "No track"}`),
      svg("text.use", { x: size - left, y: 0.6 * size }, use),
      offered.length > 0 &&
        svg("text.use.facility", { x: size - left, y: 1.6 * size }, offered.map(({ task }) => task).join(", ")),
      track.id && drawRails(track, metres(track.length_m), size, closure),
      row.map((stay, place) => {
        const [from, length] = [metres(metresOf(row.slice(0, place))), metres(version.lengthOf(stay.unit))];
        return drawUnit(version, stay, moment, { from, length, size });
      }),
    );
  }
  const total = Math.max(tracks.length, 1) * height;
  return svg("svg", { viewBox: `0 0 ${width} ${total}`, "aria-label": "Tracks" }, tracks.map(drawTrack));
}

function drawRails(track, length, size, closure) {
  return [
    svg(`line.rails${closure ? ".closed" : ""}`, { x2: length }),
    track.access === "free"
      ? svg("text.way", { x: -1.4 * size }, "b ⇄")
      : svg("line.buffer", { x1: -3, x2: -3, y1: -0.7 * size, y2: 0.7 * size }),
    closure
      ? svg("text.way.closed", { x: length + 2.8 * size }, `✕ to ${closure.until}`)
      : svg("text.way", { x: length + 1.2 * size }, "⇄ a"),
  ];
}

function drawUnit(version, stay, moment, { from, length, size }) {
  const [isVisit, inConflict] = [visitDuring(version, stay), moment.inConflict.has(stay.unit)];
  const hasFailed = version.failedAt.get(stay.unit) <= moment.time;
  const task = moment.atWork.find(({ unit }) => unit === stay.unit);
  const look = [
    (isVisit || task) && "service",
    hasFailed && "failed",
    (inConflict || !stay.track) && "unparked",
    stay === moment.moved && "cursor",
  ];
  const name = `${inConflict ? "! " : ""}${hasFailed ? `${FAILED} ` : ""}${version.visitOf.has(stay.unit) ? "⚙ " : ""}${stay.unit}`;
  const leaves = stay.departure ? `out ${stay.departure}` : hasFailed ? "failed" : isVisit ? "service" : "night";
  const next = task?.task ?? (stay.goes ? `to ${stay.goes.destination} ${stay.goes.start}` : leaves);
  const squeezed = length > 6 &&
    ems(name) * 0.9 * size > length - 6 && { textLength: length - 6, lengthAdjust: "spacingAndGlyphs" };
  const shape = svg(
    "g.unit",
    { class: look.filter(Boolean).join(" ") },
    svg("rect", { x: from + 1, y: -1.1 * size, width: Math.max(length - 2, 1), height: 2.2 * size, rx: 0.4 * size }),
    svg("text.id", { x: from + length / 2, y: -0.42 * size, ...squeezed }, name),
    length > 3.8 * size && svg("text", { x: from + length / 2, y: 0.55 * size }, next),
  );
  return withDetails(shape, () => [...stayDetails(version, stay), task && `${task.task} until ${task.end}`]);
}
