// Whether the collected records verify, and the logs that have no page of their own.

import { at } from "../api.js";
import { h, patch } from "../dom.js";
import { byMass, figure, local, sentence, units, words } from "../format.js";
import { listing } from "../listing.js";
import { amount, heading, labelled, runName, select } from "../parts.js";

const events = (device) => [
  ["Event", (row) => row.setting ?? words(row.kind), "key"],
  ["No.", (row) => row.sequence, "n"],
  ["Time", (row) => local(device, row.time), "time"],
  ["Run", (row) => runName(device, row.run)],
  ["By", (row) => [row.user, row.port].filter(Boolean).join(", ")],
  ["Details", (row) => [row.point && `point ${row.point}, `, row.printed.details], "wide"],
];

const periods = (device) => [
  ["Opened", (row) => local(device, row.opened).slice(0, 16), "key time"],
  ["Run", (row) => row.name],
  ["Flowing", (row) => amount(figure(row.flowing_seconds / 3600, 2), "h"), "n"],
  ["GSV", (row) => amount(figure(row.passed.gsv, 2), units(row).volume), "n"],
  ["NSV", (row) => amount(figure(row.passed.nsv, 2), units(row).volume), "n"],
  ["Mass", (row) => amount(figure(row.passed.mass, 0), units(row).mass), "n"],
  ["Under a fault", (row) => amount(figure(row.passed.fault_iv, byMass(row) ? 0 : 2), units(row).counted), "n"],
  ["Temperature", (row) => amount(figure(row.average.temperature, 1), units(row).temperature), "n"],
  ["Pressure", (row) => amount(figure(row.average.pressure, 1), units(row).pressure), "n"],
];

const LOGS = {
  events: ["Event log", events],
  access: ["Access log", events],
  daily: ["Days", periods],
  hourly: ["Hours", periods],
};

function verdict(device) {
  const { verification: found, collected, file, error } = device.records;
  return [
    heading("Collected records", found && h("a", { href: at(device, "/report") }, "Open the full report")),
    found && h("div.notice", { class: found.passed ? "good" : "bad" },
      h("p", h("b", found.passed ? "The records verify: " : "The records do not verify: "), `${found.summary}.`),
      [...found.problems, ...found.notes.map((note) => `Note: ${note}`)].map((text) => h("p", text))),
    error && h("p.notice.warn", `The last collection failed. ${sentence(error)}`),
    h("p.soft", collected ? `Last collected ${local(device, collected)}, into ${file}.` : "Nothing has been collected since the console started."),
  ];
}

export function recordsPage(device) {
  const [status, holder] = [h("section.card"), h("div")];
  const choice = select("log", Object.entries(LOGS).map(([kind, [title]]) => [kind, title]), "events", { onchange: choose });
  let list;

  function choose() {
    list = listing(device, choice.value, ...LOGS[choice.value]);
    holder.replaceChildren(list.node);
    list.update(device);
  }

  choose();
  return {
    node: h("div", status, h("div.filter", labelled("Show", choice)), holder),
    update(now) {
      device = now;
      patch(status, verdict(device));
      list.update(device);
    },
  };
}
