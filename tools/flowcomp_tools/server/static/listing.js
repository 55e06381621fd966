// A table of collected records, newest first, with its filter and its downloads.

import { at, get } from "./api.js";
import { h, patch } from "./dom.js";
import { local, sentence, zone } from "./format.js";
import { button, input, labelled, runOptions, select, table } from "./parts.js";

const PAGE = 50;
const PATIENCE_MS = 60000;

/** `columns` takes the device and gives those of `table`. The rows are read again after each collection. */
export function listing(device, kind, title, columns, rowClass) {
  const [downloads, body] = [h("span.links"), h("div")];
  const filter = h("form.filter", { onchange: load, onsubmit: (event) => event.preventDefault() },
    labelled("Run", select("run", [["", "All"], ...runOptions(device)])),
    labelled("From", input("since", { type: "date" })),
    labelled("To", input("until", { type: "date" })));
  let [last, asked] = [PAGE, 0];
  let rows, problems, collections, failure;

  async function load() {
    const [mine, query] = [++asked, Object.fromEntries(new FormData(filter))];
    patch(downloads, [["csv", "CSV"], ["xlsx", "Excel"]].map(([suffix, name]) =>
      h("a", { href: at(device, `/records/${kind}.${suffix}`, query), download: true }, `Download ${name}`)));
    const answer = await get(at(device, `/records/${kind}`, { ...query, last, printed: 1 }), PATIENCE_MS)
      .catch((error) => error);
    if (mine !== asked) return;
    failure = answer instanceof Error ? answer : null;
    if (failure?.status === 0) collections = null; // to try again when the console is back
    [rows, problems] = failure ? [null, []] : [answer[kind].reverse(), answer.problems];
    draw();
  }

  function more() {
    last *= 4;
    load();
  }

  function draw() {
    if (!rows) return patch(body, h("p.soft", failure ? sentence(failure.message) : "Loading…"));
    const { collected } = device.records;
    patch(body,
      problems.map((problem) => h("p.notice.bad", `Left out: ${problem}`)),
      rows.length ? table(columns(device), rows, rowClass) : h("p.soft", "There are none."),
      h("p.soft.small", collected && `As collected at ${local(device, collected)}. `, `Times are in ${zone(device)}.`),
      rows.length === last && button("Show more", more));
  }

  return {
    node: h("section.card", { "aria-label": title }, h("div.heading", h("h2", title), downloads), filter, body),
    update(now) {
      device = now;
      if (!device.lost && collections !== device.records.collections) {
        collections = device.records.collections;
        load();
      }
      draw();
    },
  };
}

/** The link to a record's printable sheet. */
export const sheet = (device, kind, number) => h("a", { href: at(device, `/records/${kind}/${number}`) }, `No. ${number}`);
