# Two coupled nonlinear fields in 2-D, against Fletcher's (1983) exact front. Measure the order with
#   nwpfd converge burgers-front.yaml --levels 2
title: Fletcher's front
equation: burgers
parameters: {nu: 0.0125}
grid:
  x: {from: 0, to: 1, intervals: 50}
  y: {from: 0, to: 1, intervals: 50}
initial: exact
boundary: exact
scheme: heun
time: {end: 1, diffusion_number: 0.125}
exact:
  u: 3/4 - 1/(4*(1 + exp((4*y - 4*x - t)/(32*nu))))
  v: 3/4 + 1/(4*(1 + exp((4*y - 4*x - t)/(32*nu))))
