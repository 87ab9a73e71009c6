# A domain with a hole. The streamfunction u of ideal flow past a cylinder obeys Laplace's equation,
# and is zero on the cylinder.
title: Flow past a cylinder
equation: laplace
grid:
  x: {from: -3, to: 3, intervals: 90}
  y: {from: -2, to: 2, intervals: 60}
  inside: x^2 + y^2 > 1
boundary: exact
exact: y * (1 - 1/(x^2 + y^2))
