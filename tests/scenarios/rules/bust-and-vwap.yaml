name: A bust leaves the VWAP only if it falls inside the window too (Rule 1202(p))
start: 2026-10-28 14:59:10
settlements: {VX/X6: 18.00, VX/Z6: 18.00}
steps:
  - buy: {firm: A, id: a1, symbol: VX/X6, qty: 50, price: 18.00}
  - sell: {firm: B, id: b1, symbol: VX/X6, qty: 50, price: 18.00}
  - buy: {firm: A, id: a2, symbol: VX/X6, qty: 50, price: 22.00}
  - sell: {firm: B, id: b2, symbol: VX/X6, qty: 50, price: 22.00}
  - buy: {firm: A, id: a3, symbol: VX/Z6, qty: 50, price: 22.00}
  - sell: {firm: B, id: b3, symbol: VX/Z6, qty: 50, price: 22.00}
  - bust: {order: a2, market_price: 20.00}
    rejected: no_bust_range
  - bust: {order: a2, market_price: 18.00}

  - at: 2026-10-28 15:00
  - expect: {symbol: VX/X6, settlement: 18.00, method: vwap}

  - at: 2026-10-28 15:02
  - bust: {order: a3, market_price: 18.00}
  - expect: {symbol: VX/Z6, settlement: 22.00, method: vwap}
  - expect: {firm: A, symbol: VX/X6, position: 50}
  - expect: {firm: A, symbol: VX/Z6, position: 0}
  - expect: {order: a2, fills: [50@22.00]}

  - at: 2026-10-28 16:00
  - expect: {firm: A, day: 2026-10-28, cash: 0}
