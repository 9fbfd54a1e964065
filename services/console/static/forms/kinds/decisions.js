// The forms of the operator's decisions.

import { HOUR, MINUTE } from "../../base/time.js";
import { divides, isJoined } from "../../day/trains.js";
import { freshId } from "../../live/api.js";
import { noteField, pick, toCome, toLeave, trackOptions, tripPicker, unitField } from "../pickers.js";

const TURNS_OFFERED = 6 * HOUR;
const USUAL_TURN_MINUTES = 5;

const asDecision = {
  event: (values) => ({ kind: "decide", decision: { id: freshId(values.kind.replace("_", "-")), ...values } }),
  values: ({ decision }) => decision,
};

const lineFields = (version, values) => [
  unitField(version, values),
  pick("Line", "line", version.lines, values.line),
  noteField(values.note),
];

const pinnedTurns = ({ events }) =>
  events.map(({ decision }) => decision).filter((decision) => decision?.kind === "pin_turn");

/** A decision can name a timetabled trip or a piece that starts at one of its calls, but no empty run of a recovery. */
function canBeNamed({ timetable }, { id, piece_of, origin, empty_run }) {
  const booked = timetable.get(piece_of ?? id);
  return booked ? booked.calls.some(({ station }) => station === origin) : !empty_run;
}

/** The trips whose train has yet to leave again, and is not already bound by a pinned turn or by dividing. */
function arrivalsToPin(version, now) {
  const pinned = new Set(pinnedTurns(version).map(({ trip }) => trip));
  const isOpen = (trip) => !pinned.has(trip.id) && !divides(version, trip) && canBeNamed(version, trip);
  return toCome(version, now).filter((trip) => trip.status === "runs" && isOpen(trip));
}

/** The departures that the train of a trip can form: it has time to turn, if need be within the longest hold. */
function turnOptions(version, trip, now) {
  if (!trip) return [];
  const { scenario, timetable, links, unit } = version;
  const station = scenario.stations?.find(({ id }) => id === trip.destination);
  const ready = trip.end + MINUTE * (station?.min_turn_minutes ?? USUAL_TURN_MINUTES);
  const pinned = new Set(pinnedTurns(version).map(({ next }) => next));
  function isOpen(next) {
    const booked = timetable.get(next.piece_of ?? next.id);
    const due = booked?.calls.findLast((call) => call.station === next.origin && call.time <= next.start)?.time;
    const latest = Math.max(next.start, (due ?? next.start) + MINUTE * (scenario.max_hold_minutes ?? 10));
    const fits = trip.units.some((id) => booked?.allowed_types?.includes(unit.get(id).type) ?? true);
    return ready <= latest && next.start < trip.end + TURNS_OFFERED && fits && !isJoined(version, next);
  }
  const isPlanned = (next) => links.after(trip).includes(next);
  const remark = (next) => (isPlanned(next) ? " (as planned)" : next.start < ready ? " (if held)" : "");
  return toLeave(version, now)
    .filter((next) => next !== trip && next.origin === trip.destination && !pinned.has(next.id))
    .filter((next) => canBeNamed(version, next) && (isPlanned(next) || isOpen(next)))
    .map((next) => [next.id, `${next.departure} ${next.id} to ${version.nameOf(next.destination)}${remark(next)}`]);
}

export const DECISIONS = {
  pin_turn: {
    title: "Pin a turn",
    hint: "The train of one trip runs another next, from the station where it ends.",
    follows: ["trip"],
    fields: (version, values, now) => [
      tripPicker(version, "trip", arrivalsToPin(version, now), values),
      pick("It forms next", "next", turnOptions(version, version.trip.get(values.trip), now), values.next),
      noteField(values.note),
    ],
    ...asDecision,
  },
  pin_unit: {
    title: "Pin a unit to a trip",
    fields: (version, values, now) => [
      unitField(version, values),
      tripPicker(version, "trip", toLeave(version, now), values),
      noteField(values.note),
    ],
    ...asDecision,
  },
  avoid_line: { title: "Keep a unit off a line", fields: lineFields, ...asDecision },
  request_line: { title: "Ask for a unit on a line", fields: lineFields, ...asDecision },
  pin_track: {
    title: "Pin a stay to a track",
    follows: ["unit", "from_trip"],
    fields(version, values, now) {
      const stays = (version.staysOf.get(values.unit) ?? []).filter((stay) => stay.from_trip && stay.start > now);
      const options = stays.map(({ from_trip, station, arrival, track }) => [
        from_trip,
        `${version.nameOf(station)} ${arrival}, now ${track ?? "no track"}`,
      ]);
      const station = stays.find((stay) => stay.from_trip === values.from_trip)?.station;
      return [
        unitField(version, values),
        pick("Stay", "from_trip", options, values.from_trip),
        pick("Track", "track", station ? trackOptions(version, station) : [], values.track),
        noteField(values.note),
      ];
    },
    ...asDecision,
  },
  hold_reserve: {
    title: "Hold a unit as a reserve",
    fields: (version, values) => [unitField(version, values), noteField(values.note)],
    ...asDecision,
  },
};
