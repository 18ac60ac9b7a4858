"""The shifted and rotated classical functions from which the multitask suites are made.

Each is a function of z = M (x - o). Its `data` holds the dimension, whether it is rotated, o, and M column by column.
1 - cos(2a) is written as 2 sin(a)^2 throughout, which does not cancel near the optimum.
"""

import zlib
from collections.abc import Callable, Iterable
from math import copysign, e, expm1, factorial, pi, sqrt
from typing import NamedTuple

import numpy as np

from cgo._components.arrays import Floats
from cgo._components.kernels import inline
from cgo._problems.compiled import Compiled, Pointer
from cgo._problems.model import Problem

# Taylor's series of sin(pi r) / r in r^2, highest power first. For |r| <= 1/2 the next term is below 1e-17.
_SINE = np.array([(-1) ** k * pi ** (2 * k + 1) / factorial(2 * k + 1) for k in range(10, -1, -1)])

_SCHWEFEL_OFFSET = 418.9829
_SCHWEFEL_PEAK = 418.9828872724337  # of z sin(sqrt z), at z = 420.968746


@inline
def sin_pi(t: float) -> float:
    """sin(pi t) to rounding. Unlike a call of the C library, it lets the loop around it be vectorised."""
    r = t - 2 * np.rint(0.5 * t)
    r = copysign(min(abs(r), 1 - abs(r)), r)
    square, series = r * r, _SINE[0]
    for k in range(1, 11):
        series = series * square + _SINE[k]
    return r * series


@inline
def _transform(x: Pointer, data: Pointer, z: Floats) -> None:
    """z = M (x - o), as a sum of M's columns, five at a pass, so that the inner loop is contiguous and vectorises."""
    n = len(z)
    if not data[1]:
        for i in range(n):
            z[i] = x[i] - data[2 + i]
        return
    for i in range(n):
        z[i] = 0.0
    for j in range(0, n - 4, 5):
        a, b, c = x[j] - data[2 + j], x[j + 1] - data[3 + j], x[j + 2] - data[4 + j]
        d, f = x[j + 3] - data[5 + j], x[j + 4] - data[6 + j]
        for i in range(n):
            at = 2 + n + j * n + i
            z[i] += a * data[at] + b * data[at + n] + c * data[at + 2 * n] + d * data[at + 3 * n] + f * data[at + 4 * n]
    for j in range(n - n % 5, n):
        for i in range(n):
            z[i] += (x[j] - data[2 + j]) * data[2 + n + j * n + i]


@inline
def _total(z: Floats) -> float:
    """Terms are stored and then summed, because a loop that also sums in order cannot be vectorised."""
    total = 0.0
    for i in range(len(z)):
        total += z[i]
    return total


@inline
def _squares(z: Floats) -> float:
    total = 0.0
    for i in range(len(z)):
        total += z[i] ** 2
    return total


@inline
def _rastrigin(z: Floats) -> float:
    for i in range(len(z)):
        z[i] = z[i] ** 2 + 20 * sin_pi(z[i]) ** 2
    return _total(z)


@inline
def _rosenbrock(z: Floats) -> float:
    total = 0.0
    for i in range(len(z) - 1):
        total += 100 * (z[i] ** 2 - z[i + 1]) ** 2 + (z[i] - 1) ** 2
    return total


def sphere(x: Pointer, out: Pointer, data: Pointer) -> None:
    total = 0.0
    for i in range(int(data[0])):  # a rotation keeps lengths, so it can be skipped
        total += (x[i] - data[2 + i]) ** 2
    out[0] = total


def rastrigin(x: Pointer, out: Pointer, data: Pointer) -> None:
    z = np.empty(int(data[0]))
    _transform(x, data, z)
    out[0] = _rastrigin(z)


def rosenbrock(x: Pointer, out: Pointer, data: Pointer) -> None:
    z = np.empty(int(data[0]))
    _transform(x, data, z)
    out[0] = _rosenbrock(z)


def rastrigin_rosenbrock(x: Pointer, out: Pointer, data: Pointer) -> None:
    """Rastrigin on the first half of the variables plus Rosenbrock on the second."""
    z = np.empty(int(data[0]))
    _transform(x, data, z)
    half = len(z) // 2
    out[0] = _rastrigin(z[:half]) + _rosenbrock(z[half:])


def ackley(x: Pointer, out: Pointer, data: Pointer) -> None:
    z = np.empty(int(data[0]))
    _transform(x, data, z)
    radius = sqrt(_squares(z) / len(z))
    for i in range(len(z)):
        z[i] = sin_pi(z[i])
    out[0] = -20 * expm1(-0.2 * radius) - e * expm1(-2 * _squares(z) / len(z))


def griewank(x: Pointer, out: Pointer, data: Pointer) -> None:
    z = np.empty(int(data[0]))
    _transform(x, data, z)
    squares, product = _squares(z), 1.0
    for i in range(len(z)):
        z[i] = 1 - 2 * sin_pi(z[i] / (2 * pi * sqrt(i + 1))) ** 2
    for i in range(len(z)):
        product *= z[i]
    out[0] = squares / 4000 + (1 - product)


def schwefel(x: Pointer, out: Pointer, data: Pointer) -> None:
    z = np.empty(int(data[0]))
    _transform(x, data, z)
    for i in range(len(z)):
        z[i] = _SCHWEFEL_OFFSET - z[i] * sin_pi(sqrt(abs(z[i])) * (1 / pi))
    out[0] = _total(z)


def weierstrass(x: Pointer, out: Pointer, data: Pointer) -> None:
    """With a = 1/2 and b = 3, the term cos(2 pi 3^k (z + 1/2)) - cos(pi 3^k) is 2 sin(pi 3^k z)^2, as 3^k is odd."""
    n = int(data[0])
    scratch = np.zeros(2 * n)
    z, terms = scratch[:n], scratch[n:]
    _transform(x, data, z)
    weight, frequency = 2.0, 1.0
    for _ in range(21):
        for i in range(n):
            terms[i] += weight * sin_pi(frequency * z[i]) ** 2
        weight, frequency = 0.5 * weight, 3 * frequency
    out[0] = _total(terms)


class Drawn(NamedTuple):
    """A shift whose coordinates are drawn uniformly from [low, high]."""

    low: float
    high: float


class BaseFunction(NamedTuple):
    """One task: `function` on [-radius, radius] in each of `dimension` variables."""

    function: Callable[..., None]
    dimension: int
    radius: float
    shift: float | list[float] | Drawn = 0.0
    rotated: bool = True

    def problem(self, shift: Floats, rotation: Floats | None) -> Problem:
        """The task with this o and this M."""
        columns = np.empty(0) if rotation is None else rotation.T.ravel()
        data = np.concatenate([[self.dimension, rotation is not None], shift, columns])
        floor = self.dimension * (_SCHWEFEL_OFFSET - _SCHWEFEL_PEAK) if self.function is schwefel else 0.0
        bounds = [(-self.radius, self.radius)] * self.dimension
        name = self.function.__name__.replace("_", "-")
        return Problem(Compiled(self.function, data=data), bounds, name=name, optimum=floor)


def seeded(functions: Iterable[BaseFunction], seed: str) -> list[Problem]:
    """The tasks, with rotations and random shifts that depend on `seed` alone."""
    random = np.random.RandomState(zlib.crc32(seed.encode()))  # unlike Generator's, its stream is frozen for good
    tasks = []
    for each in functions:
        n, shift = each.dimension, each.shift
        offset = random.uniform(shift.low, shift.high, n) if isinstance(shift, Drawn) else np.full(n, shift, float)
        tasks.append(each.problem(offset, _rotation(n, random) if each.rotated else None))
    return tasks


def _rotation(dimension: int, random: np.random.RandomState) -> Floats:
    """A uniformly drawn orthogonal matrix. Gram-Schmidt without BLAS does not depend on the machine's libraries."""
    rows = random.standard_normal((dimension, dimension))
    for i, row in enumerate(rows):
        for _ in range(2):  # the second pass removes what rounding left of the earlier rows
            row -= ((rows[:i] * row).sum(axis=1, keepdims=True) * rows[:i]).sum(axis=0)
        row /= np.sqrt((row * row).sum())
    return rows
