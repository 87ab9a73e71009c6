# Newton's method converges quadratically, so six more digits of tolerance cost about one more iteration a step:
#   nwpfd run burgers-parabola.yaml --set scheme.tolerance=1e-6
title: Burgers' equation from a parabola
equation: burgers
parameters: {nu: 1}
grid:
  x: {from: 0, to: 1, intervals: 100}
initial: 4*x*(1 - x)
boundary: 0
scheme: {name: crank-nicolson, tolerance: 1e-12}
time: {end: 0.1, dt: 0.0005}
exact: auto    # the Cole-Hopf series
