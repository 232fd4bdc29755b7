name: A market-wide halt stands when the Trade Desk lifts its own (Rules 417A and 418)
start: 2026-10-28 09:00
steps:
  - halt: {product: MGTN, note: The index is late}
  - index: {name: SPX, close: 5000, value: 4650}
  - at: 2026-10-28 09:05
  - resume: {product: MGTN}
  - buy: {firm: A, symbol: MGTN/X6, qty: 1, price: 500.00}
    rejected: halted
  - at: 2026-10-28 09:15
  - expect: {symbol: MGTN/X6, phase: regular}
