# Treating gravity waves implicitly lifts their limit on the step. At six times the step that leapfrog allows,
# the short fast waves are slowed down, and this long one hardly notices.
title: Semi-implicit gravity wave
equation: linear-shallow-water
parameters: {g: 10, H: 1000, k: 2*pi/(4000*km)}
grid:
  x: {from: 0, to: 4000*km, intervals: 400}
initial: exact
boundary: periodic
scheme: semi-implicit
time: {end: 8*hour, courant: 3}
exact:
  eta: cos(k*(x - sqrt(g*H)*t))
  u: sqrt(g/H) * cos(k*(x - sqrt(g*H)*t))
units: {x: m, time: s, eta: m, u: m/s}
