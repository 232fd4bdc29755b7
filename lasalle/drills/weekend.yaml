# Friday evening has no session, and Sunday queues for a whole hour (Rule 402, P&P XIX).
name: Friday closes at 16:00, and nothing trades until Sunday at 17:00
start: 2026-10-23 15:30
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - at: 2026-10-23 17:30
  - at: 2026-10-25 17:00
