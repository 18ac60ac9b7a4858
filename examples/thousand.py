"""An ellipsoid in 1000 variables, with its minimum of 0 away from the centre of the box."""

from pathlib import Path

import numpy as np

import cgo

OPTIMUM = 4 * np.sin(np.arange(1000))
SCALES = np.logspace(0, 3, 1000)

problem = cgo.Problem(lambda x: ((x - OPTIMUM) ** 2 * SCALES).sum(axis=1), [(-5, 5)] * 1000, vectorized=True)

if __name__ == "__main__":
    result = cgo.solve(problem, Path(__file__).with_name("large_scale.cgo"), budget=50_000, seed=1)
    print(f"f fell from {result.history.f[0]:.3g} to {result.f:.3g} in {result.evaluations} evaluations")
