"""The rows of a script as they were written, each part with its place."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cgo._language.diagnostics import Where


@dataclass(frozen=True)
class Name:
    where: Where
    text: str


@dataclass(frozen=True)
class Number:
    where: Where
    value: float


@dataclass(frozen=True)
class Operation:
    """Arithmetic, a comparison, `and` or `or` on two operands, or `not` on one. A sign is an operation on zero."""

    where: Where
    operator: str
    operands: tuple["Expression", ...]


@dataclass(frozen=True)
class Attribute:
    """STATE.NAME."""

    where: Where
    state: "Expression"
    name: Name


@dataclass(frozen=True)
class Items:
    where: Where
    items: tuple["Expression", ...]


@dataclass(frozen=True)
class Argument:
    name: Name | None
    value: "Expression"


@dataclass(frozen=True)
class Call:
    """A rule, or a function of arithmetic, with its arguments."""

    where: Where
    text: str
    arguments: tuple[Argument, ...]


Expression = Name | Number | Operation | Attribute | Items | Call


def parts(expression: Expression) -> tuple[Expression, ...]:
    """The expressions directly inside one."""
    match expression:
        case Operation():
            return expression.operands
        case Attribute():
            return (expression.state,)
        case Items():
            return expression.items
        case Call():
            return tuple(argument.value for argument in expression.arguments)
    return ()


def names_in(expression: Expression) -> list[Name]:
    """Every bare name in an expression."""
    if isinstance(expression, Name):
        return [expression]
    return [name for part in parts(expression) for name in names_in(part)]


def size(expression: Expression) -> int:
    """How many names, numbers, operators and calls an expression has."""
    return 1 + sum(map(size, parts(expression)))


_BINDING = {"or": 0, "and": 1, "not": 2, "+": 4, "-": 4, "*": 5, "/": 5, "^": 7}
"""How tightly operators bind. Comparisons have 3, and a sign 6."""


def text_of(expression: Expression, least: int = 0) -> str:
    """An expression as a script would give it, in brackets if it binds less tightly than `least`."""
    match expression:
        case Name():
            return expression.text
        case Number():
            return f"{expression.value:.12g}"
        case Attribute():
            return f"{text_of(expression.state, 8)}.{expression.name.text}"
        case Items():
            return f"[{', '.join(map(text_of, expression.items))}]"
        case Call():
            labels = (f"{each.name.text} = " if each.name else "" for each in expression.arguments)
            inside = ", ".join(label + text_of(part) for label, part in zip(labels, parts(expression), strict=True))
            return f"{expression.text}({inside})"
    operator, (*left, right) = expression.operator, expression.operands
    binding = _BINDING.get(operator, 3)
    if binding == 4 and isinstance(left[0], Number) and left[0].value == 0:
        binding, text = 6, operator + text_of(right, 6)
    else:
        sides = [*(text_of(each, binding + (operator == "^")) for each in left), operator]
        text = " ".join([*sides, text_of(right, 6 if operator == "^" else binding + 1)])
    return f"({text})" if binding < least else text


@dataclass(frozen=True)
class Test:
    negated: bool
    rule: Expression


@dataclass(frozen=True)
class Clause:
    """`weight`, `take` or `every` with an expression, `updates` with names, or `when` with tests."""

    name: Name
    value: Expression | None = None
    names: tuple[Name, ...] = ()
    tests: tuple[Test, ...] = ()


@dataclass(frozen=True)
class Row:
    """`name` is what the row defines or, where it defines nothing, its keyword in lower case."""

    name: Name


@dataclass(frozen=True)
class Section(Row):
    pass


@dataclass(frozen=True)
class Include(Row):
    pass


@dataclass(frozen=True)
class Broken(Row):
    """A row that did not parse, with the names that it might define, so that their uses are not faults too."""

    keyword: str
    defines: tuple[str, ...]


@dataclass(frozen=True)
class Param(Row):
    value: Expression


@dataclass(frozen=True)
class Setting(Row):
    """`agents`, `cycles`, `budget`, `groups`, `quality`, `context` or `weights`."""

    values: tuple[Expression, ...]


@dataclass(frozen=True)
class Chunk(Row):
    tier: str
    source: Name
    size: Expression | None = None
    init: Expression | None = None
    update: Expression | None = None
    among: Name | None = None
    within: Expression | None = None
    frames: tuple[Expression, ...] = ()


@dataclass(frozen=True)
class Trait(Row):
    size: Expression | None
    init: Expression


@dataclass(frozen=True)
class Exchange(Row):
    rule: Expression
    source: Name | None
    targets: tuple[Name, ...]
    clauses: tuple[Clause, ...]


@dataclass(frozen=True)
class Heuristic(Row):
    rule: Expression
    output: Name


@dataclass(frozen=True)
class Case(Row):
    parent: Name | None


@dataclass(frozen=True)
class Use(Row):
    clauses: tuple[Clause, ...]


@dataclass(frozen=True)
class Member(Row):
    clauses: tuple[Clause, ...]


Rows = tuple[Row, ...]


class File(NamedTuple):
    """One of the files that a script was read from."""

    path: Path
    text: str
    rows: Rows
