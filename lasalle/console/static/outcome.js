// Sends a command, and shows what came of it.

import { call } from "./api.js";
import { draw, element, span } from "./dom.js";
import { refresh } from "./polling.js";

const busy = new WeakSet();

export function refusalLines({ reason, rule, message }) {
  return [
    element("div", { class: "refusal" }, [
      span("reason", reason),
      rule && span("rule", rule),
      span("message", message),
    ]),
  ];
}

export function doneLine(text) {
  return element("div", { class: "done" }, text);
}

/** Calls `work` unless the control is still busy, so that a double click sends one command. */
export async function once(control, work) {
  if (busy.has(control)) return;
  busy.add(control);
  control.setAttribute("aria-busy", "true");
  try {
    await work();
  } finally {
    busy.delete(control);
    control.removeAttribute("aria-busy");
    refresh();
  }
}

/** `describe` turns the call's result into what `output` shows. */
export function send(control, output, [token, name, body], describe) {
  return once(control, async () => {
    draw(output, []);
    draw(output, await call(token, name, body).then(describe, refusalLines));
  });
}
