# Each level halts once a day, so a Level 2 halt may follow a Level 1 halt (Rule 417A).
name: The fall goes on to 13%, and VX halts a second time
start: 2026-10-28 10:00
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - index: {name: SPX, close: 6000, value: 5580}
  - at: +30m
  - index: {name: SPX, value: 5220}
  - at: +10m
