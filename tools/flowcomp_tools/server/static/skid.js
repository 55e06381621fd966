// One run, drawn as its pipe with the instruments on it.

import { h } from "./dom.js";
import { base, byMass, density, figure, units, words } from "./format.js";
import { amount, badge, pairs } from "./parts.js";

const METER_ALARMS = ["meter_failed", "pulse_mismatch", "counter_cleared", "flow_limit", "reverse_flow", "below_cutoff"];

/** Its tone and the words under its reading. */
function condition(run, key, input, frozen) {
  if (key === "meter") {
    const alarm = METER_ALARMS.find((name) => run.alarms.includes(name));
    return alarm ? ["bad", words(alarm)] : [null, input?.name];
  }
  if (run.alarms.includes(`${key}_failed`)) return ["bad", "Failed: fallback in use"];
  if (run.alarms.includes(`${key}_limit`)) return ["warn", "Past its limit"];
  if (key === "densimeter" && run.alarms.includes("no_density")) return ["bad", "No density"];
  if (frozen && frozen === input?.name) return ["warn", "Frozen for a calibration"];
  if (input?.override) return ["warn", "Override in use"];
  return input?.name ? [null, input.name] : ["fixed", "Fixed value"];
}

function instruments(run, inputs, frozen) {
  const [unit, own, { live }] = [units(run), density(run), run];
  return [
    ["meter", "FT", byMass(run) ? "Indicated mass flow" : "Indicated flow", figure(live.iv_rate, 1), `${unit.counted}/h`],
    ["temperature", "TT", "Temperature", figure(live.temperature, 2), unit.temperature],
    ["pressure", "PT", "Pressure", figure(live.pressure, 1), unit.pressure],
    ["densimeter", "DT", own.title, figure(live[own.base], own.places), own.unit],
    ["sediment_and_water", "AT", "S&W", figure(live.sediment_and_water_percent, 2), "%"],
  ].map(([key, tag, label, value, name]) => {
    const [tone, note] = condition(run, key, inputs?.[key], frozen);
    return h("li.instrument", { class: tone },
      h("span.bubble", { "aria-hidden": "true" }, tag),
      h("span.label", label), h("span.reading", amount(value, name)), h("span.note", note));
  });
}

/** Rates and totals of a run or a station. Rows are [key, label, unit]. */
export function quantities(owner, rows) {
  const places = (unit) => (unit === units(owner).mass ? 1 : 3);
  return h("table.quantities",
    h("thead", h("tr", h("td"), h("th.n", "Rate"), h("th.n", "Total"))),
    h("tbody", rows.filter(Boolean).map(([key, label, unit]) =>
      h("tr", h("th", { scope: "row" }, label),
        h("td.n", `${key}_rate` in owner.live && amount(figure(owner.live[`${key}_rate`], 1), `${unit}/h`)),
        h("td.n", amount(figure(owner.totals[key], places(unit)), unit))))));
}

function totals(run) {
  const unit = units(run);
  const apart = (key, label, name) => run.totals[key] > 0 && [key, label, name];
  const mass = ["mass", "Mass", unit.mass];
  return quantities(run, [
    ["iv", byMass(run) ? "Indicated mass" : "Indicated (IV)", unit.counted],
    byMass(run) && mass,
    ["gsv", "Gross standard (GSV)", unit.volume],
    ["nsv", "Net standard (NSV)", unit.volume],
    !byMass(run) && mass,
    apart("weight_in_air", "Weight in air", unit.mass),
    apart("fault_iv", "Under a fault", unit.counted),
    apart("maintenance_iv", "In maintenance", unit.counted),
  ]);
}

function factors(run) {
  const [{ live }, own] = [run, density(run)];
  const kFactor = live.k_factor?.toLocaleString("en-US", { maximumSignificantDigits: 8 }) ?? "–";
  return pairs([
    ["Meter factor", amount(figure(live.meter_factor, 4))],
    ["K-factor", amount(kFactor, `pulses/${units(run).counted}`)],
    ["CTL × CPL", amount(`${figure(live.ctl, 5)} × ${figure(live.cpl, 5)}`)],
    ["CTPL", amount(figure(live.ctpl, 5))],
    live[own.observed] !== null && [`Observed ${own.name.toLowerCase()}`, amount(figure(live[own.observed], own.places), own.unit)],
    run.totals.cutoff_pulses > 0 && ["Cut off, not billed", amount(figure(run.totals.cutoff_pulses, 0), "pulses")],
  ]);
}

/** `frozen` names the input that is being calibrated, if any. */
export function skid(run, inputs, frozen, ...more) {
  const flowing = run.live.iv_rate > 0;
  return h("section.card.run", { "aria-label": run.name },
    h("div.heading",
      h("h2", run.name),
      h("span.soft", `${byMass(run) ? "Mass" : "Volume"} meter, ${run.product}${run.edition === "1980" ? " (1980 tables)" : ""}, base ${base(run)}`),
      !flowing && badge("No flow"),
      run.alarms.includes("maintenance") && badge("Maintenance: not billed", "warn")),
    h("ul.skid.live", { class: flowing && "flowing" }, instruments(run, inputs, frozen)),
    h("div.halves.live", totals(run), factors(run)),
    more);
}
