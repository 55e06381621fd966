// How figures, units and times are written.

const UNITS = {
  usc: { volume: "bbl", mass: "lb", temperature: "°F", pressure: "psig" },
  metric: { volume: "m³", mass: "kg", temperature: "°C", pressure: "kPa" },
};
export const DENSITIES = {
  "kg/m3": { name: "Density", unit: "kg/m³", places: 2, base: "base_density", observed: "observed_density" },
  api: { name: "Gravity", unit: "°API", places: 2, base: "api_gravity", observed: "observed_api_gravity" },
  rd: { name: "Relative density", unit: "", places: 5, base: "relative_density", observed: "observed_relative_density" },
};

export const byMass = (run) => run.quantity === "mass";

/** For anything with `units` and `quantity`. `counted` is the unit of what the meter indicates. */
export function units(run) {
  const names = UNITS[run.units ?? "usc"];
  return { ...names, counted: byMass(run) ? names.mass : names.volume };
}

export const base = (run) => run.base_temperature.replace(/[FC]$/, " °$&");

/** A run's base density is shown in its own unit. Gravities are at 60 °F, whatever the base. */
export function density(run) {
  const kind = DENSITIES[run.density_unit];
  return { ...kind, title: `${kind.name} at ${run.density_unit === "kg/m3" ? base(run) : "60 °F"}` };
}

export function figure(value, places) {
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places, signDisplay: "negative" };
  return Number.isFinite(value) ? value.toLocaleString("en-US", digits) : "–";
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const words = (name) => capital(name.replace("sediment_and_water", "S&W").replace(/[_.]/g, " "));
export const sentence = (text) => capital(text).replace(/[^.)]$/, "$&.");
export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172800 ? `${figure(seconds / 3600, 1)} h` : `${figure(seconds / 86400, 1)} days`;
}

/** Where the browser does not know the site's zone, its present offset has to do. */
function offsetMinutes(device, moment) {
  try {
    const format = { timeZone: device.setup.timezone ?? "none", timeZoneName: "longOffset" };
    const [, sign, hours, minutes] = moment.toLocaleString("en-US", format).match(/GMT([+-])(\d+):(\d+)/);
    return Number(sign + 1) * (60 * hours + Number(minutes));
  } catch {
    return device.site?.utc_offset ?? 0;
  }
}

/** A UTC time on the site's own clock, whatever the zone of the browser. */
export function local(device, time) {
  const moment = new Date(time);
  const shifted = new Date(moment.getTime() + 60000 * offsetMinutes(device, moment));
  return shifted.toISOString().slice(0, 19).replace("T", " ");
}

export function zone(device) {
  const hours = (device.site?.utc_offset ?? 0) / 60;
  return device.setup?.timezone ?? `UTC${hours > 0 ? "+" : ""}${hours || ""}`;
}
