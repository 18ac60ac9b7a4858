"""What a file gives to those that include it, and which settings a case takes from scripts that clash."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from cgo._errors import find_name
from cgo._language import syntax
from cgo._language.diagnostics import Diagnostics
from cgo._language.fixes import Remedy, fix

LENGTHS = {"cycles", "budget"}
Settings = dict[str, syntax.Setting]


@dataclass
class Block:
    """The params, settings and portfolio of one case, or the params and settings of the whole script."""

    row: syntax.Case | None = None
    params: dict[str, syntax.Param] = field(default_factory=dict)
    settings: Settings = field(default_factory=dict)
    members: dict[str, syntax.Member] = field(default_factory=dict)
    uses: dict[str, syntax.Use] = field(default_factory=dict)
    damaged: bool = False
    """One of its rows did not parse, so what it seems to lack may be there."""
    home: Settings | None = None
    """Where includes clash: the settings that this case starts from, in place of those at the top."""


class Rival(NamedTuple):
    """An include that clashes with another. Its settings go with its heuristics."""

    name: syntax.Name
    settings: Settings
    heuristics: frozenset[str]


@dataclass
class Offer:
    """What a file gives, with all that it includes. A kind of row is named as its table in `Script` is."""

    path: Path
    included: set[Path] = field(default_factory=set)
    params: dict[str, syntax.Param] = field(default_factory=dict)
    settings: Settings = field(default_factory=dict)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Every other kind of row that has a name, with a Block for each case."""
    rivals: list[Rival] = field(default_factory=list)
    meanings: dict[tuple[str, str], tuple[str, ...]] = field(default_factory=dict)
    """For a kind and a name that a clash did away with: what it stands for. More than one is ambiguous."""

    def take_values(self, params: dict[str, syntax.Param], settings: Settings) -> None:
        self.params, self.settings = override_params(self.params, params), override(self.settings, settings)

    def take(self, other: "Offer") -> None:
        self.included |= {other.path, *other.included}
        for kind, table in other.tables.items():
            self.tables[kind] = table | self.tables.get(kind, {})
        self.take_values(other.params, other.settings)
        self.rivals += [each for each in other.rivals if each not in self.rivals]
        self.meanings |= other.meanings


Included = list[tuple[syntax.Name, Offer]]


def outermost(included: Included) -> Included:
    """Each once, and without those that another includes, since that one has the last word on them."""
    once = {offer.path: (name, offer) for name, offer in reversed(included)}
    last = reversed(once.values())
    return [(name, offer) for name, offer in last if all(offer.path not in each.included for _, each in included)]


def cases_of(rows: Iterable[syntax.Row]) -> Iterator[syntax.Case | None]:
    """For each row of a file, the case in which it stands."""
    case = None
    for row in rows:
        case = row if isinstance(row, syntax.Case) else None if isinstance(row, syntax.Section) else case
        yield case


def top_of(path: Path, rows: tuple[syntax.Row, ...]) -> Offer:
    """The params and settings that a file gives outside its cases."""
    top = [row for case, row in zip(cases_of(rows), rows, strict=True) if case is None]
    params = {row.name.text: row for row in top if isinstance(row, syntax.Param)}
    return Offer(path, params=params, settings={row.name.text: row for row in top if isinstance(row, syntax.Setting)})


def clash(included: Included, own: Offer) -> bool:
    """Whether two includes define rows of one name, or differ in a value that the including file leaves open."""
    for (_, old), (_, new) in combinations(included, 2):
        for kind, table in new.tables.items():
            if any(old.tables[kind].get(name, row) is not row for name, row in table.items()):
                return True
        for name, row in new.params.items():
            rival = old.params.get(find_name(name, old.params) or name, row)
            if meaning(rival) != meaning(row) and not find_name(name, own.params):
                return True
        if any(_giving(own.settings, keyword) is None for keyword in _disputed(old.settings, new.settings)):
            return True
    return False


def _disputed(old: Settings, new: Settings) -> Iterator[str]:
    return (keyword for keyword, row in new.items() if meaning(_giving(old, keyword) or row) != meaning(row))


def _giving(settings: Settings, keyword: str) -> syntax.Setting | None:
    return next((row for each, row in settings.items() if each == keyword or {each, keyword} == LENGTHS), None)


def meaning(written: Any) -> Any:
    """A piece of syntax without its places and letter case."""
    if is_dataclass(written):
        return type(written), *(
            meaning(getattr(written, each.name)) for each in fields(written) if each.name != "where"
        )
    if isinstance(written, tuple | list | dict):
        return tuple(map(meaning, written.values() if isinstance(written, dict) else written))
    return written.casefold() if isinstance(written, str) else written


def settled_cases(offer: Offer, findings: Diagnostics) -> dict[str, Block]:
    """The offer's cases, each with the settings that it starts from."""
    cases: dict[str, Block] = offer.tables.get("cases", {})
    return {name: replace(case, home=_home(_lineage(case, cases), offer, findings)) for name, case in cases.items()}


def _lineage(case: Block, cases: dict[str, Block]) -> list[Block]:
    """A case and those that it extends. Faults among them are reported when the case is read."""
    chain = [case]
    while len(chain) <= len(cases) and (row := chain[-1].row) and row.parent:
        if (parent := find_name(row.parent.text, cases)) is None:
            break
        chain.append(cases[parent])
    return chain


def _home(chain: list[Block], offer: Offer, findings: Diagnostics) -> Settings:
    if chain[0].home is not None:
        return chain[0].home
    for home in (each.home for each in chain if each.home is not None):
        return override(home, offer.settings)
    listed = {find_name(name, offer.tables["heuristics"]) for each in chain for name in each.members}
    rivals = [each for each in offer.rivals if each.heuristics & listed] or offer.rivals
    given = offer.settings | {keyword: row for each in chain for keyword, row in each.settings.items()}
    for old, new in combinations(rivals, 2):
        if keywords := [each for each in _disputed(old.settings, new.settings) if _giving(given, each) is None]:
            _report_dispute(old, new, keywords, findings)
    settings: Settings = {}
    for rival in rivals:
        settings = override(settings, rival.settings)
    return override(settings, offer.settings)


def _report_dispute(old: Rival, new: Rival, keywords: list[str], findings: Diagnostics) -> None:
    names = ", ".join(f"`{each}`" for each in keywords)
    settings = [f"{each} {', '.join(map(syntax.text_of, new.settings[each].values))}" for each in keywords]
    rows = ", ".join(f"`{each}`" for each in settings)
    message = f"`{old.name.text}` and `{new.name.text}` give different values to {names}"
    remedy = f"set {'each' if keywords[1:] else 'it'} in this file, as in {rows}; or let your case extend one of theirs"
    adding = fix(f"Add {rows}", "top", new.name.where, "\n".join(settings))
    findings.add("E102", new.name.where, message, Remedy(remedy, adding))


def starting_settings(case: Block, top: Settings) -> Settings:
    """The settings that lie under those of a case. Only the required ones reach a case that has a home."""
    if case.home is None:
        return top
    return override({keyword: row for keyword, row in top.items() if keyword in ("agents", *LENGTHS)}, case.home)


def override(old: Settings, new: Settings) -> Settings:
    """The settings `old` under the settings `new`. `cycles` and `budget` are two ways to give one setting."""
    return {key: row for key, row in old.items() if not (key in LENGTHS and LENGTHS & set(new))} | new


def override_params(old: dict[str, syntax.Param], new: dict[str, syntax.Param]) -> dict[str, syntax.Param]:
    """The params `old` under the params `new`, which may spell their names in another letter case."""
    return old | {find_name(name, old) or name: row for name, row in new.items()}
