// The forms of the events that name trips.

import { HOUR, seconds } from "../../base/time.js";
import { freshId } from "../../live/api.js";
import {
  numberField,
  pick,
  stationsOf,
  timeField,
  toCome,
  toLeave,
  trainFields,
  trainValues,
  tripPicker,
} from "../pickers.js";

const callOptions = ({ nameOf }, calls = []) =>
  calls.map(({ station, time }) => [station, `${nameOf(station)} ${time}`]);
const tripNamed = ({ trip, timetable }, id) => trip.get(id) ?? timetable.get(id);

export const TRIP_EVENTS = {
  delay: {
    title: "Delay",
    hint: "Against the timetable, in place of any earlier delay of the trip.",
    follows: ["trip"],
    fields: (version, values, now) => [
      tripPicker(version, "trip", toCome(version, now), values),
      numberField("Minutes late", "minutes", values.minutes ?? 10, { max: 1440 }),
      pick("Late from", "at", callOptions(version, tripNamed(version, values.trip)?.stops), values.at, "Its origin"),
    ],
  },
  cancel: {
    title: "Cancel trips",
    fields: (version, values, now) => tripPicker(version, "trips", toLeave(version, now), values),
  },
  shorten: {
    title: "Shorten a trip",
    follows: ["trip"],
    fields(version, values, now) {
      const trips = toCome(version, now).filter((each) => each.stops);
      const stops = callOptions(version, tripNamed(version, values.trip)?.stops);
      return [
        tripPicker(version, "trip", trips, values),
        pick("Starts at", "origin", stops, values.origin, "Its origin"),
        pick("Ends at", "destination", stops, values.destination, "Its destination"),
      ];
    },
  },
  reinstate: {
    title: "Reinstate trips",
    hint: "Trips that were reported as cancelled or shortened run again, as far as they have not left.",
    fields: (version, values, now) => tripPicker(version, "trips", reportedAsLost(version, now), values),
  },
  extra_trip: {
    title: "Extra trip",
    follows: ["origin", "destination", "departure", "carries"],
    fields(version, values, now) {
      const { origin, destination, departure, arrival, km, line, demand, carries } = values;
      const start = seconds(departure) || now + HOUR / 2;
      const usual = usualRun(version, origin, destination);
      return [
        pick("Runs", "carries", [["nobody", "Empty, to move units"]], carries, "With passengers"),
        pick("From", "origin", stationsOf(version), origin),
        pick("To", "destination", stationsOf(version), destination),
        timeField("Leaves", "departure", departure ?? start),
        timeField("Arrives", "arrival", arrival ?? (usual && start + usual.seconds)),
        numberField("Km", "km", km ?? usual?.km),
        carries && trainFields(version, values),
        !carries && pick("Line", "line", version.lines, line, "None"),
        !carries && numberField("Seats wanted", "demand", demand ?? 0),
      ];
    },
    event({ kind, carries, unit_0, unit_1, unit_2, ...trip }) {
      const empty = carries && { optional: true, fixed: [unit_0, unit_1, unit_2].filter(Boolean) };
      return { kind, trip: { id: freshId("extra"), ...trip, ...empty } };
    },
    values: ({ trip }) => ({ ...trip, ...(trip.optional && { carries: "nobody", ...trainValues(trip.fixed ?? []) }) }),
  },
  demand: {
    title: "Change in demand",
    fields: (version, values, now) => [
      tripPicker(version, "trips", toLeave(version, now), values),
      numberField("Times the seats wanted", "factor", values.factor ?? 1.5),
    ],
  },
};

function reportedAsLost(version, now) {
  const lost = version.events.filter(({ kind }) => ["cancel", "shorten"].includes(kind));
  const named = [...new Set(lost.flatMap((event) => event.trips ?? event.trip))];
  return named
    .map((id) => version.timetable.get(id) ?? version.trip.get(id))
    .filter((trip) => trip?.end > now)
    .sort((a, b) => a.start - b.start);
}

/** The km and seconds that a timetabled trip takes between two stations. */
function usualRun({ timetable }, origin, destination) {
  for (const { calls } of timetable.values()) {
    const [from, to] = [origin, destination].map((station) => calls.find((call) => call.station === station));
    if (from && to && from.time < to.time)
      return { km: Number((to.km - from.km).toFixed(3)), seconds: to.arrives - from.time };
  }
  return null;
}
