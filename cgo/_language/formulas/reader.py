"""Gives each expression of a formula its type: names, operators and attributes. Functions are in their own modules."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from cgo._components.declarations import ANY_TYPE, POINTS, Reads
from cgo._errors import find_name
from cgo._language import limits, plan, syntax
from cgo._language.arithmetic import COMPARISONS, FUNCTIONS, LOGIC, NO_VALUE, OPERATORS, TOO_LARGE, Numbers
from cgo._language.diagnostics import Diagnostics, Where
from cgo._language.fixes import KEPT, Fix, Remedy, fixes_of, respell, rewriting
from cgo._language.graph import Graph
from cgo._language.renaming import ATTRIBUTES
from cgo._language.script import Script
from cgo._language.terms import AGE, AGENT, GROUP, NUMBER, STATE, TRUTH, WORDS, Term, combined, constant

VALUES = "value"
"""The chunk type that holds a group's own numbers."""
_BY_RANK = {"best": "ranked(POOL, 1)", "worst": "ranked(POOL, size(POOL))"}
_ELSEWHERE = dict.fromkeys(("normal", "randn", "gaussian"), "gauss(MEAN, SD)") | {"uniform": "rand(LOW, HIGH)"}
"""What other libraries call our functions."""
_OUT_OF_PLACE = {
    **{name: f"write {form} for the {name} member of a view" for name, form in _BY_RANK.items()},
    "new": "`new` is the submitted state, in `accept` and `assign`",
    "old": "`old` is what is about to be replaced, in the test of `accept` and in `assign`",
    "it": "`it` is the member in hand, as in total(POOL, it.f)",
    "e": "write exp(X) for a power of e",
}


class FormulaError(Exception):
    """A fault in a formula: a code, a place, a message and a remedy. Without them, it is already reported."""


class Case(Protocol):
    """What a formula needs from the case in which it stands. The Resolver provides it."""

    script: Script
    graph: Graph
    findings: Diagnostics
    numbers: Numbers
    lost: int
    filling: str | None

    def call(self, written: syntax.Expression, *kinds: str) -> plan.Call | None: ...
    def chunk_name(self, written: syntax.Name, wanted: Reads, what: str) -> plan.ChunkName | None: ...
    def size(self, name: str) -> int | None: ...
    def stored(self, name: str) -> str: ...
    def type_of(self, name: str) -> str | None: ...
    def is_neighbourhood(self, name: str) -> bool: ...
    def start_of(self, name: str) -> plan.Call | None: ...


@dataclass(frozen=True)
class Context:
    """Where an expression stands."""

    open: tuple[int, ...] = (GROUP, AGENT)
    """The scopes around it. A draw is made anew in each of their turns."""
    each: bool = False
    """Whether draws and picks are made for each variable."""
    given: Mapping[str, Term] = field(default_factory=dict)
    """What `new`, `old` and `it` stand for."""
    chunks: bool = True
    summary: bool = False
    """Whether `total` and its kin may run over the agents who submit."""
    dead: bool = False
    """Whether it lies in a branch that the params rule out, where arithmetic need have no result."""


@dataclass
class Reader:
    """Reads the expressions of one formula, and notes the chunks, rules and traits that they name."""

    case: Case
    functions: Mapping[str, Callable[["Reader", syntax.Call], Term]]
    context: Context
    locals: dict[str, Term | None] = field(default_factory=dict)
    """The bindings so far. None stands for one whose fault is reported."""
    used: set[str] = field(default_factory=set)
    named: list[Any] = field(default_factory=list)
    traits: set[str] = field(default_factory=set)
    places: dict[Term, Where] = field(default_factory=dict)
    """Where each operation of arithmetic was written."""

    @contextmanager
    def within(self, **changes: Any) -> Iterator[None]:
        """Read in another context for a while."""
        outer, self.context = self.context, replace(self.context, **changes)
        try:
            yield
        finally:
            self.context = outer

    def read(self, written: syntax.Expression) -> Term:
        """The term for an expression of any type but a pool."""
        match written:
            case syntax.Number():
                return self.finite(written.value, written.where)
            case syntax.Name():
                return self._named(written)
            case syntax.Attribute():
                return self._attribute(written)
            case syntax.Operation():
                return self._operation(written)
            case syntax.Call():
                if name := find_name(written.text, self.functions):
                    return self.functions[name](self, written)
                message = f"formulas have no function `{written.text}`"
                ours = _ELSEWHERE.get(written.text.casefold())
                remedy = f"write {ours}" if ours else _by_rank(written) or respell(written, self.functions)
                raise FormulaError("E101", written.where, message, remedy)
        remedy = "a list joins pools, as in pick([bests, archive]); vectors come from states and from each(...)"
        raise FormulaError("E207", written.where, "a list has no value", remedy)

    def number(self, written: syntax.Expression, what: str, wide: bool = True) -> Term:
        """A number or, if `wide` allows it, a vector. A state is its point."""
        term = self.read(written)
        if term.kind == TRUTH:
            message = f"{what} must be a number{' or a vector' * wide}, but this is {term.described}"
            remedy = Remedy("write if(TRUTH, 1, 0) for its value", rewriting(written, f"if({KEPT}, 1, 0)"))
            raise FormulaError("E207", written.where, message, remedy)
        if not wide and (term.wide or term.kind == STATE):
            sums = (rewriting(written, f"{name}({KEPT})") for name in ("sum", "norm"))
            remedy = Remedy("sum(...) or norm(...) makes one number of it", *sums)
            remedy = Remedy("take its `.f`", rewriting(written, f"{KEPT}.f")) if term.kind == STATE else remedy
            raise FormulaError(
                "E207", written.where, f"{what} must be one number, but this is {term.described}", remedy
            )
        return point_of(term)

    def truth(self, written: syntax.Expression, what: str, wide: bool = True) -> Term:
        """A truth or, if `wide` allows it, one for each variable."""
        term = self.read(written)
        if term.kind != TRUTH:
            remedy = "compare it, as in A < B; better(A, B) compares two states"
            raise FormulaError("E207", written.where, f"{what} must be a truth, but this is {term.described}", remedy)
        if term.wide and not wide:
            message = f"{what} must be one truth, but this is {term.described}"
            raise FormulaError("E207", written.where, message, "count the cases, as in sum(if(TRUTH, 1, 0)) > 0")
        return term

    def state(self, written: syntax.Expression, what: str) -> Term:
        """A state: a point with its objective and traits."""
        term = self.read(written)
        if term.kind != STATE:
            remedy = "name an agent's chunk, or take a state from a pool with pick, ranked or member"
            raise FormulaError("E207", written.where, f"{what} must be a state, but this is {term.described}", remedy)
        return term

    def finite(self, value: float, where: Where) -> Term:
        """A constant within the limit."""
        if not abs(value) <= limits.MAGNITUDE and not self.context.dead:
            raise FormulaError("E204", where, *(NO_VALUE if math.isnan(value) else TOO_LARGE))
        return constant(float(value))

    def applied(self, op: str, where: Where, *operands: Term) -> Term:
        """An operator or function of arithmetic on some numbers, worked out now if they are constants."""
        if not all(each.is_constant for each in operands):
            return combined(op, TRUTH if op in COMPARISONS else NUMBER, *operands)
        values = [each.data for each in operands]
        if op in COMPARISONS:
            return constant(COMPARISONS[op](*values))
        try:
            return self.finite((OPERATORS | FUNCTIONS)[op](*values), where)
        except OverflowError:
            return self.finite(math.inf, where)
        except (ZeroDivisionError, ValueError):
            return self.finite(math.nan, where)

    def _operation(self, written: syntax.Operation) -> Term:
        op, what = written.operator, f"each side of `{written.operator}`"
        if op in LOGIC:
            truths = [self.truth(each, "what follows `not`" if op == "not" else what) for each in written.operands]
            if all(each.is_constant for each in truths):
                return constant(LOGIC[op]([each.data for each in truths]))
            return combined(op, TRUTH, *truths)
        if op in COMPARISONS and getattr(written.operands[0], "operator", "") in COMPARISONS:
            raise FormulaError("E207", written.where, "comparisons do not chain", "write A < B and B < C")
        left, right = (self.number(each, what) for each in written.operands)
        if op in ("<", "<=", ">", ">=") and all(each.op == "point" for each in (left, right)):
            remedy = "better(A, B) compares their quality; if variables are meant, write A - B < 0"
            self.case.findings.add("W521", written.where, "this compares two points variable by variable", remedy)
        if op == "^" and right.is_constant and right.data == 2 and not left.is_constant:
            return combined("square", NUMBER, left)
        term = self.applied(op, written.where, left, right)
        self.places[term] = written.where
        return term

    def spelt(self, name: syntax.Name) -> tuple[str, str] | None:
        """What a name is and how it is spelt. The script's own names come before the language's words."""
        case = self.case
        tables: dict[str, Any] = {"local": self.locals, "given": self.context.given, "chunk": case.graph.tiers}
        tables |= {"param": case.numbers.values, "word": (*WORDS, "pi", "true", "false")}
        exact = ((what, name.text) for what, table in tables.items() if name.text in table)
        loose = ((what, found) for what, table in tables.items() if (found := find_name(name.text, table)))
        return next(exact, None) or next(loose, None)

    def _named(self, written: syntax.Name) -> Term:
        what, name = self.spelt(written) or self._unknown(written)
        if what == "local":
            self.used.add(name)
            return self.locals[name] or _reported()
        if what == "given":
            return self.in_scope(self.context.given[name], written)
        if what == "param":
            value = self.case.numbers.values[name]
            return _reported() if value is None else constant(float(value))
        if what == "chunk":
            return self._chunk(written, name)
        if name not in WORDS:
            return constant({"pi": math.pi, "true": True, "false": False}[name])
        return self.in_scope(Term(name, NUMBER, WORDS[name][0], frozenset([WORDS[name][1]])), written)

    def _unknown(self, written: syntax.Name) -> Any:
        case, text = self.case, written.text
        if case.script.excuses(text):
            _reported()
        known = [*self.locals, *self.context.given, *case.graph.tiers, *case.numbers.values, *WORDS]
        remedy: str = respell(written, known, likeness=0.7)
        if text.casefold() not in _BY_RANK or not fixes_of(remedy):
            remedy = _OUT_OF_PLACE.get(text.casefold(), remedy)
        if trait := find_name(text, case.script.traits):
            remedy = f"a trait belongs to a state: write CHUNK.{trait}, or bind {trait} = ... earlier in the formula"
        elif find_name(text, self.functions):
            remedy = f"`{text}` is a function, and takes its arguments in brackets"
        raise FormulaError("E101", written.where, f"there is no param, chunk or word `{text}` here", remedy)

    def in_scope(self, term: Term, written: syntax.Name) -> Term:
        """The term of a name, if it has one value where it stands."""
        if not term.scopes <= set(self.context.open):
            inside = (
                "put it inside total, mean, lowest or highest" if self.context.summary else "read a view or a group"
            )
            message = f"`{written.text}` differs from agent to agent, but one value for the group is needed"
            raise FormulaError(
                "E207", written.where, message, inside if self.context.chunks else "use numbers and draws"
            )
        return term

    def chunk_name(self, written: syntax.Name, wanted: Reads, what: str) -> str:
        """Note that the formula reads a chunk."""
        if not self.context.chunks:
            message = f"`{written.text}` has nothing in it yet when this is worked out"
            raise FormulaError("E207", written.where, message, "start from numbers, draws, `lower` and `upper`")
        found = self.case.chunk_name(written, wanted, what) or _reported()
        self.named.append(found)
        return found.name

    def _chunk(self, written: syntax.Name, name: str) -> Term:
        tier, holds = self.case.graph.tiers[name], self.case.type_of(name)
        if holds == VALUES:
            return self.value_in(written, None)
        if tier == "generated":
            remedy = "read a chunk that is updated from it; in an update it is called `new`"
            raise FormulaError("E207", written.where, f"`{name}` is what the heuristics generate", remedy)
        if tier != "agent" and holds == POINTS:
            calls = f"pick({name})", f"ranked({name}, 1)", f"mean({name})"
            words = "write {} for a member, {} for the best, or {}".format(*calls)
            remedy = Remedy(words, *(rewriting(written, each) for each in calls))
            raise FormulaError("E207", written.where, f"`{name}` is a pool of states, but one value is needed", remedy)
        self.chunk_name(written, Reads(("agent",)), "a state in a formula")
        return self.in_scope(Term("own", STATE, False, frozenset([AGENT]), data=name), written)

    def value_in(self, written: syntax.Name, slot: Callable[[int], Term] | None) -> Term:
        """What a chunk of values holds. `slot` makes the term that chooses among so many slots."""
        name = self.chunk_name(written, Reads(("group",), ANY_TYPE), "a value in a formula")
        start = self.case.start_of(name) or _reported()
        slots = start.arguments.get("slots", 1)
        if slot is None and slots > 1:
            words = f"write member({name}, K) for one of them, or pick({name})"
            remedy = Remedy(words, rewriting(written, f"pick({name})"))
            raise FormulaError("E207", written.where, f"`{name}` holds {slots} values, but one is needed", remedy)
        chosen = (slot(slots),) if slot else ()
        return combined("value", NUMBER, *chosen, wide=start.arguments["start"].value.wide, scopes=[GROUP], data=name)

    def _attribute(self, written: syntax.Attribute) -> Term:
        state, text = self.state(written.state, f"what stands before `.{written.name.text}`"), written.name.text
        traits = self.case.script.traits
        name = text if text in traits or text in ATTRIBUTES else find_name(text, [*traits, *ATTRIBUTES])
        if name in traits:
            self.traits.add(str(name))
            return combined("trait", NUMBER, state, wide=traits[str(name)].size is not None, data=name)
        if name == "age":
            self.traits.add(AGE)
            return combined("trait", NUMBER, state, data=AGE)
        if name:
            return combined(name, NUMBER, state)
        if self.case.script.excuses(text):
            _reported()
        near = respell(written.name, [*traits, *ATTRIBUTES])
        remedy = Remedy(f"{near}; a row `trait {text} init 0` declares one", *near.fixes, declaring(self.case, text))
        if text.casefold() == "x":
            point = rewriting(written, syntax.text_of(written.state))
            remedy = Remedy("a state in arithmetic is its point, so leave out `.x`", point)
        raise FormulaError("E101", written.name.where, f"there is no trait `{text}`", remedy)


def _by_rank(call: syntax.Call) -> str | None:
    """The remedy for best(POOL) and worst(POOL)."""
    if (form := _BY_RANK.get(call.text.casefold())) is None:
        return None
    pools = [syntax.text_of(each) for each in syntax.parts(call)]
    return Remedy(f"write {form}", rewriting(call, form.replace("POOL", pools[0])) if len(pools) == 1 else None)


def declaring(case: Case, trait: str) -> Fix:
    """Add the row of a trait."""
    row = f"trait {trait} init 0"
    return Fix(f"Add `{row}`", (case.script.adding_memory(row),))


def point_of(term: Term) -> Term:
    """A state as a vector. Anything else stays."""
    return combined("point", NUMBER, term, wide=True) if term.kind == STATE else term


def kept(term: Term) -> Term:
    """A term that is worked out once however often it is used. Only a vector needs room for that."""
    if not term.wide or term.op in ("kept", "lower", "upper"):
        return term
    return combined("kept", TRUTH if term.kind == TRUTH else NUMBER, point_of(term))


def _reported() -> Any:
    raise FormulaError
