name: In 2020 TAS ends at 15:13, VX queues from 15:15 and nothing is cancel-only (P&P XIX)
start: 2020-09-01 15:12
settlements: {VX/U0: 28.00, VXM/U0: 28.00}
steps:
  - buy: {firm: A, id: t1, symbol: VXT/U0, qty: 1, price: 0.00}
  - buy: {firm: A, id: x, symbol: VXM/U0, qty: 1, price: 28.01}
    rejected: tick
  - buy: {firm: A, id: a1, symbol: VX/U0, qty: 1, price: 28.00}
  - sell: {firm: B, id: b1, symbol: VX/U0, qty: 1, price: 28.15}

  - at: 2020-09-01 15:13
  - buy: {firm: A, id: t2, symbol: VXT/U0, qty: 1, price: 0.00}
    rejected: market_closed
  - expect: {order: t1, status: canceled}

  - at: 2020-09-01 15:15
  - expect: {symbol: VX/U0, phase: queuing}
  - expect: {symbol: VX/U0, settlement: 28.075, method: midpoint}
  - expect: {symbol: VXM/U0, settlement: 28.075, method: linked}
  - buy: {firm: A, id: a2, symbol: VX/U0, qty: 1, price: 28.15}
  - buy: {firm: A, id: gtc, symbol: VX/U0, qty: 1, price: 27.00, tif: gtc}
  - expect: {order: a2, status: open}

  - at: 2020-09-01 15:30
  - expect: {symbol: VX/U0, phase: extended}
  - expect: {order: a2, status: filled}

  - at: 2020-09-01 16:00
  - expect: {symbol: VX/U0, phase: suspended}
  - cancel: {id: gtc}
    rejected: market_closed

  - at: 2020-09-01 16:45:03
  - buy: {firm: A, id: a3, symbol: VX/U0, qty: 1, price: 27.00}
