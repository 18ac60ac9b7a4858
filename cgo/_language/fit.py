"""Whether a case's rows agree with its groups, and whether the case fits a problem."""

from collections.abc import Iterator

from cgo._components.declarations import NEEDS, REQUIRED
from cgo._language import limits, remedies
from cgo._language.cases import CaseReader
from cgo._language.diagnostics import Where
from cgo._language.plan import Facts, Plan


def check_groups(reader: CaseReader, plan: Plan) -> None:
    """Report what needs another kind of groups, and rules that ask for both one objective and several."""
    add, layout = reader.findings.add, plan.layout
    if plan.groups is None and ("groups" in reader.block.settings or reader.script.excuses("groups")):
        return
    for call in plan.calls():
        for need in {"tasks", "blocks", "islands"} & set(call.rule.needs) - {layout}:
            add("E309", call.where, f"{call.rule.name} needs {NEEDS[need]}", remedies.for_groups(reader, plan, need))
    if (
        layout == "blocks"
        and plan.groups
        and "context" not in reader.block.settings
        and not reader.script.excuses("context")
    ):
        add("E309", plan.groups.where, "groups of variables need a context", remedies.for_context(reader, plan))
    for name, chunk in plan.chunks.items():
        where = reader.script.chunks[name].name.where
        if chunk.tier == "peers" and layout not in ("tasks", "islands"):
            message = f"the peers view `{name}` needs {NEEDS['tasks']} or {NEEDS['islands']}"
            add("E309", where, message, remedies.for_groups(reader, plan))
        if chunk.tier == "shared" and layout == "tasks":
            add("E309", where, f"tasks cannot share `{name}`: their values differ", remedies.for_sharing(plan, chunk))
    shares = any(chunk.tier == "shared" for chunk in plan.chunks.values())
    several = [call for call in plan.calls() if "objectives" in call.rule.needs]
    if layout == "blocks" and plan.quality and plan.quality in several and not (shares or reader.findings.errors):
        message = "groups hold only parts of points, so the front needs a shared chunk"
        remedy = "add `shared front[100] init empty update keep_spread from ...`, and list it after a row's `updates`"
        add("E309", plan.quality.where, message, remedy)
    _check_frames(reader, plan)
    _check_island_numbers(reader, plan)
    for call in plan.calls() if several else ():
        if "one objective" in call.needs or (call is plan.quality and call not in several and call.rule.shipped):
            message = f"{call.rule.name} is for one objective, but {several[0].rule.name} is for several"
            add("E401", call.where, message, remedies.for_one_of_several(call))


def _check_frames(reader: CaseReader, plan: Plan) -> None:
    for exchange in plan.exchanges:
        for read in filter(None, (exchange.source, *exchange.call.reads())):
            if (chunk := plan.chunks.get(read.name)) and chunk.frames:
                message = f"an exchange moves points as they are, but `{read.name}` shows them in another frame"
                reader.findings.add("E320", read.where, message, f"add a row for it: peers NAME from {chunk.source}")


def _islands(plan: Plan, facts: Facts) -> int:
    """How many islands the case has, or 0 if it has none or their row is at fault."""
    if plan.groups is None or plan.layout != "islands":
        return 0
    rule, given = plan.groups.rule, plan.groups.arguments
    complete = all(name in given or each.default is not REQUIRED for name, each in rule.parameters.items())
    return len(rule.function(facts, **given).senders) if complete else 0


def _check_island_numbers(reader: CaseReader, plan: Plan) -> None:
    count = _islands(plan, reader.facts)
    for call in (call for call in plan.calls() if count and call.rule.name == "island"):
        for number in (each for each in call.arguments.get("numbers", ()) if each > count):
            message = f"there is no island {number}, so this never holds for it"
            reader.findings.add("W510", call.where, message, f"the islands are numbered from 1 to {count}")


def _misfits(reader: CaseReader, plan: Plan, facts: Facts) -> Iterator[tuple[Where, str, str]]:
    several = [call for call in plan.calls() if "objectives" in call.rule.needs]
    many = facts.tasks > 1
    if several and facts.objectives == 1:
        whose = "each task" if many else "the problem"
        message = f"{several[0].rule.name} needs several objectives, but {whose} has one"
        yield several[0].where, message, "use a script for one objective, such as `default`"
    for call in plan.calls():
        if call.rule.fits and (why := call.rule.fits(call.arguments, facts)):
            remedy = "remove its `use`" if call.rule.kind == "exchange" else "change the argument, or leave it out"
            yield call.where, f"{call.rule.name} {why}", remedy
    unread = "quality" in reader.block.settings and plan.quality is None
    if facts.objectives > 1 and plan.quality not in several and not unread:
        whose = "a task" if many else "the problem"
        message = f"{whose} has {facts.objectives} objectives, but case {plan.case} compares by one"
        yield plan.quality.where if plan.quality else reader.where, message, remedies.for_objectives(reader, plan)
    if plan.groups and plan.layout == "tasks" and facts.tasks == 1:
        message = "a group for each task needs several tasks, but the problem has one"
        yield plan.groups.where, message, remedies.for_one_task(plan)
    if plan.groups and plan.layout in ("blocks", "islands") and facts.multitask:
        groups = "groups of variables" if plan.layout == "blocks" else "islands"
        yield plan.groups.where, f"{groups} need a single problem", "solve the tasks one at a time"


def check_fit(reader: CaseReader, plan: Plan, facts: Facts) -> None:
    """Report where a case does not fit the problem."""
    for misfit in _misfits(reader, plan, facts):
        reader.findings.add("E401", *misfit)
    if (needed := run_bytes(plan, facts)) > limits.RUN_BYTES:
        message = f"one run would need about {needed / 2**30:,.1f} GB, but the limit is {limits.RUN_BYTES >> 30} GB"
        reader.findings.add("E402", reader.where, message, "use fewer agents or smaller chunks")


def run_bytes(plan: Plan, facts: Facts) -> int:
    """Roughly the memory of one run: every slot's variables and tags, and working space of a few chunks."""
    slots = 4 * plan.agents + sum(chunk.size for chunk in plan.chunks.values() if chunk.init)
    slots += sum(2 * limits.PARTNERS * chunk.size for chunk in plan.chunks.values() if chunk.frames)
    islands = _islands(plan, facts)
    slots += sum(plan.agents * chunk.size for chunk in plan.chunks.values() if chunk.within)
    slots *= 1 + sum(each.wide for each in plan.traits.values())
    row = 16 * facts.dimension if plan.layout == "blocks" else facts.dimension + facts.tasks + 16
    return 8 * (slots * row + islands) * (islands or facts.tasks)
