// The order ticket.

import { draw, element, span } from "./dom.js";
import { orderTerms } from "./format.js";
import { doneLine, refusalLines, send } from "./outcome.js";
import { member, state, subscribe } from "./state.js";

const panel = document.querySelector("#ticket");
const form = panel.querySelector("form");
const fields = form.elements;
const output = panel.querySelector(".outcome");

export function startTicket() {
  let symbol = "";
  subscribe(() => {
    // A price meant for one symbol must not be sent for another.
    if (symbol && symbol !== state.symbol) fields.price.value = fields.stop_price.value = "";
    symbol = state.symbol;
    render();
  });
  form.oninput = render;
  // A held Enter key or a double click must not send a second order.
  form.onkeydown = (event) => !(event.repeat && event.key === "Enter");
  form.querySelector("button").onclick = (event) => event.detail < 2;
  form.onsubmit = (event) => {
    event.preventDefault();
    const sent = order();
    send(form, output, [member().token, "place", sent], (outcome) => describe(sent, outcome));
  };
}

export function fillTicket(price, side = fields.side.value) {
  fields.price.value = price;
  fields.side.value = side;
  if (fields.type.value === "market") fields.type.value = "limit";
  render();
  fields.quantity.focus();
  fields.quantity.select();
}

function order() {
  const optional = (field) => (field.disabled ? null : field.value.trim());
  return {
    symbol: state.symbol,
    side: fields.side.value,
    quantity: Number(fields.quantity.value),
    price: optional(fields.price),
    stop_price: optional(fields.stop_price),
    time_in_force: fields.time_in_force.value,
    until: optional(fields.until),
  };
}

function render() {
  const trader = member()?.role === "trader" && member();
  form.hidden = output.hidden = !trader;
  panel.querySelector(".empty").hidden = Boolean(trader);
  draw(panel.querySelector(".heading"), [
    element("h2", {}, "Ticket"),
    trader && span("dim end", trader.id),
  ]);
  fields.price.disabled = fields.type.value === "market";
  fields.stop_price.disabled = fields.type.value !== "stop";
  fields.until.disabled = fields.time_in_force.value !== "gtd";
  for (const field of [fields.stop_price, fields.until])
    field.parentElement.hidden = field.disabled;

  const { symbol, side } = order();
  const button = form.querySelector("button");
  button.className = side;
  button.disabled = !symbol;
  draw(button, orderTerms(order()));
}

function describe(sent, { order_id, status, filled, leaves, cancel_reason }) {
  const progress = `${filled} filled${leaves ? `, ${leaves} left` : ""}`;
  return [
    doneLine(`${orderTerms(sent)}. Order ${order_id} is ${status}: ${progress}.`),
    ...(cancel_reason ? refusalLines(cancel_reason) : []),
  ];
}
