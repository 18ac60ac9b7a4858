"""Pairs of tasks with several objectives: the six of the CEC 2017 competition (Yuan et al.) that have no rotation.

The optima intersect completely (ci), partly (pi) or not at all (ni), and the landscapes' similarity is high or low.
The shifts of pi-hs, pi-ls and ni-ls are our own.
"""

from math import cos, e, exp, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from cgo._components.kernels import inline
from cgo._problems.compiled import Compiled, Pointer
from cgo._problems.model import Multitask, Problem, TrueFront, with_true_front
from cgo._suites._base_functions import sin_pi
from cgo._suites._fronts import Sphere, circle_front, concave_front, convex_front

_SPHERE, _MEAN, _ROSENBROCK, _RASTRIGIN, _ACKLEY, _GRIEWANK = range(6)
_CIRCLE, _BALL, _CONVEX, _CONCAVE = range(4)
_FRONTS: dict[int, TrueFront] = {
    _CIRCLE: circle_front,
    _BALL: Sphere(3),
    _CONVEX: convex_front,
    _CONCAVE: concave_front,
}
_SHIFT = 20.0
# The places in a task's data. The shift of each variable follows them.
_SHAPE, _LANDSCAPE, _DIMENSION, _POSITIONS, _SHIFTS = range(5)


@inline
def _distance(x: Pointer, data: Pointer) -> float:
    """The landscape over the variables that follow the positions. It is 0 on the Pareto set."""
    landscape, first, end = data[_LANDSCAPE], int(data[_POSITIONS]), int(data[_DIMENSION])
    squares, total, product, count = 0.0, 0.0, 1.0, end - first
    for i in range(first, end):
        z = x[i] - data[_SHIFTS + i]
        squares += z * z
        if landscape == _MEAN:
            total += 9 * abs(z) / count
        elif landscape == _ROSENBROCK:
            total += 100 * (z * z - x[i + 1] + data[_SHIFTS + i + 1]) ** 2 + (1 - z) ** 2 if i + 1 < end else 0.0
        elif landscape == _GRIEWANK:
            product *= cos(z / sqrt(1 + i - first))
        elif landscape != _SPHERE:
            total += 2 * sin_pi(z) ** 2  # 1 - cos(2 pi z)
    if landscape == _ACKLEY:
        return 20 - 20 * exp(-0.2 * sqrt(squares / count)) + e - exp(1 - total / count)
    if landscape == _GRIEWANK:
        return 1 + squares / 4000 - product
    return squares + 10 * total if landscape in (_SPHERE, _RASTRIGIN) else total


def objectives(x: Pointer, out: Pointer, data: Pointer) -> None:
    q, shape = 1 + _distance(x, data), data[_SHAPE]
    if shape == _CIRCLE:
        out[0], out[1] = q * cos(pi / 2 * x[0]), q * sin(pi / 2 * x[0])
    elif shape == _BALL:
        level = q * cos(pi / 2 * x[0])
        out[0], out[1], out[2] = level * cos(pi / 2 * x[1]), level * sin(pi / 2 * x[1]), q * sin(pi / 2 * x[0])
    else:
        f1 = x[0] if data[_POSITIONS] == 1 else (x[0] + x[1]) / 2
        out[0], out[1] = f1, q - (sqrt(f1 * q) if shape == _CONVEX else f1 * f1 / q)


class _Task(NamedTuple):
    """The first `positions` variables lie in [0, 1], the others within `radius` of 0. The last few are `shifted`."""

    shape: int
    landscape: int
    radius: float
    shifted: int = 0
    dimension: int = 50
    positions: int = 1

    def build(self, name: str) -> Problem:
        shifts = np.repeat([0.0, _SHIFT], [self.dimension - self.shifted, self.shifted])
        data = np.r_[self.shape, self.landscape, self.dimension, self.positions, shifts]
        bounds = [(0, 1.0)] * self.positions + [(-self.radius, self.radius)] * (self.dimension - self.positions)
        count = 3 if self.shape == _BALL else 2
        problem = Problem(Compiled(objectives, data=data), bounds, objectives=count, name=name)
        return with_true_front(problem, _FRONTS[self.shape])


_PROBLEMS = {
    "ci-hs": (_Task(_CIRCLE, _SPHERE, 100), _Task(_CONCAVE, _MEAN, 100)),
    "ci-ls": (_Task(_CIRCLE, _RASTRIGIN, 2), _Task(_CONVEX, _ACKLEY, 1)),
    "pi-hs": (_Task(_CONVEX, _SPHERE, 100), _Task(_CONVEX, _RASTRIGIN, 100, shifted=10)),
    "pi-ls": (_Task(_CIRCLE, _GRIEWANK, 50), _Task(_CIRCLE, _ACKLEY, 100, shifted=25)),
    "ni-hs": (_Task(_CIRCLE, _ROSENBROCK, 80), _Task(_CONVEX, _SPHERE, 80)),
    "ni-ls": (
        _Task(_BALL, _GRIEWANK, 50, shifted=23, dimension=25, positions=2),
        _Task(_CONCAVE, _ACKLEY, 100, positions=2),
    ),
}

NAMES = tuple(_PROBLEMS)


def build(name: str) -> Multitask:
    """The problem `name`."""
    return Multitask([task.build(f"cec17-mtmo/{name}/{k}") for k, task in enumerate(_PROBLEMS[name])], name=name)
