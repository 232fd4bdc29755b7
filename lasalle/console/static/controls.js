// The Trade Desk's halt of the product on show, and the kill switch of the firm on show.

import { draw } from "./dom.js";
import { doneLine, send } from "./outcome.js";
import { desk, firmToken, state, subscribe } from "./state.js";

const find = (selector) => document.querySelector(`#controls ${selector}`);

export function startControls() {
  onClick("#halt", () => {
    const [product, note] = [state.product, find("#halt-note").value];
    return [[desk().token, "halt", { product, note }], `${product} is halted.`];
  });
  onClick("#resume", () => {
    const { product } = state;
    return [[desk().token, "resume", { product }], `${product} is not halted.`];
  });
  onClick("#kill", () => {
    const [firm, block] = [state.firm, find("#block").checked];
    const done = `${firm}'s orders are canceled${block ? ", and new ones blocked" : ""}.`;
    return [[firmToken(), "kill", { firm, block }], done];
  });
  onClick("#reset-kill", () => {
    const { firm } = state;
    return [[firmToken(), "reset_kill", { firm }], `This token's block on ${firm} is lifted.`];
  });

  subscribe(({ product, firm }) => {
    find("#halting").hidden = !desk() || !product;
    find("#killing").hidden = !firmToken() || !firm;
    draw(find("#halt"), `Halt ${product}`);
    draw(find("#kill"), `Kill ${firm}`);
  });
}

/** `command` gives the call to send, and the sentence for its success. */
function onClick(selector, command) {
  const button = find(selector);
  button.onclick = () => {
    const [request, done] = command();
    send(button, find(".outcome"), request, () => [doneLine(done)]);
  };
}
