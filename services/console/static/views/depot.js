// One depot: its tracks at any moment, its moves and tasks, and how full it is.

import { here, remember } from "../base/address.js";
import { badge, button, card, choice, note, table } from "../base/controls.js";
import { fill, html, rem } from "../base/dom.js";
import { HOUR, MINUTE, clock, seconds } from "../base/time.js";
import { visitDuring } from "../day/version.js";
import { replayOf, tracksOf } from "../day/replay.js";
import { FAILED, counted, routeInWords } from "../day/words.js";
import { drawOccupancy } from "../pictures/occupancy.js";
import { drawTracks } from "../pictures/tracks.js";
import { AT_PLATFORMS } from "./alerts.js";
import { unitTag, unitTags } from "./unit_tags.js";

const PLAY_STEP_MS = 800;

/** The moment last shown, which is kept while the depot and the plan's `now` stay the same. */
let chosen = null;

export const depots = { id: "depots", title: "Depots", measured: true, draw };

function draw(root, context) {
  const { differences, comparison } = context;
  const version = withYardHours(context.version);
  const { scenario, plan } = version;
  const conflicts = plan.problems.filter(({ kind }) => !AT_PLATFORMS.includes(kind));
  const troubled = new Set(conflicts.map((problem) => problem.depot));
  const find = (station) => scenario.depots.find((each) => each.station === station);
  const depot = [here().depot, ...troubled].map(find).find(Boolean) ?? busiest(version);
  if (!depot) return fill(root, note("The day has no depots."));
  const problems = conflicts.filter((problem) => problem.depot === depot.station);
  const shunting = plan.shunting?.find((each) => each.station === depot.station);
  const routed = shunting?.moves ?? [];
  const [tasks, dropped] = [shunting?.tasks ?? [], shunting?.dropped_tasks ?? []];
  const drawn = { ...depot, tracks: tracksOf(depot) };
  const replay = replayOf(version, depot, routed);
  const place = JSON.stringify([scenario.name, version.now, depot.station]);
  let [count, playing] = [0, null];

  const [min, max] = version.span;
  const oninput = () => showTime(Number(slider.value));
  const slider = html("input.slider", {
    type: "range",
    min,
    max,
    step: MINUTE,
    "aria-label": "Time",
    "data-main": true,
    oninput,
  });
  const [shown, doing, tracks, chart] = [html("output.time"), html("span.doing"), html("div.tracks"), html("div")];
  const play = button("Play", () => (playing ? stop() : start()));
  const withFailed = new Set([...version.failedAt.keys()].map((unit) => version.staysOf.get(unit)?.at(-1).station));
  const names = scenario.depots.map(({ station }) => [
    station,
    `${version.nameOf(station)}${troubled.has(station) ? " !" : ""}${withFailed.has(station) ? ` ${FAILED}` : ""}`,
  ]);
  const choose = (station) => (remember({ depot: station }), draw(root, context), root.querySelector("select").focus());
  const moves = moveTable(version, differences, replay, showMove);
  const routes = routeTable(version, routed, showTime);
  const work = taskTable(version, tasks, dropped, showTime);
  fill(
    root,
    html(
      "div.toolbar",
      choice(names, depot.station, choose, { "aria-label": "Depot" }),
      html(
        "span.joined",
        button("◂ Move", () => showMove(count - 1), { "aria-label": "Previous move" }),
        play,
        button("Move ▸", () => showMove(count + 1), { "aria-label": "Next move" }),
      ),
      shown,
      doing,
      comparison?.(),
    ),
    html(
      "div.depot.grows",
      html("div.picture", tracks, slider, chart),
      html(
        "div.aside",
        problems.length > 0 && problemCard(problems, showTime),
        shunting &&
          card(
            `Routed moves: ${counted(routed.length, "move")}, ${counted(shunting.drivers, "driver")}`,
            shunting.status === "routed" ? routes : badge("bad", "The moves could not all be routed"),
          ),
        tasks.length + dropped.length > 0 &&
          card(`Tasks: ${tasks.length} planned${dropped.length ? `, ${dropped.length} dropped` : ""}`, work),
        card("Moves on and off the tracks", replay.moves.length ? moves : note("Nothing moves here today.")),
      ),
    ),
  );
  const spare = tracks.clientHeight - (4 * drawn.tracks.length + 6) * rem();
  const day = { replay, problems, routed, tasks };
  const occupancy = drawOccupancy(version, depot, day, [chart.clientWidth, spare], (time) =>
    showTime(Math.round(time / MINUTE) * MINUTE),
  );
  fill(chart, occupancy.picture);
  const room = [tracks.clientWidth, tracks.clientHeight - 4];

  function show(time, moveCount) {
    count = moveCount;
    const last = replay.moves[count - 1];
    const moved = last?.time === time ? last : null;
    const isNear = (problem) => problem.kind !== "remedy" && problem.time && seconds(problem.time) === time;
    const inConflict = new Set(problems.filter(isNear).flatMap((problem) => problem.units ?? []));
    const underWay = routed.filter((move) => seconds(move.start) <= time && time <= seconds(move.end));
    const atWork = tasks.filter((task) => seconds(task.start) <= time && time < seconds(task.end));
    const moment = { time, rows: replay.rowsAfter(count, time), moved: moved?.stay, inConflict, atWork };
    fill(tracks, drawTracks(version, drawn, replay.stays, moment, room));
    fill(shown, clock(time));
    fill(
      doing,
      underWay
        .map((move) => `Driver ${move.driver} takes ${move.units.join(" + ")}: ${routeInWords(move)}`)
        .join("; ") ||
        (moved && moveInWords(moved)),
    );
    chosen = { place, time };
    slider.value = time;
    slider.setAttribute("aria-valuetext", clock(time));
    occupancy.mark(time);
    highlight(routes, (index) => underWay.includes(routed[index]));
    highlight(work, (index) => atWork.includes(tasks[index]));
    highlight(moves, (index) => index === count - 1);
  }
  function showTime(wanted) {
    const time = Math.min(Math.max(wanted, min), max);
    show(time, replay.countUntil(time));
  }
  function showMove(wanted) {
    const moveCount = Math.min(Math.max(wanted, 0), replay.moves.length);
    show(replay.moves[moveCount - 1]?.time ?? min, moveCount);
  }
  function start() {
    if (count === replay.moves.length) showMove(0);
    playing = setInterval(
      () => (tracks.isConnected && count < replay.moves.length ? showMove(count + 1) : stop()),
      PLAY_STEP_MS,
    );
    fill(play, "Pause");
  }
  function stop() {
    playing = clearInterval(playing);
    fill(play, "Play");
  }
  const kept = chosen?.place === place ? chosen.time : null;
  showTime(
    seconds(here().time) ?? kept ?? seconds(problems.find((problem) => problem.time)?.time) ?? version.now ?? min,
  );
  remember({ depot: depot.station, time: null });
}

/** The version with a span that also holds the work in the yards, which may begin long before the first train. */
function withYardHours(version) {
  const work = (version.plan.shunting ?? []).flatMap(({ moves, tasks = [] }) => [...moves, ...tasks]);
  const times = work.flatMap(({ start, end }) => [seconds(start) - (seconds(start) % MINUTE), seconds(end)]);
  return { ...version, span: d3.extent([...version.span, ...times]) };
}

/** In the coming hour, or else in the whole day. */
function busiest({ scenario, stays, now }) {
  const isSoon = (time) => time && now <= seconds(time) && seconds(time) < now + HOUR;
  const soon = stays.filter(({ arrival, departure }) => isSoon(arrival) || isSoon(departure));
  const count = (some, { station }) => some.filter((stay) => stay.station === station).length;
  return scenario.depots.toSorted((a, b) => count(soon, b) - count(soon, a) || count(stays, b) - count(stays, a))[0];
}

function moveInWords({ stay, way, trip, end, shunt }) {
  if (shunt) return `${stay.unit} is moved from ${shunt.origin} to ${shunt.destination}`;
  if (!trip) return `${stay.unit} is reported to be ${way === "in" ? "on" : "off"} ${stay.track ?? "no track"}`;
  if (!stay.track) return `${stay.unit} ${way === "in" ? "finds no track off" : "leaves for"} ${trip}`;
  return `${stay.unit} ${way === "in" ? "enters" : "leaves"} ${stay.track} at end ${end}, ${way === "in" ? "off" : "for"} ${trip}`;
}

function moveTable(version, differences, replay, showMove) {
  const rows = replay.moves.map(({ stay, way, trip, time, shunt }, index) => [
    button(clock(time), () => showMove(index + 1), { class: "link", tabindex: -1 }),
    html("span.whole", unitTag(version, stay.unit), way === "in" && visitDuring(version, stay) && " ⚙"),
    html(
      "span.whole",
      stay.track ? `${way === "in" ? "in to" : "out of"} ${stay.track}` : badge("bad", `${way}, no track`),
    ),
    shunt
      ? `${way === "in" ? "from" : "to"} ${way === "in" ? shunt.origin : shunt.destination}`
      : [trip ?? "as reported", differences?.isNewMove({ ...stay, way, trip }) && html("span.new", "new")],
  ]);
  return html("div.scrolls", table(["Time", "Unit", "Track", "Trip"], rows));
}

function routeTable(version, routed, showTime) {
  const rows = routed.map((move) => [
    button(move.start, () => showTime(seconds(move.start)), { class: "link" }),
    unitTags(version, move.units),
    routeInWords(move),
    move.driver,
  ]);
  return html("div.scrolls", table(["Start", "Units", "Route", "#Driver"], rows));
}

function taskTable(version, tasks, dropped, showTime) {
  const rows = [
    ...tasks.map(({ unit, task, track, start, end }) => [
      button(start, () => showTime(seconds(start)), { class: "link" }),
      unitTag(version, unit),
      `${task} on ${track} until ${end}`,
    ]),
    ...dropped.map(({ unit, task, cause }) => [badge("bad", "dropped"), unitTag(version, unit), `${task}: ${cause}`]),
  ];
  return html("div.scrolls", table(["Start", "Unit", "Task"], rows));
}

function problemCard(problems, showTime) {
  const item = ({ kind, time, message }) =>
    html(
      "li",
      badge(
        kind === "remedy" ? "plain" : "bad",
        time ? button(time, () => showTime(seconds(time)), { class: "link" }) : "any time",
      ),
      " ",
      message,
    );
  const section = card("Conflicts", html("ul.scrolls.list", problems.map(item)));
  section.classList.add("alarm");
  return section;
}

function highlight(list, isCurrent) {
  list.querySelectorAll("tbody tr").forEach((row, index) => {
    row.setAttribute("aria-current", isCurrent(index));
    if (isCurrent(index)) list.scrollTop = row.offsetTop - list.clientHeight / 2;
  });
}
