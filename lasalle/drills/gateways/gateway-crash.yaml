# Sessions, Gap Request Proxies and Spin Servers all close. Sequence numbers run on afterwards.
name: The gateway dies and is restarted, and every BOE session with it
start: 2026-10-28 10:00
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
gateways: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - crash: gateway
  - expect: {firm: SYSTEM, recovers: true}
  - at: +1m
