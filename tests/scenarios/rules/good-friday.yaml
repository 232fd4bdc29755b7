name: Good Friday's short session is part of Monday (Rule 1202(b))
start: 2026-04-02 17:00
settlements: {VX/J6: 20.00}
firms: {C: {holiday_day_orders: cancel}}
steps:
  - expect: {symbol: VX/J6, phase: extended, business_day: 2026-04-06}
  - buy: {firm: A, id: a1, symbol: VX/J6, qty: 1, price: 19.00}
  - buy: {firm: C, id: c1, symbol: VX/J6, qty: 1, price: 19.00}
  - quote: {firm: C, id: cq, symbol: VX/J6, side: sell, qty: 1, price: 21.00}
  - buy: {firm: A, id: t1, symbol: VXT/J6, qty: 3, price: 0.05}
  - sell: {firm: B, id: t2, symbol: VXT/J6, qty: 2, price: 0.05}
  - expect: {symbol: FBT/J6, phase: suspended}

  - at: 2026-04-03 08:30
  - expect: {symbol: VX/J6, phase: cancel_only}
  - expect: {order: c1, status: canceled}
  - expect: {order: cq, status: canceled}

  - at: 2026-04-03 08:35
  - expect: {symbol: VX/J6, phase: suspended}

  - at: 2026-04-05 17:00
  - expect: {order: a1, status: open}
  - expect: {order: t1, status: open}
  - settle: {symbol: VX/J6, price: 20.50}

  - at: 2026-04-06 16:00
  - expect: {firm: A, symbol: VX/J6, position: 2}
  - expect: {firm: A, day: 2026-04-06, cash: -100.00}
