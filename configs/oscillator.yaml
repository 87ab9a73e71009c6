# Time schemes on their own. The phase portrait of Crank-Nicolson is a circle, since it keeps the energy;
# backward Euler spirals in, and Euler out:
#   nwpfd run oscillator.yaml --set scheme=euler --force
title: Oscillator
equation: oscillator
parameters: {omega: 1}
initial: {u: 1, u_t: 0}
scheme: crank-nicolson
time: {end: 20, dt: 0.1}
output: {every: 0.1}
exact: cos(omega*t)
