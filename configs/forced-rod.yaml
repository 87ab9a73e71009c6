# The limit of an explicit scheme. FTCS is stable while r = alpha*dt/dx^2 <= 1/2; here r = 0.4.
# At r = 0.6 the run is refused, and with --force a sawtooth swamps it:
#   nwpfd run forced-rod.yaml --set time.dt=0.0015 --force
title: Forced rod
equation: heat
parameters: {alpha: 1}
source: (pi^2 - 1) * exp(-t) * sin(pi*x)
grid:
  x: {from: 0, to: 1, step: 0.05}
initial: sin(pi*x)
boundary: {left: 0, right: 0}
scheme: ftcs
time: {end: 2, dt: 0.001}
output: {every: 0.1}          # a frame every 0.1 units of time
exact: exp(-t) * sin(pi*x)    # optional: errors are then reported
