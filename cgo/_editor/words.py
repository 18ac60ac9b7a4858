"""The words that a script can use, each with what an editor tells of it."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lsprotocol.types import CompletionItemKind as Icon

from cgo._components.declarations import KINDS, Rule
from cgo._components.registry import rules
from cgo._editor.document import Document
from cgo._language import meanings, syntax
from cgo._language.calls import describe_parameter
from cgo._language.diagnostics import ScriptError, Where
from cgo._language.explaining import explain_case, explain_keyword, explain_rule, explain_word
from cgo._language.formulas.functions import FORMS as FUNCTION_FORMS
from cgo._language.graph import TIER_WORDS
from cgo._language.plan import Facts
from cgo._language.repairs import FORMS
from cgo._language.tokens import Token

_OWN = {
    "params": (Icon.Constant, "a param"),
    "traits": (Icon.Property, "a trait"),
    "heuristics": (Icon.Method, "a heuristic"),
    "exchanges": (Icon.Event, "an exchange"),
    "cases": (Icon.Class, "a case"),
}


class Word(NamedTuple):
    name: str
    icon: Icon
    detail: str
    """What it is, in a few words."""
    about: Callable[[], str]
    """The text of its hover."""
    where: Where | None = None
    """Where it is defined."""
    fits: bool = True
    """Whether it is right at the place. One that is not is never offered, but it is still explained."""
    suffix: str = ""
    """What always follows it."""


def unfit(words: Iterable[Word]) -> Iterator[Word]:
    return (each._replace(fits=False) for each in words)


def keywords(names: Iterable[str]) -> Iterator[Word]:
    for name in names:
        yield Word(name, Icon.Keyword, FORMS.get(name, meanings.KEYWORDS[name]), partial(explain_keyword, name))


def builtins(names: Iterable[str]) -> Iterator[Word]:
    """Words and functions of formulas."""
    for name in names:
        icon = Icon.Function if name in FUNCTION_FORMS else Icon.Value
        yield Word(name, icon, FUNCTION_FORMS.get(name, meanings.WORDS[name]), partial(explain_word, name))


def rules_that(fit: Callable[[Rule], bool]) -> Iterator[Word]:
    """Every rule, of which some fit."""
    for name, rule in sorted(rules().items()):
        yield Word(name, Icon.Function, KINDS[rule.kind], partial(explain_rule, rule), _declared(rule), fit(rule))


def _declared(rule: Rule) -> Where:
    code = inspect.unwrap(rule.function).__code__
    return Where(code.co_filename, code.co_firstlineno)


def arguments(rule: Rule, taken: Iterable[str]) -> Iterator[Word]:
    """The names of a rule's arguments. Those not yet taken fit."""
    used = set(map(str.casefold, taken))
    for name, each in rule.parameters.items():
        about, fits = partial(explain_rule, rule), name.casefold() not in used
        yield Word(name, Icon.Field, describe_parameter(each), about, _declared(rule), fits, "=")


def choices(rule: Rule, argument: str, names: Iterable[str]) -> Iterator[Word]:
    """The words among which an argument chooses."""
    return (Word(name, Icon.EnumMember, f"{argument} of {rule.name}", partial(explain_rule, rule)) for name in names)


def own(document: Document, kind: str, rows: Mapping[str, Any] | None = None) -> Iterator[Word]:
    """The script's names of one kind, with those of its includes."""
    icon, what = _OWN[kind]
    for name, each in (document.script.tables()[kind] if rows is None else rows).items():
        row = getattr(each, "row", each)
        detail = f"{what}: {syntax.text_of(row.value):.60}" if isinstance(row, syntax.Param) else what
        about = (
            partial(_case, document, name) if kind == "cases" else partial(_row, document, name, what, row.name.where)
        )
        yield Word(name, icon, detail, about, row.name.where)


def chunks(document: Document, fit: Callable[[str], bool]) -> Iterator[Word]:
    """Every chunk, of which some fit. A generated one is defined by the first heuristic that writes it."""
    script, graph = document.script, document.algorithm.graph
    outputs = {output: script.heuristics[name].output for name, output in reversed(graph.outputs.items())}
    for name, tier in graph.tiers.items():
        where = (script.chunks[name].name if name in script.chunks else outputs[name]).where
        about = partial(_row, document, name, TIER_WORDS[tier], where)
        yield Word(name, Icon.Variable, TIER_WORDS[tier], about, where, fit(name))


def binding(document: Document, label: Token) -> Word:
    """A name that a formula binds for itself."""
    where, what = document.text.where(document.script.file, label.start), "a binding of this formula"
    return Word(label.text, Icon.Variable, what, partial(_row, document, label.text, what, where), where)


def _row(document: Document, name: str, what: str, where: Where) -> str:
    """What a name is, and the row that defines it, with the comment just above that."""
    file = document.file_of(where)
    if file is None or not (row := file[1].row_at(file[1].offset(where))):
        return f"{name} is {what}."
    text = file[1]
    start, end = text.line(row[0].start)[0], text.line(row[-1].end)[1]
    indentation = row[0].start - start
    while start and text.code[slice(*text.line(start - 1))].lstrip().startswith("#"):
        start = text.line(start - 1)[0]
    lines = re.sub(rf"(?m)^[ \t]{{0,{indentation}}}", "", text.code[start:end])
    return f"{name} is {what}, at {Path(where.file).name}:{where.line}.\n\n{lines}"


def _case(document: Document, name: str) -> str:
    """As `cgo explain SCRIPT:CASE` tells it, unless it has an error."""
    with suppress(ScriptError):
        chosen = document.read(f"{document.algorithm.script_name}:{name}", own=True)
        return "\n".join(explain_case(chosen.plan(Facts())))
    row = document.script.cases[name].row
    return _row(document, name, "a case", row.name.where) if row else ""
