# Its run was stopped after one step and stored beside it, in format 1. Every later version must resume it.
equation: heat
parameters: {alpha: 1}
grid:
  x: {from: 0, to: 1, intervals: 5}
initial: exact
boundary: {left: exact, right: u_x = 1}
scheme: ab3
time: {end: 0.02, dt: 0.002}
output: {frames: 3}
exact: t + x^2/2
