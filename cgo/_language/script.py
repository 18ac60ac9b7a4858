"""A script with its includes brought in, and its rows sorted by what they define."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cgo._components.registry import shipped_scripts
from cgo._errors import Error, find_name, suggest
from cgo._language import limits, syntax
from cgo._language.diagnostics import Findings, Where
from cgo._language.parser import parse
from cgo._text import TooLarge, read_text

_LAYERS = {syntax.Chunk: "spec-mp", syntax.Exchange: "spec-mp", syntax.Heuristic: "spec-g", syntax.Case: "spec-mm"}


@dataclass
class Block:
    """The params, settings and portfolio of one case, or the params and settings of the whole script."""

    row: syntax.Case | None = None
    params: dict[str, syntax.Param] = field(default_factory=dict)
    settings: dict[str, syntax.Setting] = field(default_factory=dict)
    members: dict[str, syntax.Member] = field(default_factory=dict)
    uses: dict[str, syntax.Use] = field(default_factory=dict)


@dataclass
class Script:
    """`sources` has the text of the script under "", and that of each include under the chain of names to it."""

    file: str
    sources: dict[str, str] = field(default_factory=dict)
    top: Block = field(default_factory=Block)
    chunks: dict[str, syntax.Chunk] = field(default_factory=dict)
    exchanges: dict[str, syntax.Exchange] = field(default_factory=dict)
    heuristics: dict[str, syntax.Heuristic] = field(default_factory=dict)
    cases: dict[str, Block] = field(default_factory=dict)
    broken: set[str] = field(default_factory=set)
    """What the rows that did not parse seem to define; "*" if an include failed, which might have defined anything."""

    def look_up(self, name: syntax.Name, known: Any, what: str, findings: Findings, code: str = "E101") -> str | None:
        """The known name that `name` spells. If there is none, say so."""
        found = find_name(name.text, known)
        if found is None and self.broken & {name.text, "*"}:
            findings.errors += 1
        elif found is None:
            findings.add(code, name.where, f"there is no {what} `{name.text}`", suggest(name.text, known))
        return found

    def own_cases(self) -> list[str]:
        """The cases of the script itself or, if it has none, those that it includes."""
        own = [name for name, case in self.cases.items() if case.row and case.row.name.where.file == self.file]
        return own or list(self.cases)


def load(name: str, findings: Findings, saved: Mapping[str, str] | None = None) -> Script:
    """Read a script by its shipped name or its path. Texts in `saved`, keyed as `Script.sources`, replace files."""
    loader = _Loader(Script(name), findings, saved or {})
    loader.read(syntax.Name(Where(name), name), "", Path(), ())
    script = loader.script
    script.cases = {key: script.cases[key] for key in [*script.own_cases(), *script.cases]}
    return script


def locate(name: str, folder: Path = Path()) -> Path | None:
    """The file that a script's name stands for: a shipped one, or else a path from `folder`."""
    shipped = find_name(name, shipped_scripts())
    if shipped:
        return shipped_scripts()[shipped]
    for spelling in (name, name.replace("\\", "/"), f"{name}.cgo"):
        try:
            if (folder / spelling).is_file():
                return folder / spelling
        except (OSError, ValueError):
            return None
    return None


@dataclass
class _Loader:
    script: Script
    findings: Findings
    saved: Mapping[str, str]
    seen: set[Path] = field(default_factory=set)
    rows: int = 0

    def read(self, name: syntax.Name, key: str, folder: Path, chain: tuple[tuple[Path, str], ...]) -> None:
        path = locate(name.text, folder) or (folder / name.text if key in self.saved else None)
        if path is None:
            remedy = f"give a path, or a shipped script: {suggest(name.text, shipped_scripts())}"
            return self._give_up("E001", name, f"there is no script `{name.text}`", remedy)
        real = path.resolve()
        if real in dict(chain):
            circle = " -> ".join([*dict(chain).values(), name.text])
            return self._give_up("E005", name, f"the includes form a circle: {circle}", "remove one of them")
        if real in self.seen:
            return None
        self.seen.add(real)
        try:
            text = self.saved[key] if key in self.saved else read_text(path, limits.FILE_BYTES)
        except Error as error:
            code = "E002" if isinstance(error, TooLarge) else "E001"
            return self._give_up(code, name, str(error), "name a readable script within the limit")
        self.script.sources[key] = text
        rows, faults = parse(str(path) if key and real not in shipped_scripts().values() else name.text, text)
        for fault in faults:
            self.findings.add(*fault)
        self.rows += len(rows)
        if len(self.seen) > limits.FILES or self.rows > limits.ROWS:
            message = f"with its includes, a script has at most {limits.FILES} files and {limits.ROWS} rows"
            return self._give_up("E002", name, message, "include less")
        for row in rows:  # includes come first wherever they stand, so that the file's own settings prevail
            if isinstance(row, syntax.Include):
                self.read(row.name, f"{key}>{row.name.text}", path.parent, (*chain, (real, name.text)))
        return self._sort(rows)

    def _give_up(self, code: str, name: syntax.Name, message: str, remedy: str) -> None:
        self.findings.add(code, name.where, message, remedy)
        self.script.broken.add("*")

    def _sort(self, rows: tuple[syntax.Row, ...]) -> None:
        top, section = Block(), ""
        block = top
        for row in rows:
            if isinstance(row, syntax.Section):
                block, section = top, row.name.text
            elif isinstance(row, syntax.Broken):
                self.script.broken |= {row.name.text, row.keyword, *re.findall(r"->\s*(\w+)", row.name.where.text)}
                block = Block() if row.keyword == "case" else block
            elif not isinstance(row, syntax.Include):
                self._check_place(row, section, in_case=block is not top)
                block = Block(row) if isinstance(row, syntax.Case) else block
                self._file(row, block)
        self.script.top.params |= top.params
        self.script.top.settings = override(self.script.top.settings, top.settings)

    def _check_place(self, row: syntax.Row, section: str, in_case: bool) -> None:
        layer = _LAYERS.get(type(row))
        keyword = row.name.text if isinstance(row, syntax.Setting) else ""
        if keyword in ("quality", "context") and not in_case:
            layer = "spec-f"
        if (isinstance(row, syntax.Member | syntax.Use) or keyword == "weights") and not in_case:
            remedy = "put it after a row `case NAME` under SPEC-MM"
            self.findings.add("E004", row.name.where, f"`{row.name.text}` stands outside any case", remedy)
        elif layer and section not in ("", layer):
            message = f"this row does not belong under {section.upper()}"
            self.findings.add("E004", row.name.where, message, f"move it under {layer.upper()}")

    def _file(self, row: syntax.Row, block: Block) -> None:
        tables: dict[type, dict[str, Any]] = {
            syntax.Param: block.params,
            syntax.Setting: block.settings,
            syntax.Member: block.members,
            syntax.Use: block.uses,
            syntax.Chunk: self.script.chunks,
            syntax.Exchange: self.script.exchanges,
            syntax.Heuristic: self.script.heuristics,
            syntax.Case: self.script.cases,
        }
        table, name = tables[type(row)], row.name
        rivals = ("cycles", "budget") if isinstance(row, syntax.Setting) and name.text in _LENGTHS else (name.text,)
        old = next((table[rival] for rival in rivals if rival in table), None)
        if old is not None:
            earlier = getattr(old, "row", old).name
            remedy = f"`{earlier.text}` is already at {earlier.where.file}:{earlier.where.line}; keep one of the two"
            self.findings.add("E102", name.where, f"`{name.text}` is given twice", remedy)
        elif isinstance(row, syntax.Case) and len(table) == limits.CASES:
            self.findings.add("E002", name.where, f"a script has at most {limits.CASES} cases", "split the script")
        else:
            table[name.text] = block if isinstance(row, syntax.Case) else row


_LENGTHS = {"cycles", "budget"}


def override(old: dict[str, syntax.Setting], new: dict[str, syntax.Setting]) -> dict[str, syntax.Setting]:
    """The settings `old` under the settings `new`. `cycles` and `budget` are two ways to give one setting."""
    return {key: row for key, row in old.items() if not (key in _LENGTHS and _LENGTHS & set(new))} | new
