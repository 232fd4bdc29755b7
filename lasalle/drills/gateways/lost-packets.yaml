# Only the gap in the sequence numbers shows that something has happened (Rule 417A).
name: PITCH and TOP lose the packets that tell of a halt
start: 2026-10-28 10:00
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
gateways: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market: {symbols: [VX/X6]}
steps:
  - lose_packets: {unit: 1}
  - index: {name: SPX, close: 6000, value: 5580}
  - at: +5m
  - at: +5m
