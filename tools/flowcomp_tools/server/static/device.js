// What every page of a device has: its name, its state, and the tabs.

import { link } from "./api.js";
import { h, patch } from "./dom.js";
import { duration, local, sentence, zone } from "./format.js";
import { alarmsPage } from "./pages/alarms.js";
import { calibrationPage } from "./pages/calibration.js";
import { livePage } from "./pages/live.js";
import { provingPage } from "./pages/proving.js";
import { recordsPage } from "./pages/records.js";
import { settingsPage } from "./pages/settings.js";
import { ticketsPage } from "./pages/tickets.js";
import { trendsPage } from "./pages/trends.js";
import { badge } from "./parts.js";
import { state } from "./state.js";

// A page takes the device as it is at first, and gives its `node` and an `update` for each poll.
const TABS = {
  live: ["Live", livePage],
  trends: ["Trends", trendsPage],
  alarms: ["Alarms", alarmsPage],
  tickets: ["Tickets", ticketsPage],
  proving: ["Proving", provingPage],
  calibration: ["Calibration", calibrationPage],
  records: ["Records", recordsPage],
  settings: ["Settings", settingsPage],
};

function staleNotice(device) {
  const cause = device.lost ? "" : device.online ? "The device answers slowly. " : `The device is silent. ${sentence(device.error)} `;
  const age = device.seen && `These values are ${duration(device.age_seconds)} old, from ${local(device, device.seen)}.`;
  return h("p.notice.warn", cause, age);
}

function head(device, tab) {
  const { site } = device;
  return [
    h("div.title",
      h("h1", device.name),
      h("a", { href: link(device, "live") }, state(device)),
      site && badge(site.sealed ? "Sealed" : "Not sealed"),
      site && h("span.clock.live", `${local(device, site.time)} ${zone(device)}`)),
    h("nav.tabs", { "aria-label": "Pages of this device" },
      Object.entries(TABS).map(([key, [title]]) =>
        h("a", { href: link(device, key), "aria-current": key === tab && "page" }, title))),
    device.stale && staleNotice(device),
  ];
}

export function devicePage(wanted) {
  const tab = Object.hasOwn(TABS, wanted) ? wanted : "live";
  const [title, make] = TABS[tab];
  const [top, body] = [h("div"), h("div")];
  const node = h("div", top, body);
  let page, runs;
  return {
    node,
    update(device) {
      document.title = `${device.name}: ${title}`;
      node.classList.toggle("stale", device.stale);
      patch(top, head(device, tab));
      if (runs !== device.runs.length) {
        runs = device.runs.length;
        page = make(device);
        body.replaceChildren(page.node);
      }
      page.update(device);
    },
  };
}
