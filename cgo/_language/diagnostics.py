"""Faults of a script as data, the catalogue of their codes, and their one renderer."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from cgo._errors import Error
from cgo._language import limits

# A code never changes its meaning. E is an error, W a warning.
CODES = {
    "E001": "A script cannot be found or read.",
    "E002": "A script is past a limit of size or nesting.",
    "E003": "A row does not follow the grammar.",
    "E004": "A row stands in a layer where it does not belong, or outside any case.",
    "E005": "Scripts include one another in a circle.",
    "E101": "A param, trait, chunk, heuristic, exchange or case is named but not defined.",
    "E102": "A name or a setting is given twice.",
    "E103": "No installed toolbox or loaded plugin has a rule of this name.",
    "E104": "The rule exists, but does another kind of job.",
    "E105": "Something that every algorithm needs is missing: agents, a length, a case or a heuristic.",
    "E106": "Params, cases or starting points are defined through one another in a circle.",
    "E201": "A rule is given an argument that it does not have.",
    "E202": "A rule lacks an argument that has no default.",
    "E203": "A value breaks the rule's schema, or the range of its setting.",
    "E204": "Arithmetic has no finite result within the limit.",
    "E205": "A chunk has the wrong tier or type for the place where it is used.",
    "E206": "There are too few agents, or too few slots in a chunk, for a rule.",
    "E207": "A value in a formula has the wrong type for its place.",
    "E208": "Something that changes during the run stands where a fixed number is needed.",
    "E301": "The updatable graph has a cycle.",
    "E302": "A tree of the updatable graph has a root that no heuristic generates.",
    "E303": "A social chunk updates another chunk. It must be a leaf of the updatable graph.",
    "E304": "A heuristic reads or updates a chunk outside the tree of its own output.",
    "E305": "A row does not update a chunk that its heuristic reads (E_IGG must lie within E_UPD).",
    "E306": "A row updates a chunk that nothing reads, or a view (E_UPD must lie within E_IGM).",
    "E307": "A case reads a chunk that no new candidate can reach.",
    "E308": "A weight is negative, or no row of a case can ever be chosen.",
    "E309": "A row needs another kind of groups than the case has.",
    "E310": "A name is ambiguous, since included scripts define it in different ways.",
    "E311": "The conditions of a case's rows can never hold, so it would do nothing.",
    "E312": "A plugin's argument has no annotation, and the script gives it something other than a number.",
    "E320": "An exchange reads a peers view that has frames.",
    "E401": "The script does not fit the problem.",
    "E402": "One run on this problem would need more memory than the limit.",
    "W501": "No case uses this row.",
    "W502": "The quality rule reads a chunk that never changes in this case.",
    "W503": "A row updates a chunk that nothing in this case reads.",
    "W504": "The conditions of a row can never hold.",
    "W505": "In some part of the run, no row of the case applies.",
    "W506": "A later phase reads a chunk that the rows of the earlier phase do not update.",
    "W507": "A rule relies on another, which the case lacks.",
    "W510": "A condition names an island that the case does not have.",
    "W520": "Nothing uses a binding of a formula.",
    "W521": "A formula probably does not mean what it says.",
}
_SHOWN = 160


class Where(NamedTuple):
    """A place in a script, with the text of its line."""

    file: str
    line: int = 1
    column: int = 1
    text: str = ""


@dataclass(frozen=True, order=True)
class Diagnostic:
    """One error or warning of a script, as `check` lists them. Printing it shows the line with a caret, and the remedy.

    Attributes
    ----------
    file : str
        The script, or the included one, in which the fault lies.
    line, column : int
        Its place, counted from 1.
    code : str
        Such as "E101" for an error or "W501" for a warning. A code never changes its meaning.
    message : str
        What is wrong.
    remedy : str
        What to do about it.
    text : str
        The line itself.

    Examples
    --------
    >>> (fault,) = cgo.check('include "classic"\\ncase Mine\\n  DE22')
    >>> print(fault)
    <text>:3:3: error E101: there is no heuristic `DE22`
          DE22
          ^
        did you mean `DE2`?
    """

    file: str
    line: int
    column: int
    code: str
    message: str
    remedy: str
    text: str = field(repr=False, default="")

    @property
    def severity(self) -> str:
        """`error` or `warning`."""
        return "warning" if self.code.startswith("W") else "error"

    def __str__(self) -> str:
        lines = [f"{self.file}:{self.line}:{self.column}: {self.severity} {self.code}: {self.message}"]
        if self.text.strip():
            start = max(0, self.column - _SHOWN // 2) if len(self.text) > _SHOWN else 0
            lines += [f"    {self.text[start : start + _SHOWN]}", " " * (3 + self.column - start) + "^"]
        lines.append(f"    {self.remedy}")
        return "\n".join("".join(each if each.isprintable() else " " for each in line).rstrip() for line in lines)


def errors_among(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Those that are not warnings."""
    return [each for each in diagnostics if each.severity == "error"]


class Diagnostics:
    """Collects diagnostics. A fault that several cases share is kept once."""

    def __init__(self, earlier: "Diagnostics | None" = None) -> None:
        self._found: dict[tuple[Where, str], Diagnostic] = dict(earlier._found) if earlier else {}
        self.remedies: dict[Diagnostic, str] = dict(earlier.remedies) if earlier else {}
        """Each remedy as it was given, with any quick fixes. A Diagnostic is public, and has only the plain words."""
        self.errors: int = earlier.errors if earlier else 0
        """How often an error was met, with those not reported because they repeat or follow from another."""

    def add(self, code: str, where: Where, message: str, remedy: str | Callable[[], str]) -> None:
        """A remedy that takes a search is given as a function, which is called only if the fault is kept."""
        self.errors += code.startswith("E")
        key = where, message if code in ("E105", "E202", "E305") else code
        if key in self._found or self.full:
            return
        if len(self._found) == limits.ERRORS and self.errors:
            code, message = "E002", f"there are more than {limits.ERRORS} faults, and the rest are not shown"
            remedy = "mend these, and check again"
        elif len(self._found) == limits.ERRORS:
            return
        remedy = remedy() if callable(remedy) else remedy
        fault = Diagnostic(where.file, where.line, where.column, code, message, str(remedy), where.text)
        self._found[key], self.remedies[fault] = fault, remedy

    @property
    def full(self) -> bool:
        return len(self._found) > limits.ERRORS

    def adopt(self, diagnostics: Iterable[Diagnostic], source: "Diagnostics | None" = None) -> None:
        """Add diagnostics that were found elsewhere. They keep their quick fixes if their `source` is given."""
        for each in diagnostics:
            remedy = source.remedies[each] if source else each.remedy
            self.add(each.code, Where(each.file, each.line, each.column, each.text), each.message, remedy)

    def listed(self) -> list[Diagnostic]:
        return sorted(self._found.values())


class ScriptError(Error):
    """A script has errors, or does not fit the problem. Nothing was run.

    Attributes
    ----------
    diagnostics : list of Diagnostic
        The errors.

    Examples
    --------
    >>> try:
    ...     cgo.solve("zdt/zdt1", "classic:DE2")  # a script for one objective, and a problem with two
    ... except cgo.ScriptError as error:
    ...     print(error.diagnostics[0].code)
    E401
    """

    def __init__(self, diagnostics: list[Diagnostic]) -> None:
        super().__init__(diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))

    def _render_traceback_(self) -> list[str]:
        """What IPython shows. The fault lies in the script, so the calls that led to it would only hide it."""
        return [f"ScriptError:\n{self}"]
