"""What is optimised: one problem, or several tasks together."""

import copy
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgo._errors import Error
from cgo._problems.adapters import PygmoProblem, describe_foreign
from cgo._problems.compiled import Compiled, evaluating
from cgo._problems.functions import Constraints, Functions, Output, ReturnError, Unary, read_constraints, same_names
from cgo._problems.program import describe_program
from cgo._problems.variables import Bounds, Marks, Variables, read_variables

MOST_TASKS = 1000
_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class Evaluation:
    """The objectives and constraints that `Problem.evaluate` found.

    For several points, each attribute has a first axis with an entry for each point.

    Attributes
    ----------
    f : float or numpy.ndarray
        The objective as your function returns it, even if it is maximised. An array if there are several.
    g : numpy.ndarray
        The inequalities. Each holds if it is at most 0.
    h : numpy.ndarray
        The equalities. Each holds if it is within the problem's `tolerance` of 0.
    violation : float or numpy.ndarray
        By how much the constraints are missed in total: 0 at a feasible point, and infinite if any value is NaN.
    """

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
    """A function to minimise or maximise, with the bounds of its variables and any constraints.

    Pass it to `solve`, `repeat`, `bench` or `Optimizer`.

    Parameters
    ----------
    objective : callable or None
        Takes a point, as an array of floats in the order of `bounds`, and returns its value. If one simulation gives
        the constraints too, it may return `(f, g)`, `(f, g, h)`, or a dict or named tuple with those names. None if
        you will evaluate the points yourself, with an `Optimizer`.
    bounds : list or dict
        For each variable, a finite `(lower, upper)` pair or a set of numbers to choose from. A dict also names the
        variables. SciPy's `Bounds`, and a DataFrame with the columns `lower` and `upper`, are taken too.
    inequalities : callable, or list or dict of callables, optional
        Constraints that hold when g(x) <= 0. A function may return one number, several, or a dict of named ones.
    equalities : callable, or list or dict of callables, optional
        Constraints that hold when |h(x)| <= `tolerance`, in the same forms.
    integers : list or bool, optional
        The variables that take whole numbers: their indices or names, True or False for each, or True for all.
    log : list or bool, optional
        The variables to search on a logarithmic scale, marked as for `integers`. Their bounds must be positive.
    tolerance : float, default 1e-4
        How far from 0 an equality may be. It is absolute, so scale your equalities.
    maximize : bool or list of bool, default False
        Whether to maximise. With several objectives, one flag for all or one for each.
    vectorized : bool, default False
        Whether every function takes many points at once, one to a row, and returns a value or a row for each.
    cache : bool, default False
        Whether a run answers from memory a point that it has already evaluated. That costs no budget.
    objectives : int, default 1
        How many values the objective returns. With more than one, a run looks for the Pareto front.
    name : str, optional
        What tables and stores call the problem. By default, the function's name.
    optimum : float, optional
        The best value, if it is known. It serves only to count successes, and for `target="optimum"`.

    Attributes
    ----------
    bounds : numpy.ndarray
        The least and the greatest value of each variable, one variable to a row.
    dimension : int
        The number of variables.
    objectives : int
        The number of objectives.
    maximize : bool or list of bool
        As given.
    tolerance : float
        As given.
    name : str
        The problem's name.
    optimum : float or None
        The best value, if it is known.

    Examples
    --------
    The thinnest beam that bears its load:

    >>> problem = cgo.Problem(
    ...     lambda x: x[0] * x[1],
    ...     bounds={"width": (0.5, 5), "depth": (1, 20)},
    ...     inequalities={"stress": lambda x: 12000 / (x[0] * x[1] ** 2) - 160},
    ... )
    >>> result = cgo.solve(problem, budget=100, seed=1)
    >>> round(result.f, 2), result.feasible
    (6.12, True)
    """

    @_explaining_constraints
    def __init__(
        self,
        objective: Unary | Compiled | None,
        bounds: Bounds,
        *,
        inequalities: Constraints = None,
        equalities: Constraints = None,
        integers: Marks = None,
        log: Marks = None,
        tolerance: float = 1e-4,
        maximize: bool | Sequence[bool] | NDArray[np.bool_] = False,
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
        """Make a problem whose objective is a separate program, in any language.

        The program is started for each point. It reads the variables as a JSON object on its standard input, and
        prints a number, or an object such as `{"f": 1.5, "g": [-2]}`.

        Parameters
        ----------
        path : str or pathlib.Path
            A TOML file with the `command` and a table of `variables`. It may also set `timeout` (in seconds), `name`,
            `objectives`, `maximize`, `tolerance` and `cache`.

        Returns
        -------
        Problem
            The problem that the file describes.

        Examples
        --------
        >>> import json, pathlib, sys
        >>> command = [sys.executable, "-c", "import json; print(json.loads(input())['length'] ** 2)"]
        >>> text = f"command = {json.dumps(command)}\\nvariables.length = [0, 5]"
        >>> _ = pathlib.Path("model.toml").write_text(text)
        >>> print(cgo.Problem.from_program("model.toml").evaluate([3]).f)
        9.0
        """
        described = describe_program(Path(path))
        try:
            return Problem(**described)
        except Error as error:
            raise Error(f"{path}: {error}") from None

    @property
    def bounds(self) -> NDArray[np.float64]:
        """The least and the greatest value of each variable, as an array with one variable to a row."""
        return self._variables.bounds()

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self._variables)

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {self.dimension} variables>"

    def evaluate(self, x: ArrayLike | Mapping[str, float] | Sequence[Mapping[str, float]]) -> Evaluation:
        """Compute the objectives and constraints at some points, outside any run.

        Parameters
        ----------
        x : array_like or dict
            One point, or one point to a row. A point may be a dict by the variables' names. It need not lie within
            the bounds.

        Returns
        -------
        Evaluation
            With the attributes `f`, `g`, `h` and `violation`. For several points, each has an entry for each point.

        Examples
        --------
        >>> problem = cgo.Problem(sum, [(0, 5)] * 2, inequalities=lambda x: 2 - x[0])
        >>> values = problem.evaluate([[1, 1], [3, 1]])
        >>> print(values.f, values.violation)
        [2. 4.] [1. 0.]
        """
        values, inequalities, _ = self._output(self._variables.rows(x, "x"))
        f, g, h = np.split(values, [self.objectives, self.objectives + len(inequalities)], axis=1)
        excess = np.maximum(np.hstack([g, np.abs(h) - self.tolerance]), 0.0)
        violation = sum(excess.T, np.zeros(len(f)))  # in order, so that it rounds as the engine's sum does
        violation[np.isnan(values).any(axis=1)] = np.inf
        parts = (f[:, 0] if self.objectives == 1 else f, g, h, violation)
        single = isinstance(x, dict) or (np.ndim(cast(Any, x)) < 2 and len(f) == 1)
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
    """`value` as a bool, or an Error that calls it `what` if it is neither True nor False."""
    if np.iterable(value) or value not in (True, False):
        raise Error(f"{what} must be True or False, not {value!r:.80}")
    return bool(value)


def _tolerance(value: Any) -> float:
    if not isinstance(value, int | float | np.number) or not 0 <= float(value) < math.inf:
        raise Error(f"tolerance must be a finite number of at least 0, not {value!r}")
    return float(value)


class Multitask:
    """Several problems, called tasks, to be solved in one run so that each can learn from the others.

    Parameters
    ----------
    tasks : iterable of Problem
        The problems, which may also be pymoo's or pygmo's. They may differ in their variables, constraints and number
        of objectives.
    expensive : iterable of int, optional
        The indices of the tasks whose evaluations count against the budget. By default, all do.
    name : str, default "multitask"
        What tables and stores call the problem.

    Attributes
    ----------
    tasks : tuple of Problem
        The tasks.
    expensive : tuple of int
        As given.
    name : str
        As given.

    Examples
    --------
    >>> small = cgo.Problem(lambda x: x @ x, [(-5, 5)] * 2)
    >>> large = cgo.Problem(lambda x: abs(x).sum(), [(-1, 1)] * 4)
    >>> result = cgo.solve(cgo.Multitask([small, large]), "mfea", budget=300, seed=1)
    >>> [len(task.x) for task in result.tasks], result.evaluations
    ([2, 4], 300)
    """

    def __init__(
        self, tasks: Iterable[Problem | PygmoProblem], *, expensive: Iterable[int] | int = (), name: str = "multitask"
    ) -> None:
        if not isinstance(tasks, Iterable):
            raise Error("Multitask takes a list of problems")
        self.tasks: tuple[Problem, ...] = tuple(map(as_problem, tasks))
        self.expensive = tuple(expensive) if np.iterable(expensive) else (cast(int, expensive),)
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
        heavy: Unary,
        lights: Iterable[Unary],
        bounds: Bounds,
        *,
        integers: Marks = None,
        log: Marks = None,
        maximize: bool | Sequence[bool] | NDArray[np.bool_] = False,
        cache: bool = False,
        name: str = "multitask",
    ) -> Self:
        """Make tasks that each read their value off the same costly simulation.

        The objective of task k is `lights[k](heavy(x))`. `heavy` runs once for a point, and the budget counts its
        calls.

        Parameters
        ----------
        heavy : callable
            Takes a point, and returns anything.
        lights : iterable of callables
            One for each task. It takes what `heavy` returned, leaves that unchanged, and returns a number.
        bounds : list or dict
            The variables, which all tasks share, as for `Problem`.
        integers : list or bool, optional
            The variables that take whole numbers, as for `Problem`.
        log : list or bool, optional
            The variables to search on a logarithmic scale, as for `Problem`.
        maximize : bool or list of bool, default False
            Whether to maximise: one flag for all tasks, or one for each.
        cache : bool, default False
            Whether a run answers from memory a point that it has already evaluated.
        name : str, default "multitask"
            What tables and stores call the problem.

        Returns
        -------
        Multitask
            A task for each of `lights`.

        Examples
        --------
        >>> def simulate(x):
        ...     return {"oil": 10 * x[0], "water": x[0] ** 2}
        >>> profits = [lambda out, price=price: price * out["oil"] - out["water"] for price in (1, 2)]
        >>> problem = cgo.Multitask.shared(simulate, profits, [(0, 20)], maximize=True)
        >>> print(*(task.evaluate([5]).f for task in problem.tasks))
        25.0 75.0
        """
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
    """The objective of shared tasks: calls the heavy function once, and gives each light function's value of that."""

    heavy: Unary
    lights: tuple[Unary, ...]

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


def has_cache(task: Problem) -> bool:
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
    """For tasks that share a heavy function, one problem with an objective for each task. Otherwise None."""
    return problem._joint if isinstance(problem, Multitask) else None


def with_true_front(problem: Problem, true_front: TrueFront) -> Problem:
    """A copy of a problem that knows its true Pareto front."""
    changed = copy.copy(problem)
    changed._true_front = true_front
    return changed


def as_borrowed(problem: Problem, name: str, start: NDArray[np.float64] | None = None) -> Problem:
    """A copy of a problem, marked as the benchmark `name` from another library. Runs without x0 begin at `start`."""
    changed = copy.copy(problem)
    changed.name = changed._borrowed = name
    changed._start = start
    return changed


def with_objective(problem: Problem, objective: Unary) -> Problem:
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
