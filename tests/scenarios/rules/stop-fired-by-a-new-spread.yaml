name: The first order in an open spread is no opening, so its stops meet the price check (Rule 513A(d))
start: 2026-03-10 10:00
settlements: {MGTN/J6: 400.00, MGTN/K6: 400.00}
steps:
  - sell: {firm: M, symbol: MGTN/J6, qty: 5, price: 400.10}
  - buy: {firm: M, symbol: MGTN/J6, qty: 5, price: 400.00}
  - buy: {firm: M, symbol: MGTN/K6, qty: 5, price: 400.90}
  - sell: {firm: M, symbol: MGTN/K6, qty: 1, price: 401.00}
  - sell: {firm: M, symbol: MGTN/K6, qty: 5, price: 401.10}
  - buy: {firm: S, id: stop, symbol: MGTN/K6, qty: 1, price: 404.00, stop: 401.00}
  - buy: {firm: A, id: spread, symbol: "MGTN/J6:1:S - MGTN/K6:1:B", qty: 2, price: 1.00}
  - expect: {order: spread, filled: 1, leaves: 1}
  - expect: {order: stop, reason: price_check, fills: []}
