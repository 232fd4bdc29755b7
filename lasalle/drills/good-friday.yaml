# Good Friday has a session only in the years that the exchange chooses, such as 2026 (Rule 402).
name: Trading stops at 08:30, when it would open on another Friday
start: 2026-04-03 08:00
system: {firm: SYSTEM, symbol: VX/J6}
drill: true
quiet: 0.05
settlements: {VX/J6: 18.00}
market: {symbols: [VX/J6]}
steps:
  - at: 2026-04-03 08:35
