// The unit of a setting, which follows from its key and from its run's units.

import { DENSITIES, units } from "./format.js";

const READING = "(range|low|high|default|override|fixed|trim_offset)";

/** `key` is without its run. `run` has `units`, and perhaps `quantity` and `density_unit`. */
export function unitOf(key, run) {
  if (!run) return "";
  const [unit, metric] = [units(run), run.units === "metric"];
  const rules = [
    [`temperature\\.${READING}|observed_temperature|temperature_(tolerance|difference)`, unit.temperature],
    ["pressure\\.range|pressure_tolerance|vapor_margin", metric ? "kPa" : "psi"],
    [`pressure\\.${READING}|calibration_pressure`, unit.pressure],
    [`sediment_and_water\\.${READING}|_percent`, "%"],
    [`densimeter\\.${READING}`, "kg/m³"],
    ["(base|observed)_density", DENSITIES[run.density_unit]?.unit],
    ["^meter\\.(low|high|low_flow_cutoff)", `${unit.counted}/h`],
    ["^meter\\.k_factor", `pulses/${unit.counted}`],
    ["proving_due\\.volume|base_volume|volume_per_grab|parcel_volume", unit.volume],
    ["highest_flow", `${unit.volume}/h`],
    ["_diameter|wall_thickness", metric ? "mm" : "in"],
    ["\\.r0", "Ω"],
  ];
  return rules.find(([pattern]) => new RegExp(`(${pattern})$`).test(key))?.[1] ?? "";
}
