# Cancel-only, suspended, restarted and queuing each take other commands (P&P XIX).
name: An ordinary day closes at 16:00, and the next opens at 17:00
start: 2026-10-27 15:30
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - at: 2026-10-27 17:00
