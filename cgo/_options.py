"""The options that `solve`, `repeat`, `bench` and `Optimizer` share, as types for a checker and an editor."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

import numpy as np

from cgo._engine.results import Result
from cgo._errors import suggest


class _Array(Protocol):
    """An array of NumPy, or a table or column of pandas."""

    def __array__(self) -> Any: ...


class _Executor(Protocol):
    @property
    def submit(self) -> Callable[..., Any]: ...


class _Pool(Protocol):
    @property
    def map(self) -> Callable[..., Any]: ...


Name = str | os.PathLike[str]
Number = float | np.integer | np.floating
"""A count may be written as 1e5."""
Numbers = Sequence[Number] | Mapping[str, Number] | _Array
Target = Number | Numbers | Literal["optimum"]
Starts = Number | Mapping[str, Number] | _Array | Sequence[Number | Numbers | Sequence[Numbers] | None]
Seed: TypeAlias = "int | np.integer | np.random.Generator | np.random.RandomState"
Workers = int | np.integer | str | _Executor | _Pool | Callable[..., Any]
Params = Mapping[str, Number]
Sweep = Mapping[str, Number | Iterable[Number]]
Callback = Callable[[Result], object]
OnFailure = Literal["stop", "continue"]


class _Search(TypedDict, total=False):
    budget: Number | None
    seed: "Seed | None"
    target: Target | None
    patience: Number | None
    time_limit: Number | None
    x0: Starts | None
    cache: bool | None
    store: Name | None


class _Evaluating(TypedDict, total=False):
    workers: Workers | None
    on_failure: OnFailure
    timeout: Number | None
    progress: bool


class RunOptions(_Search, total=False):
    """Of an Optimizer, whose caller evaluates the points."""

    callback: Callback | None


class Options(RunOptions, _Evaluating, total=False):
    """Of `solve`, `repeat` and `bench`."""


class SciPyOptions(_Search, _Evaluating, total=False):
    """Of `minimize`, whose callback is SciPy's."""

    params: Params | None
    init: Starts | None
    atol: object
    polish: object
    updating: object


def refuse_unknown(options: Mapping[str, Any], function: Callable[..., Any]) -> None:
    """A misspelt option is a TypeError, as it is in a function that lists its arguments."""
    known = [*Options.__annotations__, *(function.__kwdefaults__ or ())]
    for name in (name for name in options if name not in known):
        raise TypeError(f"unexpected keyword argument {name!r}; {suggest(name, known)}")
