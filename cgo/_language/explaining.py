"""Rules, scripts and words as `cgo explain` tells them. An editor's hover and the page of rules come from here too."""

import re
from collections.abc import Iterator
from typing import Any

from cgo._components.declarations import KINDS, NEEDS, REQUIRED, Rule
from cgo._language import meanings, repairs
from cgo._language.algorithm import Algorithm
from cgo._language.calls import describe_chunk, describe_parameter
from cgo._language.formulas import functions
from cgo._language.graph import either
from cgo._language.parser import code_of
from cgo._language.plan import Call, ChunkName, Facts, Formula, Plan, RowName, Timing


def written(value: Any) -> str:
    """A value as a script would give it."""
    match value:
        case Formula():
            return value.text
        case Call() if any("x" in each.outputs for each in value.formulas()):
            return value.formulas()[0].text
        case Call():
            arguments = ", ".join(f"{name}={written(each)}" for name, each in value.arguments.items())
            return f"{value.rule.name}({arguments})" if arguments else value.rule.name
        case ChunkName() | RowName():
            return value.name
        case list():
            return written(value[0]) if len(value) == 1 else f"[{', '.join(map(written, value))}]"
        case bool():
            return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def rule_facts(rule: Rule) -> list[tuple[str, str, str]]:
    """(name, meaning, default) for each argument of a rule, and for the chunks and the setting that it needs."""
    facts = [
        (
            name,
            describe_parameter(each),
            "required" if each.default is REQUIRED else "optional" if each.default is None else written(each.default),
        )
        for name, each in rule.parameters.items()
    ]
    ends = {"(from)": rule.source, "(fills)": rule.target}
    facts += [(label, describe_chunk(end), "") for label, end in ends.items() if end and rule.kind != "chunk"]
    facts += [("(relies on)", either(list(rule.relies.on)), "")] if rule.relies else []
    return facts + [("(needs)", NEEDS[need], "") for need in rule.needs if rule.kind != "groups"]


def explain_rule(rule: Rule) -> str:
    facts = rule_facts(rule)
    width = max((len(name) for name, _, _ in facts), default=0)
    lines = [f"  {name:<{width}}  {meaning}" + (f" ({default})" if default else "") for name, meaning, default in facts]
    return "\n".join([f"{rule.name} {KINDS[rule.kind]}.", "", rule.doc, "", *lines]).rstrip()


def explain_word(word: str) -> str:
    """A key of `meanings.WORDS`."""
    about = f"{meanings.WORDS[word]}\n\nA word of formulas; see the manual's page on them."
    return f"{functions.FORMS.get(word, word)}\n\n{about}"


def explain_keyword(word: str) -> str:
    """A key of `meanings.KEYWORDS`."""
    what = "row" if word in repairs.FORMS else "word"
    about = f"{meanings.KEYWORDS[word]}\n\nA {what} of a script; see the manual's page on the language."
    return f"{repairs.FORMS.get(word, word)}\n\n{about}"


def opening(text: str) -> str:
    """The comment with which a script opens."""
    lines = text.split("\n")
    count = next((place for place, line in enumerate(lines) if not line.startswith("#")), len(lines))
    return "\n".join(line[1:].strip() for line in lines[:count])


def _timing(timing: Timing) -> str:
    tests = " and ".join(("" if wanted else "not ") + written(call) for call, wanted in timing.tests)
    return (f", every {timing.every} cycles" if timing.every > 1 else "") + (f", when {tests}" if tests else "")


def explain_case(plan: Plan) -> Iterator[str]:
    """A case with its params worked out."""
    length = f"{plan.cycles:,} cycles" if plan.cycles else f"a budget of {plan.budget:,}"
    groups = f" in each of the groups {written(plan.groups)}" if plan.groups else ""
    yield f"Case {plan.case}: {plan.agents} agents{groups}, for {length}."
    yield f"States are compared by {written(plan.quality) if plan.quality else 'natural'}."
    if plan.contexts:
        yield f"Parts are completed by {', then '.join(map(written, plan.contexts))}."
    for name, trait in plan.traits.items():
        if name.isidentifier():
            yield f"trait {name}{'[dimension]' * trait.wide} starts as {trait.start.text}."
    for chunk in plan.chunks.values():
        size = f"[{chunk.size}]" if chunk.tier in ("group", "shared") and chunk.holds_points else ""
        rules = (
            f" starts as {written(chunk.init)} and is updated by {written(chunk.update)}" if chunk.init else " comes"
        )
        among = f" of {chunk.among}" * bool(chunk.among) + f" within {written(chunk.within)}" * bool(chunk.within)
        frames = f" through {', '.join(map(written, chunk.frames))}" * bool(chunk.frames)
        yield f"{chunk.tier} {chunk.name}{size}{rules} from {chunk.source}{among}{frames}."
    drawn = [row for row in plan.rows if not row.take]
    total = sum(row.weight for row in drawn) * all(row.timing == Timing() and not row.schedule for row in drawn)
    for row in plan.rows:
        share = (
            f"has a chance of {row.weight / total:.0%}"
            if total
            else f"has the weight {written(row.schedule or row.weight)}"
        )
        who = f"takes {row.take} of the agents" if row.take else share
        yield f"{row.name} {who}{_timing(row.timing)}, and updates {', '.join(row.updates) or 'nothing'}:"
        yield f"    {written(row.call)}"
    if plan.policy:
        yield f"The weights then follow {written(plan.policy)}."
    for each in plan.exchanges:
        ends = (f" from {each.source.name}" if each.source else "") + f" to {', '.join(map(written, each.targets))}"
        yield f"Exchange {each.name}: {written(each.call)}{ends}{_timing(each.timing)}."


def explain_script(algorithm: Algorithm) -> str:
    """What a script says of itself, and the case that would run. That case must have no error."""
    script = algorithm.script
    parts = [
        opening(script.sources[""]),
        f"Cases: {', '.join(script.own_cases())}\nParams: {', '.join(algorithm.param_names())}",
        "\n".join(explain_case(algorithm.plan(Facts()))),
    ]
    if re.search(r"(?i)\b(dimension|tasks)\b", " ".join(code_of("\n".join(script.sources.values())))):
        sizes = f"{Facts.dimension} variables and {Facts.tasks} tasks"
        parts.append(f"Where numbers depend on the problem, these are for {sizes}.")
    return "\n\n".join(filter(None, parts))
