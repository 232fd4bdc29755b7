# No afternoon session follows the early close, and no holiday session follows that (Rule 402).
name: Christmas Eve closes at 12:15, and Christmas Day never opens
start: 2026-12-24 11:30
system: {firm: SYSTEM, symbol: VX/F7}
drill: true
quiet: 0.05
settlements: {VX/F7: 18.00}
market: {symbols: [VX/F7]}
steps:
  - at: 2026-12-25 09:00
