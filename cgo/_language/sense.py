"""Finds what is senseless in a case that is otherwise sound: in its phases, and in what its rules rely on."""

import math
from bisect import bisect_left
from itertools import combinations
from typing import Any, NamedTuple

from cgo._components import first_release
from cgo._components.declarations import Relies
from cgo._components.registry import rules
from cgo._language import remedies
from cgo._language.cases import CaseReader
from cgo._language.graph import either
from cgo._language.plan import Call, ChunkName, Exchange, Plan, Row, Timing

SENSE_CODES = ("E311", "W504", "W505", "W506", "W507")


class _Phase(NamedTuple):
    """A stretch of progress, without its end, and the rows that may apply throughout it."""

    start: float
    end: float
    rows: list[Row]


def check_sense(reader: CaseReader, plan: Plan) -> None:
    """Report rows that never apply, stretches without a row, stale chunks, and rules that lack their partners."""
    rows = [row for row in plan.rows if row.weight > 0 or plan.policy]
    timed: list[Row | Exchange] = [*rows, *plan.exchanges]
    tests = [call for each in timed for call, _ in each.timing.tests if call.rule.holds]
    cuts = sorted({0.0, 1.0, *(end for call in tests for end in _range(call) if 0 < end < 1)})
    phases = [
        _Phase(start, end, [row for row in rows if _may_hold(row.timing, start)])
        for start, end in zip(cuts, [*cuts[1:], math.inf], strict=True)
    ]
    if rows and not plan.exchanges and not any(phase.rows for phase in phases):
        message = f"the conditions of case {plan.case} can never hold, so it would do nothing"
        reader.findings.add("E311", rows[0].timing.tests[0][0].where, message, "remove a condition")
        return
    phases = [phase for phase in phases if _is_reached(phase, plan)]
    for each in timed:
        if not any(_may_hold(each.timing, phase.start) for phase in phases):
            message = (
                f"{each.name} never applies in case {plan.case}: its conditions hold at no progress that the run has"
            )
            reader.findings.add("W504", each.timing.tests[0][0].where, message, "change or remove a condition")
    _check_gaps(reader, plan, phases)
    _check_handover(reader, plan, phases)
    for call in (each for each in plan.calls() if each.rule.relies):
        _check_reliance(reader, plan, call)


def _range(call: Call) -> tuple[float, float]:
    assert call.rule.holds is not None
    return call.rule.holds({name: each.default for name, each in call.rule.parameters.items()} | call.arguments)


def _may_hold(timing: Timing, progress: float) -> bool:
    """False only if that is certain. A plugin's condition may answer at random, and so differ from itself."""
    for call, wanted in timing.tests:
        if call.rule.holds and (_range(call)[0] <= progress < _range(call)[1]) != wanted:
            return False
    known = [(_meaning(call), wanted) for call, wanted in timing.tests if call.rule.shipped]
    return not any(one == other and yes != no for (one, yes), (other, no) in combinations(known, 2))


def _meaning(call: Call) -> Any:
    return call.rule, {key: each.name if isinstance(each, ChunkName) else each for key, each in call.arguments.items()}


def _is_reached(phase: _Phase, plan: Plan) -> bool:
    """Cycle k of T has the progress k / T. Under a budget it is the share spent, first points included."""
    if cycles := plan.cycles:
        first = 1 + bisect_left(range(1, cycles + 1), phase.start, key=lambda cycle: cycle / cycles)
        return first / cycles < phase.end
    budget = plan.budget or 1
    return phase.start < 1 and (phase.end * budget > plan.agents or budget <= plan.agents or bool(phase.rows))


def _check_gaps(reader: CaseReader, plan: Plan, phases: list[_Phase]) -> None:
    first = next((place for place, phase in enumerate(phases) if not phase.rows), None)
    if first is None:
        return
    end = next((phase.start for phase in phases[first:] if phase.rows), 1.0)
    message = f"no row of case {plan.case} applies from progress {phases[first].start:g} to {end:g}"
    if plan.cycles:
        message += ", so those cycles are lost, and a run with a budget stops there"
    else:
        message += "; only evaluations bring progress, so the run stops there as idle"
    reader.findings.add("W505", reader.where, message, "add a row for that stretch, or widen a condition")


def _check_handover(reader: CaseReader, plan: Plan, phases: list[_Phase]) -> None:
    """Warn where a row that starts late finds a chunk as it was initialised."""
    earlier: list[Row] = []
    fed: set[str] = set()
    for phase in phases:
        due = [each for each in plan.exchanges if _may_hold(each.timing, phase.start)]
        fed |= {target.name for each in due for target in each.targets}
        late = [row for row in phase.rows if row not in earlier]
        for row in late if earlier else ():
            for name in (read.name for read in row.call.reads() if _is_stale(reader, plan, read.name, fed)):
                message = (
                    f"{row.name} starts at progress {phase.start:g} from `{name}`, which no row updates before then"
                )
                where = next(call for call, _ in row.timing.tests if call.rule.holds).where
                reader.findings.add("W506", where, message, remedies.updating(reader, earlier, name))
        earlier += late
        fed |= {name for row in late for name in row.updates}


def _is_stale(reader: CaseReader, plan: Plan, name: str, fed: set[str]) -> bool:
    """A chunk that holds no points, or that starts empty, belongs to its own rule and may well start afresh."""
    chunks = [plan.chunks[each] for each in reader.graph.lineage(name) if each in plan.chunks]
    stored = [each for each in chunks if each.init and each.tier != "shared"]
    if not stored or not stored[0].holds_points:
        return False
    if len(stored) > 1 and stored[0].init and stored[0].init.rule.name == "empty":
        return False
    return any(each.name not in fed for each in stored)


def _check_reliance(reader: CaseReader, plan: Plan, call: Call) -> None:
    relies = call.rule.relies
    assert relies is not None
    calls, chunk = plan.calls(), None
    if relies.chunk:
        if not isinstance(given := call.arguments.get(relies.chunk), ChunkName) or given.name not in plan.chunks:
            return
        chunk = plan.chunks[given.name]
        chunk = chunk if chunk.init else plan.chunks[chunk.source]
        calls = [each.call for each in plan.exchanges if any(end.name == chunk.name for end in each.targets)]
        calls += [chunk.update] if chunk.update else []
    if any(_serves(each, relies) for each in calls if each is not call):
        return
    wanted = relies.on[0] if len(relies.on) == 1 else f"a rule such as {either(list(relies.on[:3]))}"
    message = (
        f"{call.rule.name} relies on {wanted}{f' for `{chunk.name}`' if chunk else ''}, but case {plan.case} has none"
    )
    remedy = f"use one, or replace {call.rule.name}; `cgo explain {call.rule.name}` lists them"
    partner = rules().get(relies.on[0])
    if chunk and partner and partner.kind == "exchange":
        name = f"{partner.name}_{chunk.name}"
        remedy = remedies.adding(reader, f"exchange {name} = {partner.name} to {chunk.name}", f"use {name}")
    reader.findings.add("W507", call.where, message, remedy)


def _serves(call: Call, relies: Relies) -> bool:
    name = call.rule.name
    unknown = relies.others and name not in first_release.RULES
    return name in relies.on or unknown or bool(relies.also and relies.also(name, call.arguments))
