# If its port has chosen cancel on disconnect, its orders go too (Rule 513A(m)).
name: Every stream of the system is cut
start: 2026-10-28 10:00
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - disconnect: {firm: SYSTEM}
  - expect: {firm: SYSTEM, recovers: true}
  - at: +1m
