// Jobs as they run, with cost and bound closing in on each other.

import { IN_FORCE, addressOf } from "../base/address.js";
import { badge, card, note, table } from "../base/controls.js";
import { fill, html, svg } from "../base/dom.js";
import { wallClock } from "../base/time.js";
import { number, percent } from "../day/words.js";
import { key } from "../pictures/details.js";
import { axisOf, linearScale } from "../pictures/time_axis.js";
import { post } from "./api.js";
import { action, tell } from "./notices.js";
import { following, isUnfinished, mayWrite, session, watched } from "./session.js";

const JOBS_SHOWN = 6;
const STATES = {
  queued: ["busy", "Waiting"],
  running: ["busy", "Solving"],
  succeeded: ["good", "Ready"],
  superseded: ["good", "Planned with a later report"],
  failed: ["bad", "Failed"],
  cancelled: ["plain", "Stopped"],
};

const isPreview = (job) => job.kind === "what_if" && !job.version;
const titleOf = (job) =>
  `${job.kind === "plan" ? "First plan" : isPreview(job) ? "Preview" : "Report"}${job.name ? ` “${job.name}”` : ""}`;

export function jobsCard() {
  const latest = () =>
    session.jobs.find((job) => job.status === "running") ?? session.jobs.find(({ id }) => session.progress.has(id));
  const jobs = () => session.jobs.filter((job, index) => index < JOBS_SHOWN || isUnfinished(job));
  // The list is left alone while only the figures change, or its buttons could not be pressed.
  const state = () => jobs().map((job) => [job.id, job.status, job.version, job.queue_position]);
  return card(
    "Solver",
    following(state, () => table(["Posted", "Job", "State", "#"], jobs().map(jobRow))),
    watched(html("div"), (chart) => fill(chart, latest() && convergence(latest()))),
  );
}

function jobRow(job) {
  const outcome = job.version ? ["good", "Published"] : job.proposed && ["warn", "Proposed"];
  const [tone, state] = (job.status === "succeeded" && outcome) || STATES[job.status];
  const cells = [
    wallClock(job.created_at),
    `${titleOf(job)}${job.posted_by ? ` by ${job.posted_by}` : ""}`,
    [
      badge(tone, job.queue_position ? `${state}, number ${job.queue_position}` : state),
      job.reason && note(job.reason),
    ],
    outcomeOf(job),
  ];
  return { cells, "data-key": job.id };
}

function outcomeOf(job) {
  const link = (text, plan) => html("a.whole", { href: addressOf("overview", { ...IN_FORCE, ...plan }) }, text);
  if (job.version) return link(`Version ${job.version}`, { version: job.version });
  if (job.status === "succeeded" && isPreview(job)) return link("Look at it", { whatif: job.id });
  if (!isUnfinished(job) || !mayWrite()) return null;
  return html(
    "span.actions",
    job.status === "running" && finishButton(job),
    action("Stop", () => post(`v1/jobs/${job.id}/cancel`)),
  );
}

export function finishButton(job) {
  async function finish() {
    const { cost, status } = await post(`v1/jobs/${job.id}/finish`);
    if (cost === null && status === "running")
      tell("There is no valid plan yet. The first that is found will be taken.");
  }
  return action(isPreview(job) ? "Show the best so far" : "Publish the best so far", finish);
}

export function progressInWords({ status, cost, gap }) {
  if (status === "queued") return "Waiting for its turn";
  if (cost === null) return "No valid plan yet";
  return gap === null ? "A valid plan is found" : `A valid plan within ${percent(gap)} of the best`;
}

function convergence(job) {
  const samples = session.progress.get(job.id) ?? [];
  const { seconds = 0, cost = null, bound = null } = samples.at(-1) ?? {};
  const stroke = (look) => svg(`path.series.${look}`, { d: "M0 7H28" });
  return html(
    "div.convergence",
    html(
      "p.legend",
      html(
        "b",
        `${titleOf(job)}, ${job.status === "running" ? `${job.stage ?? "starting"}, ` : ""}${number(seconds, 1)} s`,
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
