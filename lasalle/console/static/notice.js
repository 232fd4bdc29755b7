// The line under the header, which says why the page is not live, or what was just refused.

import { draw, element, span } from "./dom.js";
import { refusalLines } from "./outcome.js";
import { subscribe, update, widestToken } from "./state.js";

export function startNotice() {
  subscribe((state) => {
    document.body.classList.toggle("stale", Boolean(state.outage) || !widestToken());
    draw(document.querySelector("#notice"), lines(state));
  });
}

function lines({ outage, notice, held, ports }) {
  if (outage) {
    return [span("reason", "Disconnected, trying again"), span("", outage.message)];
  }
  if (notice) {
    const dismiss = element("button", { onclick: () => update({ notice: null }) }, "Dismiss");
    return [...refusalLines(notice), dismiss];
  }
  if (held.some((token) => ports.get(token) === null)) {
    return [span("reason", "Token refused"), span("", "The exchange no longer knows this token.")];
  }
  return held.length ? [] : [span("", "Use a token to see the market.")];
}
