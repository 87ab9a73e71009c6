# A shock moves at the mean of the speeds on its two sides, if the scheme is in flux form, (u^2/2)_x.
# WENO holds it within three points, without the wiggles of Lax-Wendroff:
#   nwpfd run burgers-shock.yaml --set scheme=lax-wendroff
title: Shock with WENO
equation: burgers
parameters: {nu: 0}
grid:
  x: {from: 0, to: 1, intervals: 100}
initial: exact
boundary: {left: 1, right: outflow}
scheme: ssprk3+weno5
time: {end: 1, courant: 0.5}
exact: x < 0.255 + t/2
