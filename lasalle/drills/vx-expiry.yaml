# An expiring VX contract trades until 08:00 on its final settlement date (Rule 1202).
name: The contract stops trading at 08:00, while its product stays open
start: 2026-10-21 07:30
system: {firm: SYSTEM, symbol: VX/V6}
drill: true
quiet: 0.05
settlements: {VX/V6: 18.00}
market: {symbols: [VX/V6]}
steps:
  - at: 2026-10-21 08:30
