"""Kernels: functions on arrays that start in the interpreter, and that numba compiles once that pays."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, update_wrapper
from importlib import import_module
from typing import Any, Self, overload

import numpy as np

from cgo._components import tiers
from cgo._components.interpreter import interpreted
from cgo._components.tiers import CompileNotice, Tier

Step = Callable[[], Any]
"""What a rule hands the engine: one call that does the rule's work on arrays bound beforehand."""


class _MadeOnce:
    """As `functools.cached_property`, without the lock that it has in Python 3.11.

    A thread that compiles reads these attributes, so one that makes them must hold no lock as it waits to compile.
    """

    def __init__(self, make: Callable[[Any], Any]) -> None:
        self._make = make

    def __get__(self, owner: Any, _: object = None) -> Any:
        return self if owner is None else vars(owner).setdefault(self._make.__name__, self._make(owner))


class Kernel:
    """A function that can be compiled. Call it from Python or from another kernel, or `bind` it to its arrays."""

    def __init__(
        self, function: Callable[..., Any], allocates: bool = True, role: str = "part", **options: Any
    ) -> None:
        update_wrapper(self, function, updated=())
        # numba's inliner reads these two attributes from whatever a kernel calls.
        self.py_func = function
        self.targetoptions = options
        self.allocates, self.role = allocates, role
        self.shipped = (function.__module__ or "").partition(".")[0] in ("cgo", "cgo_toolbox")
        """Only our own kernels are known to give the same bits either way, so others start compiled."""
        self._tiers: dict[Any, Tier] = {}

    @property
    def options(self) -> dict[str, Any]:
        """What numba is told. Left unsaid, `fastmath` would be taken from whichever caller came first."""
        return {"error_model": "numpy", "fastmath": False, **self.targetoptions}

    def _jitted(self, role: str) -> Any:
        numba = load_numba()
        if private := _private():
            with suppress(AttributeError, TypeError, KeyError):  # numba's private parts have changed
                return private.dispatcher(self.py_func, self.options, self.allocates, role)
        return numba.njit(**self.options)(self.py_func)

    @_MadeOnce
    def dispatcher(self) -> Any:
        """numba's object for calls from Python."""
        return self._jitted("entry" if self.shipped else "any")

    @_MadeOnce
    def _part(self) -> Any:
        return self._jitted(self.role) if self.shipped else self.dispatcher

    @property
    def _numba_type_(self) -> Any:
        return load_numba().typeof(self._part)

    @_MadeOnce
    def _direct(self) -> Tier:
        return Tier(_Target(self))

    def __call__(self, *arguments: Any) -> Any:
        if self.shipped or tiers.mode() == tiers.INTERPRETED:
            return self._direct.call(*arguments)
        return self.dispatcher(*arguments)

    def __get__(self, *_: object) -> Self:
        """With this, `help` takes a kernel for a function, and shows its signature."""
        return self

    def __reduce__(self) -> Any:
        return partial(Kernel, allocates=self.allocates, role=self.role, **self.targetoptions), (self.py_func,)

    def _step(self, arguments: tuple[Any, ...], bound: bool) -> Callable[..., Any]:
        key = _fingerprint(arguments)
        if key not in self._tiers:
            self._tiers[key] = Tier(_Target(self, key))
        if not self.shipped and tiers.mode() != tiers.INTERPRETED:
            self._tiers[key].compile()
        return self._tiers[key].step(arguments, bound)

    def entry(self, *arguments: Any) -> Callable[..., Any]:
        """A function for arguments of exactly these types, which it does not look at again."""
        return self._step(arguments, bound=False)

    def bind(self, *arguments: Any) -> Step:
        """Make a step that calls this kernel on the same arguments each time.

        Parameters
        ----------
        *arguments : arrays, numbers, or tuples of them
            The kernel's arguments. Arrays are not copied, so each call sees what they hold by then.

        Returns
        -------
        Step
            A function without arguments.
        """
        return self._step(arguments, bound=True)


class _Target:
    """A kernel for the arguments that have some fingerprint, or else for any."""

    def __init__(self, kernel: Kernel, fingerprint: Any = None) -> None:
        self._kernel, self._fingerprint, self._latest = kernel, fingerprint, fingerprint

    def interpret(self, *arguments: Any) -> Any:
        self._latest = self._fingerprint or _fingerprint(arguments)
        return interpreted(self._kernel.py_func)(*arguments)

    def _signature(self) -> tuple[Any, ...]:
        return tuple(map(_type_of, self._latest[1:]))

    def compile(self) -> Callable[..., Any]:
        dispatcher = self._kernel.dispatcher
        return dispatcher.compile(self._signature()) if self._fingerprint else dispatcher

    def is_cached(self) -> bool:
        return is_cached(self._kernel.dispatcher, self._signature())

    def cost(self) -> float:
        return cost_of(self._kernel.py_func)


def cost_of(function: Any) -> float:
    """Roughly the seconds that it takes to compile a function and the helpers that it calls."""
    found = [function]
    for each in found:
        called = map(each.__globals__.get, each.__code__.co_names)
        found += {other.py_func for other in called if isinstance(other, Kernel)}.difference(found)
    return 0.1 + sum(len(each.__code__.co_code) for each in found) / 4000


def sequence(*steps: Step | None) -> Step:
    """Join several steps into one, which takes them in turn.

    Parameters
    ----------
    *steps : Step or None
        The steps. None is skipped.

    Returns
    -------
    Step
        The joined step. With no steps, it does nothing.

    Examples
    --------
    >>> from cgo.extend import sequence
    >>> step = sequence(lambda: print("mate"), None, lambda: print("mutate"))
    >>> step()
    mate
    mutate
    """
    flat = [each for step in steps if step is not None for each in _parts(step)]
    return flat[0] if len(flat) == 1 else partial(_take_each, flat)


def _parts(step: Step) -> list[Step]:
    """The steps of a sequence, so that nesting costs no time."""
    return step.args[0] if isinstance(step, partial) and step.func is _take_each else [step]


def is_plain(step: Step) -> bool:
    """Whether a step is only kernels and the engine's copying and evaluating. A rule in Python is a function."""
    return all(isinstance(each, partial) for each in _parts(step))


def _take_each(steps: list[Step]) -> None:
    for step in steps:
        step()


def _fingerprint(value: Any) -> Any:
    """Everything about a value that decides its type in numba. Our own kernels' arguments need no numba for it."""
    if isinstance(value, tuple):
        return type(value), *map(_fingerprint, value)
    if type(value) is np.ndarray:
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return np.ndarray, value.dtype, value.ndim, layout, not flags.writeable
    if isinstance(value, bool | float | np.number | np.bool_) or (type(value) is int and abs(value) < 2**63):
        return (type(value),)
    return type(value).__name__ if tiers.mode() == tiers.INTERPRETED else load_numba().typeof(value)


def _type_of(fingerprint: Any) -> Any:
    """numba's type for a fingerprint."""
    numba = load_numba()
    if not isinstance(fingerprint, tuple):
        return fingerprint
    kind, *parts = fingerprint
    if kind is np.ndarray:
        return numba.types.Array(numba.from_dtype(parts[0]), *parts[1:])
    if issubclass(kind, tuple):
        return numba.types.BaseTuple.from_types([*map(_type_of, parts)], kind)
    return numba.typeof(kind(0))


@overload
def kernel(function: Callable[..., Any]) -> Kernel: ...
@overload
def kernel(*, allocates: bool) -> Callable[[Callable[..., Any]], Kernel]: ...
def kernel(function: Callable[..., Any] | None = None, *, allocates: bool = False) -> Any:
    """Mark a function on arrays as one to be compiled with numba, and cached on disk.

    Use it as `@kernel` or `@kernel(allocates=True)`. A rule returns `my_kernel.bind(arguments...)` as its step. Machine
    code does not check its indices, so while you write a kernel set the environment variable `CGO_KERNELS=interpreted`,
    which runs it as Python.

    Parameters
    ----------
    function : callable
        A function in the part of Python that numba can compile.
    allocates : bool, default False
        Whether it makes arrays, even temporary ones as in `a + b`. Those need reference counts, which slow inner loops.

    Returns
    -------
    Kernel
        It can be called from Python or from another kernel, or bound to its arguments with `bind`.

    Examples
    --------
    >>> from cgo.extend import agents, kernel, lanes, normal, rule, stream
    >>> @kernel
    ... def shake(work, out, size):
    ...     for run, group in lanes(work):
    ...         for agent in agents(work, run, group):
    ...             out.x[run, group, agent, 0] += size * normal(stream(work, run, group))
    >>> @rule("mutate")
    ... def shake_first(site, size: float = 0.1):
    ...     "Add noise to the first variable."
    ...     return shake.bind(site.work, site.target, size)
    """
    make = partial(Kernel, allocates=allocates)
    return make if function is None else make(function)


def inline(function: Callable[..., Any]) -> Kernel:
    """Mark a small helper to be compiled into each kernel that calls it.

    Parameters
    ----------
    function : callable
        The helper. It must neither make an array nor return part of one.

    Returns
    -------
    Kernel
        The helper, for kernels to call. Its `py_func` is the plain function.

    Examples
    --------
    >>> from cgo.extend import inline
    >>> @inline
    ... def halfway(a, b):
    ...     return 0.5 * (a + b)
    >>> halfway.py_func(1.0, 2.0)
    1.5
    """
    return Kernel(function, allocates=False, forceinline=True)


def elementwise(function: Callable[..., Any]) -> Kernel:
    """As `inline`, for a helper that is one loop over some rows, which the compiler can then vectorise.

    Parameters
    ----------
    function : callable
        The helper. A row that it writes must overlap no other row that it is given.

    Returns
    -------
    Kernel
        The helper, for kernels to call. Its `py_func` is the plain function.

    Examples
    --------
    >>> from cgo.extend import elementwise
    >>> @elementwise
    ... def add_to(row, step):
    ...     for j in range(len(row)):
    ...         row[j] += step[j]
    >>> add_to.py_func(row := np.ones(2), np.array([1.0, 2.0]))
    >>> print(row)
    [2. 3.]
    """
    return Kernel(function, allocates=False, role="loop", forceinline=True)


def accessor(function: Callable[..., Any]) -> Kernel:
    """As `inline`, for a helper that returns part of an array, which no other helper may do.

    Parameters
    ----------
    function : callable
        The helper.

    Returns
    -------
    Kernel
        The helper, for kernels to call. Its `py_func` is the plain function.

    Examples
    --------
    >>> from cgo.extend import accessor
    >>> @accessor
    ... def filled(row, size):
    ...     return row[:size]
    >>> print(filled.py_func(np.arange(5), 2))
    [0 1]
    """
    return Kernel(function, inline="always")


def cfunc(function: Callable[..., Any], signature: Any) -> Any:
    """`function`, to be called by its `address` once its `compile()` has been. It is cached as kernels are."""
    options = {"error_model": "numpy"}
    if private := _private():
        with suppress(AttributeError, TypeError):  # numba's private parts have changed
            return private.cfunc(function, signature, options)
    return load_numba().cfunc(signature, **options)(function)


def is_cached(compiled: Any, signature: Any) -> bool:
    """Whether a dispatcher or a `cfunc` would find its machine code on disk."""
    return bool((private := _private()) and private.is_cached(compiled, signature))


@cache
def _private() -> Any:
    """What leans on numba's private parts, or None if that does not fit this version of numba."""
    try:
        return import_module("cgo._components.numba_private")
    except (ImportError, AttributeError, TypeError):
        return None


@cache
def load_numba() -> Any:
    """The numba module, set to announce the first compilation."""
    import numba
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if (started.data["dispatcher"].py_func.__module__ or "").startswith("cgo"):
                CompileNotice.give()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
    return numba
