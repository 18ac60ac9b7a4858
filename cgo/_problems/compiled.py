"""Benchmark functions. Once compiled they are called by address, so that one kernel serves them all."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgo._components.interpreter import interpreted
from cgo._components.kernels import cfunc, cost_of, is_cached, kernel, load_numba
from cgo._components.tiers import Tier
from cgo._problems.functions import numbered

Pointer = Any
"""A C pointer to float64: it can be indexed, but has no length and no slices."""


@dataclass(frozen=True)
class Compiled:
    """`function(x, out, data)` writes the objectives, then the inequalities, then the equalities to `out`.

    `data` holds the instance's constants. If the function is noisy, `noise` standard normal deviates follow the
    variables in `x`. The function must be defined at the top of a module, and must not call BLAS, whose rounding
    depends on the size of a batch.
    """

    function: Callable[[Pointer, Pointer, Pointer], None]
    inequalities: int = 0
    equalities: int = 0
    data: NDArray[np.float64] = field(default_factory=lambda: np.zeros(1))
    noise: int = 0

    def names(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The names of the inequalities and of the equalities."""
        return numbered["g", 0, self.inequalities], numbered["h", 0, self.equalities]


Evaluating = Callable[[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64], int], None]
"""Given each row's task, the points, the table for their values and a count: evaluates so many rows."""


class _Constants(NamedTuple):
    """The `data` of several tasks, end to end, and where each task's begins."""

    start: NDArray[np.int64]
    data: NDArray[np.float64]


class _Functions:
    """The functions of several tasks. A `Tier` decides whether they are interpreted or compiled."""

    def __init__(self, functions: tuple[Callable[..., None], ...]) -> None:
        self._functions = functions

    def interpret(self, constants: _Constants, tasks: Any, points: Any, values: Any, count: int) -> None:
        for row, task in enumerate(tasks[:count].tolist()):
            interpreted(self._functions[task])(points[row], values[row], constants.data[constants.start[task] :])

    def compile(self) -> Callable[..., None]:
        _define_call()
        addresses = np.array([_address(each) for each in self._functions], dtype=np.int64)
        table, wholes = np.zeros((1, 1)), np.zeros(1, dtype=np.int64)
        like = addresses, _Constants(wholes, table[0]), wholes, table, table, 0
        return partial(_call_each.dispatcher.compile(tuple(map(load_numba().typeof, like))), addresses)

    def is_cached(self) -> bool:
        return all(is_cached(_callback(each), _signature()) for each in self._functions)

    def cost(self) -> float:
        return sum(map(cost_of, set(self._functions)))


@cache
def _tier(*functions: Callable[..., None]) -> Tier:
    return Tier(_Functions(functions))


def evaluating(functions: list[Compiled], points: NDArray[np.float64]) -> Evaluating:
    """A function that evaluates these tasks. Its tables must be C-contiguous, and about as large as `points`."""
    data = [np.asarray(each.data, dtype=np.float64).ravel() for each in functions]
    constants = _Constants(np.cumsum([0, *map(len, data[:-1])]), np.concatenate(data))
    read = np.broadcast_to(0.0, (len(points), points.shape[1] + max(map(len, data))))  # as large as what a call reads
    return partial(_tier(*(each.function for each in functions)).step((read,), bound=False), constants)


def _signature() -> Any:
    numba = load_numba()
    return numba.void(*[numba.types.CPointer(numba.float64)] * 3)


@cache
def _callback(function: Callable[..., None]) -> Any:
    return cfunc(function, _signature())


def _address(function: Callable[..., None]) -> int:
    callback = _callback(function)
    if callback.address is None:
        callback.compile()
    return int(callback.address)


def _call(address: int, x: Any, out: Any, data: Any) -> None:
    """Call the function at `address` on three arrays. It exists only inside kernels."""
    raise NotImplementedError


@cache
def _define_call() -> None:
    from llvmlite import ir
    from numba import extending, types

    @extending.intrinsic
    def call(typing: Any, address: Any, x: Any, out: Any, data: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arrays = zip(signature.args[1:], values[1:], strict=True)
            pointers = [context.make_array(kind)(context, builder, value).data for kind, value in arrays]
            function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
            builder.call(builder.inttoptr(values[0], function.as_pointer()), pointers)
            return context.get_dummy_value()

        return types.none(address, x, out, data), emit

    @extending.overload(_call, inline="always")
    def _(address, x, out, data):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return lambda address, x, out, data: call(address, x, out, data)


@kernel
def _call_each(addresses: Any, constants: _Constants, tasks: Any, points: Any, values: Any, count: int) -> None:
    known, address, data = -1, 0, constants.data
    for row in range(count):
        if tasks[row] != known:
            known = tasks[row]
            address, data = addresses[known], constants.data[constants.start[known] :]
        _call(address, points[row], values[row], data)
