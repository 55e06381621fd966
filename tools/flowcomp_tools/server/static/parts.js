// The pieces that every page is made of.

import { h } from "./dom.js";

/** A figure with its unit. */
export const amount = (text, unit) => h("span.amount", h("span.figure", text), unit && [" ", h("span.unit", unit)]);

/** `tone` is good, warn or bad. The words carry the meaning too, for those who cannot tell the colours. */
export const badge = (text, tone) => h("span.badge", { class: tone }, text);

export const button = (text, onclick, more = {}) => h("button", { type: "button", onclick, ...more }, text);

/** One that changes something on the device, and is off while the device cannot be reached. */
export const change = (device, text, onclick, more = {}) =>
  button(text, onclick, { ...more, disabled: more.disabled || device.lost || !device.online });

export const heading = (title, ...beside) => h("div.heading", h("h2", title), beside);

/** Rows of [label, value]. */
export const pairs = (rows) =>
  h("dl.pairs", rows.filter(Boolean).map(([label, value]) => h("div", h("dt", label), h("dd", value))));

/** A column is [heading, cell of a row, class]. On a phone each row becomes a card. */
export const table = (columns, rows, rowClass = () => null) =>
  h("table.list",
    h("thead", h("tr", columns.map(([title, , style]) => h("th", { scope: "col", class: style }, title)))),
    h("tbody", rows.map((row) =>
      h("tr", { class: rowClass(row) },
        columns.map(([title, cell, style]) => h("td", { "data-label": title, class: style }, cell(row)))))));

export const labelled = (label, control) => h("label.field", h("span", label), control);

export const input = (name, more = {}) => h("input", { name, autocomplete: "off", ...more });

/** Options are [value, text]. */
export const select = (name, options, chosen, more = {}) =>
  h("select", { name, ...more },
    options.map(([value, text]) => h("option", { value, selected: String(value) === String(chosen) }, text)));

export const runOptions = (device) => device.runs.map((run, i) => [i + 1, run.name]);

export const runName = (device, n) => (n ? (device.runs[n - 1]?.name ?? `Run ${n}`) : "Site");

/** Text in which `backticks` mark commands and keys. */
export const prose = (text) => text.split("`").map((part, i) => (i % 2 ? h("code", part) : part));

let newsTimer;

/** Says for a few seconds what has been done. */
export function tell(text) {
  const news = document.getElementById("news");
  news.replaceChildren(h("p", text));
  clearTimeout(newsTimer);
  newsTimer = setTimeout(() => news.replaceChildren(), 6000);
}
