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

/** As `call`, but null if it is refused. It still throws if there is no answer. */
export async function ask(token, name, body, signal) {
  try {
    return await call(token, name, body, signal);
  } catch (refusal) {
    if (refusal.reason === "unavailable") throw refusal;
    return null;
  }
}

export async function request(path, options) {
  let reply;
  try {
    reply = await (await fetch(path, options)).json();
  } catch (error) {
    const silent = error.name === "TimeoutError" ? "The exchange" : "The console's server";
    const message = `${silent} does not answer. Look before you send anything again.`;
    throw new Refusal({ reason: "unavailable", rule: "", message });
  }
  if (reply.refusal) throw new Refusal(reply.refusal);
  return reply.result;
}
