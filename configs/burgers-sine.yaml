# An implicit step on a nonlinear equation: each is solved by Newton's method, in two or three iterations.
# Kutluay, Bahadir and Ozdes (1999) tabulate the answer: u = 0.37158 at x = 0.5, t = 0.1.
title: Burgers' equation from a sine
equation: burgers
parameters: {nu: 1}
grid:
  x: {from: 0, to: 1, intervals: 100}
initial: sin(pi*x)
boundary: 0
scheme: crank-nicolson
time: {end: 0.1, dt: 0.0005}
exact: auto    # the Cole-Hopf series
