# Dispersion. Leapfrog damps nothing, but its short waves lag, so the corners shed a trail of ripples.
# Upwind makes the opposite error, and smears:
#   nwpfd run triangle-ring.yaml --set scheme=upwind
title: Triangle on a ring
equation: advection
parameters: {c: 1}
grid:
  x: {from: 0, to: 1, intervals: 100}
initial: exact    # the exact solution at t = 0
boundary: periodic
scheme: leapfrog
time: {end: 1, courant: 0.5}
exact: max(0, 1 - abs(mod(x - c*t, 1) - 0.5)/0.1)
