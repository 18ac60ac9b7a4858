"""The exceptions that name a user's mistake, and the wording that they share."""

import difflib
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Any

GO_ON = 'set on_failure to "continue"'
"""The remedy for a failed evaluation, which the command line puts in its own words."""


class Error(ValueError):
    """A mistake that you can mend, such as a bad argument. The message names the cause.

    It is a `ValueError`, and the base class of `ScriptError`, `EvaluationError` and `StoreError`.

    Attributes
    ----------
    result : Result or None
        If the error stopped a run, the best that the run had found.

    Examples
    --------
    >>> try:
    ...     cgo.Problem(sum, {"width": (5, 1)})
    ... except cgo.Error as error:
    ...     print(error)
    variable width has a lower bound of 5, above its upper bound of 1
    """

    result: Any = None


class StoreError(Error):
    """A store, the file in which runs are kept, cannot be used as asked. Its contents are untouched.

    It may belong to another problem or algorithm, be in use by another process, or be no store at all.

    Attributes
    ----------
    result : Result or None
        If the error stopped a run, the best that the run had found.

    Examples
    --------
    >>> first = cgo.solve(cgo.Problem(sum, [(0, 1)]), "de", budget=10, seed=1, store="run.db")
    >>> try:
    ...     cgo.solve(cgo.Problem(sum, [(0, 2)]), "de", budget=10, seed=1, store="run.db")
    ... except cgo.StoreError as error:
    ...     print("its bounds changed" in str(error))
    True
    """


class EvaluationError(Error):
    """Your function raised an exception, crashed or ran out of time, and the run stopped.

    To count such points as failed and go on, pass `on_failure="continue"`.

    Parameters
    ----------
    message : str
        What went wrong.
    x : numpy.ndarray, optional
        The point at which it did.

    Attributes
    ----------
    x : numpy.ndarray or None
        The point. If a vectorized call failed, all of its points, one to a row.
    result : Result or None
        The best that the run had found.

    Examples
    --------
    >>> problem = cgo.Problem(lambda x: 1 / int(x[0]), [(0, 5)])
    >>> try:
    ...     cgo.solve(problem, "de", budget=10, x0=[[2], [0]])
    ... except cgo.EvaluationError as error:
    ...     print(error.x, error.result.f, type(error.__cause__).__name__)
    [0.] 0.5 ZeroDivisionError
    """

    def __init__(self, message: str, x: Any = None) -> None:
        super().__init__(message)
        self.x = x


def find_name(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` spells: exactly, or else in another letter case if only one does."""
    names = known if isinstance(known, dict) else tuple(known)
    return name if name in names else _by_folded_name(tuple(names)).get(name.casefold())


def match_labels(labels: Sequence[str], names: Collection[str]) -> dict[str, str]:
    """The name that each label spells. One in another letter case counts unless the name has an exact label."""
    matched = {label: name for name in names if (label := find_name(name, labels)) is not None}
    return matched | {name: name for name in names if name in labels}


@lru_cache(maxsize=32)
def _by_folded_name(names: tuple[str, ...]) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    for name in dict.fromkeys(names):
        found[name.casefold()] = None if name.casefold() in found else name
    return found


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that is most like `name`, if any is like it at all."""
    folded = {other.casefold(): other for other in known}
    found = difflib.get_close_matches(name.casefold()[:80], folded, n=1, cutoff=likeness)
    return folded[found[0]] if found else None


def suggest(name: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """A remedy for an unknown name: the nearest known one, or else the list."""
    names = list({other.casefold(): other for other in known}.values())
    if near := nearest(name, names, likeness):
        return f"did you mean `{near}`?"
    if not names:
        return "there are none to choose from"
    return "choose from " + ", ".join(names[:24]) + (", ..." if len(names) > 24 else "")


def pick_name(name: str, known: Iterable[str], what: str) -> str:
    """The known name that `name` spells, or an Error with a suggestion."""
    names = list(known)
    found = find_name(name, names)
    if found is None:
        raise Error(f"there is no {what} `{name}`; {suggest(name, names)}")
    return found
