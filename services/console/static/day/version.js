// A version is one plan with its scenario and its whole day, indexed for drawing.

import { HOUR, seconds } from "../base/time.js";
import { coloursOf } from "./colours.js";
import { restrictionsOf } from "./restrictions.js";
import { linksOf } from "./trains.js";

export const inOrder = (a, b) => a.localeCompare(b, "en", { numeric: true });
const byId = (items) => new Map(items.map((item) => [item.id, item]));

export function grouped(items, keysOf) {
  const groups = new Map();
  for (const item of items) {
    for (const key of keysOf(item)) (groups.get(key) ?? groups.set(key, []).get(key)).push(item);
  }
  return groups;
}

/** `documents` are the API's: `scenario`, `plan`, `day` (the whole day), `events` (those active) and `fleet`. */
export function versionOf(documents) {
  const { scenario, plan, day } = documents;
  const trips = day.trips.map(timed);
  const span = spanOf(trips);
  const stays = day.stays.map((stay) => ({
    ...stay,
    start: seconds(stay.arrival) ?? span[0],
    end: seconds(stay.departure) ?? span[1],
  }));
  const lines = [...new Set(trips.flatMap((trip) => trip.line ?? []))].sort(inOrder);
  const names = new Map(scenario.stations?.map(({ id, name }) => [id, name]));
  const [unit, types] = [byId(scenario.units), byId(scenario.unit_types)];
  const tripsOf = grouped(trips, (trip) => trip.units);
  return {
    ...documents,
    now: seconds(day.now),
    span,
    trips,
    stays,
    lines,
    unit,
    units: [...scenario.units].sort((a, b) => inOrder(a.id, b.id)),
    trip: byId(trips),
    timetable: byId((scenario.history?.timetable ?? scenario.trips).map(timed)),
    tripsOf,
    links: linksOf(tripsOf, stays),
    restrictions: restrictionsOf(scenario),
    failedAt: failuresOf(documents),
    staysOf: grouped(stays, (stay) => [stay.unit]),
    visitOf: new Map(plan.visits?.map((visit) => [visit.unit, visit])),
    nameOf: (station) => names.get(station) ?? station,
    lengthOf: (id) => types.get(unit.get(id)?.type)?.length_m ?? 0,
    colourOf: coloursOf(scenario, lines),
  };
}

function timed(trip) {
  const calls = [
    { station: trip.origin, time: trip.departure, km: 0 },
    ...(trip.stops ?? []),
    { station: trip.destination, time: trip.arrival, km: trip.km },
  ].map((call) => ({ ...call, time: seconds(call.time), arrives: seconds(call.arrival ?? call.time) }));
  return { ...trip, calls, start: calls[0].time, end: calls.at(-1).time };
}

/** By unit, when its failure was reported. */
function failuresOf({ scenario, events }) {
  const isFailure = (event) => event.kind === "unit_failure";
  const reportOf = (unit) =>
    scenario.history.disruptions.findLast((each) =>
      each.events.some((event) => isFailure(event) && event.unit === unit),
    );
  return new Map(events.filter(isFailure).map(({ unit }) => [unit, seconds(reportOf(unit).now)]));
}

function spanOf(trips) {
  if (!trips.length) return [0, 24 * HOUR];
  const first = trips.reduce((least, trip) => Math.min(least, trip.start), Infinity);
  const last = trips.reduce((most, trip) => Math.max(most, trip.end), 0);
  return [Math.max(0, first - HOUR / 2), last + HOUR];
}

/** The visit to a workshop that this stay is, if it is one. */
export function visitDuring(version, stay) {
  const visit = version.visitOf.get(stay.unit);
  return visit?.met && !stay.departure ? visit : null;
}
