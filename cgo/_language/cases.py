"""Turns one case into a Plan: its settings, its portfolio and its exchanges."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from cgo._components.declarations import GENUINE
from cgo._errors import find_name
from cgo._language import compatibility, limits, plan, syntax
from cgo._language.arithmetic import Numbers
from cgo._language.calls import Resolver
from cgo._language.diagnostics import Diagnostics, Where
from cgo._language.fixes import KEPT, Remedy, did_you_mean, fix, keep_one
from cgo._language.graph import Graph
from cgo._language.includes import LENGTHS, Block, override, override_params, starting_settings
from cgo._language.merging import params_needed
from cgo._language.script import Script

_Row = TypeVar("_Row", bound=syntax.Row)


@dataclass(frozen=True)
class Given:
    """What comes from outside the script. `budget` is the value of that name in a script that uses it."""

    facts: plan.Facts = field(default_factory=plan.Facts)
    params: Mapping[str, float] = field(default_factory=dict)
    budget: int | None = None


def inherit(script: Script, name: str | None, findings: Diagnostics) -> Block:
    """A case with all that it takes over from the script and from the cases that it extends."""
    chain, damaged = [name] if name else [], False
    while chain and (row := script.cases[chain[-1]].row) and row.parent:
        parent = script.look_up(row.parent, script.cases, "case", findings)
        if parent in chain and parent == name == min(chain, key=list(script.cases).index):
            message = f"cases extend one another: {' -> '.join([*chain, str(parent)])}"
            cut = fix("Remove this `extends`", "clause", row.parent.where)
            findings.add("E106", row.parent.where, message, Remedy("remove one `extends`", cut))
        if parent is None or parent in chain:
            findings.errors += 1
            damaged = True
            break
        chain.append(parent)
    settings = starting_settings(script.cases[name] if name else script.top, script.top.settings)
    merged = Block(params=script.top.params, settings=settings, damaged=damaged)
    for block in (script.cases[each] for each in reversed(chain)):
        merged.row, merged.damaged = block.row, merged.damaged or block.damaged
        merged.params = override_params(merged.params, block.params)
        merged.settings = override(merged.settings, block.settings)
        merged.members |= _respelt(block.members, script.heuristics, findings)
        merged.uses |= _respelt(block.uses, script.exchanges, findings)
    return merged


def _respelt(rows: Mapping[str, _Row], known: Collection[str], findings: Diagnostics) -> dict[str, _Row]:
    """The rows of a case under the names that they spell."""
    found: dict[str, _Row] = {}
    for name, row in rows.items():
        if found.setdefault(find_name(name, known) or name, row) is not row:
            findings.add("E102", row.name.where, f"`{name}` is given twice", keep_one("row", row.name))
    return found


class CaseReader:
    """Resolves the rows of one case. After reporting a fault, a method gives what it could make out, or None."""

    def __init__(self, script: Script, graph: Graph, findings: Diagnostics, block: Block, given: Given) -> None:
        self.script, self.graph, self.findings, self.block = script, graph, findings, block
        self.where = block.row.name.where if block.row else Where(script.file)
        facts, length = given.facts, block.settings.get("budget")
        self.facts = facts
        observed = {
            "dimension": facts.dimension,
            "reals": facts.reals,
            "tasks": facts.tasks,
            "objectives": facts.objectives,
        }
        if length and given.budget:
            observed["budget"] = given.budget
        self.numbers = Numbers(script, findings, observed)
        clashed = block.row and script.top.home is not None
        needed = params_needed(script.tables(), block) if clashed else block.params
        params = {
            name: syntax.Param(row.name, syntax.Number(row.value.where, given.params[name]))
            if name in given.params
            else row
            for name, row in needed.items()
        }
        self.numbers.define(params, length.values[0] if length and not given.budget else None)
        rows = tuple(block.members if block.row and not block.damaged else script.heuristics)
        self.resolver = Resolver(script, graph, findings, self.numbers, rows=rows, lost=block.damaged)
        self.resolver.agents = self._count("agents", limits.AGENTS)
        self.groups = self._only("groups")
        self.resolver.layout = self.groups.rule.needs[0] if self.groups else ""

    def _count(self, keyword: str, most: int) -> int | None:
        row = self.block.settings.get(keyword)
        return self.numbers.count(row.values[0], keyword, most) if row else None

    def _calls(self, keyword: str) -> list[plan.Call | None]:
        row = self.block.settings.get(keyword)
        return [self.resolver.call(each, keyword) for each in (row.values if row else ())]

    def _only(self, keyword: str) -> plan.Call | None:
        calls = self._calls(keyword)
        if len(calls) > 1:
            where = self.block.settings[keyword].values[1].where
            remedy = Remedy("keep one of them", fix("Remove this rule", "item", where))
            self.findings.add("E102", where, f"`{keyword}` takes one rule", remedy)
        return calls[0] if calls else None

    def _require(self, keywords: set[str], message: str, row: str) -> None:
        if keywords.isdisjoint(self.block.settings) and not self.script.excuses(*keywords):
            where = Where(self.script.file)
            remedy = Remedy(f"add a row: {row}", fix(f"Add `{row}`", "top", where, row))
            self.findings.add("E105", where, message, remedy)

    def outline(self) -> plan.Plan:
        """The Plan but for its chunks, with whatever could be resolved. It is sound if no error was reported."""
        block, name = self.block, self.block.row.name.text if self.block.row else ""
        self._require({"agents"}, "the number of agents is not set", "agents 60")
        self._require(LENGTHS, "the length of a run is not set", "cycles 1000")
        if not block.members and not block.damaged:
            self.findings.add("E105", self.where, f"case {name} has no heuristic", "list one of SPEC-G below it")
        rows = [self._member(row) for row in block.members.values()]
        if rows and not block.damaged and all(row and row.weight == 0 for row in rows):
            self.findings.add("E308", self.where, f"every weight of case {name} is 0", "give a row a positive weight")
            self.resolver.lost += 1
        exchanges = [self._use(row) for row in block.uses.values()]
        self.resolver.lost += None in rows or None in exchanges or not rows
        whole = plan.Plan(
            name,
            self.resolver.agents or 1,
            self._count("cycles", limits.CYCLES),
            self._count("budget", limits.BUDGET),
            self.groups,
            self._only("quality"),
            tuple(filter(None, self._calls("context"))),
            self._only("weights"),
            tuple(filter(None, rows)),
            tuple(filter(None, exchanges)),
        )
        return whole if "weights" in block.settings else _without_idle_rows(whole)

    def check_facilitator(self) -> None:
        """Check SPEC-F, which every case may have overridden."""
        self._only("quality")
        self._calls("context")

    def heuristic(self, name: str) -> plan.Call | None:
        """A row of SPEC-G."""
        call = self.resolver.call(self.script.heuristics[name].rule, "generate")
        for read in call.reads() if call else ():
            self._same_tree(name, read, "reads")
        return call

    def _same_tree(self, heuristic: str, chunk: plan.ChunkName, verb: str) -> None:
        root, output = self.graph.root(chunk.name), self.graph.outputs[heuristic]
        if root in (None, output) or self.graph.tiers[output] != "generated":
            return
        self.resolver.lost += 1
        message = f"{heuristic} generates `{output}` but {verb} `{chunk.name}`, which descends from `{root}`"
        if self.graph.edges.successors[output]:
            self.findings.add("E304", chunk.where, message, "keep a heuristic's chunks in the tree of its output")
        else:
            where = self.script.heuristics[heuristic].output.where
            remedy = did_you_mean(where, str(root), f"nothing is updated from `{output}`; ")
            self.findings.add("E304", where, message, remedy)

    def _member(self, row: syntax.Member) -> plan.Row | None:
        name = self.script.look_up(row.name, self.script.heuristics, "heuristic", self.findings)
        call = self.heuristic(name) if name else None
        clauses = self._clauses(row.clauses)
        (weight, schedule), take = self._weight(clauses.get("weight")), self._take(clauses.get("take"))
        timing = self._timing(row.clauses)
        listed = clauses["updates"].names if "updates" in clauses else ()
        found = [self.script.look_up(each, self.graph.tiers, "chunk", self.findings) for each in listed]
        if name is None or call is None or None in found:
            return None
        needed = [read.name for read in call.reads() if self.graph.tiers[read.name] in GENUINE]
        needed += self._framing(call)
        updates = [plan.ChunkName(str(chunk), each.where) for chunk, each in zip(found, listed, strict=True)]
        for chunk in updates:
            self._same_tree(name, chunk, "updates")
        for missing in (each for each in needed if listed and each not in found and self.graph.tiers[each] != "shared"):
            message = f"{name} reads `{missing}` but does not update it"
            where = clauses["updates"].name.where
            adding = fix(f"Add `{missing}` to the list", "clause", where, f"{KEPT}, {missing}")
            self.findings.add("E305", where, message, Remedy(f"add {missing} to the list", adding))
            self.resolver.lost += 1
        names = [chunk.name for chunk in updates] or needed
        return plan.Row(name, call, weight, take, tuple(dict.fromkeys(names)), timing, schedule)

    def _framing(self, call: plan.Call) -> list[str]:
        """The group's chunks that the frames of a heuristic's peers views read."""
        views = [read.name for read in call.reads() if self.graph.tiers[read.name] == "peers"]
        frames = [frame for view in filter(None, map(self.resolver.chunk, views)) for frame in view.frames]
        return [read.name for frame in frames for read in frame.reads() if self.graph.tiers[read.name] in GENUINE]

    def _clauses(self, clauses: tuple[syntax.Clause, ...]) -> dict[str, syntax.Clause]:
        found: dict[str, syntax.Clause] = {}
        for clause in clauses:
            if found.setdefault(clause.name.text, clause) is not clause:
                message = f"`{clause.name.text}` is given twice"
                self.findings.add("E102", clause.name.where, message, keep_one("clause", clause.name))
        return found

    def _weight(self, clause: syntax.Clause | None) -> tuple[float, plan.Formula | None]:
        """A row's weight and, if that changes during the run, its formula."""
        if clause is None or (written := clause.value) is None:
            return 1.0, None
        if self.numbers.is_fixed(written):
            weight = self.numbers.value(written)
        else:
            weight = self.resolver.varying({"type": "number", "minimum": 0}, written, "a weight", per_agent=False)
        if isinstance(weight, plan.Formula):
            if (policy := self._only("weights")) and not policy.rule.governs:
                if compatibility.was_fixed_weight(written.where):
                    return 1.0, None
                message = "this weight changes by itself, but the case also has a `weights` rule"
                self.findings.add("E208", written.where, message, "give a fixed weight, or remove that rule")
            return 1.0, weight
        if weight is not None and weight < 0:
            self.findings.add("E308", written.where, f"the weight {weight:g} is negative", "give 0 or more")
        return 1.0 if weight is None else abs(weight), None

    def _take(self, clause: syntax.Clause | None) -> int:
        if clause is None or clause.value is None:
            return 0
        agents = self.resolver.agents
        numbers = Numbers(self.script, self.findings, {"agents": agents} | self.numbers.values)
        take = numbers.count(clause.value, "take", limits.AGENTS) or 0
        if agents is not None and take > agents:
            message = f"this row takes {take} agents, but there are {agents}"
            self.findings.add("E206", clause.value.where, message, f"use {take} agents or more")
        return take

    def _timing(self, *groups: tuple[syntax.Clause, ...]) -> plan.Timing:
        """The later of two periods holds, and every test."""
        every, tests = 1, []
        for clause in (clause for group in groups for clause in self._clauses(group).values()):
            if clause.name.text == "every" and clause.value:
                every = self.numbers.count(clause.value, "the period", limits.PERIOD) or 1
            tests += [(self.resolver.call(test.rule, "condition"), not test.negated) for test in clause.tests]
        return plan.Timing(every, tuple((call, wanted) for call, wanted in tests if call))

    def _use(self, row: syntax.Use) -> plan.Exchange | None:
        name = self.script.look_up(row.name, self.script.exchanges, "exchange", self.findings)
        return self.exchange(name, row.clauses) if name else None

    def exchange(self, name: str, clauses: tuple[syntax.Clause, ...] = ()) -> plan.Exchange | None:
        """An exchange row, under the further clauses of the row that switches it on."""
        row = self.script.exchanges[name]
        call, timing = self.resolver.call(row.rule, "exchange"), self._timing(row.clauses, clauses)
        if call is None or call.rule.target is None:
            return None
        rule, source = call.rule, None
        if row.source and rule.source:
            source = self.resolver.chunk_name(row.source, rule.source, f"the source of {rule.name}")
        elif row.source:
            remedy = Remedy("remove `from` and its chunk", fix("Remove the source", "clause", row.source.where))
            self.findings.add("E201", row.source.where, f"{rule.name} has no source", remedy)
        elif rule.source:
            self.findings.add("E202", row.rule.where, f"{rule.name} needs a source", "add `from CHUNK` before `to`")
        targets = [
            self.resolver.chunk_name(each, call.rule.target, f"the target of {rule.name}") for each in row.targets
        ]
        return plan.Exchange(name, call, source, tuple(filter(None, targets)), timing)


def _without_idle_rows(whole: plan.Plan) -> plan.Plan:
    """A row of weight 0 is ignored (section 2.4.3), unless a rule refers to it."""
    named = {each.name for call in whole.calls() for each in call.values() if isinstance(each, plan.RowName)}
    return replace(whole, rows=tuple(row for row in whole.rows if row.weight > 0 or row.name in named))
