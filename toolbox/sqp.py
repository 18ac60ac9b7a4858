"""Sequential quadratic programming on finite differences, by SciPy's SLSQP (Kraft, 1988)."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from cgo.extend import Count, Floats, Fraction, Generator, Positive, Site, Step, rule, sequence

from .neighbourhood import Neighbourhood, Stuck, searching

_MARGIN = 1e-11
"""How far inside the constraints SLSQP aims, as a distance in the unit box. It approaches them from outside."""
_THIN = 1e-9
"""An equality whose tolerance is a thinner band than this is given as such, and otherwise as two inequalities."""
_FIRST_ITERATIONS = 4
"""Slopes at a random point say little of those near an optimum, so the scaling is renewed after these."""
_ROUNDS = 5
_FAILED = 1e30
_CONVERGED, _OUT_OF_ITERATIONS = 0, 9


class _Scaled:
    """The problem in SLSQP's form, with every function scaled to a slope of 1 at one point."""

    def __init__(self, around: Neighbourhood, point: Floats, margin: float, stride: float) -> None:
        self._around = around
        norms = np.linalg.norm(around.slopes(point), axis=1)
        if not norms.any():
            raise Stuck
        self._norms = norms = np.where(norms > 0, norms, np.maximum(np.abs(around.values(point)), 1.0))
        norms[0] /= stride  # SLSQP's first step is minus the slope of f
        rows = np.arange(1, len(norms))
        g, h = rows[: around.inequalities], rows[around.inequalities :]
        thin = around.tolerance < _THIN * norms[h]
        thin &= thin.sum() <= len(point)
        band = np.maximum(around.tolerance / norms[h[~thin]] - margin, 0)
        self._inequalities = (
            np.concatenate([g, h[~thin], h[~thin]]),
            np.repeat([-1, 1], [len(g) + len(band), len(band)]),
        )
        self._offsets = np.concatenate([np.full(len(g), -margin), band, band])
        self._equalities = h[thin], np.ones(thin.sum())

    def _values(self, point: Floats) -> Floats:
        """A failure is feasible and very bad, which makes the line search step back."""
        values = self._around.values(point) / self._norms
        return values if np.isfinite(values).all() else np.append(_FAILED, np.zeros(len(values) - 1))

    def _constraint(self, kind: str, rows: Any, signs: Floats, offsets: Any) -> dict[str, Any]:
        weights = (signs / self._norms[rows])[:, None]
        return {
            "type": kind,
            "fun": lambda point: self._values(point)[rows] * signs + offsets,
            "jac": lambda point: self._around.slopes(point)[rows] * weights,
        }

    def solve(self, point: Floats, iterations: int, accuracy: float) -> Any:
        from scipy.optimize import Bounds, minimize

        kinds = [("ineq", *self._inequalities, self._offsets), ("eq", *self._equalities, 0.0)]
        return minimize(
            lambda point: self._values(point)[0],
            point,
            jac=lambda point: self._around.slopes(point)[0] / self._norms[0],
            method="SLSQP",
            bounds=Bounds(0.0, 1.0),
            constraints=[self._constraint(*kind) for kind in kinds if len(kind[1])],
            callback=_giving_up(self._around),
            options={"maxiter": iterations, "ftol": accuracy},
        )


def _giving_up(around: Neighbourhood) -> Callable[[Floats], None]:
    """A callback that ends a search which is settling on something clearly worse than the run's best."""
    path, costs = deque[Floats](maxlen=3), deque[float](maxlen=3)

    def watch(point: Floats) -> None:
        path.append(point)
        costs.append(float(around.values(point)[0]))
        violation, record = around.record
        if violation == around.best[0] == 0 and len(path) == 3:
            gap = min(costs[-1], around.best[1]) - record
            if max(costs) - min(costs) < 1e-5 * gap and np.ptp(path, axis=0).max() < 1e-4:
                raise Stuck

    return watch


def _gained(before: tuple[float, float], after: tuple[float, float]) -> bool:
    return after[0] < 0.9 * before[0] or (after[0] == 0 and after[1] < before[1] - 1e-9 * abs(before[1]))


def _on_smooth_ground(around: Neighbourhood, iterations: int, stride: float) -> None:
    point, margin = around.start, _MARGIN
    for turn in range(_ROUNDS):
        before, allowed = around.best, iterations if turn else min(iterations, _FIRST_ITERATIONS)
        found = _Scaled(around, point, margin, stride).solve(point, allowed, accuracy=margin)
        point, iterations = found.x, iterations - found.nit
        if found.status == _CONVERGED and around.best[0] == 0:
            if around.best > around.record or margin < _MARGIN:
                return
            margin *= 1e-3  # the best point of the run is worth its last digits
        elif found.status != _OUT_OF_ITERATIONS and not _gained(before, around.best):
            return
        if iterations <= 0:
            return


def _on_rough_ground(around: Neighbourhood, iterations: int, stride: float, width: float) -> None:
    """Implicit filtering (Gilmore and Kelley, 1995): differences wide enough to step over noise, narrowed in turn."""
    point = around.start
    for turn in range(_ROUNDS):
        before = around.best
        around.widen(width / 3**turn)
        _Scaled(around, point, 1e-6, stride).solve(point, min(iterations, 2 * _FIRST_ITERATIONS), accuracy=1e-6)
        point = around.best_point
        if not _gained(before, around.best):
            return


def _search(around: Neighbourhood, iterations: int, stride: float, rough: float) -> None:
    if not rough or around.is_smooth(around.start):
        _on_smooth_ground(around, iterations, stride)
    else:
        _on_rough_ground(around, iterations, stride, rough)


@rule("generate", needs=("one objective",))
def sqp(site: Site, start: Generator, iterations: Count = 300, stride: Positive = 1.0, rough: Fraction = 0.03) -> Step:
    """Run up to `iterations` of SLSQP from the candidate of `start`, and give the best point that was met.

    Each distinct point is one evaluation, none lies outside the box, and integers are held fixed. The first step is
    `stride` times the box's side; a short one keeps the search in the basin where it starts. Where the start
    shows steps or noise, differences are taken over `rough` times the range instead; 0 switches that test off.
    """
    return sequence(start(site), searching(site, lambda around: _search(around, iterations, stride, rough)))
