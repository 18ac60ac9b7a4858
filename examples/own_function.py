"""A function with named variables and constraints: the cheapest can that holds a litre."""

import math

import cgo


def cost(x):
    radius, height, gauge, ribs = x
    return gauge * 2 * math.pi * radius * (radius + height) + 0.5 * ribs


def volume(x):
    radius, height, _, _ = x
    return 1000 - math.pi * radius**2 * height  # a constraint holds when it is at most 0


def stiffness(x):
    _, height, gauge, ribs = x
    return height / (ribs + 1) - 100 * gauge


problem = cgo.Problem(
    cost,
    bounds={"radius": (2, 10), "height": (5, 30), "gauge": {0.02, 0.03, 0.05}, "ribs": (0, 8)},
    integers=["ribs"],
    inequalities={"volume": volume, "stiffness": stiffness},
)

if __name__ == "__main__":  # or, with no call at all: cgo run default own_function.py:problem
    result = cgo.solve(problem, budget=3000, seed=1)
    print(result.variables, result.f)
    print(result.message)
