"""The language's two services: every diagnostic of a script, and the Plan of one of its cases."""

import math
import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from cgo._components.registry import own_scripts, shipped_scripts
from cgo._errors import Error, find_name, pick_name
from cgo._language import limits, syntax
from cgo._language.cases import CaseReader, Given, inherit
from cgo._language.diagnostics import Diagnostic, Diagnostics, ScriptError, Where, errors_among
from cgo._language.fit import check_fit, check_groups
from cgo._language.fixes import Fix, Remedy, fixes_of, removal
from cgo._language.formulas.arguments import trait
from cgo._language.graph import Graph
from cgo._language.memory import mentioned, with_chunks
from cgo._language.parser import code_of
from cgo._language.plan import Facts, Plan
from cgo._language.script import load, locate, shipped_name
from cgo._language.sense import SENSE_CODES, check_sense
from cgo._text import decode, plain

_CIRCUMSTANTIAL = {"E105", "E206", "E307", "E309", "E401", "W502", "W503", *SENSE_CODES}
"""Faults that lie in how a case combines rows. They do not count against rows that the script never runs."""
_TEXT = "<text>"
"""How diagnostics name a script that was given as text."""


def is_text(name: object) -> bool:
    """Whether this is a script itself, and not its name. It has a line break, and no file is so named."""
    return isinstance(name, str) and ("\n" in name or "\r" in name) and locate(name) is None


def split_name(name: str | os.PathLike[str]) -> tuple[str, str | None]:
    """The script and the case of `SCRIPT[:CASE]`. A colon that is part of a path, or of a comment, stays there."""
    if not isinstance(name, str | os.PathLike):
        raise Error(f"an algorithm is named SCRIPT or SCRIPT:CASE, such as classic:DESC-I, not {name!r:.60}")
    text = os.fspath(name)
    if is_text(name):
        script, _, case = text.rpartition(":")
        chosen = re.fullmatch(r'[^\s"]+', plain(case)) and "#" not in re.split("[\r\n]", script)[-1]
        return (script, plain(case)) if script and chosen else (text, None)
    found = re.fullmatch(r"(.+):([^:/\\]+)", text)
    return (found[1], plain(found[2])) if found and locate(text) is None else (text, None)


class Algorithm:
    """A script that was read, perhaps with one of its cases chosen and params set from outside.

    `name` is how a command would name it, and `label` how a table does. They differ for a script that was given as
    text: it is labelled by its case, and named as if it were saved under the name of its first case.
    """

    def __init__(
        self,
        name: str | os.PathLike[str],
        params: Mapping[str, Any] | None = None,
        saved: Mapping[str, str] | None = None,
    ) -> None:
        script, case = split_name(name)
        self.given, self.text = name, script if is_text(name) else None
        if self.text is not None:
            script, saved = _TEXT, {"": _as_if_read(self.text)}
        self.script_name = shipped_name(script) or script
        self._plans: dict[tuple[Facts, int | None], Plan] = {}
        self._warnings: set[Diagnostic] = set()
        self._findings = Diagnostics()
        self.script = load(self.script_name, self._findings, saved)
        self.graph = Graph(self.script, self._findings)
        self._allowed = mentioned(self.script, self.graph)
        self.case = None
        if case is not None:
            self.case = self.script.look_up(
                syntax.Name(Where(self.script_name), case), self.script.cases, "case", self._findings
            )
        self.name = self.script_name if case is None else f"{self.script_name}:{self.case or case}"
        self.label = self.name
        if self.text is not None:
            self.name_text()
        self.params = {} if self._findings.errors else self._outside(params or {})

    def name_text(self, number: int = 1) -> None:
        """Name a script that was given as text. A `number` above 1 tells it from others with the same cases."""
        first, *others = self.script.own_cases() or ["text"]
        suffix = "" if number == 1 else f"-{number}"
        self.name = f"{first}{suffix}.cgo" + (f":{self.case}" if self.case else "")
        self.label = self.name if others and not self.case else f"{self.case or first}{suffix}"

    @property
    def shipped(self) -> bool:
        return shipped_name(self.script_name) is not None

    def reading_errors(self) -> list[Diagnostic]:
        """If the script or its case could not even be read, every error; otherwise nothing."""
        return errors_among(self.diagnostics()) if self._findings.errors else []

    def _chosen(self) -> list[str]:
        """The case that was named, or else those that might run."""
        return [self.case] if self.case else self.script.own_cases()

    def param_names(self) -> list[str]:
        """The params that can be set from outside."""
        names = {name: None for case in self._chosen() for name in inherit(self.script, case, Diagnostics()).params}
        return list(names | {name: None for kind, name in self.script.meanings if kind == "params"})

    def _outside(self, params: Mapping[str, Any]) -> dict[str, float]:
        if not isinstance(params, Mapping):
            raise Error(f"params must be a dict such as {{'N': 70}}, not {params!r:.60}")
        found: dict[str, float] = {}
        for name, value in params.items():
            try:
                number = float(value)
            except (TypeError, ValueError, OverflowError):
                number = math.nan
            if not abs(number) <= limits.MAGNITUDE:
                raise Error(f"param {name} must be a number within {limits.MAGNITUDE:g}, not {value!r:.60}")
            spelt = pick_name(str(name), self.param_names(), f"param of {self.label} named")
            found = dict.fromkeys(self.script.stands_for(spelt, "params"), number) | found | {spelt: number}
        return found

    def _read(self, case: str | None, given: Given, findings: Diagnostics) -> CaseReader:
        return CaseReader(self.script, self.graph, findings, inherit(self.script, case, findings), given)

    def _plan(self, case: str, given: Given, findings: Diagnostics) -> Plan:
        errors = findings.errors
        reader = self._read(case, given, findings)
        plan = with_chunks(reader, reader.outline(), self._allowed)
        check_groups(reader, plan)
        if findings.errors == errors and not (reader.resolver.lost or self.script.broken):
            check_sense(reader, plan)
        if given.facts.known:
            check_fit(reader, plan, given.facts)
        return plan

    def _fitting(self, given: Given) -> tuple[Plan | None, list[Diagnostic]]:
        """The chosen case, or else the first that fits the problem; if there is none, why not."""
        refusals = []
        for case in self._chosen():
            findings = Diagnostics()
            plan = self._plan(case, given, findings)
            errors = errors_among(findings.listed())
            refusals.append([each for each in errors if each.code == "E401"])
            if not refusals[-1]:
                self._warnings |= {each for each in findings.listed() if each.severity == "warning"}
                return None if findings.errors else plan, errors
        return None, refusals[0] if refusals else []

    def diagnostics(self, facts: Facts | None = None) -> list[Diagnostic]:
        """Every fault of every case, and what keeps the algorithm from running on the problem."""
        found = self._faults_on_any_problem.listed()
        if facts is None:
            return found
        # A fault that arises only from the sizes that stand in for a problem is none on this one.
        real = {(each.file, each.line, each.column) for each in self._faults(replace(facts, known=False)).listed()}
        findings = Diagnostics()
        findings.adopt([] if self._findings.errors else self._fitting(Given(facts, self.params))[1])
        findings.adopt(each for each in found if (each.file, each.line, each.column) in real)
        return findings.listed()

    def fixes(self, fault: Diagnostic) -> tuple[Fix, ...]:
        """The quick fixes for one of `diagnostics()`."""
        return fixes_of(self._faults_on_any_problem.remedies[fault])

    @cached_property
    def _faults_on_any_problem(self) -> Diagnostics:
        return self._faults(Facts())

    def _faults(self, facts: Facts) -> Diagnostics:
        script, findings, idle = self.script, Diagnostics(self._findings), Diagnostics()
        if not script.cases and not script.excuses("case"):
            remedy = "add `case NAME` under SPEC-MM, and list a heuristic below it"
            findings.add("E105", Where(script.file), "the script has no case", remedy)
        chosen, own, used = self._chosen(), script.own_cases(), set[str]()
        for case in script.cases:
            if findings.full:
                break
            given = Given(facts, self.params if case in chosen else {})
            used |= set(self._plan(case, given, findings if case in chosen or case in own else idle).chunks)
        unused = self._check_unused(used, self._read(None, Given(facts), idle))
        findings.adopt((each for each in idle.listed() if each.code not in _CIRCUMSTANTIAL), idle)
        qualified = {name.casefold() for (_, was), names in script.meanings.items() for name in (was, *names)}
        unused = [row for row in unused if row.name.text.casefold() not in qualified]
        for row in filter(script.is_own, () if findings.errors else unused):
            findings.add(
                "W501",
                row.name.where,
                f"no case uses `{row.name.text}`",
                Remedy("use it or remove it", removal("row", row.name)),
            )
        return findings

    def _check_unused(self, chunks: set[str], reader: CaseReader) -> list[syntax.Row]:
        """Check the rows that no case has checked, and list them."""
        script, blocks = self.script, [self.script.top, *self.script.cases.values()]
        heuristics = {find_name(name, script.heuristics) for block in blocks for name in block.members}
        exchanges = {find_name(name, script.exchanges) for block in blocks for name in block.uses}
        unused: list[tuple[syntax.Row, Any]] = []
        unused += [(row, reader.heuristic) for name, row in script.heuristics.items() if name not in heuristics]
        unused += [(row, reader.exchange) for name, row in script.exchanges.items() if name not in exchanges]
        unused += [(row, reader.resolver.chunk) for name, row in script.chunks.items() if name not in chunks]
        words = Counter(re.findall(r"\w+", "\n".join(code_of("\n".join(script.sources.values()))).casefold()))
        # A param that only some case defines may well be meant for these rows.
        reader.numbers.values = {name: None for block in blocks for name in block.params} | reader.numbers.values
        for row, check in unused:
            check(row.name.text)
        reader.check_facilitator()
        for name in script.traits:
            trait(reader.resolver, name)
        params = [row for block in blocks for name, row in block.params.items() if words[name.casefold()] == 1]
        traits = [row for name, row in script.traits.items() if words[name.casefold()] == 1]
        return [*(row for row, _ in unused), *params, *traits]

    def plan(self, facts: Facts, budget: int | None = None) -> Plan:
        """The Plan for a problem, or a ScriptError. Faults of other cases do not keep this one from running."""
        plan, errors = self._plans.get((facts, budget)), list[Diagnostic]()
        if plan is None and not self._findings.errors:
            plan, errors = self._fitting(Given(facts, self.params, budget))
        if plan is None:
            raise ScriptError(errors or errors_among(self.diagnostics()))
        return self._plans.setdefault((facts, budget), plan)

    def doubts(self) -> list[Diagnostic]:
        """The warnings about the cases planned so far that may mean a wrong result, and not only wasted work."""
        return sorted(each for each in self._warnings if each.code != "W503")


def _as_if_read(text: str) -> str:
    """A script's text as a file would give it, and within the same limit."""
    data = text[: limits.FILE_BYTES + 1].encode(errors="replace")
    if len(data) > limits.FILE_BYTES:
        message = f"the text is larger than the limit of {limits.FILE_BYTES:,} bytes"
        raise ScriptError([Diagnostic(_TEXT, 1, 1, "E002", message, "shorten it")])
    return decode(data)


def algorithm_named(name: str | os.PathLike[str], params: Mapping[str, Any] | None) -> Algorithm:
    """As `Algorithm`, but one of our own scripts is not read again: that would take as long as a short run."""
    script = shipped_name(split_name(name)[0]) if isinstance(name, str) else None
    ours = script in own_scripts() and own_scripts()[script] == shipped_scripts().get(script)
    hashable = isinstance(params, dict | None) and all(type(each) in (int, float) for each in (params or {}).values())
    return _shipped(str(name), tuple((params or {}).items())) if ours and hashable else Algorithm(name, params)


@lru_cache(maxsize=32)
def _shipped(name: str, params: tuple[tuple[str, float], ...]) -> Algorithm:
    return Algorithm(name, dict(params))
