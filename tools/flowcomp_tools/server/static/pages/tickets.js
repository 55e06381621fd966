// The open batches, and the tickets of the closed ones.

import { at, get } from "../api.js";
import { ask, number } from "../dialog.js";
import { h, patch } from "../dom.js";
import { base, byMass, DENSITIES, figure, local, units, words } from "../format.js";
import { listing, sheet } from "../listing.js";
import { amount, change, heading, input, labelled, pairs, select, tell } from "../parts.js";
import { act } from "../session.js";

const READ_MS = 2000;

function close(device, batch) {
  const body = [
    h("p", "This issues its ticket, and opens the next batch. It cannot be undone."),
    labelled("Seal off (optional)", input("seal_off")),
    labelled("Seal on (optional)", input("seal_on")),
  ];
  ask(`Close the batch of ${batch.name}?`, body, "Close batch", async (seals) => {
    const given = Object.fromEntries(Object.entries(seals).filter(([, text]) => text.trim()));
    const { ticket } = await act(device, "close_batch", { run: batch.run, ...given });
    tell(ticket ? `Ticket ${ticket.number} is issued.` : "The batch is empty, so there is no new ticket.");
  });
}

/** The body of `revise_ticket`, from what was typed. */
function revision(ticket, values) {
  const density = number(values.density, "Density");
  const temperature = number(values.temperature, "Temperature");
  const water = number(values.water, "S&W");
  if (density === undefined && water === undefined) throw new Error("give the lab's density, its S&W, or both");
  if (density === undefined && temperature !== undefined) throw new Error("a temperature needs the density that was read at it");
  return {
    ticket: ticket.number,
    density_unit: values.unit,
    [temperature === undefined ? "base_density" : "observed_density"]: density,
    observed_temperature: temperature,
    sediment_and_water_percent: water,
    hydrometer: "hydrometer" in values,
  };
}

function revise(device, ticket) {
  const kinds = Object.entries(DENSITIES).map(([key, { name, unit }]) => [key, unit || name]);
  const body = [
    h("p", "A new ticket takes its place, and this one stays on record. What you leave empty stays as it is."),
    labelled(`S&W, % (now ${figure(100 * (1 - ticket.csw), 3)})`, input("water", { inputmode: "decimal" })),
    h("div.filter", labelled("Density", input("density", { inputmode: "decimal" })), labelled("Unit", select("unit", kinds, ticket.density_unit))),
    labelled(`Temperature of that reading, ${units(ticket).temperature}`, input("temperature")),
    h("p.soft", `Leave it empty for a corrected density: kg/m³ at ${base(ticket)}, or a gravity at 60 °F.`),
    h("label.check", input("hydrometer", { type: "checkbox" }), "It is a glass hydrometer's bare reading"),
  ];
  ask(`Revise ticket ${ticket.number}`, body, "Issue revision", async (values) => {
    const issued = (await act(device, "revise_ticket", revision(ticket, values))).ticket;
    tell(`Ticket ${issued.number} revises ticket ${ticket.number}.`);
  });
}

function card(device, batch) {
  const unit = units(batch);
  const passed = (key, name) => amount(figure(batch.passed[key], name === unit.mass ? 1 : 3), name);
  const waiting = Object.entries(batch.waiting).map(([key, value]) => `${words(key)}: ${value ?? "not set"}`);
  return h("li.card", { "aria-label": `Open batch of ${batch.name}` },
    heading(`${batch.name}: open batch`, change(device, "Close batch", () => close(device, batch), { class: "primary" })),
    h("div.live", pairs([
      ["Opened", local(device, batch.opened)],
      ["Closes", batch.schedule === "none" ? "On command" : words(batch.schedule)],
      byMass(batch) ? ["Mass", passed("mass", unit.mass)] : ["Indicated (IV)", passed("iv", unit.volume)],
      ["Gross standard (GSV)", passed("gsv", unit.volume)],
      ["Net standard (NSV)", passed("nsv", unit.volume)],
      batch.passed.fault_iv > 0 && ["Under a fault", passed("fault_iv", unit.counted)],
    ])),
    batch.maintenance && h("p.notice.warn", "In maintenance mode: what flows now is not billed."),
    waiting.length > 0 && h("p.notice.warn", `Waiting for the next batch. ${waiting.join("; ")}.`));
}

const columns = (device) => [
  ["Ticket", (row) => sheet(device, "tickets", row.number), "key"],
  ["Run", (row) => row.name],
  ["Opened", (row) => row.local.opened.slice(0, 16).replace("T", " "), "time"],
  ["Closed", (row) => row.local.closed.slice(0, 16).replace("T", " "), "time"],
  ["GSV", (row) => amount(row.printed.gsv, units(row).volume), "n"],
  ["NSV", (row) => amount(row.printed.nsv, units(row).volume), "n"],
  ["Notes", (row) => row.printed.remarks, "wide"],
  ["", (row) => !row.superseded_by && change(device, "Revise", () => revise(device, row), { "aria-label": `Revise ticket ${row.number}` }), "n"],
];

export function ticketsPage(device) {
  const open = h("ul.cards");
  const list = listing(device, "tickets", "Tickets", columns, (row) => row.superseded_by && "superseded");
  let [batches, due, heard] = [[], 0, 0];

  async function read() {
    due = Infinity;
    await get(at(device, "/batches")).then((found) => ([batches, heard] = [found, Date.now()]), () => {});
    due = Date.now() + READ_MS;
    draw();
  }

  function draw() {
    open.classList.toggle("stale", Date.now() - heard > 5 * READ_MS);
    patch(open, batches.map((batch) => card(device, batch)));
  }

  return {
    node: h("div", open, list.node),
    update(now) {
      if (now.records.collections !== device.records.collections && due < Infinity) due = 0;
      device = now;
      if (!device.stale && Date.now() >= due) read();
      draw();
      list.update(device);
    },
  };
}
