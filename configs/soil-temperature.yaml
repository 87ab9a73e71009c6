# A logger's readings at 5 and 20 cm drive the soil between them, and the probe at 10 cm predicts the third sensor,
# TS_10CM. Try another alpha, and see the daily wave there change its size and its delay.
# The file is synthetic, with a gap; for your own, change the file and the columns.
title: Soil temperature from a logger
equation: heat
parameters: {alpha: 5e-7}
data:
  upper: {file: data/soil-logger.csv, column: TS_5CM, t: TIMESTAMP}
  lower: {file: data/soil-logger.csv, column: TS_20CM, t: TIMESTAMP}
grid:
  x: {from: 0.05, to: 0.2, intervals: 30}              # depth
initial: upper + (lower - upper)*(x - 0.05)/0.15       # a guess, forgotten within a day
boundary: {left: upper, right: lower}
scheme: crank-nicolson
time: {end: 5*day, dt: 5*minute}
output:
  every: 1*hour
  probes: {at_10cm: 0.1}
units: {x: m, time: s, u: degC}
