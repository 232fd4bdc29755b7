name: There is no TAS in a future on its final settlement date (Rule 1202(q))
start: 2026-11-18 07:00
settlements: {VX/X6: 18.00, VX/Z6: 18.40}
steps:
  - expect: {symbol: VX/X6, phase: extended}
  - expect: {symbol: VXT/X6, phase: expired}
  - buy: {firm: A, id: a1, symbol: VXT/X6, qty: 1, price: 0.00}
    rejected: market_closed
  - buy: {firm: A, id: a2, symbol: "VXT/X6:1:S - VXT/Z6:1:B", qty: 1, price: 0.00}
    rejected: market_closed
  - block: {buyer: A, seller: B, legs: [{symbol: VXT/X6, qty: 200, price: 0.00}]}
    rejected: market_closed
  - buy: {firm: A, id: a3, symbol: VXT/Z6, qty: 1, price: 0.00}
