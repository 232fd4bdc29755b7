name: An ordinary cascade of stops keeps the price check while a spread's auction fails
start: 2026-03-10 10:00
notices: slow-spread-opening.toml
settlements: {MGTN/J6: 400.00, MGTN/K6: 400.00}
steps:
  - sell: {firm: M, symbol: MGTN/J6, qty: 5, price: 400.10}
  - buy: {firm: M, symbol: MGTN/K6, qty: 5, price: 400.90}
  - sell: {firm: M, symbol: MGTN/K6, qty: 1, price: 401.00}
  - sell: {firm: M, symbol: MGTN/K6, qty: 1, price: 401.10}
  - sell: {firm: M, symbol: MGTN/K6, qty: 1, price: 401.20}
  - sell: {firm: M, symbol: MGTN/K6, qty: 5, price: 430.00}
  - buy: {firm: A, symbol: "MGTN/J6:1:S - MGTN/K6:1:B", qty: 1, price: -5.00}
  - sell: {firm: B, symbol: "MGTN/J6:1:S - MGTN/K6:1:B", qty: 1, price: -5.00}
  - buy: {firm: M, symbol: MGTN/J6, qty: 5, price: 400.00}
  - expect: {symbol: "MGTN/J6:1:S - MGTN/K6:1:B", phase: queuing}
  - at: 2026-03-10 10:00:30
  - buy: {firm: S, id: s1, symbol: MGTN/K6, qty: 1, price: 401.10, stop: 401.00}
  - buy: {firm: S, id: s2, symbol: MGTN/K6, qty: 2, price: 430.00, stop: 401.10}
  - buy: {firm: C, symbol: MGTN/K6, qty: 1, price: 401.00}
  - expect: {order: s2, reason: price_check, fills: []}
