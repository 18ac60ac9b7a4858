"""The six two-objective problems of Zitzler, Deb and Thiele (2000)."""

from functools import cache
from math import atan, cos, exp, pi, sin, sqrt

import numpy as np

from cgo._components.arrays import Floats
from cgo._components.kernels import inline
from cgo._problems.compiled import Compiled, Pointer
from cgo._problems.model import Problem, with_true_front
from cgo._suites._fronts import concave_front, convex_front, frozen, trace

# The ranges of f1 in which ZDT3's curve is not dominated: each ends at a trough, and the next starts at its height.
_ZDT3_PIECES = (
    (0.0, 0.0830015349),
    (0.1822287281, 0.2577623633),
    (0.4093136749, 0.4538821040),
    (0.6183967945, 0.6525117038),
    (0.8233317984, 0.8518328654),
)


@inline
def _tail_mean(x: Pointer, dimension: int) -> float:
    """The mean of all variables but the first."""
    total = 0.0
    for i in range(1, dimension):
        total += x[i]
    return total / (dimension - 1)


@inline
def _ones(value: float) -> int:
    """How many bits are set in a whole number."""
    bits, count = int(np.rint(value)), 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


def zdt1(x: Pointer, out: Pointer, data: Pointer) -> None:
    f1, g = x[0], 1 + 9 * _tail_mean(x, 30)
    out[0], out[1] = f1, g - sqrt(f1 * g)


def zdt2(x: Pointer, out: Pointer, data: Pointer) -> None:
    f1, g = x[0], 1 + 9 * _tail_mean(x, 30)
    out[0], out[1] = f1, g - f1**2 / g


def zdt3(x: Pointer, out: Pointer, data: Pointer) -> None:
    f1, g = x[0], 1 + 9 * _tail_mean(x, 30)
    out[0], out[1] = f1, g - sqrt(f1 * g) - f1 * sin(10 * pi * f1)


def zdt4(x: Pointer, out: Pointer, data: Pointer) -> None:
    f1, g = x[0], 91.0
    for i in range(1, 10):
        g += x[i] ** 2 - 10 * cos(4 * pi * x[i])
    out[0], out[1] = f1, g - sqrt(f1 * g)


def zdt5(x: Pointer, out: Pointer, data: Pointer) -> None:
    """The bits of each variable are one of the paper's strings: 30 in the first, and 5 in each of the other ten."""
    f1, g = 1 + _ones(x[0]), 0
    for i in range(1, 11):
        ones = _ones(x[i])
        g += 2 + ones if ones < 5 else 1
    out[0], out[1] = f1, g / f1


def zdt6(x: Pointer, out: Pointer, data: Pointer) -> None:
    f1, g = 1 - exp(-4 * x[0]) * sin(6 * pi * x[0]) ** 6, 1 + 9 * sqrt(sqrt(_tail_mean(x, 10)))
    out[0], out[1] = f1, g - f1**2 / g


@cache
def _zdt3_front() -> Floats:
    return trace(lambda root: (root**2, 1 - root - root**2 * np.sin(10 * pi * root**2)), *np.sqrt(_ZDT3_PIECES))


@cache
def _zdt5_front() -> Floats:
    f1 = np.arange(1.0, 32.0)
    return frozen(np.column_stack([f1, 10 / f1]))


@cache
def _zdt6_front() -> Floats:
    x = atan(9 * pi) / (6 * pi)  # where f1 is least
    return trace(lambda f1: (f1, 1 - f1**2), (1 - exp(-4 * x) * sin(6 * pi * x) ** 6, 1))


_PROBLEMS = {
    "zdt1": (zdt1, [(0, 1)] * 30, convex_front),
    "zdt2": (zdt2, [(0, 1)] * 30, concave_front),
    "zdt3": (zdt3, [(0, 1)] * 30, _zdt3_front),
    "zdt4": (zdt4, [(0, 1)] + [(-5, 5)] * 9, convex_front),
    "zdt5": (zdt5, [(0, 2**30 - 1)] + [(0, 31)] * 10, _zdt5_front),
    "zdt6": (zdt6, [(0, 1)] * 10, _zdt6_front),
}

NAMES = tuple(_PROBLEMS)


def build(name: str) -> Problem:
    """The problem `name`."""
    function, bounds, front = _PROBLEMS[name]
    integers = range(len(bounds)) if function is zdt5 else None
    problem = Problem(Compiled(function), bounds, integers=integers, objectives=2, name=name)
    return with_true_front(problem, front)
