"""COCO's suites, whose functions all come from `coco-experiment`."""

import json
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cgo._components.arrays import Floats
from cgo._errors import Error
from cgo._problems.model import Problem, as_borrowed
from cgo._suites._borrowed import NUMBERS, library, numbers_among, spelt

_INSTANCES, _USUAL_INSTANCES = range(1, 1001), range(1, 6)


def cocoex() -> Any:
    """COCO's module."""
    return library("cocoex", "coco-experiment", "coco")


class Key(NamedTuple):
    """How COCO knows a problem."""

    suite: str
    function: int
    dimension: int
    instance: int

    def open(self) -> tuple[Any, Any]:
        """COCO's problem and its suite. Keep both: the problem points into the suite's memory."""
        options = f"dimensions: {self.dimension} function_indices: {self.function}"
        suite = cocoex().Suite(self.suite, f"instances: {self.instance}", options)
        return suite.get_problem(0), suite


_opened = lru_cache(maxsize=64)(Key.open)


def values_at(problem: Any, x: Floats) -> Any:
    """The objective of COCO's problem, with its inequalities if it has any."""
    if not problem.number_of_constraints:
        return problem(x)
    g = problem.constraint(x)  # first, so that COCO's log has counted it when it notes f
    return problem(x), g


@dataclass(frozen=True)
class Function:
    """One of COCO's functions. Only the key travels: each process opens the problem for itself."""

    key: Key

    def __call__(self, x: Floats) -> Any:
        problem, _suite = _opened(self.key)
        return values_at(problem, x)


@dataclass(frozen=True)
class Suite:
    """One of COCO's suites. `usual` is the dimension that a name stands for if it gives none."""

    name: str
    functions: range
    dimensions: tuple[int, ...]
    usual: int

    def forms(self) -> tuple[str, ...]:
        """The name that stands for every problem."""
        return (f"f{spelt(self.functions)}-d{spelt(self.dimensions)}-i{spelt(_INSTANCES)}",)

    def select(self, written: str) -> list[str]:
        """The problems that a name such as f1..5-d20 stands for."""
        given: dict[str, str] = {}
        for part in written.lower().split("-") if written else ():
            if not re.fullmatch(f"[fdi]{NUMBERS}", part) or part[0] in given:
                raise Error(
                    f"there is no {self.name} problem `{written}`; give the function, dimension and instance, each at "
                    f"most once, as in {self.name}/f8-d5-i1 or {self.name}/f1..5-d20"
                )
            given[part[0]] = part[1:]
        functions = numbers_among(given.get("f", spelt(self.functions)), self.functions, self.name, "function")
        dimensions = numbers_among(given.get("d", str(self.usual)), self.dimensions, self.name, "dimension")
        instances = numbers_among(given.get("i", spelt(_USUAL_INSTANCES)), _INSTANCES, self.name, "instance")
        return [f"f{f}-d{d}-i{i}" for d, f, i in product(dimensions, functions, instances)]

    def build(self, name: str) -> Problem:
        """The problem with a name that `select` gave."""
        key = Key(self.name, *(int(part[1:]) for part in name.split("-")))
        theirs, _suite = _opened(key)
        problem = Problem(
            Function(key),
            np.column_stack([theirs.lower_bounds, theirs.upper_bounds]),
            integers=range(theirs.number_of_integer_variables),
            optimum=_optimum(key),
        )
        start = theirs.initial_solution if theirs.number_of_constraints else None
        return as_borrowed(problem, f"{self.name}/{name}", start)


def _optimum(key: Key) -> float:
    if key.suite == "bbob":
        return float(cocoex().BareProblem(*key).best_value())
    return _optima(key.suite, key.dimension, key.instance)[str(key.function)]


_PRINT_OPTIMA = """
import json, sys
sys.path[:] = json.loads(sys.argv[4])
import cocoex, numpy
optima = {}
for problem in cocoex.Suite(*sys.argv[1:4]):
    problem._best_parameter("print")
    optima[problem.id_function] = float(problem(numpy.loadtxt("._bbob_problem_best_parameter.txt")))
print(json.dumps(optima))
"""


@cache
def _optima(suite: str, dimension: int, instance: int) -> dict[str, float]:
    """The optimum of each function.

    Beyond bbob, COCO tells the best point only by a file in the working directory. All threads share that directory,
    so a child process asks, in a temporary one.
    """
    path = json.dumps([str(Path(each).absolute()) for each in sys.path])
    command = [sys.executable, "-c", _PRINT_OPTIMA, suite, f"instances: {instance}", f"dimensions: {dimension}", path]
    with tempfile.TemporaryDirectory() as folder:
        child = subprocess.run(command, cwd=folder, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if child.returncode:
        raise Error(f"coco-experiment did not tell the optima of {suite}: {child.stderr.strip()[-300:]}")
    return json.loads(child.stdout.splitlines()[-1])
