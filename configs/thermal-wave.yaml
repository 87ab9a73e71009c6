# A boundary value that moves. The daily cycle at the surface goes down as a wave, losing a factor e
# and lagging one radian in each damping depth d.
title: Thermal wave in soil
equation: heat
parameters:
  alpha: 5e-7
  omega: 2*pi/day
  d: sqrt(2*alpha/omega)
grid:
  x: {from: 0, to: 0.8, intervals: 80}
initial: exact
boundary: {left: 10*cos(omega*t), right: exact}
scheme: rk4+cd2
time: {end: 1.5*day, dt: 100}
exact: 10 * exp(-x/d) * cos(omega*t - x/d)
units: {x: m, time: s, u: K}    # labels only; nothing is converted
