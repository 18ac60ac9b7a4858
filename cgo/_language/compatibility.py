"""Keeps a script working that includes a shipped script which has grown since the first release.

The user wrote it against the rows of that time, so a later row must not make it an error. There are four ways in
which one could, and each has a function here:

| A later row | But the user's script may | So |
|---|---|---|
| has a new name | have taken that name | ours is renamed: `renamed_rows` |
| reads `budget` | count cycles | it reads the budget that `default` sets: `fallback_budget` |
| names heuristics in an exchange | not list them in its case | they are left out: `heuristics_kept` |
| has a formula as its weight | have a `weights` rule | the weight is 1, as it was: `was_fixed_weight` |

The rows of users' own scripts get none of this: there, each of the last three is a mistake, and is reported.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from cgo._components import first_release
from cgo._components.registry import own_scripts
from cgo._language import syntax
from cgo._language.diagnostics import Where
from cgo._language.includes import top_of
from cgo._language.renaming import DEFINES, LOCALS, Renamer, defines
from cgo._language.syntax import File, Rows


def _defined(rows: Iterable[syntax.Row]) -> dict[str, dict[str, None]]:
    """The names of each kind, generated chunks among them."""
    known: dict[str, dict[str, None]] = {kind: {} for kind in DEFINES.values()}
    for row in rows:
        if defines(row):
            known[DEFINES[type(row)]][row.name.text] = None
        if isinstance(row, syntax.Heuristic):
            known["chunks"][row.output.text] = None
    return known


def _params_read(rows: list[syntax.Row], later: set[str]) -> set[str]:
    """The params whose values the rows need, in lower case. Setting a `later` one is no need in itself."""
    reads: dict[str, set[str]] = defaultdict(set)
    known = _defined(rows)
    for row in rows:
        own = row.name.text.casefold()
        found = reads[own if isinstance(row, syntax.Param) and own in later else ""]

        def note(kind: str, name: str, written: syntax.Name, found: set[str] = found, row: syntax.Row = row) -> str:
            if kind == "params" and written is not row.name:
                found.add(name.casefold())
            return name

        Renamer(known, note).row(row)
    needed = reads[""]
    while more := set().union(*(reads[name] for name in needed)) - needed:
        needed |= more
    return needed


def _without(label: str, rows: Rows, theirs: list[syntax.Row]) -> Rows:
    """A shipped script's rows, with a qualified name for each later one that `theirs` have a use of their own for."""
    later, known = {name.casefold() for name in first_release.LATER_ROWS[label]}, _defined(theirs)
    taken = {kind: {name.casefold() for name in names} for kind, names in known.items()}
    taken["params"] &= _params_read(theirs, later)
    rivals = {"params": known["chunks"], "chunks": known["params"]}  # a formula may name either

    def rename(kind: str, name: str, written: syntax.Name) -> str:
        folded = name.casefold()
        if kind == LOCALS:  # it must not come to set their trait
            gives_way = label == "default" and folded in taken["traits"]
        else:
            gives_way = folded in later and (folded in taken[kind] or name in rivals.get(kind, ()))
        return f"{label}_{name}" if gives_way else written.text

    return tuple(map(Renamer(_defined(rows), rename).row, rows))


def renamed_rows(files: Mapping[str, File]) -> dict[str, Rows]:
    """The new rows of those shipped scripts among `files` that have to change a name."""
    kinds = (syntax.Section, syntax.Broken, syntax.Include)
    users = (files[label] for label in files.keys() - own_scripts())
    theirs = [row for file in users for row in file.rows if not isinstance(row, kinds)]
    ours = {label: files[label].rows for label in first_release.LATER_ROWS if theirs and label in files}
    return {label: new for label, rows in ours.items() if (new := _without(label, rows, theirs)) != rows}


def fallback_budget(where: Where, files: Mapping[str, File]) -> syntax.Expression | None:
    """What the name `budget` stands for at a place, if anything, in a case that counts cycles."""
    row = top_of(Path(), files["default"].rows).settings.get("budget") if where.file == "default" else None
    return row.values[0] if row else None


def heuristics_kept(named: tuple[syntax.Expression, ...], listed: Collection[str]) -> tuple[syntax.Expression, ...]:
    """Those of the heuristics `named` in an argument that count, given the ones `listed` in the case."""
    return tuple(each for each in named if each.where.file != "default" or syntax.text_of(each) in listed)


def was_fixed_weight(where: Where) -> bool:
    """Whether the formula at a place stands where the first release had the weight 1."""
    return where.file in first_release.SCRIPTS
