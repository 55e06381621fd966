// The present alarms, over the log of past ones.

import { attention, meaning } from "../attention.js";
import { h, patch } from "../dom.js";
import { duration, local, words } from "../format.js";
import { listing } from "../listing.js";
import { badge, runName } from "../parts.js";
import { unitOf } from "../setting_units.js";

function details(device, row) {
  if (!row.limit) return meaning(row.alarm);
  const key = row.alarm.replace("flow", "meter").replace("_limit", ".high").replace("densimeter_", "densimeter.");
  return `${words(row.limit)}, at ${row.value} ${unitOf(key, device.runs[row.run - 1])}`;
}

const columns = (device) => [
  ["Alarm", (row) => words(row.alarm), "key"],
  ["Run", (row) => runName(device, row.run)],
  ["Raised", (row) => local(device, row.raised), "time"],
  ["Lasted", (row) => (row.seconds === null ? badge("No end logged", "warn") : duration(row.seconds)), "n"],
  ["Times on", (row) => row.count, "n"],
  ["Details", (row) => details(device, row), "wide"],
];

export function alarmsPage(device) {
  const [present, log] = [h("div"), listing(device, "alarms", "Alarm log", columns)];
  return {
    node: h("div", present, log.node),
    update(now) {
      patch(present, attention(now) ?? (!now.stale && h("p.notice.good", "No alarm is on.")));
      log.update(now);
    },
  };
}
