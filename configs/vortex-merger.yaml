# Two like vortices wind around each other and merge. Arakawa's Jacobian keeps the energy and the enstrophy
# (zeta_energy) however fine the filaments become, so the run needs no viscosity to stay bounded.
title: Vortex merger
equation: barotropic-vorticity
parameters: {beta: 0}
grid:
  x: {from: -pi, to: pi, intervals: 96}
  y: {from: -pi, to: pi, intervals: 96}
initial:
  # A periodic domain holds no net vorticity, so the vortices' mean is taken off.
  zeta: exp(-pi*((x - pi/4)^2 + y^2)) + exp(-pi*((x + pi/4)^2 + y^2)) - 1/(2*pi^2)
boundary: periodic
scheme: rk4
time: {end: 30, dt: 0.1}
output: {every: 1}
