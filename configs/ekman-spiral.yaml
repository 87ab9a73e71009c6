# Friction turns the wind towards low pressure, by 45 degrees at the ground. The wind starts geostrophic at every
# height; long backward-Euler steps damp its inertial oscillation and lead straight to the steady spiral.
title: Ekman spiral
equation: ekman
parameters:
  f: 1e-4
  K: 5
  ug: 10
  d: sqrt(2*K/f)
grid:
  z: {from: 0, to: 2*km, intervals: 100}
initial: {u: ug, v: 0}
boundary:
  bottom: 0
  top: exact
scheme: btcs
time: {end: 10*day, dt: 1*hour}
output: {times: [1*hour, 3*hour, 6*hour, 12*hour]}
exact:    # the steady state, so only the last error counts
  u: ug * (1 - exp(-z/d)*cos(z/d))
  v: ug * exp(-z/d)*sin(z/d)
units: {z: m, time: s, u: m/s, v: m/s}
