// Forms made from the declarations. Nothing is sent until its difference has been shown.

import { at, get, post } from "../api.js";
import { ask } from "../dialog.js";
import { h, patch } from "../dom.js";
import { count, sentence, words } from "../format.js";
import { badge, button, change, input, labelled, runOptions, select, table, tell } from "../parts.js";
import { act } from "../session.js";
import { unitOf } from "../setting_units.js";

const ACCESS = { seal: "Under the seal", deploy: "By deployment only" };
const drafts = new Map(); // by device, what is typed and not yet applied; it outlasts a look at another page

window.addEventListener("beforeunload", (event) => {
  if ([...drafts.values()].some((draft) => draft.size)) event.preventDefault();
});

const ownKey = (setting) => setting.key.replace(/^run\d+\./, "");
const groupOf = (setting) => ownKey(setting).split(".").slice(0, -1).join(".") || "general";
const isSet = (setting) => JSON.stringify(setting.value) !== JSON.stringify(setting.default);

function control(setting, text, more) {
  const { kind, key, limits } = setting;
  if (kind === "blocks" || kind === "curve") return h("textarea", { name: key, rows: 2, spellcheck: "false", ...more }, text);
  if (kind !== "flag" && kind !== "choice") {
    return input(key, { value: text, placeholder: setting.default ?? "not set", spellcheck: "false", ...more });
  }
  const options = kind === "flag" ? [["true", "Yes"], ["false", "No"]] : limits.map((option) => [option, option]);
  return select(key, setting.default === null ? [["", "not set"], ...options] : options, text, more);
}

/** As `apply_settings` takes them. Text is quoted, so that a quote or a space at its start is kept. */
function changes(draft, settings) {
  const spelled = ({ key, kind }) => {
    const text = draft.get(key);
    return text.trim() === "" ? null : kind === "text" ? JSON.stringify(text) : text;
  };
  return Object.fromEntries(settings.filter(({ key }) => draft.has(key)).map((it) => [it.key, spelled(it)]));
}

export function settingsPage(device) {
  if (!drafts.has(device.id)) drafts.set(device.id, new Map());
  const draft = drafts.get(device.id);
  const scope = select("scope", [...runOptions(device), [0, "Site and prover"]], 1, { onchange: drawForm });
  const search = input("search", { type: "search", oninput: drawForm });
  const [form, bar, file] = [h("div", h("p.soft", "The settings have not come yet.")), h("div.bar"), h("pre")];
  let [settings, checksum, problem] = [[], null, ""];

  function unit(setting) {
    const site = { units: settings.find(({ key }) => key === "site.units").value };
    return unitOf(ownKey(setting), setting.run ? device.runs[setting.run - 1] : site);
  }

  function row(setting) {
    const { key, access, text } = setting;
    const oninput = ({ target }) => {
      if (target.value === text) draft.delete(key);
      else draft.set(key, target.value);
      node.classList.toggle("edited", draft.has(key));
      problem = "";
      drawBar();
    };
    const more = { id: key, oninput, disabled: access === "deploy", "aria-describedby": `${key}:about` };
    const ranged = ["number", "integer", "range", "curve"].includes(setting.kind);
    const allowed = ranged && ` Allowed: ${setting.allowed.replace(/\de[+-]\d+/g, (x) => Number(x).toLocaleString("en-US", { maximumFractionDigits: 12 }))}.`;
    const node = h("div.setting", { class: draft.has(key) && "edited" },
      h("label", { for: key }, words(ownKey(setting).split(".").at(-1)), h("code", key)),
      h("div.control", control(setting, draft.get(key) ?? text, more), h("span.unit", unit(setting))),
      h("p.soft.small", { id: `${key}:about` }, sentence(setting.description), allowed, " ", ACCESS[access] && badge(ACCESS[access])));
    return node;
  }

  function drawForm() {
    const wanted = search.value.toLowerCase().split(/[\s_.]+/).filter(Boolean);
    const matches = (it) => wanted.every((word) => `${it.key} ${it.description}`.toLowerCase().includes(word));
    const shown = settings.filter((it) => it.run === Number(scope.value) && it.key !== "site.timezone_rule" && matches(it));
    const opened = [...form.querySelectorAll("details[open]")].map((details) => details.dataset.group);
    const groups = [...new Set(shown.map(groupOf))].map((group) => {
      const members = shown.filter((it) => groupOf(it) === group);
      const set = members.filter(isSet).length;
      const open = wanted.length > 0 || opened.includes(group) || members.some(({ key }) => draft.has(key));
      return h("details.card", { open, "data-group": group },
        h("summary", h("b", words(group)), h("span.soft", set ? `${set} of ${members.length} set` : "Defaults")),
        members.map(row));
    });
    form.replaceChildren(...(groups.length ? groups : [h("p.soft", "No setting here matches.")]));
  }

  function discard() {
    draft.clear();
    problem = "";
    drawForm();
    drawBar();
  }

  function drawBar() {
    patch(bar, draft.size > 0 && [
      h("p", { role: "status", class: problem && "problem" }, problem || `${count(draft.size, "change")}, not applied yet`),
      button("Discard", discard),
      change(device, "Review", review, { class: "primary" }),
    ]);
  }

  async function review() {
    const wanted = changes(draft, settings);
    const found = await post(at(device, "/settings/differences"), { changes: wanted }).catch((error) => error);
    if (found instanceof Error || !found.differences.length) {
      problem = found.message ? sentence(found.message) : "These values are those in force.";
      return drawBar();
    }
    const shown = (side) => (it) => {
      const setting = settings.find(({ key }) => key === it.name);
      return [it[side], setting && it[side] !== "not set" && [" ", h("span.unit", unit(setting))]];
    };
    const sealed = device.site.sealed && found.differences.some(({ access }) => access === "seal");
    const body = [
      table([["Setting", (it) => it.name, "key"], ["Now", shown("old")], ["New", shown("new"), "new"]], found.differences),
      sealed && h("p.notice.warn", "The device is sealed. Open its seal switch first."),
      h("p.soft", "Each change goes into the event log."),
    ];
    ask("Apply these changes?", body, "Apply", async () => {
      const { waiting } = await act(device, "apply_settings", { changes: wanted, checksum: found.checksum });
      const later = Object.keys(waiting).join(", ");
      tell(`The settings are applied.${later && ` Some wait for the next batch of ${later}.`}`);
      draft.clear();
      await load();
    });
  }

  async function load() {
    try {
      const found = await get(at(device, "/settings"));
      settings = found.settings;
      file.textContent = found.site_file;
      drawForm();
    } catch (error) {
      checksum = null;
      form.replaceChildren(h("p.soft", sentence(error.message)));
    }
    drawBar();
  }

  return {
    node: h("div",
      h("div.filter", labelled("Settings of", scope), labelled("Find", search)),
      form,
      h("details.card", h("summary", h("b", "All of it as a site file")), file),
      bar),
    update(now) {
      device = now;
      if (!device.lost && device.site && checksum !== device.site.settings_checksum) {
        checksum = device.site.settings_checksum;
        load();
      }
      drawBar();
    },
  };
}
