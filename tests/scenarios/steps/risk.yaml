name: Each party's limits and kill switch, and persons
start: 2026-10-28 10:00
settlements: {VX/F7: 19.35}
firms:
  A: {clearing_member: BANK, unlimited: false}
steps:
  - limits: {firm: A, by: clearing_member, order_size: 10, net_long: 100, net_short: 100}
  - limits: {firm: A, by: firm, product: VX, order_size: 5}
  - limits: {firm: A, by: firm, product: VX, net_long: 1000}
    rejected: forbidden
  - buy: {firm: A, symbol: VX/F7, qty: 6, price: 19.00}
    rejected: order_size
  - buy: {firm: A, id: a1, symbol: VX/F7, qty: 5, price: 19.00}
  - kill: {firm: A, by: clearing_member, block: true}
  - expect: {order: a1, status: canceled, reason: killed}
  - buy: {firm: A, symbol: VX/F7, qty: 1, price: 19.00}
    rejected: killed
  - reset_kill: {firm: A, by: clearing_member}
  - buy: {firm: A, symbol: VX/F7, qty: 1, price: 19.00}

  - block: {buyer: B, seller: S, buyer_account: FUND, legs: [{symbol: VX/F7, qty: 30000, price: 19.35}]}
  - block: {buyer: C, seller: T, legs: [{symbol: VX/F7, qty: 30000, price: 19.35}]}
  - expect: {firm: C, alerts: [], reportable: [VX]}
  - person: {name: OWNER, accounts: [{firm: B, account: FUND}, {firm: C}]}
  - expect: {firm: C, alerts: [accountability]}
