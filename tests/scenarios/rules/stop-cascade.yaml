name: Stops wait for the sweep, then fire one another (Rule 404(a))
start: 2026-10-28 10:00
settlements: {VX/X6: 18.00}
steps:
  - buy: {firm: M, id: m1, symbol: VX/X6, qty: 1, price: 18.00}
  - buy: {firm: M, id: m2, symbol: VX/X6, qty: 1, price: 17.95}
  - buy: {firm: M, id: m3, symbol: VX/X6, qty: 1, price: 17.90}
  - buy: {firm: M, id: m4, symbol: VX/X6, qty: 10, price: 17.85}
  - sell: {firm: A, id: a1, symbol: VX/X6, qty: 1, price: 17.90, stop: 18.00}
  - sell: {firm: B, id: b1, symbol: VX/X6, qty: 20, price: 17.85, stop: 17.90}
  - expect: {symbol: VX/X6, ask: none}
  - block: {buyer: X, seller: Y, legs: [{symbol: VX/X6, qty: 200, price: 17.00}]}   # A block triggers nothing.
  - expect: {order: a1, status: open, filled: 0}
  - sell: {firm: C, id: c1, symbol: VX/X6, qty: 2, price: 17.95}
  - expect: {order: c1, fills: [1@18.00, 1@17.95]}
  - expect: {order: a1, fills: [1@17.90]}
  - expect: {order: b1, status: open, fills: [10@17.85]}
  - expect: {symbol: VX/X6, ask: 17.85, ask_qty: 10}
  - sell: {firm: A, id: a2, symbol: VX/X6, qty: 1, price: 17.00, stop: 17.00, tif: ioc}
    rejected: order_type
  - sell: {firm: A, id: a3, symbol: VX/X6, qty: 1, stop: 17.00}
    rejected: order_type
