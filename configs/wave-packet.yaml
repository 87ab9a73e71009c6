# A packet travels at the group velocity. With five points to a wavelength a compact stencil still gets that
# right to 3%, where cd2 moves it at a third of the speed:
#   nwpfd run wave-packet.yaml --set scheme=rk4+cd2
title: Wave packet with a compact stencil
equation: advection
parameters: {c: 1}
grid:
  x: {from: 0, to: 200, step: 1}
initial: exact
boundary: periodic
scheme: rk4+compact6
time: {end: 100, courant: 0.25}
exact: exp(-((x - 50 - c*t)/12)^2) * cos(2*pi*(x - c*t)/5)
