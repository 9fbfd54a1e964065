// The time–distance graph of one line.

import { here, remember } from "../base/address.js";
import { button, choice, note, table } from "../base/controls.js";
import { ems, fill, html, rem, svg } from "../base/dom.js";
import { keepingFocus } from "../base/focus.js";
import { HOUR, MINUTE, clock, duration } from "../base/time.js";
import { kmOfStations } from "../day/line.js";
import { restrictionsOn } from "../day/restrictions.js";
import { trainName, turnsShort } from "../day/trains.js";
import { grouped } from "../day/version.js";
import { carriesFailed, counted } from "../day/words.js";
import { asLines, tripDetails } from "../pictures/details.js";
import { drawWaits, holdsAmong, visitorsOf, waitKeys } from "../pictures/holds.js";
import { drawLabels, drawRestriction, restrictionKeys } from "../pictures/restrictions.js";
import {
  axisOf,
  isInView,
  linearScale,
  nowLine,
  timeAxis,
  windowAround,
  zoomButtons,
  zoomable,
} from "../pictures/time_axis.js";
import { drawTrain, pathOf, trainKeys } from "../pictures/trains.js";

const NO_LINE = "(no line)";
const MOST_BUTTONS = 12;
const REMS_AN_HOUR = 26;
const BLOCKED_SHARE = 0.16;
const LONGEST_TURN = 2 * HOUR;
const HINT = "Arrow keys step through the trains, + and − zoom. Drag to pan; Ctrl and the wheel zoom.";
const STEPS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -Infinity, End: Infinity };
const chosen = { window: null, of: null, listsHolds: false };

export const timeDistance = { id: "graph", title: "Time–distance", measured: true, draw };

const lineOf = (trip) => trip.line ?? NO_LINE;
const isHit = (version, trip) =>
  trip.status !== "runs" || trip.piece_of || trip.delay_minutes >= 1 || trip.holds || carriesFailed(version, trip);

/** The lines that have trips lost, cut, late or with a failed unit. The one with the most still to come is first. */
function disruptedLines(version, trips) {
  const hit = grouped(trips, (trip) => (isHit(version, trip) ? [lineOf(trip)] : []));
  const toCome = (line) => hit.get(line).filter((trip) => trip.end >= version.now).length;
  return [...hit.keys()].sort((a, b) => toCome(b) - toCome(a) || hit.get(b).length - hit.get(a).length);
}

/** The hours around the plan's clock, or around the line's next trouble if that lies beyond them. */
function firstWindow(version, trips, hours) {
  const next = trips.find((trip) => isHit(version, trip) && trip.end >= version.now);
  const window = windowAround(version, hours);
  return next && next.start > window[1] - 30 * MINUTE ? windowAround({ now: next.start }, hours) : window;
}

function draw(root, context) {
  const { version } = context;
  const timetabled = version.trips.filter((trip) => !trip.empty_run);
  const lines = [...version.lines, ...(timetabled.some((trip) => !trip.line) ? [NO_LINE] : [])];
  const hit = new Set(disruptedLines(version, timetabled));
  const line = [here().line, ...hit, ...lines].find((each) => lines.includes(each));
  if (!line) return fill(root, note("The day has no trips."));
  const ofLine = timetabled.filter((trip) => lineOf(trip) === line);
  const whole = [...new Set(ofLine.map((trip) => version.timetable.get(trip.piece_of)))].filter(Boolean);
  const km = kmOfStations([...whole, ...ofLine]);
  const isAlong = (trip) => trip.empty_run && trip.calls.every((call) => km.has(call.station));
  const trips = version.trips.filter((trip) => (trip.empty_run ? isAlong(trip) : lineOf(trip) === line));
  const restrictions = restrictionsOn(version, km);
  const holds = holdsAmong(version, trips);
  const visitors = visitorsOf(holds, trips, km);
  const colour = version.colourOf(ofLine[0]?.line);

  const choose = (other) => (remember({ line: other }), keepingFocus(root, () => draw(root, context)));
  const summary = summaryOf(version, line, ofLine, whole);
  const picture = svg("svg", { role: "img", "aria-label": summary, class: colour });
  const keyboard = {
    tabindex: 0,
    role: "application",
    "aria-label": "Time–distance",
    "data-main": true,
    onkeydown: step,
  };
  const [frame, readout] = [html("div.fitted", keyboard, picture), html("p.readout", { "aria-live": "polite" }, HINT)];
  const choices = lineChoice(
    lines.map((each) => [each, hit.has(each) ? `${each} !` : each]),
    line,
    choose,
  );
  const toolbar = html(
    "div.toolbar",
    "Line",
    choices,
    html("span.note.count", summary),
    holds.length > 0 &&
      button(counted(holds.length, "hold"), () => ((chosen.listsHolds = !chosen.listsHolds), choose(line)), {
        "aria-pressed": String(chosen.listsHolds),
        title: "List the holds, each with what it waits for",
      }),
    zoomButtons(version, () => zoom),
  );
  const legend = html(
    `div.legend.${colour}`,
    trainKeys(version, trips),
    waitKeys(holds, visitors),
    restrictionKeys(restrictions),
  );
  const showHold = ({ trip, start }) => ((cursor = trips.indexOf(trip)), point(start));
  const list = chosen.listsHolds && holds.length > 0 && holdList(version, holds, showHold);
  fill(root, toolbar, html("div.picture.grows", frame, readout), legend, list);

  const [size, width, height] = [rem(), frame.clientWidth, frame.clientHeight];
  const left =
    (Math.min(
      d3.max([...km.keys()], (id) => ems(version.nameOf(id))),
      width / size / 4,
      16,
    ) *
      0.85 +
      1) *
    size;
  const situation = `${version.scenario.name} ${version.now}`;
  if (chosen.of !== situation)
    Object.assign(chosen, { of: situation, window: firstWindow(version, ofLine, width / size / REMS_AN_HOUR) });
  const x = linearScale(chosen.window, [left, width - size]);
  const y = distanceScale(km, restrictions, [4 * size, height - 1.5 * size]);
  const scales = { x, size, y: (station) => y(km.get(station)) };
  const zoom = zoomable(picture, x, version.span, paint);
  picture.setAttribute("viewBox", `0 0 ${width} ${height}`);

  const named = [
    ...restrictions.flatMap(({ stations }) => [stations[0], stations.at(-1)]),
    ...trips.flatMap((trip) => [trip.origin, trip.destination]),
    ...holds.map(({ station }) => station),
  ];
  let cursor = null;

  function step(event) {
    if (["+", "=", "-"].includes(event.key) && !event.ctrlKey)
      zoom[event.key === "-" ? "farther" : "closer"](trips[cursor]?.start);
    if (!STEPS[event.key]) return;
    event.preventDefault();
    const first = trips.findIndex((trip) => trip.start >= (version.now ?? 0));
    cursor = Math.min(Math.max(cursor === null ? first : cursor + STEPS[event.key], 0), trips.length - 1);
    point(trips[cursor].start);
  }

  function point(time) {
    zoom.reveal(time);
    fill(readout, asLines(tripDetails(version, trips[cursor])));
    paint();
  }

  function paint() {
    chosen.window = x.domain();
    const shown = (list) => list.filter((trip) => isInView(x, trip.start, trip.end + LONGEST_TURN));
    const stations = spacedOut(km, y, size, named);
    const format = (value) => version.nameOf(stations.get(value));
    fill(
      picture,
      svg("clipPath", { id: "plotted" }, svg("rect", { x: left, width: width - left - size, height })),
      timeAxis(x, "top", { at: [0, 2.8 * size], length: height - 3.3 * size }),
      axisOf(y, "left", { at: [left, 0], length: width - left - size, values: [...stations.keys()], format }),
      svg(
        "g",
        { "clip-path": "url(#plotted)" },
        restrictions.map((restriction) => drawRestriction(version, restriction, scales)),
        shown(whole).map((trip) => svg("path.run.withdrawn", { d: pathOf(trip, scales) })),
        shown(visitors).map((trip) => svg("path.run.visitor", { d: pathOf(trip, scales) })),
        shown(trips).map((trip) => drawTrain(version, trip, scales, trip === trips[cursor])),
        drawWaits(version, holds, km, scales),
        drawLabels(restrictions, scales),
      ),
      nowLine(x, version.now, height),
    );
  }
  paint();
}

function lineChoice(options, line, choose) {
  if (options.length > MOST_BUTTONS) return choice(options, line, choose, { "aria-label": "Line" });
  const lineButton = ([each, text]) => button(text, () => choose(each), { "aria-pressed": String(each === line) });
  return html("span.joined", { role: "group", "aria-label": "Line" }, options.map(lineButton));
}

function summaryOf(version, line, trips, whole) {
  const count = (status) => trips.filter((trip) => trip.status === status).length;
  const turned = trips.filter((trip) => turnsShort(version, trip)).length;
  const late = new Set(trips.filter((trip) => trip.delay_minutes >= 1).map((trip) => trip.piece_of ?? trip.id)).size;
  const losses = `${count("withdrawn") + count("cancelled")} cancelled, ${late} late`;
  return `${line === NO_LINE ? "" : `Line ${line}: `}${counted(whole.length, "trip")} cut short, ${counted(turned, "train")} turned, ${losses}`;
}

/** To scale, except that a short restricted stretch is drawn taller, since the trains that turn there need the room. */
function distanceScale(km, restrictions, range) {
  const stops = [...new Set(km.values())].sort((a, b) => a - b);
  if (stops.length < 2) return () => d3.mean(range);
  const blocked = restrictions.map(({ stations }) => d3.extent(stations, (station) => km.get(station)));
  const least = BLOCKED_SHARE * (stops.at(-1) - stops[0]);
  const depths = [0];
  for (const [from, to] of d3.pairs(stops)) {
    const [top, bottom] = blocked.find((stretch) => stretch[0] <= from && to <= stretch[1]) ?? [0, least];
    depths.push(depths.at(-1) + (to - from) * Math.max(1, least / (bottom - top)));
  }
  return linearScale(stops, depths.map(linearScale([0, depths.at(-1)], range)));
}

/** By km, the stations whose names have room. Those that are `named` get it first. */
function spacedOut(km, y, size, named) {
  const kept = new Map();
  for (const station of new Set([...named, ...[...km.keys()].sort((a, b) => km.get(a) - km.get(b))])) {
    const at = km.get(station);
    if ([...kept.keys()].every((other) => Math.abs(y(at) - y(other)) >= 0.9 * size)) kept.set(at, station);
  }
  return new Map([...kept].sort((a, b) => a[0] - b[0]));
}

function holdList(version, holds, show) {
  const row = (hold) => [
    html("b", clock(hold.start - (hold.start % MINUTE))),
    version.nameOf(hold.station),
    button(trainName(version, hold.trip), () => show(hold), { class: "link" }),
    html("span.whole", duration(hold.end - hold.start)),
    hold.reason ?? "so that other trains fit",
  ];
  const rows = table(["From", "Station", "Train", "#Waits", "Why"], holds.map(row));
  return html("div.card.scrolls.short", { role: "region", "aria-label": "Holds" }, rows);
}
