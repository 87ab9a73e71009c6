# No linear scheme above first order carries a jump without over- and undershoots (Godunov's theorem).
# A limiter does, by falling back to first order at the edges. Try minmod, van-leer and superbee too, or
#   nwpfd run square-wave.yaml --set scheme=lax-wendroff
title: Square wave with a limiter
equation: advection
parameters: {c: 1}
grid:
  x: {from: 0, to: 1, intervals: 100}
initial: exact
boundary: periodic
scheme: ssprk3+mc
time: {end: 1, courant: 0.4}
exact: abs(mod(x - c*t, 1) - 0.5) < 0.205
