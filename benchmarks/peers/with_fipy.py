"""with_fipy.py heat POINTS STEPS REPEATS ANSWER.npy prints FiPy's best time for periodic Crank-Nicolson."""

import sys
import time

import numpy as np
from fipy import CellVariable, DiffusionTerm, ExplicitDiffusionTerm, LinearPCGSolver, PeriodicGrid2D, TransientTerm


def heat(points, steps):
    mesh = PeriodicGrid2D(nx=points, ny=points, dx=1.0, dy=1.0)
    x, y = (mesh.cellCenters.value - 0.5) / points
    u = CellVariable(mesh, value=np.sin(20 * np.pi * x) * np.sin(10 * np.pi * y) + np.exp(np.sin(2 * np.pi * (x + y))))
    equation = TransientTerm() == DiffusionTerm(0.5) + ExplicitDiffusionTerm(0.5)
    solver = LinearPCGSolver(tolerance=1e-10)  # several times as fast here as its default, LU
    began = time.perf_counter()
    for _ in range(steps):
        equation.solve(u, dt=5.0, solver=solver)
    return time.perf_counter() - began, u.value.reshape(points, points)


if __name__ == "__main__":
    points, steps, repeats = map(int, sys.argv[2:5])
    results = [heat(points, steps) for _ in range(repeats)]
    np.save(sys.argv[5], results[-1][1])
    print(min(seconds for seconds, _ in results))
