"""Params and the arithmetic over them, in floating point, so that no expression takes long."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from cgo._errors import find_name
from cgo._language import compatibility, limits, syntax
from cgo._language.diagnostics import Diagnostics, Where
from cgo._language.digraph import Digraph
from cgo._language.fixes import KEPT, Remedy, rewriting
from cgo._language.script import Script

OPERATORS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
COMPARISONS: dict[str, Callable[..., bool]] = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
LOGIC: dict[str, Callable[[list[Any]], bool]] = {"and": all, "or": any, "not": lambda truths: not truths[0]}
NO_VALUE = "this has no value", "look for a division by 0, or a root or logarithm of a number that is too small"
TOO_LARGE = "this number is too large", f"keep values within {limits.MAGNITUDE:g}"
"""The message and the remedy of the two faults with the code E204."""
_CHANGING = {"progress", "cycle", "agent", "rand", "randint", "gauss", "cauchy", "pick", "ranked", "member", "each"}
"""The commonest words of formulas, which get a message of their own where a fixed number is needed."""
FUNCTIONS: dict[str, Callable[..., float]] = {
    "min": lambda first, *others: min((first, *others)),
    "max": lambda first, *others: max((first, *others)),
    "round": lambda value: math.floor(value + 0.5),
    "floor": math.floor,
    "ceil": math.ceil,
    "sqrt": math.sqrt,
    "log": math.log,
    "abs": abs,
    "sign": lambda value: (value > 0) - (value < 0),
    "mod": operator.mod,
    **{name: getattr(math, name) for name in ("exp", "sin", "cos", "tan", "tanh", "gamma")},
}


class Numbers:
    """The values that names have in one case. None stands for a value whose fault is already reported."""

    def __init__(self, script: Script, findings: Diagnostics, observed: Mapping[str, float | None]) -> None:
        self._script, self._findings = script, findings
        self.values: dict[str, float | None] = dict(observed)
        self._spellings: dict[str, str | None] = {}

    def define(self, params: Mapping[str, syntax.Param], budget: syntax.Expression | None) -> None:
        """Work out `params`, and the name `budget` if the script sets it, each after those that it uses."""
        formulas = {name: row.value for name, row in params.items()}
        if budget is not None:
            formulas.setdefault("budget", budget)
        self.values |= dict.fromkeys(formulas)
        graph = Digraph(formulas)
        for name, formula in formulas.items():
            written = dict.fromkeys(each.text for each in syntax.names_in(formula))
            used = (find_name(each, self.values) for each in written)
            graph.add_edges((each, name) for each in used if each and each in formulas)
        for circle in graph.circles():
            message = f"params depend on one another: {' -> '.join(circle)}"
            self._findings.add("E106", formulas[circle[0]].where, message, "give one of them a plain number")
            if circle[0] in graph.successors:
                graph = graph.without(set(graph.reached(circle[0])))
        for name in graph.by_generation():
            self.values[name] = self.value(formulas[name])

    def value(self, expression: syntax.Expression) -> float | None:
        """The value of an expression."""
        match expression:
            case syntax.Number():
                return self._apply(float, [expression.value], expression.where)
            case syntax.Name() | syntax.Call() | syntax.Attribute() if self._changes(expression):
                message = f"`{syntax.text_of(expression):.60}` changes during the run, but a fixed number is needed"
                remedy = "only a formula, a weight or an argument that `cgo explain` marks as varying may change"
                self._findings.add("E208", expression.where, message, remedy)
                return None
            case syntax.Name():
                return self._named(expression)
            case syntax.Call() if expression.text.casefold() == "if" and len(expression.arguments) == 3:
                test, *branches = syntax.parts(expression)
                return None if (holds := self._truth(test)) is None else self.value(branches[not holds])
            case syntax.Operation() if expression.operator in OPERATORS:
                operands = [self.value(each) for each in expression.operands]
                return self._apply(OPERATORS[expression.operator], operands, expression.where)
            case syntax.Call() if not any(argument.name for argument in expression.arguments):
                called = syntax.Name(expression.where, expression.text)
                name = self._script.look_up(called, FUNCTIONS, "function", self._findings)
                operands = [self.value(each) for each in syntax.parts(expression)] if name else []
                return self._apply(FUNCTIONS[name], operands, expression.where) if name else None
        self._findings.add("E203", expression.where, "a number is needed here", "give a number, a param or arithmetic")
        return None

    def _changes(self, expression: syntax.Name | syntax.Call | syntax.Attribute) -> bool:
        if isinstance(expression, syntax.Attribute):
            return True
        is_param = isinstance(expression, syntax.Name) and find_name(expression.text, self.values)
        return expression.text.casefold() in _CHANGING and not is_param

    def _truth(self, expression: syntax.Expression) -> bool | None:
        if not isinstance(expression, syntax.Operation) or expression.operator in OPERATORS:
            self._findings.add("E207", expression.where, "a truth is needed here", "compare two numbers, as in A < B")
            return None
        word = expression.operator
        values = [(self.value if word in COMPARISONS else self._truth)(each) for each in expression.operands]
        if None in values:
            return None
        return COMPARISONS[word](*values) if word in COMPARISONS else LOGIC[word](values)

    def is_fixed(self, expression: syntax.Expression) -> bool:
        """Whether an expression has nothing in it but numbers, params and arithmetic."""
        if isinstance(expression, syntax.Name):
            return find_name(expression.text, self.values) is not None
        if isinstance(expression, syntax.Call) and not find_name(expression.text, FUNCTIONS):
            return False
        return not isinstance(expression, syntax.Attribute) and all(map(self.is_fixed, syntax.parts(expression)))

    def _named(self, name: syntax.Name) -> float | None:
        if name.text.casefold() == "pi" and not find_name(name.text, self.values):
            return math.pi
        if name.text.casefold() == "budget" and not find_name("budget", self.values) and not self._script.broken:
            if fallback := compatibility.fallback_budget(name.where, self._script.files):
                return self.value(fallback)
            remedy = "give the length as `budget NUMBER` in place of `cycles`"
            self._findings.add("E101", name.where, "`budget` has no value, since the script counts cycles", remedy)
            return None
        found = self._spellings.get(name.text) or self._script.look_up(name, self.values, "param", self._findings)
        self._spellings[name.text] = found
        return self.values[found] if found else None

    def _apply(self, function: Callable[..., Any], operands: list[Any], where: Where) -> float | None:
        if None in operands:
            return None
        try:
            result = float(function(*operands))
        except TypeError:
            remedy = "min and max take one number or more, mod two, and the others exactly one"
            self._findings.add("E203", where, "this function has the wrong number of arguments", remedy)
            return None
        except OverflowError:
            result = math.inf
        except (ZeroDivisionError, ValueError):
            self._findings.add("E204", where, *NO_VALUE)
            return None
        if abs(result) <= limits.MAGNITUDE:
            return result
        self._findings.add("E204", where, *TOO_LARGE)
        return None

    def count(self, expression: syntax.Expression, what: str, most: int) -> int | None:
        """The value of an expression that must be a whole number from 1 to `most`."""
        value = self.value(expression)
        if value is None:
            return None
        if value > most:
            message = f"{what} is {value:,.0f}, but the limit is {most:,}"
            self._findings.add("E002", expression.where, message, "use a smaller number")
        elif value < 1 or not is_whole(value):
            message = f"{what} must be a whole number of at least 1, not {value:g}"
            rounding = Remedy("round(...) makes a number whole", rewriting(expression, f"round({KEPT})"))
            self._findings.add("E203", expression.where, message, rounding if value > 1 else "give 1 or more")
        else:
            return round(value)
        return None


def is_whole(value: float) -> bool:
    """Whether a value is whole but for rounding, as 0.1 * 30 is."""
    return abs(value - round(value)) <= 1e-12 * abs(value)
