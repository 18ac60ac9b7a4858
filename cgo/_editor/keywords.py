"""Which keywords may stand at a place. Within a row, the grammar itself is asked."""

import re

import lark

from cgo._editor.places import Place
from cgo._language import syntax
from cgo._language.repairs import CLAUSES, FORMS, HEADINGS, INNER, MEMBER_FORM
from cgo._language.script import LAYERS
from cgo._language.tables import row_parser
from cgo._language.tokens import Token

_ROWS = {"trait": syntax.Trait, "exchange": syntax.Exchange, "case": syntax.Case}
_ROWS |= dict.fromkeys(("agent", "group", "shared", "view", "peers"), syntax.Chunk)


def keywords_at(place: Place) -> list[str]:
    """At the start of a line, those that go on with the row above come first."""
    if place.brackets:
        return ["and", "or"] if place.before[-1].ends_value else []
    if place.before:
        return _next_in(place.before, place.after, place.case is not None)
    onward = [each for each in _next_in(place.above, [], place.case is not None) if each in CLAUSES]
    return [*onward, *(each for each in FORMS if _may_open(each, place)), *HEADINGS]


def _may_open(keyword: str, place: Place) -> bool:
    if keyword in ("use", "weights"):
        return place.case is not None
    if keyword in ("quality", "context"):
        return place.case is not None or place.layer in ("", "spec-f")
    return keyword not in _ROWS or place.layer in ("", LAYERS[_ROWS[keyword]])


def _next_in(before: list[Token], after: list[Token], in_case: bool) -> list[str]:
    """Those that the grammar accepts next, that this kind of row has, and that it does not have yet."""
    form = FORMS.get(before[0].keyword, MEMBER_FORM * in_case) if before else ""
    used = {each.keyword for each in (*before, *after)}
    words = [each for each in INNER if each in re.findall(r"\w+", form) and each not in used]
    words += ["and", "not"] * ("when" in used)
    patterns = _accepted(before) if words else []
    return [word for word in words if any(re.fullmatch(each, word) for each in patterns)]


def _accepted(tokens: list[Token]) -> list[str]:
    """The patterns of the keywords that may follow. What stands in brackets is left out, as it may be unfinished."""
    outline, depth = [], 0
    for token in tokens:
        depth += min(token.nesting, 0)
        outline += [token.text + " 1" * (token.nesting > 0)] * (depth == 0)
        depth += max(token.nesting, 0)
    try:
        parser = row_parser().parse_interactive(" ".join(outline))
        parser.exhaust_lexer()
    except lark.UnexpectedInput:
        return []
    terminals = map(row_parser().get_terminal, parser.accepts() - {"$END"})
    return [each.pattern.to_regexp() for each in terminals if each.priority]
