"""Text to rows, by the lark grammar."""

import re
from bisect import bisect
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import lark

from cgo._language import limits, repairs, syntax
from cgo._language.diagnostics import Where
from cgo._language.fixes import Change, Fix, Remedy
from cgo._language.tables import row_parser
from cgo._text import plain

Fault = tuple[str, Where, str, str]

_COMMENT_OR_STRING = re.compile(r"""("[^"]*"|'[^']*')|#.*""")
_NEW_ROW = re.compile(rf"{repairs.HEADING}|({'|'.join(repairs.FORMS)})\s+[\w\"]|\w+\s.*\bupdates\s", re.IGNORECASE)
_CLAUSE = re.compile(rf"->|({'|'.join(repairs.CLAUSES)})\s+\w", re.IGNORECASE)
_DOTLESS = str.maketrans("\u0130\u0131", "ii")  # Turkish letters that match i when case is ignored
_SPELLINGS = {"**": "^", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
_REPAIRED_CHARACTERS = 4000
"""Each repair parses a row some twenty times, so only this much of a file's faulty rows gets one."""


class Parsed(NamedTuple):
    rows: tuple[syntax.Row, ...]
    faults: tuple[Fault, ...]


def code_of(text: str) -> list[str]:
    """The lines of a script without their comments."""
    return [_COMMENT_OR_STRING.sub(r"\1", line).rstrip() for line in plain(text).split("\n")]


@lru_cache(maxsize=64)
def parse(file: str, text: str) -> Parsed:
    """The rows of one file, and what is wrong with those that do not parse."""
    lines, code = plain(text).split("\n"), code_of(text)
    rows: list[syntax.Row] = []
    faults: list[Fault] = []
    in_case, faulty = False, 0
    for first, last in spans(code):
        reader = _Reader(Where(file, first + 1), lines[first:last], code[first:last])
        if len(rows) > limits.ROWS:
            break
        row, fault = reader.read(in_case, repair=faulty < _REPAIRED_CHARACTERS)
        rows.append(row)
        in_case |= isinstance(row, syntax.Case)
        if fault:
            faults.append(fault)
            faulty += sum(map(len, code[first:last]))
    return Parsed(tuple(rows), tuple(faults))


def spans(lines: list[str]) -> Iterator[tuple[int, int]]:
    """The first line of each row, and the line after its last."""
    first, last, depth, open_ended = -1, 0, 0, False
    for number, line in enumerate(lines):
        code = _COMMENT_OR_STRING.sub('""', line).strip()
        if not code:
            continue
        continues = _CLAUSE.match(code) or ((depth > 0 or open_ended) and not _NEW_ROW.match(code))
        if first < 0 or not continues:
            if first >= 0:
                yield first, last
            first, depth = number, 0
        last = number + 1
        # The output ends a heuristic, so a bracket left open does not swallow the next one.
        depth = 0 if "->" in code else depth + repairs.open_brackets(code)
        open_ended = code.endswith((",", "=", "->", "+", "-", "*"))
    if first >= 0:
        yield first, last


def folded(keyword: str) -> str:
    """A keyword in lower case."""
    return keyword.translate(_DOTLESS).casefold()


def heading_of(written: str) -> str:
    """A heading in its one spelling, such as `spec-mp`."""
    return "spec-" + folded(written[4:]).strip("-_ :")


@lru_cache(maxsize=limits.ROWS)
def _tree(row: str) -> Any:
    """While a script is being typed, all rows but one are as they were."""
    return row_parser().parse(row)


@lark.v_args(inline=True)
class _Reader(lark.Transformer[lark.Token, Any]):
    """Reads one row. The methods from `section` on are the actions of the grammar's rules."""

    def __init__(self, top: Where, lines: list[str], code: list[str]) -> None:
        super().__init__()
        self._top, self._lines, self._text = top, lines, "\n".join(code)
        self._offsets = [0, *accumulate(len(line) + 1 for line in code[:-1])]
        self._edit = repairs.Edit(0, 0, "", "")
        self.start = self._where(len(self._text) - len(self._text.lstrip()))

    def _where(self, offset: int) -> Where:
        line = bisect(self._offsets, offset) - 1
        return Where(self._top.file, self._top.line + line, offset - self._offsets[line] + 1, self._lines[line])

    def _name(self, token: Any, text: str | None = None) -> syntax.Name:
        return syntax.Name(self._where(self._edit.original(token.start_pos)), str(token) if text is None else text)

    def _keyword(self, token: Any) -> syntax.Name:
        return self._name(token, folded(token))

    def read(self, in_case: bool, repair: bool) -> tuple[syntax.Row, Fault | None]:
        """The row, as far as it can be made out, and its fault."""
        if len("".join(self._text.split())) > limits.ROW_CHARACTERS:
            message = f"a row has at most {limits.ROW_CHARACTERS} characters"
            return self._broken(), ("E002", self.start, message, "shorten the row")
        try:
            row = self._row(_tree(self._text))
        except (lark.UnexpectedCharacters, lark.UnexpectedToken) as error:
            ended = isinstance(error, lark.UnexpectedToken) and error.token.type == "$END"
            return self._mend(len(self._text) if ended else error.pos_in_stream or 0, in_case, repair)
        if row is None:
            message = f"this row is nested more than {limits.NESTING} deep"
            return self._broken(), (
                "E002",
                self.start,
                message,
                "give its parts names, with `param` or within a formula",
            )
        return row, None

    def _row(self, tree: Any) -> syntax.Row | None:
        return None if max(_depth(tree), _brackets(self._text)) > limits.NESTING else self.transform(tree)

    def _mend(self, offset: int, in_case: bool, repair: bool) -> tuple[syntax.Row, Fault]:
        """Try small edits on a row that fails at `offset`. The first that mends it gives the remedy."""
        at, token = repairs.token_at(self._text, offset)
        message = f"`{token if token.isprintable() else ascii(token)[1:-1]}` is not expected here"
        if token in ("", "->", "from") and repairs.open_brackets(self._text[:at]) > 0:
            message = "a bracket is not closed"
        elif not token:
            message = "the row ends too early"
        for edit in repairs.edits(self._text, at, token, in_case) if repair else ():
            try:
                tree = row_parser().parse(edit.applied(self._text))
            except lark.UnexpectedInput:
                continue
            if self._where(edit.start) == self.start and edit.new:
                at, message = edit.start, f"this row cannot start with `{self._text.split()[0][:40]}`"
            self._edit = edit
            row = (self._row(tree) if edit.sure else None) or self._broken()
            return row, ("E003", self._where(at), message, Remedy(edit.remedy, *self._fixes(edit)))
        broken = self._broken()
        return broken, ("E003", self._where(at), message, repairs.form_of(broken.keyword, self._text, in_case))

    def _fixes(self, edit: repairs.Edit) -> Iterator[Fix]:
        for title, steps in edit.ways().items():
            changes = (Change("characters", self._where(start), new, self._where(end)) for start, end, new in steps)
            yield Fix(title, tuple(changes))

    def _broken(self) -> syntax.Broken:
        text = self._edit.applied(self._text)
        words = re.findall(r"\w+", text)[:2] or [""]
        defined = [*words, *re.findall(r"(?:>|\u2192|^)[ \t]*(\w+)", text, re.MULTILINE)]
        if folded(words[0]) == "case":
            defined += text.split()[1:2]
        return syntax.Broken(syntax.Name(self.start, ""), folded(words[0]), tuple(defined))

    def section(self, token: Any) -> syntax.Row:
        return syntax.Section(self._name(token, heading_of(token)))

    def include(self, token: Any) -> syntax.Row:
        return syntax.Include(self._name(token, token[1:-1]))

    def param(self, name: Any, value: Any) -> syntax.Row:
        return syntax.Param(self._name(name), value)

    def setting(self, keyword: Any, *values: Any) -> syntax.Row:
        return syntax.Setting(self._keyword(keyword), values)

    def choice(self, keyword: Any, *values: Any) -> syntax.Row:
        return self.setting(keyword, *values)

    def chunk(self, tier: Any, name: Any, size: Any, init: Any, update: Any, source: Any) -> syntax.Row:
        return syntax.Chunk(self._name(name), folded(tier), self._name(source), size, init, update)

    def trait(self, name: Any, size: Any, init: Any) -> syntax.Row:
        return syntax.Trait(self._name(name), size, init)

    def view(self, tier: Any, name: Any, source: Any, among: Any, within: Any, frames: Any) -> syntax.Row:
        among = among and self._keyword(among)
        return syntax.Chunk(
            self._name(name), folded(tier), self._name(source), among=among, within=within, frames=frames or ()
        )

    def frames(self, *rules: Any) -> Any:
        return rules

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
        return syntax.Operation(left.where, _SPELLINGS.get(operator, str(operator)), (left, right))

    def logic(self, left: Any, operator: Any, right: Any) -> syntax.Operation:
        return self.operation(left, "or", right)

    def conjunction(self, left: Any, right: Any) -> syntax.Operation:
        return self.operation(left, "and", right)

    def negation(self, operator: Any, truth: Any) -> syntax.Operation:
        return syntax.Operation(self._name(operator).where, "not", (truth,))

    def attribute(self, state: Any, name: Any) -> syntax.Attribute:
        return syntax.Attribute(state.where, state, self._name(name))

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
    return max(accumulate(1 if bracket in "([" else -1 for bracket in re.findall(r"[][()]", text)), default=0)
