// A depot's day as a list of moves, and what stands where after any of them.

import { seconds } from "../base/time.js";

const byCodePoint = (a, b) => (a < b ? -1 : Number(a > b));

/** `moves` are in the order of the rules; `rowsAfter(count)` maps each track to its stays, farthest from end a first. */
export function replayOf(version, depot, routed) {
  const standing = standingAt(version, depot);
  const stays = version.stays
    .filter((stay) => stay.station === depot.station)
    .flatMap((stay) => trackByTrack(version, depot, stay, routed, standing));
  const position = ({ unit }) => standing.get(unit)?.position ?? version.unit.get(unit).position ?? 0;
  const moves = movesOf(version, stays, routed);
  const first = stays.filter(isThereFromTheStart);
  const places = new Map(first.map((stay) => [stay, firstPlace(version, stay, moves) ?? position(stay)]));
  first.sort((a, b) => places.get(a) - places.get(b));

  function rowsAfter(count, time) {
    const rows = new Map([[null, []], ...tracksOf(depot).map((track) => [track.id, []])]);
    const rowOf = (stay) => rows.get(stay.track) ?? rows.get(null);
    const make = ({ stay, way, end }) => {
      const row = rowOf(stay);
      if (way === "in") row.splice(end === "a" ? row.length : 0, 0, stay);
      else if (row.includes(stay)) row.splice(row.indexOf(stay), 1);
    };
    const made = moves.slice(0, count);
    first.forEach((stay) => rowOf(stay).push(stay));
    const isPast = (move) => move.time < version.now || !(move.trip || move.shunt);
    made.filter(isPast).forEach(make);
    // At `now` the scenario says where each unit really stands, which a position report may have changed.
    if (version.now !== null && time >= version.now) {
      rows.forEach((row) => row.sort((a, b) => position(a) - position(b)));
    }
    made.filter((move) => !isPast(move)).forEach(make);
    return rows;
  }

  return { stays, moves, rowsAfter, countUntil: (time) => moves.findLastIndex((move) => move.time <= time) + 1 };
}

/** The depot's own tracks, and the running tracks on which its layout has a facility. */
export function tracksOf({ tracks, layout }) {
  const served = new Set(layout?.facilities?.flatMap((facility) => facility.tracks));
  const access = (id) => (isOpen(layout, id, "a") && isOpen(layout, id, "b") ? "free" : "lifo");
  const running = layout?.running_tracks?.filter(({ id }) => served.has(id)) ?? [];
  return [...tracks, ...running.map((track) => ({ ...track, access: access(track.id) }))];
}

const isOpen = ({ links }, id, side) =>
  links.some((chain) => (side === "a" ? chain.slice(1) : chain.slice(0, -1)).includes(id));

const isThereFromTheStart = (stay) => !stay.arrival && !stay.came;

/** By unit, where it really stands at `now`, if moves from track to track have taken any off the track of its stay. */
function standingAt({ scenario }, { station, layout }) {
  const rows = Object.entries(scenario.planned_shunting?.find((each) => each.station === station)?.standing ?? {});
  const deepestFirst = (track, units) => (isOpen(layout, track, "a") ? units.toReversed() : units);
  return new Map(
    rows.flatMap(([track, units]) => deepestFirst(track, units).map((unit, position) => [unit, { track, position }])),
  );
}

/** A stay as one copy for each track that its unit stands on. `came` and `goes` are the moves between those. */
function trackByTrack(version, depot, stay, routed, standing) {
  const own = routed.filter((move) => move.units.includes(stay.unit));
  const entry = own.find((move) => move.from_trains?.includes(stay.from_trip));
  const exit = own.find((move) => move.to_trains?.includes(stay.to_trip));
  const [from, until] = [seconds(entry?.end ?? stay.arrival) ?? 0, seconds(exit?.start ?? stay.departure) ?? Infinity];
  const isDuring = (move) => from <= seconds(move.start) && seconds(move.start) < until;
  const between = own.filter((move) => !move.from_trains && !move.to_trains && isDuring(move));
  const isAtNow = from <= (version.now ?? 0) && (version.now < until || exit);
  const first = entry?.destination ?? (isAtNow && standing.get(stay.unit)?.track);
  if (!between.length && (!first || first === stay.track)) return [stay];
  const end = (track, side) => (isOpen(depot.layout, track, "a") && side === "b" ? "b" : "a");
  return [null, ...between].map((came, index) => {
    const goes = between[index];
    const track = came?.destination ?? goes?.origin ?? first;
    const [entering, leaving] = [(came ?? entry)?.legs.at(-1), (goes ?? exit)?.legs[0]];
    const enters_at = entering ? end(track, entering.towards === "a" ? "b" : "a") : stay.enters_at;
    return { ...stay, track, came, goes, enters_at, leaves_at: leaving ? end(track, leaving.towards) : stay.leaves_at };
  });
}

/** A routed move has its exact time. A move without a trip comes from a position report. */
function movesOf(version, stays, routed) {
  const routeOf = (stay, place, trains, trip) =>
    routed.find((move) => move[place] === stay.track && move.units.includes(stay.unit) && move[trains]?.includes(trip));
  const moves = stays.flatMap((stay) => [
    {
      stay,
      way: "in",
      trip: stay.came ? null : stay.from_trip,
      shunt: stay.came,
      time: seconds((stay.came ?? routeOf(stay, "destination", "from_trains", stay.from_trip))?.end ?? stay.arrival),
      end: stay.enters_at,
    },
    {
      stay,
      way: "out",
      trip: stay.goes ? null : stay.to_trip,
      shunt: stay.goes,
      time: seconds((stay.goes ?? routeOf(stay, "origin", "to_trains", stay.to_trip))?.start ?? stay.departure),
      end: stay.leaves_at,
    },
  ]);
  // Coupled units that are driven from track to track leave and enter with the leading one first.
  const place = ({ trip, stay, shunt, way }) =>
    shunt
      ? shunt.units.indexOf(stay.unit) * (shunt.legs.at(way === "in" ? -1 : 0).towards === "a" ? 1 : -1)
      : (version.trip.get(trip)?.units.indexOf(stay.unit) ?? 0);
  return moves
    .filter((move) => move.time !== null)
    .sort(
      (a, b) =>
        a.time - b.time ||
        Boolean(a.trip) - Boolean(b.trip) ||
        byCodePoint(a.way, b.way) ||
        byCodePoint(a.trip, b.trip) ||
        place(a) - place(b),
    );
}

/** The scenario no longer has the place of a unit that left before `now`; the sooner it left, the nearer its end. */
function firstPlace(version, stay, moves) {
  const turn = moves.findIndex((move) => move.stay === stay && move.time < version.now);
  if (turn < 0) return null;
  return (stay.leaves_at === "a" ? 1 : -1) * (version.units.length + moves.length - turn);
}

/** The metres of units at the depot, as steps `[time, metres]` over the day. */
export function occupancyOf(version, { stays, moves }) {
  let metres = stays.reduce((sum, stay) => sum + (isThereFromTheStart(stay) ? version.lengthOf(stay.unit) : 0), 0);
  const steps = [[version.span[0], metres]];
  for (const { stay, way, time } of moves) {
    metres += (way === "in" ? 1 : -1) * version.lengthOf(stay.unit);
    steps.push([time, metres]);
  }
  return [...steps, [version.span[1], metres]];
}
