// Figures, events and decisions as a dispatcher would say them.

export const number = (value, digits = 0) => value.toLocaleString("en-GB", { maximumFractionDigits: digits });
export const percent = (share, digits = 1) => `${(100 * share).toFixed(digits)}%`;
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const listed = (units, otherwise = "") => units?.join(" + ") || otherwise;

const few = (ids) => (ids.length > 4 ? `${ids.slice(0, 3).join(", ")} and ${ids.length - 3} more` : ids.join(", "));
const noted = (text, note) => (note ? `${text} (${note})` : text);

/** The sign of a failed unit, wherever one is named. */
export const FAILED = "⊘";
export const unitName = ({ failedAt }, unit) => (failedAt.has(unit) ? `${FAILED} ${unit}` : unit);
export const unitNames = (version, units, otherwise) =>
  listed(
    units?.map((unit) => unitName(version, unit)),
    otherwise,
  );
export const carriesFailed = ({ failedAt }, trip) => trip.units.some((unit) => failedAt.get(unit) < trip.end);

const stretch = ({ between, one_way }, name) => between.map(name).join(one_way ? " → " : " – ");
const during = ({ from, until }, place, state) =>
  from === until ? `${place} is clear again` : `${place} ${state} from ${from} until ${until}`;

const EVENTS = {
  blockage: (event, name) => during(event, stretch(event, name), event.one_way ? "is blocked one way" : "is blocked"),
  single_track: (event, name) => during(event, stretch(event, name), "has a single track"),
  slow_running: (event, name) => during(event, stretch(event, name), `takes ${event.minutes} min longer`),
  station_closure: (event, name) => during(event, name(event.station), "is closed"),
  cancel: ({ trips }) => `Cancelled: ${few(trips)}`,
  reinstate: ({ trips }) => `Running again in full: ${few(trips)}`,
  shorten: ({ trip, origin, destination }, name) =>
    `${trip} ${[origin && `starts at ${name(origin)}`, destination && `ends at ${name(destination)}`].filter(Boolean).join(" and ")}`,
  delay: ({ trip, minutes, at }, name) =>
    `${trip} runs ${minutes ? `${minutes} min late` : "on time"}${at ? ` from ${name(at)}` : ""}`,
  extra_trip: ({ trip }, name) =>
    `${trip.optional ? "Extra empty run" : `Extra trip ${trip.id}`}, ${name(trip.origin)} ${trip.departure} → ${name(trip.destination)} ${trip.arrival}`,
  demand: ({ trips, factor }) => `Demand × ${factor} on ${few(trips)}`,
  unit_failure: ({ unit, stands_minutes: stands }) =>
    `${FAILED} ${unit} has failed${typeof stands === "number" ? `, and its train stands for ${stands} min` : ""}`,
  formation: ({ trip, units }) => `${trip} really has ${listed(units)}`,
  unit_position: ({ unit, track, position }) => `${unit} stands on ${track}, place ${position + 1} from the far end`,
  track_closure: ({ track, from, until }) => `Track ${track} is closed from ${from} until ${until}`,
  withdraw: ({ disruption }) => `Report ${disruption} is withdrawn`,
  unit_fault: (fault) => noted(`${fault.unit} has a fault of class ${fault.class}`, fault.note),
  unit_flag: ({ unit, stations, by, note }, name) =>
    noted(`${unit} is to go to ${stations?.map(name).join(" or ") ?? "a workshop"}${by ? ` by ${by}` : ""}`, note),
  unit_cleared: ({ unit }) => `${unit} is cleared of its faults and flags`,
  decide: ({ decision }) => decisionInWords(decision),
  lift: ({ decision }) => `Decision ${decision} is lifted`,
};

const DECISIONS = {
  pin_unit: ({ trip }) => `runs trip ${trip}`,
  avoid_line: ({ line }) => `is kept off line ${line}`,
  request_line: ({ line }) => `is asked for on line ${line}`,
  pin_track: ({ track, from_trip }) => `parks on ${track} after ${from_trip}`,
  pin_turn: ({ trip, next }) => `The train of ${trip} forms ${next}`,
  hold_reserve: () => "is held as a reserve",
};

export const eventInWords = ({ nameOf }, event) => EVENTS[event.kind]?.(event, nameOf) ?? event.kind;

export const decisionInWords = (decision) =>
  noted(
    [decision.unit, DECISIONS[decision.kind]?.(decision) ?? decision.kind].filter(Boolean).join(" "),
    decision.note,
  );

export function visitInWords({ nameOf }, { met, station, time, services, reason }) {
  if (!met) return `Misses its service: ${reason}`;
  return `Service${services?.length ? ` (${services.join(", ")})` : ""} at ${nameOf(station)}${time ? ` from ${time}` : ""}`;
}

/** Such as "p1 → H2 via w2, w3", with a ⟲ where the move reverses. */
export function routeInWords({ origin, legs }) {
  const leg = ({ destination, via }) => ` → ${destination}${via?.length ? ` via ${via.join(", ")}` : ""}`;
  return origin + legs.map(leg).join(" ⟲");
}

export const PRICES = {
  cancelled_trip: "Cancelled trip",
  missing_seat_km: "Missing seat-km",
  shunt: "Shunt",
  end_of_day: "Unit short at night",
  changed_composition: "Changed composition",
  delay_minute: "Minute of delay",
  changed_order: "Changed depot order",
  changed_turn: "Changed turn",
  empty_run: "New empty run",
  countermand: "Sent order taken back",
  missed_service: "Missed service",
  wasted_km: "Km thrown away",
  missed_request: "Request not met",
};
