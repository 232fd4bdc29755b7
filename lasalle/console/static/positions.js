// The positions of the firm on show, and the cash of its last two Business Days.

import { cell, draw, element, empty, numberCell, row, span, table } from "./dom.js";
import { direction, money } from "./format.js";
import { subscribe } from "./state.js";

const COLUMNS = ["Contract", ">Net", ">Bought", ">Sold", ">Mark", ">Cash"];

export function startPositions() {
  subscribe(({ account, statement_before: before }) => {
    const statement = account?.statement;
    const rows = statement?.lines.map(line) ?? [];
    draw(document.querySelector("#positions .body"), [
      statement && total(statement),
      statement && before && total(before),
      account && (rows.length ? table(COLUMNS, rows) : empty("No positions.")),
    ]);
  });
}

function total({ business_day, complete, cash, due }) {
  return element("p", { class: "total" }, [
    span("", business_day),
    span("dim", complete ? `due ${due}` : "provisional"),
    span(`end ${direction(cash)}`, money(cash)),
  ]);
}

function line({ account, symbol, closing, bought, sold, mark, cash, pending }) {
  return row(`${account} ${symbol}`, [
    cell(account ? `${symbol} (${account})` : symbol),
    numberCell(closing, direction(closing)),
    numberCell(bought),
    numberCell(sold),
    numberCell(mark),
    pending ? numberCell("pending", "dim") : numberCell(money(cash), direction(cash)),
  ]);
}
