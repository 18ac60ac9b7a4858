"""`minimize`: SciPy's conventions in, an OptimizeResult out."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass
from numbers import Real
from typing import Any, Unpack

import numpy as np

from cgo._api import solve
from cgo._components.arrays import Floats
from cgo._engine.results import Result
from cgo._errors import Error, suggest
from cgo._options import Name, SciPyOptions
from cgo._problems.containers import in_order, is_table
from cgo._problems.functions import Function, ReturnError, real_numbers
from cgo._problems.model import Problem
from cgo._problems.variables import Variables, read_variables

_NOT_GIVEN: Any = object()
_INSTEAD = {
    "method": 'choose a script with algorithm=, such as "classic:DE2"',
    "strategy": 'choose a script with algorithm=, such as "classic:DE2"',
    "options": "give each option by its own name, such as maxfev=1000",
    "popsize": 'the population is a param of the script, as in algorithm="classic:DE2", params={"N": 40}',
    "mutation": "F is set in the script, or through params= if the script has it as a param",
    "recombination": "CR is set in the script, or through params= if the script has it as a param",
}
_UNUSED = ("atol", "polish", "updating")
"""Options of `differential_evolution` that concern only how it goes about its own search."""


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
        args = given.get("args", ())
        args = tuple(args) if isinstance(args, list) else _arguments(given["fun"], args)
        return _Constraint(given["fun"], 0.0, 0.0 if kind == "eq" else np.inf, args)
    if not hasattr(given, "lb"):
        raise Error(f"constraint {place} must be a dict, Bounds, a LinearConstraint or a NonlinearConstraint")
    function = given.A.dot if hasattr(given, "A") else getattr(given, "fun", np.asarray)
    return _Constraint(function, given.lb, given.ub)


def _arguments(function: Function, args: Any) -> tuple[Any, ...]:
    """What follows x in a call.

    Of anything but a tuple, `differential_evolution` passes the items and `scipy.optimize.minimize` the whole. The
    function's signature tells which is meant; where its named arguments take either, it gets the whole.
    """
    if isinstance(args, tuple):
        return args
    if args is not None and not (np.iterable(args) and isinstance(args, Sized)):
        return (args,)
    items = () if args is None else tuple(args)
    if not _takes(function, len(items)):
        return (args,)
    if not _takes(function, 1) or (isinstance(args, list) and _takes(function, 255)):
        return items
    if isinstance(args, list) and len(items) > 1:
        warnings.warn("args is a list, and is passed as one argument; give a tuple to pass its items", stacklevel=3)
    return (args,)


def _takes(function: Function, count: int) -> bool:
    """Whether the function is known to take x and `count` further arguments."""
    try:
        inspect.signature(function).bind(*[None] * (1 + count))
    except (TypeError, ValueError):
        return False
    return True


@dataclass(frozen=True)
class _Together:
    """SciPy's functions as one of ours, each called once for a point. Vectorized, SciPy's points are columns."""

    function: Function
    args: tuple[Any, ...]
    constraints: tuple[_Constraint, ...]
    with_gradient: bool

    def __call__(self, x: Floats) -> dict[str, Any]:
        f = self.function(x.T.copy(), *self.args)
        f = f[0] if self.with_gradient else f
        if x.ndim == 2 and getattr(f, "shape", None) == (1, len(x)):
            f = f.T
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
        return {"f": f, "g": g, "h": h}


def _as_scipy(result: Result) -> Any:
    from scipy.optimize import OptimizeResult

    finished = result.stop_reason not in ("callback", "interrupted", "idle")
    success = result.feasible and bool(np.isfinite(result.f)) and finished
    worst = max(result.violated.values(), default=0.0)
    return OptimizeResult(
        x=result.x,
        fun=result.f,
        success=success,
        status=int(not success),
        message=result.message,
        nfev=result.evaluations,
        nit=result.cycles,
        maxcv=worst,
        constr_violation=worst,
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


def _refuse_unknown(options: Mapping[str, Any]) -> None:
    if "maxiter" in options:
        raise Error("the length of a run is counted in evaluations: give maxfev in place of maxiter")
    known = {**(solve.__kwdefaults__ or {}), **(minimize.__kwdefaults__ or {})}
    for name in (name for name in options if name not in known and name not in (*_UNUSED, "init")):
        remedy = _INSTEAD.get(name) or suggest(name, known, likeness=0.75)
        raise TypeError(f"minimize() got an unexpected keyword argument {name!r}; {remedy}")


def _read_bounds(bounds: Any, x0: Any) -> Any:
    """One pair of limits stands for every variable of x0."""
    if bounds is None:
        raise Error("minimize needs bounds: a finite (lower, upper) pair for each variable")
    listed = np.iterable(bounds) and isinstance(bounds, Sized) and not is_table(bounds)
    if listed and len(bounds) and all(isinstance(each, Real) for each in bounds):
        raise Error(
            "bounds are required: the second argument is a finite (lower, upper) pair for each variable, "
            "and a starting point is given as x0="
        )
    if x0 is not None and np.size(getattr(bounds, "lb", ())) == 1:
        bounds = [(bounds.lb.item(), bounds.ub.item())]
    if x0 is not None and isinstance(bounds, list | tuple) and len(bounds) == 1:
        return bounds * np.atleast_1d(x0).shape[-1]
    return bounds


def _read_integrality(integrality: Any, names: tuple[str, ...]) -> Any:
    flags = False if integrality is None else in_order(integrality, names, "integrality")
    if np.size(flags) not in (1, len(names)):
        raise Error(f"integrality has {np.size(flags)} flags, but there are {len(names)} variables")
    return np.broadcast_to(np.asarray(flags, dtype=np.bool_), len(names))


def _read_starts(variables: Variables, x0: Any, init: Any, clip: bool) -> Floats | None:
    """As in SciPy, starts are rounded where they must be whole, and `init` is clipped to the bounds."""
    if isinstance(init, str):
        raise Error(f"init={init!r} is chosen in the script, by a chunk's init rule; here init takes only points")
    low, high = variables.bounds().T
    rounded = [variables.whole[place] and place not in variables.choices for place in range(len(variables))]
    tables = []
    for what, given, clipped in (("x0", x0, clip), ("init", init, True)):
        if given is not None:
            rows = variables.rows(given, what)
            rows = np.where(rounded, np.rint(rows), rows)
            tables.append(rows.clip(low, high) if clipped else rows)
    return np.vstack(tables) if tables else None


def minimize(
    fun: Function,
    bounds_or_x0: Any = None,
    args: Any = (),
    *,
    bounds: Any = _NOT_GIVEN,
    constraints: Any = (),
    integrality: Any = None,
    log: Any = None,
    vectorized: bool = False,
    callback: Function | None = None,
    algorithm: Name = "default",
    tolerance: float = 1e-4,
    maxfev: int | None = None,
    rng: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    tol: float | None = None,
    disp: bool = False,
    **options: Unpack[SciPyOptions],
) -> Any:
    """Minimise a function with the arguments and the result of `scipy.optimize.differential_evolution`.

    It also serves as a method of SciPy: `scipy.optimize.minimize(fun, x0, bounds=..., method=cgo.minimize)`.

    Parameters
    ----------
    fun : callable
        `fun(x, *args)` gives the value to minimise.
    bounds_or_x0 : sequence or Bounds
        A finite (lower, upper) pair for each variable. If `bounds` is given by name, this is instead a point to start
        from, which is clipped to them.
    args : tuple
        Further arguments of `fun`.
    bounds : sequence or Bounds, optional
        The bounds, by name.
    constraints : constraint or list of them
        SciPy's NonlinearConstraint, LinearConstraint, Bounds, or a dict with "type" and "fun".
    integrality : sequence of bool, optional
        Which variables are whole numbers.
    log : list or bool, optional
        Which variables to search on a logarithmic scale, as for `Problem`.
    vectorized : bool
        `fun` and the constraints take many points at once, one to a column.
    callback : callable, optional
        Called after each cycle, as SciPy calls it. The run stops if it returns True or raises StopIteration.
    algorithm : str or path
        As for `solve`.
    tolerance : float
        How far from its value an equality may be.
    maxfev : int, optional
        SciPy's name for `budget`.
    rng : int or numpy.random.Generator, optional
        SciPy's name for `seed`.
    jac, hess, hessp, tol : optional
        Not used, except that `jac=True` says that `fun` returns its gradient beside its value.
    disp : bool
        Print the outcome at the end.
    **options
        Any of `solve`, and `init` for an array of points to start from. SciPy's `atol`, `polish` and `updating` are
        accepted and not used.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With x, fun, success, status, message, nfev, nit, maxcv, constr_violation and seed.

    Examples
    --------
    >>> found = cgo.minimize(lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2, [(-5, 5), (-5, 5)], maxfev=100, rng=1)
    >>> found.x.round(3).tolist(), found.nfev, found.success
    ([1.0, 2.0], 100, True)
    """
    _refuse_unknown(options)
    given: dict[str, Any] = {name: value for name, value in options.items() if name not in _UNUSED}
    as_method = bounds is not _NOT_GIVEN and bounds_or_x0 is not None
    x0, init = bounds_or_x0 if as_method else given.get("x0"), given.pop("init", None)
    bounds = _read_bounds(bounds_or_x0 if bounds is _NOT_GIVEN else bounds, x0)
    integers = _read_integrality(integrality, read_variables(bounds, None).names)
    given["x0"] = _read_starts(read_variables(bounds, integers), x0, init, clip=as_method)
    listed = constraints if isinstance(constraints, list | tuple | set) else [constraints] if constraints else []
    read = tuple(_read_constraint(each, place) for place, each in enumerate(listed))
    args = (args,) if as_method and not isinstance(args, tuple) else _arguments(fun, args)
    function = _Together(fun, args, read, jac is True)
    problem = Problem(
        function, bounds, integers=integers, log=log, tolerance=tolerance, vectorized=vectorized, name="minimize"
    )
    if isinstance(rng, np.random.SeedSequence | np.random.BitGenerator | list | tuple | np.ndarray):
        rng = np.random.default_rng(rng)
    for ours, theirs in (("budget", maxfev), ("seed", rng)):
        if theirs is not None and given.setdefault(ours, theirs) is not theirs:
            raise Error(f"the {ours} is given twice: maxfev is SciPy's name for budget, and rng for seed")
    if callback is not None and not callable(callback):
        raise Error(f"callback must be a function, not {callback!r:.60}")
    result = solve(problem, algorithm, callback=callback and _our_callback(callback), **given)
    if disp:
        print(result.message)
    return _as_scipy(result)
