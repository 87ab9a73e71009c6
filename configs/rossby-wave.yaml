# A Rossby wave in a mid-latitude channel drifts west through the wind that carries it east, at U - beta/(k^2 + l^2).
# Each step inverts the vorticity for the streamfunction, as in the first numerical forecast.
title: Rossby wave
equation: barotropic-vorticity
parameters:
  beta: 1.6e-11
  U: 10
  k: 2*pi/(8000*km)
  l: pi/(4000*km)
  speed: U - beta/(k^2 + l^2)
grid:
  x: {from: 0, to: 8000*km, intervals: 64}
  y: {from: 0, to: 4000*km, intervals: 32}
initial: {psi: 2e7*sin(k*x)*sin(l*y) - U*y}
boundary: {x: periodic, y: wall}
scheme: rk3
time: {end: 5*day, dt: 1*hour}
output: {every: 6*hour}
exact: {psi: 2e7*sin(k*(x - speed*t))*sin(l*y) - U*y}
units: {x: m, y: m, time: s, psi: m²/s, zeta: 1/s}
