name: A resting spread legs in later, and queues while a leg is too wide (Rule 406A)
start: 2026-10-28 10:00
settlements: {VX/X6: 20.00, VX/Z6: 19.80}
steps:
  - buy: {firm: M, id: nb, symbol: VX/X6, qty: 5, price: 19.95}
  - sell: {firm: M, id: na, symbol: VX/X6, qty: 5, price: 20.05}
  - buy: {firm: M, id: fb, symbol: VX/Z6, qty: 5, price: 19.70}
  - sell: {firm: M, id: fa, symbol: VX/Z6, qty: 5, price: 19.90}
  - buy: {firm: A, id: a1, symbol: "VX/X6:1:S - VX/Z6:1:B", qty: 3, price: -0.15}
  - expect: {symbol: "VX/X6:1:S - VX/Z6:1:B", phase: regular, bid: -0.15}
  - sell: {firm: C, id: ioc, symbol: VX/Z6, qty: 1, price: 19.80, tif: ioc}   # An IOC order never meets a spread.
  - expect: {order: ioc, status: canceled, filled: 0}
  - sell: {firm: C, id: c1, symbol: VX/Z6, qty: 1, price: 19.80}
  - expect: {order: a1, fills: [1@-0.15]}
  - expect: {firm: A, symbol: VX/X6, position: -1}
  - cancel: {id: fa}
  - expect: {symbol: "VX/X6:1:S - VX/Z6:1:B", phase: queuing}
  - sell: {firm: B, id: b1, symbol: "VX/X6:1:S - VX/Z6:1:B", qty: 2, price: -0.22}
  - expect: {order: b1, filled: 0}
  - sell: {firm: M, id: fa2, symbol: VX/Z6, qty: 5, price: 19.90}   # The implied market is -0.35 to -0.05.
  - expect: {order: b1, fills: [2@-0.20]}
  - expect: {firm: A, symbol: VX/Z6, position: 3}
