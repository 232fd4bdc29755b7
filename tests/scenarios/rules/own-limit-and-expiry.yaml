name: A person's own limit counts VXM and TAS, until the contract's trading ends (Rule 412A(e))
start: 2026-11-17 10:00
settlements: {VX/X6: 18.00, VX/Z6: 18.50}
steps:
  - block: {buyer: B, seller: A, legs: [{symbol: VXT/X6, qty: 200, price: 0.01}]}
  - person: {name: Fund, accounts: [{firm: A}], exemptions: {VX: 201}}
  - sell: {firm: A, symbol: VXM/Z6, qty: 11, price: 18.50}
    rejected: position_limit
  - at: 2026-11-18 08:00
  - sell: {firm: A, id: full, symbol: VXM/Z6, qty: 2010, price: 18.50}
  - expect: {order: full, status: open}
