"""A NumPy function that takes many points at once, one to a row, and is maximised from a known start."""

import numpy as np

import cgo


def peaks(points):
    return np.cos(points).prod(axis=1) * np.exp(-0.1 * np.square(points).sum(axis=1))


problem = cgo.Problem(peaks, [(-10, 10)] * 3, vectorized=True, maximize=True)
print(cgo.solve(problem, "classic:DE2", x0=[3, 3, 0], target=0.9999, seed=1))
