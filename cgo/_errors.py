"""The exceptions that name a user's mistake, and the wording that they share."""

import difflib
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

GO_ON = 'set on_failure to "continue"'
"""The remedy for a failed evaluation, which the command line puts in its own words."""


class Error(ValueError):
    """Something that the caller can mend. The message names the cause."""

    result: Any = None
    """If a run was under way, the best of what it had done."""


class StoreError(Error):
    """A store cannot be used as asked. Its contents are untouched."""


class EvaluationError(Error):
    """The user's function failed at `x`."""

    def __init__(self, message: str, x: Any = None) -> None:
        super().__init__(message)
        self.x = x


def find_name(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` spells: exactly, or else in another letter case if only one does."""
    names = known if isinstance(known, dict) else tuple(known)
    return name if name in names else _by_folded_name(tuple(names)).get(name.casefold())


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
