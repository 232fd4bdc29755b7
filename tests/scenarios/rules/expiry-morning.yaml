name: VX and VXM stop at 08:00 and are marked to the final value (Rules 1202(e) and 1703)
start: 2026-11-17 14:00
settlements: {VX/X6: 18.00, VXM/X6: 18.00}
steps:
  - buy: {firm: A, id: a1, symbol: VX/X6, qty: 2, price: 18.00}
  - sell: {firm: B, id: b1, symbol: VX/X6, qty: 2, price: 18.00}
  - buy: {firm: C, id: c1, symbol: VXM/X6, qty: 5, price: 18.00}
  - sell: {firm: B, id: b2, symbol: VXM/X6, qty: 5, price: 18.00}
  - buy: {firm: A, id: gtc, symbol: VX/X6, qty: 1, price: 17.00, tif: gtc}
  - buy: {firm: A, id: spread, symbol: "VX/X6:1:S - VX/Z6:1:B", qty: 1, price: 0.10, tif: gtc}
  - settle: {symbol: VX/X6, price: 18.20}

  - at: 2026-11-17 17:00
  - expect: {firm: A, day: 2026-11-17, cash: 400.00}
  - expect: {firm: C, day: 2026-11-17, cash: 100.00}
  - buy: {firm: A, id: tas, symbol: VXT/X6, qty: 1, price: 0.00}
    rejected: market_closed

  - at: 2026-11-18 07:59:59
  - expect: {order: gtc, status: open}

  - at: 2026-11-18 08:00
  - expect: {symbol: VX/X6, phase: expired}
  - expect: {symbol: "VX/X6:1:S - VX/Z6:1:B", phase: expired}
  - expect: {order: gtc, status: canceled}
  - expect: {order: spread, status: canceled}
  - buy: {firm: A, id: late, symbol: VX/X6, qty: 1, price: 18.00}
    rejected: market_closed
  - block: {buyer: A, seller: B, legs: [{symbol: VX/X6, qty: 200, price: 18.00}]}
    rejected: market_closed

  - at: 2026-11-18 09:00
  - final: {symbol: VX/X6, price: 18.555}
  - final: {symbol: VXM/X6, price: 18.555}
  - expect: {symbol: VX/X6, settlement: 18.56, method: final}

  - at: 2026-11-18 16:00
  - expect: {firm: A, day: 2026-11-18, cash: 720.00}
  - expect: {firm: C, day: 2026-11-18, cash: 180.00}
  - expect: {firm: A, symbol: VX/X6, position: 0}

  - at: 2026-11-19 10:00
  - expect: {symbol: VX/X6, phase: expired}
  - expect: {symbol: VX/X6, settlement: 18.56, method: final}
