// The orders as a dispatcher gives them: one row for each thing to say, grouped by the people who must hear it.

import { seconds } from "../base/time.js";
import { runningTime } from "./present.js";
import { grouped } from "./version.js";

const PROGRESS = ["open", "sent", "confirmed", "refused"];

/**
 * A countermand and the order that replaces it at the same station are one row. A row is an order with the `ids` that
 * its marks go to, and with the countermands that it replaces as `takesBack`.
 */
export function rowsOf(version, orders) {
  const byId = new Map(orders.map((order) => [order.id, order]));
  function isReplaced({ replaced_by, station }) {
    const replacement = byId.get(replaced_by);
    return replacement?.station === station && replacement.state !== "refused";
  }
  const countermands = grouped(orders.filter(isReplaced), (order) => [order.replaced_by]);
  return orders
    .filter((order) => !isReplaced(order))
    .map((order) => rowOf(version, order, countermands.get(order.id) ?? []))
    .sort((a, b) => seconds(a.time) - seconds(b.time));
}

/** The row is due when the first of its orders is, and has the marks of the one that has come least far. */
function rowOf(version, order, takesBack) {
  const parts = [order, ...takesBack];
  const { state, sent, confirmed } = parts.toSorted((a, b) => PROGRESS.indexOf(a.state) - PROGRESS.indexOf(b.state))[0];
  return {
    ...order,
    ...{ state, sent, confirmed, takesBack },
    ids: parts.map(({ id }) => id),
    time: parts.map(({ time }) => time).sort((a, b) => seconds(a) - seconds(b))[0],
    overdue: isOverdue(version, order),
  };
}

/** On a day that is under way, an order falls due while it is on the screen, before the service says so. */
function isOverdue(version, { state, overdue, time, until }) {
  if (overdue) return ["open", "sent"].includes(state);
  return state === "open" && seconds(until ?? time) < (runningTime(version) ?? 0);
}

export const isCountermand = (row) => row.kind === "countermand" || row.takesBack.length > 0;

/** Such as "Køge" for the platforms, and "Køge depot" for the shunters there. */
export const placeOf = ({ nameOf }, { station, place }) => nameOf(station) + (place === "depot" ? " depot" : "");

/** Pairs of a place and its rows. The station with the first deadline comes first, and its depot straight after it. */
export const byPlace = (version, rows) =>
  [...grouped(rows, (row) => [row.station]).values()].flatMap((ofStation) => [
    ...grouped(
      ofStation.toSorted((a, b) => (a.place === "depot") - (b.place === "depot")),
      (row) => [placeOf(version, row)],
    ),
  ]);
