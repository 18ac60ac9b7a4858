"""`minimize`: SciPy's conventions in, an OptimizeResult out."""

import inspect
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from cgo._api import Name, solve
from cgo._components.arrays import Floats
from cgo._engine.results import Result
from cgo._errors import Error, suggest
from cgo._problems.functions import Function, ReturnError, real_numbers
from cgo._problems.model import Problem

_NOT_GIVEN: Any = object()
_INSTEAD = {
    "method": 'choose a script with algorithm=, such as "classic:DE2"',
    "strategy": 'choose a script with algorithm=, such as "classic:DE2"',
    "options": "give each option by its own name, such as maxfev=1000",
    "popsize": 'the population is a param of the script, as in algorithm="classic:DE2", params={"N": 40}',
}


@dataclass(frozen=True)
class _Constraint:
    """lower <= function(x, *args) <= upper."""

    function: Function
    lower: Any
    upper: Any
    args: tuple[Any, ...] = ()


def _read_constraint(given: Any, place: int) -> _Constraint:
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq") or not callable(given.get("fun")):
            raise Error(f'constraint {place} needs a "type" of "eq" or "ineq", and a function as "fun"')
        return _Constraint(given["fun"], 0.0, 0.0 if kind == "eq" else np.inf, _as_tuple(given.get("args", ())))
    if not hasattr(given, "lb"):
        raise Error(f"constraint {place} must be a dict, Bounds, a LinearConstraint or a NonlinearConstraint")
    function = given.A.dot if hasattr(given, "A") else getattr(given, "fun", np.asarray)
    return _Constraint(function, given.lb, given.ub)


def _as_tuple(args: Any) -> tuple[Any, ...]:
    return tuple(args) if isinstance(args, tuple | list) else (args,)


@dataclass(frozen=True)
class _Together:
    """SciPy's functions as one of ours, each called once for a point. Vectorized, SciPy's points are columns."""

    function: Function
    args: tuple[Any, ...]
    constraints: tuple[_Constraint, ...]
    with_gradient: bool

    def __call__(self, x: Floats) -> dict[str, Any]:
        f = self.function(x.T.copy(), *self.args)
        g, h = {}, {}
        for place, constraint in enumerate(self.constraints):
            name = f"constraint {place}"
            values = real_numbers(constraint.function(x.T.copy(), *constraint.args), name, True)
            values = values.ravel() if x.ndim == 1 else np.atleast_2d(values).T
            if {np.size(constraint.lower), np.size(constraint.upper)} - {1, values.shape[-1]}:
                limits = max(np.size(constraint.lower), np.size(constraint.upper))
                raise ReturnError(f"{name} returned {values.shape[-1]} values for a point, but has {limits} limits")
            lower, upper = (np.broadcast_to(limit, values.shape[-1]) for limit in (constraint.lower, constraint.upper))
            equal = lower == upper
            below, above = ~equal & (lower > -np.inf), ~equal & (upper < np.inf)
            g[name] = np.concatenate([lower[below] - values[..., below], values[..., above] - upper[above]], axis=-1)
            h[name] = values[..., equal] - lower[equal]
        return {"f": f[0] if self.with_gradient else f, "g": g, "h": h}


def _as_scipy(result: Result) -> Any:
    from scipy.optimize import OptimizeResult

    success = result.feasible and bool(np.isfinite(result.f)) and result.stop_reason not in ("callback", "interrupted")
    return OptimizeResult(
        x=result.x,
        fun=result.f,
        success=success,
        status=int(not success),
        message=result.message,
        nfev=result.evaluations,
        nit=result.cycles,
        maxcv=max(result.violated.values(), default=0.0),
        seed=result.seed,
    )


def _our_callback(callback: Function) -> Callable[[Result], Any]:
    """SciPy passes an OptimizeResult to an argument named `intermediate_result`, and otherwise the point."""
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:
        parameters = inspect.signature(lambda x: None).parameters

    needed = [each for each in parameters.values() if each.default is each.empty and each.kind < each.VAR_POSITIONAL]

    def call(result: Result) -> Any:
        try:
            if "intermediate_result" in parameters:
                return callback(intermediate_result=_as_scipy(result))
            return callback(result.x, 0.0) if len(needed) == 2 else callback(result.x)
        except StopIteration:
            return True

    return call


def _refuse_unknown(options: dict[str, Any]) -> None:
    if "maxiter" in options:
        raise Error("the length of a run is counted in evaluations: give maxfev in place of maxiter")
    known = {**(solve.__kwdefaults__ or {}), **(minimize.__kwdefaults__ or {})}
    for name in (name for name in options if name not in known):
        remedy = _INSTEAD.get(name) or suggest(name, known, likeness=0.75)
        raise TypeError(f"minimize() got an unexpected keyword argument {name!r}; {remedy}")


def minimize(
    fun: Function,
    bounds_or_x0: Any = None,
    args: Any = (),
    *,
    bounds: Any = _NOT_GIVEN,
    constraints: Any = (),
    integrality: Any = None,
    vectorized: bool = False,
    callback: Function | None = None,
    algorithm: Name = "default",
    tolerance: float = 1e-4,
    maxfev: int | None = None,
    rng: int | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    tol: float | None = None,
    disp: bool = False,
    **options: Any,
) -> Any:
    """`minimize(fun, bounds, ...)` in the manner of `scipy.optimize.differential_evolution`.

    It also serves as `scipy.optimize.minimize(fun, x0, bounds=..., method=cgo.minimize, options={...})`: when `bounds`
    is given by name, the second argument is x0. `options` are those of `solve`; `maxfev` and `rng` are SciPy's names
    for `budget` and `seed`. `tolerance` is for equalities. Derivatives and `tol` are accepted and not used.
    """
    if bounds is _NOT_GIVEN:
        bounds = bounds_or_x0
    elif bounds_or_x0 is not None:
        options["x0"] = bounds_or_x0
    if bounds is None:
        raise Error("minimize needs bounds: a finite (lower, upper) pair for each variable")
    if (
        np.iterable(bounds)
        and isinstance(bounds, Sized)
        and len(bounds)
        and all(isinstance(each, Real) for each in bounds)
    ):
        raise Error(
            "bounds are required: the second argument is a finite (lower, upper) pair for each variable, "
            "and a starting point is given as x0="
        )
    _refuse_unknown(options)
    if hasattr(bounds, "lb") and np.size(bounds.lb) == 1 and options.get("x0") is not None:
        bounds = [(bounds.lb.item(), bounds.ub.item())] * np.atleast_1d(options["x0"]).shape[-1]  # for every variable
    listed = constraints if isinstance(constraints, list | tuple) else [constraints] if constraints else []
    read = tuple(_read_constraint(each, place) for place, each in enumerate(listed))
    function = _Together(fun, args if isinstance(args, tuple) else (args,), read, jac is True)
    count = Problem(None, bounds).dimension
    if integrality is not None and np.size(integrality) not in (1, count):
        raise Error(f"integrality has {np.size(integrality)} flags, but there are {count} variables")
    integers = np.broadcast_to(np.asarray(False if integrality is None else integrality, dtype=np.bool_), count)
    problem = Problem(function, bounds, integers=integers, tolerance=tolerance, vectorized=vectorized, name="minimize")
    for ours, theirs in (("budget", maxfev), ("seed", rng)):
        if theirs is not None and options.setdefault(ours, theirs) is not theirs:
            raise Error(f"the {ours} is given twice: maxfev is SciPy's name for budget, and rng for seed")
    if callback is not None and not callable(callback):
        raise Error(f"callback must be a function, not {callback!r:.60}")
    result = solve(problem, algorithm, callback=callback and _our_callback(callback), **options)
    if disp:
        print(result.message)
    return _as_scipy(result)
