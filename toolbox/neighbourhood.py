"""What every local search shares: an agent's real variables on one scale, and each point evaluated once."""

import contextlib
import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from cgo.extend import VIOLATION, F, Finished, Floats, Ints, Part, Probe, Site, Step, copy_row, kernel

from .scalarising import Aim, Aiming

_EPSILON = float(np.finfo(np.float64).eps)
_INSET = 1e-11
_NOTABLE = 0.05
"""A search with an aim of its own ends as if a point were known that is better by this share of the front's range."""


class Stuck(Exception):
    """The search cannot go on from here."""


@kernel
def _unscale(points: Floats, inset: float, centre: Floats, free: Ints, frame: Floats, x: Floats) -> None:
    """Write the group's points. The rows of `frame` are the unit, the bounds in units, the bounds, and 1 for a log."""
    for row in range(len(points)):
        copy_row(centre, x[row])
        for k, j in enumerate(free):
            unit, low, high, lower, upper = frame[0, k], frame[1, k], frame[2, k], frame[3, k], frame[4, k]
            offset = min(max(points[row, k], low + inset), high - inset)
            moved = centre[j] * math.exp(offset * unit) if frame[5, k] else centre[j] + offset * unit
            x[row, j] = upper if offset == high else lower if offset == low else moved


@kernel
def _best_row(tags: Floats) -> int:
    best = 0
    for row in range(len(tags)):
        if (tags[row, VIOLATION], tags[row, F]) < (tags[best, VIOLATION], tags[best, F]):
            best = row
    return best


class Neighbourhood:
    """The problem as seen from one agent's candidate. Integers and fixed variables are held as they are.

    A point is an offset from `start`, which is 0, between `low` and `high`. Its unit is each variable's range until
    `zoom` changes that. A variable whose positive bounds span at least `decades` is measured by its logarithm. A row of
    values is f, then the inequalities, then the equalities. With `aiming`, f is a form of several objectives, and
    their limits are further inequalities.
    """

    def __init__(
        self, site: Site, run: int, group: int, agent: int, decades: float = math.inf, aiming: Aiming | None = None
    ) -> None:
        box, self._site, self._at = site.box, site, (run, group, agent)
        lower, upper = box.lower[group, : box.width[group]], box.upper[group, : box.width[group]]
        real = (box.levels[group, : len(lower)] == 0) & (upper > lower)
        self._free = np.flatnonzero(real[: box.dimension[group]])
        self._bounds = lower[self._free], upper[self._free]
        self._logs = (upper * 0.1**decades >= lower)[self._free] & (self._bounds[0] > 0)
        self._best: tuple[Probe, int] | None = None
        self._aiming = aiming
        self._aim: Aim | None = None
        self._inset = 0.0
        self.best = math.inf, math.inf
        """The violation and f of the best point met."""
        self.inequalities = 0
        self.tolerance = float(site.search.tolerance[box.task[group]])
        self._centre_on(np.clip(np.nan_to_num(site.target.x[run, group, agent, : len(lower)]), lower, upper), 1.0)

    def _centre_on(self, x: Floats, share: float) -> None:
        measured = np.array([*self._bounds, x[self._free]])
        lower, upper, free = np.log(measured, out=measured, where=self._logs)
        unit = np.maximum(share * (upper - lower), 1e-300)
        self._centre, self.low, self.high, self.share = x, (lower - free) / unit, (upper - free) / unit, share
        self._frame = np.array([unit, self.low, self.high, *self._bounds, self._logs])
        self.start = self.best_point = np.zeros(len(free))
        # Far from 0, a step must be longer to stand out from rounding.
        self.steps = np.sqrt(_EPSILON * np.clip(np.where(self._logs, 1.0, np.abs(free)) / unit, 1, 1e12))
        self._known: dict[bytes, Floats] = {}
        self._slopes: dict[bytes, Floats] = {}

    def zoom(self, share: float) -> None:
        """Start from the best point met, with this share of each range as the unit. Earlier offsets are void."""
        assert self._best is not None
        probe, row = self._best
        self._centre_on(probe.x[row].copy(), share)
        self._known[self.start.tobytes()] = _values(self._as_aimed(probe))[row]

    @property
    def record(self) -> tuple[float, float]:
        """The violation and f of the best point of the whole run."""
        if self._aiming:
            return 0.0, self.best[1] - _NOTABLE
        return tuple(self._site.search.best[self._at[0], self._site.box.task[self._at[1]]].tolist())

    @property
    def left(self) -> int:
        """How many evaluations the run has left."""
        return self._site.search.left(self._at[0])

    def evaluate(self, points: Floats) -> Floats:
        """The values at several points, which are evaluated as one batch and not remembered."""
        x = np.empty((len(points), len(self._centre)))
        _unscale(points, self._inset, self._centre, self._free, self._frame, x)
        whole = self._site.probe(*self._at[:2], x)
        probe = self._as_aimed(whole)
        row = _best_row(probe.tags) if len(x) > 1 else 0
        met = probe.tags.item(row, VIOLATION), probe.tags.item(row, F)
        if self._best is None or met < self.best:
            self._best, self.best_point, self.best = (whole, row), points[row].copy(), met
        self.inequalities, values = probe.g.shape[1], _values(probe)
        if not (self._inset or np.isfinite(values).all()):
            again = ~np.isfinite(values).all(axis=1) & ((points == self.low) | (points == self.high)).any(axis=1)
            if again.any():
                self._inset = _INSET  # logarithms and quotients often fail on a bound, and only there
                values[again] = self.evaluate(points[again])
        return values

    def judge(self, points: Floats) -> Floats:
        """As `evaluate`, but a row is the violation and f. Both are infinite where the evaluation failed."""
        values = self.evaluate(points)
        judged = np.column_stack([self.excess(values).sum(axis=1), values[:, 0]])
        return np.where(np.isfinite(values).all(axis=1, keepdims=True), judged, np.inf)

    def generator(self) -> "np.random.Generator":
        """Random numbers from the lane's stream."""
        return self._site.generator(*self._at[:2])

    def _as_aimed(self, probe: Probe) -> Probe:
        """The probe as one of a problem with one objective. The first point that was evaluated settles the aim."""
        if self._aiming is None:
            return probe
        self._aim = aim = self._aim or self._aiming(*self._at[:2], probe.tags[0])
        tags, f = probe.tags.copy(), probe.tags[:, F : F + len(aim.weights)]
        if not aim.constrained:
            tags[tags[:, VIOLATION] < np.inf, VIOLATION], probe = 0.0, probe._replace(g=f[:, :0], h=f[:, :0])
        with np.errstate(all="ignore"):
            beyond = f[:, aim.limited] - aim.limits
            tags[:, F] = (f * aim.weights).sum(axis=1)
            tags[:, VIOLATION] += np.fmax(beyond, 0.0).sum(axis=1)
        return Probe(probe.x, tags, np.hstack([probe.g, beyond]), probe.h)

    def foresee(self, point: Floats) -> None:
        """Evaluate a point together with its differences, which `values` and `slopes` then need not wait for."""
        point = self.inside(point)
        if (key := point.tobytes()) not in self._known and not np.isnan(point).any():
            steps = self._forward(point)
            here, *there = self.evaluate(np.vstack([point, point + np.diag(steps)]))
            if np.isfinite(here).all():
                self._known[key] = here
                if there and np.isfinite(there).all():
                    self._slopes[key] = _quotients(here, np.array(there), steps)

    def _forward(self, point: Floats) -> Floats:
        return np.where(point + self.steps > self.high - self._inset, -self.steps, self.steps)

    def inside(self, point: Floats) -> Floats:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(point, self.low), self.high)

    def values(self, point: Floats) -> Floats:
        """The values at a point. They may be infinite or NaN."""
        point = self.inside(point)
        key = point.tobytes()
        if key not in self._known:
            if np.isnan(point).any():
                raise Stuck
            self._known[key] = self.evaluate(point[None])[0]
        return self._known[key]

    def slopes(self, point: Floats) -> Floats:
        """Forward differences of the values, a row for each. They turn back at a bound or a failure."""
        point = self.inside(point)
        key = point.tobytes()
        if key not in self._slopes:
            here = self.values(point)
            if len(point) == 0 or not np.isfinite(here).all():
                raise Stuck
            steps = self._forward(point)
            there = self.evaluate(point + np.diag(steps))
            if not np.isfinite(there).all():
                failed = ~np.isfinite(there).all(axis=1) & (point - steps >= self.low) & (steps > 0)
                if failed.any():
                    steps[failed] *= -1
                    there[failed] = self.evaluate(point + np.diag(steps)[failed])
            self._slopes[key] = _quotients(here, there, steps)
        return self._slopes[key]

    def ground(self) -> Literal["smooth", "curved", "rough"]:
        """Whether the slopes at the start foretell the values eight steps away and, if not, why not.

        Where the steps are too long for the curvature, the change grows with the distance. Noise does not.
        """
        slopes, here = self.slopes(self.start), self.values(self.start)
        move = np.where(slopes[0] < 0, 8, -8) * self.steps  # downhill, so that errors of the slopes add up
        move[(move < self.low) | (move > self.high)] *= -1
        if not slopes[0].any():
            return "rough"
        parts, there = slopes * move, self.values(move)
        with np.errstate(all="ignore"):
            allowed = 0.03 * np.abs(parts).sum(axis=1) + 1e4 * _EPSILON * np.abs(here)
            wrong = ~(np.abs(there - here - parts.sum(axis=1)) <= allowed)
        if not wrong.any():
            return "smooth"
        back = self.values(-move)  # in one direction, slope and curvature may cancel
        with np.errstate(all="ignore"):
            grows = np.maximum(np.abs(there - here), np.abs(back - here)) > 0.5 * np.abs(parts).max(axis=1)
        return "curved" if grows[wrong].all() else "rough"

    def widen(self, step: float) -> None:
        """Take differences over this many units from now on."""
        self.steps[:] = min(step, 0.4)
        self._slopes.clear()

    def excess(self, values: Floats) -> Floats:
        """By how much each constraint is missed."""
        g, h = values[..., 1 : 1 + self.inequalities], values[..., 1 + self.inequalities :]
        return np.maximum(np.concatenate([g, np.abs(h) - self.tolerance], axis=-1), 0.0)

    def settle(self) -> None:
        """Make the best point that was met the agent's candidate."""
        if self._best is not None:
            self._site.settle(*self._at, *self._best)


def _values(probe: Probe) -> Floats:
    return np.concatenate([probe.f[:, None], probe.g, probe.h], axis=1)


def _quotients(here: Floats, there: Floats, steps: Floats) -> Floats:
    with np.errstate(all="ignore"):
        slopes = (there - here).T / steps
    slopes[~np.isfinite(slopes)] = 0.0
    return slopes


def searching(
    site: Site, search: Callable[[Neighbourhood], object], decades: float = math.inf, aim: Part | None = None
) -> Step:
    """A step that searches from each agent's candidate, which the best point that was met then replaces."""
    aiming = aim(site) if aim else None

    def step() -> None:
        for run, group, agents in site.each():
            for agent in agents.tolist():
                around = Neighbourhood(site, run, group, agent, decades, aiming)
                with contextlib.suppress(Finished, Stuck, np.linalg.LinAlgError):
                    search(around)
                around.settle()

    return step


def load_scipy() -> None:
    """Import SciPy's optimisers before the run, when the engine gives each BLAS that is loaded one thread."""
    import scipy.optimize  # noqa: F401


def least_squares(matrix: Floats, wanted: Floats, cutoff: float) -> Floats:
    """The shortest solution, by QR, which is some times faster than NumPy's way."""
    from scipy.linalg import lstsq

    return lstsq(matrix, wanted, cond=cutoff, check_finite=False, lapack_driver="gelsy")[0]
