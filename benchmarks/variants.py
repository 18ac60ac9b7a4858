"""Problems made from the benchmarks: disguised copies, copies on which gradients fail, and rotated landscapes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from common import Floats
from numpy.typing import NDArray
from scipy.stats import special_ortho_group

import cgo

ROUGHENED = ("g01", "g02", "g04", "g06", "g07", "g09", "g10", "g18", "g19", "g24")
"""Problems without equalities, which no method can meet once the variables are whole."""


def disguised(name: str, seed: int) -> cgo.Problem:
    """Variables permuted, half of them mirrored, and variables and constraints rescaled by up to 1000 either way.

    The equalities share one factor, and their tolerance has it too, so that the optimum stays what it was.
    """
    original, rng = cgo.benchmark(name), np.random.default_rng(seed)
    count, known = original.dimension, original.evaluate(original.bounds.mean(axis=1))
    order, scale = rng.permutation(count), rng.choice([-1, 1], count) * 10 ** rng.uniform(-3, 3, count)
    g_scale, h_scale = 10 ** rng.uniform(-3, 3, len(known.g)), 10 ** rng.uniform(-3, 3)
    lower, upper = original.bounds.T

    def function(y: Floats) -> tuple[Floats, Floats, Floats]:
        x = np.empty_like(y)
        x[:, order] = y / scale
        values = original.evaluate(np.clip(x, lower, upper))
        return values.f, values.g * g_scale, values.h * h_scale

    bounds = np.sort(original.bounds[order] * scale[:, None], axis=1)
    tolerance = original.tolerance * h_scale
    return cgo.Problem(function, bounds, tolerance=tolerance, vectorized=True, optimum=original.optimum, name=name)


@dataclass(frozen=True)
class Rough:
    """`true` gives f and g without noise, by which a returned point is judged."""

    name: str
    true: Callable[[Floats], tuple[Floats, Floats]]
    bounds: Floats
    whole: bool = False
    noise: float = 0.0

    def observed(self, seed: int) -> Callable[[Floats], tuple[Floats, Floats]]:
        """What the optimiser sees."""
        rng = np.random.default_rng(seed)

        def function(x: Floats) -> tuple[Floats, Floats]:
            f, g = self.true(x)
            return f + self.noise * rng.standard_normal(len(f)), g

        return function

    def integers(self) -> NDArray[np.bool_]:
        return np.full(len(self.bounds), self.whole)


def roughened(name: str) -> list[Rough]:
    """A CEC 2006 problem with steps or noise of 0.1% of its optimum, and with 101 whole values to each variable."""
    original = cgo.benchmark(f"cec2006/{name}")
    size, (lower, upper) = 1e-3 * abs(original.optimum), original.bounds.T

    def smooth(x: Floats) -> tuple[Floats, Floats]:
        values = original.evaluate(x)
        return values.f, values.g

    def stepped(x: Floats) -> tuple[Floats, Floats]:
        f, g = smooth(x)
        return np.ceil(f / size) * size, g

    grid = np.tile([0.0, 100.0], (original.dimension, 1))
    return [
        Rough(f"{name} steps", stepped, original.bounds),
        Rough(f"{name} noise", smooth, original.bounds, noise=size),
        Rough(f"{name} integers", lambda k: smooth(lower + k / 100 * (upper - lower)), grid, whole=True),
    ]


_LANDSCAPES: dict[str, tuple[Callable[[Floats], Floats], float]] = {
    "rastrigin": (lambda z: (z**2 + 20 * np.sin(np.pi * z) ** 2).sum(axis=1), 5.12),
    "ackley": (
        lambda z: (
            20 + np.e - 20 * np.exp(-0.2 * np.sqrt((z**2).mean(axis=1))) - np.exp(np.cos(2 * np.pi * z).mean(axis=1))
        ),
        32.0,
    ),
    "rosenbrock": (lambda z: (100 * (z[:, 1:] - z[:, :-1] * (z[:, :-1] + 2)) ** 2 + z[:, :-1] ** 2).sum(axis=1), 5.0),
}


_KINKED: dict[str, tuple[Callable[[Floats], Floats], float]] = {
    "stretched cone": (lambda z: np.abs(z) @ np.logspace(0, 3, z.shape[1]), 5.0),
    "largest entry": (lambda z: np.abs(z).max(axis=1), 5.0),
}


def rotated(name: str, dimension: int) -> Rough:
    """A landscape turned at random, with its optimum of 0 somewhere in the middle 80% of the box."""
    (function, reach), rng = (_LANDSCAPES | _KINKED)[name], np.random.default_rng(dimension)
    turn, shift = special_ortho_group.rvs(dimension, random_state=rng), rng.uniform(-0.8, 0.8, dimension) * reach
    box = np.tile([-reach, reach], (dimension, 1))
    return Rough(f"{name} {dimension}", lambda x: (function((x - shift) @ turn), np.empty((len(x), 0))), box)


def families() -> dict[str, list[Rough]]:
    """Every problem on which gradients fail or mislead, by kind."""
    steps, noise, integers = map(list, zip(*map(roughened, ROUGHENED), strict=True))
    landscapes = [rotated(name, dimension) for name in _LANDSCAPES for dimension in (10, 30)]
    kinks = [rotated(name, dimension) for name in _KINKED for dimension in (10, 30)]
    return {"steps": steps, "noise": noise, "integers": integers, "rotated": landscapes, "kinks": kinks}
