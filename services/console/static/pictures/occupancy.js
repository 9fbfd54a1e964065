// How full a depot is over the day, with its conflicts, its drivers' routed moves and its tasks.

import { rem, svg } from "../base/dom.js";
import { seconds } from "../base/time.js";
import { occupancyOf } from "../day/replay.js";
import { number, routeInWords } from "../day/words.js";
import { withDetails } from "./details.js";
import { axisOf, linearScale, nowLine, timeAxis } from "./time_axis.js";

/** In rems. The style sheet gives the slider the same, so that its thumb lies over the time that it shows. */
const [LEFT, RIGHT] = [5, 1.5];

/** The `picture`, and `mark(time)`, which moves its cursor. A click calls `onpick(time)`. */
export function drawOccupancy(version, depot, { replay, problems, routed, tasks }, [width, room], onpick) {
  const size = rem();
  const drivers = [...new Set(routed.map((move) => move.driver))].sort((a, b) => a - b);
  const lanes = [...drivers.map((driver) => `driver ${driver}`), ...new Set(tasks.map(({ task }) => task))];
  const [floor, lane] = [Math.min(Math.max(room, 6.5 * size), 15 * size), 1.2 * size];
  const height = floor + 1.8 * size + lanes.length * lane;
  const steps = occupancyOf(version, replay);
  const capacity = d3.sum(depot.tracks, (track) => track.length_m);
  const peak = d3.max(steps, ([, metres]) => metres);
  const x = linearScale(version.span, [LEFT * size, width - RIGHT * size]);
  const y = linearScale([0, Math.max(capacity, peak, 1)], [floor, 1.6 * size]);
  const area = d3.svg
    .area()
    .interpolate("step-after")
    .x(([time]) => x(time))
    .y0(floor)
    .y1(([, metres]) => y(metres));
  const summary = `${number(capacity)} m of track; at most ${number(peak)} m of units`;
  const cursor = svg("line.moment", { y1: 1.4 * size, y2: floor });

  function bar({ start, end }, laneName) {
    const [from, top] = [x(seconds(start)), height - (lanes.length - lanes.indexOf(laneName)) * lane];
    return { x: from, y: top, width: Math.max(3, x(seconds(end)) - from), height: 0.8 * lane };
  }
  function drawMove(move) {
    const box = svg("rect.routed", bar(move, `driver ${move.driver}`));
    return withDetails(box, () => [`${move.start}–${move.end}: ${move.units.join(" + ")}`, routeInWords(move)]);
  }
  function drawTask(task) {
    const box = svg("g.service", svg("rect", bar(task, task.task)));
    return withDetails(box, () => [`${task.start}–${task.end}: ${task.unit}`, `${task.task} on ${task.track}`]);
  }
  function drawProblem({ time, message }) {
    const flag = svg(
      "g.conflict",
      { transform: `translate(${x(seconds(time))})` },
      svg("line", { y1: 1.4 * size, y2: floor }),
      svg("text", { y: 2.2 * size, x: 0.4 * size }, "!"),
    );
    return withDetails(flag, () => [time, message]);
  }
  const pick = (event) => onpick(x.invert(event.clientX - picture.getBoundingClientRect().left));
  const picture = svg(
    "svg.occupancy",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `Occupancy: ${summary}`, onclick: pick },
    timeAxis(x, "bottom", { at: [0, floor], length: floor - 1.6 * size }),
    axisOf(y, "left", { at: [LEFT * size, 0], ticks: 3, format: (metres) => `${number(metres)} m` }),
    svg("path.area", { d: area(steps) }),
    svg("line.capacity", { x1: x.range()[0], x2: x.range()[1], y1: y(capacity), y2: y(capacity) }),
    svg("text.caption", { x: x.range()[1], y: 0.8 * size }, summary),
    lanes.map((name, index) =>
      svg("text.caption", { x: (LEFT - 0.5) * size, y: height - (lanes.length - index - 0.4) * lane }, name),
    ),
    routed.map(drawMove),
    tasks.map(drawTask),
    problems.filter((problem) => problem.time).map(drawProblem),
    nowLine(x, version.now, floor),
    cursor,
  );
  return { picture, mark: (time) => cursor.setAttribute("transform", `translate(${x(time)})`) };
}
