"""with_pde.py PROBLEM POINTS STEPS REPEATS ANSWER.npy prints py-pde's best time, compiling left out."""

import sys
import time

import numpy as np
import pde


def rod(points, steps, repeats):
    """For timing as a whole process. py-pde keeps its values at the centres of cells."""
    grid = pde.CartesianGrid([[0, 1]], points - 1)
    equation = pde.PDE({"u": "laplace(u) + (pi**2 - 1) * exp(-t) * sin(pi*x)"}, bc={"value": 0})
    start = pde.ScalarField.from_expression(grid, "sin(pi*x)")
    return 0.0, equation.solve(start, t_range=2, dt=2 / steps, adaptive=False, tracker=None).data


def heat(points, steps, repeats):
    """Periodic, with the centres of its cells put on our points."""
    pde.config["backend.numba.multithreading"] = "always"
    half, dt = 0.5 / points, 0.2 / points**2
    grid = pde.CartesianGrid([[-half, 1 - half]] * 2, points, periodic=True)
    start = pde.ScalarField.from_expression(grid, "sin(100*pi*x) * sin(200*pi*y)")
    stepper = pde.EulerSolver(pde.DiffusionPDE(1), backend="numba", adaptive=False).make_stepper(start, dt)
    stepper(start.copy(), 0.0, dt)
    times = []
    for _ in range(repeats):
        state, began = start.copy(), time.perf_counter()
        stepper(state, 0.0, steps * dt)
        times.append(time.perf_counter() - began)
    return min(times), state.data


if __name__ == "__main__":
    problem, *numbers, path = sys.argv[1:]
    seconds, answer = {"rod": rod, "heat": heat}[problem](*map(int, numbers))
    np.save(path, answer)
    print(seconds)
