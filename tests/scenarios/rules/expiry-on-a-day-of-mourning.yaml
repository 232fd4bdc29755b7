name: A contract due on a day of mourning stops trading that morning, and settles a day later
start: 2018-12-05 07:00
settlements: {VX49/Z8: 20.725, VX/Z8: 19.425}
steps:
  - sell: {firm: B, symbol: VX49/Z8, qty: 1, price: 21.00}
  - buy: {firm: A, symbol: VX49/Z8, qty: 1, price: 21.00}
  - at: 2018-12-05 17:00
  - expect: {symbol: VX49/Z8, phase: expired}
  - expect: {symbol: VX/Z8, phase: extended}
  - expect: {firm: A, symbol: VX49/Z8, position: 1}
  - at: 2018-12-06 09:00
  - final: {symbol: VX49/Z8, price: 24.60}
  - at: 2018-12-06 16:00
  - expect: {symbol: VX49/Z8, settlement: 24.60, method: final}
  - expect: {firm: A, symbol: VX49/Z8, position: 0}
