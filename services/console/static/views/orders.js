// The orders: what people must now do otherwise than they were told, by station and depot or by deadline.

import { here, remember } from "../base/address.js";
import { button, choice, matches, note, searchBox, table } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { keepingFocus } from "../base/focus.js";
import { MINUTE, clock, seconds } from "../base/time.js";
import { byPlace, isCountermand, placeOf, rowsOf } from "../day/orders.js";
import { presentOf } from "../day/present.js";
import { inOrder } from "../day/version.js";
import { counted, number, unitName } from "../day/words.js";
import { countdown, dueOf, markButtons, stateTag, textOf } from "./order_parts.js";
import { unitTags } from "./unit_tags.js";

const STATES = [
  ["", "Sent or not"],
  ["open", "Not sent"],
  ["sent", "Sent, not confirmed"],
  ["confirmed", "Confirmed"],
  ["overdue", "Overdue"],
  ["refused", "Refused"],
];
const LAYOUTS = [
  ["place", "By place"],
  ["time", "By deadline"],
];
const HORIZONS = [
  ["", "Rest of the day"],
  ["15", "Next 15 minutes"],
  ["60", "Next hour"],
  ["180", "Next 3 hours"],
];
const SHORTCUTS = { s: "sent", c: "confirmed", r: "refused" };
const UNFILTERED = { query: "", station: "", line: "", unit: "", state: "", horizon: "" };

/** Kept while other views are shown, and when a new version arrives. */
const chosen = { ...UNFILTERED, layout: "place", of: null };
const selected = new Set();

export const orders = { id: "orders", title: "Orders", draw };

function draw(root, first) {
  let [context, shown, painted] = [first, [], null];
  if (chosen.of !== context.day) (Object.assign(chosen, UNFILTERED, { of: context.day }), selected.clear());
  const { station, state } = here();
  if (station || state) Object.assign(chosen, UNFILTERED, { station: station ?? "", state: state ?? "" });
  remember({ station: null, state: null });
  const [filters, bulk, heading] = [html("div.toolbar.filters"), html("div.toolbar.bulk"), html("h1")];
  const unfold = () => (folding.ariaExpanded = String(filters.classList.toggle("unfolded")));
  const folding = button("Filter", unfold, { class: "folding", "aria-expanded": "false" });
  const list = html("div.orders.scrolls.grows", {
    tabindex: 0,
    role: "region",
    "aria-label": "Orders",
    "data-main": true,
    onkeydown,
  });
  const wanted = () => rowsOf(context.version, context.orders()).filter((row) => isWanted(context.version, row));
  const stateOf = (rows) => rows.map(({ overdue }) => Number(overdue)).join("");
  const isOutdated = () => painted !== context.orders() || stateOf(wanted()) !== stateOf(shown);
  const ticked = () => shown.filter(({ id }) => selected.has(id));

  function paintAll() {
    const choose = (name) => (value) => ((chosen[name] = value), paintList());
    keepingFocus(filters, () => fill(filters, filtersOf(context, choose)));
    paintList();
  }

  function paintList() {
    [painted, shown] = [context.orders(), wanted()];
    fill(heading, headingOf(context, shown.length));
    const none = painted.length ? "No order matches." : "There are no orders: everybody does as they were told.";
    keepingFocus(list, () => fill(list, shown.length ? groupsOf(context, shown, select) : note(none)));
    paintBulk();
  }

  function select(ids, isTicked) {
    for (const id of ids) selected[isTicked ? "add" : "delete"](id);
    for (const box of list.querySelectorAll("[name=order]")) box.checked = selected.has(box.value);
    for (const box of list.querySelectorAll("[name=place]"))
      box.checked = !box.closest("section").querySelector("[name=order]:not(:checked)");
    paintBulk();
  }

  function paintBulk() {
    const [marking, count] = [!context.live?.marking?.isProposal && context.live?.marking, ticked().length];
    const all = () =>
      select(
        shown.map(({ id }) => id),
        count < shown.length,
      );
    const ondone = () => select([...selected], false);
    // A refusal is lifted on its own row, so that marking a whole station cannot undo it unseen.
    const ids = () => ticked().flatMap((row) => (row.state === "refused" ? [] : row.ids));
    const mark = (text, state) => marking.markButton(text, state, ids, { ondone, "aria-disabled": !count && "true" });
    const controls = marking && [
      button(count && count === shown.length ? "Select none" : "Select all shown", all, { name: "all" }),
      html("span.note", { role: "status" }, `${number(count)} selected`),
      html(
        "span.joined",
        mark("Mark as sent", "sent"),
        mark("Mark as confirmed", "confirmed"),
        mark("Mark as not sent", "open"),
      ),
    ];
    keepingFocus(bulk, () => fill(bulk, controls)).hidden = !marking;
    bulk.classList.toggle("idle", !count);
  }

  function onkeydown(event) {
    const row = event.target.closest("tbody tr");
    const rows = [...list.querySelectorAll("tbody tr")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const next = step && rows[rows.indexOf(row) + step];
    const box = next?.querySelector("[name=order]");
    if (box) (event.preventDefault(), box.focus());
    const state = !event.ctrlKey && !event.metaKey && !event.altKey && SHORTCUTS[event.key];
    if (state) (ticked().length && state !== "refused" ? bulk : row)?.querySelector(`[data-mark=${state}]`)?.click();
  }

  fill(root, html("div.titled", heading, folding), filters, bulk, list);
  paintAll();
  context.live?.watched(list, () => isOutdated() && paintList());
  return (newer) => ((context = newer), paintAll());
}

function filtersOf({ version, live, orders: all }, choose) {
  function filter(name, label, everything, valuesOf, textOf = (value) => value) {
    const values = new Set([chosen[name], ...all().flatMap(valuesOf)].filter(Boolean));
    const options = [...values].map((value) => [value, textOf(value)]).sort((a, b) => inOrder(a[1], b[1]));
    return choice([["", everything], ...options], chosen[name], choose(name), { "aria-label": label });
  }
  return [
    searchBox("Find a train or word", chosen.query, choose("query")),
    filter("station", "Station", "All stations", (order) => order.station, version.nameOf),
    filter(
      "line",
      "Line",
      "All lines",
      (order) => order.lines,
      (line) => `Line ${line}`,
    ),
    filter(
      "unit",
      "Unit",
      "All units",
      (order) => order.units,
      (unit) => unitName(version, unit),
    ),
    live && choice(STATES, chosen.state, choose("state"), { "aria-label": "State" }),
    choice(HORIZONS, chosen.horizon, choose("horizon"), { "aria-label": "How far ahead" }),
    choice(LAYOUTS, chosen.layout, choose("layout"), { "aria-label": "Grouping" }),
    button("Print", () => print()),
    live?.marking && live.marking.deskField(),
  ];
}

function isWanted(version, row) {
  const { time, station, lines = [], units = [], state, overdue, text, takesBack, trip, next } = row;
  const words = [
    time,
    placeOf(version, row),
    row.kind,
    text,
    ...takesBack.map((each) => each.text),
    trip,
    next,
    ...units,
  ];
  return (
    (!chosen.station || station === chosen.station) &&
    (!chosen.line || lines.includes(chosen.line)) &&
    (!chosen.unit || units.includes(chosen.unit)) &&
    (!chosen.state || (overdue ? "overdue" : state) === chosen.state) &&
    (!chosen.horizon || seconds(time) <= presentOf(version) + chosen.horizon * MINUTE) &&
    matches(words.join(" "), chosen.query)
  );
}

/** It says what the list is of and what was left out, since paper has no toolbar. */
function headingOf({ version, name, orders: all }, count) {
  const { station, line, unit, state, horizon, query } = chosen;
  const only = [
    station && version.nameOf(station),
    line && `line ${line}`,
    unit && `unit ${unit}`,
    state && new Map(STATES).get(state).toLowerCase(),
    horizon && `until ${clock(Math.floor(presentOf(version) / MINUTE + Number(horizon)) * MINUTE)}`,
    query && `“${query}”`,
  ].filter(Boolean);
  const title = only.length
    ? `${number(count)} of ${counted(rowsOf(version, all()).length, "order")}: ${only.join(", ")}`
    : counted(count, "order");
  const source = [version.scenario.name, version.scenario.date, name, version.day.now && `from ${version.day.now}`];
  return [title, html("span.note", ` · ${source.filter(Boolean).join(" · ")}`)];
}

function groupsOf(context, shown, select) {
  if (chosen.layout === "time") return orderTable(context, shown, select);
  function group([place, rows]) {
    const ids = rows.map(({ id }) => id);
    const box = { name: "place", value: place, "aria-label": `All for ${place}` };
    const all = mayTick(context) && tickBox(box, ids, select);
    const heading = html("h2", all, place, html("span.note", counted(rows.length, "order")));
    return html("section", heading, orderTable(context, rows, select));
  }
  return byPlace(context.version, shown).map(group);
}

const mayTick = ({ live }) => live?.marking && !live.marking.isProposal;

function tickBox(attributes, ids, select) {
  const [checked, onchange] = [ids.every((id) => selected.has(id)), ({ target }) => select(ids, target.checked)];
  return html("label.reach", html("input", { type: "checkbox", checked, onchange, ...attributes }));
}

function orderTable(context, rows, select) {
  const { version, live } = context;
  const box = ({ id, time, text }) =>
    tickBox({ name: "order", value: id, "aria-label": `${time} ${text}` }, [id], select);
  const row = (order) => ({
    "data-key": order.id,
    class: [order.state, isCountermand(order) && "countermand", order.overdue && "overdue"].filter(Boolean).join(" "),
    cells: [
      mayTick(context) && box(order),
      [html("b", dueOf(order)), " ", countdown(version, order)],
      [chosen.layout === "time" && html("b", `${placeOf(version, order)}: `), textOf(order)],
      unitTags(version, order.units),
      live && stateTag(order),
      live?.marking && markButtons(live.marking, order),
    ],
  });
  return table(["", "Due", "Order", "Units", live ? "State" : "", "#"], rows.map(row));
}
