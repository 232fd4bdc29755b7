// Keeps the state current. Each answer replaces the last one whole, so a clock jump, a new
// Business Day or a restart needs no special handling.

import { ask, Refusal } from "./api.js";
import { firmToken, state, subscribe, update, widestToken } from "./state.js";

const PATIENCE_MS = 8000;
const RETRY_MS = 1000;
const polls = [];
// Why each failing poll failed. One service can be down while the others answer.
const failures = new Map();

/** Asks again, now, for everything. What was already on its way may be out of date. */
export function refresh() {
  for (const poll of polls) poll();
}

/** Runs `work` for ever with a pause between runs. If it is not answered, that is an outage. */
export function repeat(pauseMs, work) {
  let timer;
  let running = false;
  let wanted = false;
  async function run() {
    wanted = running;
    if (running) return;
    clearTimeout(timer);
    running = true;
    try {
      await work(AbortSignal.timeout(PATIENCE_MS));
      failures.delete(run);
    } catch (error) {
      if (!(error instanceof Refusal)) reportError(error);
      failures.set(run, error);
    }
    const [outage = null] = failures.values();
    if (outage?.message !== state.outage?.message) update({ outage });
    running = false;
    const pause = failures.has(run) ? RETRY_MS : pauseMs;
    timer = setTimeout(run, wanted ? 0 : pause);
  }
  polls.push(run);
  run();
  return run;
}

export function startPolling() {
  const product = () => state.product && { product: state.product };
  const market = () => state.symbol && { product: state.product, symbol: state.symbol };
  const firm = () => state.firm && { firm: state.firm };
  const settled = () => {
    const underlying = state.listing?.product.kind === "tas" && state.listing.product.underlying;
    return state.listing && { product: underlying || state.product };
  };
  const earlier = () => {
    const day = state.account?.statement?.business_day;
    return day && { ...firm(), business_day: day };
  };
  follow("clock", 400, widestToken, () => ({}));
  follow("products", 30000, widestToken, () => ({}));
  follow("listing", 10000, widestToken, product);
  follow("market", 300, widestToken, market);
  follow("settlements", 3000, widestToken, settled);
  follow("account", 1000, firmToken, firm);
  follow("statement_before", 10000, firmToken, earlier);
  follow("oversight", 2000, widestToken, () => ({}));

  let era;
  subscribe(({ clock, outage }) => {
    const now = JSON.stringify([clock?.business_day, clock?.time.slice(0, 10), !outage]);
    if (now !== era) refresh();
    era = now;
  });
}

/** Keeps state[name] as the answer of the call of that name. A falsy body means no question. */
function follow(name, pauseMs, token, body) {
  const question = () => JSON.stringify([token(), body()]);
  let shown = question();
  const run = repeat(pauseMs, async (signal) => {
    if (!token() || !body()) return;
    const asked = question();
    const answer = await ask(token(), name, body(), signal);
    const changed = JSON.stringify(answer) !== JSON.stringify(state[name]);
    if (changed && asked === question()) update({ [name]: answer });
  });
  subscribe(() => {
    if (shown === question()) return;
    shown = question();
    update({ [name]: null });
    run();
  });
}
