"""Remedies that depend on the rest of the case. Each must leave a script that passes, when followed as written."""

from collections.abc import Sequence

from cgo._components.declarations import NEEDS
from cgo._language.cases import CaseReader
from cgo._language.fixes import KEPT, Change, Fix, Remedy, fix
from cgo._language.plan import Call, Chunk, ChunkName, Plan, Row


def setting(reader: CaseReader, keyword: str, rule: str) -> Fix:
    """Give the case a setting, in place of its own if it has one."""
    case, row = reader.block.row, f"{keyword} {rule}"
    own = reader.script.cases[case.name.text].settings.get(keyword) if case else None
    title = f"Give the case `{row}`"
    return fix(title, "row", own.name.where, row) if own else fix(title, "below", reader.where, f"  {row}")


def updating(reader: CaseReader, rows: Sequence[Row], chunk: str) -> str:
    """How one of some rows comes to update a chunk. A list replaces the default one, so it is given whole."""
    graph = reader.graph
    root = graph.root(chunk)
    row = next((each for each in rows if graph.outputs[each.name] == root), None)
    if row is None:
        outputs = f"`{graph.outputs[rows[0].name]}`" if rows else "a row's output"
        return f"update `{graph.lineage(chunk)[-2]}` from {outputs}, and let the rows that read it generate that"
    needed = [each for each in reversed(graph.lineage(chunk)) if graph.tiers[each] in ("agent", "group")]
    clause, member = f"updates {', '.join(dict.fromkeys((*row.updates, *needed)))}", reader.block.members[row.name]
    old = next((each.name.where for each in member.clauses if each.name.text == "updates"), None)
    change = Change("clause", old, clause) if old else Change("row", member.name.where, f"{KEPT} {clause}")
    words = f"the row {row.name} `{clause}`"
    return Remedy(f"in the case, give {words}", Fix(f"Give {words}", (change,)))


def _across_tasks(plan: Plan) -> str:
    """The rows of a case that have no meaning with one task."""
    views = {name for name, chunk in plan.chunks.items() if chunk.tier == "peers"}
    rows: list[tuple[str, Call, list[ChunkName]]] = [(row.name, row.call, []) for row in plan.rows]
    rows += [(f"use {each.name}", each.call, [each.source] if each.source else []) for each in plan.exchanges]
    named = [
        f"`{label}`"
        for label, call, ends in rows
        if any("tasks" in each.rule.needs for each in call.calls())
        or any(read.name in views for read in (*call.reads(), *ends))
    ]
    return " and ".join(named)


def for_groups(reader: CaseReader, plan: Plan, need: str = "tasks") -> str:
    """For something that needs another kind of groups."""
    facts, tasks = reader.facts, need == "tasks"
    remove = f"remove {(tasks and _across_tasks(plan)) or 'what needs it'} from case {plan.case}"
    if facts.known and tasks != (facts.tasks > 1):
        return f"the problem has {'one task' if tasks else 'several tasks'}, so {remove}"
    row = "put it in place of the `groups` row" if plan.groups else "add that row"
    row += " and a `context`" * (need == "blocks" and not plan.contexts)
    row += ", and remove the `context`" * (tasks and bool(plan.contexts))
    if facts.known or need not in ("tasks", "blocks"):
        return f"{row}, or {remove}"
    grouping = setting(reader, "groups", "per_task") if tasks and not plan.contexts else None
    return Remedy(f"for {'several tasks' if tasks else 'one task'}, {row}; otherwise {remove}", grouping)


def for_context(reader: CaseReader, plan: Plan) -> str:
    """For groups of variables that have no context."""
    chunks = [each for each in plan.chunks.values() if each.holds_points]
    for chunk in (each for each in chunks if each.tier in ("view", "group")):
        rule = f"best_partners({chunk.name})"
        return Remedy(f"add `context {rule}` to the case", setting(reader, "context", rule))
    source = next((each.name for each in chunks if each.tier == "agent"), "CHUNK")
    if source == "CHUNK" or "partners" in reader.graph.tiers:
        return _both(f"view partners from {source}", "context best_partners(partners)")
    return adding(reader, f"view partners from {source}", "context best_partners(partners)")


def _both(memory: str, row: str) -> str:
    return f"add `{memory}` under SPEC-MP, and `{row}` to the case"


def adding(reader: CaseReader, memory: str, row: str) -> str:
    """For a case that lacks a row, and the row of SPEC-MP which that one names."""
    changes = reader.script.adding_memory(memory), Change("below", reader.where, f"  {row}")
    return Remedy(_both(memory, row), Fix(f"Add `{memory}` and `{row}`", changes))


def for_sharing(plan: Plan, chunk: Chunk) -> str:
    """For a shared chunk under a group for each task."""
    if any("objectives" in call.rule.needs for call in plan.calls()):
        own = f"remove `{chunk.name}` and compare by `quality nondominated`"
        return f"remove the `groups` row, and each task keeps its own; or for transfer, {own}"
    if chunk.update and chunk.update.rule.target and "group" not in chunk.update.rule.target.tiers:
        return "remove the `groups` row; each task then keeps its own"
    return f"write `group {chunk.name}`, and list it after `updates`; a `peers` view can show it to the other tasks"


def for_one_task(plan: Plan) -> str:
    """For a group for each task, on a problem that has one."""
    rows = _across_tasks(plan)
    remove = f"remove {NEEDS['tasks']}" + f", and {rows} from case {plan.case}" * bool(rows)
    return f"pass a cgo.Multitask, or {remove}"


def for_objectives(reader: CaseReader, plan: Plan) -> str:
    """For a case that compares by one objective, on a problem with several."""
    single = {
        call.rule.name: None for call in plan.calls() if "one objective" in call.needs and call is not plan.quality
    }
    if plan.quality and "one objective" not in plan.quality.needs and plan.quality.rule.shipped and not single:
        return for_one_of_several(plan.quality)
    if single or not plan.rows:
        return f"use a script for several objectives, such as `default`; {', '.join(single) or 'this'} is for one"
    if plan.layout == "tasks":
        return "give the case `quality nondominated`"
    fronts = [name for name, row in reader.script.chunks.items() if getattr(row.update, "text", "") == "keep_front"]
    if fronts:
        return f"give the case `quality pareto({fronts[0]})`"
    name = "pareto_front" if "front" in reader.graph.tiers else "front"
    row = f"shared {name}[100] init empty update keep_front from {reader.graph.outputs[plan.rows[0].name]}"
    return f"add `{row}` under SPEC-MP, and give the case `quality pareto({name})`"


def for_one_of_several(call: Call) -> str:
    """For a rule for one objective among rules for several."""
    if "aim" in call.rule.parameters:
        return "give it one of their forms, as in aim=weighted(POOL) or aim=bounded(POOL)"
    if "one objective" not in call.needs:
        row = f"quality nondominated(relax={call.rule.name}(...))"
        change = Change("tokens", call.where, f"nondominated(relax={KEPT})", call.where)
        return Remedy(f"write {row}", Fix(f"Write `{row}`", (change,)))
    return "no problem fits both; remove one"
