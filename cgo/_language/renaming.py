"""Rewrites the names in rows. Its place decides what a name is: `archive` may be a chunk, and `ARCHIVE` a param."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

from cgo._components.declarations import Bindings, Nested, Parameter, Reads, RowOfCase
from cgo._components.registry import find_rule
from cgo._errors import find_name, match_labels
from cgo._language import syntax, terms

LOCALS = "locals"
"""The kind of a name that a formula binds for itself."""
DEFINES: dict[type, str] = {
    syntax.Param: "params",
    syntax.Trait: "traits",
    syntax.Chunk: "chunks",
    syntax.Exchange: "exchanges",
    syntax.Use: "exchanges",
    syntax.Heuristic: "heuristics",
    syntax.Member: "heuristics",
    syntax.Case: "cases",
}
"""The kind of each row's own name, by the row's class."""
_FIELDS = {"source": "chunks", "targets": "chunks", "output": "chunks", "names": "chunks", "parent": "cases"}
_NUMBERS = ("agents", "cycles", "budget")
WORDS = (*terms.WORDS, *terms.FIXED_WORDS, "new", "old", "it", "true", "false")
"""The language's own names. Spelt exactly, they go before a script's name in another letter case."""
ATTRIBUTES = ("f", "violation", "age", "slot", "rank")


def defines(row: syntax.Row) -> bool:
    """Whether a row gives a name its meaning."""
    return type(row) in DEFINES and not isinstance(row, syntax.Member | syntax.Use)


@dataclass
class Renamer:
    """`known` has the names of each kind. `rename` is given a kind, a known name and its place, and gives the new."""

    known: Mapping[str, Collection[str]]
    rename: Callable[[str, str, syntax.Name], str]

    def row(self, row: Any) -> Any:
        """A row, or one of its clauses or tests."""
        return replace(row, **{each.name: self._field(row, each.name, getattr(row, each.name)) for each in fields(row)})

    def _field(self, row: Any, label: str, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(self._field(row, label, each) for each in value)
        if isinstance(value, syntax.Clause | syntax.Test):
            return self.row(value)
        if not is_dataclass(value):
            return value
        own = DEFINES.get(type(row), "")
        if label == "name" or label in _FIELDS:
            return self._name(value, _FIELDS.get(label, own))
        if label in ("size", "value") or own == "traits" or (label == "values" and row.name.text in _NUMBERS):
            return self._number(value)
        return self._rule(value)

    def _name(self, name: Any, kind: str) -> Any:
        found = isinstance(name, syntax.Name) and find_name(name.text, self.known.get(kind, ()))
        return replace(name, text=self.rename(kind, found, name)) if found else name

    def _rule(self, written: Any) -> Any:
        if not isinstance(written, syntax.Call):
            return written
        rule = find_rule(written.text, written.where.file)
        if rule is None:
            return written
        order = list(rule.parameters.values())
        if order and isinstance(order[0].meaning, Bindings):
            return self._bindings(written)
        arguments = []
        for place, each in enumerate(written.arguments):
            label = find_name(each.name.text, rule.parameters) if each.name else None
            meant = [rule.parameters[label]] if label else order[place : place + 1]
            arguments.append(replace(each, value=self._argument(meant[0], each.value)) if meant else each)
        return replace(written, arguments=tuple(arguments))

    def _argument(self, parameter: Parameter, written: Any) -> Any:
        if parameter.many and isinstance(written, syntax.Items):
            return replace(written, items=tuple(self._argument(parameter, each) for each in written.items))
        match meaning := parameter.meaning:
            case Reads():
                return self._name(written, "chunks")
            case RowOfCase():
                return self._name(written, "heuristics")
            case Nested():
                return self._rule(written)
            case dict():
                words = meaning.get("type") == "boolean" or any(isinstance(x, str) for x in meaning.get("enum", ()))
                return written if words else self._number(written)
        return self._formula(written, {})

    def _number(self, written: Any) -> Any:
        """Arithmetic on params, whatever their letter case; or else a formula."""
        return self._formula(written, {}, ("params",) if self._is_arithmetic(written) else ("chunks", "params"))

    def _is_arithmetic(self, written: syntax.Expression) -> bool:
        if isinstance(written, syntax.Name):
            return find_name(written.text, (*self.known["params"], *WORDS)) is not None
        names = [each.text for each in syntax.parts(written) if isinstance(each, syntax.Name)]
        if not isinstance(written, syntax.Operation) and any(each in self.known["chunks"] for each in names):
            return False
        return all(map(self._is_arithmetic, syntax.parts(written)))

    def _bindings(self, call: syntax.Call) -> syntax.Call:
        """NAME = FORMULA pairs, where a name sets the candidate or a trait, or is local to those after it."""
        labels = [each.name.text for each in call.arguments if each.name]
        traits = match_labels(labels, self.known.get("traits", ()))
        bound: dict[str, str] = {}
        arguments = []
        for each in call.arguments:
            value, name = self._formula(each.value, bound), each.name
            if name and name.text.casefold() != "x":
                trait = traits.get(name.text)
                bound[name.text] = self.rename("traits" if trait else LOCALS, trait or name.text, name)
                name = replace(name, text=bound[name.text])
            arguments.append(replace(each, name=name, value=value))
        return replace(call, arguments=tuple(arguments))

    def _formula(self, written: Any, bound: dict[str, str], kinds: tuple[str, ...] = ("chunks", "params")) -> Any:
        if isinstance(written, syntax.Name):
            return self._value(written, bound, kinds)
        if isinstance(written, tuple):
            return tuple(self._formula(each, bound, kinds) for each in written)
        if not is_dataclass(written):
            return written
        inside = {each.name: getattr(written, each.name) for each in fields(written) if each.name != "where"}
        name = inside.pop("name", None)  # the label of an argument, or what follows the point in STATE.NAME
        inside = {label: self._formula(value, bound, kinds) for label, value in inside.items()}
        if isinstance(written, syntax.Attribute):
            builtin = name.text in ATTRIBUTES and name.text not in self.known.get("traits", ())
            inside["name"] = name if builtin else self._name(name, "traits")
        return replace(written, **inside)  # type: ignore[type-var]

    def _value(self, name: syntax.Name, bound: dict[str, str], kinds: tuple[str, ...]) -> syntax.Name:
        """An exact spelling goes before any other, and a local name before the script's."""
        tables = {LOCALS: bound, **{kind: self.known[kind] for kind in kinds}}
        exact = [kind for kind, table in tables.items() if name.text in table]
        loose = [kind for kind, table in tables.items() if name.text not in WORDS and find_name(name.text, table)]
        for kind in exact or loose:
            return (
                replace(name, text=bound[str(find_name(name.text, bound))])
                if kind == LOCALS
                else self._name(name, kind)
            )
        return name
