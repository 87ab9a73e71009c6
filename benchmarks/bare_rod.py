"""The forced rod with no more than the imports that any such command needs. It writes only the last frame."""

import sys

import click  # noqa: F401
import h5py
import numpy as np
import tqdm  # noqa: F401
import yaml  # noqa: F401

dt, dx = 0.001, 0.05
shape = np.sin(np.pi * np.linspace(0, 1, 21))
u = shape.copy()
for step in range(2000):
    source = (np.pi**2 - 1) * np.exp(-step * dt) * shape[1:-1]
    u[1:-1] += dt * ((u[2:] - 2 * u[1:-1] + u[:-2]) / dx**2 + source)
with h5py.File(sys.argv[1], "w") as file:
    file["u"] = u
