// The latest trades of the symbol on show, newest first.

import { cell, draw, empty, numberCell, row, table } from "./dom.js";
import { chicago, direction, padded, toUnits, words } from "./format.js";
import { subscribe, tickOf } from "./state.js";

const SHOWN = 50;

export function startTrades() {
  subscribe(({ market, symbol }) => {
    const trades = (market?.trades ?? []).slice(-SHOWN);
    const rows = trades.map((trade, place) => line(trade, trades[place - 1], tickOf(symbol)));
    const columns = ["Time", ">Price", ">Quantity", "Condition", ">Trade"];
    draw(document.querySelector("#trades .body"), [
      rows.length ? table(columns, rows.reverse()) : empty("No trades yet."),
    ]);
  });
}

function line(trade, previous, tick) {
  const { weekday, second } = chicago(trade.time);
  const move = direction(toUnits(trade.price) - toUnits((previous ?? trade).price));
  const correction = trade.action === "new" ? "" : `, ${trade.action}`;
  const cells = [
    cell(`${weekday} ${second}`, "dim"),
    numberCell(padded(trade.price, tick), move),
    numberCell(trade.quantity),
    cell(words(trade.condition) + correction, "dim"),
    numberCell(trade.trade_id, "dim"),
  ];
  return row(trade.trade_id, cells, trade.action);
}
