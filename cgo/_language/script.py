"""A script with its includes brought in, and its rows sorted by what they define."""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from cgo._components.registry import gives_way, own_scripts, rules, shipped_scripts
from cgo._errors import Error, find_name, nearest, suggest
from cgo._language import limits, syntax
from cgo._language.compatibility import renamed_rows
from cgo._language.diagnostics import Diagnostics, Where
from cgo._language.fixes import Change, Remedy, choices, fix, keep_one, removal, respell, respelling
from cgo._language.includes import LENGTHS, Block, Included, Offer, clash, outermost, settled_cases, top_of
from cgo._language.merging import merge, resolved
from cgo._language.parser import code_of, parse
from cgo._language.syntax import File, Rows
from cgo._text import TooLarge, read_text

LAYERS = {
    syntax.Trait: "spec-mp",
    syntax.Chunk: "spec-mp",
    syntax.Exchange: "spec-mp",
    syntax.Heuristic: "spec-g",
    syntax.Case: "spec-mm",
}


@dataclass
class Script:
    """`sources` has the text of the script under "", and that of each include under the chain of names to it."""

    file: str
    sources: dict[str, str] = field(default_factory=dict)
    top: Block = field(default_factory=Block)
    traits: dict[str, syntax.Trait] = field(default_factory=dict)
    chunks: dict[str, syntax.Chunk] = field(default_factory=dict)
    exchanges: dict[str, syntax.Exchange] = field(default_factory=dict)
    heuristics: dict[str, syntax.Heuristic] = field(default_factory=dict)
    cases: dict[str, Block] = field(default_factory=dict)
    broken: set[str] = field(default_factory=set)
    """What the rows that did not parse might define, in lower case; "*" if an include failed."""
    meanings: dict[tuple[str, str], tuple[str, ...]] = field(default_factory=dict)
    """As `Offer.meanings`."""
    files: dict[str, File] = field(default_factory=dict)
    """By the names that places give them."""
    includes: dict[Where, Path] = field(default_factory=dict)
    """The file that each `include` row leads to."""

    def tables(self) -> dict[str, dict[str, Any]]:
        """The rows that have names, other than params, by kind."""
        kinds = (each.name for each in fields(self) if each.name not in ("sources", "meanings", "files", "includes"))
        return {kind: getattr(self, kind) for kind in kinds if isinstance(getattr(self, kind), dict)}

    def stands_for(self, name: str, kind: str) -> tuple[str, ...]:
        """The names that have taken the place of one over which includes clash."""
        gone = {key: names for (each, key), names in self.meanings.items() if each == kind}
        return gone.get(find_name(name, gone) or "", ())

    def excuses(self, *names: str) -> bool:
        """Whether a fault that is already reported might be why one of these names is missing."""
        return not self.broken.isdisjoint({"*", *map(str.casefold, names)})

    def look_up(self, name: syntax.Name, known: Collection[str], what: str, findings: Diagnostics) -> str | None:
        """The known name that `name` spells. If there is none, say so."""
        found = find_name(name.text, known)
        if found is None and self.excuses(name.text):
            findings.errors += 1
        elif found is None:
            message = f"there is no {what} `{name.text}`"
            findings.add("E101", name.where, message, lambda: self._hint(name, known))
        return found

    def _hint(self, written: syntax.Name, known: Collection[str]) -> str:
        name = written.text
        tables: dict[str, Collection[str]] = {
            "a param": self.top.params,
            "a chunk": self.chunks,
            "a trait": self.traits,
        }
        tables |= {"a heuristic": self.heuristics, "a case": self.cases}
        tables |= {"an exchange, which a case switches on with `use`": self.exchanges, "a rule": rules()}
        other = "".join(f"`{name}` is {what}; " for what, table in tables.items() if name in table)
        meant = [each for kind in ("params", *self.tables()) for each in self.stands_for(name, kind) if each in known]
        return choices(written.where, meant) if meant else respell(written, known, words=other + "{}")

    def is_own(self, row: syntax.Row) -> bool:
        """Whether a row stands in the script itself, and not in an include."""
        return row.name.where.file == self.file

    def adding_memory(self, row: str) -> Change:
        """The change that adds a row of SPEC-MP: after the script's own, or else above every heading."""
        rows = [*self.traits.values(), *self.chunks.values(), *self.exchanges.values()]
        own = [each.name.where for each in rows if self.is_own(each)]
        return Change("below", max(own), row) if own else Change("top", Where(self.file), row)

    def own_cases(self) -> list[str]:
        """The cases of the script itself or, if it has none, those that it includes."""
        own = [name for name, case in self.cases.items() if case.row and self.is_own(case.row)]
        return own or list(self.cases)


def load(name: str, findings: Diagnostics, saved: Mapping[str, str] | None = None) -> Script:
    """Read a script by its shipped name or its path.

    Texts in `saved` replace files. They are keyed as `Script.sources`, or by a file's resolved path.
    """
    loader, start = _Loader(Script(name), Diagnostics(), saved or {}), (syntax.Name(Where(name), name), "", Path(), ())
    offer = loader.read(*start)  # on trial, since only now is it known which names the user has taken
    if (renamed := renamed_rows(loader.script.files)) or loader.findings.listed():
        loader = _Loader(Script(name), findings, loader.script.sources | dict(saved or {}), renamed)
        offer = loader.read(*start)
    script = loader.script
    if offer:
        script.top.params, script.top.settings, script.meanings = offer.params, offer.settings, offer.meanings
    if offer and offer.rivals:
        script.cases = settled_cases(offer, findings)
        # Rows that no case uses are checked under the top alone, and may need a value for `budget`.
        script.top.home = {key: row for each in offer.rivals for key, row in each.settings.items() if key == "budget"}
    if len(script.cases) * loader.characters > limits.CASE_CHARACTERS:
        message = f"a script's cases times its characters are at most {limits.CASE_CHARACTERS:,}"
        findings.add("E002", Where(name), message, "split the script")
        return Script(name, script.sources, broken={"*"}, files=script.files, includes=script.includes)
    script.cases = {key: script.cases[key] for key in [*script.own_cases(), *script.cases]}
    return script


def locate(name: str, folder: Path = Path()) -> Path | None:
    """The file that a script's name stands for: a shipped one, or a path from `folder`."""
    shipped = find_name(name, shipped_scripts())
    if shipped is None:
        return _file_named(name, folder)
    path = shipped_scripts()[shipped]
    return (gives_way(shipped, path) and _file_named(name, folder)) or path


def shipped_name(name: str) -> str | None:
    """The shipped script that a name stands for here, as its toolbox spells it."""
    found = find_name(name, shipped_scripts())
    return found if found and locate(name) == shipped_scripts()[found] else None


def _file_named(name: str, folder: Path) -> Path | None:
    for spelling in (name, name.replace("\\", "/"), f"{name}.cgo"):
        try:
            if (folder / spelling).is_file():
                return folder / spelling
        except (OSError, ValueError):
            return None
    return None


def _included(name: syntax.Name, folder: Path, chain: tuple[tuple[Path, str], ...]) -> Path | None:
    """As `locate`. Our scripts include ours, and so does a script that has taken the name which it includes."""
    path, ours = locate(name.text, folder), find_name(name.text, own_scripts())
    if chain and path and ours and gives_way(ours, own_scripts()[ours]):
        return own_scripts()[ours] if name.where.file in own_scripts() or path.resolve() == chain[-1][0] else path
    return path


def _label(name: str, path: Path, included: bool) -> str:
    """How diagnostics name a file. Only one of our own scripts goes by the name of one."""
    if ours := find_name(name, own_scripts()):
        return ours if path == own_scripts()[ours] else str(path if path.suffix else path.absolute())
    return str(path) if included and not find_name(name, shipped_scripts()) else name


@dataclass
class _Loader:
    script: Script
    findings: Diagnostics
    saved: Mapping[str, str]
    renamed: Mapping[str, Rows] = field(default_factory=dict)
    """What to take in place of the rows of some shipped scripts."""
    seen: dict[Path, Offer] = field(default_factory=dict)
    order: dict[str, int] = field(default_factory=dict)
    """The files as their rows name them, each after those that it includes."""
    rows: int = 0
    characters: int = 0

    def read(self, name: syntax.Name, key: str, folder: Path, chain: tuple[tuple[Path, str], ...]) -> Offer | None:
        if "*" in self.script.broken and self._too_large():
            return None
        path = _included(name, folder, chain) or self._only_saved(name.text, key, folder)
        if path is None:
            message = f"there is no script `{name.text}`"
            self._give_up("E001", name, message, lambda: _scripts_like(name, folder))
            return None
        real = path.resolve()
        if chain:
            self.script.includes[name.where] = real
        if real in dict(chain):
            circle = " -> ".join([*dict(chain).values(), name.text])
            remedy = Remedy("remove one of them", removal("row", name))
            self._give_up("E005", name, f"the includes form a circle: {circle}", remedy)
            return None
        if real not in self.seen:
            self.seen[real] = Offer(real)
            rows, included, chain = self._parse(name, key, path), Included(), (*chain, (real, name.text))
            for row in rows:  # includes come first wherever they stand, so that the file's own settings prevail
                if isinstance(row, syntax.Include) and (
                    offer := self.read(row.name, f"{key}>{row.name.text}", path.parent, chain)
                ):
                    included.append((row.name, offer))
            self._combine(self.seen[real], outermost(included), rows)
        return self.seen[real]

    def _only_saved(self, name: str, key: str, folder: Path) -> Path | None:
        """The place of a file that does not exist, but whose text is given."""
        if key in self.saved:
            return folder / name
        paths = (os.path.normpath(folder / each) for each in (name, f"{name}.cgo"))
        return next((Path(each) for each in paths if each in self.saved), None)

    def _combine(self, offer: Offer, included: Included, rows: tuple[syntax.Row, ...]) -> None:
        """Fill the script's tables with the rows of a file's includes and then with its own, and offer them."""
        own, offer.tables = top_of(offer.path, rows), {kind: {} for kind in self.script.tables()}
        if clash(included, own):
            merge(offer, included, own, self.findings)
        else:
            for _, each in included:
                offer.take(each)
        for kind, table in offer.tables.items():
            ordered = sorted(
                table.items(), key=lambda each: self.order[getattr(each[1], "row", each[1]).name.where.file]
            )
            if len(table) > (most := limits.CASES if kind == "cases" else limits.NAMES):
                self._give_up("E002", included[-1][0], f"a script has at most {most} {kind}", "include less")
            setattr(self.script, kind, dict(ordered[:most]))
        offer.tables = self.script.tables()
        top = self._sort(resolved(rows, offer, self.findings, self.script.broken) if offer.meanings else rows)
        offer.take_values(top.params, top.settings)
        for row in rows[:1]:
            self.order.setdefault(row.name.where.file, len(self.order))

    def _too_large(self) -> str | None:
        sizes = {
            "files": (len(self.seen), limits.FILES),
            "rows": (self.rows, limits.ROWS),
            "characters, not counting comments and spaces": (self.characters, limits.CHARACTERS),
        }
        return next((f"{most:,} {unit}" for unit, (size, most) in sizes.items() if size > most), None)

    def _text(self, key: str, path: Path) -> str:
        text = self.saved.get(key, self.saved.get(str(path.resolve())))
        if text is not None and len(text) > limits.FILE_BYTES:
            raise TooLarge(f"{path} is larger than the limit of {limits.FILE_BYTES:,} bytes")
        return read_text(path, limits.FILE_BYTES) if text is None else text

    def _parse(self, name: syntax.Name, key: str, path: Path) -> tuple[syntax.Row, ...]:
        try:
            text = self._text(key, path)
        except TooLarge as error:
            self._give_up("E002", name, str(error), "shorten it")
            return ()
        except Error as error:
            self._give_up("E001", name, str(error), "name a file that can be read")
            return ()
        self.script.sources[key] = text
        self.characters += len("".join("".join(code_of(text)).split()))
        label = _label(name.text, path, included=bool(key))
        self.script.file = self.script.file if key else label
        rows, faults = ((), ()) if self._too_large() else parse(label, text)
        self.script.files[label] = File(path.resolve(), text, rows)
        self.rows += len(rows)
        if limit := self._too_large():
            self._give_up("E002", name, f"with its includes, a script has at most {limit}", "split it, or include less")
            return ()
        for fault in faults:
            self.findings.add(*fault)
        return self.renamed.get(label, rows)

    def _give_up(self, code: str, name: syntax.Name, message: str, remedy: Any) -> None:
        self.findings.add(code, name.where, message, remedy)
        self.script.broken.add("*")

    def _sort(self, rows: Iterable[syntax.Row]) -> Block:
        """File the rows, and give the params and settings at the top."""
        top, section, strayed = Block(), "", set[str]()
        block = top
        for row in rows:
            if isinstance(row, syntax.Section):
                block, section, strayed = top, row.name.text, set()
            elif isinstance(row, syntax.Broken):
                self.script.broken |= {"*"} if row.keyword == "include" else set(map(str.casefold, row.defines))
                if row.keyword == "spec":
                    block, section = top, ""
                block = Block() if row.keyword == "case" else block
                block.damaged = True
            elif block is top and _belongs_to_case(row):
                message = f"`{row.name.text}` stands outside any case"
                self.findings.add("E004", row.name.where, message, "put a row `case NAME` above it, under SPEC-MM")
                self.script.broken.add("case")
                block = Block() if section == "spec-mm" else top
            elif not isinstance(row, syntax.Include):
                self._check_layer(row, section, strayed, in_case=block is not top)
                block = Block(row) if isinstance(row, syntax.Case) else block
                self._file(row, block)
        return top

    def _check_layer(self, row: syntax.Row, section: str, strayed: set[str], in_case: bool) -> None:
        """Under one heading, only the first row of another layer is reported, since a heading may be missing."""
        facilitates = isinstance(row, syntax.Setting) and row.name.text in ("quality", "context") and not in_case
        layer = "spec-f" if facilitates else LAYERS.get(type(row))
        if layer and section not in ("", layer) and layer not in strayed:
            strayed.add(layer)
            message = f"`{row.name.text}` does not belong under {section.upper()}"
            heading = fix(f"Add the heading {layer.upper()}", "above", row.name.where, layer.upper())
            remedy = Remedy(f"put it, and any like it, under {layer.upper()}", None if in_case else heading)
            self.findings.add("E004", row.name.where, message, remedy)

    def _file(self, row: syntax.Row, block: Block) -> None:
        tables: dict[type, dict[str, Any]] = {
            syntax.Param: block.params,
            syntax.Setting: block.settings,
            syntax.Member: block.members,
            syntax.Use: block.uses,
            syntax.Trait: self.script.traits,
            syntax.Chunk: self.script.chunks,
            syntax.Exchange: self.script.exchanges,
            syntax.Heuristic: self.script.heuristics,
            syntax.Case: self.script.cases,
        }
        table, name = tables[type(row)], row.name
        rivals = LENGTHS if isinstance(row, syntax.Setting) and name.text in LENGTHS else (name.text,)
        old = next((table[rival] for rival in rivals if rival in table), None)
        most = limits.CASES if isinstance(row, syntax.Case) else limits.NAMES
        if old is not None:
            earlier = getattr(old, "row", old).name
            already = f"`{earlier.text}` is already at {earlier.where.file}:{earlier.where.line}; "
            remedy = keep_one("row", name, already, removable=not isinstance(row, syntax.Case))
            what = f"`{name.text}`" if earlier.text == name.text else "the length of a run"
            self.findings.add("E102", name.where, f"{what} is given twice", remedy)
        elif len(table) < most:
            table[name.text] = block if isinstance(row, syntax.Case) else row
        elif "*" not in self.script.broken:
            self._give_up("E002", name, f"a script has at most {most} rows of this kind", "split the script")


def _belongs_to_case(row: syntax.Row) -> bool:
    return isinstance(row, syntax.Member | syntax.Use) or (
        isinstance(row, syntax.Setting) and row.name.text == "weights"
    )


def scripts_beside(name: str, folder: Path) -> list[str]:
    """What an include may name in place of `name`: the shipped scripts, and the files beside that one."""
    beside = Path(name[: max(name.rfind("/"), name.rfind(os.sep)) + 1])
    try:
        files = sorted(str(beside / each.name) for each in (folder / beside).glob("*.cgo"))
    except (OSError, ValueError):
        files = []
    return [*shipped_scripts(), *files]


def _scripts_like(name: syntax.Name, folder: Path) -> str:
    known = scripts_beside(name.text, folder)
    near = nearest(name.text, known)
    remedy = f"give a shipped script or a path; {suggest(name.text, known)}"
    return Remedy(remedy, respelling(name.where, f'"{near}"') if near else None)
