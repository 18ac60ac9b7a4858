"""Runs a kernel as plain Python, with the arithmetic of its machine code.

NumPy's scalars already overflow and divide by zero as that does. So a copy of the function is made in which every real
number is one of them, `math` never raises, and a whole power is a product. Lines and names stay, for a debugger.
"""

import builtins
import math
from collections.abc import Callable, Hashable
from types import CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

_REAL = np.float64
_NO_WHOLE = -(2**63)
"""What the processor makes of a number that has no whole value in 64 bits."""


def _total(exact: Callable[..., float], special: np.ufunc) -> Callable[..., Any]:
    """The C library's function, as `math` has it. NumPy gives the infinity or NaN where that raises."""

    def function(*numbers: Any) -> Any:
        try:
            return _REAL(exact(*numbers))
        except (ValueError, OverflowError):
            return special(*map(_REAL, numbers))
        except TypeError:
            return special(*numbers)

    return function


def _whole(exact: Callable[..., Any]) -> Callable[..., Any]:
    def function(*numbers: Any) -> Any:
        if len(numbers) == 1 and isinstance(numbers[0], float | np.floating) and not math.fabs(numbers[0]) < 2.0**63:
            return _NO_WHOLE
        return exact(*numbers)

    return function


_SAME_NAME = ("sqrt", "exp", "expm1", "log", "log2", "log10", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_UFUNCS = {name: name for name in (*_SAME_NAME, "copysign")} | {"pow": "power"}
_UFUNCS |= {name: f"arc{name[1:]}" for name in ("asin", "acos", "atan", "atan2")}
_STAND_INS: dict[Any, Any] = {math.hypot: np.hypot, float: _REAL}
_STAND_INS |= {each: _whole(each) for each in (int, round, math.floor, math.ceil)}
for _name, _ufunc in _UFUNCS.items():
    _STAND_INS[getattr(math, _name)] = _total(getattr(math, _name), getattr(np, _ufunc))
    if _name != "pow":  # NumPy's own round differently from the C library's, which numba calls
        _STAND_INS[getattr(np, _ufunc)] = _STAND_INS[getattr(math, _name)]


class _Module:
    """`math` or NumPy, with the stand-ins."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, value := _stand_in(getattr(self._module, name)))
        return value


_MODULES = {module: _Module(module) for module in (math, np)}


class _Exponent(int):
    """A whole exponent. The machine code multiplies, which rounds differently from the C library's `pow`."""

    __array_ufunc__ = None  # so that NumPy leaves the operation to this class

    def __rpow__(self, base: Any) -> Any:  # type: ignore[override]
        result, left = 1, abs(self)
        while left:
            result, base, left = result * base if left & 1 else result, base * base if left > 1 else base, left >> 1
        return 1 / _REAL(result) if self < 0 else result


def _instructions(text: str) -> list[bytes]:
    code = compile(text, "", "eval").co_code
    return [code[place : place + 2] for place in range(0, len(code), 2)]


_LOAD_LARGE, _POWER = _instructions("base ** 1000")[2:4]
_LOAD_SMALL = _instructions("base ** 2")[2]
"""From Python 3.14, a small whole number is part of its instruction."""


def as_reals(value: Any) -> Any:
    """A value with NumPy's floats in place of Python's, within tuples too."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(as_reals, value))
    return _REAL(value) if type(value) is float else value


def _rewritten(code: CodeType) -> CodeType:
    constants = [_rewritten(each) if isinstance(each, CodeType) else as_reals(each) for each in code.co_consts]
    steps, at = bytearray(code.co_code), 0
    while (at := steps.find(_POWER, at + 1)) > 0:
        load, operand = steps[at - 2 : at] if at % 2 == 0 else (None, 0)
        exponent = constants[operand] if load == _LOAD_LARGE[0] else operand if load == _LOAD_SMALL[0] else None
        if type(exponent) is int and len(constants) < 256:
            steps[at - 2 : at] = _LOAD_LARGE[0], len(constants)
            constants.append(_Exponent(exponent))
    return code.replace(co_code=bytes(steps), co_consts=tuple(constants))


def _stand_in(value: Any) -> Any:
    if isinstance(value, ModuleType):
        return _MODULES.get(value, value)
    return _STAND_INS.get(value, value) if callable(value) and isinstance(value, Hashable) else as_reals(value)


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that some code names, and then those of the functions within it, each once."""
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in names_in(each))
    return list(dict.fromkeys([*code.co_names, *inner]))


_copies: WeakKeyDictionary[Any, Callable[..., Any]] = WeakKeyDictionary()


def interpreted(function: Any) -> Callable[..., Any]:
    """The copy of a kernel's function. Call it with NumPy's warnings off, and with `as_reals` of its arguments."""
    if function not in _copies:
        made: dict[Any, Callable[..., Any]] = {}
        _copy(function, made)
        _copies.update(made)  # only when all are complete, since another thread may call them at once
    return _copies[function]


def _copy(function: Any, made: dict[Any, Callable[..., Any]]) -> Callable[..., Any]:
    """Finds the copy, or adds it to `made` together with those of the kernels that it calls."""
    if found := _copies.get(function) or made.get(function):
        return found
    # Only the globals that it names: the others may include the function, which would then never be freed.
    known = function.__globals__
    space = {name: known[name] for name in ("__name__", "__builtins__") if name in known}
    copy = FunctionType(_rewritten(function.__code__), space, None, function.__defaults__, function.__closure__)
    made[function] = copy  # first, since it may call itself
    for name in names_in(function.__code__):
        if name in known or name in ("int", "float", "round"):
            value = known.get(name, getattr(builtins, name, None))
            is_kernel = isinstance(getattr(value, "py_func", None), FunctionType) and hasattr(value, "bind")
            space[name] = _copy(value.py_func, made) if is_kernel else _stand_in(value)
    return copy
