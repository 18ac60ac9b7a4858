"""Text to rows, by the lark grammar."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import lark

from cgo._errors import suggest
from cgo._language import limits, syntax
from cgo._language.diagnostics import Where
from cgo._text import plain

Fault = tuple[str, Where, str, str]

_FORMS = {
    "include": 'include "NAME"',
    "param": "param NAME = NUMBER",
    "agents": "agents NUMBER",
    "cycles": "cycles NUMBER",
    "budget": "budget NUMBER",
    "groups": "groups RULE",
    "quality": "quality RULE",
    "context": "context RULE, ...",
    "weights": "weights RULE",
    "agent": "agent NAME init RULE update RULE from CHUNK",
    "group": "group NAME[SIZE] init RULE update RULE from CHUNK",
    "shared": "shared NAME[SIZE] init RULE update RULE from CHUNK",
    "view": "view NAME from CHUNK",
    "peers": "peers NAME from CHUNK [of cheap|expensive]",
    "exchange": "exchange NAME = RULE [from CHUNK] to CHUNK, ... [every N] [when CONDITION]",
    "case": "case NAME [extends CASE]",
    "use": "use EXCHANGE [every N] [when CONDITION]",
}
_HEURISTIC_FORM = "NAME = RULE(...) -> CHUNK"
_MEMBER_FORM = "HEURISTIC [weight W] [take N] [updates CHUNK, ...] [every N] [when CONDITION]"
_SECTIONS = ("SPEC-F", "SPEC-MP", "SPEC-G", "SPEC-MM")
_COMMENT_OR_STRING = re.compile(r'"[^"\n]*"|#.*')
_NEW_ROW = re.compile(rf"\s*(spec-(mp|mm|f|g)\b|({'|'.join(_FORMS)})\s+[\w\"])", re.IGNORECASE)


@cache
def _parser() -> lark.Lark:
    grammar = files("cgo.grammar").joinpath("script.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, start="row", parser="lalr", maybe_placeholders=True)


@lru_cache(maxsize=64)
def parse(file: str, text: str) -> tuple[tuple[syntax.Row, ...], tuple[Fault, ...]]:
    """The rows of one file, and what is wrong with those that do not parse."""
    lines = plain(text).split("\n")
    rows: list[syntax.Row] = []
    faults: list[Fault] = []
    for first, last in _spans(lines):
        reader = _Reader(file, first, lines[first:last])
        if len(rows) == limits.ROWS:
            faults.append(("E002", reader.start, f"a script has at most {limits.ROWS} rows", "remove unused rows"))
            break
        row = reader.read()
        if isinstance(row, tuple):
            faults.append(row)
            row = reader.broken()
        rows.append(row)
    return tuple(rows), tuple(faults)


def _spans(lines: list[str]) -> Iterator[tuple[int, int]]:
    """The first line of each row, and the line after its last."""
    first, last, depth, open_ended = -1, 0, 0, False
    for number, line in enumerate(lines):
        code = _COMMENT_OR_STRING.sub(lambda found: '""' * found[0].startswith('"'), line).strip()
        if not code:
            continue
        continues = (depth > 0 or open_ended or code.startswith("->")) and not _NEW_ROW.match(code)
        if first < 0 or not continues:
            if first >= 0:
                yield first, last
            first, depth = number, 0
        last = number + 1
        depth += code.count("(") + code.count("[") - code.count(")") - code.count("]")
        if "->" in code:
            depth = 0  # the output ends a heuristic, so a bracket left open does not swallow the next one
        open_ended = code.endswith((",", "=", "->"))
    if first >= 0:
        yield first, last


@lark.v_args(inline=True)
class _Reader(lark.Transformer[lark.Token, Any]):
    """Reads one row. The methods after `broken` are the actions of the grammar's rules."""

    def __init__(self, file: str, first: int, lines: list[str]) -> None:
        super().__init__()
        self._file, self._first, self._lines = file, first, lines
        self._text = "\n".join(line.split("#")[0] if '"' not in line else line for line in lines)
        self._words = re.findall(r"[\w-]+", self._text[: limits.ROW_CHARACTERS]) or [""]
        self.start = self._where(1, len(lines[0]) - len(lines[0].lstrip()) + 1)

    def _where(self, line: int, column: int) -> Where:
        return Where(self._file, self._first + line, column, self._lines[line - 1])

    def _name(self, token: Any, text: str | None = None) -> syntax.Name:
        return syntax.Name(self._where(token.line, token.column), str(token) if text is None else text)

    def _keyword(self, token: Any) -> syntax.Name:
        return self._name(token, token.casefold().rstrip(":"))

    def read(self) -> syntax.Row | Fault:
        if len(self._text) > limits.ROW_CHARACTERS and len("".join(self._text.split())) > limits.ROW_CHARACTERS:
            return "E002", self.start, f"a row has at most {limits.ROW_CHARACTERS} characters", "shorten the row"
        try:
            tree = _parser().parse(self._text)
        except (lark.UnexpectedCharacters, lark.UnexpectedToken) as error:
            return self._syntax_fault(error)
        if _depth(tree) > limits.NESTING or _brackets(self._text) > limits.NESTING:
            message = f"this row is nested more than {limits.NESTING} deep"
            return "E002", self.start, message, "give its parts names with `param`"
        return self.transform(tree)

    def _syntax_fault(self, error: lark.UnexpectedCharacters | lark.UnexpectedToken) -> Fault:
        keyword = self._words[0].casefold()
        if isinstance(error, lark.UnexpectedToken) and error.token.type == "$END":
            lines = self._text.rstrip().split("\n")
            where = self._where(len(lines), len(lines[-1].rstrip()) + 1)
            unclosed = self._text.count("(") + self._text.count("[") > self._text.count(")") + self._text.count("]")
            message = "a bracket is not closed" if unclosed else "the row ends too early"
        else:
            where = self._where(error.line, error.column)
            found = re.match(r"\w{1,40}|->|.", where.text[where.column - 1 :])
            shown = found[0] if found else ""
            message = f"`{shown if shown.isprintable() else ascii(shown)[1:-1]}` is not expected here"
        if keyword in _FORMS:
            return "E003", where, message, f"write: {_FORMS[keyword]}"
        guess = suggest(self._words[0], [*_FORMS, *_SECTIONS])
        if guess.startswith("did you mean") and "->" not in self._text:
            return "E003", self.start, f"no row starts with `{self._words[0][:40]}`", guess
        return "E003", where, message, f"write: {_HEURISTIC_FORM if '=' in self._text else _MEMBER_FORM}"

    def broken(self) -> syntax.Broken:
        keyword = self._words[0].casefold()
        defines = self._words[:1] if keyword not in _FORMS and "=" in self._text else self._words[1:2]
        return syntax.Broken(syntax.Name(self.start, "".join(defines)), keyword)

    def section(self, token: Any) -> syntax.Row:
        return syntax.Section(self._keyword(token))

    def include(self, token: Any) -> syntax.Row:
        return syntax.Include(self._name(token, token[1:-1]))

    def param(self, name: Any, value: Any) -> syntax.Row:
        return syntax.Param(self._name(name), value)

    def setting(self, keyword: Any, *values: Any) -> syntax.Row:
        return syntax.Setting(self._keyword(keyword), values)

    def choice(self, keyword: Any, *values: Any) -> syntax.Row:
        return self.setting(keyword, *values)

    def chunk(self, tier: Any, name: Any, size: Any, init: Any, update: Any, source: Any) -> syntax.Row:
        return syntax.Chunk(self._name(name), tier.casefold(), self._name(source), size, init, update)

    def view(self, tier: Any, name: Any, source: Any, among: Any) -> syntax.Row:
        return syntax.Chunk(self._name(name), tier.casefold(), self._name(source), among=among and self._keyword(among))

    def exchange(self, name: Any, rule: Any, source: Any, targets: Any, clauses: Any) -> syntax.Row:
        return syntax.Exchange(self._name(name), rule, source and self._name(source), targets, clauses)

    def heuristic(self, name: Any, rule: Any, output: Any) -> syntax.Row:
        return syntax.Heuristic(self._name(name), rule, self._name(output))

    def case(self, name: Any, parent: Any) -> syntax.Row:
        return syntax.Case(self._name(name), parent and self._name(parent))

    def use(self, name: Any, clauses: Any) -> syntax.Row:
        return syntax.Use(self._name(name), clauses)

    def member(self, name: Any, *clauses: Any) -> syntax.Row:
        return syntax.Member(self._name(name), clauses)

    def timings(self, *clauses: Any) -> Any:
        return clauses

    def amount(self, keyword: Any, value: Any) -> syntax.Clause:
        return syntax.Clause(self._keyword(keyword), value)

    def every(self, keyword: Any, value: Any) -> syntax.Clause:
        return self.amount(keyword, value)

    def updates(self, keyword: Any, names: Any) -> syntax.Clause:
        return syntax.Clause(self._keyword(keyword), names=names)

    def when(self, keyword: Any, *tests: Any) -> syntax.Clause:
        return syntax.Clause(self._keyword(keyword), tests=tests)

    def test(self, negation: Any, rule: Any) -> syntax.Test:
        return syntax.Test(negation is not None, rule)

    def names(self, *tokens: Any) -> Any:
        return tuple(map(self._name, tokens))

    def name(self, token: Any) -> syntax.Name:
        return self._name(token)

    def call(self, name: Any, *arguments: Any) -> syntax.Call:
        return syntax.Call(self._name(name).where, str(name), arguments)

    def argument(self, name: Any, value: Any) -> syntax.Argument:
        return syntax.Argument(name and self._name(name), value)

    def operation(self, left: Any, operator: Any, right: Any) -> syntax.Operation:
        return syntax.Operation(left.where, operator.replace("**", "^"), (left, right))

    def sign(self, operator: Any, value: Any) -> syntax.Operation:
        return self.operation(syntax.Number(self._name(operator).where, 0.0), operator, value)

    def number(self, token: Any) -> syntax.Number:
        return syntax.Number(self._name(token).where, float(token))

    def items(self, bracket: Any, *items: Any) -> syntax.Items:
        return syntax.Items(self._name(bracket).where, items)


def _depth(tree: Any) -> int:
    level, depth = [tree], 0
    while level:
        depth += any(node.data != "argument" for node in level)
        level = [child for node in level for child in node.children if isinstance(child, lark.Tree)]
    return depth


def _brackets(text: str) -> int:
    depth = deepest = 0
    for bracket in re.findall(r"[][()]", text):
        depth += 1 if bracket in "([" else -1
        deepest = max(deepest, depth)
    return deepest
