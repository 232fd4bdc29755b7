// The risk alerts that stand now.

import { draw, element, empty, span } from "./dom.js";
import { shortTime, words } from "./format.js";
import { subscribe } from "./state.js";

export function startAlerts() {
  subscribe(({ oversight }) => {
    const items = oversight?.alerts.map(item) ?? [];
    draw(document.querySelector("#alerts .body"), [
      oversight && (items.length ? element("ul", {}, items) : empty("No alerts.")),
    ]);
  });
}

function item({ kind, time, rule, message }) {
  return element("li", {}, [
    span("kind", words(kind)),
    span("dim", `${rule} ${shortTime(time)}`),
    span("message", message),
  ]);
}
