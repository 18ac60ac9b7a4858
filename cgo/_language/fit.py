"""Whether a case's rows agree with its groups, and whether the case fits a problem."""

from cgo._components.declarations import NEEDS
from cgo._language import limits
from cgo._language.cases import CaseReader
from cgo._language.plan import Facts, Plan


def check_groups(reader: CaseReader, plan: Plan) -> None:
    """Report what needs another kind of groups, and rules that ask for both one objective and several."""
    add, layout = reader.findings.add, plan.layout
    if "groups" in reader.block.settings and plan.groups is None:
        return
    for call in plan.calls():
        for need in {"tasks", "blocks"} & set(call.rule.needs) - {layout}:
            add("E309", call.where, f"{call.rule.name} needs {NEEDS[need]}", "add that row, or use another rule")
    if layout == "blocks" and "context" not in reader.block.settings and plan.groups:
        add("E309", plan.groups.where, "groups of variables need a context", "add a `context` row under SPEC-F")
    for name, chunk in plan.chunks.items():
        where = reader.script.chunks[name].name.where
        if chunk.tier == "peers" and layout != "tasks":
            add("E309", where, f"the peers view `{name}` needs {NEEDS['tasks']}", "add that row")
        if chunk.tier == "shared" and layout == "tasks":
            add("E309", where, f"tasks cannot share `{name}`: their values differ", "use a `peers` view")
    several = [call for call in plan.calls() if "objectives" in call.rule.needs]
    for call in (call for call in plan.calls() if several and "one objective" in call.rule.needs):
        message = f"{call.rule.name} is for one objective, but {several[0].rule.name} is for several"
        add("E401", call.where, message, "no problem fits both; remove one")


def check_fit(reader: CaseReader, plan: Plan, facts: Facts) -> None:
    """Report where a case does not fit the problem."""
    add = reader.findings.add
    for call in plan.calls():
        if "objectives" in call.rule.needs and facts.objectives == 1:
            add(
                "E401",
                call.where,
                f"{call.rule.name} needs several objectives, but the problem has one",
                "use another script",
            )
    if facts.objectives > 1 and not (plan.quality and "objectives" in plan.quality.rule.needs):
        message = f"the problem has {facts.objectives} objectives, but case {plan.case} compares by one"
        add(
            "E401",
            plan.quality.where if plan.quality else reader.where,
            message,
            "use a Pareto quality rule, as `ccea` does",
        )
    if plan.groups and plan.layout == "tasks" and facts.tasks == 1:
        add(
            "E401",
            plan.groups.where,
            "a group for each task needs several tasks, but the problem has one",
            "pass a cgo.Multitask",
        )
    if plan.groups and plan.layout == "blocks" and facts.multitask:
        add("E401", plan.groups.where, "groups of variables need a single problem", "solve the tasks one at a time")
    if (needed := run_bytes(plan, facts)) > limits.RUN_BYTES:
        message = f"one run would need about {needed >> 30} GB, but the limit is {limits.RUN_BYTES >> 30} GB"
        add("E402", reader.where, message, "use fewer agents or smaller chunks")


def run_bytes(plan: Plan, facts: Facts) -> int:
    """Roughly the memory of one run: every slot's variables and tags, and working space of a few chunks."""
    slots = 4 * plan.agents + sum(chunk.size for chunk in plan.chunks.values() if chunk.init)
    row = 16 * facts.dimension if plan.layout == "blocks" else facts.dimension + facts.tasks + 16
    return 8 * slots * row * facts.tasks
