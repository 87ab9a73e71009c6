# Relaxation, and how fast it converges. The report predicts the factor by which each sweep cuts the residual.
# Jacobi needs some thirty times as many sweeps as SOR:
#   nwpfd run relaxation.yaml --set scheme=jacobi
title: Poisson's equation by relaxation
equation: poisson
source: -2*pi^2 * sin(pi*x) * sin(pi*y)
grid:
  x: {from: 0, to: 1, intervals: 32}
  y: {from: 0, to: 1, intervals: 32}
boundary: 0
scheme: sor    # with the optimal omega; leave this line out to solve directly
exact: sin(pi*x) * sin(pi*y)
