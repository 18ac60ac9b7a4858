"""A compiled loop around a user's numba functions, so that a batch costs one call from Python."""

import contextlib
import sys
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from cgo._components.arrays import Floats
from cgo._components.kernels import load_numba
from cgo._execution.interrupts import abandonable
from cgo._problems.functions import Functions, Output, names_parts

WORTH_COMPILING = 200_000
"""Calls from Python that cost about as much as compiling the loop. The values are the same either way."""
_calls: WeakKeyDictionary[Any, int] = WeakKeyDictionary()
"""How many points each numba objective has been given, over all runs."""


class Accelerator:
    """Takes over from Python once enough points have been evaluated, if every function is numba's."""

    def __init__(self, source: Any) -> None:
        self._source, self._functions = source, []
        if isinstance(source, Functions) and "numba" in sys.modules:
            functions = [source.objective, *(each for _, each in source.inequalities + source.equalities)]
            if all(map(load_numba().extending.is_jitted, functions)):
                self._functions = functions

    @abandonable
    def evaluate(self, points: Floats, names: Any) -> Output | None:
        """The values at as many of the first points as raise nothing. The caller evaluates the rest."""
        if not self._functions:
            return None
        _calls[self._functions[0]] = calls = _calls.get(self._functions[0], 0) + len(points)
        if names is None or calls < WORTH_COMPILING:
            return None
        values = np.empty((len(points), self._source.objectives + len(names[0]) + len(names[1])))
        filled = np.zeros(len(points), dtype=np.int64)
        for place, function in enumerate(self._functions):
            with contextlib.suppress(Exception):  # Python meets the same fault at the same point, and reports it
                _loop(function)(points, values, filled)
            if place == 0 and len(self._functions) > 1 and filled[0] != self._source.objectives:
                break  # constraints come from the objective and from elsewhere, so they would be out of order
        whole = filled == values.shape[1]
        count = len(points) if whole.all() else int(whole.argmin())
        if not whole.any():
            self._functions = []
        return Output(values[:count], *names) if count else None


def _store(value: Any, row: Floats, at: int) -> int:
    """Write a number, a sequence or a tuple of them to `row` from `at`. It exists only in compiled code."""
    raise NotImplementedError


@cache
def _define_store() -> None:
    numba = load_numba()

    def number(value, row, at):  # type: ignore[no-untyped-def]  # numba compares the signatures, annotations too
        if at < len(row):
            row[at] = value
        return at + 1

    def each(value, row, at):  # type: ignore[no-untyped-def]
        for item in value:
            at = _store(item, row, at)
        return at

    @numba.extending.overload(_store)
    def _(value, row, at):  # type: ignore[no-untyped-def]
        if isinstance(value, numba.types.DictType):
            return None
        fields = [*map(str.lower, getattr(value, "fields", ()))] if isinstance(value, numba.types.BaseTuple) else []
        if names_parts(fields) and fields != sorted(fields):
            return None  # Python reads them by name
        if value == numba.types.none or (isinstance(value, numba.types.BaseTuple) and len(value) == 0):
            return lambda value, row, at: at
        if isinstance(value, numba.types.Tuple):
            return lambda value, row, at: _store(value[1:], row, _store(value[0], row, at))
        return number if isinstance(value, numba.types.Number) else each


@cache
def _loop(function: Any) -> Any:
    _define_store()

    def loop(points: Floats, values: Floats, filled: Any) -> None:
        x = np.empty(points.shape[1])
        for row in range(len(points)):
            for column in range(len(x)):
                x[column] = points[row, column]
            filled[row] = _store(function(x), values[row], filled[row])

    return load_numba().njit(loop)
