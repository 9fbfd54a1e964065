// Jobs as they run, with cost and bound closing in on each other.

import { addressOf } from "../base/address.js";
import { badge, card, note, table } from "../base/controls.js";
import { fill, html, svg } from "../base/dom.js";
import { wallClock } from "../base/time.js";
import { number, percent } from "../day/words.js";
import { key } from "../pictures/details.js";
import { axisOf, linearScale } from "../pictures/time_axis.js";
import { post } from "./api.js";
import { action } from "./notices.js";
import { isUnfinished, mayWrite, session, watched } from "./session.js";

const JOBS_SHOWN = 6;
const KINDS = { plan: "First plan", disruption: "Disruption", what_if: "What-if" };
const TONES = { queued: "busy", running: "busy", succeeded: "good", failed: "bad" };

export function jobsCard() {
  const [chart, list] = [html("div"), html("div")];
  let listed;
  return watched(card("Jobs", chart, list), () => {
    const latest =
      session.jobs.find((job) => job.status === "running") ?? session.jobs.find(({ id }) => session.progress.has(id));
    fill(chart, latest && convergence(latest));
    // The list is left alone while only the figures change, or its Cancel button could not be pressed.
    const jobs = session.jobs.filter((job, index) => index < JOBS_SHOWN || isUnfinished(job));
    const state = jobs.map((job) => [job.id, job.status, job.version, job.queue_position]).join();
    if (state !== listed) fill(list, table(["Posted", "Job", "State", "#"], jobs.map(jobRow)));
    listed = state;
  });
}

function jobRow(job) {
  const place = job.queue_position ? `, number ${job.queue_position}` : "";
  return [
    wallClock(job.created_at),
    `${KINDS[job.kind] ?? job.kind}${job.posted_by ? ` by ${job.posted_by}` : ""}`,
    [badge(TONES[job.status] ?? "plain", job.status + place), job.reason && note(job.reason)],
    outcomeOf(job),
  ];
}

function outcomeOf(job) {
  const link = (text, plan) =>
    html("a", { href: addressOf("overview", { version: null, whatif: null, against: null, ...plan }) }, text);
  if (job.version) return link(`Version ${job.version}`, { version: job.version });
  if (job.status === "succeeded" && job.kind === "what_if") return link("Look at it", { whatif: job.id });
  return isUnfinished(job) && mayWrite() && cancelButton(job);
}

export const cancelButton = (job) => action("Cancel", () => post(`v1/jobs/${job.id}/cancel`));

export function convergence(job) {
  const samples = session.progress.get(job.id) ?? [];
  const { seconds = 0, cost = null, bound = null } = samples.at(-1) ?? {};
  const stroke = (look) => svg(`path.series.${look}`, { d: "M0 7H28" });
  return html(
    "div.convergence",
    html(
      "p.legend",
      html(
        "b",
        `${KINDS[job.kind]}, ${job.status === "running" ? (job.stage ?? "starting") : job.status}, ${number(seconds, 1)} s`,
      ),
      key(stroke("cost"), `cost ${cost === null ? "not yet" : number(cost)}`),
      key(stroke("bound"), `bound ${bound === null ? "not yet" : number(bound)}`),
      job.gap !== null && html("b", `gap ${percent(job.gap, 2)}`),
    ),
    (samples.length > 1 || isUnfinished(job)) && chartOf(samples),
  );
}

function chartOf(samples) {
  const [width, height, left] = [640, 130, 70];
  const values = samples.flatMap(({ cost, bound }) => [cost, bound]).filter((value) => value !== null);
  const [least = 0, most = 1] = d3.extent(values);
  const margin = (most - least) * 0.1 || most * 0.001 || 1;
  const x = linearScale([0, Math.max(1, samples.at(-1)?.seconds ?? 0)], [left, width - 20]);
  const y = linearScale([least - margin, most + margin], [height - 22, 6]);
  function series(name) {
    const points = samples
      .filter((sample) => sample[name] !== null)
      .map((sample) => [x(sample.seconds), y(sample[name])]);
    const [cx, cy] = points.at(-1) ?? [];
    const line = svg(`path.series.${name}`, { d: d3.svg.line().interpolate("step-after")(points) });
    return points.length > 0 && [line, svg(`circle.series.${name}`, { cx, cy, r: 3 })];
  }
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Cost and bound over the seconds of the solve" },
    axisOf(x, "bottom", { at: [0, height - 22], format: (value) => `${number(value, 1)} s` }),
    axisOf(y, "left", {
      at: [left, 0],
      length: width - left - 20,
      ticks: 3,
      format: (value) => (values.length ? number(value) : ""),
    }),
    series("bound"),
    series("cost"),
  );
}
