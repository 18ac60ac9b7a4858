"""Problem objects of pymoo and pygmo, read as they are. Neither library is imported unless its object arrives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgo._errors import Error
from cgo._problems.model import Multitask, Problem


def as_problem(given: Any) -> Any:
    """`given` as a Problem or Multitask."""
    if isinstance(given, Problem | Multitask):
        return given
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
        wanted = [key for key, count in counts.items() if count]
        if x.dtype.kind == "f" and _all_whole(self.problem):
            x = x.astype(self.problem.vtype)
        return dict(self.problem.evaluate(x, return_values_of=wanted, return_as_dictionary=True))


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


def _from_pymoo(problem: Any) -> Problem:
    common = {"objectives": problem.n_obj, "name": type(problem).__name__}
    if getattr(problem, "vars", None):
        bounds = {name: _mixed_bounds(variable) for name, variable in problem.vars.items()}
        whole = [variable.vtype is not float for variable in problem.vars.values()]
        return Problem(_PymooMixed(problem), bounds, integers=whole, **common)
    if problem.xl is not None and problem.xu is not None:
        box = np.column_stack([problem.xl, problem.xu])
    elif problem.vtype is bool:
        box = np.tile([0, 1], (problem.n_var, 1))
    else:
        raise Error("the pymoo problem has no bounds; set its xl and xu")
    return Problem(_Pymoo(problem), box, integers=_all_whole(problem), vectorized=not problem.elementwise, **common)


@dataclass(frozen=True)
class _Pygmo:
    """pygmo lists the objectives, then the equalities, then the inequalities."""

    problem: Any
    objectives: int
    equalities: int

    def __call__(self, x: NDArray[np.float64]) -> dict[str, Any]:
        values = np.asarray(self.problem.fitness(x), dtype=np.float64)
        first, second = self.objectives, self.objectives + self.equalities
        return {"f": values[:first], "h": values[first:second], "g": values[second:]}


def _from_pygmo(problem: Any) -> Problem:
    def told(method: str, default: Any) -> Any:
        return getattr(problem, method)() if hasattr(problem, method) else default

    box = np.column_stack(problem.get_bounds())
    objectives, equalities = told("get_nobj", 1), told("get_nec", 0)
    # pygmo's default tolerance is 0, which no search meets; one that the user set is kept.
    tolerances = [each for each in getattr(problem, "c_tol", ())[:equalities] if each > 0]
    return Problem(
        _Pygmo(problem, objectives, equalities),
        box,
        integers=range(len(box) - told("get_nix", 0), len(box)),
        tolerance=min(tolerances, default=1e-4),
        objectives=objectives,
        name=told("get_name", type(problem).__name__),
    )
