"""A problem's variables: their names, their bounds, and which of them are whole, logarithmic or from a set."""

import math
import warnings
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, Protocol, SupportsFloat

import numpy as np
from numpy.typing import NDArray

from cgo._errors import Error, suggest
from cgo._problems.containers import in_order, is_table, labels_of, unmasked

MOST_VARIABLES = 100_000
_MOST_CHOICES = 1_000_000
_WIDEST = 1e300
_ENDS = (("lower", "upper"), ("low", "high"), ("min", "max"), ("lb", "ub"))


class _ScipyBounds(Protocol):
    @property
    def lb(self) -> Any: ...
    @property
    def ub(self) -> Any: ...


class _Pandas(Protocol):
    def to_numpy(self) -> Any: ...


Bounds = Iterable[Iterable[SupportsFloat]] | Mapping[str, object] | _ScipyBounds | _Pandas
"""What a user may give as `bounds`."""
Marks = Iterable[int | str | np.integer | np.bool_] | bool | None
"""What a user may give as `integers` or `log`."""


@dataclass(frozen=True)
class Variables:
    """`lower` and `upper` bound what is searched: the value itself, or its place in the set for one in `choices`."""

    names: tuple[str, ...]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    whole: NDArray[np.bool_]
    choices: dict[int, NDArray[np.float64]]
    log: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.names)

    def bounds(self) -> NDArray[np.float64]:
        """The least and greatest value of each variable, one variable to a row."""
        bounds = np.column_stack([self.lower, self.upper])
        for index, values in self.choices.items():
            bounds[index] = values[0], values[-1]
        return bounds

    def combinations(self) -> float:
        """How many points there are: infinitely many, unless every variable is whole, from a set or fixed."""
        countable = self.whole | (self.lower == self.upper)
        return math.prod(np.where(countable, self.upper - self.lower + 1, np.inf).tolist())

    def rows(self, points: Any, what: str) -> NDArray[np.float64]:
        """One point or many, as sequences or by name, as a table with one point to a row."""
        if isinstance(points, list | tuple) and not labels_of(points):
            points = [in_order(point, self.names, what) for point in points]
        elif isinstance(points, Mapping):
            points = [in_order(points, self.names, what)]
        else:
            points = in_order(points, self.names, what)
        try:
            table = np.array(unmasked(points), dtype=np.float64, ndmin=2)
        except (TypeError, ValueError):
            raise Error(f"{what} must be numbers: one point, or one point to a row") from None
        if table.ndim != 2 or table.shape[1] != len(self):
            raise Error(f"{what} has shape {np.shape(points)}, but the problem has {len(self)} variables")
        return table

    def searched(self, points: NDArray[np.float64], what: str) -> NDArray[np.float64]:
        """`points` with places for the values of sets. A value that its variable cannot take is refused."""
        places = points.copy()
        for index, (name, (low, high)) in enumerate(zip(self.names, self.bounds(), strict=True)):
            column, choices = points[:, index], self.choices.get(index)
            wrong, why = ~((column >= low) & (column <= high)), f"outside its bounds [{low:g}, {high:g}]"
            if not wrong.any() and choices is not None:
                wrong, why = ~np.isin(column, choices), "not one of its values"
                places[:, index] = np.searchsorted(choices, column)
            elif not wrong.any() and self.whole[index]:
                wrong, why = column != np.rint(column), "not a whole number"
            if np.isnan(column).any():
                raise Error(f"{what} gives variable {name} no value: it is NaN, masked or missing")
            if wrong.any():
                raise Error(f"{what} gives variable {name} the value {column[wrong][0]:g}, which is {why}")
        return places


def read_variables(bounds: Any, integers: Any, log: Any = None) -> Variables:
    """Check what the user gave as `bounds`, `integers` and `log`."""
    if is_table(bounds):
        bounds = _bounds_in_table(bounds)
    elif hasattr(bounds, "to_numpy") and labels_of(bounds):
        bounds = dict(bounds)
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(unmasked(bounds.lb), unmasked(bounds.ub)))
    if isinstance(bounds, str | Set) or not np.iterable(bounds):
        raise Error("bounds must be one (lower, upper) pair for each variable, in a list or by name in a dict")
    entries = list(bounds.values() if isinstance(bounds, Mapping) else bounds)
    if not 1 <= len(entries) <= MOST_VARIABLES:
        raise Error(f"a problem has from 1 to {MOST_VARIABLES:,} variables, but bounds has {len(entries):,}")
    names = tuple(map(str, bounds)) if isinstance(bounds, Mapping) else tuple(f"x[{i}]" for i in range(len(entries)))
    whole, logarithmic = _marked(integers, names, "integers"), _marked(log, names, "log")
    limits, choices = np.empty((2, len(names))), {}
    for index, (name, entry) in enumerate(zip(names, entries, strict=True)):
        if isinstance(entry, Set | range):
            choices[index] = _choices(name, entry)
            limits[:, index], whole[index] = (0, len(choices[index]) - 1), True
        else:
            limits[:, index] = _interval(name, entry, whole[index])
        if logarithmic[index]:
            _check_logarithmic(name, limits[0, index], index in choices)
    if len(names) == 2 and (limits[0] == limits[1]).all() and limits[0, 0] < limits[0, 1] and names[0] == "x[0]":
        remedy = "bounds is a (lower, upper) pair for each variable, and not (all lower bounds, all upper bounds)"
        warnings.warn(f"these bounds fix both variables, at {limits[0].tolist()}; {remedy}", stacklevel=1)
    return Variables(names, limits[0], limits[1], whole, choices, logarithmic)


def _bounds_in_table(table: Any) -> Any:
    """The pairs of a DataFrame, whose rows or columns are labelled as the two ends, by name if it has names."""
    for turned in (table, table.T):
        columns = {label.casefold(): label for label in labels_of(turned)}
        for ends in (ends for ends in _ENDS if columns.keys() >= set(ends)):
            pairs, names = turned[[columns[end] for end in ends]].to_numpy(), labels_of(turned.T)
            return dict(zip(names, pairs, strict=True)) if names else pairs
    if labels_of(table) or labels_of(table.T):
        raise Error("a DataFrame of bounds needs a row for each variable, and the columns `lower` and `upper`")
    return table.to_numpy()


def _marked(given: Any, names: tuple[str, ...], what: str) -> NDArray[np.bool_]:
    """The variables that the argument `what` marks: by name, by place, or with a flag for each or for all."""
    if given is None or _are_flags([given]):
        return np.full(len(names), bool(given))
    if isinstance(given, Mapping) or (hasattr(given, "to_dict") and dict(given).keys() & set(names)):
        flags = dict(given)
        if _are_flags(flags.values()):
            return _listed([key for key, flag in flags.items() if flag], names, what)
        if _are_bits(flags.values()) and not all(flags.values()):
            raise Error(f"{what} gives the variables 0 or 1, which is ambiguous: write True or False for each")
    listed = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if listed and _are_flags(listed):
        if len(listed) != len(names):
            raise Error(f"{what} has {len(listed)} flags, but the problem has {len(names)} variables")
        return np.array(listed, dtype=np.bool_)
    if len(listed) == len(names) and _are_bits(listed) and listed != list(range(len(names))):
        raise Error(
            f"{what}={[int(each) for each in listed]!s:.60} is ambiguous: write True or False for each variable, "
            "or list the places of the ones that you mean in ascending order"
        )
    return _listed(listed, names, what)


def _are_flags(values: Iterable[Any]) -> bool:
    return all(isinstance(each, bool | np.bool_) for each in values)


def _are_bits(values: Iterable[Any]) -> bool:
    return all(isinstance(each, int | np.integer) and each in (0, 1) for each in values)


def _listed(listed: list[Any], names: tuple[str, ...], what: str) -> NDArray[np.bool_]:
    """A flag for each variable, from a list of names and places."""
    marked = np.zeros(len(names), dtype=np.bool_)
    for each in listed:
        if isinstance(each, str) and each not in names:
            raise Error(f"{what} names `{each}`, which is not a variable; {suggest(each, names)}")
        index = names.index(each) if isinstance(each, str) else each
        if isinstance(index, bool) or not isinstance(index, int | np.integer) or not -len(names) <= index < len(names):
            raise Error(f"{what} holds {each!r}, but the variables are numbered 0 to {len(names) - 1}")
        marked[index] = True
    return marked


def _check_logarithmic(name: str, lower: float, from_set: bool) -> None:
    if from_set:
        raise Error(
            f"variable {name} cannot be on a log scale: it takes its values from a set, "
            "and those are searched by their order, however they are spaced"
        )
    if lower <= 0:
        raise Error(f"variable {name} is on a log scale, so its bounds must be positive, but it can be {lower:g}")


def _choices(name: str, entry: Any) -> NDArray[np.float64]:
    if not 1 <= len(entry) <= _MOST_CHOICES:
        raise Error(f"variable {name} has {len(entry):,} values to choose from; give from 1 to {_MOST_CHOICES:,}")
    if not all(isinstance(value, int | float | np.number) and math.isfinite(value) for value in entry):
        raise Error(f"the values of variable {name} must be finite numbers; number other choices 0, 1, 2, ...")
    return np.unique(np.array(list(entry), dtype=np.float64))


def _interval(name: str, entry: Any, whole: bool) -> tuple[float, float]:
    try:
        low, high = map(float, () if isinstance(entry, str | Mapping) else unmasked(entry))
    except (TypeError, ValueError, OverflowError):
        wanted = "a (lower, upper) pair of finite numbers, or a set of values in braces"
        if isinstance(entry, list | tuple) and len(entry) > 2:
            wanted += f" such as {{{', '.join(map(str, entry[:4])):.60}{', ...' * (len(entry) > 4)}}}"
        raise Error(f"variable {name} needs {wanted}, not {entry!r:.80}") from None
    if not (abs(low) <= _WIDEST and abs(high) <= _WIDEST):
        finite = math.isfinite(low) and math.isfinite(high)
        needed = f"a bound's magnitude is at most {_WIDEST:g}" if finite else "the search needs finite ones"
        raise Error(f"variable {name} has bounds [{low:g}, {high:g}], but {needed}")
    if low > high:
        raise Error(f"variable {name} has a lower bound of {low:g}, above its upper bound of {high:g}")
    if whole and math.ceil(low) > math.floor(high):
        raise Error(f"integer variable {name} has an empty range: no whole number lies in [{low:g}, {high:g}]")
    return (math.ceil(low), math.floor(high)) if whole else (low, high)
