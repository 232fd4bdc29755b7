name: A day of mourning is a Business Day that ends and settles at 08:30 (Rule 402(b))
start: 2025-01-09 08:00
settlements: {VX/F5: 18.00}
steps:
  - expect: {symbol: VX/F5, phase: extended, business_day: 2025-01-09}
  - buy: {firm: A, id: t1, symbol: VXT/F5, qty: 1, price: 0.01}
  - sell: {firm: B, id: t2, symbol: VXT/F5, qty: 1, price: 0.01}
  - buy: {firm: A, id: a1, symbol: VX/F5, qty: 1, price: 17.00}

  - at: 2025-01-09 08:29:30
  - buy: {firm: M, id: m, symbol: VX/F5, qty: 50, price: 18.20}
  - sell: {firm: N, id: n, symbol: VX/F5, qty: 50, price: 18.20}

  - at: 2025-01-09 08:30
  - expect: {symbol: VX/F5, phase: suspended}
  - expect: {symbol: VX/F5, settlement: 18.20, method: vwap}
  - expect: {order: a1, status: canceled}

  - at: 2025-01-09 17:00
  - expect: {symbol: VX/F5, phase: extended, business_day: 2025-01-10}
  - expect: {firm: A, day: 2025-01-09, cash: -10.00}
