// An action that needs nothing but a yes.

import { ask } from "./dialog.js";
import { h } from "./dom.js";
import { change, tell } from "./parts.js";
import { act } from "./session.js";

/** A button that asks `question`, sends `action` with `body`, and then says `done`. */
export function confirmed(device, verb, { question, text, action, body, done, ...more }) {
  const perform = async () => {
    await act(device, action, body);
    tell(done);
  };
  return change(device, verb, () => ask(question, h("p", text), verb, perform), more);
}
