# In extended hours no buy is taken above 30.60, which is 70% over the prior price (Rule 1202(i)).
name: VX rises 70% overnight, until the offer stands at the upper limit
start: 2026-10-28 02:00
system: {firm: SYSTEM, symbol: VX/X6}
drill: true
quiet: 0.05
settlements: {VX/X6: 18.00}
market:
  symbols: [VX/X6]
  price_path:
    - {at: +10m, symbol: VX/X6, price: 24.00}
    - {at: +20m, symbol: VX/X6, price: 30.55}
steps:
  - at: +20m
  - pause: 1
  - at: +5m
