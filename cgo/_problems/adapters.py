"""Problem objects of pymoo and pygmo, read as they are. Neither library is imported unless its object arrives."""

import warnings
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from cgo._errors import Error
from cgo._problems.containers import unmasked

_PERMUTATIONS = ("pymoo.problems.single.flowshop_scheduling", "pymoo.problems.single.traveling_salesman")
"""pymoo has no mark for a permutation. It declares the problems of these modules as if any integers would do."""
_TOLERANCE = 1e-4


class PygmoProblem(Protocol):
    """What pygmo asks of a user's class. Those of pymoo inherit from an untyped class, so type checkers admit them."""

    def fitness(self, x: Any, /) -> Any: ...
    def get_bounds(self) -> Any: ...


def describe_foreign(given: Any) -> dict[str, Any]:
    """The arguments of `Problem` for a problem object of pymoo or pygmo."""
    if isinstance(given, type):
        raise Error(f"{given.__name__} is a class; pass an instance of it")
    if hasattr(given, "n_ieq_constr") and hasattr(given, "evaluate"):
        return _from_pymoo(given)
    if hasattr(given, "fitness") and hasattr(given, "get_bounds"):
        return _from_pygmo(given)
    if type(given).__module__.startswith("pygmo"):
        import pygmo

        return _from_pygmo(pygmo.problem(given))
    hint = "; wrap a function as cgo.Problem(function, bounds)" if callable(given) else ""
    raise Error(f"a cgo, pymoo or pygmo problem is needed, not {given!r:.80}{hint}")


@dataclass(frozen=True)
class _Pymoo:
    problem: Any

    def __call__(self, x: NDArray[np.float64]) -> dict[str, Any]:
        counts = {"F": self.problem.n_obj, "G": self.problem.n_ieq_constr, "H": self.problem.n_eq_constr}
        if x.dtype.kind == "f" and _all_whole(self.problem):
            x = x.astype(self.problem.vtype)
        # pymoo's wrappers rely on being asked for all three, and a problem may add outputs of its own.
        out = self.problem.evaluate(x, return_values_of=list(counts), return_as_dictionary=True)
        return {key: out[key] for key, count in counts.items() if count}


@dataclass(frozen=True)
class _PymooMixed:
    """A pymoo problem that takes each point as a dict. Options that are not numbers go by their place."""

    problem: Any

    def __call__(self, x: NDArray[np.float64]) -> dict[str, Any]:
        variables = zip(self.problem.vars.items(), x.tolist(), strict=True)
        point = {name: _mixed_value(variable, value) for (name, variable), value in variables}
        return {key: value[0] for key, value in _Pymoo(self.problem)(np.array([point])).items()}


def _all_whole(problem: Any) -> bool:
    return problem.vtype is not None and np.dtype(problem.vtype).kind in "iub"


def _mixed_value(variable: Any, value: float) -> Any:
    if not hasattr(variable, "options"):
        return variable.vtype(value)
    options = list(variable.options)
    return options[options.index(value) if _numeric(options) else int(value)]


def _numeric(options: Any) -> bool:
    return all(isinstance(each, int | float | np.number) and np.isfinite(each) for each in options)


def _mixed_bounds(variable: Any) -> Any:
    if hasattr(variable, "options"):
        return set(variable.options) if _numeric(variable.options) else (0, len(variable.options) - 1)
    return (0, 1) if variable.vtype is bool else variable.bounds


def _check_not_permutation(problem: Any) -> None:
    name, remedy = type(problem).__name__, "search real keys instead, and let the function order them by numpy.argsort"
    if any(each.__module__ in _PERMUTATIONS for each in type(problem).__mro__):
        raise Error(f"{name} is a permutation problem, and CGO has no permutations; {remedy}")
    if _all_whole(problem) and problem.n_var > 3 and not (problem.n_ieq_constr or problem.n_eq_constr):
        ranges = (0, problem.n_var - 1), (1, problem.n_var)
        if any(np.all(problem.xl == low) and np.all(problem.xu == high) for low, high in ranges):
            said = f"{name} has the bounds of a permutation, but its variables may repeat a value; if they must not"
            warnings.warn(f"{said}, {remedy}", stacklevel=1)


def _from_pymoo(problem: Any) -> dict[str, Any]:
    _check_not_permutation(problem)
    common = {"objectives": problem.n_obj, "name": type(problem).__name__}
    if getattr(problem, "vars", None):
        bounds = {name: _mixed_bounds(variable) for name, variable in problem.vars.items()}
        whole = [variable.vtype is not float for variable in problem.vars.values()]
        return {"objective": _PymooMixed(problem), "bounds": bounds, "integers": whole, **common}
    if problem.xl is not None and problem.xu is not None:
        box = np.column_stack([problem.xl, problem.xu])
    elif problem.vtype is bool:
        box = np.tile([0, 1], (problem.n_var, 1))
    else:
        raise Error("the pymoo problem has no bounds; set its xl and xu")
    common |= {"integers": _all_whole(problem), "vectorized": not problem.elementwise}
    return {"objective": _Pymoo(problem), "bounds": box, **common}


@dataclass(frozen=True)
class _Pygmo:
    """pygmo lists the objectives, then the equalities, then the inequalities."""

    problem: Any
    objectives: int
    equalities: int

    def __call__(self, x: NDArray[np.float64]) -> dict[str, Any]:
        values = np.asarray(unmasked(self.problem.fitness(x)), dtype=np.float64)
        first, second = self.objectives, self.objectives + self.equalities
        return {"f": values[:first], "h": values[first:second], "g": values[second:]}


@dataclass(frozen=True)
class _WithinTolerances:
    """A pygmo problem whose constraints are restated so that each holds just when it is within its own `c_tol`.

    A store sees this wrapper as another function, and so does not mix its values with those of the plain problem.
    """

    plain: _Pygmo
    of_inequalities: NDArray[np.float64]
    of_equalities: NDArray[np.float64]
    tolerance: float

    def __call__(self, x: NDArray[np.float64]) -> dict[str, Any]:
        values = self.plain(x)
        h = values["h"] / self.of_equalities * self.tolerance
        return {"f": values["f"], "h": h, "g": values["g"] - self.of_inequalities}


def _from_pygmo(problem: Any) -> dict[str, Any]:
    def optional(method: str, default: Any) -> Any:
        return getattr(problem, method)() if hasattr(problem, method) else default

    box = np.column_stack(problem.get_bounds())
    objectives, equalities = optional("get_nobj", 1), optional("get_nec", 0)
    constraints = equalities + optional("get_nic", 0)
    c_tol = np.broadcast_to(np.asarray(getattr(problem, "c_tol", 0), dtype=np.float64), constraints)
    of_equalities, of_inequalities = np.split(c_tol, [equalities])
    # pygmo's default tolerance is 0, which no search meets in an equality; one that the user set is kept.
    unset = of_equalities[of_equalities > 0].min(initial=_TOLERANCE)
    of_equalities = np.where(of_equalities > 0, of_equalities, unset)
    tolerance = float(min(of_equalities, default=_TOLERANCE))
    plain = _Pygmo(problem, objectives, equalities)
    restated = of_inequalities.any() or (of_equalities != tolerance).any()
    return {
        "objective": _WithinTolerances(plain, of_inequalities, of_equalities, tolerance) if restated else plain,
        "bounds": box,
        "integers": range(len(box) - optional("get_nix", 0), len(box)),
        "tolerance": tolerance,
        "objectives": objectives,
        "name": optional("get_name", type(problem).__name__),
    }
