// A device's present alarms, each with its effect on the quantity and its mend.

import { get, link } from "./api.js";
import { confirmed } from "./doing.js";
import { h } from "./dom.js";
import { sentence, words } from "./format.js";
import { badge, heading, prose, runName } from "./parts.js";
import { alarms, explained, KINDS } from "./state.js";

const help = await get("/api/alarms").catch(() => ({}));

export const meaning = (name) => help[name]?.meaning;

function present(device, { name, run, acknowledged }) {
  const { effect, mend } = help[name] ?? {};
  return h("li.alarm", { class: name === "proving_due" ? "warn" : "bad" },
    h("div.heading", h("h3", `${runName(device, run)}: ${words(name)}`), acknowledged ? badge("Acknowledged") : badge("New", "bad")),
    effect && h("dl.advice",
      h("dt", "Meaning"), h("dd", sentence(meaning(name))),
      h("dt", "Effect"), h("dd", prose(effect)),
      h("dt", "What to do"), h("dd", prose(mend))));
}

const ended = (device, { name, run }) =>
  h("li.alarm.warn", h("div.heading", h("h3", `${runName(device, run)}: ${words(name)}`), badge("Ended, not acknowledged", "warn")));

const ofRecords = (device, item) =>
  h("li.alarm", { class: KINDS[item.kind].tone },
    h("h3", KINDS[item.kind].title),
    h("p", explained(item), " ", h("a", { href: link(device, "records") }, "See the records")));

/** Nothing, where all is well. */
export function attention(device) {
  const all = alarms(device);
  const records = device.attention.filter(({ kind }) => kind === "verification" || kind === "collection");
  if (!all.length && !records.length) return null;
  const reasons = [["Site", device.site?.alarms.length > 0 && device.site.status], ...device.runs.map((run) => [run.name, run.faults])];
  return h("section.card", { "aria-label": "Present alarms" },
    heading(device.stale ? "Alarms when it was last heard" : "Present alarms", all.some((alarm) => !alarm.acknowledged) && confirmed(device, "Acknowledge", {
      question: "Acknowledge all alarms?",
      text: "This is logged. An alarm that is still on stays on until its cause is gone.",
      action: "acknowledge",
      done: "The alarms are acknowledged.",
      class: "primary",
    })),
    h("ul.alarms",
      all.filter((alarm) => alarm.on).map((alarm) => present(device, alarm)),
      records.map((item) => ofRecords(device, item)),
      all.filter((alarm) => !alarm.on).map((alarm) => ended(device, alarm))),
    reasons.map(([name, text]) => text && h("p", h("b", `${name} reports: `), text)));
}
