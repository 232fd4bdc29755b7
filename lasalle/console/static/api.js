// Calls to the console's server.

export class Refusal extends Error {
  constructor({ reason, rule, message }) {
    super(message);
    this.reason = reason;
    this.rule = rule;
  }
}

export function call(token, name, body = {}, signal = undefined) {
  return request(`api/${name}`, {
    method: "POST",
    headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal,
  });
}

export async function request(path, options) {
  let reply;
  try {
    reply = await (await fetch(path, options)).json();
  } catch {
    const message = "The console's server does not answer. A command's outcome is unknown.";
    throw new Refusal({ reason: "unavailable", rule: "", message });
  }
  if (reply.refusal) throw new Refusal(reply.refusal);
  return reply.result;
}
