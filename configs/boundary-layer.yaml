# Advection piles heat against the hot end, in a layer nu/c = 0.1 thick.
# Centred differences wiggle once the cell Peclet number c*dx/nu passes 2:
#   nwpfd run boundary-layer.yaml --set grid.x.intervals=4
title: Boundary layer
equation: T_t + c*T_x = nu*T_xx    # an equation may be written out, with any name for its field
parameters: {c: 0.1, nu: 0.01}
grid:
  x: {from: 0, to: 1, intervals: 100}
initial: 100*x
boundary: {left: 0, right: 100}
scheme: crank-nicolson
time: {end: 50, dt: 0.02}
output: {times: [0.5, 1, 2, 4, 8]}
exact: 100 * (exp(c*x/nu) - 1) / (exp(c/nu) - 1)    # the steady state, so only the last error counts
units: {x: m, time: s, T: °C}
