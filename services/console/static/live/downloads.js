// The output tables, as files.

import { choice } from "../base/controls.js";
import { html } from "../base/dom.js";
import { pathOf, send } from "./api.js";
import { action } from "./notices.js";
import { queryOf, session } from "./session.js";

const TABLES = [
  ["changes", "Changes"],
  ["orders", "Orders"],
  ["diagrams", "Unit diagrams"],
  ["circulation", "Circulation"],
  ["compositions", "Compositions"],
  ["shunting", "Shunting list"],
];

export function downloads(version, shown, station) {
  const chosen = choice(TABLES, null, null, { "aria-label": "Table to download" });
  async function download(format) {
    const hasDepot = chosen.value === "shunting" && version.scenario.depots.some((each) => each.station === station());
    const query = { ...queryOf(shown), format, depot: hasDepot && station() };
    const response = await send(pathOf(session.day, `/tables/${chosen.value}`), { query });
    const name = /filename="(.*)"/.exec(response.headers.get("Content-Disposition"))[1];
    const href = URL.createObjectURL(await response.blob());
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  return html(
    "span.tick",
    "Download",
    html(
      "span.joined",
      chosen,
      action("CSV", () => download("csv")),
      action("Excel", () => download("xlsx")),
    ),
  );
}
