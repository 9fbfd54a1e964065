// The rows of the unit diagram: what each holds, and how it is drawn.

import { ems, svg } from "../base/dom.js";
import { clock, seconds } from "../base/time.js";
import { visitDuring } from "../day/version.js";
import { divides, holdsOf, isJoined, turnsShort } from "../day/trains.js";
import { FAILED, visitInWords } from "../day/words.js";
import { couplingMark, stayDetails, tripDetails, withDetails } from "./details.js";
import { isInView } from "./time_axis.js";

const LABEL_REMS = 0.8;

/** First the trips that lack units, in as few rows as hold them; then a row for each unit, the failed ones first. */
export function rowsOf(version, differences) {
  const lanes = [];
  for (const trip of version.trips.filter(({ status }) => status === "cancelled")) {
    const lane = lanes.find((items) => items.at(-1).end <= trip.start) ?? lanes[lanes.push([]) - 1];
    lane.push(tripItem(version, trip, differences?.ofTrip(trip)));
  }
  return [
    ...lanes.map((items) => ({ name: "No unit", items, lost: [], trouble: true })),
    ...version.units
      .toSorted((a, b) => version.failedAt.has(b.id) - version.failedAt.has(a.id))
      .map((unit) => unitRow(version, differences, unit)),
  ];
}

function unitRow(version, differences, { id, type }) {
  const trips = (version.tripsOf.get(id) ?? []).map((trip) => tripItem(version, trip, differences?.ofTrip(trip, id)));
  const stays = (version.staysOf.get(id) ?? []).map((stay) => stayItem(version, stay, differences?.ofStay(stay)));
  const visit = version.visitOf.get(id);
  return {
    name: id,
    type,
    visit,
    visitInWords: visit && visitInWords(version, visit),
    failedAt: version.failedAt.get(id),
    items: [...stays, ...trips].sort((a, b) => a.start - b.start),
    lost: differences?.lostBy(id) ?? [],
    trouble: visit?.met === false || version.plan.problems.some((problem) => problem.units?.includes(id)),
  };
}

function tripItem(version, trip, change) {
  const { id, line, start, end } = trip;
  const [origin, destination] = [trip.origin, trip.destination].map(version.nameOf);
  const isCancelled = trip.status === "cancelled";
  const name = `${isCancelled ? "✕ " : ""}${trip.empty_run ? "empty" : (line ?? id)}`;
  const late = trip.delay_minutes >= 1 ? ` +${Math.round(trip.delay_minutes)}` : "";
  return {
    start,
    end,
    line,
    holds: holdsOf(trip),
    turns: turnsShort(version, trip),
    change,
    couplings: [isJoined(version, trip) && start, divides(version, trip) && end].filter((time) => time !== false),
    look: `trip ${isCancelled ? "cancelled" : trip.empty_run ? "empty" : version.colourOf(line)}`,
    labels: [
      `${name} ${origin}→${destination}${name === id || trip.empty_run ? "" : ` · ${trip.piece_of ?? id}`}${late}`,
      `${name} ${origin}→${destination}${late}`,
      `${name} →${destination}${late}`,
      name + late,
      name,
    ],
    words: `${id} ${origin} ${destination} ${trip.origin} ${trip.destination}`,
    details: () => tripDetails(version, trip, change),
  };
}

function stayItem(version, stay, change) {
  const { track, start, end } = stay;
  const station = version.nameOf(stay.station);
  const isVisit = visitDuring(version, stay);
  const hasFailed = version.failedAt.get(stay.unit) < end;
  const labels = track ? [track, station] : [`! no track at ${station}`, "! no track", "!"];
  return {
    start,
    end,
    change,
    look: `stay ${!track ? "unparked" : isVisit ? "service" : hasFailed ? "failed" : ""}`,
    labels: isVisit
      ? [`⚙ service, ${labels[0]}`, `⚙ ${station}`, "⚙"]
      : hasFailed
        ? [`${FAILED} failed, ${labels[0]}`, FAILED]
        : labels,
    words: `${station} ${track ?? ""} ${stay.station}`,
    details: () => stayDetails(version, stay, change),
  };
}

const isFailed = (row) => row.failedAt !== undefined;

export const headingOf = (row) =>
  [row.trouble && "!", isFailed(row) && FAILED, row.visit && "⚙", row.name].filter(Boolean).join(" ");

/** The shapes of one row, `height` high. `lookOf(item)` adds classes, such as that of the keyboard's cursor. */
export function drawRow(row, x, { height, size }, lookOf) {
  const [left, right] = x.range();
  const edges = ({ start, end }) => [Math.max(left, x(start)), Math.min(right, x(end))];
  const shown = (items) => items.filter(({ start, end }) => isInView(x, start, end));
  const heading = svg(
    `text.name${row.trouble || isFailed(row) ? ".trouble" : ""}`,
    { x: 0.5 * size, y: height / 2 },
    headingOf(row),
  );
  return [
    withDetails(heading, () => [
      row.name,
      row.type && `Type ${row.type}`,
      isFailed(row) && `Failed at ${clock(row.failedAt)}`,
      row.visitInWords,
    ]),
    shown(row.lost).map((trip) => {
      const [x1, x2] = edges(trip);
      const line = svg("line.lost", { x1, x2, y1: height - 2, y2: height - 2 });
      return withDetails(line, () => [`${row.name} no longer runs ${trip.id}`, `It leaves at ${trip.departure}`]);
    }),
    shown(row.items).map((item) => drawItem(item, edges(item), height, size, lookOf(item))),
    shown(row.items).map((item) => drawSigns(item, x, edges, height, size)),
    deadline(row.visit?.order?.by, x, height),
  ];
}

function drawItem(item, [from, to], rowHeight, size, look) {
  const [width, top, height] = [Math.max(2, to - from), 0.12 * rowHeight, 0.7 * rowHeight];
  const label = item.labels.find((text) => (ems(text) * LABEL_REMS + (text.includes(" ") ? 1.4 : 0.1)) * size < width);
  const corner = Math.min(0.55 * size, width);
  const shape = svg(
    "g",
    { class: `${item.look} ${look} ${item.change ? "changed" : ""}` },
    svg("rect", { x: from, y: top, width, height, rx: 2 }),
    label && svg("text", { x: from + width / 2, y: top + height / 2 }, label),
    item.change && svg("path.change", { d: `M${from} ${top}h${corner}l${-corner} ${corner}z` }),
  );
  return withDetails(shape, item.details);
}

/** Holds, couplings and turns lie over the ends of trips, and so are drawn after them all. */
function drawSigns({ holds = [], couplings = [], turns, end }, x, edges, height, size) {
  const middle = 0.47 * height;
  return [
    holds
      .filter((hold) => isInView(x, hold.start, hold.end))
      .map((hold) => svg("path.hold", { d: `M${edges(hold)[0]} ${0.8 * height}H${edges(hold)[1]}` })),
    couplings.filter((time) => isInView(x, time)).map((time) => couplingMark(x(time), middle, 0.38 * size)),
    turns && isInView(x, end) && svg("circle.end.turned", { cx: x(end), cy: middle, r: 0.27 * size }),
  ];
}

function deadline(by, x, height) {
  if (!by || !isInView(x, seconds(by))) return null;
  const flag = svg("path.deadline", {
    d: `M${x(seconds(by))} ${height}V0l${height / 2} ${height / 4}L${x(seconds(by))} ${height / 2}`,
  });
  return withDetails(flag, () => [`Due at the workshop by ${by}`]);
}
