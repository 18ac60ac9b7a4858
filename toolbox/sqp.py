"""Sequential quadratic programming on finite differences, by SciPy's SLSQP (Kraft, 1988) if there are constraints."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cgo.extend import Count, Floats, Fraction, Generator, Positive, Site, Step, rule, sequence

from .neighbourhood import Neighbourhood, Stuck, load_scipy, searching
from .quasi_newton import QuasiNewton, survey
from .restoration import restore
from .scalarising import Scalarisation

_MARGIN = 1e-11
"""How far inside the constraints SLSQP aims, as a share of the box. It approaches them from outside."""
_LEAST_MARGIN = 1e-14
"""Zooming narrows the margin down to this, which still leaves room for another program's rounding."""
_THIN = 1e-9
"""An equality whose tolerance is a thinner band than this is given as such, and otherwise as two inequalities."""
_FIRST_ITERATIONS = 4
"""Slopes at a random point say little of those near an optimum, so the scaling is renewed after these."""
_ROUNDS = 5
_ZOOM, _ZOOMS = 1e-3, 6
_FAILED = 1e30
_CONVERGED, _OUT_OF_ITERATIONS = 0, 9
_RESTORING, _VARIABLES_A_STEP = 8, 8
"""An iterate gets a restoring step for so many variables, up to so many steps: a small share of what slopes cost."""


class _Course(NamedTuple):
    """The arguments of `sqp`."""

    iterations: int
    stride: float
    rough: float
    batch: int
    survey: float
    curvatures: Floats | None = None
    """Along each variable, over the whole box, if a survey has found them."""


class _Scaled:
    """The problem in SLSQP's form, with every function scaled to a slope of 1 at one point."""

    def __init__(self, around: Neighbourhood, point: Floats, margin: float, course: _Course) -> None:
        self._around, self._course, self._slopes = around, course, around.slopes(point)
        norms = np.hypot.reduce(around.slopes(point), axis=1, initial=0.0)
        if not norms.any():
            raise Stuck
        flat = norms == 0
        self._norms = norms = np.where(norms > 0, norms, np.maximum(np.abs(around.values(point)), 1.0))
        norms[0] /= course.stride  # SLSQP's first step is minus the slope of f
        rows = np.arange(1, len(norms))
        g, h = rows[: around.inequalities], rows[around.inequalities :]
        thin = around.tolerance < _THIN * norms[h]
        thin &= thin.sum() <= len(point)
        band = np.maximum(around.tolerance / norms[h[~thin]] - margin, 0)
        self._inequalities = (
            np.concatenate([g, h[~thin], h[~thin]]),
            np.repeat([-1, 1], [len(g) + len(band), len(band)]),
        )
        self._offsets = np.concatenate([np.where(flat[g], 0.0, -margin), band, band])
        self._equalities = h[thin], np.ones(thin.sum())

    def _values(self, point: Floats) -> Floats:
        """A failure is feasible and very bad, which makes the line search step back."""
        if self._course.batch > 1:
            self._around.foresee(point)
        values = self._around.values(point) / self._norms
        return values if np.isfinite(values).all() else np.append(_FAILED, np.zeros(len(values) - 1))

    def _slope(self, point: Floats) -> Floats:
        """SLSQP asks for this at each iterate. Those are seldom feasible, so this is also where to find one that is."""
        around, size = self._around, len(point)
        ending = around.left <= 2 * size + _RESTORING
        if ending:  # there may be no evaluations for new slopes, let alone for converging
            self._restore(point, _RESTORING)
        self._slopes = around.slopes(point)
        if not ending:
            self._restore(point, min(_RESTORING, size // _VARIABLES_A_STEP))
        return self._slopes[0] / self._norms[0]

    def _restore(self, point: Floats, steps: int) -> None:
        around = self._around
        if steps > 1 and (0, around.values(point)[0]) < around.record:
            with np.errstate(all="ignore"):
                restore(around, around.inside(point), self._slopes, steps, _MARGIN / around.share)

    def is_nearly_feasible(self, point: Floats) -> bool:
        """Whether no constraint is missed by much more than the margin."""
        return bool((self._around.excess(self._around.values(point)) < 100 * _MARGIN * self._norms[1:]).all())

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
            jac=self._slope,
            method="SLSQP",
            bounds=Bounds(self._around.low, self._around.high),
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


def _on_smooth_ground(around: Neighbourhood, iterations: int, course: _Course) -> int:
    """Run SLSQP, again with a fresh scaling where it stumbles. Gives the iterations that are left."""
    point, margin = around.start, max(_MARGIN, _LEAST_MARGIN / around.share)
    if len(around.values(point)) == 1:
        curvatures = course.curvatures if around.share == 1 else None
        return QuasiNewton(around, course.stride, course.batch, curvatures).descend(iterations)
    for turn in range(_ROUNDS):
        before, allowed = around.best, iterations if turn else min(iterations, _FIRST_ITERATIONS)
        scaled = _Scaled(around, point, margin, course)
        found = scaled.solve(point, allowed, accuracy=_MARGIN)
        point, iterations = found.x, iterations - found.nit
        if iterations <= 0 or (found.status == _CONVERGED and around.best[0] == 0):
            break
        if margin and around.best[0] > 0 and scaled.is_nearly_feasible(point):
            margin = 0.0  # constraints that touch, as g <= 0 and -g <= 0 do, leave no room for one
        elif found.status != _OUT_OF_ITERATIONS and not _gained(before, around.best):
            break
    return iterations


def _on_rough_ground(around: Neighbourhood, course: _Course) -> None:
    """Implicit filtering (Gilmore and Kelley, 1995): differences wide enough to step over noise, narrowed in turn."""
    for turn in range(_ROUNDS):
        before = around.best
        around.widen(course.rough / 4**turn)
        allowed = min(course.iterations, 2 * (turn + 1) * _FIRST_ITERATIONS)
        _Scaled(around, around.best_point, 1e-6, course).solve(around.best_point, allowed, accuracy=1e-6)
        if not _gained(before, around.best) and around.best > around.record:
            return


def _search(around: Neighbourhood, course: _Course) -> None:
    """In a box far wider than the function's features, differences are too coarse until the search zooms in."""
    zooms, iterations = _ZOOMS, course.iterations
    if course.batch > 1:
        around.foresee(around.start)
    if course.survey and len(around.start) and len(around.values(around.start)) == 1:
        course = course._replace(curvatures=survey(around, course.survey))
    while course.rough and (ground := around.ground()) != "smooth":
        if ground == "rough" or zooms == 0:
            around.zoom(1.0)
            return _on_rough_ground(around, course)
        zooms -= 1
        around.zoom(around.share * _ZOOM)
    for _ in range(_ZOOMS):
        before = around.best
        iterations = _on_smooth_ground(around, iterations, course)
        if iterations <= 0 or around.best > around.record or around.best[0] > 0 or not _gained(before, around.best):
            break
        around.zoom(around.share * _ZOOM)  # the best point of the run is worth its last digits
    return None


@rule("generate", needs=("one objective",))
def sqp(
    site: Site,
    start: Generator,
    iterations: Count = 300,
    stride: Positive = 1.0,
    rough: Fraction = 0.03,
    decades: Positive | None = None,
    batch: Count = 1,
    survey: Fraction = 0.0,
    aim: Scalarisation | None = None,
) -> Step:
    """Run up to `iterations` of SLSQP from the candidate of `start`, and give the best point that was met.

    Without constraints it is BFGS with a nearly exact line search. Each point is one evaluation, none lies outside the
    box, and integers are held fixed. The first step is in proportion to `stride`; a short one keeps the search in the
    basin where it starts. Where the start shows steps or noise, differences are taken over `rough` times the range
    instead; 0 switches that test off. A search that finds the run's best point goes on at ever finer scales while that
    gains anything.

    With `survey`, a search without constraints begins with parabolas that reach over that share of each range, which
    pays when there are few evaluations. Variables whose positive bounds span at least `decades` powers of ten are
    searched in logarithms. With `batch` above 1, evaluations are spent to keep so many workers busy: on several lengths
    of a step at once, or on the slopes at a point that may yet be rejected. With several objectives, `aim` says
    which form of them is minimised.
    """
    load_scipy()
    search = partial(_search, course=_Course(iterations, stride, rough, batch, survey))
    return sequence(start(site), searching(site, search, decades or np.inf, aim))
