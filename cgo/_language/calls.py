"""Checks calls and rows of SPEC-MP against the rules' declarations, under the numbers of one case."""

import json
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cgo._components.declarations import (
    ANY_TYPE,
    KINDS,
    PER_AGENT,
    POINTS,
    REQUIRED,
    Bindings,
    Equation,
    Nested,
    Parameter,
    Reads,
    RowOfCase,
    Rule,
)
from cgo._components.registry import rules
from cgo._errors import find_name, suggest
from cgo._language import compatibility, limits, plan, syntax
from cgo._language.annotations import unannotated
from cgo._language.arithmetic import COMPARISONS, Numbers, is_whole
from cgo._language.diagnostics import Diagnostics
from cgo._language.fixes import KEPT, Fix, Remedy, did_you_mean, fix, keep_one, respell, rewriting
from cgo._language.formulas import arguments as formulas
from cgo._language.graph import TIER_WORDS, Graph, either, in_words, rule_named
from cgo._language.script import Script

_EQUATIONS = {
    "landing": "a state of the chunk; or a view of it",
    **dict.fromkeys(("summary", "start"), "a number or a vector"),
}
_SIGNS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}


def _is_valid(schema: dict[str, Any], value: Any) -> bool:
    """Whether a value satisfies a JSON Schema. The library is slow to import, and only a rare keyword needs it."""
    if schema.keys() == {"enum"}:
        return any(each == value and isinstance(each, bool) == isinstance(value, bool) for each in schema["enum"])
    if schema.keys() <= {"type", *_SIGNS}:
        if schema["type"] == "boolean":
            return isinstance(value, bool)
        if schema["type"] in ("number", "integer"):
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            return is_number and (schema["type"] == "number" or value % 1 == 0) and _fits(schema, value)
    import jsonschema

    return jsonschema.Draft202012Validator(json.loads(json.dumps(schema))).is_valid(value)


def _fits(schema: dict[str, Any], value: float) -> bool:
    return all(COMPARISONS[sign](value, schema[key]) for key, sign in _SIGNS.items() if key in schema)


def describe(schema: dict[str, Any]) -> str:
    """The JSON Schema of a value, in words."""
    if "enum" in schema:
        return either([str(each) for each in schema["enum"]])
    terms = [f"{sign} {schema[key]:g}" for key, sign in _SIGNS.items() if key in schema]
    terms += [f"with {key} {value}" for key, value in schema.items() if key not in (*_SIGNS, "type")]
    kind = {"number": "a number", "integer": "a whole number", "boolean": "true or false"}[schema["type"]]
    return f"{kind} {' and '.join(terms)}".strip()


def describe_chunk(wanted: Reads) -> str:
    """What a rule asks of a chunk, in words."""
    if wanted.type not in (POINTS, ANY_TYPE):
        return f"{in_words(wanted.tiers)} with `init {wanted.type}`"
    return in_words(wanted.tiers)


def describe_parameter(parameter: Parameter) -> str:
    """What an argument of a rule may be, in words."""
    match meaning := parameter.meaning:
        case Reads():
            text = describe_chunk(meaning) + (f", of at least {meaning.least}" if meaning.least > 1 else "")
        case Nested():
            text = f"a rule that {KINDS[meaning.kind]}"
        case RowOfCase():
            text = "a heuristic of the case"
        case Bindings():
            text = "NAME = FORMULA, as often as needed, and once with the name x"
        case Equation():
            text = f"a formula that gives {_EQUATIONS.get(meaning.role, 'a truth')}"
        case _:
            text = describe(meaning) + ", which may vary" * parameter.varies
    return f"{text}, or a list of them" if parameter.many else text


@dataclass
class Resolver:
    """After reporting a fault, a method gives as much as it could make out, or None."""

    script: Script
    graph: Graph
    findings: Diagnostics
    numbers: Numbers
    agents: int | None = None
    layout: str = ""
    rows: tuple[str, ...] = ()
    lost: int = 0
    """How often a fault has hidden which chunks a call reads."""
    filling: str | None = None
    """The chunk whose update is being read."""
    _starts: dict[str, plan.Call | None] = field(default_factory=dict)
    _sizes: dict[str, int | None] = field(default_factory=dict)

    def call(self, written: syntax.Expression, *kinds: str) -> plan.Call | None:
        """A rule of one of `kinds`, with those of its arguments that are sound."""
        rule, errors = self._rule(written, kinds), self.findings.errors
        if rule is None:
            self.lost += 1
            return None
        for name in (name for name, each in rule.parameters.items() if isinstance(each.meaning, Bindings)):
            bindings = formulas.bindings(self, written)
            return plan.Call(rule, {name: bindings} if bindings else {}, written.where)
        given = self._match(rule, written)
        self.lost += self.findings.errors > errors
        arguments = {name: self._argument(rule, rule.parameters[name], value) for name, value in given.items()}
        sound = {name: value for name, value in arguments.items() if value is not None}
        if rule.check and self.findings.errors == errors and len(sound) == len(arguments):
            defaults = {name: parameter.default for name, parameter in rule.parameters.items()}
            if fault := rule.check(defaults | sound):
                self.findings.add("E203", written.where, f"{rule.name}: {fault}", f"see `cgo explain {rule.name}`")
        return plan.Call(rule, sound, written.where)

    def _rule(self, written: syntax.Expression, kinds: tuple[str, ...]) -> Rule | None:
        rule, needed = rule_named(written), f"a rule that {KINDS[kinds[0]]} is needed"
        if rule and rule.kind in kinds:
            return rule
        fitting = sorted(name for name, each in rules().items() if each.kind in kinds)
        chunk = find_name(written.text, self.graph.tiers) if isinstance(written, syntax.Name) else None
        if chunk and "generate" in kinds:
            message = f"`{chunk}` is a chunk, but {needed}"
            self.findings.add("E104", written.where, message, self._relaying(chunk, written))
        elif rule:
            message = f"`{rule.name}` {KINDS[rule.kind]}, but {needed}"
            self.findings.add("E104", written.where, message, suggest("", fitting))
        elif isinstance(written, syntax.Name | syntax.Call):
            message = f"there is no rule `{written.text}`"
            self.findings.add("E103", written.where, message, lambda: _rules_like(written, fitting))
        else:
            self.findings.add("E104", written.where, needed, suggest("", fitting))
        return None

    def _relaying(self, chunk: str, written: syntax.Expression) -> str:
        """The remedy for a chunk that stands in place of a generator."""
        if self.graph.tiers[chunk] != "agent":
            return Remedy(f"to take a point from it, write relay({chunk})", rewriting(written, f"relay({KEPT})"))
        views = (name for name, tier in self.graph.tiers.items() if tier == "view" and self.stored(name) == chunk)
        call = f"relay({(view := next(views, None)) or 'VIEW'}, own={chunk})"
        return Remedy(f"to take the agent's own point, write {call}", rewriting(written, call) if view else None)

    def _match(self, rule: Rule, written: syntax.Expression) -> dict[str, syntax.Expression]:
        """The written arguments by name. Those without one come first, and fill the rule's in order."""
        given: dict[str, syntax.Expression] = {}
        order, errors, named = list(rule.parameters), self.findings.errors, False
        for place, argument in enumerate(written.arguments if isinstance(written, syntax.Call) else ()):
            named |= argument.name is not None
            label = argument.name or syntax.Name(argument.value.where, "".join(order[place : place + 1]))
            name = find_name(label.text, order)
            if named and argument.name is None:
                remedy = "write NAME=VALUE; a decimal mark is a point, and a list stands in [ ]"
                self.findings.add("E201", label.where, "after a named argument, each needs its name", remedy)
            elif name is None:
                what = f"no argument `{label.text}`" if label.text else "no more arguments"
                remedy = respell(label, order) if label.text and order else f"see `cgo explain {rule.name}`"
                self.findings.add("E201", label.where, f"{rule.name} has {what}", remedy)
            elif name in given:
                self.findings.add("E102", label.where, f"`{name}` is given twice", keep_one("item", label))
            else:
                given[name] = argument.value
        missing = [name for name in order if name not in given and rule.parameters[name].default is REQUIRED]
        for name in missing if self.findings.errors == errors else ():
            remedy = f"add {name}=..., which is {describe_parameter(rule.parameters[name])}"
            self.findings.add("E202", written.where, f"{rule.name} needs the argument `{name}`", remedy)
        return given

    def _argument(self, rule: Rule, parameter: Parameter, written: syntax.Expression) -> Any:
        if not parameter.many:
            return self._single(rule, parameter, written)
        items = written.items if isinstance(written, syntax.Items) else (written,)
        if isinstance(parameter.meaning, RowOfCase):
            items = compatibility.heuristics_kept(items, self.rows)
        values = [self._single(rule, parameter, item) for item in items]
        return None if None in values else values

    def _single(self, rule: Rule, parameter: Parameter, written: syntax.Expression) -> Any:
        meaning, what = parameter.meaning, f"`{parameter.name}` of {rule.name}"
        if fault := unannotated(rule, parameter, written, self.script, self.graph, self.numbers.values):
            self.lost += 1
            self.findings.add("E312", *fault)
            return None
        if isinstance(meaning, Nested):
            return self.call(written, meaning.kind)
        if isinstance(meaning, Equation):
            return formulas.equation(self, meaning, written, what)
        if isinstance(meaning, dict) and parameter.varies:
            return self.varying(meaning, written, what, rule.kind in PER_AGENT)
        if isinstance(meaning, dict):
            return self._value(meaning, written, what)
        if not isinstance(written, syntax.Name):
            self.lost += 1
            self.findings.add("E203", written.where, f"{what} must be a name", f"name {describe_parameter(parameter)}")
            return None
        if isinstance(meaning, RowOfCase):
            name = self.script.look_up(written, self.rows, "heuristic in this case named", self.findings)
            return name and plan.RowName(name)
        assert isinstance(meaning, Reads)
        return self.chunk_name(written, meaning, what)

    def varying(self, schema: dict[str, Any], written: syntax.Expression, what: str, per_agent: bool) -> Any:
        """A number, or a formula for one that changes during the run."""
        if not self.numbers.is_fixed(written):
            fits = partial(_fits, schema)
            value = formulas.varying(self, written, what, per_agent, fits, describe(schema))
            if not isinstance(value, float):
                return value
            written = syntax.Number(written.where, value)
        return self._value(schema, written, what)

    def _value(self, schema: dict[str, Any], written: syntax.Expression, what: str) -> Any:
        value: Any
        words: dict[str, Any] = {"true": True, "false": False} if schema.get("type") == "boolean" else {}
        words |= {each: each for each in schema.get("enum", ()) if isinstance(each, str)}
        if words:
            shown = written.text if isinstance(written, syntax.Name) else ""
            value = words.get(find_name(shown, words) or "", shown)
        elif (value := self.numbers.value(written)) is None:
            return None
        else:
            shown = f"{value:g}"
            value = round(value) if schema.get("type") != "number" and is_whole(value) else value
        if _is_valid(schema, value):
            return value
        message = f"{what} must be {describe(schema)}" + f", not {shown}" * bool(shown)
        advice = f"change it; `cgo explain {what.split()[-1]}` tells what it does"
        remedy = respell(syntax.Name(written.where, shown), words) if words else advice
        self.findings.add("E203", written.where, message, remedy)
        return None

    def is_neighbourhood(self, name: str) -> bool:
        """Whether a chunk is a view that differs from agent to agent."""
        return self.graph.tiers[name] == "view" and self.script.chunks[name].within is not None

    def suits(self, name: str, wanted: Reads) -> bool:
        """Whether a chunk has the tier and the type that a rule asks for."""
        if self.is_neighbourhood(name) and (wanted.common or "peers" not in wanted.tiers):
            return False
        return self.graph.tiers[name] in wanted.tiers and wanted.type in (self.type_of(name), ANY_TYPE)

    def _described(self, name: str) -> str:
        kind, tier = self.type_of(name), TIER_WORDS[self.graph.tiers[name]]
        tier = "a neighbourhood, which differs from agent to agent" if self.is_neighbourhood(name) else tier
        return tier if kind in (POINTS, None) else f"{tier} with `init {kind}`"

    def _others(self, written: syntax.Name, wanted: Reads) -> str:
        """The remedy for naming a chunk that does not suit."""
        name = self.graph.spelt(written)
        fitting = [each for each in self.graph.tiers if self.suits(each, wanted)]
        if views := [each for each in fitting if name in self.graph.tiers and self.stored(each) == self.stored(name)]:
            return did_you_mean(written.where, views[0])
        if self.graph.tiers.get(name) == "agent" and "view" in wanted.tiers and wanted.type == POINTS:
            return f"a view shows the states of all agents; add a row: view NAME from {name}"
        return respell(written, fitting) if fitting else f"add {describe_chunk(wanted)} under SPEC-MP"

    def chunk_name(self, written: syntax.Name, wanted: Reads, what: str) -> plan.ChunkName | None:
        """A chunk that is what a rule asks for."""
        name = find_name(written.text, self.graph.tiers)
        if name in self.graph.doubtful or (self.type_of(name) is None if name else self.script.excuses(written.text)):
            self.findings.errors += 1
        elif name is None:
            message = f"there is no chunk `{written.text}`"
            self.findings.add("E101", written.where, message, lambda: self._others(written, wanted))
        elif not self.suits(name, wanted):
            points = " of points" * (wanted.type == POINTS != self.type_of(name))
            message = f"{what} must be {describe_chunk(wanted)}{points}, but `{name}` is {self._described(name)}"
            self.findings.add("E205", written.where, message, lambda: self._others(written, wanted))
        else:
            self._check_room(name, written, wanted, what)
            return plan.ChunkName(name, written.where)
        self.lost += 1
        return None

    def _check_room(self, name: str, written: syntax.Name, wanted: Reads, what: str) -> None:
        size = self.size(name)
        if (
            self.graph.tiers[name] == "shared"
            and self.layout == "blocks"
            and not wanted.whole
            and "group" in wanted.tiers
        ):
            message = f"{what} works on a group's part of a point, but `{name}` holds complete points"
            remedy = "name a chunk of the group; under groups of variables, a shared chunk starts `empty`"
            self.findings.add("E205", written.where, message, remedy)
        elif size is not None and size < wanted.least:
            unit = "slots" if getattr(self.script.chunks.get(self.stored(name)), "size", None) else "agents"
            message = f"{what} needs at least {wanted.least} {unit}, but `{name}` has {size}"
            self.findings.add(
                "E206",
                written.where,
                message,
                "widen the neighbourhood" if self.is_neighbourhood(name) else f"use {wanted.least} {unit} or more",
            )

    def stored(self, name: str) -> str:
        """The chunk that a view shows; any other is itself."""
        return (self.graph.source(name) or name) if self.graph.tiers[name] in ("view", "peers") else name

    def type_of(self, name: str) -> str | None:
        """What a chunk holds: POINTS or the name of a chunk type; None if its row is at fault."""
        row = self.script.chunks.get(self.stored(name))
        if row is None or row.init is None:
            return POINTS
        rule = rule_named(row.init)
        return {"init": POINTS, "chunk": rule.name}.get(rule.kind) if rule else None

    def size(self, name: str) -> int | None:
        """How many slots a chunk has in each group, or how many an agent sees of a neighbourhood."""
        if self.is_neighbourhood(name):
            within = self.start_of(name)
            if within is None or within.rule.members is None or self.agents is None:
                return None
            defaults = {key: each.default for key, each in within.rule.parameters.items()}
            return min(self.agents, within.rule.members(defaults | within.arguments))
        name = self.stored(name)
        if name not in self._sizes:
            written = getattr(self.script.chunks.get(name), "size", None)
            self._sizes[name] = (
                self.numbers.count(written, f"the size of `{name}`", limits.SLOTS) if written else self.agents
            )
        return self._sizes[name]

    def start_of(self, name: str) -> plan.Call | None:
        """What a chunk is made by, if that is sound: its init rule, or the neighbourhood of a view."""
        if name not in self._starts:
            row, errors, self._starts[name] = self.script.chunks[name], self.findings.errors, None
            written, kinds = (row.init, ("init", "chunk")) if row.init else (row.within, ("neighbourhood",))
            call = self.call(written, *kinds) if written else None
            self._starts[name] = call if self.findings.errors == errors else None
        return self._starts[name]

    def chunk(self, name: str) -> plan.Chunk | None:
        """A row of SPEC-MP."""
        row, source, size = self.script.chunks[name], self.graph.source(name), self.size(name)
        init = self.call(row.init, "init", "chunk") if row.init else None
        self.filling = name
        update = self.call(row.update, "update") if row.update else None
        self.filling, within = None, self.start_of(name) if row.within else None
        if row.tier == "peers" and row.within:
            remedy = Remedy("write `view`", _retiering(row, "view"))
            self.findings.add("E205", row.within.where, "a neighbourhood lies in the agent's own group", remedy)
        if row.size and (row.tier == "agent" or self.type_of(name) not in (POINTS, None)):
            remedy = Remedy("remove the [ ]", fix("Remove the size", "size", row.size.where))
            self.findings.add("E205", row.size.where, f"{self._described(name)} has no size", remedy)
        frames = tuple(filter(None, (self.call(each, "frame") for each in row.frames)))
        if row.tier == "view" and (foreign := row.among or next(iter(row.frames), None)):
            remedy = Remedy("write `peers` for other groups", _retiering(row, "peers"))
            self.findings.add("E205", foreign.where, "a view shows its own group", remedy)
        if row.tier == "peers" and self.type_of(name) not in (POINTS, None):
            self.findings.add("E205", row.source.where, "peers show only points", "name a chunk of points")
        for call in filter(None, (init, update)) if self.type_of(name) else ():
            self._check_filling(row, call)
        if update and update.rule.source and source:
            self.chunk_name(row.source, update.rule.source, f"the source of {update.rule.name}")
        if source is None or (row.init and not (init and update)) or (row.within and not within):
            return None
        among = row.among.text if row.among else None
        return plan.Chunk(name, row.tier, source, size or 1, init, update, among, within, frames)

    def _check_filling(self, row: syntax.Chunk, call: plan.Call) -> None:
        """Whether a chunk is one that its own init or update rule can fill."""
        rule, name = call.rule, row.name.text
        if rule.target is None or self.suits(name, rule.target):
            self._check_room(name, syntax.Name(call.where, name), rule.target or Reads(), rule.name)
            return
        others = [each for each in rules().values() if each.kind == rule.kind and each.target]
        fitting = sorted(each.name for each in others if each.target and self.suits(name, each.target))
        message = f"{rule.name} fills {describe_chunk(rule.target)}, but `{name}` is {self._described(name)}"
        tier = f"write `{rule.target.tiers[0]} {name}`, or " * (row.tier not in rule.target.tiers)
        remedy = Remedy(tier + suggest("", fitting), _retiering(row, rule.target.tiers[0]) if tier else None)
        self.findings.add("E205", call.where, message, remedy)


def _retiering(row: syntax.Chunk, tier: str) -> Fix:
    return fix(f"Write `{tier} {row.name.text}`", "opener", row.name.where, tier)


def _rules_like(written: syntax.Name | syntax.Call, fitting: list[str]) -> str:
    remedy = respell(written, fitting, likeness=0.7)
    return remedy if remedy.fixes else f"{remedy}; or load your own with --plugin FILE.py"
