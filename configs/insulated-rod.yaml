# Derivative boundaries. With no flux through either end the heat in the rod, u_integral, is kept to rounding,
# and the run stops by itself once the temperature has evened out.
title: Insulated rod
equation: heat
parameters: {alpha: 1}
grid:
  x: {from: 0, to: 1, intervals: 40}
initial: 1 + cos(pi*x)
boundary: u_x = 0    # any linear relation will do, such as u_n + 2*u = 6
scheme: bdf2
time: {end: 5, dt: 0.002, steady: 1e-3}
output: {every: 0.02}
exact: 1 + exp(-pi^2*t) * cos(pi*x)
