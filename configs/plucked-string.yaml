# At a Courant number of exactly 1 the centred scheme has no error at all, corners included.
# Any smaller step is less accurate:
#   nwpfd run plucked-string.yaml --set time.courant=0.5
title: Plucked string
equation: wave
parameters: {c: 1}
grid:
  x: {from: 0, to: 1, intervals: 100}
initial: max(0, 1 - abs(x - 0.3)/0.1)
boundary: 0
scheme: ctcs
time: {end: 0.6, courant: 1}
# d'Alembert's two halves, and the left one's reflection
exact: (max(0, 1 - abs(x - c*t - 0.3)/0.1) + max(0, 1 - abs(x + c*t - 0.3)/0.1) - max(0, 1 - abs(c*t - x - 0.3)/0.1))/2
