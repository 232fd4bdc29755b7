name: In March 2020 cancels were taken at noon on Sunday, and a halt in VX lasted 15 minutes
start: 2020-03-13 10:00
steps:
  - buy: {firm: A, symbol: VX/J0, qty: 1, price: 40.00, tif: gtc, id: resting}
  - at: 2020-03-15 12:00
  - cancel: {id: resting}
  - at: 2020-03-16 08:31
  - index: {name: SPX, close: 2711, value: 2490}
  - at: 2020-03-16 08:45:59
  - expect: {symbol: VX/J0, phase: halted}
  - at: 2020-03-16 08:46
  - expect: {symbol: VX/J0, phase: regular}
