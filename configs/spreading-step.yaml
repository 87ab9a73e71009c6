# A jump drifts at speed c and spreads as sqrt(nu*t). The point on the jump takes the mean of its two sides;
# giving it either side's value would shift the front by dx/2 and cost an order of accuracy.
title: Spreading step
equation: advection-diffusion
parameters: {c: 1, nu: 1}
grid:
  x: {from: -5, to: 5, intervals: 200}
initial: (1 - sign(x))/2
boundary: {left: 1, right: 0}
scheme: ftcs
time: {end: 0.5, diffusion_number: 0.25}
exact: where(t > 0, erfc((x - c*t) / (2*sqrt(nu*t))) / 2, (1 - sign(x))/2)
