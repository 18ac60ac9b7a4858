"""Two tasks of equal or unequal dimension and optimum: our own instances of the four kinds of Ding et al. (2019).

An optimum's place in the unified space is 1/2 + shift / (2 radius). Rotations are drawn from a fixed seed.
"""

from cgo._problems.model import Multitask
from cgo._problems.suites._landscapes import (
    Landscape,
    ackley,
    griewank,
    rastrigin,
    rosenbrock,
    schwefel,
    seeded,
    sphere,
    weierstrass,
)

_PROBLEMS = {
    # The same dimension, the same optimum.
    "f1": (Landscape(griewank, 50, 100), Landscape(rastrigin, 50, 50)),
    "f2": (Landscape(ackley, 50, 50, 20), Landscape(rastrigin, 50, 50, 20)),
    # The same dimension, different optima.
    "f3": (Landscape(rastrigin, 50, 50, -20), Landscape(sphere, 50, 100, 40, rotated=False)),
    "f4": (Landscape(rastrigin, 50, 50), Landscape(schwefel, 50, 500, rotated=False)),
    # Different dimensions, the same optimum.
    "f5": (Landscape(ackley, 50, 50), Landscape(weierstrass, 25, 0.5)),
    "f6": (Landscape(griewank, 50, 100, -40), Landscape(rastrigin, 25, 50, -20)),
    # Different dimensions, different optima.
    "f7": (Landscape(rosenbrock, 50, 50, rotated=False), Landscape(rastrigin, 25, 50, -10)),
    "f8": (Landscape(griewank, 50, 100, 40), Landscape(ackley, 25, 50, -20)),
}

NAMES = tuple(_PROBLEMS)


def build(name: str) -> Multitask:
    """The problem `name`."""
    return Multitask(seeded(_PROBLEMS[name], f"gmfea/{name}"), name=name)
