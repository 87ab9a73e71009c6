# Growth that belongs to the equation is no instability. In Schnakenberg's reaction the even state u = 1, v = 0.9
# is stable until v diffuses much faster than u; then wavenumbers between 0.18 and 0.87 grow into spots.
title: Turing pattern
equation:
  - u_t = laplace(u) + a - u + u^2*v
  - v_t = d*laplace(v) + b - u^2*v
parameters: {a: 0.1, b: 0.9, d: 40}
grid:
  x: {from: 0, to: 60, intervals: 60}
  y: {from: 0, to: 60, intervals: 60}
initial:
  u: 1 + 0.05*exp(-((x - 25)^2 + (y - 30)^2)/9) + 0.02*exp(-((x - 38)^2 + (y - 36)^2)/9)    # two seeds
  v: 0.9
boundary: periodic
scheme: euler
time: {end: 60, dt: 0.005}
output: {frames: 31}
