// All that the page knows. Panels draw from it, and never from each other.

export const state = {
  // The user's choices. `held` has the tokens in use.
  held: [],
  product: "",
  symbol: "",
  firm: "",
  // The sandbox's tokens, and each held token's port; null if the exchange refuses the token.
  sandbox: [],
  ports: new Map(),
  // Why nothing on the page is current, or null.
  outage: null,
  // The last failure of a control that has no place of its own to show it.
  notice: null,
  // The answers of polling.js.
  clock: null,
  products: null,
  listing: null,
  market: null,
  settlements: null,
  account: null,
  statement_before: null,
  oversight: null,
};

const listeners = [];
let scheduled = false;

export function subscribe(listener) {
  listeners.push(listener);
}

export function update(changes) {
  Object.assign(state, changes);
  if (scheduled) return;
  scheduled = true;
  queueMicrotask(() => {
    scheduled = false;
    for (const listener of listeners) listener(state);
  });
}

/** The held token of the Trade Desk, with its port. */
export function desk() {
  return seat((port) => port.role === "trade_desk");
}

/** The held token of a trader or a clearing member, with its port. */
export function member() {
  return seat((port) => port.role !== "trade_desk");
}

/** The token that sees most. */
export function widestToken() {
  return (desk() ?? member())?.token;
}

/** The token that acts for the firm on show: its own if that is held. */
export function firmToken() {
  return member()?.firm === state.firm ? member().token : widestToken();
}

/** The price step of the symbol on show. */
export function tickOf(symbol) {
  const rules = state.listing?.product;
  if (!rules) return "0.01";
  return symbol.includes(":") ? rules.spread_tick : rules.tick;
}

/** The latest settlement price of the symbol on show, if it has one. */
export function lastSettlement() {
  return state.settlements?.find((each) => each.symbol === state.symbol)?.settlement;
}

function seat(fits) {
  for (const token of state.held) {
    const port = state.ports.get(token);
    if (port && fits(port)) return { token, ...port };
  }
  return null;
}
