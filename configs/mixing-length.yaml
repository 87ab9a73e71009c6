# A coefficient may depend on the solution. Blackadar's (1962) closure mixes hardest where the shear is strong,
# which flattens the spiral: the surface wind turns by much less than 45 degrees.
title: Boundary layer with a mixing length
equation: ekman
parameters:
  f: 1e-4
  ug: 10
  length: 0.4*(z + 1) / (1 + 0.4*(z + 1)/30)
  K: 0.1 + length^2 * sqrt(u_z^2 + v_z^2 + 1e-12)
grid:
  z: {from: 0, to: 1500, intervals: 150}
initial: {u: ug*(1 - exp(-z/100)), v: 0}
boundary:
  bottom: 0
  top: {u: ug, v: 0}
scheme: btcs
time: {end: 10*day, dt: 1*hour}
units: {z: m, time: s, u: m/s, v: m/s}
