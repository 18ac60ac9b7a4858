"""Remedies that are mechanical edits carry them as data, so that an editor can apply them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, Self

from cgo._errors import nearest, suggest
from cgo._language import syntax
from cgo._language.diagnostics import Where

KEPT = "\0"
"""In the new text of a change, it stands for the text that is replaced."""
Part = Literal["characters", "tokens", "item", "clause", "size", "opener", "row", "above", "below", "top"]


class Change(NamedTuple):
    """Put `new` in place of a part of the script.

    | Part | Is |
    |---|---|
    | characters | those from `where` up to `last` |
    | tokens | the one at `where`, or those through the one at `last` with the brackets that they need |
    | item | the entry of a list or the argument at `where`, with its comma |
    | clause | the keyword at or before `where`, and what follows up to the next |
    | size | the square brackets around `where`, and what they hold |
    | opener, row | the first word of the row at `where`; all of the row |
    | above, below, top | a new row beside that one; a new first row |
    """

    part: Part
    where: Where
    new: str = ""
    last: Where | None = None


class Fix(NamedTuple):
    """One way to follow a remedy."""

    title: str
    changes: tuple[Change, ...]


class Remedy(str):
    """The words of a remedy, with the fixes that carry it out."""

    fixes: tuple[Fix, ...]

    def __new__(cls, words: str, *fixes: Fix | None) -> Self:
        remedy = super().__new__(cls, words)
        remedy.fixes = tuple(filter(None, fixes))
        return remedy


def fixes_of(remedy: str) -> tuple[Fix, ...]:
    """The fixes of any remedy. One in plain words has none."""
    return remedy.fixes if isinstance(remedy, Remedy) else ()


def fix(title: str, part: Part, where: Where, new: str = "") -> Fix:
    """A fix of one change."""
    return Fix(title, (Change(part, where, new),))


def respelling(where: Where, word: str) -> Fix:
    """Write another word at a place."""
    return fix(f"Write `{word}`", "tokens", where, word)


def rewriting(written: syntax.Expression, new: str) -> Fix:
    """Write something else in place of an expression, or with KEPT around it."""
    text = syntax.text_of(written)
    shown = new.replace(KEPT, text if len(text) <= 30 else "...")
    return Fix(f"Write `{shown}`", (Change("tokens", written.where, new, _last_place(written)),))


def _last_place(written: syntax.Expression) -> Where:
    if isinstance(written, syntax.Attribute):
        return written.name.where
    inside = syntax.parts(written)
    return _last_place(inside[-1]) if inside else written.where


def removal(part: Part, name: syntax.Name) -> Fix:
    """Remove the item, clause or row that a name starts."""
    return fix(f"Remove this `{name.text}`", part, name.where)


def did_you_mean(where: Where, word: str, before: str = "") -> Remedy:
    """The remedy when it is clear what should stand at a place."""
    return Remedy(f"{before}did you mean `{word}`?", respelling(where, word))


def respell(name: syntax.Name | syntax.Call, known: Iterable[str], likeness: float = 0.6, words: str = "{}") -> Remedy:
    """As `suggest`, with a fix if a known name is near. The suggestion is put into `words`."""
    known = list(known)
    near = nearest(name.text, known, likeness)
    return Remedy(words.format(suggest(name.text, known, likeness)), respelling(name.where, near) if near else None)


def choices(where: Where, names: Iterable[str]) -> Remedy:
    """The remedy for an ambiguous name."""
    words = "write " + " or ".join(f"`{each}`" for each in names)
    return Remedy(words, *(respelling(where, each) for each in names))


def keep_one(part: Part, name: syntax.Name, before: str = "", removable: bool = True) -> Remedy:
    """The remedy for what is given twice."""
    return Remedy(f"{before}keep one of the two", removal(part, name) if removable else None)
