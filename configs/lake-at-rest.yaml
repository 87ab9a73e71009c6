# Over an uneven bed, the pressure gradient and the bed's slope must cancel exactly, or still water starts to move.
# Here u stays at rounding error. Raise a ripple to see it cross the bump:
#   nwpfd run lake-at-rest.yaml --set "initial.h=1 - b + 0.01*exp(-4*(x - 2)^2)"
title: Lake at rest
equation: shallow-water
parameters:
  g: 9.81
  b: 0.5*exp(-(x - 5)^2)
grid:
  x: {from: 0, to: 10, intervals: 100}
initial: {h: 1 - b, u: 0}
boundary: wall
scheme: rk3
time: {end: 2, dt: 0.01}
exact: {h: 1 - b, u: 0}
units: {x: m, time: s, h: m, u: m/s}
