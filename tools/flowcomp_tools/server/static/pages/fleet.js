// Every device, under a list of what needs attention.

import { link } from "../api.js";
import { h, patch } from "../dom.js";
import { byMass, count, duration, figure, local, units } from "../format.js";
import { amount, badge, heading, pairs, table } from "../parts.js";
import { explained, KINDS, state } from "../state.js";

const TAB_FOR = { verification: "records", collection: "records", proving_due: "proving" };
const rank = (kind) => Object.keys(KINDS).indexOf(kind);
const gravest = (device) => Math.min(99, ...device.attention.map((item) => rank(item.kind)));

function needs(devices) {
  const items = devices.flatMap((device) => device.attention.map((item) => ({ ...item, device })));
  if (!items.length) return !devices[0].lost && h("p.notice.good", "Nothing needs attention.");
  return h("section.card", { "aria-label": "Needs attention" }, heading("Needs attention"), table([
    ["Device", ({ device, kind }) => h("a", { href: link(device, TAB_FOR[kind]) }, device.name), "key"],
    ["State", ({ kind }) => badge(KINDS[kind].title, KINDS[kind].tone)],
    ["Run", ({ run }) => run],
    ["Details", (item) => [explained(item), item.kind === "alarm" && item.device.stale && ", when last heard"], "wide"],
  ], items.sort((a, b) => rank(a.kind) - rank(b.kind))));
}

function rate(run) {
  const [key, label] = byMass(run) ? ["mass_rate", "mass"] : ["gsv_rate", "GSV"];
  return [`${run.name}, ${label}`, amount(figure(run.live[key], 1), `${units(run).counted}/h`)];
}

function footnote(device) {
  if (!device.seen) return "It has not answered yet.";
  if (device.stale) return `These values are ${duration(device.age_seconds)} old.`;
  const { verification } = device.records;
  return verification?.passed && `Records verified ${local(device, verification.time)}`;
}

const card = (device) =>
  h("li.card", { class: device.stale && "stale" },
    heading(h("a", { href: link(device) }, device.name), state(device)),
    h("div.live", pairs(device.runs.map(rate))),
    h("p.soft.small", footnote(device)));

export function fleetPage() {
  const node = h("div");
  return {
    node,
    update(devices) {
      document.title = "Fleet";
      const answering = devices[0].lost ? "" : `, ${devices.filter((device) => device.online).length} answering`;
      patch(node,
        h("div.title", h("h1", "Fleet"), h("span.soft", count(devices.length, "device"), answering)),
        h("div", needs(devices)),
        h("ul.cards", [...devices].sort((a, b) => gravest(a) - gravest(b)).map(card)));
    },
  };
}
