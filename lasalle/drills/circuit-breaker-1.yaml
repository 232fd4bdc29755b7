# A Level 1 halt comes without warning, takes only cancels, and ends by itself (Rule 417A).
name: The S&P 500 falls 7%, and VX halts for 10 minutes
start: 2026-10-28 10:00
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - index: {name: SPX, close: 6000, value: 5580}
  - at: +5m
  - at: +5m
