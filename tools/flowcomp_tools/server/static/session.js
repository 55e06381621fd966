// Who is logged in, and changes that are sent under that login.

import { at, get, post } from "./api.js";
import { ask, Cancelled } from "./dialog.js";
import { h, patch } from "./dom.js";
import { sentence } from "./format.js";
import { button, input, labelled } from "./parts.js";

let session = {};

export async function showSession() {
  session = await get("/api/session");
  patch(document.getElementById("session"),
    session.user === null ? button("Log in", () => logIn()) : [h("span.who", session.user), button("Log out", logOut)]);
}

export function logIn(reason) {
  const required = session.login_required;
  const body = [
    reason && h("p", sentence(reason)),
    labelled("Name", input("user", { autocomplete: "username", autocapitalize: "none", required, value: session.user })),
    labelled("Password", input("password", { type: "password", autocomplete: "current-password", required: true })),
    !required && h("p.soft", "The device checks these at your first change. Leave the name empty if it has a single password."),
  ];
  return ask("Log in", body, "Log in", async (values) => {
    await post("/api/login", values);
    await showSession();
    return true;
  });
}

async function logOut() {
  await post("/api/logout").catch(() => {});
  location.reload();
}

/** Carries out an action, asking for a login as often as one is needed. */
export async function act(device, action, body = {}) {
  for (;;) {
    try {
      return await post(at(device, `/actions/${action}`), body);
    } catch (error) {
      const wrong = error.status === 409 && /(wrong password|no such user)$/.test(error.message);
      if (error.status !== 401 && !wrong) throw error;
      // To send a wrong one again would lock the device. A user of the console's own may go on looking.
      if (wrong && !session.login_required) await post("/api/logout");
      await showSession();
      if (!(await logIn(error.message))) throw new Cancelled();
    }
  }
}
