# The Trade Desk busts a trade that is outside the no-bust range (Rule 416, Policy III).
name: A trade of the system's is busted
start: 2026-10-28 10:00
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - take: {firm: OTHER}
  - at: +2m
  - pause: 0.6
  - bust: {firm: SYSTEM, market_price: +25%}
  - pause: 0.5
