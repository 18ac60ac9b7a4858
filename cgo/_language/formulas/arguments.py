"""Formulas as the arguments of rules: bindings, equations, numbers that vary, and the starts of traits."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from cgo._components.declarations import Equation
from cgo._errors import match_labels
from cgo._language import limits, plan, syntax
from cgo._language.arithmetic import COMPARISONS, OPERATORS
from cgo._language.arithmetic import FUNCTIONS as ARITHMETIC
from cgo._language.diagnostics import Where
from cgo._language.fixes import KEPT, Remedy, fix, removal, rewriting
from cgo._language.formulas.diagonals import diagonal_sums
from cgo._language.formulas.functions import FUNCTIONS, is_pool, pool_of
from cgo._language.formulas.reader import Case, Context, FormulaError, Reader, declaring, kept
from cgo._language.terms import AGE, AGENT, GROUP, NUMBER, STATE, Term, constant, terms_in

LANDING = 2
"""The scope of the slots at which one submission is tried."""
WANTED = "(wanted)"
"""The output of a generator that says whether its candidate is to be evaluated."""
_NEW = Term("new", STATE, False, frozenset([AGENT]))
_FOR_THE_GROUP = Context(open=(GROUP,))


def _formula(
    case: Case, context: Context, written: syntax.Expression, read: Callable[[Reader], dict[str, Term]]
) -> plan.Formula | None:
    """What `read` makes of an expression, or None once its faults are reported."""
    reader, errors = Reader(case, FUNCTIONS, context), case.findings.errors
    try:
        if syntax.size(written) > limits.FORMULA_TERMS:
            message = f"a formula has at most {limits.FORMULA_TERMS} terms, but this has {syntax.size(written)}"
            raise FormulaError(
                "E002", written.where, message, "work out constants in params, or split it among heuristics"
            )
        outputs = read(reader)
        _check_picks(case, outputs, written)
    except FormulaError as fault:
        _report(case, fault)
    if case.findings.errors > errors:
        case.lost += 1
        return None
    return plan.Formula(syntax.text_of(written), written.where, outputs, tuple(reader.named), frozenset(reader.traits))


def _report(case: Case, fault: FormulaError) -> None:
    if fault.args:
        case.findings.add(*fault.args)
    else:
        case.findings.errors += 1


def _check_picks(case: Case, outputs: dict[str, Term], written: syntax.Expression) -> None:
    """Plain picks differ, so the pool must have room for them."""
    picks = [each for each in terms_in(outputs.values()) if each.op == "pick" and each.scope == AGENT]
    for names, count in Counter(each.data.names for each in picks).items():
        own = case.graph.tiers[names[0]] == "view"
        if len(names) == 1 and (size := case.size(names[0])) is not None and size < count + own:
            others = " that differ from the agent's own" * own
            message = f"to pick {count} states{others}, `{names[0]}` needs at least {count + own}, but has {size}"
            raise FormulaError("E206", written.where, message, "make it larger, or pick fewer")


def bindings(case: Case, call: syntax.Expression) -> plan.Formula | None:
    """The bindings of a generator: `x`, traits and local names, each of which may use those before it."""
    arguments = call.arguments if isinstance(call, syntax.Call) else ()
    labels = [each.name.text for each in arguments if each.name]
    targets = match_labels(labels, ("x", *case.script.traits))

    def read(reader: Reader) -> dict[str, Term]:
        outputs, errors = {}, case.findings.errors
        for argument in arguments:
            try:
                if target := _bind(reader, argument, targets):
                    outputs[target] = reader.locals[getattr(argument.name, "text", "")] or constant(0.0)
            except FormulaError as fault:
                _report(case, fault)
        if "x" not in targets.values() and all(each.name for each in arguments):
            raise FormulaError(
                "E202", call.where, "the formula does not say what the candidate is", "add x = ... at its end"
            )
        for label in (each.name for each in arguments if each.name and case.findings.errors == errors):
            if label.text not in reader.used and label.text not in targets:
                words = f"use it, remove it, or declare it with a row `trait {label.text} init 0`"
                remedy = Remedy(words, removal("item", label), declaring(case, label.text))
                case.findings.add("W520", label.where, f"nothing uses `{label.text}`, and it is no trait", remedy)
        for term in filter(reader.places.__contains__, diagonal_sums(outputs.get("x", constant(0.0)))):
            message = "one draw is added to all variables, so the point moves only along a diagonal"
            advice = "write each(...) around the draw, as in each(gauss(0, 1)), to draw for each variable"
            case.findings.add("W521", reader.places[term], message, advice)
        return outputs | {name: term for name, term in reader.locals.items() if name == WANTED and term}

    return _formula(case, Context(), call, read)


def _bind(reader: Reader, argument: syntax.Argument, targets: dict[str, str]) -> str | None:
    """Work out one binding, and say what it sets."""
    label, written = argument.name, argument.value
    if label is None:
        raise FormulaError(
            "E201", written.where, "each part of a formula needs a name", "write NAME = ..., and x = ... last"
        )
    if label.text in reader.locals:
        raise FormulaError("E102", label.where, f"`{label.text}` is given twice", "give the first of them another name")
    target, term = targets.get(label.text), None
    try:
        if target is None:
            term = kept(reader.read(written))
        elif target == "x":
            if getattr(written, "text", "").casefold() == "only_if" and len(syntax.parts(written)) == 2:
                test, written = syntax.parts(written)
                reader.locals[WANTED] = reader.truth(test, "the first argument of `only_if`", wide=False)
            if not (vector := reader.number(written, "`x`")).wide:
                words = "start from a state, or write each(...) for a value in every variable"
                remedy = Remedy(words, rewriting(written, f"each({KEPT})"))
                raise FormulaError("E207", written.where, "`x` must be a vector, but this is one number", remedy)
            term = kept(vector)
        else:
            reader.traits.add(target)
            term = kept(_of_trait(reader, written, target))
    finally:
        reader.locals[label.text] = term
    return target


def _of_trait(reader: Reader, written: syntax.Expression, name: str) -> Term:
    term = reader.number(written, f"the trait `{name}`")
    if term.wide and (row := reader.case.script.traits[name]).size is None:
        widening = fix(f"Write `trait {name}[dimension]`", "tokens", row.name.where, f"{KEPT}[dimension]")
        remedy = Remedy(f"declare it as `trait {name}[dimension]`, or give one number", widening)
        raise FormulaError("E207", written.where, f"the trait `{name}` is one number, but this is a vector", remedy)
    return term


def trait(case: Case, name: str) -> plan.Trait | None:
    """A trait with its start."""
    if name == AGE:
        return plan.Trait(False, plan.Formula("0", Where(case.script.file), {"value": constant(0.0)}))
    row = case.script.traits[name]
    if name in ("x", "f", "violation"):
        case.findings.add("E102", row.name.where, f"every state has `{name}` already", "give the trait another name")
    if row.size and getattr(row.size, "text", "").casefold() != "dimension":
        sizes = (fix(f"Write `trait {name}{size}`", "size", row.size.where, size) for size in ("", "[dimension]"))
        remedy = Remedy(f"write `trait {name}` or `trait {name}[dimension]`", *sizes)
        case.findings.add("E203", row.size.where, "a trait is one number, or one for each variable", remedy)
    start = _formula(case, Context(chunks=False), row.init, lambda reader: {"value": _of_trait(reader, row.init, name)})
    return plan.Trait(row.size is not None, start) if start else None


def equation(case: Case, meaning: Equation, written: syntax.Expression, what: str) -> plan.Formula | None:
    """An argument of `accept`, `assign`, `value` or `whether`."""
    filling, given = case.filling, {"new": _NEW}
    start = case.start_of(filling) if filling and meaning.role == "summary" else None
    wide = bool(start and start.arguments["start"].value.wide)
    if meaning.role == "acceptance":
        given["old"] = Term("it", STATE, False, frozenset([LANDING]), data=LANDING)
    elif meaning.role == "summary":
        given["old"] = Term("old", NUMBER, wide, frozenset([GROUP]))
    context = {
        "acceptance": Context((GROUP, AGENT, LANDING), given=given),
        "landing": Context(given=given),
        "filter": Context(given=given),
        "summary": Context((GROUP,), given=given, summary=True),
        "start": Context((GROUP,), chunks=False),
        "condition": _FOR_THE_GROUP,
    }[meaning.role]

    def read(reader: Reader) -> Term:
        if meaning.role == "landing":
            return _landing(reader, written, what)
        if meaning.role not in ("summary", "start"):
            return reader.truth(written, what, wide=False)
        term = reader.number(written, what)
        if start and term.wide and not wide:
            remedy = "start it as a vector, such as value(each(0)), or give one number"
            raise FormulaError("E207", written.where, f"`{filling}` is one number, but this is a vector", remedy)
        return term

    return _formula(case, context, written, lambda reader: {"value": read(reader)})


def _landing(reader: Reader, written: syntax.Expression, what: str) -> Term:
    case = reader.case
    if is_pool(reader, written):
        pool = pool_of(reader, written, what)
        term = Term("members", STATE, False, pool.scopes, data=pool)
    else:
        term = reader.state(written, what)
    if term.wide or any(name is None or case.stored(name) != case.filling for name in _origins(term)):
        remedy = f"take one state from `{case.filling}` or a view of it, or name such a view"
        raise FormulaError("E207", written.where, f"{what} must be a place in `{case.filling}`", remedy)
    if any(name and case.graph.tiers[name] == "peers" for name in _origins(term)):
        raise FormulaError("E207", written.where, "an update stays within its own group", "use a view, or an exchange")
    return term


def _origins(state: Term) -> list[str | None]:
    """The chunks from which a state may come; None for the submitted one."""
    if state.op == "if":
        return [name for branch in state.operands[1:] for name in _origins(branch)]
    source = state.data[0] if isinstance(state.data, tuple) else state.data
    return list(getattr(source, "names", [source]))


def varying(
    case: Case, written: syntax.Expression, what: str, per_agent: bool, fits: Callable[[float], bool], wanted: str
) -> plan.Formula | float | None:
    """A number that may change during the run. A schedule is held to its range now, and anything else as it runs."""

    def read(reader: Reader) -> dict[str, Term]:
        term = reader.number(written, what, wide=False)
        for progress in (step / 20 for step in range(1, 20)):
            if (value := _at(term, progress)) is not None and not fits(value):
                message = f"{what} must be {wanted}, but is {value:g} at a progress of {progress:g}"
                raise FormulaError("E203", written.where, message, "change the schedule, or keep it in range with clip")
        return {"value": term}

    formula = _formula(case, Context() if per_agent else _FOR_THE_GROUP, written, read)
    return formula.value.data if formula and formula.value.is_constant else formula


def _at(term: Term, progress: float) -> Any:
    """The value of a term that depends on progress alone, or else None."""
    if term.op in ("constant", "progress"):
        return term.data if term.is_constant else progress
    known: dict[str, Any] = OPERATORS | COMPARISONS | ARITHMETIC
    known |= {"square": lambda x: x * x, "if": lambda test, one, other: one if test else other}
    if term.op not in known or term.wide or None in (values := [_at(each, progress) for each in term.operands]):
        return None
    try:
        value = known[term.op](*values)
    except (ArithmeticError, ValueError):
        return None
    return value if math.isfinite(value) else None
