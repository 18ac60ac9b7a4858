"""Checks calls and rows of SPEC-MP against the rules' declarations, under the numbers of one case."""

import json
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from cgo._components.declarations import ANY_TYPE, KINDS, POINTS, REQUIRED, Nested, Parameter, Reads, RowOfCase, Rule
from cgo._components.registry import rules
from cgo._errors import find_name, suggest
from cgo._language import limits, plan, syntax
from cgo._language.arithmetic import Numbers, is_whole
from cgo._language.diagnostics import Findings
from cgo._language.graph import Graph
from cgo._language.script import Script

_TIER_WORDS = {
    "generated": "a generated chunk",
    "agent": "one agent's state",
    "group": "a group's chunk",
    "view": "a view",
    "peers": "a peers view",
    "shared": "a shared chunk",
}


@lru_cache(maxsize=4096)
def _breach(schema: str, value: str) -> str | None:
    import jsonschema

    fault = next(jsonschema.Draft202012Validator(json.loads(schema)).iter_errors(json.loads(value)), None)
    return fault and fault.message


def describe(schema: dict[str, Any]) -> str:
    """The JSON Schema of a value, in words."""
    if "enum" in schema:
        return " or ".join(schema["enum"])
    signs = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}
    limits_ = " and ".join(f"{sign} {schema[key]:g}" for key, sign in signs.items() if key in schema)
    kind = {"number": "a number", "integer": "a whole number", "boolean": "true or false"}[schema["type"]]
    return f"{kind} {limits_}".strip()


def describe_chunk(wanted: Reads) -> str:
    """What a rule asks of a chunk, in words."""
    if wanted.type not in (POINTS, ANY_TYPE):
        return f"a chunk with `init {wanted.type}`"
    return " or ".join(_TIER_WORDS[tier] for tier in wanted.tiers)


@dataclass
class Resolver:
    """Each method gives None after reporting a fault."""

    script: Script
    graph: Graph
    findings: Findings
    numbers: Numbers
    agents: int | None = None
    layout: str = ""
    rows: tuple[str, ...] = ()
    _sizes: dict[str, int | None] = field(default_factory=dict)

    def call(self, written: syntax.Expression, *kinds: str) -> plan.Call | None:
        """A rule of one of `kinds`, with its arguments."""
        rule = self._rule(written, kinds)
        if rule is None:
            return None
        errors = self.findings.errors
        given = self._match(rule, written)
        arguments = {name: self._argument(rule, rule.parameters[name], value) for name, value in given.items()}
        if self.findings.errors > errors or None in arguments.values():
            return None
        defaults = {name: parameter.default for name, parameter in rule.parameters.items()}
        if rule.check and (fault := rule.check(defaults | arguments)):
            self.findings.add("E203", written.where, f"{rule.name}: {fault}", f"see `cgo explain {rule.name}`")
            return None
        return plan.Call(rule, arguments, written.where)

    def _rule(self, written: syntax.Expression, kinds: tuple[str, ...]) -> Rule | None:
        fitting = [name for name, rule in rules().items() if rule.kind in kinds]
        if not isinstance(written, syntax.Name | syntax.Call):
            self.findings.add("E104", written.where, f"a rule that {KINDS[kinds[0]]} is needed", suggest("", fitting))
            return None
        name = find_name(written.text, rules())
        if name is None:
            self.findings.add(
                "E103", written.where, f"there is no rule `{written.text}`", suggest(written.text, fitting)
            )
        elif name not in fitting:
            message = f"`{name}` {KINDS[rules()[name].kind]}, but a rule that {KINDS[kinds[0]]} is needed"
            self.findings.add("E104", written.where, message, suggest("", fitting))
        return rules()[name] if name in fitting else None

    def _match(self, rule: Rule, written: syntax.Expression) -> dict[str, syntax.Expression]:
        """The written arguments by name. Those without one fill the rule's in order."""
        given: dict[str, syntax.Expression] = {}
        order, errors = list(rule.parameters), self.findings.errors
        for place, argument in enumerate(written.arguments if isinstance(written, syntax.Call) else ()):
            label = argument.name or syntax.Name(argument.value.where, "".join(order[place : place + 1]))
            name = find_name(label.text, order)
            if name is None:
                what = f"no argument `{label.text}`" if label.text else f"only {len(order)} arguments"
                self.findings.add("E201", label.where, f"{rule.name} has {what}", suggest(label.text, order))
            elif name in given:
                self.findings.add("E102", label.where, f"`{name}` is given twice", "keep one of the two")
            else:
                given[name] = argument.value
        missing = [name for name in order if name not in given and rule.parameters[name].default is REQUIRED]
        for name in missing if self.findings.errors == errors else ():
            self.findings.add("E202", written.where, f"{rule.name} needs the argument `{name}`", f"add {name}=...")
        return given

    def _argument(self, rule: Rule, parameter: Parameter, written: syntax.Expression) -> Any:
        if not parameter.many:
            return self._single(rule, parameter, written)
        items = written.items if isinstance(written, syntax.Items) else (written,)
        values = [self._single(rule, parameter, item) for item in items]
        return None if None in values else values

    def _single(self, rule: Rule, parameter: Parameter, written: syntax.Expression) -> Any:
        meaning, what = parameter.meaning, f"`{parameter.name}` of {rule.name}"
        if isinstance(meaning, Nested):
            return self.call(written, meaning.kind)
        if isinstance(meaning, dict):
            return self._value(meaning, written, what)
        if not isinstance(written, syntax.Name):
            self.findings.add("E203", written.where, f"{what} must be a name", f"see `cgo explain {rule.name}`")
            return None
        if isinstance(meaning, RowOfCase):
            name = self.script.look_up(written, self.rows, "heuristic in this case named", self.findings)
            return name and plan.RowName(name)
        return self.chunk_name(written, meaning, what)

    def _value(self, schema: dict[str, Any], written: syntax.Expression, what: str) -> Any:
        value: Any
        if "enum" in schema or schema["type"] == "boolean":
            word = written.text if isinstance(written, syntax.Name) else "..."
            words = {each: each for each in schema["enum"]} if "enum" in schema else {"true": True, "false": False}
            value = words.get(find_name(word, words), word)
        elif (value := self.numbers.value(written)) is None:
            return None
        elif schema["type"] == "integer" and is_whole(value):
            value = round(value)
        if breach := _breach(json.dumps(schema), json.dumps(value)):
            self.findings.add("E203", written.where, f"{what}: {breach}", f"give {describe(schema)}")
            return None
        return value

    def chunk_name(self, written: syntax.Name, wanted: Reads, what: str) -> plan.ChunkName | None:
        """A chunk that is what a rule asks for."""
        name = self.script.look_up(written, self.graph.tiers, "chunk", self.findings)
        if name is None:
            return None
        tier, kind, size = self.graph.tiers[name], self._type(name), self.size(name)
        if kind is None:
            return None
        if tier not in wanted.tiers or wanted.type not in (kind, ANY_TYPE):
            found = _TIER_WORDS[tier] if kind == POINTS else f"a {kind} in the tier {tier}"
            remedy = f"a view shows all agents' states: view NAME from {name}"
            remedy = remedy if tier == "agent" and "view" in wanted.tiers else f"name {describe_chunk(wanted)}"
            self.findings.add(
                "E205", written.where, f"{what} must be {describe_chunk(wanted)}, but `{name}` is {found}", remedy
            )
        elif tier == "shared" and self.layout == "blocks" and not wanted.whole and "group" in wanted.tiers:
            message = f"{what} works on a group's part of a point, but `{name}` holds complete points"
            self.findings.add("E205", written.where, message, "name a chunk of the group")
        elif size is not None and size < wanted.least:
            unit = "slots" if self.graph.tiers[self._stored(name)] in ("group", "shared") else "agents"
            message = f"{what} needs at least {wanted.least} {unit}, but `{name}` has {size}"
            self.findings.add("E206", written.where, message, f"use {wanted.least} {unit} or more")
        else:
            return plan.ChunkName(name, written.where)
        return None

    def _stored(self, name: str) -> str:
        """The chunk that a view shows; any other is itself."""
        return (self.graph.source(name) or name) if self.graph.tiers[name] in ("view", "peers") else name

    def _type(self, name: str) -> str | None:
        row = self.script.chunks.get(self._stored(name))
        if row is None or row.init is None:
            return POINTS
        rule = self._rule(row.init, ("init", "chunk"))
        return None if rule is None else POINTS if rule.kind == "init" else rule.name

    def size(self, name: str) -> int | None:
        """How many slots a chunk has in each group."""
        name = self._stored(name)
        if name not in self._sizes:
            written = getattr(self.script.chunks.get(name), "size", None)
            self._sizes[name] = (
                self.numbers.count(written, f"the size of `{name}`", limits.SLOTS) if written else self.agents
            )
        return self._sizes[name]

    def chunk(self, name: str) -> plan.Chunk | None:
        """A row of SPEC-MP."""
        row, errors = self.script.chunks[name], self.findings.errors
        source, size = self.graph.source(name), self.size(name)
        init = self.call(row.init, "init", "chunk") if row.init else None
        update = self.call(row.update, "update") if row.update else None
        if row.tier == "agent" and row.size:
            self.findings.add("E205", row.size.where, "an agent's chunk holds one state", "remove the size")
        if row.tier == "view" and row.among:
            self.findings.add("E205", row.among.where, "a view shows its own group", "write `peers` for other groups")
        if row.tier == "peers" and self._type(name) not in (POINTS, None):
            self.findings.add("E205", row.source.where, "peers show only points", "name a chunk of points")
        for call in (init, update):
            if call and call.rule.target:
                self.chunk_name(row.name, call.rule.target, f"what {call.rule.name} fills")
        if update and update.rule.source and source:
            self.chunk_name(row.source, update.rule.source, f"the source of {update.rule.name}")
        if self.findings.errors > errors or source is None or size is None or (row.init and not (init and update)):
            return None
        return plan.Chunk(name, row.tier, source, size, init, update, row.among.text if row.among else None)
