"""What a row that does not parse was meant to be: the forms of rows, and the small edits that might mend one."""

import difflib
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

FORMS = {
    "include": 'include "NAME"',
    "param": "param NAME = NUMBER",
    "agents": "agents NUMBER",
    "cycles": "cycles NUMBER",
    "budget": "budget NUMBER",
    "groups": "groups RULE",
    "quality": "quality RULE",
    "context": "context RULE, ...",
    "weights": "weights RULE",
    "trait": "trait NAME init NUMBER, or trait NAME[dimension] init NUMBER",
    "agent": "agent NAME init RULE update RULE from CHUNK",
    "group": "group NAME[SIZE] init RULE update RULE from CHUNK",
    "shared": "shared NAME[SIZE] init RULE update RULE from CHUNK",
    "view": "view NAME from CHUNK [within NEIGHBOURHOOD]",
    "peers": "peers NAME from CHUNK [of cheap|expensive] [through FRAME, ...]",
    "exchange": "exchange NAME = RULE [from CHUNK] to CHUNK, ... [every N] [when CONDITION]",
    "case": "case NAME [extends CASE]",
    "use": "use EXCHANGE [every N] [when CONDITION]",
}
_HEURISTIC_FORM = "NAME = RULE(...) -> CHUNK"
MEMBER_FORM = "HEURISTIC [weight W] [take N] [updates CHUNK, ...] [every N] [when CONDITION]"
MEMBER_CLAUSES = ("weight", "take", "updates", "every", "when")
HEADING = r"spec[-_ ]?(mp|mm|f|g)\b"
"""The pattern of any spelling of a heading."""
HEADINGS = ("SPEC-F", "SPEC-MP", "SPEC-G", "SPEC-MM")
_OPENERS = (*FORMS, *HEADINGS)
CLAUSES = ("init", "update", "updates", "from", "to", "extends", "every", "when", "and")
INNER = (*CLAUSES, "of", "within", "through", "cheap", "expensive", "weight", "take")
_MISTYPED = {
    "=>": "->",
    "=": "->",
    "\u2192": "->",
    "\u00d7": "*",
    "\u00b7": "*",
    "&&": "and",
    "||": "or",
    ";": ",",
    ":": "=",
}
_MISSING = (")", "]", ",", "=", "*", "(", "init uniform")
_OPERAND = re.compile(rf"\s*([-+.\d(]|\w+\s*($|[-+*/^%,()\]]|\s({'|'.join(INNER)})\b))", re.IGNORECASE)
_PROSE_NUMBER = re.compile(r"(?<![\w.])((?P<grouped>[1-9]\d{0,2}([ ,']\d{3})+)|\d+,\d+)\b")
_TOKEN = re.compile(r"\w{1,40}|->|=>|//|&&|\|\||.|", re.DOTALL)


Ways = dict[str, list[tuple[int, int, str]]]
"""By its title, each way to follow a remedy: the start, the end and the new text of its changes."""


class Edit(NamedTuple):
    """Put `new` in place of text[start:end]. If the edit is `sure`, the mended row is checked like any other."""

    start: int
    end: int
    new: str
    remedy: str
    sure: bool = False
    offered: Ways | None = None
    """What an editor may do, where the edit itself would lose text or only stands in for the user's own."""

    def ways(self) -> Ways:
        """How an editor can follow the remedy."""
        title = f"Write `{self.new.strip()}`" if self.new.strip() else self.remedy.capitalize()
        return {title: [(self.start, self.end, self.new)]} if self.offered is None else self.offered

    def applied(self, text: str) -> str:
        return text[: self.start] + self.new + text[self.end :]

    def original(self, offset: int) -> int:
        """Where an offset in the mended text lies in the text as it was written."""
        return offset if offset <= self.start else max(self.start, offset - len(self.new) + self.end - self.start)


def open_brackets(text: str) -> int:
    """How many more brackets a text opens than it closes."""
    return text.count("(") + text.count("[") - text.count(")") - text.count("]")


def token_at(text: str, offset: int) -> tuple[int, str]:
    """The start and the text of what the parser stumbled on. It is empty at the end of the row."""
    offset -= offset > 0 and text[offset - 1 : offset + 1] in ("->", "//")
    found = _TOKEN.match(text, offset)
    return offset, found[0] if found else ""


def _respellings(start: int, word: str, keywords: Iterable[str]) -> Iterator[Edit]:
    folded = {each.casefold(): each for each in keywords}
    for near in difflib.get_close_matches(word.casefold(), folded):
        sure = not near.startswith("spec")  # the headings are too much alike
        yield Edit(start, start + len(word), folded[near], f"did you mean `{folded[near]}`?", sure)


def _in_formula(text: str, at: int) -> bool:
    return bool(re.search(r"(?i)\bformula\s*\(", text[:at]))


def _may_be_arithmetic(text: str, at: int, sign: str) -> bool:
    """As in `N // 2`, `N % K` and `50%`, where a comment would silently change the value."""
    is_percentage = sign == "%" and text[at - 1 : at].isdigit()
    return is_percentage or bool(text[:at].strip() and _OPERAND.match(text, at + len(sign)))


def edits(text: str, at: int, token: str, in_case: bool) -> Iterator[Edit]:
    """What might mend a row that fails at `token`, the likeliest first."""
    first = re.match(r"\s*([\w-]{0,40})", text)
    assert first is not None
    start, end = first.start(1), at + len(token)
    yield from _respellings(start, first[1], _OPENERS)
    yield from _respellings(at, token, INNER)
    if token and first[1].casefold() not in FORMS:
        yield Edit(start, start, "param ", "put `param` in front of a param", sure=True)
        tiers = {f"Write `{tier}`": [(start, start, f"{tier} ")] for tier in ("agent", "group", "shared")}
        remedy = "put its tier in front of a chunk: `agent`, `group` or `shared`"
        yield Edit(start, start, "agent ", remedy, offered=tiers)
    if token in _MISTYPED:
        yield Edit(at, end, _MISTYPED[token], f"write `{_MISTYPED[token]}` in its place", sure=True)
    yield from _of_a_number(text, at)
    yield from _of_the_rest(text, at, token, in_case)
    if token == "-":
        yield Edit(at, end, "_", "only the name of a case may contain `-`; write `_`")
    if token in ("=", ":", ";", ",", ")", "]"):
        between_words = (text[at - 1 : at] + text[end : end + 1].ljust(1)).isalnum()
        removal = {f"Remove the `{token}`": [(at, end, " " * between_words)]}
        yield Edit(at, end, " ", f"remove the `{token}`", token not in ")]", removal)
    if not token and text.endswith(","):
        yield Edit(at - 1, at, "", "remove the last comma", sure=True)
    for missing in _MISSING + ("updates", "weight") * (in_case and bool(token)):
        addition = {f"Add `{missing}`": [_spaced(text, at, missing)]}
        yield Edit(at, at, f" {missing} ", f"add the missing `{missing}`", offered=addition)
    yield Edit(at, at, " -> chunk", "end a heuristic with `-> CHUNK`, or start a param with `param`", offered={})


def _of_a_number(text: str, at: int) -> Iterator[Edit]:
    """The edits for a number that is written as in prose, such as `10 000` or `0,5`. In brackets it may be a list."""
    found = next((each for each in _PROSE_NUMBER.finditer(text) if each.start() < at < each.end()), None)
    if found is None or open_brackets(text[:at]) > 0:
        return
    grouped = [re.sub(r"\D", "_", found[0])] if found["grouped"] else []
    meant = grouped + [found[0].replace(",", ".")] * bool(re.fullmatch(r"\d+,\d+", found[0]))
    ways = {f"Write `{each}`": [(*found.span(), each)] for each in meant}
    yield Edit(*found.span(), meant[0], "write " + " or ".join(f"`{each}`" for each in meant), offered=ways)


def _of_the_rest(text: str, at: int, token: str, in_case: bool) -> Iterator[Edit]:
    """The edits that rewrite all of a row from `at` on."""

    def everywhere(pattern: str, new: str) -> list[tuple[int, int, str]]:
        return [(*found.span(), new) for found in re.compile(pattern).finditer(text, at)]

    if token == "[" and _in_formula(text, at):
        remedy = "a formula has no subscripts; see `member` and `entry`"
        yield Edit(at, len(text), re.sub(r"\[[^]]*\]", "", text[at:]), remedy, offered={})
    if token in ("//", "%"):
        comment = {"Start the comment with `#`": [(at, at + len(token), "#")]}
        remedy = "a comment starts with `#`, and division is `/`"
        yield Edit(at, len(text), "", remedy, True, {} if _may_be_arithmetic(text, at, token) else comment)
    if token in ("'", '"'):
        remedy, bare = "only the name of an include stands in quotes", {"Remove the quotes": everywhere(token, "")}
        yield Edit(at, len(text), text[at:].replace(token, " "), remedy, offered=bare)
    if token == "," and in_case and re.fullmatch(r"[\w\s,]+", text) and not re.search(r",\s*\d", text):
        front = "".join(re.findall(r"(?i)^\s*(?:use\s+)?", text))
        rows = {"Give each a row": everywhere(r",[ \t,]*(?=\w)", f"\n{front}") + everywhere(r"(?m),[ \t,]*$", "")}
        yield Edit(at, len(text), "", "give each heuristic or exchange a row of its own", offered=rows)


def _spaced(text: str, at: int, missing: str) -> tuple[int, int, str]:
    """Where a missing sign or word goes, with the spaces that a person would put around it."""
    end = len(text[:at].rstrip())
    return end, end, " " * (missing not in ")],(") + missing + " " * (end == at and missing not in ")](")


def form_of(keyword: str, text: str, in_case: bool) -> str:
    """The remedy when no edit mends a row: how such a row is written."""
    if keyword in FORMS:
        return f"write: {FORMS[keyword]}"
    if "=" in text or "->" in text:
        misplaced = set(MEMBER_CLAUSES) & set(text.casefold().rpartition("->")[2].split())
        hint = f"; `{min(misplaced)}` follows the heuristic's name where a case lists it" if misplaced else ""
        return f"write: {_HEURISTIC_FORM}{hint}"
    return f"write: {MEMBER_FORM}" if in_case else f"start the row with one of: {', '.join(FORMS)}"
