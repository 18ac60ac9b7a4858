"""Calls to a user's functions, and the checks on what they return."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import iadd
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from cgo._errors import Error
from cgo._problems.containers import is_table, labels_of, unmasked


class Unary(Protocol):
    """A function of one argument, such as a point. As a Callable, mypy would refuse `lambda x, k=k: ...`."""

    def __call__(self, x: Any, /) -> Any: ...


Function = Callable[..., Any]
Constraints = Unary | Iterable[Unary] | Mapping[str, Unary] | None
_FLOATS = frozenset([float, np.float64])
_DOUBLE = np.dtype(np.float64)
_PLAIN = (float, np.ndarray)
"""The types that are most often returned. Testing for them first saves the slow test for a Mapping."""
_NUMBER = re.compile(r"[ghx]\[\d+\]")
_ROWS_IN_A_TUPLE = (
    "the objective returned a tuple with a row for each point. Return a list or an array: for a batch with as many "
    "points as objectives, a tuple is read as one column for each objective"
)
_CONVENTION = "return a number instead: an inequality holds when g(x) <= 0, and an equality when h(x) = 0"


class ReturnError(Error):
    """A function returned something unusable. That is a fault of the program, not a failed evaluation."""


class Output(NamedTuple):
    """The objectives, inequalities and equalities of one point (a list) or of many (one to a row), side by side."""

    values: Any
    inequalities: tuple[str, ...]
    equalities: tuple[str, ...]


class _Numbered(dict[tuple[str, int, int], tuple[str, ...]]):
    """The names g[0], g[1], ..., kept so that they are not spelt out again for every point."""

    def __missing__(self, key: tuple[str, int, int]) -> tuple[str, ...]:
        label, first, count = key
        self[key] = tuple(f"{label}[{first + index}]" for index in range(count))
        return self[key]


numbered = _Numbered()


def same_names(one: Sequence[Sequence[str]], other: Sequence[Sequence[str]]) -> bool:
    """Whether two lists of groups of names can mean the same things. A number such as g[0] agrees with any name.

    A store may hold under numbers what is now known by the labels of a Series or a DataFrame.
    """
    return list(map(len, one)) == list(map(len, other)) and all(
        a == b or bool(_NUMBER.fullmatch(a)) != bool(_NUMBER.fullmatch(b))
        for group, other_group in zip(one, other, strict=True)
        for a, b in zip(group, other_group, strict=True)
    )


@dataclass(frozen=True)
class Functions:
    """An objective, and its constraints as (name, function) pairs. Those with an empty name are numbered.

    A store recognises a problem by walking its attributes, so a call must not add or change any.
    """

    objective: Function
    inequalities: tuple[tuple[str, Function], ...]
    equalities: tuple[tuple[str, Function], ...]
    objectives: int
    vectorized: bool

    def __call__(self, x: NDArray[np.float64]) -> Output:
        """Evaluate one point, or one to a row if vectorized. Each function gets its own copy, and may spoil it."""
        returned = self.objective(x.copy())
        lone = self.vectorized and self.objectives == 1 and not (self.inequalities or self.equalities)
        if lone and type(returned) is np.ndarray and returned.dtype is _DOUBLE and returned.shape == x.shape[:1]:
            return tuple.__new__(Output, (returned[:, None].copy(), (), ()))
        read = _Rows(len(x)) if self.vectorized else _point
        g = h = None
        if not isinstance(returned, _PLAIN):
            returned, g, h = self._split(returned)
        usual = isinstance(returned, float) and self.objectives == 1 and read is _point
        parts = [[returned] if usual else read(returned, "the objective", self.objectives)]
        inequalities = () if g is None else _add(g, "", "g", (), read, parts)
        for name, function in self.inequalities:
            inequalities = _add(function(x.copy()), name, "g", inequalities, read, parts)
        equalities = () if h is None else _add(h, "", "h", (), read, parts)
        for name, function in self.equalities:
            equalities = _add(function(x.copy()), name, "h", equalities, read, parts)
        values = np.concatenate(parts, axis=1) if self.vectorized else reduce(iadd, parts)
        return tuple.__new__(Output, (values, inequalities, equalities))  # Output(...) costs a call in Python

    def _split(self, returned: Any) -> tuple[Any, Any, Any]:
        """The f, g and h of a function that returns them together."""
        if not isinstance(returned, tuple | Mapping):
            labels = _names_on(returned, self.vectorized)
            if len(labels) <= self.objectives or "f" not in map(str.lower, labels):
                return returned, None, None
            returned = {label: returned[label] for label in labels}
        if isinstance(returned, Mapping):
            parts = {str(key).lower(): value for key, value in returned.items()}
            if not names_parts(parts):
                raise ReturnError(f"the objective returned the keys {list(returned)}; use f, and g or h if needed")
            return parts["f"], parts.get("g"), parts.get("h")
        if type(returned) is not tuple and names_parts(labels_of(returned)):
            named = {label.lower(): value for label, value in zip(labels_of(returned), returned, strict=True)}
            if self.objectives == 1 or np.ndim(named["f"]) > self.vectorized:
                return named["f"], named.get("g"), named.get("h")
        if len(returned) in (2, 3) and (self.objectives == 1 or np.ndim(returned[0]) > self.vectorized):
            return returned[0], returned[1], returned[2] if len(returned) == 3 else None
        if self.vectorized and len(returned) == self.objectives and np.ndim(returned[0]) == 1:
            return np.column_stack(unmasked(returned)), None, None
        if self.vectorized and self.objectives > 1 and len(returned) and np.shape(returned[0]) == (self.objectives,):
            warnings.warn(_ROWS_IN_A_TUPLE, RuntimeWarning, stacklevel=1)
        return returned, None, None


def names_parts(labels: Iterable[str]) -> bool:
    """Whether some keys or fields are f and perhaps g or h, in any order and letter case."""
    return {"f"} <= set(map(str.lower, labels)) <= {"f", "g", "h"}


def _names_on(returned: Any, vectorized: bool) -> list[str]:
    """The labels of a Series for one point, or of a DataFrame for many. A Series for many is labelled by point."""
    return labels_of(returned) if hasattr(returned, "to_numpy") and is_table(returned) == vectorized else []


def _add(
    returned: Any, name: str, label: str, names: tuple[str, ...], read: Function, parts: list[Any]
) -> tuple[str, ...]:
    """Add the values of a constraint to `parts`, and give `names` with theirs."""
    if read is _point and not name and type(returned) is np.ndarray and returned.dtype is _DOUBLE:
        parts.append(returned.ravel().tolist())  # the usual case, in the fewest steps
        return names + numbered[label, len(names), returned.size]
    if read is _point and not name and type(returned) is list and _FLOATS.issuperset(map(type, returned)):
        parts.append(returned.copy())
        return names + numbered[label, len(names), len(returned)]
    if not isinstance(returned, _PLAIN) and isinstance(returned, Mapping):
        for key, value in returned.items():
            names = _add(value, str(key), label, names, read, parts)
        return names
    part = read(returned, f"constraint {name or label}", None)
    parts.append(part)
    count = len(part) if isinstance(part, list) else part.shape[1]
    if not name:
        return names + (tuple(_names_on(returned, read is not _point)) or numbered[label, len(names), count])
    return names + ((name,) if count == 1 else numbered[name, 0, count])


def real_numbers(returned: Any, what: str, constraint: bool) -> NDArray[np.float64]:
    """A copy of what a function returned, as floats, with NaN for what is masked or missing."""
    try:
        array = np.asarray(unmasked(returned))
    except ValueError:
        raise ReturnError(f"{what} returned values of unequal lengths") from None
    if constraint and _has_truth_values(returned, array):
        raise ReturnError(f"{what} returned True or False; {_CONVENTION}")
    try:
        if array.dtype.kind in "fiub" or (array.dtype.kind == "O" and None not in array.ravel().tolist()):
            return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ReturnError(f"{what} returned {returned!r:.80}, but real numbers are needed")


def _has_truth_values(returned: Any, array: NDArray[Any]) -> bool:
    if isinstance(returned, list | tuple):
        return any(isinstance(each, bool) or getattr(each, "dtype", None) == np.bool_ for each in returned)
    if array.dtype.kind == "O":
        return any(isinstance(each, bool | np.bool_) for each in array.flat)
    return array.dtype.kind == "b" and array.size > 0


def _point(returned: Any, what: str, count: int | None) -> list[float]:
    if isinstance(returned, float):
        values = [returned]
    elif type(returned) is np.ndarray and returned.dtype is _DOUBLE and returned.ndim == 1:
        values = returned.tolist()
    elif type(returned) is list and _FLOATS.issuperset(map(type, returned)):
        values = returned.copy()
    else:
        values = real_numbers(returned, what, count is None).ravel().tolist()
    if count is not None and len(values) != count:
        hint = f"; for several objectives, say objectives={len(values)}" if count == 1 and values else ""
        raise ReturnError(f"{what} returned {len(values)} values, but {count} expected{hint}")
    return values


@dataclass(frozen=True)
class _Rows:
    """Reads what a vectorized function returned for `n` points."""

    n: int

    def __call__(self, returned: Any, what: str, count: int | None) -> NDArray[np.float64]:
        array = real_numbers(returned, what, count is None)
        if array.ndim < 2 and array.size == self.n and count in (1, None):
            return array.reshape(self.n, 1)
        if array.shape == (0,) and count is None:
            return np.empty((self.n, 0))
        if array.ndim == 2 and len(array) == self.n and count in (array.shape[1], None):
            return array
        expected = f"({self.n},)" if count == 1 else f"({self.n}, {count or 'k'})"
        raise ReturnError(f"{what} returned shape {array.shape}, but {expected} is expected: one point to a row")


def read_constraints(given: Constraints, what: str) -> tuple[tuple[str, Function], ...]:
    """Check what the user gave as `inequalities` or `equalities`."""
    if given is None:
        return ()
    if isinstance(given, Mapping):
        pairs = tuple((str(name), function) for name, function in given.items())
    else:
        pairs = tuple(("", each) for each in ([given] if callable(given) or not isinstance(given, Iterable) else given))
    if not all(callable(function) for _, function in pairs):
        raise Error(f"{what} must be a function, a list of functions or a dict of named functions")
    return pairs
