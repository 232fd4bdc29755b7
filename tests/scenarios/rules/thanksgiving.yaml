name: Thanksgiving belongs to Friday, which settles at noon (Rules 1202(b) and 1502(b))
start: 2026-11-26 09:00
settlements: {VX/Z6: 18.00, IBHY/F7: 181.00}
steps:
  - expect: {symbol: VX/Z6, phase: extended, business_day: 2026-11-27}
  - buy: {firm: A, id: a1, symbol: VX/Z6, qty: 2, price: 18.00}
  - sell: {firm: B, id: b1, symbol: VX/Z6, qty: 1, price: 18.00}

  - at: 2026-11-26 10:30
  - expect: {symbol: VX/Z6, phase: cancel_only}

  - at: 2026-11-26 10:35
  - expect: {symbol: VX/Z6, phase: suspended}

  - at: 2026-11-26 16:35
  - expect: {symbol: VX/Z6, phase: restarted}

  - at: 2026-11-26 17:00
  - expect: {order: a1, status: open}

  - at: 2026-11-27 11:59:30
  - buy: {firm: M, id: m1, symbol: VX/Z6, qty: 50, price: 18.50}
  - sell: {firm: N, id: n1, symbol: VX/Z6, qty: 50, price: 18.50}

  - at: 2026-11-27 12:00
  - expect: {symbol: VX/Z6, phase: regular}
  - expect: {symbol: VX/Z6, settlement: 18.50, method: vwap}
  - expect: {symbol: IBHY/F7, phase: cancel_only}
  - buy: {firm: A, id: t1, symbol: VXT/Z6, qty: 1, price: 0.00}
    rejected: market_closed

  - at: 2026-11-27 12:15
  - expect: {symbol: VX/Z6, phase: cancel_only}
  - expect: {order: a1, status: canceled}

  - at: 2026-11-27 12:20
  - expect: {symbol: VX/Z6, phase: suspended}
  - expect: {symbol: IBHY/F7, phase: suspended}
  - expect: {firm: A, day: 2026-11-27, cash: 500.00}
