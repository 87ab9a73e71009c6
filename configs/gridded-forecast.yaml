# A two-day barotropic forecast from a map of 500 hPa heights, in a channel round the globe from 25 to 65 N.
# The map is synthetic: one Rossby wave in a westerly, whose true drift is known. With a real map, remove `exact`.
title: Forecast from a gridded field
equation: barotropic-vorticity
parameters:
  beta: 1.6e-11
  g: 9.81
  f: 1e-4
  east: 78.6*km          # a degree of longitude at 45 N
  north: 111*km          # a degree of latitude
  k: 5*pi/(180*east)     # the wave, for `exact` only
  l: pi/(40*north)
  drift: 15 - beta/(k^2 + l^2)
data:
  height:
    file: data/height-500hpa.nc
    variable: hgt
    x: lon
    y: lat
    index: {time: 0}
    scale: {x: east, y: north}
grid:
  x: {from: 0, to: 360*east, step: 2.5*east}
  y: {from: 25*north, to: 65*north, step: 2.5*north}
initial: {psi: g/f*(height - 5500)}     # geostrophic balance
boundary: {x: periodic, y: wall}
scheme: rk3
time: {end: 2*day, dt: 30*minute}
output: {every: 3*hour}
exact: {psi: 120*g/f*sin(l*(y - 25*north))*sin(k*(x - drift*t)) - 15*(y - 45*north)}
units: {x: m, y: m, time: s, psi: m2/s, zeta: 1/s}
