"""One expensive task with two or three cheap ones (Ding et al. 2019, Table II), with our own rotations.

The expensive task comes first. Rotations and random shifts are drawn from a fixed seed.
"""

import numpy as np

from cgo._problems.compiled import Compiled, Pointer
from cgo._problems.model import Multitask, Problem
from cgo._problems.suites._landscapes import (
    Drawn,
    Landscape,
    ackley,
    griewank,
    rastrigin,
    rastrigin_rosenbrock,
    rosenbrock,
    schwefel,
    seeded,
    sin_pi,
    sphere,
    weierstrass,
)

# Where the paper says only that a shift is random, it is drawn from the middle 80% of the box.
_PROBLEMS = {
    "mce1": (
        Landscape(ackley, 50, 50),
        Landscape(rastrigin, 50, 50),
        Landscape(griewank, 50, 100),
        Landscape(sphere, 50, 100),
    ),
    "mce2": (
        Landscape(schwefel, 50, 500, rotated=False),
        Landscape(griewank, 50, 5, 4.25),
        Landscape(ackley, 50, 5, 4.25),
        Landscape(sphere, 50, 100, 88),
    ),
    "mce3": (
        Landscape(weierstrass, 50, 0.5),
        Landscape(griewank, 25, 50),
        Landscape(ackley, 25, 50),
        Landscape(rastrigin, 50, 5),
    ),
    "mce4": (
        Landscape(rastrigin, 50, 50),
        Landscape(schwefel, 50, 500, rotated=False),
        Landscape(griewank, 50, 100),
        Landscape(weierstrass, 25, 0.5),
    ),
    "mce5": (
        Landscape(rosenbrock, 50, 50, rotated=False),
        Landscape(griewank, 35, 50),
        Landscape(ackley, 25, 500),
        Landscape(sphere, 50, 100, 5),
    ),
    "mce6": (
        Landscape(griewank, 50, 100, Drawn(-80, 80)),
        Landscape(ackley, 50, 10, Drawn(-8, 8)),
        Landscape(sphere, 50, 100, Drawn(-80, 80)),
        Landscape(rastrigin, 50, 5, Drawn(-4, 4), rotated=False),
    ),
    "mce7": (
        Landscape(weierstrass, 50, 0.5, Drawn(-0.4, 0.4)),
        Landscape(ackley, 50, 5, -2.5),
        Landscape(sphere, 50, 50, 25),
        Landscape(rastrigin, 50, 5, rotated=False),
    ),
    "mce8": (
        Landscape(rastrigin_rosenbrock, 50, 50, [10.0] * 25 + [0.0] * 25, rotated=False),
        Landscape(griewank, 35, 50, 10),
        Landscape(ackley, 25, 5),
        Landscape(sphere, 50, 50, Drawn(0, 10)),
    ),
}

_FIDELITIES = {"real1": (6, 1, 4, 5), "real2": (5, 2, 3)}

# For fidelity 1 to 6: the height c of the left basin, and the minimum.
_HEIGHTS = (2.0, 1.2, 0.4, -0.4, -1.2, -2.0)
_MINIMA = (0.0, -5.0, -9.0, -12.4, -15.2, -16.475223125185)
# Fidelity k adds the first k - 1 of these waves a sin(b pi (x + c)), given as (a, b, c).
_WAVES = np.array([[5, 0.5, 1], [4, 1, 1.5], [3, 2, 1.75], [2, 4, 1.875], [1, 8, 2]])

NAMES = (*_PROBLEMS, *_FIDELITIES)


def multifidelity(x: Pointer, out: Pointer, data: Pointer) -> None:
    """Branke et al.'s function of one variable. `data` holds the fidelity and its c."""
    f = min((x[0] - 2) ** 2, (x[0] + 2) ** 2 + data[1])
    for k in range(int(data[0]) - 1):
        f += _WAVES[k, 0] * sin_pi(_WAVES[k, 1] * (x[0] + _WAVES[k, 2]))
    out[0] = f


def _fidelity(level: int) -> Problem:
    function = Compiled(multifidelity, data=np.array([level, _HEIGHTS[level - 1]]))
    return Problem(function, [(-8, 8)], name=f"fidelity-{level}", optimum=_MINIMA[level - 1])


def build(name: str) -> Multitask:
    """The problem `name`."""
    tasks = map(_fidelity, _FIDELITIES[name]) if name in _FIDELITIES else seeded(_PROBLEMS[name], f"mce/{name}")
    return Multitask(tasks, expensive=[0], name=name)
