# A system of your own: one equation for each field. Here a and b diffuse while each turns into the other.
title: A coupled pair
equation:
  - a_t = a_xx - omega*b
  - b_t = b_xx + omega*a
parameters: {omega: 10}
grid:
  x: {from: 0, to: 1, intervals: 50}
initial: {a: sin(pi*x), b: 0}
boundary: 0
scheme: crank-nicolson
time: {end: 0.3, dt: 0.002}
exact:
  a: exp(-pi^2*t) * cos(omega*t) * sin(pi*x)
  b: exp(-pi^2*t) * sin(omega*t) * sin(pi*x)
