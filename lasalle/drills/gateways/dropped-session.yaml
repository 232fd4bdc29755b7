# Its orders are canceled (Rule 513A(m)), which it learns from the replay after its next login.
name: Every BOE session of the system is cut, with no logout
start: 2026-10-28 10:00
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
gateways: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - drop_session: {firm: SYSTEM}
  - expect: {firm: SYSTEM, recovers: true}
  - at: +1m
