// A device as it is now: alarms first, then its runs, stations and outputs.

import { attention } from "../attention.js";
import { confirmed } from "../doing.js";
import { h, patch } from "../dom.js";
import { count, duration, figure, units, words } from "../format.js";
import { amount, badge, heading, pairs } from "../parts.js";
import { quantities, skid } from "../skid.js";

function sampler(device, run, n) {
  const it = run.sampler;
  const full = it.container_percent === null ? "" : `, ${figure(it.container_percent, 1)} % full`;
  return h("div.extra",
    h("p.live", h("b", "Sampler: "), `${count(it.batch_grabs, "grab")} in the batch, one for each ${it.volume_per_grab} ${units(run).volume}. `,
      `The container has ${count(it.container_grabs, "grab")}${full}.`),
    confirmed(device, "Container emptied", {
      question: `Has the container of ${run.name} been emptied?`,
      text: "The container's count starts again from zero. This is logged.",
      action: "empty_container",
      body: { run: n },
      done: "The container's count starts again.",
    }));
}

function divert(device, run, n) {
  const it = run.divert;
  return h("div.extra",
    h("p.live", h("b", "Divert: "), it.diverted ? badge(`Diverted for ${duration(it.seconds)}`, "bad") : "to sales"),
    it.permissive_dropped && confirmed(device, "Reset the permissive", {
      question: `Let ${run.name} run again?`,
      text: "The unit may start at once. This is logged.",
      action: "reset_permissive",
      body: { run: n },
      done: "The permissive is reset.",
    }));
}

function station(it) {
  const unit = units(it);
  const rows = [["gsv", "Gross standard (GSV)", unit.volume], ["nsv", "Net standard (NSV)", unit.volume], ["mass", "Mass", unit.mass]];
  return h("section.card",
    heading(`Station ${it.name}`, h("span.soft", [it.add.join(" + "), ...it.subtract].join(" − "))),
    h("div.live", quantities(it, rows)));
}

function about({ site, port, outputs = [] }) {
  const output = (it) => [`${words(it.use)} (${it.name})`, [it.on ? "On" : "Off", it.forced && `, forced for ${duration(it.forced_seconds)} more`]];
  const transmitter = (it, i) => [`Transmitter ${i + 1}, address ${it.address}`, it.faults ? badge(it.faults, "bad") : "Good"];
  return h("section.card", heading("Device"), h("div.live", pairs([
    ["Firmware", `${site.firmware_version} on ${site.board}`],
    ["Port", port],
    ["Running for", amount(duration(site.uptime))],
    ["Settings checksum", h("code", site.settings_checksum)],
    ...(site.transmitters ?? []).map(transmitter),
    ...outputs.map(output),
  ])));
}

export function livePage() {
  const node = h("div");
  const run = (device, it, i) =>
    skid(it, device.setup?.inputs[i], device.calibration?.input,
      it.sampler && sampler(device, it, i + 1), it.divert && divert(device, it, i + 1));
  return {
    node,
    update: (device) => patch(node,
      h("div", attention(device)),
      device.runs.map((it, i) => run(device, it, i)),
      device.site && h("div.halves", device.stations.map(station), about(device))),
  };
}
