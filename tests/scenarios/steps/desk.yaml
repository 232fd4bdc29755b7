name: Trades off the book, corrections, halts and a final settlement
start: 2026-11-17 10:00
settlements: {VX/X6: 18.00, VX/Z6: 18.50, FBT/X6: 80000}
steps:
  - block: {id: big, buyer: A, seller: B, accept: false, legs: [{symbol: VX/Z6, qty: 500, price: 30.00}]}
  - expect: {firm: A, symbol: VX/Z6, position: 0}
  - accept: {id: big}
  - expect: {firm: A, symbol: VX/Z6, position: 500}
  - bust: {order: big, market_price: 18.50}
  - expect: {firm: A, symbol: VX/Z6, position: 0}
  - ecrp: {buyer: E, seller: F, legs: [{symbol: VX/Z6, qty: 7, price: 18.50}]}
  - expect: {firm: F, symbol: VX/Z6, position: -7}

  - sell: {firm: B, id: b1, symbol: VX/X6, qty: 1, price: 25.00}
  - buy: {firm: A, id: a1, symbol: VX/X6, qty: 1, price: 25.00}
  - bust: {order: a1, market_price: 24.00}
    rejected: no_bust_range
  - adjust: {order: a1, market_price: 18.00, price: 19.80}

  - buy: {firm: G, symbol: "VX/X6:1:S - VX/Z6:2:B", qty: 1, price: 18.00}
    rejected: unknown_symbol
  - define_spread: {symbol: "VX/X6:1:S - VX/Z6:2:B"}
  - buy: {firm: G, symbol: "VX/X6:1:S - VX/Z6:2:B", qty: 1, price: 18.00}
  - price_limits: {symbol: FBT/X6, lower: 70000, upper: 90000}
  - expect: {symbol: FBT/X6, lower_limit: 70000, upper_limit: 90000}
  - halt: {product: VX, note: A drill}
  - expect: {symbol: VX/X6, phase: halted}
  - resume: {product: VX, queuing_seconds: 60}
  - expect: {symbol: VX/X6, phase: queuing}
  - at: 2026-11-17 10:01
  - expect: {symbol: VX/X6, phase: regular}

  - settle: {symbol: VX/X6, price: 18.00}
  - at: 2026-11-18 09:00
  - expect: {firm: A, day: 2026-11-17, cash: -1800}
  - final: {symbol: VX/X6, price: 18.504999}
  - expect: {symbol: VX/X6, phase: expired, settlement: 18.50, method: final}
  - expect: {symbol: VX/X6, day: 2026-11-17, settlement: 18.00, method: exchange}
  - at: 2026-11-18 16:00
  - expect: {firm: A, day: 2026-11-18, cash: 500}
  - expect: {firm: A, symbol: VX/X6, position: 0}
