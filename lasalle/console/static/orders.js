// The choice of firm, and its open orders.

import { cell, draw, drawOptions, element, empty, numberCell, row, table } from "./dom.js";
import { orderTerms, shortSymbol, words } from "./format.js";
import { doneLine, send } from "./outcome.js";
import { member, subscribe, update } from "./state.js";

const COLUMNS = ["", "Contract", "Side", ">Left", ">Filled", ">Price", "Terms", ">Order"];
const find = (selector) => document.querySelector(`#orders ${selector}`);

export function startOrders() {
  const chooser = find("#firm");
  chooser.onchange = () => update({ firm: chooser.value });
  subscribe(({ account, oversight, firm }) => {
    drawOptions(
      chooser,
      (oversight?.firms ?? []).map((name) => [name, name]),
      firm,
    );
    const { orders = [], order_count: count = 0 } = account ?? {};
    const mayCancel = member()?.role === "trader" && member().firm === firm;
    const rows = orders.map((order) => line(order, mayCancel));
    draw(find(".count"), count > orders.length ? `${orders.length} of ${count}` : `${count || ""}`);
    draw(find(".body"), [account && (count ? table(COLUMNS, rows) : empty("No open orders."))]);
  });
}

function line(order, mayCancel) {
  const { order_id } = order;
  const onclick = ({ currentTarget, detail }) => {
    // The second half of a double click would land on the order that has moved up.
    if (detail > 1) return;
    const confirm = () => [doneLine(`${orderTerms(order)}. Order ${order_id} is canceled.`)];
    send(currentTarget, find(".outcome"), [member().token, "cancel", { order_id }], confirm);
  };
  const properties = { class: "small", "aria-label": `Cancel order ${order_id}`, onclick };
  const terms = [
    order.quote ? "Quote" : order.time_in_force.toUpperCase(),
    order.waiting && order.options.stop_price && `stop ${order.options.stop_price}`,
  ];
  return row(order_id, [
    cell([mayCancel && element("button", properties, "Cancel")]),
    cell(shortSymbol(order.symbol)),
    cell(words(order.side), order.side),
    numberCell(order.leaves),
    numberCell(order.filled),
    numberCell(order.price ?? "Market"),
    cell(terms.filter(Boolean).join(", "), "dim"),
    numberCell(order_id, "dim"),
  ]);
}
