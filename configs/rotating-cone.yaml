# One turn of a cone in a solid rotation, after Smolarkiewicz (1984). MPDATA keeps most of its height and never
# goes below zero. Its first pass alone, the donor cell, flattens the cone:
#   nwpfd run rotating-cone.yaml --set scheme=upwind
title: Rotating cone
equation: advection
parameters:
  omega: 0.1
  cx: -omega*y
  cy: omega*x
grid:
  x: {from: -50, to: 50, step: 1}
  y: {from: -50, to: 50, step: 1}
initial: exact
boundary: outflow
scheme: mpdata
time: {steps: 1100, dt: 2*pi/omega/1100}
output: {frames: 36}
exact: 4 * max(0, 1 - sqrt((x - 25*cos(omega*t))^2 + (y - 25*sin(omega*t))^2)/15)
