// Requests to the console. docs/reference/console-api.md lists them.

const READ_MS = 5000;

export class Refusal extends Error {
  /** The status is 0 where the console itself did not answer. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

async function request(path, options, unanswered) {
  let reply, body;
  try {
    reply = await fetch(path, options);
    body = await reply.json();
  } catch {
    throw new Refusal(unanswered, 0);
  }
  if (!reply.ok) throw new Refusal(body.error, reply.status);
  return body;
}

export const get = (path, patience = READ_MS) =>
  request(path, { signal: AbortSignal.timeout(patience) }, "the console does not answer");

export const post = (path, body = {}) =>
  request(
    path,
    { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) },
    "the console did not answer. Check whether this was done before you try it again",
  );

/** The address of something of a device's. What is empty in the query is left out. */
export function at(device, path, query = {}) {
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value)).toString();
  return `/api/devices/${encodeURIComponent(device.id)}${path}${search && "?"}${search}`;
}

export const link = (device, tab = "live") => `#/${encodeURIComponent(device.id)}/${tab}`;
