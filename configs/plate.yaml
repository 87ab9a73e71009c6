# ADI splits an implicit 2-D step into tridiagonal solves along x and then y.
# Unsplit Crank-Nicolson gives nearly the same answer:
#   nwpfd run plate.yaml --set scheme=crank-nicolson
title: Cooling plate
equation: heat
parameters: {alpha: 1}
grid:
  x: {from: -1, to: 1, step: 1/4}
  y: {from: -1, to: 1, step: 1/4}
initial: cos(pi*x/2) * cos(pi*y/2)
boundary: 0
scheme: adi
time: {steps: 24, diffusion_number: 1/6}
exact: exp(-pi^2*t/2) * cos(pi*x/2) * cos(pi*y/2)
