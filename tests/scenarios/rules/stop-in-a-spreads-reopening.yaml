name: A stop that a spread fires as it reopens is spared the price check (Rule 405A(d)(vii), (g))
start: 2026-03-10 10:00
settlements: {MGTN/J6: 400.00, MGTN/K6: 400.00}
steps:
  - sell: {firm: M, symbol: MGTN/J6, qty: 5, price: 400.10}
  - sell: {firm: M, symbol: MGTN/K6, qty: 5, price: 401.00}
  - buy: {firm: M, symbol: MGTN/K6, qty: 5, price: 400.90}
  - buy: {firm: S, id: stop, symbol: MGTN/K6, qty: 1, price: 404.00, stop: 401.00}
  - buy: {firm: A, id: sp, symbol: "MGTN/J6:1:S - MGTN/K6:1:B", qty: 1, price: 1.00}
  - expect: {symbol: "MGTN/J6:1:S - MGTN/K6:1:B", phase: queuing}
  - buy: {firm: M, symbol: MGTN/J6, qty: 5, price: 400.00}
  - expect: {order: sp, status: filled}
  - expect: {order: stop, reason: none, status: filled}
