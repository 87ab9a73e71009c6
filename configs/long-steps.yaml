# A semi-Lagrangian scheme follows the wind back to where the air came from, so the Courant number sets no limit.
# Fewer steps mean fewer interpolations, and so a short step is less accurate:
#   nwpfd run long-steps.yaml --set time.courant=0.5
title: Semi-Lagrangian long steps
equation: advection
parameters: {c: 1}
grid:
  x: {from: 0, to: 1, intervals: 90}
initial: exact
boundary: periodic
scheme: semi-lagrangian
time: {end: 1, courant: 4.5}
exact: exp(-100*(mod(x - c*t, 1) - 0.5)^2)
