// The small parts that every view is built from.

import { html } from "./dom.js";

export const button = (text, onclick, attributes = {}) =>
  html("button", { type: "button", onclick, ...attributes }, text);

export const labelled = (text, ...control) => html("label.field", html("span", text), control);

export const card = (title, ...content) => html("section.card", { "aria-label": title }, html("h2", title), content);

export const note = (...content) => html("p.note", content);

/** `options` are values, or pairs of a value and its text. */
export function choice(options, chosen, onchange, attributes = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return html(
    "select",
    { onchange: onchange && ((event) => onchange(event.target.value)), ...attributes },
    pairs.map(([value, text]) => html("option", { value, selected: String(value) === String(chosen) }, text)),
  );
}

export function searchBox(label, value, oninput) {
  const listener = (event) => oninput(event.target.value);
  return html("input", { type: "search", "aria-label": label, placeholder: label, value, oninput: listener });
}

export function tickBox(text, checked, onchange) {
  const listener = (event) => onchange(event.target.checked);
  return html("label.tick", html("input", { type: "checkbox", checked, onchange: listener }), text);
}

/** A heading that starts with # is that of a column of numbers. A row is its cells, or `{cells, ...attributes}`. */
export function table(headings, rows) {
  const kinds = headings.map((heading) => (heading.startsWith("#") ? ".number" : ""));
  const row = ({ cells, ...attributes }) =>
    html(
      "tr",
      attributes,
      cells.map((cell, column) => html(`td${kinds[column]}`, [cell])),
    );
  return html(
    "table",
    html(
      "thead",
      html(
        "tr",
        headings.map((text, column) => html(`th${kinds[column]}`, text.replace("#", ""))),
      ),
    ),
    html(
      "tbody",
      rows.map((each) => row(Array.isArray(each) ? { cells: each } : each)),
    ),
  );
}

const SIGNS = { good: "✓", bad: "✕", warn: "!", busy: "…", plain: "–" };

/** A state, told by a sign and in words as well as by colour. */
export const badge = (tone, text) =>
  html(`span.badge.${tone}`, html("b", { "aria-hidden": "true" }, SIGNS[tone]), text);

/** True if each word of the query is somewhere in the text. */
export function matches(text, query) {
  const lower = text.toLowerCase();
  return query
    .toLowerCase()
    .split(/\s+/)
    .every((word) => lower.includes(word));
}
