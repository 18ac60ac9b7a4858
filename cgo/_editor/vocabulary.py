"""What may stand at a place, by the declarations of the rules and the checker's tables of the script."""

from collections.abc import Iterator, Sequence
from functools import partial

from lsprotocol.types import CompletionItemKind as Icon

from cgo._components.declarations import (
    ANY_TYPE,
    GENUINE,
    POINTS,
    SOCIAL,
    Bindings,
    Equation,
    Nested,
    Parameter,
    Reads,
    RowOfCase,
    Rule,
)
from cgo._components.registry import find_rule
from cgo._editor import words
from cgo._editor.document import Document
from cgo._editor.keywords import keywords_at
from cgo._editor.places import Bracket, Place
from cgo._editor.words import Word, unfit
from cgo._errors import find_name
from cgo._language import arithmetic, syntax, terms
from cgo._language.calls import Resolver
from cgo._language.cases import inherit
from cgo._language.diagnostics import Diagnostics
from cgo._language.formulas import functions, reader
from cgo._language.graph import SOURCES
from cgo._language.renaming import ATTRIBUTES
from cgo._language.tokens import DEFINING, RULE_AFTER

_GIVEN = {"acceptance": ("new", "old"), "summary": ("new", "old"), "landing": ("new",), "filter": ("new",)}
_SUMMARIES = ("mean", "total", "lowest", "highest")
_KINDS_DEFINED = {"param": "params", "trait": "traits", "exchange": "exchanges", "case": "cases"}


class Vocabulary:
    """The words at one place. Where two are spelt alike, the one that the checker would take comes first."""

    def __init__(self, document: Document, place: Place) -> None:
        self._document, self._place = document, place
        self._script, self._graph = document.script, document.algorithm.graph
        unheard = Diagnostics()
        self._resolver = Resolver(self._script, self._graph, unheard, arithmetic.Numbers(self._script, unheard, {}))
        case = find_name(place.case or "", self._script.cases)
        self._case = inherit(self._script, case, unheard) if case else None

    def words(self) -> Iterator[Word]:
        place = self._place
        if not place.before:
            yield from self._first_in_row()
        elif place.last == ".":
            yield from words.own(self._document, "traits")
            yield from words.builtins(ATTRIBUTES)
        elif not place.before[-1].ends_value:
            yield from self._in_brackets() if place.brackets else self._in_clause()
        yield from words.keywords(keywords_at(place))

    def _first_in_row(self) -> Iterator[Word]:
        heuristics = words.own(self._document, "heuristics")
        return heuristics if self._place.case is not None else unfit(heuristics)

    def _in_clause(self) -> Iterator[Word]:
        place, clause, document = self._place, self._place.clause, self._document
        if place.before[-1].keyword in DEFINING:
            kind = _KINDS_DEFINED.get(clause)
            named = self._params() if kind == "params" else words.own(document, kind) if kind else self._chunks()
            yield from unfit(named)
        elif clause in ("extends", "use"):
            named = words.own(document, "cases" if clause == "extends" else "exchanges")
            yield from (each._replace(fits=each.name != place.following("case")) for each in named)
        elif clause in ("from", "to", "updates", "->"):
            yield from words.chunks(document, self._may_follow)
            yield from self._awaited() if clause == "->" else ()
        elif clause == "weight" or (place.opener, clause) == ("trait", "init"):
            yield from self._formula([], chunks=False)
        elif clause in RULE_AFTER:
            yield from words.rules_that(self._rule_may_follow)
        elif clause not in ("of", "include"):
            yield from self._arithmetic()

    def _chunks(self, *wanted: Reads) -> Iterator[Word]:
        return words.chunks(self._document, lambda name: any(self._resolver.suits(name, each) for each in wanted))

    def _rule(self, name: str) -> Rule | None:
        return find_rule(name, self._script.file)

    def _may_follow(self, chunk: str) -> bool:
        """Whether a chunk may follow the clause's keyword."""
        place, tier, suits = self._place, self._graph.tiers[chunk], self._resolver.suits
        if place.clause == "->":
            return tier == "generated"
        start = max(number for number, each in enumerate(place.before) if each.keyword == place.clause)
        if chunk in (each.text for each in place.before[start + 1 :]):
            return False
        if place.clause == "updates":
            return tier in GENUINE
        rule = self._rule(place.following("=" if place.opener == "exchange" else "update"))
        wanted = (rule.source if place.clause == "from" else rule.target) if rule else None
        if place.opener == "exchange":
            return suits(chunk, wanted or Reads(GENUINE, ANY_TYPE))
        other = chunk != place.following(place.opener) and tier in SOURCES.get(place.opener, ("generated", "agent"))
        return other and (wanted is None or suits(chunk, wanted))

    def _awaited(self) -> Iterator[Word]:
        """The chunks that memories are updated from, and that no heuristic generates yet."""
        for row in self._script.chunks.values():
            if not find_name(row.source.text, self._graph.tiers):
                detail = f"the source of {row.name.text}"
                yield Word(row.source.text, Icon.Variable, detail, partial(str, detail), row.source.where)

    def _rule_may_follow(self, rule: Rule) -> bool:
        """It must be of the right kind and, in the row of a chunk, able to fill that."""
        place = self._place
        if rule.kind not in RULE_AFTER[place.clause]:
            return False
        if place.clause not in ("init", "update") or rule.target is None:
            return True
        init = self._rule(place.following("init")) if place.clause == "update" else None
        holds = init and (init.name if init.kind == "chunk" else POINTS)
        return place.opener in rule.target.tiers and (holds is None or rule.target.type in (holds, ANY_TYPE))

    def _params(self) -> Iterator[Word]:
        """Those of the case. A row outside cases may use any case's."""
        params: dict[str, syntax.Param] = {}
        for block in [self._case] if self._case else [self._script.top, *self._script.cases.values()]:
            params |= {name: row for name, row in block.params.items() if name not in params}
        return words.own(self._document, "params", params)

    def _arithmetic(self) -> Iterator[Word]:
        """What a fixed number is made of."""
        place = self._place
        itself = place.following("param") if place.opener == "param" else ""
        yield from (each._replace(fits=each.name != itself) for each in self._params())
        yield from words.builtins(
            [*terms.FIXED_WORDS, *["agents"] * (place.clause == "take"), *arithmetic.FUNCTIONS, "if"]
        )

    def _in_brackets(self) -> Iterator[Word]:
        """The innermost call that can only be a rule's decides, so what is amiss outside it does no harm."""
        place, brackets = self._place, self._place.brackets
        for depth, each in reversed(list(enumerate(brackets))):
            if self._rule(each.callee) and each.callee.casefold() not in functions.FORMS:
                return self._in_call(brackets[depth:])
        if place.clause == "weight" or (place.opener, place.clause) == ("trait", "init"):
            return self._formula(brackets, chunks=place.clause == "weight")
        if place.clause == "trait":
            return words.builtins(["dimension"])
        return self._in_call(brackets) if place.clause in RULE_AFTER and brackets[0].callee else self._arithmetic()

    def _in_call(self, brackets: list[Bracket]) -> Iterator[Word]:
        call, inner = brackets[0], brackets[1:]
        if (rule := self._rule(call.callee)) is None:
            yield from unfit(self._formula(inner))
            return
        names, (*earlier, label) = list(rule.parameters), call.labels
        starting = not inner and self._place.last in ("(", ",")
        if any(isinstance(each.meaning, Bindings) for each in rule.parameters.values()):
            yield from self._targets(call) if starting else self._formula(inner, local=earlier)
            return
        if starting:
            given = [each or name for each, name in zip(earlier, names, strict=False)]
            yield from words.arguments(rule, [*given, *call.later])
        in_order = names[len(earlier) :] if not any(earlier) else []
        if name := find_name(label, names) if label else next(iter(in_order), None):
            yield from self._value(rule, rule.parameters[name], inner)

    def _targets(self, call: Bracket) -> Iterator[Word]:
        """What a binding may set."""
        for each in (*words.builtins(["x"]), *words.own(self._document, "traits")):
            yield each._replace(fits=each.name not in (*call.labels, *call.later), suffix=" = ")

    def _value(self, rule: Rule, parameter: Parameter, inner: list[Bracket]) -> Iterator[Word]:
        inner = inner[1:] if parameter.many and inner and inner[0].sign == "[" else inner
        match meaning := parameter.meaning:
            case Nested():
                return self._in_call(inner) if inner else words.rules_that(lambda each: each.kind == meaning.kind)
            case Reads():
                return self._chunks(meaning)
            case RowOfCase():
                listed = words.own(self._document, "heuristics")
                rows = self._case.members if self._case and not self._case.damaged else self._script.heuristics
                return (each._replace(fits=each.name in rows) for each in listed)
            case Equation():
                return self._formula(inner, role=meaning.role, chunks=meaning.role != "start")
            case dict() if meaning.get("type") == "boolean":
                return words.choices(rule, parameter.name, ("true", "false"))
            case dict() if named := [each for each in meaning.get("enum", ()) if isinstance(each, str)]:
                return words.choices(rule, parameter.name, named)
        return self._formula(inner) if parameter.varies else self._arithmetic()

    def _formula(
        self, brackets: list[Bracket], local: Sequence[str] = (), role: str = "", chunks: bool = True
    ) -> Iterator[Word]:
        """`brackets` are those within the formula, and `local` the bindings before this one."""
        calls = [each for each in brackets if each.callee]
        for call in (each for each in calls if each.callee.casefold() == "pick" and each.labels[1:] == [""]):
            inner = brackets[brackets.index(call) + 1 :]
            yield from self._in_call(inner) if inner else _ways_to_pick()
            return
        function = calls[-1].callee.casefold() if calls and len(calls[-1].labels) == 1 else ""
        if functions.FORMS.get(function, "").startswith(f"{function}(POOL"):
            values = [Reads(("group",), reader.VALUES)] * (function in ("pick", "member"))
            yield from self._chunks(Reads(SOCIAL), *values)
            if not (role == "summary" and function in _SUMMARIES):
                return
        yield from self._bound(local)
        over_members = any(each.labels[1:] and each.callee.casefold() in (*_SUMMARIES, "pick") for each in calls)
        yield from words.builtins([*_GIVEN.get(role, ()), *["it"] * over_members])
        wanted = [Reads(("agent",)), Reads(("group",), reader.VALUES), *[Reads(SOCIAL)] * (role == "landing")]
        yield from self._chunks(*wanted * chunks)
        yield from self._params()
        yield from words.builtins([*terms.WORDS, *terms.FIXED_WORDS, "true", "false", *functions.FORMS])
        yield from words.keywords(["not"] * bool(self._place.brackets))

    def _bound(self, names: Sequence[str]) -> Iterator[Word]:
        labels = {each.text: each for each in self._place.before if each.kind == "label" and each.text in names}
        return (words.binding(self._document, each) for each in labels.values())


def _ways_to_pick() -> Iterator[Word]:
    """What may follow the pool of `pick`."""
    yield from words.rules_that(lambda each: each.kind == "select")
    [pick] = words.builtins(["pick"])
    yield from (pick._replace(name=name, icon=Icon.Field, suffix="=") for name in ("weight", "least"))
