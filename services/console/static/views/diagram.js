// The unit diagram: a row for each unit, over time.

import { here, remember } from "../base/address.js";
import { choice, matches, searchBox, tickBox } from "../base/controls.js";
import { ems, fill, html, rem, svg } from "../base/dom.js";
import { LINE_COLOURS } from "../day/colours.js";
import { hasCouplings, holdsOf, turnsShort } from "../day/trains.js";
import { FAILED } from "../day/words.js";
import { asLines, couplingMark, holdKey, key } from "../pictures/details.js";
import { drawLane, lanesOf, restrictionKeys } from "../pictures/restrictions.js";
import { linearScale, nowLine, timeAxis, windowAround, zoomButtons, zoomable } from "../pictures/time_axis.js";
import { drawRow, headingOf, rowsOf } from "../pictures/unit_rows.js";

const ROWS_DRAWN_AT_ONCE = 200;
const REMS_AN_HOUR = 14;
const HINT = "Arrow keys step through units and trips, + and − zoom. Drag to pan; Ctrl and the wheel zoom.";

/** Kept while other views are shown, and when a new version arrives. */
const chosen = { query: "", line: "", type: "", onlyChanged: false, window: null, scrolled: 0, of: null };

export const diagram = { id: "diagram", title: "Unit diagram", measured: true, draw };

function draw(root, { version, differences, comparison }) {
  if (chosen.of !== version.scenario.name) {
    Object.assign(chosen, { of: version.scenario.name, window: null, line: "", type: "" });
  }
  if (here().find) Object.assign(chosen, { query: here().find, line: "", type: "", onlyChanged: false, window: null });
  remember({ find: null });
  const all = rowsOf(version, differences);
  const [axis, body, count] = [svg("svg.ruler"), svg("svg.rows"), html("span.note.count")];
  const readout = html("p.readout", { "aria-live": "polite" }, HINT);
  const sheet = html(
    "div.sheet",
    { tabindex: 0, role: "application", "aria-label": "Unit diagram", "data-main": true },
    body,
  );
  const choose = (name) => (value) => ((chosen[name] = value), filter());
  const types = version.scenario.unit_types.map(({ id }) => id);
  const toolbar = html(
    "div.toolbar",
    searchBox("Find a unit, trip or track", chosen.query, choose("query")),
    choice([["", "All lines"], ...version.lines], chosen.line, choose("line"), { "aria-label": "Line" }),
    choice([["", "All types"], ...types], chosen.type, choose("type"), { "aria-label": "Type" }),
    comparison?.(),
    differences && tickBox("Changed only", chosen.onlyChanged, choose("onlyChanged")),
    count,
    zoomButtons(version, () => zoom),
  );
  fill(root, toolbar, html("div.picture.grows", axis, sheet, readout), legend(version, differences));

  const size = rem();
  const [width, height] = [sheet.clientWidth, 1.7 * size];
  const longest = all.reduce((most, row) => Math.max(most, ems(headingOf(row))), 0);
  const x = linearScale(
    chosen.window ??
      (version.now === null || chosen.query ? version.span : windowAround(version, width / size / REMS_AN_HOUR)),
    [Math.min(longest + 1, 16) * size, width - size],
  );
  const zoom = zoomable(body, x, version.span, paint);
  const lanes = lanesOf(version.restrictions);
  const lane = { top: 2.7 * size, height: 1.3 * size, size };
  const rulerHeight = lane.top + (d3.max(lanes, (each) => each.lane + 1) ?? 0) * lane.height;
  let [rows, cursor] = [[], null];

  function filter() {
    rows = all.filter((row) => isWanted(row, differences));
    cursor = null;
    fill(count, `${rows.filter((row) => row.type).length} of ${version.units.length} units`);
    paint();
  }

  function paint() {
    chosen.window = x.domain();
    const total = Math.max(rows.length, 2) * height;
    const first = rows.length > ROWS_DRAWN_AT_ONCE ? Math.floor(sheet.scrollTop / height) : 0;
    const lookOf = (item) => (item === cursor?.item ? "cursor" : emphasisOf(item));
    const drawn = rows.slice(first, first + ROWS_DRAWN_AT_ONCE).map((row, index) => {
      const transform = `translate(0 ${(first + index) * height})`;
      const band = (first + index) % 2 === 1 && svg("rect.band", { width, height });
      return svg("g.row", { transform }, band, drawRow(row, x, { height, size }, lookOf));
    });
    axis.setAttribute("viewBox", `0 0 ${width} ${rulerHeight}`);
    axis.setAttribute("width", width);
    body.setAttribute("viewBox", `0 0 ${width} ${total}`);
    fill(
      axis,
      timeAxis(x, "top", { at: [0, 2.6 * size] }),
      lanes.map((each) => drawLane(version, each, x, lane)),
      nowLine(x, version.now, rulerHeight),
    );
    const nothing = !rows.length && svg("text.name", { x: size, y: height }, "No unit matches.");
    fill(body, timeAxis(x, "top", { length: total }), drawn, nowLine(x, version.now, total, false), nothing);
  }

  function step(event) {
    const middle = cursor ? Math.max(cursor.item.start, x.domain()[0]) : undefined;
    if (["+", "=", "-"].includes(event.key) && !event.ctrlKey) zoom[event.key === "-" ? "farther" : "closer"](middle);
    const next = moved(rows, cursor, event.key, middle ?? version.now ?? x.domain()[0]);
    if (!next) return;
    event.preventDefault();
    cursor = next;
    const top = cursor.row * height;
    sheet.scrollTop = Math.min(Math.max(sheet.scrollTop, top + height - sheet.clientHeight), top);
    zoom.reveal(Math.min(Math.max(cursor.item.start, x.domain()[0]), cursor.item.end));
    fill(readout, asLines([rows[cursor.row].name, ...cursor.item.details()]));
    paint();
  }

  sheet.addEventListener("keydown", step);
  sheet.addEventListener("scroll", () => {
    chosen.scrolled = sheet.scrollTop;
    if (rows.length > ROWS_DRAWN_AT_ONCE) paint();
  });
  filter();
  sheet.scrollTop = chosen.scrolled;
}

function isWanted(row, differences) {
  const { query, line, type, onlyChanged } = chosen;
  return (
    (!type || row.type === type) &&
    (!line || row.items.some((item) => item.line === line)) &&
    (!onlyChanged || !differences || row.lost.length > 0 || row.items.some((item) => item.change)) &&
    (matches(row.name, query) || row.items.some((item) => matches(`${row.name} ${item.words}`, query)))
  );
}

function emphasisOf(item) {
  if (chosen.query.trim() && matches(item.words, chosen.query)) return "found";
  return chosen.line && item.line && item.line !== chosen.line ? "faint" : "";
}

/** Where a key takes the cursor. Going up or down keeps to `time`. */
function moved(rows, cursor, key, time) {
  const down = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10 }[key];
  const along = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[key];
  if (!(down || along) || !rows.length) return null;
  const within = (index, list) => Math.min(Math.max(index, 0), list.length - 1);
  const row = cursor ? within(cursor.row + (down ?? 0), rows) : 0;
  const { items } = rows[row];
  const item =
    cursor && along
      ? items[within(items.indexOf(cursor.item) + along, items)]
      : (items.find(({ end }) => end > time) ?? items.at(-1));
  return item && { row, item };
}

function legend(version, differences) {
  const box = (look, ...more) => svg("g", { class: look }, svg("rect", { x: 1, y: 1, width: 26, height: 12 }), more);
  const has = (test) => version.trips.some(test);
  return html(
    "div.legend",
    (version.lines.length <= LINE_COLOURS || version.scenario.gtfs?.colours) &&
      version.lines.map((line) => key(box(`trip ${version.colourOf(line)}`), line)),
    has((trip) => trip.empty_run) && key(box("trip empty"), "empty run"),
    has((trip) => trip.status === "cancelled") && key(box("trip cancelled"), "✕ cancelled"),
    has((trip) => turnsShort(version, trip)) && key(svg("circle.end.turned", { cx: 14, cy: 7, r: 5 }), "turned short"),
    has((trip) => holdsOf(trip).length) && holdKey(),
    hasCouplings(version) && key(couplingMark(14, 7, 6), "divides or joins"),
    restrictionKeys(version.restrictions),
    version.failedAt.size > 0 && key(box("stay failed"), `${FAILED} failed`),
    key(box("stay"), "in a depot"),
    version.stays.some((stay) => !stay.track) && key(box("stay unparked"), "! no track"),
    version.visitOf.size > 0 && key(box("stay service"), "⚙ service"),
    version.plan.visits?.some((visit) => visit.order?.by) &&
      key(svg("path.deadline", { d: "M10 14V1l9 4l-9 4" }), "due by"),
    differences && key(box("stay", svg("path.change", { d: "M1 1h10L1 11z" })), `changed since ${differences.name}`),
    differences && key(svg("line.lost", { x2: 28, y1: 7, y2: 7 }), "trip taken off the unit"),
  );
}
