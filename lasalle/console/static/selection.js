// Keeps the product, symbol and firm on show among those that exist.

import { member, state, subscribe, update } from "./state.js";

export function select(product, symbol) {
  const listing = product === state.product ? state.listing : null;
  update({ product, symbol, listing, market: symbol === state.symbol ? state.market : null });
}

export function keepSelectionValid() {
  subscribe(({ products, listing, market, oversight, clock }) => {
    if (products?.length && !products.some((each) => each.root === state.product)) {
      select(products[0].root, "");
    } else if (listing && clock && (!state.symbol || market?.book === null)) {
      const front = frontContract(listing, clock);
      if (front !== state.symbol) select(state.product, front);
    }
    if (oversight && !oversight.firms.includes(state.firm)) {
      const firm = member()?.firm ?? oversight.firms[0] ?? "";
      if (firm !== state.firm) update({ firm });
    }
  });
}

/** The nearest month that still trades, or else the nearest week. */
function frontContract({ product, contracts }, clock) {
  const trading = contracts.filter(
    (each) => Date.parse(each.trading_ends) > Date.parse(clock.time),
  );
  const month = trading.find((each) => each.symbol.startsWith(`${product.root}/`));
  return (month ?? trading[0])?.symbol ?? "";
}
