// What becomes of a train after each trip, read off the units' routes so that it holds for the past as well.

import { seconds } from "../base/time.js";

/**
 * `after(trip)` are the trips that its units go straight on to, and `before(trip)` those that they come from. There
 * are two after a trip whose train divides, and two before one whose train is joined.
 */
export function linksOf(tripsOf, stays) {
  const parked = new Set(stays.map(({ unit, from_trip }) => `${unit}\n${from_trip}`));
  const [after, before] = [new Map(), new Map()];
  const note = (links, trip, other) => links.set(trip, (links.get(trip) ?? new Set()).add(other));
  for (const [unit, trips] of tripsOf) {
    for (const [trip, next] of d3.pairs(trips)) {
      if (parked.has(`${unit}\n${trip.id}`)) continue;
      note(after, trip, next);
      note(before, next, trip);
    }
  }
  return { after: (trip) => [...(after.get(trip) ?? [])], before: (trip) => [...(before.get(trip) ?? [])] };
}

export const divides = ({ links }, trip) => links.after(trip).length > 1;
export const isJoined = ({ links }, trip) => links.before(trip).length > 1;
export const hasCouplings = (version) =>
  version.trips.some((trip) => divides(version, trip) || isJoined(version, trip));

export const endsShort = (version, trip) =>
  Boolean(trip.piece_of) && version.timetable.get(trip.piece_of)?.destination !== trip.destination;

export const turnsShort = (version, trip) => endsShort(version, trip) && version.links.after(trip).length > 0;

/** Where a trip's train comes from, if that is a coupling, and what it does next. */
export function linksInWords({ links, nameOf }, trip) {
  const others = (trips) => trips.filter((each) => each !== trip).map(({ id }) => id);
  const [before, after] = [links.before(trip), links.after(trip)];
  const sibling = before.flatMap((trunk) => others(links.after(trunk)));
  const partner = after.flatMap((trunk) => others(links.before(trunk)));
  const named = (next) => (next.empty_run ? "an empty run" : (next.piece_of ?? next.id));
  const onward = after
    .map((next) => `${named(next)} to ${nameOf(next.destination)} at ${next.departure}`)
    .join(" and ");
  return [
    before.length > 1 && `Joined from ${others(before).join(" and ")}`,
    sibling.length > 0 && `A portion of ${before[0].id}; the other is ${sibling.join(" and ")}`,
    after.length > 1
      ? `Divides into ${onward}`
      : onward && `${partner.length ? `Joins ${partner.join(" and ")} and forms` : "Forms"} ${onward}`,
  ];
}

/** Where a trip is held or leaves late, each time with its `start` and `end`, and what it waits for. */
export const holdsOf = ({ holds = [] }) =>
  holds.map((hold) => ({ ...hold, start: seconds(hold.from), end: seconds(hold.until) }));

/** The trip as the timetable has it. A piece's id is its trip's, with `@` and the station that it starts at. */
function bookingOf({ timetable, scenario }, id = "") {
  const extra = (name) =>
    scenario.history?.disruptions?.flatMap(({ events }) => events).find(({ trip }) => trip?.id === name)?.trip;
  const names = id.split("@").map((_, count, parts) => parts.slice(0, parts.length - count).join("@"));
  return names.map((name) => timetable.get(name) ?? extra(name)).find(Boolean);
}

/** A train as staff name it, such as "07:09 to Klampenborg" or "712, 07:23 to Trenton". */
export function trainName(version, trip) {
  const { number, departure, destination } = (!trip.empty_run && bookingOf(version, trip.id)) || trip;
  const way = `${departure.slice(0, 5)} ${trip.empty_run ? "empty " : ""}to ${version.nameOf(destination)}`;
  return number ? `${number}, ${way}` : way;
}

/** For a label in a picture: the train's number, or else its timetabled departure, and its line unless that is `line`. */
export function shortName(version, trip, line) {
  const { number, departure } = (!trip.empty_run && bookingOf(version, trip.id)) || trip;
  return (
    number ??
    `${trip.empty_run ? "empty" : "the"} ${departure.slice(0, 5)}${trip.line && trip.line !== line ? ` (${trip.line})` : ""}`
  );
}
