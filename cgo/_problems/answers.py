"""Finds the answer in what a program printed, with numbers as C, Fortran, awk and R write them."""

import contextlib
import json
import math
import re
from typing import Any

from cgo._errors import EvaluationError

_MOST_OBJECTS = 1000
_OPENING = re.compile(r"^[ \t]*(\{)", re.MULTILINE)
_KEY_F = re.compile(r"""["'][fF]["']\s*:|\{\s*[fF]\s*:""")
_STRING_OR_WORD = re.compile(r'"(?:\\.|[^"\\\n])*"|[^\s"{}\[\],:]+')
_NAN = re.compile(r"[-+]?(nan[qs]?(\(\w*\))?|na|1\.#(ind|[qs]nan)0*(e\+0+)?)")
_INFINITY = re.compile(r"[-+]?1\.#inf0*(e\+0+)?")
# Fortran writes D or Q for E, and leaves the letter out of an exponent of three digits.
_FORTRAN = re.compile(r"([-+]?[\d.]+)[dq]([-+]?\d+)|([-+]?\d*\.\d*)([-+]\d{3})")


def read_answer(text: str) -> Any:
    """The last object with an `f` that starts a line and lies within no other such, or else the last line.

    If that object cannot be read, the evaluation has failed: an earlier one would be the value of an unfinished state.
    """
    last_key = max((key.start() for key in _KEY_F.finditer(text)), default=-1)
    starts = [opening.start(1) for opening in _OPENING.finditer(text, 0, last_key + 1)]
    for start in reversed(starts[-_MOST_OBJECTS:]):
        if (found := _object_at(text, start)) is None:
            raise _no_answer(text[start : start + 200])
        if "f" in found or "F" in found:
            return _without_nulls(_answer_around(text, start, starts) or found)
    last_line = text.rpartition("\n")[2]
    for part in (text, _as_json(last_line)):
        with contextlib.suppress(ValueError, RecursionError):
            return _without_nulls(json.loads(part))
    if text.startswith("["):
        with contextlib.suppress(ValueError, RecursionError):
            return _without_nulls(json.loads(_as_json(text)))
    raise _no_answer(text[-200:])


def _no_answer(printed: str) -> EvaluationError:
    return EvaluationError(f'the program must print JSON such as {{"f": 1.5}}, but printed {printed!r}')


def _object_at(text: str, start: int) -> dict[str, Any] | None:
    with contextlib.suppress(ValueError, RecursionError):
        return json.JSONDecoder().raw_decode(text, start)[0]
    with contextlib.suppress(ValueError, RecursionError):
        return json.JSONDecoder().raw_decode(_as_json(text[start:]))[0]
    return None


def _answer_around(text: str, inner: int, starts: list[int]) -> dict[str, Any] | None:
    """The outermost object with an `f` that holds the one at `inner`. In indented JSON, list items start lines too."""
    found, indent = None, inner - text.rfind("\n", 0, inner)
    for start in reversed(starts[: starts.index(inner)]):
        if (column := start - text.rfind("\n", 0, start)) < indent:
            indent, outer = column, _object_at(text, start) or {}
            if ("f" in outer or "F" in outer) and _object_at(text[:inner], start) is None:
                found = outer
    return found


def _as_json(text: str) -> str:
    """`text` with each number outside a string spelt as Python's JSON reader takes it."""

    def respell(word: re.Match[str]) -> str:
        try:
            return json.dumps(_number(word[0].lower()))
        except (ValueError, OverflowError):
            return word[0]

    return _STRING_OR_WORD.sub(respell, text)


def _number(word: str) -> float:
    if _NAN.fullmatch(word):
        return math.nan
    if _INFINITY.fullmatch(word):
        return -math.inf if word.startswith("-") else math.inf
    if fortran := _FORTRAN.fullmatch(word):
        return float("e".join(filter(None, fortran.groups())))
    if "_" in word:  # Python would read the label 1_2 as twelve
        raise ValueError(word)
    return float.fromhex(word) if "0x" in word and "p" in word else float(word)


def _without_nulls(value: Any) -> Any:
    """JSON has no NaN, so null stands for it."""
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nulls(item) for item in value]
    return math.nan if value is None else value
