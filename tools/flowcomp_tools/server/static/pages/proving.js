// A proving as its runs come in, the meter factor's history, and the reports.

import { ask } from "../dialog.js";
import { confirmed } from "../doing.js";
import { h, patch } from "../dom.js";
import { figure, local, sentence, words } from "../format.js";
import { listing, sheet } from "../listing.js";
import { amount, badge, change, heading, labelled, runName, runOptions, select } from "../parts.js";
import { plot } from "../plot.js";
import { act } from "../session.js";

const STATES = {
  stabilizing: "Waiting for steady flow, temperature and pressure",
  returning: "Returning the displacer",
  launched: "Launched",
  counting: "Counting",
  clearing: "Clearing the detectors",
};

function start(device) {
  const body = [
    h("p", "Line the prover up first: it is launched as soon as conditions are steady."),
    device.proving.pending_report > 0 && h("p", `The factor of report ${device.proving.pending_report}, which is waiting, will lapse.`),
    labelled("Run", select("run", runOptions(device), device.proving.run)),
  ];
  ask("Start a proving", body, "Start", ({ run }) => act(device, "start_proving", { run: Number(run) }));
}

function runs(factors) {
  const spread = Math.max(...factors) - Math.min(...factors);
  return [
    h("ol.passes.live", factors.map((factor, i) => h("li", h("span.label", `Run ${i + 1}`), amount(figure(factor, 5))))),
    factors.length > 1 && h("p.soft", `Highest less lowest: ${figure(spread, 5)}`),
  ];
}

function waiting(device) {
  const { pending_report: report, pending_factor: factor } = device.proving;
  const text = figure(factor, Math.max(4, String(factor).length - 2));
  return h("div.notice.good.extra",
    h("p", `Report ${report} passed. Its factor, ${text}, is not in use yet.`, device.site.sealed && " Open the seal switch to accept it."),
    confirmed(device, "Accept factor", {
      question: `Put the factor ${text} to use?`,
      text: "It counts from now, so the open ticket gets the mean of both factors. Close the batch first to keep them apart.",
      action: "accept_proving",
      body: { report },
      done: `The factor ${text} is in use.`,
      class: "primary",
    }));
}

function progress(device) {
  const { state, busy, run, reason, detail, factors } = device.proving;
  const name = runName(device, run);
  if (busy) return [h("p.live", badge(`Proving ${name}`, "busy"), " ", STATES[state] ?? "Calculating"), runs(factors)];
  if (state === "aborted") return [h("p.notice.bad", `The proving of ${name} was aborted. ${sentence(words(reason ?? ""))} ${detail}`), runs(factors)];
  if (state === "finished") return [h("p", `The proving of ${name} has finished. The list below has its result.`), runs(factors)];
  return h("p.soft", "No proving is under way.");
}

function panel(device) {
  if (!device.proving) return device.site && h("p.notice", "This device has no prover. Enter a factor from a portable one under Settings.");
  const abort = confirmed(device, "Abort", {
    question: "Abort the proving?",
    text: "Its runs so far are kept, and give no factor.",
    action: "abort_proving",
    done: "The proving is aborted.",
  });
  return h("section.card", { "aria-label": "Prover" },
    heading("Prover", device.proving.busy ? abort : change(device, "Start a proving", () => start(device), { class: "primary" })),
    progress(device),
    device.proving.pending_report > 0 && waiting(device));
}

const due = (device, run, n) =>
  h("div.notice.warn.extra",
    h("p", `${run.name} is due to be proved.`),
    confirmed(device, "Proved by other means", {
      question: `Was ${run.name} proved by other means?`,
      text: "Use this if that proving left the factor as it was. The count to the next one starts again, and this is logged.",
      action: "note_proving",
      body: { run: n },
      done: "The proving is noted.",
    }));

const places = (row) => row.report?.setup["proving.meter_factor_places"] ?? 4;
const columns = (device) => [
  ["Report", (row) => sheet(device, "provings", row.number), "key"],
  ["Run", (row) => row.name],
  ["Time", (row) => local(device, row.time), "time"],
  ["Factor", (row) => figure(row.new_factor, places(row)), "n"],
  ["Shift", (row) => figure(row.report?.shift, places(row)), "n"],
  ["Range", (row) => figure(row.report?.range, 5), "n"],
  ["Result", (row) => h("span", { class: (row.aborted || !row.accepted) && "problem" }, sentence(row.printed.result)), "wide"],
];

export function provingPage(device) {
  const [now, limits] = [h("div"), h("p.soft")];
  const plots = device.runs.map((run, i) => plot(run.name, "factors", { run: i + 1 }));
  const history = h("section.card", heading("Meter factor history"), limits, h("div.halves", plots.map((it) => it.node)));
  const reports = listing(device, "provings", "Proving reports", columns);
  return {
    node: h("div", now, plots.length > 0 && history, reports.node),
    update(device) {
      patch(now, h("div", device.runs.map((run, i) => run.alarms.includes("proving_due") && due(device, run, i + 1))), panel(device));
      const rules = device.setup?.limits;
      const inUse = device.runs.map((run) => `${figure(run.live.meter_factor, 4)} on ${run.name}`).join(", ");
      patch(limits, rules && `In use: ${inUse}. A proving's factor must lie from ${rules.factor.map((x) => figure(x, 4)).join(" to ")}, and within ${figure(rules.shift, 4)} of the one before it.`);
      for (const it of plots) it.update(device, device.records.collections);
      reports.update(device);
    },
  };
}
