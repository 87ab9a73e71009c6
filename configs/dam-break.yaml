# A bore runs into the shallow water and a rarefaction into the deep. A limiter captures both without
# oscillations, and the mass, h_integral, is kept to rounding. The exact solution is Stoker's (1957).
title: Dam break
equation: shallow-water
parameters:
  g: 9.81
  deep: 5
  shallow: 1
  middle: 2.539357    # the depth behind the bore, for these two depths
  flow: 2*(sqrt(g*deep) - sqrt(g*middle))
  bore: flow*middle/(middle - shallow)
grid:
  x: {from: -100, to: 100, intervals: 401}    # an odd count puts the dam midway between two points
initial:
  h: where(x < 0, deep, shallow)
  u: 0
boundary: wall
scheme: ssprk3+mc
time: {end: 10, dt: 0.02}
exact:
  h: where(x > bore*t, shallow, where(x < -sqrt(g*deep)*t, deep, max(middle, max(0, 2*sqrt(g*deep) - x/t)^2/(9*g))))
units: {x: m, time: s, h: m, u: m/s}
