"""What is optimised: one problem, or several tasks together."""

import copy
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, Self

import numpy as np
from numpy.typing import NDArray

from cgo._errors import Error
from cgo._problems.adapters import describe_foreign
from cgo._problems.compiled import Compiled, evaluating
from cgo._problems.functions import Constraints, Function, Functions, Output, ReturnError, read_constraints, same_names
from cgo._problems.program import describe_program
from cgo._problems.variables import Variables, read_variables

MOST_TASKS = 1000
_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class Evaluation:
    """Values at several points, one to a row, in the problem's own sign. For one point that axis is left out."""

    f: Any
    g: NDArray[np.float64]
    h: NDArray[np.float64]
    violation: Any


def _explaining_constraints(init: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """Answer SciPy's `constraints=` with our words for it, and keep it out of the signature."""

    @wraps(init)
    def checked(*args: _Arguments.args, **named: _Arguments.kwargs) -> None:
        if "constraints" in named:
            raise TypeError(
                "Problem() has no argument 'constraints': give inequalities= for g(x) <= 0 and equalities= for "
                "h(x) = 0, or pass SciPy's constraints to cgo.minimize"
            )
        init(*args, **named)

    return checked


class Problem:
    """Minimise `objective(x)` within `bounds`, such that `inequalities(x) <= 0` and `|equalities(x)| <= tolerance`.

    `bounds` has a (lower, upper) pair or a set of values for each variable, in a list or by name in a dict.
    `integers` lists the whole-numbered variables by place or name, or is True for all; `log` lists in the same way
    those to be searched on a logarithmic scale. Each kind of constraint is a function that returns one value, several
    or a dict of named ones; or a list or dict of functions. So that a simulation runs only once, `objective` may
    instead return `(f, g)`, `(f, g, h)` or a dict with those keys. With `vectorized`, every function takes one point
    to a row. With `cache`, a run evaluates no point twice. `optimum`, if known, only serves to count successes.
    """

    @_explaining_constraints
    def __init__(
        self,
        objective: Function | Compiled | None,
        bounds: Any,
        *,
        inequalities: Constraints = None,
        equalities: Constraints = None,
        integers: Iterable[int | str] | bool | None = None,
        log: Iterable[int | str] | bool | None = None,
        tolerance: float = 1e-4,
        maximize: bool | Sequence[bool] = False,
        vectorized: bool = False,
        cache: bool = False,
        objectives: int = 1,
        name: str | None = None,
        optimum: float | None = None,
    ) -> None:
        if isinstance(objectives, bool) or not isinstance(objectives, int | np.integer) or objectives < 1:
            raise Error(f"objectives must be a whole number of at least 1, not {objectives!r}")
        if np.shape(maximize) not in ((), (objectives,)) or not all(each in (0, 1) for each in np.ravel(maximize)):
            raise Error(f"maximize must be True, False, or one of them for each of the {objectives} objectives")
        if not (objective is None or callable(objective) or isinstance(objective, Compiled)):
            raise Error(f"the objective must be a function, not {objective!r:.80}")
        vectorized, self._cache = flag(vectorized, "vectorized"), flag(cache, "cache")
        if optimum is not None and not isinstance(optimum, int | float | np.number):
            raise Error(f"optimum must be a number, not {optimum!r:.80}")
        self.objectives = int(objectives)
        self.tolerance = _tolerance(tolerance)
        self.maximize = maximize
        self.optimum = optimum
        self.name = str(name or getattr(objective, "__name__", "problem").strip("<>"))
        self._variables = read_variables(bounds, integers, log)
        self._true_front: TrueFront | None = None
        self._borrowed: str | None = None
        self._start: NDArray[np.float64] | None = None
        self._source: Functions | Compiled | None = objective if isinstance(objective, Compiled) else None
        if callable(objective):
            g, h = read_constraints(inequalities, "inequalities"), read_constraints(equalities, "equalities")
            self._source = Functions(objective, g, h, self.objectives, vectorized)
        elif inequalities or equalities:
            remedy = "under ask and tell, give their values as `tell(f, g, h)`"
            warnings.warn(f"without an objective function, the constraints are never called; {remedy}", stacklevel=3)

    @staticmethod
    def from_program(path: str | Path) -> "Problem":
        """The problem that a TOML file describes: its variables, and a command that reads and writes JSON."""
        described = describe_program(Path(path))
        try:
            return Problem(**described)
        except Error as error:
            raise Error(f"{path}: {error}") from None

    @property
    def bounds(self) -> NDArray[np.float64]:
        """(lower, upper), one variable to a row."""
        return self._variables.bounds()

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self._variables)

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {self.dimension} variables>"

    def evaluate(self, x: Any) -> Evaluation:
        """f, g, h and the summed violation, at one point or at one point to a row."""
        values, inequalities, _ = self._output(self._variables.rows(x, "x"))
        f, g, h = np.split(values, [self.objectives, self.objectives + len(inequalities)], axis=1)
        excess = np.maximum(np.hstack([g, np.abs(h) - self.tolerance]), 0.0)
        violation = sum(excess.T, np.zeros(len(f)))  # in order, so that it rounds as the engine's sum does
        violation[np.isnan(values).any(axis=1)] = np.inf
        parts = (f[:, 0] if self.objectives == 1 else f, g, h, violation)
        single = isinstance(x, dict) or (np.ndim(x) < 2 and len(f) == 1)
        return Evaluation(*(part[0] if single else part for part in parts))

    def _output(self, points: NDArray[np.float64]) -> Output:
        source = self._source
        if source is None:
            raise Error("this problem has no objective: it can only be solved by ask and tell")
        if isinstance(source, Compiled):
            values = np.empty((len(points), self.objectives + source.inequalities + source.equalities))
            if source.noise:
                points = np.hstack([points, np.random.default_rng().standard_normal((len(points), source.noise))])
            tasks = np.zeros(len(points), dtype=np.int64)
            evaluating([source], points)(tasks, np.array(points, order="C"), values, len(points))
            return Output(values, *source.names())
        if len(points) == 0:
            raise Error("there is no point to evaluate")
        if source.vectorized:
            return source(points)
        outputs = [source(point) for point in points]
        for other in (each for each in outputs if not same_names(each[1:], outputs[0][1:])):
            raise ReturnError(f"the constraints changed between calls: {other[1:]}, but before {outputs[0][1:]}")
        return outputs[0]._replace(values=np.array([output.values for output in outputs]))


def flag(value: Any, what: str) -> bool:
    """A yes or no that the user gave."""
    if np.iterable(value) or value not in (True, False):
        raise Error(f"{what} must be True or False, not {value!r:.80}")
    return bool(value)


def _tolerance(value: Any) -> float:
    if not isinstance(value, int | float | np.number) or not 0 <= float(value) < math.inf:
        raise Error(f"tolerance must be a finite number of at least 0, not {value!r}")
    return float(value)


class Multitask:
    """Several problems, solved together. They may differ in dimension, box, constraints and number of objectives.

    `expensive` lists tasks by place. If there are any, the budget counts only their evaluations.
    """

    def __init__(self, tasks: Iterable[Problem], *, expensive: Iterable[int] = (), name: str = "multitask") -> None:
        if not isinstance(tasks, Iterable):
            raise Error("Multitask takes a list of problems")
        self.tasks = tuple(map(as_problem, tasks))
        self.expensive = tuple(expensive) if np.iterable(expensive) else (expensive,)
        self.name = name
        self._joint: Problem | None = None
        if not 1 <= len(self.tasks) <= MOST_TASKS:
            raise Error(f"a multitask problem has from 1 to {MOST_TASKS} tasks, not {len(self.tasks)}")
        for place, task in enumerate(self.tasks):
            if not isinstance(task, Problem):
                raise Error(f"task {place} must be a single problem, but is itself a Multitask")
        for place in self.expensive:
            if isinstance(place, bool | np.bool_ | float) or place not in range(len(self.tasks)):
                raise Error(f"expensive holds {place!r}, but the tasks are numbered 0 to {len(self.tasks) - 1}")
        if len(self.expensive) == len(self.tasks) > 1 and set(self.expensive) <= {0, 1} != set(range(len(self.tasks))):
            raise Error("expensive lists the places of tasks, as in [0, 2], and is not a mask of 0s and 1s")

    @classmethod
    def shared(
        cls,
        heavy: Function,
        lights: Iterable[Function],
        bounds: Any,
        *,
        integers: Iterable[int | str] | None = None,
        log: Iterable[int | str] | bool | None = None,
        maximize: bool | Sequence[bool] = False,
        cache: bool = False,
        name: str = "multitask",
    ) -> Self:
        """Task k is `lights[k](heavy(x))`. `heavy` runs once for a point, and the budget counts its calls."""
        listed = tuple(lights) if isinstance(lights, Iterable) else ()
        if not listed or not all(map(callable, (heavy, *listed))):
            raise Error("Multitask.shared takes the heavy function, a list of light functions, and the bounds")
        bounds = list(bounds) if isinstance(bounds, Iterator) else bounds  # every task reads them
        common: dict[str, Any] = {"integers": integers, "log": log, "cache": cache}
        joint = Problem(_Lit(heavy, listed), bounds, maximize=maximize, objectives=len(listed), **common)
        common |= {"integers": joint._variables.whole, "log": joint._variables.log}
        tasks = [
            Problem(_Lit(heavy, (light,)), bounds, maximize=sign < 0, name=f"task {k}", **common)
            for k, (light, sign) in enumerate(zip(listed, signs_of(joint).tolist(), strict=True))
        ]
        problem = cls(tasks, name=name)
        problem._joint = joint
        return problem

    def __repr__(self) -> str:
        return f"<Multitask {self.name}: {len(self.tasks)} tasks>"


@dataclass(frozen=True)
class _Lit:
    """The light functions' values of one heavy call."""

    heavy: Function
    lights: tuple[Function, ...]

    def __call__(self, x: NDArray[np.float64]) -> list[Any]:
        output = self.heavy(x)
        return [light(output) for light in self.lights]


def as_problem(given: Any) -> Any:
    """`given` if it is a Problem or Multitask, and otherwise the Problem for an object of pymoo or pygmo."""
    return given if isinstance(given, Problem | Multitask) else Problem(**describe_foreign(given))


# What the other stages may know of a problem beyond its public attributes. They read no private one.

AnyProblem = Problem | Multitask
TrueFront = Callable[[], NDArray[np.float64]]


def tasks_of(problem: AnyProblem) -> tuple[Problem, ...]:
    """The tasks of a problem. A single problem is its own only task."""
    return problem.tasks if isinstance(problem, Multitask) else (problem,)


def most_objectives(problem: AnyProblem) -> int:
    """The number of objectives of the task that has the most."""
    return max(task.objectives for task in tasks_of(problem))


def source_of(task: Problem) -> Functions | Compiled | None:
    """What computes a task's values: the user's functions, a compiled benchmark, or nothing under ask and tell."""
    return task._source


def output_of(task: Problem, points: NDArray[np.float64]) -> Output:
    """A task's objectives and constraints at some points, one to a row, as its source gives them."""
    return task._output(points)


def variables_of(task: Problem) -> Variables:
    """A task's variables, with their names, bounds and kinds."""
    return task._variables


def signs_of(task: Problem) -> NDArray[np.float64]:
    """For each objective, 1 if it is minimised and -1 if it is maximised."""
    return np.where(np.broadcast_to(task.maximize, task.objectives), -1.0, 1.0)


def is_cached(task: Problem) -> bool:
    """Whether a run answers from memory the points of this task that it has already evaluated."""
    return task._cache


def true_front_of(task: Problem) -> TrueFront | None:
    """A function that samples a benchmark's true Pareto front, if that is known."""
    return task._true_front


def benchmark_name_of(task: Problem) -> str | None:
    """The name by which a store knows a benchmark, be it compiled or another library's. A user's function has none."""
    return task.name if isinstance(task._source, Compiled) else task._borrowed


def start_of(task: Problem) -> NDArray[np.float64] | None:
    """The point from which a benchmark's owner has every run start, if there is one."""
    return task._start


def joint_of(problem: AnyProblem) -> Problem | None:
    """For tasks that share a heavy function, the problem whose objectives are all their values at the price of one."""
    return problem._joint if isinstance(problem, Multitask) else None


def with_true_front(problem: Problem, true_front: TrueFront) -> Problem:
    """A copy of a problem that knows its true Pareto front."""
    changed = copy.copy(problem)
    changed._true_front = true_front
    return changed


def as_borrowed(problem: Problem, name: str, start: NDArray[np.float64] | None = None) -> Problem:
    """A copy of a problem, marked as the benchmark `name` of another library."""
    changed = copy.copy(problem)
    changed.name = changed._borrowed = name
    changed._start = start
    return changed


def with_objective(problem: Problem, objective: Function) -> Problem:
    """A copy of a problem that calls another function for the same values."""
    assert isinstance(problem._source, Functions)
    changed = copy.copy(problem)
    changed._source = replace(problem._source, objective=objective)
    return changed


def with_tasks(problem: Multitask, tasks: Iterable[Problem], joint: Problem | None) -> Multitask:
    """A copy of a multitask problem with other tasks, and with `joint` as what `joint_of` gives."""
    changed = copy.copy(problem)
    changed.tasks, changed._joint = tuple(tasks), joint
    return changed


def with_cache(problem: Any, cache: bool) -> Any:
    """A copy of a problem, or of all its tasks, with the cache on or off."""
    if isinstance(problem, Multitask):
        return with_tasks(problem, (with_cache(task, cache) for task in problem.tasks), problem._joint)
    changed = copy.copy(problem)
    changed._cache = cache
    return changed


def with_tolerance(problem: Any, tolerance: float) -> Any:
    """A copy of a problem, or of all its tasks, with another tolerance for equalities."""
    if isinstance(problem, Multitask):
        return with_tasks(problem, (with_tolerance(task, tolerance) for task in problem.tasks), problem._joint)
    changed = copy.copy(problem)
    changed.tolerance = _tolerance(tolerance)
    may_have_equalities = not problem._borrowed and getattr(problem._source, "equalities", True)
    if changed.tolerance != problem.tolerance and may_have_equalities:
        changed.optimum = None  # an optimum holds for one tolerance only
    return changed
