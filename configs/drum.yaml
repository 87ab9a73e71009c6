# A curved domain. Points next to the rim use their true distance to it, so the error stays second order.
# Those short distances would hold an explicit scheme to a small step; an implicit one does not mind.
title: Drum
equation: wave
parameters:
  c: 1
  k: 5.520078110286311    # the second zero of j0
grid:
  x: {from: -1, to: 1, intervals: 50}
  y: {from: -1, to: 1, intervals: 50}
  inside: x^2 + y^2 < 1
initial: j0(k*sqrt(x^2 + y^2))
boundary: 0
scheme: crank-nicolson
time: {end: 0.6, dt: 0.01}
exact: cos(c*k*t) * j0(k*sqrt(x^2 + y^2))
