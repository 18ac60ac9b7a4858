"""Nine maximised tasks that share each evaluation: problem sets 1 to 3 of Angga et al."""

import numpy as np

from cgo._components.arrays import Floats
from cgo._errors import pick_name
from cgo._problems.compiled import Compiled, Pointer
from cgo._problems.model import Multitask, Problem, with_tasks
from cgo._suites._base_functions import sin_pi

_RADIUS = 5.12
_TASKS = 9
# The dimension and the amplitude A, from Tables 1 and 2.
_SETS = {"set1": (2, 10.0), "set2": (3, 10.0), "set3": (2, 0.0)}

NAMES = tuple(_SETS)


def tilted_rastrigin(x: Pointer, out: Pointer, data: Pointer) -> None:
    """Eq. 7 for one task or several. `data` holds their number, the dimension, A, and (s, m) by task and variable."""
    n, amplitude = int(data[1]), data[2]
    for task in range(int(data[0])):
        f = 0.0
        for k in range(n):
            at = 3 + 2 * (task * n + k)
            y = x[k] + data[at]
            f += y * (data[at + 1] - y) - 2 * amplitude * sin_pi(y) ** 2  # cos(2 pi y) - 1 = -2 sin(pi y)^2
        out[task] = f


def _constants(dimension: int) -> Floats:
    """(s, m) by task and variable, from Tables 1 and 2."""
    task = np.arange(_TASKS)[:, None]
    constants = np.empty((_TASKS, dimension, 2))
    constants[:, :, 0] = task / 8
    constants[:, :, 1] = 10 - 2.5 * task
    constants[:, 0, 1] = 10
    return constants


def extremes(name: str) -> Floats:
    """The least and the greatest value of each task of the set `name`, one task to a row."""
    dimension, amplitude = _SETS[pick_name(name, NAMES, "collaborative problem")]
    shift, slope = np.split(_constants(dimension), 2, axis=2)
    # Eq. 7 is a sum of terms in one variable each. Newton's method from ten starts a period finds every turning point.
    starts = y = shift + np.linspace(-_RADIUS, _RADIUS, 103)
    for _ in range(8):
        gradient = slope - 2 * y - 2 * np.pi * amplitude * np.sin(2 * np.pi * y)
        curvature = -2 - 4 * np.pi**2 * amplitude * np.cos(2 * np.pi * y)
        y = np.clip(y - gradient / curvature, shift - _RADIUS, shift + _RADIUS)
    y = np.concatenate([starts, y], axis=2)
    terms = y * (slope - y) - 2 * amplitude * np.sin(np.pi * y) ** 2
    return np.column_stack([terms.min(axis=2).sum(axis=1), terms.max(axis=2).sum(axis=1)])


def _problem(constants: Floats, amplitude: float, name: str, optimum: float | None = None) -> Problem:
    tasks, dimension, _ = constants.shape
    function = Compiled(tilted_rastrigin, data=np.concatenate([[tasks, dimension, amplitude], constants.ravel()]))
    bounds = [(-_RADIUS, _RADIUS)] * dimension
    return Problem(function, bounds, objectives=tasks, maximize=True, name=name, optimum=optimum)


def build(name: str) -> Multitask:
    """The set `name`."""
    dimension, amplitude = _SETS[name]
    constants, optima = _constants(dimension), extremes(name)[:, 1].tolist()
    tasks = [_problem(constants[k : k + 1], amplitude, f"problem-{k + 1}", optima[k]) for k in range(_TASKS)]
    return with_tasks(Multitask(tasks, name=name), tasks, _problem(constants, amplitude, name))
