"""FON, KUR and the noisy TLK, of two objectives each (Tan, Yang and Goh 2006, Table I)."""

from collections.abc import Callable
from functools import cache
from math import exp, expm1, sin, sqrt

import numpy as np

from cgo._components.arrays import Floats
from cgo._problems.compiled import Compiled, Pointer
from cgo._problems.model import Problem, with_true_front
from cgo._suites._fronts import CURVE_POINTS, frozen, trace


def fon(x: Pointer, out: Pointer, data: Pointer) -> None:
    first, second = 0.0, 0.0
    for i in range(8):
        first += (x[i] - sqrt(0.125)) ** 2
        second += (x[i] + sqrt(0.125)) ** 2
    out[0], out[1] = -expm1(-first), -expm1(-second)


def kur(x: Pointer, out: Pointer, data: Pointer) -> None:
    f2 = 0.0
    for i in range(3):
        f2 += abs(x[i]) ** 0.8 + 5 * sin(x[i] ** 3)
    out[0] = -10 * (exp(-0.2 * sqrt(x[0] ** 2 + x[1] ** 2)) + exp(-0.2 * sqrt(x[1] ** 2 + x[2] ** 2)))
    out[1] = f2


def tlk(x: Pointer, out: Pointer, data: Pointer) -> None:
    """Each variable gets noise of standard deviation 0.1. The noisy x1 is held in its bounds, so f2 stays finite."""
    x1 = min(max(x[0] + 0.1 * x[3], 0.1), 1.0)
    squares = (x[1] + 0.1 * x[4]) ** 2 + (x[2] + 0.1 * x[5]) ** 2
    out[0] = x1
    out[1] = (1 + sqrt(sqrt(squares)) * (sin(50 * squares**0.1) ** 2 + 1)) / x1


@cache
def _fon_front() -> Floats:
    # Every variable equals t / sqrt(8).
    return trace(lambda t: (-np.expm1(-((t - 1) ** 2)), -np.expm1(-((t + 1) ** 2))), (1, -1))


@cache
def _tlk_front() -> Floats:
    return trace(lambda f1: (f1, 1 / f1), (0.1, 1))


@cache
def _kur_front() -> Floats:
    """The optimal points have the forms -(a, 0, 0), -(a, 0, c) and -(a, b, a), or mirror them.

    The first form is a curve already. In the others, a value of f1 leaves one ratio free, which is searched.
    """
    f1 = np.linspace(-20, -17.9, CURVE_POINTS // 3)
    single = np.column_stack([f1, _kur_term(-5 * np.log(-f1 / 10 - 1))])
    points = np.vstack([single, _least(_kur_two, -17.1, -15.85), _least(_kur_three, -15.7, -14.4)])
    lowest_before = np.minimum.accumulate(np.append(np.inf, points[:-1, 1]))
    return frozen(points[points[:, 1] < lowest_before])


def _kur_term(size: Floats) -> Floats:
    """What a variable of value -size adds to f2."""
    return np.abs(size) ** 0.8 - 5 * np.sin(size**3)


def _kur_two(f1: Floats, ratio: Floats) -> Floats:
    """f2 at -(a, 0, c), where c is `ratio` times the value at which it would equal a."""
    c = ratio * -5 * np.log(-f1 / 20)
    return _kur_term(-5 * np.log(-f1 / 10 - np.exp(-0.2 * c))) + _kur_term(c)


def _kur_three(f1: Floats, ratio: Floats) -> Floats:
    """f2 at -(a, b, a), where b is `ratio` times a."""
    a = -5 * np.log(-f1 / 20) / np.sqrt(1 + ratio**2)
    return 2 * _kur_term(a) + _kur_term(ratio * a)


def _least(f2: Callable[[Floats, Floats], Floats], start: float, stop: float) -> Floats:
    """The curve of least `f2(f1, ratio)`. The best ratio is found on ever finer grids at some f1, and interpolated."""
    knots = np.linspace(start, stop, 1000)[:, None]
    best, reach = np.full_like(knots, 0.75), 0.25
    for _ in range(6):
        ratios = np.clip(best + np.linspace(-2 * reach, 2 * reach, 33), 0.3, 1.0)
        best, reach = np.take_along_axis(ratios, f2(knots, ratios).argmin(axis=1, keepdims=True), axis=1), reach / 8
    f1 = np.linspace(start, stop, CURVE_POINTS // 3)
    return np.column_stack([f1, f2(f1, np.interp(f1, knots[:, 0], best[:, 0]))])


_PROBLEMS: dict[str, tuple[Compiled, list[tuple[float, float]], Callable[[], Floats]]] = {
    "fon": (Compiled(fon), [(-2, 2)] * 8, _fon_front),
    "kur": (Compiled(kur), [(-5, 5)] * 3, _kur_front),
    "tlk": (Compiled(tlk, noise=3), [(0.1, 1), (-100, 100), (-100, 100)], _tlk_front),
}

NAMES = tuple(_PROBLEMS)


def build(name: str) -> Problem:
    """The problem `name`."""
    function, bounds, front = _PROBLEMS[name]
    problem = Problem(function, bounds, objectives=2, name=name)
    return with_true_front(problem, front)
