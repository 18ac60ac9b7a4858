"""Reads users' values without losing what `numpy.asarray` would: a masked array's mask, and the labels of pandas."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cgo._errors import Error

_NUMBERS = frozenset([float, int, np.float64])


def unmasked(value: Any) -> Any:
    """`value` with NaN for each entry that is masked or is pandas' NA, in lists and tuples too."""
    if isinstance(value, list | tuple):
        return value if _NUMBERS.issuperset(map(type, value)) else [unmasked(each) for each in value]
    if not hasattr(value, "__array__"):
        return np.nan if _is_na(value) else value
    array = np.asanyarray(value)
    if type(array) is not np.ndarray and np.ma.is_masked(array):
        data = np.ma.getdata(array)
        array = np.where(np.ma.getmaskarray(array), np.nan, data if data.dtype.kind in "fiu" else data.astype(object))
    if array.dtype.kind == "O":
        array = np.frompyfunc(_entry, 1, 1)(array)
    return np.asarray(array)


def _is_na(value: Any) -> bool:
    return "pandas" in sys.modules and value is sys.modules["pandas"].NA


def _entry(value: Any) -> Any:
    return np.nan if _is_na(value) or value is np.ma.masked else value


def labels_of(value: Any) -> list[str]:
    """The names on a DataFrame's columns, a Series' entries or a named tuple's fields. Row numbers are not names."""
    if isinstance(value, tuple):
        return list(getattr(value, "_fields", ()))
    if not hasattr(value, "to_numpy"):
        return []
    labels = list(getattr(value, "columns" if is_table(value) else "index", ()))
    return labels if all(isinstance(each, str) for each in labels) and len(set(labels)) == len(labels) else []


def is_table(value: Any) -> bool:
    """Whether this is a DataFrame."""
    return hasattr(value, "to_numpy") and len(getattr(value, "shape", ())) == 2


def in_order(given: Any, names: Sequence[str], what: str) -> Any:
    """Values that are labelled by `names`, put in that order. Those that bear none of the names go by their place."""
    labels = list(given) if isinstance(given, Mapping) else labels_of(given)
    if not isinstance(given, Mapping) and (
        not labels or {label.casefold() for label in labels}.isdisjoint(map(str.casefold, names))
    ):
        return given
    if set(labels) != set(names):
        raise Error(f"{what} names {', '.join(map(str, labels)):.300}, but should name {', '.join(names):.300}")
    if is_table(given):
        return given[list(names)]
    return [getattr(given, name) if isinstance(given, tuple) else given[name] for name in names]
