"""A plugin's argument without an annotation is a number. If a script gives it more, the plugin is at fault."""

import inspect
import re
from collections.abc import Collection

from cgo._components.declarations import Parameter, Rule
from cgo._errors import find_name
from cgo._language import syntax
from cgo._language.diagnostics import Where
from cgo._language.graph import Graph, rule_named
from cgo._language.script import Script

_BY_TIER = {"agent": "State", "generated": "Candidate"}
_BY_KIND = {"generate": "Generator", "select": "Selection", "recombine": "Recombination", "mutate": "Mutation"}


def unannotated(
    rule: Rule, parameter: Parameter, written: syntax.Expression, script: Script, graph: Graph, params: Collection[str]
) -> tuple[Where, str, str] | None:
    """The place, message and remedy, if an argument lacks the annotation that `written` calls for."""
    if rule.shipped or parameter.name in inspect.get_annotations(rule.function):
        return None
    if (wanted := _annotation(parameter, written, script, graph, params)) is None:
        return None
    given = f"{written.where.file}:{written.where.line} gives it something else"
    message = f"`{parameter.name}` of {rule.name} has no annotation, so it is a number, but {given}"
    return _place(rule, parameter.name), message, f"write `{parameter.name}: {wanted}`; see docs/writing-a-rule.md"


def _annotation(
    parameter: Parameter, written: syntax.Expression, script: Script, graph: Graph, params: Collection[str]
) -> str | None:
    """None for a number, and for what may be a misspelt param."""
    if isinstance(written, syntax.Items):
        first = _annotation(parameter, written.items[0], script, graph, params) if written.items else None
        return f"list[{first or 'float'}]"
    if not isinstance(written, syntax.Name | syntax.Call) or find_name(written.text, params):
        return None
    if (rule := rule_named(written)) and rule.kind in _BY_KIND and written.text not in graph.tiers:
        return _BY_KIND[rule.kind]
    if isinstance(written, syntax.Call):
        return None
    if chunk := find_name(written.text, graph.tiers):
        init = rule_named(getattr(script.chunks.get(chunk), "init", None))
        if init and init.kind == "chunk":
            return f'Annotated[tuple, Reads(("{graph.tiers[chunk]}",), "{init.name}")]'
        return _BY_TIER.get(graph.tiers[chunk], "StateSet")
    if find_name(written.text, graph.outputs):
        return "Heuristic"
    if written.text.casefold() in ("true", "false"):
        return "bool"
    if isinstance(parameter.default, str):
        return f"Literal{list(dict.fromkeys((parameter.default, written.text)))}"
    return None


def _place(rule: Rule, argument: str) -> Where:
    """Where a rule's function names an argument."""
    code = inspect.unwrap(rule.function).__code__
    try:
        lines, first = inspect.getsourcelines(rule.function)
    except (OSError, SyntaxError, UnicodeError):
        return Where(code.co_filename, code.co_firstlineno)
    start = next((place for place, line in enumerate(lines) if line.lstrip().startswith("def ")), 0)
    for place in range(start, len(lines)):
        if found := re.search(rf"\b{argument}\b(?!\()", lines[place]):
            return Where(code.co_filename, first + place, found.start() + 1, lines[place].rstrip())
    return Where(code.co_filename, first)
