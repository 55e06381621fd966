// How a device is doing, in a word.

import { count, sentence, words } from "./format.js";
import { badge } from "./parts.js";

// The kinds of `attention`, the gravest first.
export const KINDS = {
  silent: { title: "Silent", tone: "bad" },
  alarm: { title: "Alarm", tone: "bad" },
  verification: { title: "Records do not verify", tone: "bad" },
  collection: { title: "Records not collected", tone: "warn" },
  proving_due: { title: "Proving due", tone: "warn" },
};

export const explained = ({ kind, text }) => (kind === "alarm" || kind === "proving_due" ? words(text) : sentence(text));

/** The alarms of the site and of each run: those that are on, and those that ended unacknowledged. */
export function alarms(device) {
  return [device.site, ...device.runs].flatMap((owner, run) =>
    [...new Set([...(owner?.alarms ?? []), ...(owner?.unacknowledged ?? [])])].map((name) => ({
      name,
      run,
      on: owner.alarms.includes(name),
      acknowledged: !owner.unacknowledged.includes(name),
    })));
}

export function state(device) {
  if (device.lost) return badge("Unknown", "warn");
  const kind = Object.keys(KINDS).find((kind) => device.attention.some((item) => item.kind === kind));
  if (kind === "alarm") return badge(count(device.attention.filter((item) => item.kind === kind).length, "alarm"), "bad");
  if (kind) return badge(KINDS[kind].title, KINDS[kind].tone);
  if (device.stale) return badge("Slow", "warn");
  return alarms(device).length ? badge("To acknowledge", "warn") : badge("No alarms", "good");
}
