"""The nine two-task problems of CEC 2017 (Da et al. 2016), with our own rotations unless given the official files.

The official matrices carry no licence, so ours are drawn from a fixed seed. Functions, boxes and shifts are official.
"""

from pathlib import Path
from typing import Any

import numpy as np

from cgo._components.arrays import Floats
from cgo._errors import Error, find_name
from cgo._problems.model import Multitask, Problem
from cgo._suites._base_functions import (
    BaseFunction,
    ackley,
    griewank,
    rastrigin,
    rosenbrock,
    schwefel,
    seeded,
    sphere,
    weierstrass,
)

_RASTRIGIN = BaseFunction(rastrigin, 50, 50)
_ROSENBROCK = BaseFunction(rosenbrock, 50, 50, rotated=False)
_SCHWEFEL = BaseFunction(schwefel, 50, 500, rotated=False)

_PROBLEMS = {
    "ci-hs": (BaseFunction(griewank, 50, 100), _RASTRIGIN),
    "ci-ms": (BaseFunction(ackley, 50, 50), _RASTRIGIN),
    "ci-ls": (BaseFunction(ackley, 50, 50, 42.096), _SCHWEFEL),
    "pi-hs": (_RASTRIGIN, BaseFunction(sphere, 50, 100, [0.0] * 25 + [20.0] * 25, rotated=False)),
    "pi-ms": (BaseFunction(ackley, 50, 50, [0.0] * 25 + [1.0] * 25), _ROSENBROCK),
    "pi-ls": (BaseFunction(ackley, 50, 50), BaseFunction(weierstrass, 25, 0.5)),
    "ni-hs": (_ROSENBROCK, _RASTRIGIN),
    "ni-ms": (BaseFunction(griewank, 50, 100, 10), BaseFunction(weierstrass, 50, 0.5)),
    "ni-ls": (_RASTRIGIN, _SCHWEFEL),
}

NAMES = tuple(_PROBLEMS)


def build(name: str) -> Multitask:
    """The problem `name`, with our own rotations."""
    return Multitask(seeded(_PROBLEMS[name], f"cec17-mtso/{name}"), name=name)


def build_from(name: str, folder: Path) -> Multitask:
    """The problem `name`, with the rotations and shifts of its official file in `folder`, such as CI_H.mat."""
    path = _find(folder.expanduser(), f"{name[:2]}_{name[3]}".upper() + ".mat")
    contents = _load(path)
    tasks = [_official(each, number, contents, path) for number, each in enumerate(_PROBLEMS[name], start=1)]
    return Multitask(tasks, name=name)


def _find(folder: Path, wanted: str) -> Path:
    try:
        found = find_name(wanted, [path.name for path in folder.iterdir()])
    except OSError as error:
        raise Error(f"cannot read the data folder {folder}: {error.strerror}") from None
    if found is None:
        raise Error(f"the data folder {folder} has no file {wanted}")
    return folder / found


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        with path.open("rb") as file:
            return dict(loadmat(file))
    except Exception as error:  # scipy's reader raises a different kind for nearly every way that a file can be damaged
        raise Error(f"cannot read {path} as a MATLAB file: {error}") from None


def _official(base: BaseFunction, number: int, contents: dict[str, Any], path: Path) -> Problem:
    n = base.dimension
    if not base.rotated and not base.shift:
        return base.problem(np.zeros(n), None)
    rotation = _variable(contents, f"Rotation_Task{number}", (n, n), path) if base.rotated else None
    shift = _variable(contents, f"GO_Task{number}", (1, n), path)[0]
    if np.abs(shift).max() > base.radius:
        raise Error(f"GO_Task{number} in {path} puts the optimum outside [-{base.radius}, {base.radius}]")
    return base.problem(shift, rotation)


def _variable(contents: dict[str, Any], key: str, shape: tuple[int, int], path: Path) -> Floats:
    if key not in contents:
        raise Error(f"{path} has no variable {key}")
    value = np.asarray(contents[key])
    if value.dtype.kind not in "iuf" or not np.isfinite(value).all():
        raise Error(f"{key} in {path} must be a full matrix of finite real numbers")
    if value.shape != shape:
        raise Error(f"{key} in {path} has shape {value.shape}, but {shape} is needed")
    return value.astype(np.float64)  # the official shifts are mostly stored as bytes
