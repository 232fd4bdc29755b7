// The tokens in use: at most a firm's and the Trade Desk's. They last as long as the tab.

import { ask, call, request } from "./api.js";
import { draw, element, span } from "./dom.js";
import { words } from "./format.js";
import { repeat } from "./polling.js";
import { state, subscribe, update } from "./state.js";

const STORAGE_KEY = "lasalle.tokens";

export function startTokens() {
  update({ held: JSON.parse(sessionStorage.getItem(STORAGE_KEY)) ?? [] });
  repeat(2000, lookUpPorts);
  const form = document.querySelector("#sign-in");
  form.onsubmit = (event) => {
    event.preventDefault();
    use(form.elements.token.value.trim());
    form.reset();
  };
  subscribe(() => draw(document.querySelector("#tokens"), buttons()));
}

/** Asked again and again, since a port can be revoked, and a restart can bring it back. */
async function lookUpPorts(signal) {
  const sandbox = await request("api/sandbox", { signal });
  const isNewTab = sessionStorage.getItem(STORAGE_KEY) === null;
  const tokens = isNewTab ? sandbox.map((each) => each.token) : state.held;
  const found = await Promise.all(tokens.map((token) => ask(token, "port", {}, signal)));
  const ports = new Map([...state.ports, ...tokens.map((token, place) => [token, found[place]])]);
  update({ sandbox, ports });
  // The user may have chosen a token meanwhile. Otherwise the first of each kind is held.
  if (!isNewTab || state.held.length) return;
  for (const token of tokens.toReversed()) if (ports.get(token)) hold(token);
}

async function use(token) {
  try {
    const port = await call(token, "port");
    update({ ports: new Map([...state.ports, [token, port]]), notice: null });
    hold(token);
  } catch (notice) {
    update({ notice });
  }
}

function hold(token) {
  const isDesk = (each) => state.ports.get(each).role === "trade_desk";
  const others = state.held.filter(
    (each) => state.ports.get(each) && isDesk(each) !== isDesk(token),
  );
  keep([...others, token]);
  if (!isDesk(token)) update({ firm: state.ports.get(token).firm });
}

function keep(held) {
  sessionStorage.setItem(STORAGE_KEY, JSON.stringify(held));
  update({ held });
}

function buttons() {
  const labels = new Map(state.sandbox.map(({ token, label }) => [token, label]));
  return [...new Set([...labels.keys(), ...state.held])].map((token) => {
    const held = state.held.includes(token);
    const port = state.ports.get(token);
    const name = labels.get(token) ?? (port?.role === "trade_desk" ? "Trade Desk" : port?.id);
    const properties = {
      "aria-pressed": String(held),
      title: held ? "Stop using this token" : "Use this token",
      onclick: () => (held ? keep(state.held.filter((each) => each !== token)) : use(token)),
    };
    return element("button", properties, [
      span("", name ?? "Token"),
      held && port === null && span("down", "refused"),
      held && port?.firm && span("dim", words(port.role).toLowerCase()),
    ]);
  });
}
