// The fields of the forms. Each is made from the version and is read back by its name; no id is ever typed.

import { choice, labelled, matches, note, searchBox } from "../base/controls.js";
import { fill, html } from "../base/dom.js";
import { HOUR, clock } from "../base/time.js";
import { FAILED, unitNames } from "../day/words.js";

const TRIPS_LISTED = 150;
const USUAL_MOST_UNITS = 3;
const TIME = "([0-9]{1,2})[:.]?([0-5][0-9])(:[0-5][0-9])?";

export const toCome = ({ trips }, now) => trips.filter((trip) => trip.end > now && trip.status !== "withdrawn");
export const toLeave = (version, now) => toCome(version, now).filter((trip) => trip.start >= now);
export const waysOf = ({ timetable }) => [...timetable.values()].map((trip) => trip.calls.map((call) => call.station));

/** What is filled in, by name: numbers as numbers, times as HH:MM, and ticked boxes as a list. */
export function valuesOf(form) {
  const values = {};
  for (const { name, type, value, checked, pattern } of form.elements) {
    if (!name || value === "" || (["radio", "checkbox"].includes(type) && !checked)) continue;
    if (type === "checkbox") values[name] = [...(values[name] ?? []), value];
    else if (type === "number") values[name] = Number(value);
    else values[name] = pattern === TIME ? value.replace(new RegExp(`^${TIME}$`), "$1:$2$3") : value;
  }
  return values;
}

/** `options` are as for `choice`. With `blank`, the field may be left at that text. */
export function pick(label, name, options, value, blank) {
  const select = choice([["", blank || "Choose…"], ...options], value, null, {
    name,
    required: !blank,
    "aria-label": label,
  });
  return labelled(label, select);
}

export function timeField(label, name, value, required = true) {
  const format = {
    pattern: TIME,
    placeholder: "HH:MM",
    title: "Such as 07:35 or 0735",
    autocomplete: "off",
  };
  return labelled(
    label,
    html("input.time", { name, required, value: typeof value === "number" ? clock(value) : value, ...format }),
  );
}

export const windowFields = ({ from, until }, now) =>
  html("div.window", timeField("From", "from", from ?? now), timeField("Until", "until", until ?? now + HOUR));

export const numberField = (label, name, value, limits = {}) =>
  labelled(label, html("input", { type: "number", name, value, min: 0, step: "any", required: true, ...limits }));

export const noteField = (value) =>
  labelled("Note, if any", html("input.wide", { name: "note", value, maxlength: 1000 }));

export const stationOptions = ({ nameOf }, stations) =>
  [...new Set(stations)]
    .map((id) => [id, nameOf(id) === id ? id : `${nameOf(id)} (${id})`])
    .sort((a, b) => a[1].localeCompare(b[1]));

export const stationsOf = (version) => stationOptions(version, waysOf(version).flat());

function unitOptions({ units, failedAt }) {
  const text = ({ id, type }) =>
    `${id}${id.startsWith(type) ? "" : ` (${type})`}${failedAt.has(id) ? ` ${FAILED} failed` : ""}`;
  return units.map((each) => [each.id, text(each)]);
}

export const unitField = (version, { unit }) => pick("Unit", "unit", unitOptions(version), unit);

/** The units of a train, front first, as the fields `unit_0`, `unit_1` and so on. They begin as the `planned` ones. */
export function trainFields(version, values, planned = [], most = USUAL_MOST_UNITS) {
  const field = (place) => {
    const unit = values[`unit_${place}`] ?? (values.whole ? "" : planned[place]);
    return pick(
      place ? `Unit ${place + 1}` : "Front unit",
      `unit_${place}`,
      unitOptions(version),
      unit,
      place && "None",
    );
  };
  return d3.range(most).map(field);
}

/** The values of those fields. With `whole`, the places beyond these units stay empty. */
export const trainValues = (units) => ({
  whole: true,
  ...Object.fromEntries(units.map((unit, place) => [`unit_${place}`, unit])),
});

export const trackOptions = ({ scenario, nameOf }, station) =>
  scenario.depots
    .filter((depot) => !station || depot.station === station)
    .flatMap((depot) => depot.tracks.map(({ id, length_m }) => [id, `${id}, ${length_m} m, ${nameOf(depot.station)}`]));

/** A list of trips to search. Under the name `trip` one is chosen, and under `trips` any number. */
export function tripPicker(version, name, offered, values) {
  const several = name === "trips";
  const named = [values[name] || []].flat().flatMap((id) => version.trip.get(id) ?? version.timetable.get(id) ?? []);
  const trips = [...named.filter(({ id }) => !offered.some((trip) => trip.id === id)), ...offered];
  const chosen = new Set(named.map(({ id }) => id));
  const words = (trip) =>
    [
      trip.id,
      version.timetable.get(trip.piece_of ?? trip.id)?.number,
      trip.line && `line ${trip.line}`,
      trip.departure,
      trip.arrival,
      trip.origin,
      trip.destination,
      version.nameOf(trip.origin),
      version.nameOf(trip.destination),
      ...(trip.units ?? []),
    ].join(" ");
  const list = html("div.options", { tabindex: -1 });
  function option(trip) {
    const onchange = ({ target }) => {
      if (!several) chosen.clear();
      chosen[target.checked ? "add" : "delete"](trip.id);
      demandOne();
    };
    const box = html("input", {
      type: several ? "checkbox" : "radio",
      name,
      value: trip.id,
      checked: chosen.has(trip.id),
      onchange,
    });
    const way = `${version.nameOf(trip.origin)} → ${version.nameOf(trip.destination)}`;
    return html(
      "label",
      box,
      html("b", `${trip.departure}–${trip.arrival}`),
      html("span", trip.id),
      html("span.way", way),
      html("span.note", unitNames(version, trip.units)),
    );
  }
  function paint(query) {
    const found = trips.filter((trip) => !chosen.has(trip.id) && matches(words(trip), query));
    const more = found.length > TRIPS_LISTED && note(`${found.length - TRIPS_LISTED} more; search to find them.`);
    const shown = [...trips.filter(({ id }) => chosen.has(id)), ...found.slice(0, TRIPS_LISTED)];
    fill(list, shown.map(option), more, !shown.length && note("No trip matches."));
  }
  const search = searchBox("Search by time, line, station, unit or trip", values.search, paint);
  search.name = "search";
  const demandOne = () => search.setCustomValidity(chosen.size ? "" : "Choose a trip from the list.");
  paint(search.value);
  demandOne();
  return html("fieldset.trips", html("legend", several ? "Trips" : "Trip"), search, list);
}
