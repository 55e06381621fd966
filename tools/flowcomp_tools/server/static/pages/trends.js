// One run's recent polls, plotted.

import { h } from "../dom.js";
import { byMass, density, units, zone } from "../format.js";
import { labelled, runOptions, select } from "../parts.js";
import { plot } from "../plot.js";

const REDRAW_MS = 5000;

function plotsOf(run, n) {
  const [unit, own] = [units(run), density(run)];
  return [
    byMass(run) ? ["mass_rate", `Mass flow, ${unit.mass}/h`] : ["gsv_rate", `Flow, GSV in ${unit.volume}/h`],
    ["temperature", `Temperature, ${unit.temperature}`],
    ["pressure", `Pressure, ${unit.pressure}`],
    ["base_density", [own.title, own.unit].filter(Boolean).join(", ")],
  ].map(([value, title]) => plot(title, "trend", { run: n, value }));
}

export function trendsPage(device) {
  const grid = h("div.halves.live");
  const choice = select("run", runOptions(device), 1, { onchange: choose });
  let plots;

  function choose() {
    plots = choice.value ? plotsOf(device.runs[choice.value - 1], choice.value) : [];
    grid.replaceChildren(...plots.map((it) => it.node));
    if (grid.isConnected) update(device);
  }

  function update(now) {
    device = now;
    for (const it of plots) it.update(device, Math.floor(Date.parse(device.seen) / REDRAW_MS));
  }

  choose();
  const note = `The latest polls, in ${zone(device)} time. A gap is a time with no value. The report under Records plots every hour.`;
  return { node: h("section.card", h("div.filter", labelled("Run", choice)), grid, h("p.soft.small", note)), update };
}
