// The depth of the symbol on show, a price to a row. A click fills the ticket.

import { draw, element, empty, numberCell, row, table } from "./dom.js";
import { fromUnits, padded, shortSymbol, toUnits } from "./format.js";
import { lastSettlement, state, subscribe, tickOf } from "./state.js";
import { fillTicket } from "./ticket.js";
import { phaseBadge } from "./timeline.js";

// As in base.css.
const ROW_REM = 1.5;
const LEAST_ROWS = 8;
// The ladder moves only when the best prices come this near its edge, so that it can be aimed at.
const MARGIN_ROWS = 3n;

let anchor = { symbol: "", count: 0, top: 0n };

export function startLadder() {
  const body = document.querySelector("#ladder .body");
  function render() {
    const book = state.listing && state.market?.book;
    draw(document.querySelector("#ladder .heading"), [
      element("h2", { class: "symbol", title: state.symbol }, shortSymbol(state.symbol) || "Depth"),
      book && phaseBadge(book.status.phase),
    ]);
    const rowHeight = ROW_REM * parseFloat(getComputedStyle(document.documentElement).fontSize);
    const count = Math.max(LEAST_ROWS, Math.floor(body.clientHeight / rowHeight) - 1);
    draw(body, book ? [ladder(book, count)] : []);
  }
  subscribe(render);
  addEventListener("resize", render);
  body.onkeydown = (event) => {
    const way = { ArrowUp: "previousSibling", ArrowDown: "nextSibling" }[event.key];
    if (!way) return;
    event.preventDefault();
    event.target.closest("tr")?.[way]?.querySelector("button").focus();
  };
}

function ladder(book, count) {
  const tick = tickOf(state.symbol);
  const [bids, asks] = [book.bids, book.asks].map(
    (levels) => new Map(levels.map((level) => [toUnits(level.price), level.quantity])),
  );
  const prices = pricesToShow(book, [...bids.keys()], [...asks.keys()], toUnits(tick), count);
  if (!prices.length) return empty("No orders, and no price yet to start from.");
  const own = ownQuantities();
  const most = Math.max(
    1,
    ...prices.flatMap((units) => [bids.get(units) ?? 0, asks.get(units) ?? 0]),
  );
  const rows = prices.map((units, place) => {
    const price = padded(fromUnits(units), tick);
    const size = (side, quantity) => {
      const onclick = () => fillTicket(price, side);
      const properties = {
        class: `number size ${side}`,
        "--share": (quantity ?? 0) / most,
        onclick,
      };
      return element("td", properties, quantity?.toLocaleString("en-US") ?? "");
    };
    // One stop for the Tab key; the arrows do the rest.
    const tabindex = place === prices.length >> 1 ? 0 : -1;
    const button = element(
      "button",
      { class: "plain", tabindex, onclick: () => fillTicket(price) },
      price,
    );
    const mine = own.get(units);
    return row(price, [
      numberCell(mine ? `${mine > 0 ? "+" : ""}${mine}` : "", "own"),
      size("buy", bids.get(units)),
      element("td", { class: `number price ${priceClass(book, units)}` }, [button]),
      size("sell", asks.get(units)),
    ]);
  });
  return table([">Own", ">Bid", ">Price", "Ask"], rows);
}

function priceClass({ last_price, status }, units) {
  if (last_price && toUnits(last_price) === units) return "last";
  const below = status.lower_limit && units < toUnits(status.lower_limit);
  return below || (status.upper_limit && units > toUnits(status.upper_limit)) ? "beyond" : "";
}

/** Every tick around the market, highest first; or only the levels if the market is too wide. */
function pricesToShow(book, bids, asks, tick, count) {
  const best = [bids[0], asks[0]].filter((units) => units !== undefined).sort(descending);
  const inner = best.length ? best : referencePrice(book);
  if (!inner.length) return [];
  const [high, low] = [inner[0], inner.at(-1)];
  const height = BigInt(count - 1) * tick;
  const margin = MARGIN_ROWS * tick;
  if (!tick || high - low > height - 2n * margin) {
    const half = count >> 1;
    return [...new Set([...bids.slice(0, half), ...asks.slice(0, half)])].sort(descending);
  }
  const same = anchor.symbol === state.symbol && anchor.count === count && anchor.top % tick === 0n;
  if (!same || high > anchor.top - margin || low < anchor.top - height + margin) {
    anchor = { symbol: state.symbol, count, top: ((high + low + height) / 2n / tick) * tick };
  }
  return Array.from({ length: count }, (_, place) => anchor.top - BigInt(place) * tick);
}

function referencePrice(book) {
  const isOffset = state.listing.product.kind === "tas" || state.symbol.includes(":");
  const price = book.last_price ?? (isOffset ? "0" : lastSettlement()?.price);
  return price ? [toUnits(price)] : [];
}

/** What the firm on show has resting at each price; negative if it sells. */
function ownQuantities() {
  const own = new Map();
  for (const { symbol, side, price, leaves, waiting } of state.account?.orders ?? []) {
    if (symbol !== state.symbol || !price || waiting) continue;
    own.set(toUnits(price), (own.get(toUnits(price)) ?? 0) + (side === "buy" ? leaves : -leaves));
  }
  return own;
}

function descending(a, b) {
  return Number(b - a);
}
