// Shows the page that the address names, and keeps it up to date.

import { at, get } from "./api.js";
import { devicePage } from "./device.js";
import { h, patch } from "./dom.js";
import { sentence } from "./format.js";
import { fleetPage } from "./pages/fleet.js";
import { button } from "./parts.js";
import { logIn, showSession } from "./session.js";

const POLL_MS = 1000;
const main = document.getElementById("page");
let visit = 0;

function route() {
  const [, id, tab] = location.hash.split("/");
  if (!id) return { path: "/api/devices", page: fleetPage() };
  return { path: at({ id: new URLSearchParams(`id=${id}`).get("id") }, ""), page: devicePage(tab) };
}

/** What was last known stays on the page, marked as old. */
function aged(known, seconds) {
  if (Array.isArray(known)) return known.map((device) => aged(device, seconds));
  return { ...known, lost: true, stale: true, age_seconds: known.age_seconds + seconds };
}

function showLost(text) {
  patch(document.getElementById("lost"), text && h("p", text));
}

function showInstead(title, ...more) {
  showLost(null);
  patch(main, h("section.card.alone", h("h1", title), more));
}

async function show() {
  const mine = ++visit;
  const { path, page } = route();
  let known, heard, asked;
  while (mine === visit) {
    const answer = await get(path).catch((error) => error);
    if (mine !== visit) return;
    if (answer.status === 401) {
      showInstead("Log in to see this console", button("Log in", () => logIn(), { class: "primary" }));
      await showSession().catch(() => {});
      if (!asked && !document.querySelector("dialog")) logIn();
      [known, asked] = [null, true];
    } else if (answer.status === 404) {
      return showInstead(sentence(answer.message), h("a", { href: "#/" }, "Go to the fleet"));
    } else if (answer instanceof Error) {
      showLost(`${sentence(answer.message)} Nothing on this page is live.`);
      if (known) page.update(aged(known, (Date.now() - heard) / 1000));
    } else {
      if (!known) main.replaceChildren(page.node);
      showLost(null);
      page.update(answer);
      if (!known && mine > 1) (main.querySelector("[aria-current]") ?? main).focus({ preventScroll: true });
      [known, heard] = [answer, Date.now()];
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

async function start() {
  await showSession().catch(() => {});
  const devices = location.hash ? [] : await get("/api/devices").catch(() => []);
  if (devices.length === 1) history.replaceState(null, "", `#/${encodeURIComponent(devices[0].id)}/live`);
  window.onhashchange = () => {
    window.scrollTo(0, 0);
    show();
  };
  show();
}

start();
