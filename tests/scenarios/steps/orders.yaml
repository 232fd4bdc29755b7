name: The fields of an order reach the exchange
start: 2026-10-28 10:00
settlements: {VX/X6: 18.00}
firms:
  P: {efids: [P1, P2]}
steps:
  - sell: {firm: B, id: b1, symbol: VX/X6, qty: 3, price: 18.10}
  - buy: {firm: A, id: few, symbol: VX/X6, qty: 9, price: 18.10, tif: ioc, min_qty: 4}
  - expect: {order: few, status: canceled, fills: []}
  - buy: {firm: A, id: stop, symbol: VX/X6, qty: 1, price: 18.20, stop: 18.15, account: K}
  - expect: {order: stop, waiting: true}
  - replace: {id: stop, qty: 1, stop: 18.10, new_id: lower}
  - buy: {firm: C, symbol: vxx6, qty: 1, price: 18.10, operator: JO, origin: F, cti: 2, manual: true}
  - expect: {order: lower, status: filled, waiting: false, fills: [1@18.10]}
  - expect: {firm: A, symbol: vxx26, account: K, position: 1}
  - buy: {firm: A, id: idle, symbol: VX/X6, qty: 1, price: 17.00, account: L, tif: IOC}
  - expect: {firm: A, symbol: VX/X6, account: L, position: 0}
  - expect: {symbol: VX/X6, last: 18.10, volume: 2, open_interest: 2, upper_limit: none}
  - cancel: {id: b1}

  - buy: {firm: P, id: p1, symbol: VX/X6, qty: 2, price: 18.00, efid: P1, prevent: oldest}
  - sell: {firm: P, id: p2, symbol: VX/X6, qty: 1, price: 18.00, efid: P2, prevent: oldest, prevent_level: efid}
  - expect: {order: p2, status: filled}
  - sell: {firm: P, id: p3, symbol: VX/X6, qty: 1, price: 18.00, efid: P2, prevent: oldest}
  - expect: {order: p1, status: canceled, filled: 1}
  - cancel: {id: p3}

  - buy: {firm: A, id: same, symbol: VX/X6, qty: 1, price: 17.00, tif: gtd, until: 2026-10-28 10:30}
  - buy: {firm: B, id: same, symbol: VX/X6, qty: 2, price: 17.05}
  - buy: {firm: B, id: same, symbol: VX/X6, qty: 3, price: 17.10}
    rejected: duplicate_id
  - at: 2026-10-28 10:30
  - expect: {order: same, firm: A, status: canceled}
  - expect: {order: same, leaves: 2, price: 17.05, reason: none}
  - buy: {firm: A, id: dated, symbol: VX/X6, qty: 1, price: 16.00, tif: GTD, until: 2026-10-28}
  - expect: {order: dated, status: open}
  - cancel: {id: never}
    rejected: unknown_order

  - cross:
      firm: X
      exposed: {id: x1, side: buy, symbol: VX/X6, qty: 5, price: 18.00}
      contra: {id: x2, side: sell, symbol: VX/X6, qty: 5, price: 18.00}
  - expect: {order: x1, status: open}
  - at: 2026-10-28 10:30:05
  - expect: {order: x2, fills: [5@18.00]}
