# Streams end and calls fail as UNAVAILABLE. Resting orders are still there afterwards.
name: The matching engine is down for two seconds
start: 2026-10-28 10:00
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - outage: {service: matching, seconds: 2}
  - expect: {firm: SYSTEM, recovers: true}
  - at: +1m
