"""A function compiled by numba. In a long run, CGO compiles the loop around it as well."""

import numba

import cgo


@numba.njit
def rosenbrock(x):
    total = 0.0
    for i in range(len(x) - 1):
        total += 100 * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2
    return total


print(cgo.solve(cgo.Problem(rosenbrock, [(-5, 5)] * 5), "shade", budget=50_000, seed=1))
