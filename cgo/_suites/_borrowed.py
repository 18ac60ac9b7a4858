"""For suites whose functions come from another library: importing it, and reading the ranges in problems' names."""

import re
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from cgo._errors import Error

NUMBERS = r"\d{1,9}(?:\.\.\d{1,9})?(?:,\d{1,9}(?:\.\.\d{1,9})?)*"
"""A pattern for numbers and ranges with commas between, such as 1..5,8."""


def library(module: str, package: str, extra: str) -> ModuleType:
    """A module of the library that owns a suite, or an Error that says what to install."""
    try:
        return import_module(module)
    except ImportError as error:
        remedy = f"install CGO with its extra `{extra}`, or `pip install {package}`"
        raise Error(f"these problems come from {package}, which cannot be imported ({error}); {remedy}") from None


def numbers_among(written: str, known: Sequence[int], owner: str, what: str) -> list[int]:
    """The known numbers that `written` lists or spans, each once. The ends of a range must themselves be known."""
    chosen: list[int] = []
    for piece in written.split(","):
        ends = [int(end) for end in re.split(r"\.\.", piece)]
        for end in (end for end in ends if end not in known):
            raise Error(f"{owner} has no {what} {end}; choose from {spelt(known)}")
        if ends[0] > ends[-1]:
            raise Error(f"the range {piece} is empty; write {ends[-1]}..{ends[0]}")
        chosen += known[known.index(ends[0]) : known.index(ends[-1]) + 1]
    return list(dict.fromkeys(chosen))


def spelt(numbers: Sequence[int]) -> str:
    """Ascending numbers as a problem's name writes them: 1..5, or 2,3,5."""
    unbroken = len(numbers) > 1 and numbers[-1] - numbers[0] == len(numbers) - 1
    return f"{numbers[0]}..{numbers[-1]}" if unbroken else ",".join(map(str, numbers))
