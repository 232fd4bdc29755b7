name: Accountability tightens on the Friday and the day before expiry (Rule 1202(d))
start: 2026-11-12 10:00
settlements: {VX/X6: 18.00}
steps:
  - block: {buyer: A, seller: B, legs: [{symbol: VX/X6, qty: 30001, price: 18.00}]}
  - block: {buyer: C, seller: D, legs: [{symbol: VX/X6, qty: 10001, price: 18.00}]}

  - at: 2026-11-12 16:59:59
  - expect: {firm: A, alerts: []}

  - at: 2026-11-12 17:00
  - expect: {firm: A, alerts: [accountability]}
  - expect: {firm: B, alerts: [accountability]}
  - expect: {firm: C, alerts: []}

  - at: 2026-11-16 16:59:59
  - expect: {firm: C, alerts: []}

  - at: 2026-11-16 17:00
  - expect: {firm: C, alerts: [accountability]}

  - at: 2026-11-18 09:00
  - final: {symbol: VX/X6, price: 18.00}

  - at: 2026-11-18 17:00
  - expect: {firm: A, alerts: []}
