# Extended hours run through 08:30, and end in the middle of an ordinary morning (Rule 402).
name: Labor Day has a session to 10:30, and no regular hours
start: 2026-09-07 08:00
system: {firm: SYSTEM, symbol: VX/U6}
drill: true
quiet: 0.05
settlements: {VX/U6: 18.00}
market: {symbols: [VX/U6]}
steps:
  - at: 2026-09-07 10:35
