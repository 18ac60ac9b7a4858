"""Splits any text into the words of a script, for highlighting and editing. Unlike the parser, it refuses nothing."""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import Literal, NamedTuple

from cgo._language.parser import code_of, folded, spans
from cgo._language.repairs import FORMS, HEADING, INNER, MEMBER_CLAUSES

Kind = Literal["heading", "keyword", "defined", "rule", "label", "name", "number", "string", "sign", "comment"]
NAMES = ("defined", "rule", "label", "name")
"""The kinds of name: one that its row defines, a rule or a function, what stands before `=` in a call, and others."""
DEFINING = ("param", "trait", "agent", "group", "shared", "view", "peers", "exchange", "case")
"""The keywords that a new name follows."""
RULE_AFTER = {
    **{word: (word,) for word in ("groups", "quality", "context", "weights", "update")},
    **dict.fromkeys(("when", "and", "not"), ("condition",)),
    "init": ("init", "chunk"),
    "within": ("neighbourhood",),
    "through": ("frame",),
    "exchange": ("exchange",),
    "": ("generate",),
}
"""The kinds of rule that follow each keyword. The row of a heuristic has none."""

_TOKEN = re.compile(
    r"(?P<comment>#.*)|(?P<name>[^\W\d]\w*)|(?P<number>([0-9]+(_[0-9]+)*(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?)"
    r"|(?P<sign>->|\*\*|[<>=!]=|\S)"
)
_HEADING = re.compile(f"{HEADING}:?", re.IGNORECASE)
_STRING = re.compile("[\"\u201c'\u2018][^\"\u201d'\u2019\n]*[\"\u201d'\u2019]?")
_CASE_NAME = re.compile(r"\w[\w.+-]*")
_FOLLOWING = re.compile(r"\s*(==|\w+|\S|)")


class Token(NamedTuple):
    kind: Kind
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def keyword(self) -> str:
        """The word in lower case, or nothing if this is no keyword."""
        return folded(self.text) if self.kind == "keyword" else ""

    @property
    def nesting(self) -> int:
        """1 for an opening bracket, -1 for a closing one, and otherwise 0."""
        return (self.text in ("(", "[")) - (self.text in (")", "]"))

    @property
    def ends_value(self) -> bool:
        """Whether an operator or a keyword must come next, and no name."""
        return self.kind in (*NAMES, "number", "string") or self.nesting < 0 or self.keyword in ("cheap", "expensive")


def row_ranges(text: str) -> Iterator[tuple[int, int]]:
    """Where the lines of each row start and end, as the parser divides them."""
    starts = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
    return ((starts[first], starts[last] - 1) for first, last in spans(code_of(text)))


def tokens_in(text: str, start: int, end: int) -> Iterator[Token]:
    """The tokens of the row text[start:end]. No word is reserved, so its place decides whether it is a keyword."""
    row = _Row()
    while found := _TOKEN.search(text, start, end):
        token = row.read(found, end)
        start = token.end
        yield token


class _Row:
    """What has been read of a row so far."""

    def __init__(self) -> None:
        self._last: Token | None = None
        self._opener = self._clause = ""
        self._depth = 0

    def read(self, found: re.Match[str], end: int) -> Token:
        if found["comment"]:
            return Token("comment", found[0], found.start())
        token = self._whole(found, end) or Token(self._kind(found, end), found[0], found.start())
        self._opener = self._opener if self._last else token.keyword
        self._clause = self._clause if self._depth else token.keyword or ("->" if token.text == "->" else self._clause)
        self._depth = 0 if token.text == "->" else max(0, self._depth + token.nesting)
        self._last = token
        return token

    def _whole(self, found: re.Match[str], end: int) -> Token | None:
        """A token that may have signs inside: a heading, the name of a script or that of a case."""
        forms: dict[str | None, tuple[Kind, re.Pattern[str]]] = {
            None: ("heading", _HEADING),
            "include": ("string", _STRING),
            "case": ("defined", _CASE_NAME),
            "extends": ("name", _CASE_NAME),
        }
        form = forms.get(self._last and self._last.keyword)
        whole = form and form[1].match(found.string, found.start(), end)
        return Token(form[0], whole[0], whole.start()) if form and whole else None

    def _kind(self, found: re.Match[str], end: int) -> Kind:
        if not found["name"]:
            return "number" if found["number"] else "sign"
        following = _FOLLOWING.match(found.string, found.end(), end)
        word, after = folded(found[0]), folded(following[1]) if following else ""
        if self._is_keyword(word, after):
            return "keyword"
        if self._last is None:
            return "defined" if after == "=" else "name"
        if self._last.keyword in DEFINING:
            return "defined"
        if self._depth:
            return "rule" if after == "(" else "label" if after == "=" else "name"
        takes_rule = self._clause in RULE_AFTER and self._opener != "trait" and not self._last.ends_value
        return "rule" if after == "(" or takes_rule else "name"

    def _is_keyword(self, word: str, after: str) -> bool:
        if self._last is None:  # a heuristic may be called `trait`
            is_member = after in ("=", *MEMBER_CLAUSES)
            return word in FORMS and not (word == "trait" and is_member)
        if self._last.ends_value:
            return word in (("and", "or") if self._depth else INNER)
        if self._depth:
            return word == "not" and self._last.text != "." and (after == "(" or after[:1].isalnum() or "_" in after)
        before = self._last.keyword
        return (word, before) in (("not", "when"), ("not", "and"), ("cheap", "of"), ("expensive", "of"))
