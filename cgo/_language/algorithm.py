"""The language's two services: every diagnostic of a script, and the Plan of one of its cases."""

import os
import re
from collections.abc import Mapping
from typing import Any

from cgo._components.registry import shipped_scripts
from cgo._errors import Error, find_name, pick_name
from cgo._language import syntax
from cgo._language.cases import CaseReader, Given, inherit
from cgo._language.diagnostics import Diagnostic, Findings, ScriptError, Where
from cgo._language.fit import check_fit, check_groups
from cgo._language.graph import Graph
from cgo._language.memory import mentioned, with_chunks
from cgo._language.plan import Facts, Plan
from cgo._language.script import load, locate
from cgo._text import plain


def split_name(name: str | os.PathLike[str]) -> tuple[str, str | None]:
    """The script and the case of `SCRIPT[:CASE]`. A colon that is part of a path stays there."""
    if not isinstance(name, str | os.PathLike):
        raise Error(f"an algorithm is named SCRIPT or SCRIPT:CASE, such as classic:DESC-I, not {name!r:.60}")
    text = os.fspath(name)
    found = re.fullmatch(r"(.+):([^:/\\]+)", text)
    return (found[1], plain(found[2])) if found and locate(text) is None else (text, None)


class Algorithm:
    """A script that was read, perhaps with one of its cases chosen and params set from outside."""

    def __init__(
        self,
        name: str | os.PathLike[str],
        params: Mapping[str, Any] | None = None,
        saved: Mapping[str, str] | None = None,
    ) -> None:
        script, case = split_name(name)
        self.script_name = find_name(script, shipped_scripts()) or script
        self._plans: dict[tuple[Facts, int | None], Plan] = {}
        self._findings = Findings()
        self.script = load(self.script_name, self._findings, saved)
        self.graph = Graph(self.script, self._findings)
        self._allowed = mentioned(self.script, self.graph)
        self.case = None
        if case is not None:
            self.case = self.script.look_up(
                syntax.Name(Where(self.script_name), case), self.script.cases, "case", self._findings
            )
        self.name = self.script_name if case is None else f"{self.script_name}:{self.case or case}"
        self.params = {} if self._findings.errors else self._outside(params or {})

    @property
    def shipped(self) -> bool:
        return find_name(self.script_name, shipped_scripts()) is not None

    def reading_errors(self) -> list[Diagnostic]:
        """If the script or its case could not even be read, every error; otherwise nothing."""
        return [each for each in self.diagnostics() if each.severity == "error"] if self._findings.errors else []

    def param_names(self) -> list[str]:
        """The params that can be set from outside."""
        cases = [self.case] if self.case else self.script.own_cases()
        return list({name: None for case in cases for name in inherit(self.script, case, Findings()).params})

    def _outside(self, params: Mapping[str, Any]) -> dict[str, float]:
        if not isinstance(params, Mapping):
            raise Error(f"params must be a dict such as {{'N': 70}}, not {params!r:.60}")
        found = {}
        for name, value in params.items():
            try:
                number = float(value)
            except (TypeError, ValueError, OverflowError):
                raise Error(f"param {name} must be a number, not {value!r:.60}") from None
            found[pick_name(str(name), self.param_names(), f"param of {self.name} named")] = number
        return found

    def _read(self, case: str | None, given: Given, findings: Findings) -> CaseReader:
        return CaseReader(self.script, self.graph, findings, inherit(self.script, case, findings), given)

    def _plan(self, case: str, given: Given, findings: Findings) -> Plan:
        reader = self._read(case, given, findings)
        plan = with_chunks(reader, reader.outline(), self._allowed)
        check_groups(reader, plan)
        if given.facts.known and not findings.errors:
            check_fit(reader, plan, given.facts)
        return plan

    def _fitting(self, given: Given) -> tuple[Plan | None, list[Diagnostic]]:
        """The chosen case, or else the first that fits the problem; if there is none, why not."""
        refusals = []
        for case in [self.case] if self.case else self.script.own_cases():
            findings = Findings()
            plan = self._plan(case, given, findings)
            errors = [each for each in findings.listed() if each.severity == "error"]
            if not findings.errors:
                return plan, []
            refusals.append(errors)
            if any(each.code != "E401" for each in errors):
                return None, errors
        return None, refusals[0] if refusals else []

    def diagnostics(self, facts: Facts | None = None) -> list[Diagnostic]:
        """Every fault of every case and, if there is none, what keeps the algorithm from running on the problem."""
        findings, script = self._findings, self.script
        if not script.cases and not script.broken:
            findings.add(
                "E105", Where(script.file), "the script has no case", "add `case NAME` under SPEC-MM, with a heuristic"
            )
        chosen = [self.case] if self.case else script.own_cases()
        used: set[str] = set()
        for case in script.cases:
            plan = self._plan(case, Given(params=self.params if case in chosen else {}), findings)
            used |= set(plan.chunks)
        self._check_unused(used)
        if facts is None or findings.errors:
            return findings.listed()
        return sorted(findings.listed() + self._fitting(Given(facts, self.params))[1])

    def _check_unused(self, chunks: set[str]) -> None:
        """Check the rows that no case has checked, and warn of them."""
        script, findings = self.script, self._findings
        reader = self._read(None, Given(), findings)
        blocks = script.cases.values()
        heuristics = {find_name(name, script.heuristics) for block in blocks for name in block.members}
        exchanges = {find_name(name, script.exchanges) for block in blocks for name in block.uses}
        unused: list[tuple[syntax.Row, Any]] = []
        unused += [(row, reader.heuristic) for name, row in script.heuristics.items() if name not in heuristics]
        unused += [(row, reader.exchange) for name, row in script.exchanges.items() if name not in exchanges]
        unused += [(row, reader.resolver.chunk) for name, row in script.chunks.items() if name not in chunks]
        for row, check in unused:
            check(row.name.text)
        reader.check_facilitator()
        words = re.findall(r"\w+", re.sub("#.*", "", "\n".join(script.sources.values())).casefold())
        unused += [(row, None) for name, row in script.top.params.items() if words.count(name.casefold()) == 1]
        for row, _ in unused if not findings.errors else ():
            if row.name.where.file == script.file:
                findings.add("W501", row.name.where, f"no case uses `{row.name.text}`", "use it or remove it")

    def plan(self, facts: Facts, budget: int | None = None) -> Plan:
        """The Plan for a problem, or a ScriptError. Faults of other cases do not keep this one from running."""
        plan, errors = self._plans.get((facts, budget)), list[Diagnostic]()
        if plan is None and not self._findings.errors:
            plan, errors = self._fitting(Given(facts, self.params, budget))
        if plan is None:
            raise ScriptError(errors or [each for each in self.diagnostics() if each.severity == "error"])
        return self._plans.setdefault((facts, budget), plan)
