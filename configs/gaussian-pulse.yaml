# Centred advection needs a time scheme that is stable on the imaginary axis. RK4 is; Euler is not, at any step:
#   nwpfd run gaussian-pulse.yaml --set scheme=euler --set time.end=4 --force
title: Gaussian pulse
equation: advection
parameters: {c: 1}
grid:
  x: {from: 0, to: 1, step: 0.01}
initial: exp(-200*(x - 0.25)^2)
boundary: {left: 0, right: outflow}    # the pulse leaves on the right
scheme: rk4
time: {end: 0.7, courant: 0.5}
exact: exp(-200*(x - 0.25 - c*t)^2)
