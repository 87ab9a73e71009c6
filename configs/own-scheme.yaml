# A scheme of your own, typed as it stands in the paper, runs and is analysed like any other:
#   nwpfd stability schemes/quickest.yaml
title: A scheme of your own
equation: advection
parameters: {c: 1}
grid:
  x: {from: 0, to: 1, intervals: 100}
initial: exact
boundary: periodic
scheme: schemes/quickest.yaml    # relative to this file; its `update` could also stand here
time: {end: 1, courant: 0.4}
exact: exp(-100*(mod(x - c*t, 1) - 0.5)^2)
