name: A bid replaced through the offer trades at the offer's price (Rule 406(d))
start: 2026-10-28 10:00
steps:
  - buy: {firm: A, id: bid, symbol: VX/X6, qty: 5, price: 19.95}
  - sell: {firm: B, id: offer, symbol: VX/X6, qty: 2, price: 20.00}
  - replace: {id: bid, price: 20.05}
  - expect: {order: bid, status: open, fills: [2@20.00]}
  - expect: {symbol: VX/X6, bid: 20.05, bid_qty: 3, ask: none}
