// The latest settlement price of each of the product's contracts, and how it was found.

import { cell, draw, element, empty, numberCell, row, span, table } from "./dom.js";
import { padded, shortTime } from "./format.js";
import { subscribe } from "./state.js";

const COLUMNS = ["Contract", "Day", ">Price", "Method", ">Volume", ">Open int.", "Basis"];

export function startSettlements() {
  subscribe(({ settlements, listing }) => {
    const time = listing?.settlement_time;
    draw(document.querySelector("#settlements .heading"), [
      element("h2", {}, "Settlements"),
      time && span("dim end", `Daily at ${shortTime(time)}`),
    ]);
    const rows = (settlements ?? []).filter((each) => each.settlement).map(line);
    draw(document.querySelector("#settlements .body"), [
      settlements && (rows.length ? table(COLUMNS, rows) : empty("No settlement prices yet.")),
    ]);
  });
}

function line({ symbol, volume, open_interest, settlement }) {
  const { business_day, price, method, basis } = settlement;
  return row(symbol, [
    cell(symbol),
    cell(business_day.slice(5), "dim"),
    numberCell(padded(price, "0.0001")),
    element("td", { title: basis }, method),
    numberCell(volume),
    numberCell(open_interest),
    element("td", { class: "dim", title: basis }, basis),
  ]);
}
