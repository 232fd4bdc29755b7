# The holiday session and the evening both belong to Friday's Business Day (Rule 402).
name: Trading stops at 10:30 on Thursday, and starts again at 17:00
start: 2026-11-26 10:00
system: {firm: SYSTEM, symbol: VX/Z6}
drill: true
quiet: 0.05
settlements: {VX/Z6: 18.00}
market: {symbols: [VX/Z6]}
steps:
  - at: 2026-11-26 17:00
