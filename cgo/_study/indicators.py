"""How good a front is. GD, spacing and maximum spread are Eqs. 8 to 10 of Tan, Yang and Goh (2006).

Distances are Euclidean, in the objectives' own units. For the hypervolume ratio, the reference front's range in each
objective is scaled to [0, 1], and the reference point is 1.1 in each. An indicator that is undefined is NaN.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgo._components.arrays import Floats
from cgo._errors import Error
from cgo._problems.model import Problem, signs_of, true_front_of
from cgo._suites._fronts import Sphere

KEYS = ("gd", "spacing", "spread", "hvr", "igd")

_REFERENCE_POINT = 1.1
_IGD_POINTS = 2000
_GAP = 1e-3  # a step along a sampled curve that is longer than this share of its extent is a gap in the front
_STRIDE = 64
_MOST_EXACT_OBJECTIVES = 5
_MOST_ESTIMATED_OBJECTIVES = 31  # moocore's limit


def indicators(front_f: ArrayLike, problem: Problem) -> dict[str, float]:
    """The indicators of a front, one point to a row in the problem's own sign, against the problem's true front."""
    if (true_front := true_front_of(problem)) is None:
        raise Error(f"the true front of {problem.name} is not known")
    reference = _true_reference(true_front, tuple(signs_of(problem)))
    return reference.measure(_rows(front_f, problem.objectives) * signs_of(problem))


def indicators_against(front_f: ArrayLike, reference_f: ArrayLike) -> dict[str, float]:
    """The indicators of a front against the non-dominated points of `reference_f`. Both are minimised."""
    reference = _rows(reference_f, None)
    if not reference.size:
        return dict.fromkeys(KEYS, math.nan)
    objectives = reference.shape[1]
    return _given_reference(reference.tobytes(), objectives).measure(_rows(front_f, objectives))


def _rows(points: ArrayLike, objectives: int | None) -> Floats:
    """The finite points, one to a row."""
    table = np.array(points, dtype=np.float64, ndmin=2)
    if not table.size:
        return np.empty((0, objectives or 0))
    if table.ndim != 2 or objectives not in (None, table.shape[1]):
        raise Error(f"a front needs one point to a row and one objective to a column, but has shape {table.shape}")
    return table[np.isfinite(table).all(axis=1)]


class _Reference:
    """A minimised front to measure against, known only at `points`. What depends on it alone is worked out once."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        self.low, self.high = points.min(axis=0), points.max(axis=0)
        self.span = np.where(self.high > self.low, self.high - self.low, 1.0)
        self.thinned = points[np.linspace(0, len(points) - 1, min(len(points), _IGD_POINTS)).round().astype(int)]

    def measure(self, front: Floats) -> dict[str, float]:
        import moocore

        if not len(front):
            return dict.fromkeys(KEYS, math.nan) | {"spread": 0.0, "hvr": 0.0}
        return {
            "gd": math.sqrt(np.mean(self.distances(front) ** 2)),  # Eq. 8
            "spacing": _spacing(front),
            "spread": self.spread(front),
            "hvr": _hypervolume((front - self.low) / self.span) / self.hypervolume,
            "igd": float(moocore.igd(front, ref=self.thinned)),
        }

    @cached_property
    def tree(self) -> Any:
        return _tree(self.points)

    @cached_property
    def hypervolume(self) -> float:
        return _hypervolume((self.points - self.low) / self.span)

    def distances(self, front: Floats) -> Floats:
        return self.tree.query(front)[0]

    def spread(self, front: Floats) -> float:
        """Eq. 10. Ranges that do not meet count as 0: squaring their negative overlap would reward the distance."""
        overlap = np.minimum(front.max(axis=0), self.high) - np.maximum(front.min(axis=0), self.low)
        shares = np.where(self.high > self.low, np.maximum(overlap, 0.0) / self.span, overlap == 0)
        return math.sqrt(np.mean(shares**2))


class _Curve(_Reference):
    """A true front of two objectives. Neighbouring points are joined, so the sample's step sets no floor to GD."""

    def __init__(self, points: Floats) -> None:
        super().__init__(points)
        self.longest = _GAP * math.hypot(*self.span)
        gaps = np.flatnonzero(np.hypot(*np.diff(points, axis=0).T) >= self.longest)
        regular = np.arange(0, len(points), _STRIDE)
        self.marks = np.unique(np.r_[regular, gaps, gaps + 1, len(points) - 1])
        self.tree = _tree(points[self.marks])

    def nearest(self, front: Floats) -> NDArray[np.intp]:
        """Search the marks, then around the nearest. From afar, a tree of every point would prune almost nothing."""
        around = self.marks[self.tree.query(front)[1], None] + np.arange(-_STRIDE, _STRIDE + 1)
        around = np.clip(around, 0, len(self.points) - 1)
        squares = ((self.points[around] - front[:, None]) ** 2).sum(axis=2)
        return around[np.arange(len(front)), squares.argmin(axis=1)]

    def distances(self, front: Floats) -> Floats:
        nearest = self.nearest(front)
        offset = (front - self.points[nearest])[:, None]
        neighbours = np.clip(np.column_stack([nearest - 1, nearest + 1]), 0, len(self.points) - 1)
        steps = self.points[neighbours] - self.points[nearest, None]
        squares = (steps**2).sum(axis=2)
        joined = (squares > 0) & (squares < self.longest**2)
        along = np.divide((offset * steps).sum(axis=2), squares, out=np.zeros_like(squares), where=joined)
        return np.linalg.norm(offset - np.clip(along, 0, 1)[..., None] * steps, axis=2).min(axis=1)


class _Sphere(_Reference):
    """A spherical true front. Only IGD uses its sample."""

    def __init__(self, sphere: Sphere) -> None:
        super().__init__(sphere())
        self.sphere = sphere
        self.hypervolume = sphere.hypervolume(_REFERENCE_POINT)

    def distances(self, front: Floats) -> Floats:
        return self.sphere.distances(front)


@lru_cache(maxsize=16)
def _true_reference(true_front: Callable[[], Floats], signs: tuple[float, ...]) -> _Reference:
    if isinstance(true_front, Sphere):
        return _Sphere(true_front)
    points = true_front() * np.array(signs)
    return _Curve(points[points[:, 0].argsort(kind="stable")]) if len(signs) == 2 else _Reference(points)


@lru_cache(maxsize=4)
def _given_reference(content: bytes, objectives: int) -> _Reference:
    """Keyed by content, because every run of a study is measured against the same points."""
    import moocore

    points = np.unique(np.frombuffer(content).reshape(-1, objectives), axis=0)
    return _Reference(points[moocore.is_nondominated(points)])


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, leafsize=64, balanced_tree=False)


def _spacing(front: Floats) -> float:
    """Eq. 9."""
    if len(front) < 2:
        return math.nan
    nearest = _tree(front).query(front, k=2)[0][:, 1]
    return float(nearest.std() / nearest.mean()) if nearest.any() else math.nan


def _hypervolume(scaled: Floats) -> float:
    """Exact for a few objectives. Beyond them its cost explodes, and a seeded estimate takes over."""
    import moocore

    objectives = scaled.shape[1]
    inside, corner = scaled[(scaled < _REFERENCE_POINT).all(axis=1)], np.full(objectives, _REFERENCE_POINT)
    if objectives > _MOST_ESTIMATED_OBJECTIVES:
        return math.nan
    if not len(inside):
        return 0.0
    if objectives <= _MOST_EXACT_OBJECTIVES:
        return float(moocore.hypervolume(inside, ref=corner))
    return float(moocore.hv_approx(inside, ref=corner, nsamples=2**14, seed=1, method="DZ2019-MC"))
