// How one version differs from an earlier one, in the terms that the pictures mark.

import { grouped } from "./version.js";
import { listed } from "./words.js";

const stayKey = (stay) => JSON.stringify([stay.unit, stay.from_trip, stay.track]);
const moveKey = ({ way, unit, trip, track }) => JSON.stringify([way, unit, trip, track ?? null]);
const movesOf = ({ unit, track, from_trip, to_trip }) => [
  { way: "in", unit, track, trip: from_trip },
  { way: "out", unit, track, trip: to_trip },
];

/**
 * `ofTrip(trip, unit)` and `ofStay(stay)` say in words what is new, or nothing. `lostBy(unit)` lists the trips that a
 * unit was to run and no longer does. `isNewMove({way, unit, trip, track})` speaks of one end of a stay.
 * Without an earlier version, the plan's own list of changes stands in for it.
 */
export function differencesOf(version, earlier, name) {
  const before = earlier?.trip ?? tripsBefore(version);
  const stays = earlier && new Set(earlier.stays.map(stayKey));
  const moves = new Set((earlier ? earlier.stays.flatMap(movesOf) : version.plan.changes?.new_moves)?.map(moveKey));
  const isNewMove = (move) => Boolean(move.trip) && moves.has(moveKey(move)) !== Boolean(earlier);
  const lost = grouped(before.values(), (trip) =>
    trip.units.filter((unit) => !version.trip.get(trip.id)?.units.includes(unit)),
  );
  return {
    name,
    ofTrip(trip, unit) {
      const old = before.get(trip.id) ?? before.get(trip.piece_of);
      if (!old) return "a new trip";
      if (unit ? !old.units.includes(unit) : old.units.length) return `was to run with ${listed(old.units, "no unit")}`;
      if (old.origin !== trip.origin || old.destination !== trip.destination) {
        return `was to run from ${version.nameOf(old.origin)} to ${version.nameOf(old.destination)}`;
      }
      if (old.start !== trip.start || old.end !== trip.end) return `was timed ${old.departure}–${old.arrival}`;
      return old.units.join() === trip.units.join() ? null : `was to run with ${listed(old.units)}`;
    },
    ofStay(stay) {
      const [entering, leaving] = movesOf(stay);
      if (stays ? !stays.has(stayKey(stay)) : isNewMove(entering)) return "a new stay, or another track";
      return isNewMove(leaving) ? "it now leaves for this trip" : null;
    },
    isNewMove,
    lostBy: (unit) => lost.get(unit) ?? [],
  };
}

function tripsBefore({ plan, trip: trips, timetable }) {
  const before = new Map(trips);
  if (!plan.changes) return before;
  const { shortened, retimed, added, new_empty_runs } = plan.changes;
  for (const { trip } of [...shortened, ...retimed]) {
    const current = trips.get(trip);
    const base = timetable.get(current?.piece_of ?? trip);
    if (current && base) before.set(trip, { ...base, id: trip, units: current.units });
  }
  for (const { trip, units_before } of Object.values(plan.changes).filter(Array.isArray).flat()) {
    if (units_before && before.has(trip)) before.set(trip, { ...before.get(trip), units: units_before });
  }
  for (const { trip } of [...added, ...new_empty_runs]) before.delete(trip);
  return before;
}
