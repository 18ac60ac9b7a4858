"""Brings together includes whose names clash: rows that are alike become one, and the others get qualified names."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cgo._errors import find_name
from cgo._language import syntax
from cgo._language.diagnostics import Diagnostics
from cgo._language.digraph import Digraph
from cgo._language.fixes import choices
from cgo._language.includes import Block, Included, Offer, Rival, cases_of, meaning, override, settled_cases
from cgo._language.renaming import DEFINES, LOCALS, Renamer, defines


class _Item(NamedTuple):
    """A name that one of the includes defines."""

    place: int
    kind: str
    name: str


def _names(offer: Offer) -> dict[str, dict[str, Any]]:
    """The rows of each kind by name. A generated chunk has no row."""
    chunks = offer.tables["chunks"]
    generated: dict[str, None] = {}
    for row in offer.tables["heuristics"].values():
        generated[find_name(row.output.text, generated) or row.output.text] = None
    return offer.tables | {"params": offer.params, "chunks": generated | chunks}


def _renamed(renamer: Renamer, value: Any) -> Any:
    """A row, a case, or a table of them."""
    if isinstance(value, dict):
        rows = [_renamed(renamer, each) for each in value.values()]
        return {getattr(each, "row", each).name.text: each for each in rows}
    if isinstance(value, Block):
        parts = ("row", "params", "settings", "members", "uses", "home")
        return replace(value, **{part: _renamed(renamer, getattr(value, part)) for part in parts})
    return value and renamer.row(value)


class _Merger:
    def __init__(self, included: Included, own: Offer, findings: Diagnostics) -> None:
        self._included, self._own = included, own
        self._offers = [
            replace(each, tables=each.tables | {"cases": settled_cases(each, findings)}) for _, each in included
        ]
        self._known = list(map(_names, self._offers))
        self._rows = {
            _Item(place, kind, name): row
            for place, known in enumerate(self._known)
            for kind, table in known.items()
            for name, row in table.items()
        }
        stems = [re.sub(r"(?i).*[/\\]|\.cgo$", "", name.text) for name, _ in included]
        stems = [each if stems.count(each) == 1 else f"{each}{place + 1}" for place, each in enumerate(stems)]
        self._prefixes = [re.sub(r"\W|^(?=\d)", "_", each) + "_" for each in stems]
        self._taken = {item.name.casefold() for item in self._rows}
        self._new: dict[_Item, str] = {}

    def _is_generated(self, item: _Item) -> bool:
        return self._rows[item] is None

    def _is_set_here(self, item: _Item) -> bool:
        """Whether the including file sets a param under its bare name, and its params name no qualified one."""
        if item.kind != "params" or not find_name(item.name, self._own.params):
            return False
        return not find_name(self._prefixes[item.place] + item.name, _named_by(self._own.params.values()))

    def _shape(self, item: _Item) -> tuple[Any, list[_Item]]:
        """A row with a blank for each name that its script defines, and those names."""
        used: list[_Item] = []

        def blank(kind: str, name: str, written: syntax.Name) -> str:
            used.extend([] if kind == LOCALS else [_Item(item.place, kind, name)])
            return name if kind == LOCALS else ""

        if self._is_generated(item) or self._is_set_here(item):
            return None, []
        renamer, row = Renamer(self._known[item.place], blank), self._rows[item]
        if isinstance(row, Block):
            tables = row.params, row.settings, row.members, row.uses, row.home or {}
            return meaning([renamer.row(row.row), [list(map(renamer.row, each.values())) for each in tables]]), used
        return meaning(renamer.row(row)), used

    def _alike(self) -> list[list[_Item]]:
        """The sets of rows that become one. They read the same, and so does all that they name in turn."""
        shapes = {item: self._shape(item) for item in self._rows}
        sort: dict[_Item, Any] = {item: (*_bare(item), shape) for item, (shape, _) in shapes.items()}
        count = 0
        while count < len(numbers := {each: number for number, each in enumerate(dict.fromkeys(sort.values()))}):
            count = len(numbers)
            coarse = {item: -1 if self._is_generated(item) else numbers[each] for item, each in sort.items()}
            sort = {item: (numbers[sort[item]], *(coarse[each] for each in used)) for item, (_, used) in shapes.items()}
        same = Digraph(self._rows)
        first: dict[Any, _Item] = {}
        for item, (_, used) in shapes.items():
            twin = first.setdefault(sort[item], item)
            for pair in ((twin, item), *zip(shapes[twin][1], used, strict=True)):  # this joins generated chunks too
                same.add_edges([pair, pair[::-1]])
        sets, earliest = defaultdict(list), dict[_Item, _Item]()
        for item in self._rows:
            if item not in earliest:
                earliest |= dict.fromkeys(same.reached(item), item)
            sets[earliest[item]].append(item)
        return list(sets.values())

    def _qualified(self, item: _Item) -> str:
        name = self._prefixes[item.place] + item.name
        while name.casefold() in self._taken:
            name += "_"
        return name

    def _name_all(self) -> dict[tuple[str, str], tuple[str, ...]]:
        """Choose every new name, and give what the old and the qualified names now stand for."""
        sets, rivals = self._alike(), defaultdict(set)
        for number, items in enumerate(sets):
            for item in items:
                rivals[_bare(item)].add(number)
        meanings: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        spellings: dict[tuple[str, str], str] = {}
        for items in sets:
            head = items[0]
            contested = len(rivals[_bare(head)]) > 1 or self._would_be_mistaken(items)
            new = self._qualified(head) if contested and not self._is_set_here(head) else head.name
            for item in items:
                self._new[item] = new
                spelt = spellings.setdefault(_bare(item), item.name)
                meanings[item.kind, spelt][new] = meanings[item.kind, self._qualified(item)][new] = None
        kept = {(item.kind, new) for item, new in self._new.items() if new == item.name}
        return {key: tuple(names) for key, names in meanings.items() if key not in kept}

    def _would_be_mistaken(self, items: list[_Item]) -> bool:
        """Whether a chunk has the name of another script's param, whose place it would take in a formula."""
        others = (known for place, known in enumerate(self._known) if all(place != each.place for each in items))
        return items[0].kind == "chunks" and any(items[0].name in known["params"] for known in others)

    def _renaming(self, place: int) -> Callable[[str, str, syntax.Name], str]:
        traits = {new.casefold() for item, new in self._new.items() if item.kind == "traits"}

        def rename(kind: str, name: str, written: syntax.Name) -> str:
            if kind == LOCALS:  # it must not come to set another script's trait
                return self._prefixes[place] + name if name.casefold() in traits else name
            return self._new[_Item(place, kind, name)]

        return rename

    def merge_into(self, offer: Offer) -> None:
        meanings = self._name_all()
        for place, (old, (name, _)) in enumerate(zip(self._offers, self._included, strict=True)):
            renamer, new = Renamer(self._known[place], self._renaming(place)), Offer(old.path, old.included)
            new.tables = {kind: _renamed(renamer, table) for kind, table in old.tables.items()}
            new.params = _renamed(renamer, old.params)
            for rival in old.rivals or [Rival(name, {}, frozenset(old.tables["heuristics"]))]:
                heuristics = frozenset(self._new[_Item(place, "heuristics", each)] for each in rival.heuristics)
                settings = _renamed(renamer, override(rival.settings, old.settings))
                new.rivals.append(Rival(rival.name, settings, heuristics))
            for (kind, was), names in old.meanings.items():
                new.meanings[kind, was] = tuple(self._new.get(_Item(place, kind, each), each) for each in names)
            offer.take(new)
        offer.meanings |= meanings


def _bare(item: _Item) -> tuple[str, str]:
    """What two includes may both lay claim to."""
    return item.kind, item.name.casefold() if item.kind == "params" else item.name


def merge(offer: Offer, included: Included, own: Offer, findings: Diagnostics) -> None:
    """Give `offer` the rows of includes that clash. `own` has the params at the top of the including file."""
    _Merger(included, own, findings).merge_into(offer)


def resolved(rows: tuple[syntax.Row, ...], offer: Offer, findings: Diagnostics, broken: set[str]) -> list[syntax.Row]:
    """A file's own rows in the names that its includes have now. Ambiguous names are reported and put in `broken`."""
    known = {kind: dict.fromkeys(table) for kind, table in _names(offer).items()}
    defined = {(DEFINES[type(row)], row.name.text) for row in rows if defines(row)}
    meanings = {key: names for key, names in offer.meanings.items() if key[1] not in known[key[0]]}
    for kind, name in (*defined, *meanings):
        known[kind][name if kind != "params" else find_name(name, known[kind]) or name] = None
    bare = {name.casefold() for kind, name in defined if kind == "params"}

    def rename(kind: str, name: str, written: syntax.Name) -> str:
        names = meanings.get((kind, name), ())
        if not names or (kind, name) in defined or (kind == "params" and name.casefold() in bare):
            return written.text
        if len(names) == 1:
            return names[0]
        message = f"more than one included script defines `{name}`"
        findings.add("E310", written.where, message, choices(written.where, names))
        broken.add(name.casefold())
        return written.text

    renamed, result = list(map(Renamer(known, rename).row, rows)), []
    params = {name: names for (kind, name), names in meanings.items() if kind == "params"}
    placed = list(zip(cases_of(renamed), renamed, strict=True))
    for case, row in placed:
        result.append(row)
        if isinstance(row, syntax.Param) and (spelt := find_name(row.name.text, params)):  # it sets all of them
            named = _named_by(each for other, each in placed if other is case and isinstance(each, syntax.Param))
            others = (each for each in params[spelt] if not find_name(each, named))
            result += [syntax.Param(replace(row.name, text=each), row.name) for each in others]
    return result


def params_needed(tables: dict[str, dict[str, Any]], case: Block) -> dict[str, syntax.Param]:
    """The params that a case's rows lead to. Another script's may have no value there, as one that uses `budget`."""
    known = _names(Offer(Path(), params=case.params, tables=tables))
    seen: set[tuple[str, str]] = set()
    waiting: list[Any] = [*case.settings.values(), *case.members.values(), *case.uses.values()]

    def visit(kind: str, name: str, written: syntax.Name) -> str:
        if kind != LOCALS and (kind, name) not in seen:
            seen.add((kind, name))
            waiting.append(known[kind][name])
        return name

    while waiting:
        _renamed(Renamer(known, visit), waiting.pop())
    return {name: row for name, row in case.params.items() if ("params", name) in seen}


def _named_by(params: Iterable[syntax.Param]) -> list[str]:
    """The names that some params define or use."""
    return [name.text for row in params for name in (row.name, *syntax.names_in(row.value))]
