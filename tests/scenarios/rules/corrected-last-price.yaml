name: The last price follows an adjustment, and after a bust is the day before's (Rule 416)
start: 2026-11-09 10:00
settlements: {VX/Z6: 18.50}
steps:
  - sell: {firm: B, symbol: VX/Z6, qty: 1, price: 18.55}
  - buy: {firm: A, symbol: VX/Z6, qty: 1, price: 18.55}
  - at: 2026-11-10 10:00
  - sell: {firm: B, id: slip, symbol: VX/Z6, qty: 2, price: 12.00}
  - buy: {firm: A, symbol: VX/Z6, qty: 2, price: 12.00}
  - adjust: {order: slip, market_price: 18.50, price: 15.00}
  - expect: {symbol: VX/Z6, last: 15.00}
  - bust: {order: slip, market_price: 18.50}
  - expect: {symbol: VX/Z6, last: 18.55}
