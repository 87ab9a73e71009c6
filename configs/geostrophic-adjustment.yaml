# A mound of water on a rotating plane sheds gravity waves, and what stays behind is held up by a clockwise wind.
# On Arakawa's C grid u and v lie between the points of eta. Compare the unstaggered grid:
#   nwpfd run geostrophic-adjustment.yaml --set scheme.stagger=a
title: Geostrophic adjustment
equation: linear-shallow-water
parameters: {g: 10, H: 40, f: 1e-4}    # the Rossby radius sqrt(g*H)/f is 200 km
grid:
  x: {from: -2000*km, to: 2000*km, intervals: 80}
  y: {from: -2000*km, to: 2000*km, intervals: 80}
initial: {eta: exp(-(x^2 + y^2)/(300*km)^2), u: 0, v: 0}
boundary: wall
scheme: {name: forward-backward, stagger: c}
time: {end: 1*day, dt: 10*minute}
output: {every: 1*hour}
units: {x: m, y: m, time: s, eta: m, u: m/s, v: m/s}
