"""What every local search shares: an agent's real variables scaled to the unit box, each point evaluated once."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from cgo.extend import Finished, Floats, Ints, Probe, Site, Step, copy_row, kernel

_EPSILON = float(np.finfo(np.float64).eps)
_INSET = 1e-11


class Stuck(Exception):
    """The search cannot go on from here."""


def _inside(point: Floats, known: dict[bytes, Floats]) -> tuple[Floats, bytes]:
    """A point within the unit box, and its key."""
    if point.tobytes() not in known:
        point = np.minimum(np.maximum(point, 0.0), 1.0)
    return point, point.tobytes()


@kernel
def _unscale(
    points: Floats, inset: float, start: Floats, origin: Floats, free: Ints, lower: Floats, upper: Floats, x: Floats
) -> None:
    """Write the group's points for points of the unit box. A bound, and a variable that has not moved, stay exact."""
    for row in range(len(points)):
        copy_row(origin, x[row])
        for k, j in enumerate(free):
            share = min(max(points[row, k], inset), 1 - inset)
            if share != start[k]:
                x[row, j] = upper[k] if share == 1 else lower[k] + share * (upper[k] - lower[k])


class Neighbourhood:
    """The problem as seen from one agent's candidate. Integers and fixed variables are held as they are.

    A row of values is f, then the inequalities, then the equalities.
    """

    def __init__(self, site: Site, run: int, group: int, agent: int) -> None:
        box, self._site, self._at = site.box, site, (run, group, agent)
        lower, upper = box.lower[group, : box.width[group]], box.upper[group, : box.width[group]]
        self._x = np.clip(np.nan_to_num(site.target.x[run, group, agent, : len(lower)]), lower, upper)
        real = (box.levels[group, : len(lower)] == 0) & (upper > lower)
        self._free = np.flatnonzero(real[: box.dimension[group]])
        self._lower, self._upper = lower[self._free], upper[self._free]
        ranges = self._upper - self._lower
        self.start = (self._x[self._free] - self._lower) / ranges
        # Where a narrow range lies far from 0, a step must be longer to stand out from rounding.
        self._steps = np.sqrt(_EPSILON * np.clip(np.maximum(-self._lower, self._upper) / ranges, 1, 1e12))
        self._known: dict[bytes, Floats] = {}
        self._slopes: dict[bytes, Floats] = {}
        self._best: tuple[Probe, int] | None = None
        self._inset = 0.0
        self.best = math.inf, math.inf
        """The violation and f of the best point met."""
        self.best_point = self.start
        self.inequalities = 0
        self.tolerance = float(site.search.tolerance[box.task[group]])

    @property
    def record(self) -> tuple[float, float]:
        """The violation and f of the best point of the whole run."""
        return tuple(self._site.search.best[self._at[0], self._site.box.task[self._at[1]]].tolist())

    def _evaluate(self, points: Floats) -> Floats:
        x = np.empty((len(points), len(self._x)))
        _unscale(points, self._inset, self.start, self._x, self._free, self._lower, self._upper, x)
        probe = self._site.probe(*self._at[:2], x)
        violation, f, row = min(zip(probe.violation.tolist(), probe.f.tolist(), range(len(x)), strict=True))
        if self._best is None or (violation, f) < self.best:
            self._best, self.best_point, self.best = (probe, row), points[row].copy(), (violation, f)
        self.inequalities = probe.g.shape[1]
        return np.concatenate([probe.f[:, None], probe.g, probe.h], axis=1)

    def values(self, point: Floats) -> Floats:
        """The values at a point. They may be infinite or NaN."""
        point, key = _inside(point, self._known)
        if key not in self._known:
            if np.isnan(point).any():
                raise Stuck
            self._known[key] = values = self._evaluate(point[None])[0]
            if not self._inset and not np.isfinite(values).all() and ((point == 0) | (point == 1)).any():
                self._inset = _INSET  # logarithms and quotients often fail on a bound, and only there
                self._known[key] = self._evaluate(point[None])[0]
        return self._known[key]

    def slopes(self, point: Floats) -> Floats:
        """Forward differences of the values, a row for each. They turn back at a bound or a failure."""
        point, key = _inside(point, self._slopes)
        if key not in self._slopes:
            here = self.values(point)
            if len(point) == 0 or not np.isfinite(here).all():
                raise Stuck
            steps = np.where(point + self._steps > 1 - self._inset, -self._steps, self._steps)
            there = self._evaluate(point + np.diag(steps))
            failed = ~np.isfinite(there).all(axis=1) & (point >= steps) & (steps > 0)
            if failed.any():
                steps[failed] *= -1
                there[failed] = self._evaluate(point + np.diag(steps)[failed])
            with np.errstate(all="ignore"):
                self._slopes[key] = slopes = (there - here).T / steps
            slopes[~np.isfinite(slopes)] = 0.0
        return self._slopes[key]

    def is_smooth(self, point: Floats) -> bool:
        """Whether f has a slope here, and the slopes foretell the values a few steps away. Noise makes them fail."""
        slopes = self.slopes(point)
        move = np.where(slopes[0] < 0, 8, -8) * self._steps  # downhill, so that errors of the slopes add up
        move[(point + move < 0) | (point + move > 1)] *= -1
        here, change = self.values(point), self.values(point + move) - self.values(point)
        allowed = 0.03 * np.abs(slopes) @ np.abs(move) + 1e4 * _EPSILON * np.abs(here)
        return bool(slopes[0].any() and (np.abs(change - slopes @ move) <= allowed).all())

    def widen(self, step: float) -> None:
        """Take differences over this share of the range from now on."""
        self._steps[:] = min(step, 0.4)
        self._slopes.clear()

    def excess(self, values: Floats) -> Floats:
        """By how much each constraint is missed."""
        g, h = values[1 : 1 + self.inequalities], values[1 + self.inequalities :]
        return np.maximum(np.concatenate([g, np.abs(h) - self.tolerance]), 0.0)

    def settle(self) -> None:
        """Make the best point that was met the agent's candidate."""
        if self._best is not None:
            self._site.settle(*self._at, *self._best)


def searching(site: Site, search: Callable[[Neighbourhood], object]) -> Step:
    """A step that searches from each agent's candidate, which the best point that was met then replaces."""

    def step() -> None:
        for run, group, agents in site.each():
            for agent in agents.tolist():
                around = Neighbourhood(site, run, group, agent)
                with contextlib.suppress(Finished, Stuck):
                    search(around)
                around.settle()

    return step
