"""True Pareto fronts: curves sampled in order of the first objective, and the sphere, which is known exactly."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from cgo._components.arrays import Floats

CURVE_POINTS = 100_000
_SPHERE_POINTS = 20_000


def trace(curve: Callable[[Floats], tuple[Floats, Floats]], *pieces: Sequence[float]) -> Floats:
    """Points of `curve(t)` at nearly equal distances, for t in each of the intervals `pieces`."""
    knots = [np.linspace(start, stop, 2000) for start, stop in pieces]
    lengths = [np.append(0.0, np.hypot(*np.diff(curve(t))).cumsum()) for t in knots]
    density = CURVE_POINTS / sum(length[-1] for length in lengths)
    parameters = [
        np.interp(np.linspace(0, length[-1], round(density * length[-1])), length, t)
        for t, length in zip(knots, lengths, strict=True)
    ]
    return frozen(np.column_stack(curve(np.concatenate(parameters))))


@cache
def convex_front() -> Floats:
    """f2 = 1 - sqrt(f1), as in ZDT1."""
    return trace(lambda root: (root**2, 1 - root), (0, 1))


@cache
def concave_front() -> Floats:
    """f2 = 1 - f1^2, as in ZDT2."""
    return trace(lambda f1: (f1, 1 - f1**2), (0, 1))


@cache
def circle_front() -> Floats:
    """A quarter of the unit circle."""
    return trace(lambda angle: (np.sin(angle), np.cos(angle)), (0, math.pi / 2))


def frozen(points: Floats) -> Floats:
    """`points`, made read-only because a cache hands the same array to every caller."""
    points.flags.writeable = False
    return points


@dataclass(frozen=True)
class Sphere:
    """The part of the unit sphere where no objective is negative. Calling it gives a sample."""

    objectives: int

    def __call__(self) -> Floats:
        return _sphere_sample(self.objectives)

    def distances(self, points: Floats) -> Floats:
        """The exact distance to the front from each point."""
        towards = np.maximum(points, 0.0)
        outside = ~towards.any(axis=1)  # with no positive objective, the nearest point is a corner
        towards[outside, points[outside].argmax(axis=1)] = 1.0
        return np.linalg.norm(points - towards / np.linalg.norm(towards, axis=1, keepdims=True), axis=1)

    def hypervolume(self, reference: float) -> float:
        """What the front dominates up to `reference` >= 1 in every objective: the cube less one orthant of the ball."""
        m = self.objectives
        return reference**m - math.pi ** (m / 2) / math.gamma(m / 2 + 1) / 2**m


@cache
def _sphere_sample(objectives: int) -> Floats:
    """The corners, then points drawn uniformly from a stream that NumPy keeps frozen."""
    directions = np.abs(np.random.RandomState(0).standard_normal((_SPHERE_POINTS, objectives)))
    directions[:objectives] = np.eye(objectives)
    return frozen(directions / np.linalg.norm(directions, axis=1, keepdims=True))
