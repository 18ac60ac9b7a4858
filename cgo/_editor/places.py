"""Where a word stands: in which layer, case, row, clause and calls. The row need not parse."""

from dataclasses import dataclass, field
from itertools import islice, pairwise

from cgo._editor.text import Text
from cgo._language.parser import heading_of
from cgo._language.tokens import NAMES, Token, tokens_in


@dataclass
class Bracket:
    """A bracket that is open at the word."""

    sign: str
    callee: str
    """The rule or function whose arguments it holds, if any."""
    labels: list[str] = field(default_factory=lambda: [""])
    """For each argument up to the word's own, the name before its `=`, or nothing."""
    later: list[str] = field(default_factory=list)
    """The names of the arguments after the word's own."""


@dataclass
class Place:
    before: list[Token]
    """The tokens of the row that come before the word."""
    after: list[Token]
    above: list[Token] = field(default_factory=list)
    """The tokens of the previous row."""
    layer: str = ""
    """The heading above, such as `spec-g`."""
    case: str | None = None
    clause: str = ""
    """The last keyword outside brackets, or `->`."""
    brackets: list[Bracket] = field(default_factory=list)
    """The outermost first."""

    @property
    def opener(self) -> str:
        """The keyword that starts the row. A heuristic has none, and neither has a case's row that names one."""
        return self.before[0].keyword if self.before else ""

    @property
    def last(self) -> str:
        """The token just before the word."""
        return self.before[-1].text if self.before else ""

    def following(self, keyword: str) -> str:
        """The word after a keyword or a sign of the row, on either side."""
        pairs = (*pairwise(self.before), *pairwise(self.after))
        return next(
            (word.text for each, word in pairs if keyword == (each.keyword or each.text) and each.kind not in NAMES), ""
        )


def place_of(text: Text, word: Token) -> Place:
    """The place of one of a text's tokens."""
    row = text.row_at(word.start)
    place = Place([each for each in row if each.start < word.start], [each for each in row if each.start > word.start])
    earlier = [each for each in text.rows if each[1] < word.start]
    place.above = text.tokens(earlier[-1]) if earlier else []
    for first, *name in (islice(tokens_in(text.code, *each), 2) for each in earlier):
        if first.kind == "heading":
            place.layer, place.case = heading_of(first.text), None
        elif first.keyword == "case":
            place.case = name[0].text if name else ""
    for last, token in pairwise([word, *place.before]):
        _advance(place, last, token)
    if place.brackets:
        place.brackets[-1].later = _labels(place.after)
    return place


def _advance(place: Place, last: Token, token: Token) -> None:
    brackets = place.brackets
    if token.text == "->":
        place.clause, place.brackets = "->", []
    elif token.nesting > 0:
        brackets.append(Bracket(token.text, last.text if token.text == "(" and last.kind == "rule" else ""))
    elif not brackets:
        place.clause = token.keyword or place.clause
    elif token.nesting:
        brackets.pop()
    elif token.text == ",":
        brackets[-1].labels.append("")
    elif token.kind == "label":
        brackets[-1].labels[-1] = token.text


def _labels(tokens: list[Token]) -> list[str]:
    """The names of arguments up to the bracket that closes their call."""
    found, depth = [], 0
    for token in tokens:
        if (depth := depth + token.nesting) < 0 or token.text == "->":
            break
        found += [token.text] * (depth == 0 and token.kind == "label")
    return found
