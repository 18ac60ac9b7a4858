"""Simple steps on finite differences: gradient descent, BFGS, and the repair of infeasible candidates."""

import math
from typing import Annotated

import numpy as np

from cgo.extend import (
    Count,
    Floats,
    Fraction,
    Generator,
    Site,
    State,
    States,
    Step,
    VaryingFraction,
    Work,
    agents,
    copy_row,
    kernel,
    lanes,
    rule,
    sequence,
    stream,
    uniform,
)

from .neighbourhood import Neighbourhood, Stuck, load_scipy, searching
from .scalarising import Scalarisation

_ONE = ("one objective",)


def _downhill(around: Neighbourhood, point: Floats) -> Floats:
    """The direction in which the violation falls fastest or, at a feasible point, f."""
    values, slopes = around.values(point), around.slopes(point)
    missed = around.excess(values) > 0
    return -(np.sign(values[1:]) * missed) @ slopes[1:] if missed.any() else -slopes[0]


@kernel
def _stand(work: Work, own: States, out: States) -> None:
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            copy_row(own.x[run, group, agent], out.x[run, group, agent])


def _descend(around: Neighbourhood, length: float, halvings: int) -> None:
    direction = _downhill(around, around.start)
    size, before = math.hypot(*direction), around.best
    for halved in range(halvings + 1 if 0 < size < math.inf else 0):
        around.values(around.start + direction * (length / 2**halved / size))
        if around.best < before:
            return


@rule("generate", needs=_ONE)
def gradient_step(
    site: Site, own: State, length: Fraction = 0.25, halvings: Annotated[int, {"minimum": 0, "maximum": 60}] = 12
) -> Step:
    """One step of gradient descent from `own`: `length` of the box, halved up to `halvings` times until it improves.

    The finite differences and the trials are evaluations like any other. Integers are held fixed.
    """
    return sequence(
        _stand.bind(site.work, own, site.target), searching(site, lambda around: _descend(around, length, halvings))
    )


def _quasi_newton(around: Neighbourhood, iterations: int) -> None:
    from scipy.optimize import Bounds, minimize

    scale = math.hypot(*around.slopes(around.start)[0])
    if not 0 < scale < math.inf:
        raise Stuck

    def value(point: Floats) -> tuple[float, Floats]:
        return around.values(point)[0] / scale, around.slopes(point)[0] / scale

    options = {"maxiter": iterations, "ftol": 0.0, "gtol": 0.0}
    minimize(value, around.start, jac=True, method="L-BFGS-B", bounds=Bounds(around.low, around.high), options=options)


@rule("generate", needs=_ONE)
def bfgs(site: Site, start: Generator, iterations: Count = 2, aim: Scalarisation | None = None) -> Step:
    """Improve the candidate of `start` by `iterations` of bounded BFGS on f, and keep the result: Lamarckian learning.

    Every call counts. Constraints only decide which of the points met is kept; `sqp` follows them. With several
    objectives, `aim` says which form of them is f.
    """
    load_scipy()
    return sequence(start(site), searching(site, lambda around: _quasi_newton(around, iterations), aim=aim))


def _mend(around: Neighbourhood, steps: int) -> None:
    point = around.start
    for _ in range(steps):
        values = around.values(point)
        missed = around.excess(values) > 0
        if not missed.any():
            return
        missed[around.inequalities :] = True
        with np.errstate(all="ignore"):
            move = np.linalg.pinv(around.slopes(point)[1:][missed]) @ values[1:][missed]
        point = around.inside(point - move)
    around.values(point)


@kernel
def _draw_some(work: Work, some: Work, chance: Floats) -> int:
    total = 0
    for run, group in lanes(work):
        rng, count = stream(work, run, group), 0
        for agent in agents(work, run, group):
            some.agents[run, group, count] = agent
            count += uniform(rng) < chance[run, group, agent]
        some.counts[run, group] = count
        total += count
    return total


@rule("generate")
def repair(
    site: Site, start: Generator, chance: VaryingFraction = 0.01, steps: Count = 3, aim: Scalarisation | None = None
) -> Step:
    """With probability `chance`, move an infeasible candidate of `start` towards feasibility, up to `steps` times.

    A step is x - pinv(J) c, where c holds the equalities and the violated inequalities (Takahama and Sakai, 2006).
    It serves any number of objectives. With `aim=bounded(...)`, their limits are mended like the constraints.
    """
    some = site.work._replace(agents=site.work.agents.copy(), counts=site.work.counts.copy())
    draw, mend = (
        _draw_some.bind(site.work, some, chance),
        searching(site.at(work=some), lambda around: _mend(around, steps), aim=aim),
    )
    return sequence(start(site), lambda: draw() and mend())
