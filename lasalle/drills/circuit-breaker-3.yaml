# A Level 3 halt does not end after 10 minutes, but with the Business Day (Rule 417A).
name: The S&P 500 falls 20%, and VX halts for the rest of the day
start: 2026-10-28 10:00
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - index: {name: SPX, close: 6000, value: 4800}
  - at: 2026-10-28 14:00
