// A question in a dialog. A refusal is shown in it, so that nothing typed is lost.

import { h } from "./dom.js";
import { sentence } from "./format.js";
import { button } from "./parts.js";

export class Cancelled extends Error {}

/** `perform` gets the form's values. Gives what that gives, or undefined if the user gave up. */
export function ask(title, body, verb, perform) {
  return new Promise((resolve) => {
    const problem = h("p.problem", { role: "alert" });
    const go = h("button.primary", verb);
    const cancel = button("Cancel", () => dialog.close());
    const form = h("form", { onsubmit }, h("h2", title), body, problem, h("div.buttons", cancel, go));
    const dialog = h("dialog", { "aria-label": title }, form);

    async function onsubmit(event) {
      event.preventDefault();
      problem.textContent = "";
      go.disabled = cancel.disabled = true;
      try {
        resolve(await perform(Object.fromEntries(new FormData(form))));
        dialog.close();
      } catch (error) {
        if (!(error instanceof Cancelled)) problem.textContent = sentence(error.message);
      }
      go.disabled = cancel.disabled = false;
    }

    dialog.oncancel = (event) => go.disabled && event.preventDefault(); // it is too late to call it off
    dialog.onclose = () => {
      dialog.remove();
      resolve(undefined);
    };
    document.body.append(dialog);
    dialog.showModal();
  });
}

/** What was typed in a field, as a number; undefined if it is empty. */
export function number(text, label) {
  if (!text?.trim()) return undefined;
  if (!/^[-+]?(\d+\.?\d*|\.\d+)$/.test(text.trim())) throw new Error(`${label}: write a number, with a point and no comma`);
  return Number(text);
}
