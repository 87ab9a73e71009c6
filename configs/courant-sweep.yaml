# Every combination of the lists under `sweep`, in one table. Both schemes improve towards C = 1, where they are
# exact, and are refused beyond it:
#   nwpfd sweep courant-sweep.yaml -o runs/courant
#   nwpfd plot runs/courant -o courant.png
title: Error against Courant number
equation: advection
parameters: {c: 1}
grid:
  x: {from: 0, to: 1, intervals: 90}
initial: exact
boundary: periodic
scheme: upwind
time: {end: 1, courant: 0.5}
exact: sin(2*pi*(x - c*t))
sweep:
  scheme: [upwind, lax-wendroff]
  time.courant: [0.2, 0.4, 0.6, 0.75, 0.9, 1.2]
