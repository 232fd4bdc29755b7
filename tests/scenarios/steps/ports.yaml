name: Quotes, mass cancels and port settings
start: 2026-10-28 10:00
settlements: {VX/X6: 18.00, FBT/X6: 81000}
firms:
  D: {cancel_on_disconnect: day}
steps:
  - bulk_quote:
      firm: M
      quotes:
        - {id: bid, symbol: VX/X6, side: buy, qty: 5, price: 17.95}
        - {id: ask, symbol: VX/X6, side: sell, qty: 5, price: 18.05}
        - {symbol: VX/Z6, side: sell, qty: 5, price: 18.07, rejected: tick}
  - quote: {firm: M, symbol: VX/X6, side: buy, qty: 2, price: 17.95, size_modifier: true}
  - quote: {firm: M, symbol: VX/X6, side: sell, qty: 0}
  - expect: {symbol: VX/X6, bid: 17.95, bid_qty: 3, ask: none, ask_qty: none}

  - buy: {firm: M, port: second, id: m1, symbol: FBT/X6, qty: 1, price: 80000}
  - cancel_all: {firm: M}
  - expect: {symbol: VX/X6, bid: none}
  - expect: {order: m1, status: open}
  - cancel_all: {firm: M, all_ports: true, lockout: true}
  - expect: {order: m1, status: canceled}
  - buy: {firm: M, symbol: VX/X6, qty: 1, price: 17.00}
    rejected: locked_out
  - unlock: {firm: M}
  - buy: {firm: M, id: m2, symbol: VX/X6, qty: 1, price: 17.00}

  - configure: {firm: M, cancel_on_reject: true}
  - buy: {firm: M, id: m3, symbol: VX/X6, qty: 1, price: 17.00}
  - replace: {id: m3, qty: 1, price: 17.01}
    rejected: tick
  - expect: {order: m3, status: canceled}

  - buy: {firm: D, id: d1, symbol: VX/X6, qty: 1, price: 17.00}
  - buy: {firm: D, id: d2, symbol: VX/X6, qty: 1, price: 17.00, tif: gtc}
  - disconnect: {firm: D}
  - expect: {order: d1, status: canceled}
  - cancel: {id: d2}
