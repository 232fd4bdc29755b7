name: Prevention by port, a lost engine, a net limit from the next day, and a price limit removed
start: 2026-10-28 10:00
settlements: {VX/X6: 18.00}
firms:
  A: {prevent: newest, cancel_on_engine_disconnect: day}
steps:
  - buy: {firm: A, id: day, symbol: VX/X6, qty: 5, price: 18.00}
  - sell: {firm: A, id: own, symbol: VX/X6, qty: 1, price: 18.00}
  - expect: {order: own, status: canceled, reason: match_prevention}
  - sell: {firm: A, symbol: VX/X6, qty: 1, price: 18.00, prevent_level: none}
  - expect: {order: day, filled: 1}

  - buy: {firm: A, id: gtc, symbol: VX/X6, qty: 1, price: 17.00, tif: gtc}
  - crash: matching
  - expect: {order: day, status: canceled, reason: engine_disconnected}
  - expect: {order: gtc, status: open}
  - replace: {id: gtc, qty: 0}
  - expect: {order: gtc, status: canceled}

  - limits: {firm: A, by: clearing_member, product: VX, net_long: 2, next_business_day: true}
  - buy: {firm: A, symbol: VX/X6, qty: 3, price: 17.00}
  - at: 2026-10-28 18:00
  - buy: {firm: A, symbol: VX/X6, qty: 3, price: 17.00}
    rejected: net_limit

  - buy: {firm: A, symbol: VX/X6, qty: 1, price: 90.00}
    rejected: price_limit
  - price_limits: {symbol: VX/X6, remove_upper: true}
  - buy: {firm: A, symbol: VX/X6, qty: 1, price: 90.00}
  - expect: {firm: A, alerts: []}
