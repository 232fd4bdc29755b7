// The choice of product, and its contracts and spreads with their best prices.

import { call } from "./api.js";
import { draw, drawOptions, element, empty, numberCell, table } from "./dom.js";
import { padded, shortSymbol } from "./format.js";
import { select } from "./selection.js";
import { state, subscribe, tickOf, update, widestToken } from "./state.js";

export function startContracts() {
  const chooser = document.querySelector("#product");
  const find = document.querySelector("#find");
  // The last prices stay while another of the product's symbols is being fetched.
  let quotes = new Map();

  chooser.onchange = () => select(chooser.value, "");
  find.onsubmit = async (event) => {
    event.preventDefault();
    try {
      const found = await call(widestToken(), "find", { symbol: find.elements.symbol.value });
      select(found.product, found.symbol);
      update({ notice: null });
      find.reset();
    } catch (notice) {
      update({ notice });
    }
  };

  subscribe(({ products, product, listing, market }) => {
    const options = (products ?? []).map(({ root, name }) => [root, `${root} · ${name}`]);
    drawOptions(chooser, options, product);
    if (market || !listing) quotes = new Map(market?.quotes.map((each) => [each.symbol, each]));
    draw(document.querySelector("#contracts .body"), listing ? [list(listing, quotes)] : []);
  });
}

function list({ contracts, spreads }, quotes) {
  const expiries = new Map(contracts.map((each) => [each.symbol, each.final_settlement_date]));
  const quoted = [...quotes.values()].filter((each) => each.bid || each.ask || each.last);
  const symbols = [
    ...expiries.keys(),
    ...spreads,
    ...quoted.map((each) => each.symbol),
    state.symbol,
  ];
  const rows = [...new Set(symbols)]
    .filter(Boolean)
    .map((symbol) => line(symbol, expiries.get(symbol), quotes.get(symbol) ?? {}));
  if (!rows.length) return empty("Nothing is listed.");
  return table(["Contract", "Expires", ">Bid", ">Ask", ">Last"], rows);
}

function line(symbol, expiry, { phase, bid, ask, last }) {
  const chosen = symbol === state.symbol;
  const properties = { class: "plain", title: symbol, "aria-pressed": String(chosen) };
  const name = element("td", { colspan: !expiry && 2 }, [
    element("button", properties, shortSymbol(symbol)),
  ]);
  const price = (value, className) => numberCell(padded(value, tickOf(symbol)), className);
  const expires = phase === "expired" ? "expired" : expiry?.slice(5);
  const cells = [
    name,
    expiry && element("td", { class: "dim", title: expiry }, expires),
    price(bid, "buy"),
    price(ask, "sell"),
    price(last),
  ];
  const onclick = () => select(state.product, symbol);
  return element("tr", { key: symbol, class: chosen ? "chosen" : "choice", onclick }, cells);
}
