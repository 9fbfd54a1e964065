// The forms of the events that name a unit or a track.

import { HOUR } from "../../base/time.js";
import {
  noteField,
  numberField,
  pick,
  stationOptions,
  timeField,
  trackOptions,
  trainFields,
  trainValues,
  tripPicker,
  unitField,
  windowFields,
} from "../pickers.js";

/** The classes of a scenario that names none. */
const FAULT_CLASSES = [
  { id: "A", within_hours: 0 },
  { id: "B", within_hours: 3 },
  { id: "B1", within_days: 0 },
  { id: "C", within_days: 3 },
  { id: "C1", within_days: 7 },
  { id: "D" },
];

/** The trips that have left and arrived no more than an hour ago, the latest to leave first. */
const underWay = ({ trips }, now) =>
  trips.filter(({ status, start, end }) => status === "runs" && start <= now && now < end + HOUR).toReversed();

const depotsOf = (version) =>
  stationOptions(
    version,
    version.scenario.depots.map((depot) => depot.station),
  );

const withWorkshop = {
  event: ({ station, service, ...rest }) => ({
    ...rest,
    stations: station && [station],
    services: service && [service],
  }),
  values: ({ stations, services, ...rest }) => ({ ...rest, station: stations?.[0], service: services?.[0] }),
};

function deadlineOf({ within_hours: hours, within_days: days }) {
  if (hours !== undefined) return hours ? `within ${hours} hours` : "at once";
  return days === undefined ? "at its next visit" : days ? `within ${days} days` : "by the night";
}

export const UNIT_EVENTS = {
  unit_failure: {
    title: "Unit failure",
    hint: "A failed unit runs on to the first depot. If it is dead, say how long its train stands where it is.",
    fields: (version, values) => [
      unitField(version, values),
      numberField("Minutes that it stands, if dead", "stands_minutes", values.stands_minutes, {
        max: 1440,
        required: false,
      }),
    ],
  },
  formation: {
    title: "Train's real units",
    hint: "The trip is really running, or left, with these units. The plan puts right all that follows from that.",
    follows: ["trip"],
    fields(version, values, now) {
      const trip = version.trip.get(values.trip);
      const most = version.timetable.get(trip?.piece_of ?? trip?.id)?.max_units;
      return [
        tripPicker(version, "trip", underWay(version, now), values),
        trainFields(version, values, trip?.units, most),
      ];
    },
    event: ({ kind, trip, ...units }) => ({ kind, trip, units: Object.values(units) }),
    values: ({ trip, units }) => ({ trip, ...trainValues(units) }),
  },
  unit_position: {
    title: "Unit's real position",
    fields: (version, values) => [
      unitField(version, values),
      pick("Track", "track", trackOptions(version), values.track),
      numberField("Place; 1 is farthest from end a", "place", values.place ?? 1, { min: 1, step: 1 }),
    ],
    event: ({ place, ...rest }) => ({ ...rest, position: place - 1 }),
    values: ({ position, ...rest }) => ({ ...rest, place: position + 1 }),
  },
  track_closure: {
    title: "Track closure",
    fields: (version, values, now) => [
      pick("Track", "track", trackOptions(version), values.track),
      windowFields(values, now),
    ],
  },
  unit_fault: {
    title: "Fault on a unit",
    fields(version, values) {
      const classes = (version.scenario.fault_classes ?? FAULT_CLASSES).map((each) => [
        each.id,
        `${each.id}: ${deadlineOf(each)}`,
      ]);
      return [
        unitField(version, values),
        pick("Class", "class", classes, values.class),
        pick("Workshop", "station", depotsOf(version), values.station, "Any that mends it"),
        noteField(values.note),
      ];
    },
    ...withWorkshop,
  },
  unit_flag: {
    title: "Send to a workshop",
    fields: (version, values) => [
      unitField(version, values),
      pick("Service", "service", version.scenario.services?.map(({ id }) => id) ?? [], values.service, "None"),
      pick("Workshop", "station", depotsOf(version), values.station, "Any that offers it"),
      timeField("By, if at all", "by", values.by, false),
      noteField(values.note),
    ],
    ...withWorkshop,
  },
  unit_cleared: { title: "Clear a unit's faults", fields: unitField },
};
